"""``repairplan sweep``."""

import csv
import json
import sys
from unittest import mock

import pytest
from helpers.command import command as run
from helpers.whatif import small

import repairplan
from repairplan.cli import region


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.json").write_text(json.dumps(small().to_dict()))
    (tmp_path / "table.csv").write_text("cycle_hours\n20\n-1\n")

    return lambda arguments: run("sweep", "plan.json", *arguments.split())


def test_json_is_the_table_of_the_library_and_failed_rows_do_not_fail_the_command(command):
    code, printed, _ = command("--scenarios table.csv --vary pump.installed=10,20 --seed 3 --json -o out.json")
    expected = repairplan.sweep(small(), {"pump.installed": [10, 20]}, scenarios="table.csv", seed=3).to_dict()
    with open("out.json", encoding="utf-8") as saved:
        assert (code, json.loads(printed), json.load(saved)) == (0, expected, expected)


def test_sensitivity_takes_the_names_of_its_inputs(command):
    code, printed, _ = command("--sensitivity --vary wheeled.cost --spread 0.5")
    assert code == 0
    assert "departments.types.wheeled.cost moves it most" in printed
    assert "5 to 15" in printed


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "say what to sweep"),
        ("--vary cylce_hours=1 -o out.csv", "Did you mean"),
        ("--vary cycle_hours=9 -o plan.json", "is an input"),
        ("--scenarios table.csv -o table.csv", "is an input"),
        ("--scenarios table.csv --checkpoint table.csv", "not a checkpoint"),
        ("--scenarios table.csv -o out.csv --checkpoint out.csv", "both an output and the checkpoint"),
        ("--scenarios table.csv -o out.pdf", "extension"),
        ("--scenarios table.csv --workers 0", "number of workers"),
        ("--scenarios table.csv --spread 0.1", "goes with --sensitivity"),
        ("--sensitivity --vary cycle_hours=1,2", "chooses its own values"),
    ],
)
def test_a_slip_exits_2_and_touches_no_file(command, tmp_path, arguments, words):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    code, printed, aside = command(arguments)
    assert (code, printed) == (2, "")
    assert words in aside
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("mark", "flag", "separator"),
    [(",", "", ";"), (".", "", ","), (",", "--csv-separator comma", ","), (".", "--csv-separator semicolon", ";")],
)
def test_a_csv_file_opens_in_columns_under_the_machines_settings(command, monkeypatch, tmp_path, mark, flag, separator):
    monkeypatch.setattr("locale.localeconv", lambda: {"decimal_point": mark})
    monkeypatch.setattr("repairplan.cli.region._windows_marks", lambda: (",", mark))
    assert command(f"--vary cycle_hours=20.5 -o out.csv {flag}")[0] == 0
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines(), delimiter=separator)
    assert row["departments.cycle_hours"] == ("20,5" if separator == ";" else "20.5")


@pytest.mark.parametrize("marks", [(";", ","), (";", "."), (",", ".")], ids=["German", "Swiss", "British"])
def test_windows_gives_its_marks_through_the_registry(monkeypatch, marks):
    settings = dict(zip(("sList", "sDecimal"), marks, strict=True))
    monkeypatch.setitem(sys.modules, "winreg", mock.MagicMock(QueryValueEx=lambda key, name: (settings[name], 1)))
    monkeypatch.setattr(region, "sys", mock.Mock(platform="win32"))
    assert region.csv_marks() == marks


def test_a_parts_list_is_swept_and_simulated_as_it_is_solved(command, tmp_path):
    rows = "name,demand_per_year,Lead (days),unit_cost\npump,12,30,250\nbelt,30,10,20\nTotal,42,,\n"
    (tmp_path / "parts.csv").write_text(rows)
    reading = "parts.csv", "--column", "repair_days=Lead (days)", "--set", "min_fill_rate=0.9", "--json"
    swept = json.loads(run("sweep", *reading, "--vary", "pump.unit_cost=250", "--workers", "1").out)
    checked = json.loads(run("simulate", *reading, "--histories", "2", "--workers", "1").out)
    assert swept["rows"][0]["exchange_fund.investment"] == checked["exchange_fund"]["investment"]
    assert "Total" in swept["notices"][0]["message"]
