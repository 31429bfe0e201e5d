"""The ranking and the ranges, against closed forms and against solving afresh."""

import json
import math

import pytest
from helpers.shipped import NAMES
from helpers.whatif import fund, small, workshop

import repairplan
from repairplan import InputError, Instance
from repairplan.plot import whatif as plot
from repairplan.whatif.parameters import parameters_of


def sensitivity(instance, *arguments, **options):
    return repairplan.sensitivity(instance, *arguments, workers=1, time_limit=None, **options)


def test_the_edges_bracket_the_critical_ratios_of_the_closed_form():
    """With ample channels the number away is Poisson, and q is best while P(k > q) ≤ h/d < P(k > q - 1)."""
    instance = Instance(exchange_fund=fund(channels=40))
    (found,) = sensitivity(instance, "holding_cost_per_year", spread=0.9).ranges
    load = 40 * 60 / 2000

    def critical(stock):
        return 5000 * (1 - sum(math.exp(-load) * load**k / math.factorial(k) for k in range(stock + 1)))

    assert found.below.changed_at < critical(found.value) <= found.below.holds_to
    assert found.above.holds_to < critical(found.value - 1) <= found.above.changed_at
    assert (found.below.becomes, found.above.becomes) == (found.value + 1, found.value - 1)
    assert found.above.changed_at - found.above.holds_to == pytest.approx(90 / 2**6)


def test_every_stated_edge_is_confirmed_by_a_fresh_solve():
    instance = Instance(departments=workshop())
    result = sensitivity(instance, spread=0.5)
    assert sum(found.margin < math.inf for found in result.ranges) > 4
    for found in result.ranges:
        for edge in (found.below, found.above):
            for value, expected in ((edge.holds_to, found.value), (edge.changed_at, edge.becomes)):
                if value is not None:
                    plan = repairplan.solve(
                        instance.vary({found.input: f"x{value}" if found.scaled else value})
                    ).departments
                    trade = plan.types.get(found.decision.removeprefix("staff."))
                    assert (trade.departments if trade else plan.status) == expected


def test_a_forecast_is_ranked_by_its_closed_form():
    result = sensitivity(repairplan.example("bubnov"), ["road_factor", "advance_km_per_day"], spread=0.1)
    assert [effect.input for effect in result.effects] == ["demand.advance_km_per_day", "demand.road_factor"]
    assert result.effects[0].swing == pytest.approx(0.2)  # jobs are proportional to the tempo
    assert not result.ranges


def test_an_input_that_loses_the_plan_comes_first_and_is_drawn(tmp_path):
    result = sensitivity(small(), ["types.*.cost", "cycle_hours", "pump.channels"], spread=0.7)
    assert [effect.breaks for effect in result.effects] == [True, True, False]
    assert "out of reach" in str(result)
    figure = plot.tornado(result, "departments")
    assert figure.layout.annotations[0].text == "infeasible at 7.2"
    assert figure.data[1].x[1] == pytest.approx(0.7 * result.effects[2].cost)
    assert len(plot.ranges(result, "departments").data[0].x) == 2
    for suffix in ("csv", "json", "xlsx", "html"):
        result.save(tmp_path / f"out.{suffix}")
    assert json.loads((tmp_path / "out.json").read_bytes())["effects"][2]["swing"] == pytest.approx(1.4)


def test_a_section_with_no_plan_says_so_and_the_other_goes_on():
    result = sensitivity(small().vary({"cycle_hours": 5}), ["cycle_hours", "pump.holding_cost_per_year"])
    assert "ceiling" in result.unsolved["departments"]
    assert [effect.section for effect in result.effects] == ["exchange_fund"]


def test_targets_move_by_their_shortfall_counts_by_whole_steps_and_shares_within_bounds():
    paths = ["min_readiness", "truck gearbox.channels", "*.repairable_share"]
    brigade = repairplan.example("brigade").vary({"min_readiness": 0.95, "truck gearbox.channels": 2})
    parameters = parameters_of(brigade.vary({"carrier.repairable_share": 0.8}), paths, 0.4)
    ends = [(parameter.value(-1), parameter.value(1)) for parameter in parameters]
    assert ends == [(0.93, 0.97), (1, 3), (0.6, 1.25)]


@pytest.mark.parametrize("name", NAMES)
def test_the_default_inputs_are_few_and_valid_at_both_ends(name):
    instance = repairplan.example(name)
    parameters = parameters_of(instance, None, 0.2)
    assert 2 < len(parameters) < 30
    for parameter in parameters:
        low, high = (instance.vary(parameter.changes(parameter.value(end))) for end in (-1, 1))
        assert low != high


@pytest.mark.parametrize(
    ("inputs", "spread", "words"),
    [
        (["departments.method"], 0.2, "not a number"),
        (["transport_hours"], 0.2, "no percentage moves"),
        (["budget"], 0.2, "no value"),
        ([], 0.2, "Name from 1"),
        (None, 20, "spread"),
    ],
)
def test_what_cannot_be_moved_is_refused(inputs, spread, words):
    with pytest.raises(InputError, match=words):
        sensitivity(small(), inputs, spread=spread)


def test_an_input_that_leaves_cost_alone_is_ranked_by_what_it_achieves():
    instance = Instance(exchange_fund=fund(stock=1, shortage_cost_per_year=0))
    result = sensitivity(instance, ["holding_cost_per_year", "repair_hours"])
    first = result.effects[0]
    assert (first.input, first.swing) == ("exchange_fund.items.pump.repair_hours", 0)
    slower = repairplan.solve(instance.vary({"repair_hours": "x1.2"})).exchange_fund
    assert first.achieved_high == slower.availability < first.achieved
    assert result.table("ranking").rows[0][0] == first.input
    assert plot.tornado(result).data[3].x[0] == pytest.approx(slower.availability - first.achieved)


def test_slower_repairs_do_not_look_like_a_saving():
    """Machines that wait for repair do not fail, so fewer jobs are paid for."""
    jobs = {"field_repair_hours": 50, "centre_repair_hours": 50, "field_repair_cost": 9, "centre_repair_cost": 9}
    service = {
        "horizon_days": 30,
        "transport_kmh": 40,
        "transport_cost_per_km": 0,
        "equipment": [{"name": "truck", "mtbf_hours": 400, **jobs}],
        "fleets": [{"unit": "company", "equipment": "truck", "count": 5}],
        "centres": [{"name": "base", "channels": 1, "max_brigades": 2, "alpha": 0, "brigades": 2, "zone_km": 9}],
        "routes": [{"unit": "company", "centre": "base", "distance_km": 9}],
    }
    result = sensitivity({"service": service}, ["field_repair_hours", "field_repair_cost"])
    savings = {effect.input.rpartition(".")[2]: effect.false_saving() for effect in result.effects}
    assert savings == {"field_repair_hours": 60, "field_repair_cost": None}
    assert any(line.startswith("No true saving") and "field_repair_hours at 60" in line for line in result.headline())


def test_a_plain_parts_list_is_judged_by_its_price_and_fill_rate():
    parts = [{"name": "pump", "demand_per_year": 40, "repair_days": 30, "unit_cost": 100}]
    data = {"exchange_fund": {"min_fill_rate": 0.95, "items": parts}}
    plan = repairplan.solve(data).exchange_fund
    (effect,) = sensitivity(data, ["unit_cost"]).effects
    assert (effect.cost, effect.achieved, effect.swing) == (plan.investment, plan.unit_fill_rate, pytest.approx(0.4))
    swept = repairplan.sweep(data, {"repair_days": [10, 60]}, workers=1)
    assert [column.key for column in swept.table("figures").columns][-2:] == [
        "exchange_fund.investment",
        "exchange_fund.unit_fill_rate",
    ]


def test_the_ranking_shows_both_swings_that_order_it_and_the_period_of_its_cost():
    ranking = sensitivity(Instance(departments=workshop())).tables()[2]
    swings = [place for place, column in enumerate(ranking.columns) if column.key.endswith("swing")]
    weights = [max(row[place] or 0 for place in swings) for row in ranking.rows if "infeasible" not in row]
    assert (len(swings), weights) == (2, sorted(weights, reverse=True))
    assert "cost a cycle" in ranking.note
