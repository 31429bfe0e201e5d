"""The one page that every output opens with."""

import re
from dataclasses import replace

import pytest
from helpers.command import command
from helpers.report import awkward, infeasible
from helpers.shipped import solved
from hypothesis import given, settings
from hypothesis import strategies as st

import repairplan
from repairplan.examples import example_path
from repairplan.models.results.brief import one_in, percent, rounded
from repairplan.models.results.records import Notice
from repairplan.models.sections import SECTIONS

WORDS = dict(
    zip(["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"], range(1, 11), strict=True)
)
FIVE = ["Where we stand", "What to do", "What it costs", "What it achieves", "The main risk"]
quick = settings(derandomize=True, max_examples=100, deadline=None)


@quick
@given(st.floats(0.005, 0.995))
def test_a_spoken_fraction_is_close_to_its_share(share):
    part, whole = re.fullmatch(r"about (\w+) jobs? in (\w+)", one_in(share, "job")).groups()
    spoken = int(WORDS.get(part, part)) / int(WORDS.get(whole, whole))
    assert abs(spoken - share) <= min(0.026, 0.25 * min(share, 1 - share))


@quick
@given(st.integers(0, 10**7), st.integers(1, 999))
def test_a_rounded_share_stays_on_its_side_of_the_target_and_of_all(parts, target):
    share, target = parts / 10**7, target / 1000
    shown = round(float(percent(share, target).removesuffix("%")) / 100, 12)
    assert (shown < target, shown < 1, shown > 0) == (share < target, share < 1, share > 0)
    assert shown == pytest.approx(share, abs=0.00051)


@quick
@given(st.floats(0, 1e30))
def test_a_rounded_sum_keeps_three_digits(value):
    assert float(rounded(value).replace(",", "")) == pytest.approx(value, rel=0.005)


def test_a_plan_that_misses_its_target_gives_its_reason_and_no_advice():
    parts = infeasible().brief().parts
    assert "What to do" not in parts
    assert infeasible().service.reason in [line.text for line in parts["Where we stand"]]


def test_a_whole_plan_leads_and_the_rest_are_separate_studies(monkeypatch):
    monkeypatch.setitem(SECTIONS, "departments", replace(SECTIONS["departments"], whole_plan=True))
    brief = awkward().brief()
    assert [str(line) for line in brief.parts["What to do"]] == [awkward().departments.brief().action]
    assert [line.label for line in brief.parts["Separate studies"]][3:] == [
        part.title for part in (awkward().exchange_fund, awkward().service, awkward().allocation)
    ]
    assert {key.partition(".")[0] for key in brief.lists} <= {"departments"}


def test_a_search_that_was_cut_short_says_so_ahead_of_other_warnings():
    notices = [Notice(kind="unusual_input", message=f"Odd {at}.") for at in range(4)]
    notices.append(Notice(kind="stopped_early", message="Cut short."))
    plan = solved("workshop").departments.model_copy(update={"warnings": tuple(notices)})
    shown = [str(line) for line in repairplan.Result(departments=plan).brief().parts["Warnings"]]
    assert shown == ["Cut short.", "Odd 0.", "Odd 1.", "The full result has 2 more warnings."]


def test_the_page_lists_a_parts_description_and_not_the_figures_that_went_unused():
    part = {"name": "M-1", "demand_per_year": 9, "repair_days": 30, "unit_cost": 5}
    part["carried"] = {"Old MTBF": 4000, "Description": "pump"}
    brief = repairplan.solve({"exchange_fund": {"min_fill_rate": 0.9, "items": [part]}}).brief()
    assert (brief.first_list().rows[0][-1], "Old MTBF" in str(brief)) == ("pump", False)
    assert brief.lists["exchange_fund.purchase"].rows[0][-2:] == [4000, "pump"]


@pytest.mark.parametrize("name", ["departments", "exchange_fund", "allocation"])
def test_every_plan_has_all_five_parts_and_a_list(name):
    brief = repairplan.Result(**{name: getattr(awkward(), name)}).brief()
    assert list(brief.parts)[:5] == FIVE
    assert brief.lists


def test_an_allocation_gives_its_cost_for_a_year_and_the_risk_over_all_sites():
    plan = solved("echelons").allocation
    assert plan.brief().cost.startswith(f"{rounded(365 * plan.cost)} a year")
    assert min(site.probability for site in plan.sites.values()) > 0.9
    assert "at one site or another in about one cycle in seven" in plan.brief().risk


def test_a_target_can_be_taken_away_on_the_command_line():
    path = example_path("spare-assemblies")
    assert "(target" in command("solve", path).out
    assert "(target" not in command("solve", path, "--set", "min_availability=none").out


def test_the_terminal_gives_the_tables_on_request(tmp_path):
    result = repairplan.solve(repairplan.example("kaptyukh"))
    command("example", "kaptyukh", "--output", str(tmp_path / "plan.toml"))
    _, short, _ = command("solve", str(tmp_path / "plan.toml"))
    _, full, _ = command("solve", str(tmp_path / "plan.toml"), "--full")
    assert short.startswith(result.brief().page())
    assert full.startswith(result.brief().page())
    assert ("--full" in short, str(result.departments) in short, str(result.departments) in full) == (True, False, True)
