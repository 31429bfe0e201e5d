"""``repairplan simulate``."""

import json

import pytest
from helpers.command import command

import repairplan
from repairplan.examples import example_path

KAPTYUKH = example_path("kaptyukh")


def simulate(*words):
    return command("simulate", *words, "--workers", 1)


def test_an_instance_is_solved_and_simulated():
    code, out, err = simulate(KAPTYUKH)
    assert (code, err) == (0, "")
    assert out.index("Staff ") < out.index("Simulation confirms every prediction") < out.index("What the means hide")


def test_a_saved_result_is_not_solved_again(tmp_path, monkeypatch):
    repairplan.solve(repairplan.example("kaptyukh")).save(saved := tmp_path / "plan.json")
    fresh = json.loads(simulate(KAPTYUKH, "--json", "--histories", 2, "--seed", 5)[1])
    monkeypatch.delattr("repairplan.verify.run.solve")
    code, out, _ = simulate(saved, "--json", "--histories", 2, "--seed", 5, "--output", tmp_path / "checked.json")
    assert (code, json.loads(out)) == (0, fresh)
    assert repairplan.load_result(tmp_path / "checked.json").to_dict() == fresh


def test_each_option_breaks_its_assumption_and_a_missed_target_is_only_a_warning():
    code, out, _ = simulate(
        KAPTYUKH, "--json", "--histories", 4, "--repair-cv", 2, "--life-shape", 3, "--carry-backlog"
    )
    data, assumed = json.loads(out), {"repair_law": "lognormal", "repair_cv": 2, "life_shape": 3, "carry_backlog": True}
    assert (code, data["simulation"]["assumptions"]) == (0, assumed)
    assert "against a target of 90.00%" in data["warnings"][0]


def test_an_infeasible_section_is_skipped_with_its_exit_code(tmp_path):
    data = repairplan.example("kaptyukh").to_dict()
    data["departments"]["target_probability"] = 0.9999
    (file := tmp_path / "plan.json").write_text(json.dumps(data))
    code, out, _ = simulate(file)
    assert code == 3
    assert "departments is skipped" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((KAPTYUKH, "--life-shape", 0), "life_shape"),
        ((KAPTYUKH, "--repair-law", "fixed", "--repair-cv", 2), "lognormal"),
        ((KAPTYUKH, "--histories", 1), "histories"),
        (("missing.json",), "missing.json"),
    ],
)
def test_bad_input_exits_2_with_a_message(words, message):
    code, out, err = simulate(*words)
    assert (code, out) == (2, "")
    assert message in err


def test_the_result_that_is_read_is_not_overwritten(tmp_path):
    repairplan.solve(repairplan.example("kaptyukh")).save(saved := tmp_path / "plan.json")
    before = saved.read_bytes()
    assert simulate(saved, "--output", saved)[0] == 2
    assert saved.read_bytes() == before
