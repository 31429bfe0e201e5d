"""The figures hold the result's own numbers, and say what they leave out."""

import subprocess
import sys

import pytest
from helpers.report import AWKWARD, awkward, awkward_instance, infeasible, many_items, timed_out
from hypothesis import given
from hypothesis import strategies as st

import repairplan
from repairplan import plot
from repairplan.models.sections import imported
from repairplan.plot import style
from repairplan.report.page import FIGURES, render_page

KEYS = [key for key in FIGURES if key in awkward_instance() or key == "simulation"]
PLOTS = [(key, imported(place)) for key in KEYS for place in FIGURES[key]]


def traces(figure, name):
    return [trace for trace in figure.data if (trace.name or "").startswith(name)]


def rules(figure, name):
    return [shape for shape in figure.layout.shapes if (shape.name or "").startswith(name)]


def note(figure):
    return style.unescaped(figure.layout.title.subtitle.text)


@given(st.text() | st.text("<>&#;${}%abr/"))
def test_escaped_text_holds_no_markup_and_reads_the_same(text):
    markup = style.escaped(text)
    assert not set(markup) & set("<>${")
    assert style.unescaped(markup) == text


def test_a_long_name_keeps_both_ends():
    assert style.label("gearbox " + "x" * 100 + " mark 2") == "gearbox xxxxxx…xxxxxx mark 2"


def test_the_front_has_every_point_the_goals_and_the_choice():
    service = awkward().service
    figure = plot.front(service)
    assert list(zip(figure.data[0].x, figure.data[0].y, strict=True)) == [(p.cost, p.readiness) for p in service.front]
    assert traces(figure, "Recommended")[0].x == (service.recommended.cost,)
    assert (rules(figure, "Target")[0].y0, rules(figure, "Budget")[0].x0) == (0.88, 900)
    assert traces(plot.front(service, service.front[0]), "Chosen")[0].y == (service.front[0].readiness,)


def test_a_far_budget_does_not_squeeze_the_front():
    service = awkward().service
    figure = plot.front(service.model_copy(update={"budget": 1e9}))
    assert service.front[-1].cost < figure.layout.xaxis.range[1] < 1.1 * service.front[-1].cost
    assert rules(figure, "Budget")[0].name.endswith("off the scale")


@pytest.mark.parametrize(("count", "drawn"), [(1, 1), (5_000, 2_000)])
def test_a_front_of_any_size_keeps_its_ends(count, drawn):
    service = awkward().service
    points = [service.front[0].model_copy(update={"cost": at, "readiness": at / count}) for at in range(count)]
    figure = plot.front(service.model_copy(update={"front": type(service.front)(points)}))
    assert (len(figure.data[0].x), figure.data[0].x[0], figure.data[0].x[-1]) == (drawn, 0, count - 1)
    assert ("of 5,000" in note(figure)) == (drawn < count)


def test_the_course_accounts_for_every_machine():
    ready, *causes = plot.course(awkward().service).data
    for share, *out in zip(ready.y, *(cause.y for cause in causes), strict=True):
        assert 60 * share + sum(out) == pytest.approx(60)


def test_zones_part_the_units_within_reach_from_the_rest():
    figure = plot.zones(awkward().service.evaluation)
    assert [trace.x for trace in figure.data] == [(30, 60, 90, 120), (150, 180)]
    assert figure.data[1].name == "In no zone: fallback plant"
    assert [(band.x1, band.y0, band.y1) for band in figure.layout.shapes] == [(130, -0.5, 3.5)]


def test_with_many_units_the_least_ready_are_drawn():
    evaluation = awkward().service.evaluation
    unit = evaluation.units[AWKWARD[-1]]
    units = {f"u{at}": unit.model_copy(update={"readiness": 1 - at / 500, "distance_km": None}) for at in range(100)}
    figure = plot.zones(evaluation.model_copy(update={"units": units}))
    assert set(figure.layout.yaxis.ticktext) == {f"u{at}" for at in range(64, 100)}
    assert "36 least ready units, of 100" in note(figure)


def test_stock_curves_mark_each_items_plan():
    fund = awkward().exchange_fund
    marks = sorted((*trace.x, *trace.y) for trace in traces(plot.stock_cost(fund), "Plan"))
    assert marks == [
        pytest.approx((item.stock, item.annual_cost)) for item in sorted(fund.items.values(), key=lambda i: i.stock)
    ]
    assert [words.text for words in plot.stock_cost(fund, "007").layout.annotations] == ["<b>007</b>"]
    with pytest.raises(repairplan.InputError, match=r"no curve for '0077'\. Use one of: .*007"):
        plot.stock_cost(fund, ["0077"])


def test_availability_is_drawn_against_the_price_or_else_the_holding_cost():
    priced, unpriced = awkward().exchange_fund, many_items(50).exchange_fund
    assert traces(plot.availability(priced), "Plan")[0].x == (priced.investment,)
    assert rules(plot.availability(priced), "Target")[0].y0 == 0.95
    assert traces(plot.availability(unpriced), "Plan")[0].x == (unpriced.holding_cost,)
    assert plot.availability(unpriced).layout.xaxis.title.text == "Holding cost a year"


@pytest.mark.parametrize(("solved", "plans"), [(awkward, 6), (infeasible, 0)])
def test_each_trade_has_the_target_and_its_ceiling(solved, plans):
    departments = solved().departments
    figure = plot.clearance(departments)
    assert [line.y0 for line in rules(figure, "Ceiling")] == [curve.ceiling for curve in departments.curves.values()]
    assert [line.y0 for line in rules(figure, "Target")] == [departments.target_probability] * 6
    assert len(traces(figure, "Plan")) == plans


def test_a_large_allocation_is_summed_up_and_loses_nothing():
    names = [f"n{at}" for at in range(24)]
    data = awkward_instance()["allocation"] | {
        "types": [{"name": name, "repair_hours": 2, "cost": 5} for name in names[:8]],
        "sites": [{"name": name, "echelon": 1 + at % 2} for at, name in enumerate(names)],
        "fleets": [{"unit": n, "type": names[at % 8], "count": 9, "mtbf_hours": 300} for at, n in enumerate(names)],
        "routes": [{"unit": name, "site": name, "evacuation_hours": 1} for name in names],
    }
    plan = repairplan.solve({"allocation": data}, time_limit=None).allocation
    (sankey,) = plot.flows(plan).data
    assert sum(sankey.link.value) == pytest.approx(sum(row.arrivals for row in plan.assignments))
    assert sankey.node.label[-2:] == ("Echelon 1", "Echelon 2")
    bars = [trace for trace in plot.staffing(plan).data if trace.type == "bar"]
    assert sum(sum(bar.x) for bar in bars) == sum(row.departments for row in plan.echelons)
    assert bars[-1].name == "3 other trades"


def test_the_forecasts_bars_add_up_to_their_totals():
    demand, attrition = awkward().demand, awkward().attrition
    current, medium, _ = plot.labour_bands(demand).data
    jobs = demand.by_method[demand.method]
    assert (sum(current.x), sum(medium.x)) == pytest.approx((jobs.current, jobs.medium))
    assert sum(sum(bar.x) for bar in plot.losses(attrition).data[:3]) == pytest.approx(attrition.repair_fund)


def test_a_simulated_value_is_placed_in_tolerances_and_a_difference_is_never_left_out():
    checked = awkward().simulation
    check = checked.sections["service"]
    estimate = type(check.comparisons[0].simulated)(mean=13, low=12, high=15)
    changes = {"subject": "last", "predicted": 10, "simulated": estimate, "tolerance": 0.5, "verdict": "differs"}
    rows = [check.comparisons[0].model_copy(update={"subject": "first", "verdict": "agrees"})] * 50
    rows.append(check.comparisons[0].model_copy(update=changes))
    sections = {"service": check.model_copy(update={"comparisons": tuple(rows)})}
    figure = plot.simulation(checked.model_copy(update={"sections": sections}))
    (differs,) = traces(figure, "Differs")
    assert (differs.x, differs.error_x.arrayminus, differs.error_x.array) == ((6,), (2,), (4,))
    assert "of 51" in note(figure)


@pytest.mark.parametrize(("key", "draw"), PLOTS)
def test_a_wrong_argument_or_a_missing_plan_gets_a_message(key, draw):
    for wrong in (None, awkward()):
        with pytest.raises(repairplan.InputError, match=f"this plot draws result.{key}"):
            draw(wrong)
    if (stopped := getattr(timed_out(), key)) is not None:
        with pytest.raises(repairplan.InputError, match="to draw"):
            draw(stopped)


@pytest.mark.parametrize(("column", "value"), [("count", 0), ("mtbf_hours", "inf")])
def test_a_fleet_with_nothing_to_repair_still_has_a_report(column, value):
    tables = ["departments.fleets", "allocation.fleets"]
    tables += ["service.fleets", "demand.equipment", "attrition.equipment"] if value == 0 else ["service.equipment"]
    instance = repairplan.Instance.from_dict(awkward_instance()).vary(
        {f"{table}.*.{column}": value for table in tables}
    )
    page = render_page(repairplan.solve(instance, time_limit=None))
    assert b"Readiness over time" in page
    assert b"Where failed machines go" not in page


def test_drawing_loads_no_solver():
    code = "import sys, repairplan.report.page; print(*{'pyomo', 'pymoo', 'highspy', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == ""
