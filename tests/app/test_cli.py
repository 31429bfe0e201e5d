"""The command line: what it prints, where, and how it exits."""

import json
import os
import subprocess
import sys

import pytest
from helpers.command import command
from helpers.shipped import NAMES

import repairplan
from repairplan.examples import BY_AUTHOR, example_path


@pytest.fixture
def plan(tmp_path):
    """Write the departments example as JSON, with some of its keys changed."""

    def write(**changes):
        data = repairplan.example("kaptyukh").to_dict()
        data["departments"] |= changes
        (tmp_path / "plan.json").write_text(json.dumps(data), encoding="utf-8")
        return tmp_path / "plan.json"

    return write


def python(*arguments, **environment):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, env=os.environ | environment)


def test_the_summary_leads_with_the_decision_then_cost_then_margins(plan):
    code, out, err = command("solve", plan(), "--full")
    assert (code, err) == (0, "")
    assert 0 < out.index("Staff 8 departments") < out.index("That costs 141") < out.index("one more department")


def test_json_is_one_strict_object_with_a_key_for_each_section(plan):
    data = json.loads(command("solve", plan(), "--json").out, parse_constant=pytest.fail)
    assert list(data) == ["format", "status", "headlines", "warnings", "notices", "departments"]
    assert data == repairplan.solve(repairplan.load(plan())).to_dict()


def test_infeasible_and_timeout_have_their_own_exit_codes(plan):
    code, out, _ = command("solve", plan(target_probability=0.9999))
    assert code == 3
    assert "INFEASIBLE" in out
    code, out, _ = command("solve", plan(), "--json", "--time-limit", "1e-12")
    assert (code, json.loads(out)["departments"]["status"]) == (4, "timeout")


@pytest.mark.parametrize("name", ["solve", "check"])
def test_every_fault_goes_to_stderr_with_its_place(plan, name):
    types = [{"name": "wheeled", "repair_hour": 2}, {"name": "radio", "repair_hours": -1}]
    code, out, err = command(name, plan(types=types, fleets=[{"type": "weeled", "count": 1, "mtbf_hours": 9}]))
    assert (code, out) == (2, "")
    assert "3 faults" in err
    assert "types, row 1 (wheeled), key repair_hour: unknown key. Did you mean 'repair_hours'?" in err
    assert "types, row 2 (radio), key repair_hours" in err
    assert "Did you mean 'wheeled'?" in err


@pytest.mark.parametrize(
    "arguments",
    [
        ["--seed", "-1"],
        ["--time-limit", "0"],
        ["--time-limit", "nan"],
        ["--output", "x.pdf"],
        ["--output", "no/x.json"],
    ],
)
def test_a_bad_option_is_refused_before_solving(plan, arguments):
    code, out, err = command("solve", plan(), *arguments)
    assert (code, out) == (2, "")
    assert err.startswith("Error: ")


def test_an_output_never_replaces_an_input_under_any_of_its_names(plan, tmp_path):
    path = plan()
    before = path.read_bytes()
    os.link(path, tmp_path / "alias.json")
    for output in (path, tmp_path / "alias.json"):
        code, _, err = command("solve", path, "--output", output)
        assert (code, path.read_bytes()) == (2, before)
        assert "is an input" in err


def test_a_saved_result_is_reported_without_its_instance(plan, tmp_path):
    solved = command("solve", plan(), "-o", tmp_path / "result.json", "-o", tmp_path / "first.html")
    (tmp_path / "plan.json").unlink()
    assert command("report", tmp_path / "result.json").out == solved.out
    assert command("report", tmp_path / "result.json", "-o", tmp_path / "second.html").code == 0
    assert (tmp_path / "first.html").read_bytes() == (tmp_path / "second.html").read_bytes()


def test_a_result_and_an_instance_are_not_mistaken_for_each_other(plan, tmp_path):
    command("solve", plan(), "-o", tmp_path / "result.json")
    assert "this is a result, not an instance" in command("solve", tmp_path / "result.json").err
    for instance in (plan(), example_path("kaptyukh")):
        assert "this is not a saved result" in command("report", instance).err


@pytest.mark.parametrize("suffix", [".toml", ".json", ".xlsx"])
def test_an_example_is_written_once_and_then_kept(tmp_path, suffix):
    path = tmp_path / f"mine{suffix}"
    assert command("example", "morozov", "--output", path).code == 0
    assert command("example", "kaptyukh", "--output", path).code == 2
    assert repairplan.load(path) == repairplan.example("morozov")
    assert "is valid" in command("check", path).out


def test_examples_are_listed_printed_and_suggested():
    assert [line.split()[0] for line in command("example").out.splitlines()[: len(NAMES)]] == list(NAMES)
    assert command("example", "brigade").out == example_path("brigade").read_text(encoding="utf-8")
    assert "Did you mean 'brigade'?" in command("example", "brigad").err


@pytest.mark.parametrize(("author", "name"), BY_AUTHOR.items())
def test_an_example_still_answers_to_its_author(author, name):
    assert repairplan.example(author) == repairplan.example(name)
    link = example_path(name).with_stem(author)
    assert link.read_text(encoding="utf-8") in (example_path(name).read_text(encoding="utf-8"), f"{name}.toml")


def test_the_version():
    assert command("--version") == (0, f"repairplan {repairplan.__version__}\n", "")


def test_a_fault_of_our_own_shows_a_traceback_only_on_request(plan, monkeypatch):
    monkeypatch.setattr("repairplan.solving.solve", lambda *_, **__: 1 / 0)
    code, _, err = command("solve", plan())
    assert code == 1
    assert "REPAIRPLAN_TRACEBACK" in err
    monkeypatch.setenv("REPAIRPLAN_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        command("solve", plan())


def test_names_stay_text_even_on_a_legacy_code_page(plan):
    name = "[red]колісні[/red]"
    path = plan(types=[{"name": name, "repair_hours": 1}], fleets=[{"type": name, "count": 9, "mtbf_hours": 90}])
    assert name in command("solve", path).out
    ended = python("-m", "repairplan", "solve", path, PYTHONIOENCODING="cp1252")
    assert ended.returncode == 0
    assert b"[red]\\u043a" in ended.stdout


@pytest.mark.parametrize(
    ("arguments", "unused"),
    [
        (["--help"], {"numpy", "pydantic"}),
        (["solve", example_path("kaptyukh")], {"numba", "scipy"}),
        (["solve", example_path("morozov")], {"numba", "scipy"}),
    ],
)
def test_a_job_imports_only_what_it_uses(arguments, unused):
    ended = python("-X", "importtime", "-m", "repairplan", *arguments)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in ended.stderr.decode().splitlines()}
    assert ended.returncode == 0
    assert "typer" in imported
    assert not imported & (unused | {"pyomo", "highspy", "pymoo", "plotly", "openpyxl", "pandas", "matplotlib"})
