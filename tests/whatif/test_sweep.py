"""A sweep's table holds what solving each scenario alone would give."""

import csv
import io
import json
import math

import numpy as np
import openpyxl
import pytest
from helpers.whatif import Recording, small

import repairplan
from repairplan import InputError
from repairplan.plot import whatif as plot
from repairplan.whatif.reading import read_grid

CYCLE, TARGET = "departments.cycle_hours", "departments.target_probability"
MTBF = "exchange_fund.items.pump.mtbf_hours"


def sweep(*arguments, **options):
    return repairplan.sweep(small(), *arguments, **{"workers": 1, "time_limit": None} | options)


def test_each_row_equals_a_solve_of_its_own():
    result = sweep({"cycle_hours": np.array([20, 30]), "pump.mtbf_hours": (1000.0, math.inf)})
    assert [(row[CYCLE], row[MTBF]) for row in result.rows] == [(20, 1000), (20, "inf"), (30, 1000), (30, "inf")]
    for row in result.rows:
        alone = repairplan.solve(small().vary({CYCLE: row[CYCLE], MTBF: row[MTBF]}))
        assert row["status"] == alone.status
        assert row["exchange_fund.annual_cost"] == alone.exchange_fund.annual_cost
        assert row["exchange_fund.stock.pump"] == alone.exchange_fund.items["pump"].stock
        assert row["departments.probability"] == alone.departments.probability
        assert row["departments.staff.wheeled"] == alone.departments.types["wheeled"].departments
    assert list(result.to_pandas().columns) == list(result.rows[0])


def test_a_section_is_solved_once_for_each_set_of_its_own_inputs():
    executor = Recording()
    sweep({CYCLE: [20, 24, 30], MTBF: [1000, 2000]}, workers=None, executor=executor)
    assert sorted(job.section for job in executor.jobs) == ["departments"] * 3 + ["exchange_fund"] * 2


def test_a_failed_scenario_is_a_row_with_its_reason():
    executor = Recording(refuses=lambda job: job.changes[CYCLE] == 30)
    result = sweep({CYCLE: [-1, "soon", math.nan, 5, 30, 24]}, workers=None, executor=executor)
    assert [row["status"] for row in result.rows] == [*["invalid"] * 3, "infeasible", "failed", "optimal"]
    for row, words in zip(
        result.rows, ["too small", "not a number", "not a number", "ceiling", "MemoryError"], strict=False
    ):
        assert words in row["reason"]
        assert row["departments.cost"] is None
    assert result.rows[3]["exchange_fund.status"] == "optimal"
    assert result.stopped == "failed"
    json.dumps(result.to_dict(), allow_nan=False)


def test_named_scenarios_cross_with_a_grid_and_show_what_they_leave_alone():
    result = sweep({TARGET: [0.8, 0.9]}, scenarios={"as now": {}, "surge": {"fleets.*.count": "x2", CYCLE: 30}})
    shown = [[row[key] for key in ("scenario", *result.inputs)] for row in result.rows]
    assert shown == [
        ["as now", "x1", 24, 0.8],
        ["as now", "x1", 24, 0.9],
        ["surge", "x2", 30, 0.8],
        ["surge", "x2", 30, 0.9],
    ]
    assert [len(trace.x) for trace in plot.scenarios(result, "departments").data] == [2] * 4


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"vary": {"cylce_hours": [1]}}, "Did you mean departments.cycle_hours"),
        ({"vary": {CYCLE: 5}}, "Give a list"),
        ({"vary": {CYCLE: []}}, "no values"),
        ({"vary": {CYCLE: [1], "cycle_days": [1]}}, "varied twice"),
        ({"vary": {CYCLE: range(101), TARGET: range(100)}}, "10,100 scenarios, and the limit is 10,000"),
        ({"vary": {CYCLE: range(10**12)}}, "more than 10,000"),
        ({"vary": {"budget": ["x2"]}}, "no value to multiply"),
        ({"scenarios": {CYCLE: [1, 2]}}, "a scenario is values by path"),
        ({"scenarios": {"": {}}}, "bad name"),
        ({"vary": {CYCLE: [9]}, "seed": -1}, "seed"),
        ({"vary": {CYCLE: [9]}, "workers": 2}, "only one"),
        ({}, "nothing to sweep"),
    ],
)
def test_a_bad_argument_is_refused_before_any_work(arguments, words):
    executor = Recording()
    with pytest.raises(InputError, match=words):
        repairplan.sweep(small(), executor=executor, **arguments)
    assert not executor.jobs


@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("cycle_hours=12, 24.5,inf", [12, 24.5, math.inf]),
        ("cycle_hours=0.1:0.3:0.1,9", [0.1, 0.2, 0.3, 9]),
        ("cycle_hours=30:9:-10", [30, 20, 10]),
        ("cycle_hours=12,5;24", [12.5, 24]),
        ("cycle_hours=1.125,x2,None", [1.125, "x2", None]),
        ("target_probability=90%,99.9%", [0.9, 0.999]),
        ("departments.method=Joint,published", ["joint", "published"]),
    ],
)
def test_values_on_the_command_line(option, values):
    assert list(read_grid([option], small()).values()) == [values]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ("", "not a key with values"),
        ("1,,2", "empty value"),
        ("1,000", "thousands"),
        ("50%", "not a share"),
        ("1:5", "not a range"),
        ("1:5:0", "not a range"),
        ("1:inf:1", "not a range"),
        ("0:1e12:1", "limit"),
    ],
)
def test_unclear_values_on_the_command_line_are_refused(values, words):
    with pytest.raises(InputError, match=words):
        read_grid([f"cycle_hours={values}"], small())


def test_a_table_of_scenarios_reads_the_same_from_a_csv_file_and_a_workbook(tmp_path):
    expected = sweep(scenarios={"мир": {CYCLE: 20.5, TARGET: 0.8}, "7": {CYCLE: "x2"}, "as now": {}})
    text = "Options\nScenario;Cycle hours;target_probability;# note\nмир;20,5;80%;a\n7;x2;;b\nas now;;;\n"
    (tmp_path / "table.csv").write_bytes(text.encode("utf-16"))
    book = openpyxl.Workbook()
    for row in (["name", CYCLE, TARGET], ["мир", 20.5, 0.8], [7, "x2"], ["as now"]):
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    assert sweep(scenarios=tmp_path / "table.csv") == expected == sweep(scenarios=str(tmp_path / "table.xlsx"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("scenario,cylce_hours\na,1\n", "row 1.*Did you mean departments.cycle_hours"),
        ("scenario;cycle_hours\na;1,234\n", "row 2.*ambiguous"),
        ("scenario;cycle_hours\na;50%\n", "row 2.*not a share"),
        ("scenario,cycle_hours\n", "no row changes an input"),
    ],
)
def test_a_fault_in_a_table_of_scenarios_names_its_row(tmp_path, text, words):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        sweep(scenarios=tmp_path / "table.csv")


def test_every_kind_of_file_holds_the_table_with_text_as_text(tmp_path):
    names = ["=1+1", "a;@b", "</script><b>Ж"]
    result = sweep(scenarios={name: {CYCLE: hours} for name, hours in zip(names, [24, 30, -1], strict=True)})
    for suffix in ("csv", "json", "xlsx", "html"):
        result.save(tmp_path / f"out.{suffix}")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text(encoding="utf-8-sig"))))
    assert [(row["scenario"], row[CYCLE]) for row in rows] == [("'=1+1", "24"), ("a;'@b", "30"), (names[2], "-1")]
    assert float(rows[0]["departments.probability"]) == result.rows[0]["departments.probability"]
    assert json.loads((tmp_path / "out.json").read_bytes())["rows"] == list(result.rows)
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx")["sweep.scenarios"]
    assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(name, "s") for name in names]
    assert sheet["B2"].value == 24
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert names[2] not in page
    assert page.count('<div class="plot') == 2


@pytest.mark.parametrize("marks", [{}, {"separator": ";", "decimal": ","}])
@pytest.mark.parametrize("opened_with", ",;")
def test_a_csv_header_stays_text_whichever_separator_opens_it(marks, opened_with):
    trade = {"name": "a;=2+2;b,=3+3,c", "repair_hours": 2}
    fleets = [{"type": trade["name"], "count": 60, "mtbf_hours": 400}]
    data = {"departments": {"cycle_hours": 24, "target_probability": 0.9, "types": [trade], "fleets": fleets}}
    repairplan.sweep(data, {"cycle_hours": [24]}, workers=1).save(text := io.StringIO(), kind="csv", **marks)
    header = next(csv.reader(io.StringIO(text.getvalue()), delimiter=opened_with))
    assert [cell for cell in header if cell.startswith("=")] == []


def test_the_plot_has_a_line_for_each_value_of_an_input_that_matters():
    result = sweep({TARGET: [0.8, 0.95], CYCLE: [30, 5, 20]})
    cost, *_ = traces = plot.scenarios(result, "departments").data
    assert len(traces) == 4
    assert (cost.x, cost.y) == ((5, 20, 30), tuple(result.rows[row]["departments.cost"] for row in (1, 2, 0)))
    assert len(plot.scenarios(result, "exchange_fund").data) == 2
    with pytest.raises(InputError, match="no section 'service'"):
        plot.scenarios(result, "service")
    with pytest.raises(InputError, match="nothing to draw"):
        plot.scenarios(sweep({CYCLE: [-1]}))


def test_a_sweep_is_silent_and_its_summary_leads_with_the_tally(capfd):
    result = sweep({CYCLE: [5, 24]})
    assert capfd.readouterr() == ("", "")
    assert result.headline()[0] == "2 scenarios: 1 infeasible, 1 solved."
    assert "No plan for scenario 1 (cycle_hours = 5)" in str(result)
