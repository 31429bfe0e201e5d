"""The plan for an operation, what it adds to the peacetime plan, and targets that no plan holds."""

import itertools
import math

import numpy as np
import pytest
from helpers.networks import random_network
from helpers.operations import assessed, outpost
from helpers.shipped import solved
from scipy import linalg, stats

import repairplan
from repairplan import Support, plot
from repairplan.optim.support.operation.planner import OperationPlanner

FIGHT = dict(name="fight", duration_days=5, loss_rate_per_hour=0.002)


def planned(section, **options):
    return repairplan.optimise_support(Support.from_dict(section), **(dict(time_limit=None) | options))


def one_pump(target, **keys):
    return outpost(
        [dict(name="surge", duration_days=10, tempo=4, min_readiness=target)],
        machines=30,
        sites=[dict(name="post")],
        pump=dict(mtbf_hours=1000, unit_cost=5000, purchase_days=None),
        repairs=[dict(item="pump", site="post", repair_hours=20, trade="fitters")],
        shops=[dict(site="post", trade="fitters", max_departments=5, cost_per_year=6000)],
        min_readiness=0.9,
        **keys,
    )


def exact_last_day(spares, departments):
    """The readiness of ``one_pump`` on day 10, from the chain of the pumps that are out of order."""
    out = np.arange(31 + spares)
    working = np.minimum(30, 30 + spares - out)
    rates = np.diag(working[:-1] * 0.004, 1) + np.diag(np.minimum(out[1:], departments) / 20, -1)
    return linalg.expm(240 * (rates - np.diag(rates.sum(axis=1))))[0] @ working / 30


@pytest.mark.parametrize("target", [0.8, 0.975])
def test_the_plan_is_the_cheapest_of_all(target):
    result = planned(one_pump(target))
    plans = itertools.product(range(25), range(1, 6))
    least = min(1000 * spares + 6000 * staff for spares, staff in plans if exact_last_day(spares, staff) >= target)
    assert result.annual_cost == pytest.approx(least)
    exact = exact_last_day(result.stocks.get("pump", {}).get("post", 0), result.departments["post"]["fitters"])
    assert exact >= target
    assert result.course[-1].readiness == pytest.approx(exact, abs=0.005)
    assert result.operation.confirmed


def test_what_to_bring_turns_the_peacetime_plan_into_the_plan():
    support, result = repairplan.example("operation").support, solved("operation").support
    peace = repairplan.optimise_support(support.replace(phases=[], phase_fleets=[]), time_limit=None)
    spares = {(item, site): count for item, sites in peace.stocks.items() for site, count in sites.items() if count}
    for row in result.operation.peacetime.additions:
        if row.kind == "spares":
            assert spares.pop((row.name, row.site), 0) == row.peacetime
            spares |= {(row.name, row.site): row.operation} if row.operation else {}
    assert spares == {(item, site): n for item, sites in result.stocks.items() for site, n in sites.items() if n}
    assert result.operation.peacetime.added_cost == pytest.approx(result.annual_cost - peace.annual_cost)
    assert result.readiness >= support.min_readiness
    again = {"seed": 5, "compare_policies": False, "workers": 1}
    assert repairplan.assess_operation(support, result, **again).first_day_under_target is None
    assert repairplan.assess_operation(support, peace, **again).first_day_under_target is not None


def test_the_figures_draw_the_course_and_account_for_every_machine():
    result = solved("operation").support
    lines = {trace.name: trace.y for trace in plot.operation_course(result).data}
    assert lines["This plan"] == result.operation.readiness
    assert {"Peacetime plan", "Today", "Target"} <= lines.keys()
    down = np.sum([bars.y for bars in plot.operation_downtime(result).data], axis=0)
    assert down == pytest.approx([result.machines - day.working for day in result.course])
    [grid] = plot.operation_fleets(result).data
    assert sorted(map(tuple, grid.z)) == sorted(fleet.readiness for fleet in result.operation.fleets)


def test_a_few_lucky_histories_confirm_nothing():
    section = outpost([dict(name="march", duration_days=1, min_readiness=0.5)])
    assert assessed(section, 5).confirmed is False
    assert assessed(section, 100).confirmed


def test_a_target_near_the_ceiling_staffs_only_the_shops_that_help():
    """Nothing can come back from the depot within the day, so it keeps the few departments of peace."""
    raid = dict(name="raid", duration_days=1, tempo=6, loss_rate_per_hour=0.001, repairable_share=0.5)
    section = random_network(1, units=2, items=10, machines=(40, 80), min_readiness=0.9)
    section["phases"] = [raid | dict(min_readiness=0.914)]
    section["down_at_start"] = [dict(unit="unit 1.1", equipment="truck", count=2)]
    result = planned(section)
    assert result.operation.confirmed
    assert max(result.departments["depot"].values()) <= 2


def test_a_long_cut_may_need_many_times_the_spares_of_peace():
    cut = dict(name="cut", duration_days=20, tempo=3, cut_site="store", min_readiness=0.99)
    result = planned(outpost([cut], machines=100, pump=dict(purchase_days=1), min_readiness=0.9))
    failures = stats.poisson(100 * 3 * 480 / 2000)
    least = next(spares for spares in range(200) if failures.expect(lambda n, s=spares: np.maximum(n - s, 0)) <= 1)
    assert result.stocks["pump"]["store"] == pytest.approx(least, abs=1)


def test_an_easy_operation_adds_nothing():
    result = planned(one_pump(0.3))
    assert result.annual_cost == planned(one_pump(0.3) | dict(phases=[])).annual_cost
    assert "The operation adds nothing to the peacetime plan." in result.headline()


def test_fixed_decisions_and_held_spares_stay():
    section = one_pump(0.92, stocks=[dict(item="pump", site="post", held=9)])
    section["shops"] = [dict(site="post", trade="fitters", departments=4)]
    result = planned(section)
    assert (result.stocks, result.departments) == ({"pump": {"post": 9}}, {"post": {"fitters": 4}})
    assert result.investment == 0


def test_too_little_money_is_told_what_it_would_take():
    result = planned(one_pump(0.92, budget_per_year=10_000))
    assert result.annual_cost is None
    assert f"costs {planned(one_pump(0.92)).annual_cost:,.0f} a year" in result.reason
    assert result.operation.subject == "peacetime"
    assert "the peacetime plan's readiness is under" in result.operation.warnings[0].message


def test_with_no_peacetime_plan_today_is_still_followed():
    result = planned(one_pump(0.92, budget_per_year=1, stocks=[dict(item="pump", site="post", held=2)]))
    assert result.annual_cost is None
    assert (result.operation.subject, len(result.course)) == ("today", 10)


def test_losses_alone_give_the_ceiling_and_replacements_that_do():
    fleets = [dict(unit="post", equipment=make, count=30) for make in ("truck", "tank")]
    section = outpost([FIGHT | dict(min_readiness=0.9)], fleets=fleets, pump=dict(part_of="truck"), min_readiness=0.9)
    section["phase_fleets"] = [dict(phase="fight", equipment="truck", loss_rate_per_hour=0.001)]
    result = planned(section)
    ceiling = result.operation.ceiling
    assert result.status == "infeasible"
    assert (ceiling.day, ceiling.after_losses) == (5, pytest.approx((math.exp(-0.12) + math.exp(-0.24)) / 2))
    assert "Losses alone" in result.reason
    assert f"{ceiling.replacements['tank']} × tank" in result.reason
    assert ceiling.replacements["tank"] > ceiling.replacements["truck"]

    def with_reserve(fewer):
        rows = [dict(equipment=make, count=count - fewer) for make, count in ceiling.replacements.items()]
        return section | dict(replacements=rows)

    assert planned(with_reserve(0)).operation.confirmed
    ample = dict(stocks=[dict(item="pump", site="store", held=99)])
    assert assessed(with_reserve(1) | ample).first_day_under_target == 5


def test_fitting_time_can_put_a_target_out_of_reach():
    surge = dict(name="surge", duration_days=5, tempo=20, min_readiness=0.95)
    result = planned(outpost([surge], pump=dict(swap_hours=10), min_readiness=0.9))
    assert result.status == "infeasible"
    assert result.operation.ceiling.with_ample_support == pytest.approx(1 / 1.1, abs=0.005)
    assert result.operation.ceiling.replacements == {}


def test_machines_that_are_down_escape_the_losses():
    """Half of them are being fitted all through the fight, so more than exp(-εt) = 79% work afterwards."""
    phases = [FIGHT | dict(tempo=0), dict(name="after", duration_days=2, tempo=0, min_readiness=0.85)]
    section = outpost(phases, pump=dict(swap_hours=130), down_at_start=[dict(count=10)], min_readiness=0.5)
    result = planned(section)
    assert result.operation.ceiling is None
    assert result.operation.confirmed


def test_a_search_that_is_cancelled_claims_nothing():
    result = planned(one_pump(0.92), progress=lambda step: True)
    assert (result.status, result.stopped) == ("timeout", "cancelled")


def test_ctrl_c_keeps_a_plan_that_held_but_does_not_call_it_confirmed(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(OperationPlanner, "fresh_histories", interrupt)
    result = planned(one_pump(0.92))
    assert (result.status, result.stopped, result.operation.confirmed) == ("feasible", "cancelled", False)
    assert exact_last_day(result.stocks["pump"]["post"], result.departments["post"]["fitters"]) > 0.915
    assert any("policies" in notice.message for notice in result.warnings)


def test_simulate_tests_the_operation_under_other_laws():
    instance = repairplan.Instance.from_dict(dict(format=1, support=one_pump(0.8)))
    result = repairplan.solve(instance, time_limit=None)

    def last_day(**laws):
        check = repairplan.simulate(result, assumptions=laws, workers=1).simulation.sections["support"]
        return next(row for row in check.comparisons if row.subject == "day 10 (surge)")

    assert last_day().verdict == "agrees"
    assert last_day(repair_law="lognormal", repair_cv=4).verdict != "agrees"
