"""``repairplan.simulate``, as a user calls it."""

import dataclasses
import json
import math

import pytest
from helpers import allocation
from helpers.shipped import NAMES, solved, solved_studies
from hypothesis import given, settings
from hypothesis import strategies as st

import repairplan
from repairplan import Assumptions, InputError
from repairplan.models.results.records import Optimised
from repairplan.models.sections import SECTIONS, imported

ITEM = {"name": "pump", "installed": 10, "mtbf_hours": 200, "repair_hours": 16, "channels": 1}
ITEM |= {"holding_cost_per_year": 10, "shortage_cost_per_year": 20}


def simulated(plan, **options):
    return repairplan.simulate(plan, workers=1, **options).simulation


def fund(method="finite", **item):
    return {"exchange_fund": {"method": method, "items": [ITEM | item]}}


def workshop(target=0.9, repair_hours=3, **fleet):
    fleets = [{"type": "radio", "count": 60, "mtbf_hours": 240} | fleet]
    types = [{"name": "radio", "repair_hours": repair_hours}]
    return {"departments": {"cycle_hours": 24, "target_probability": target, "types": types, "fleets": fleets}}


def service(count=20, mtbf_hours=800, **keys):
    jobs = {"field_repair_days": 3, "centre_repair_days": 3, "field_repair_cost": 1, "centre_repair_cost": 2}
    tables = {
        "equipment": [{"name": "truck", "mtbf_hours": mtbf_hours} | jobs],
        "fleets": [{"unit": "company", "equipment": "truck", "count": count}],
        "centres": [{"name": "base", "channels": 1, "max_brigades": 1, "alpha": 0.5, "brigades": 1, "zone_km": 200}],
        "routes": [{"unit": "company", "centre": "base", "distance_km": 200}],
    }
    return {"service": {"horizon_days": 720, "transport_kmh": 40, "transport_cost_per_km": 0.01} | tables | keys}


def test_every_optimised_section_can_be_simulated():
    assert all(part.simulation for part in SECTIONS.values() if issubclass(imported(part.result), Optimised))


@pytest.mark.parametrize("name", NAMES)
def test_simulation_confirms_every_shipped_instance(name):
    result = solved(name)
    found = simulated(result)
    assert found.sections.keys() == {name for name in result.sections() if SECTIONS[name].simulation}
    assert [row for check in found.sections.values() for row in check.comparisons if row.verdict != "agrees"] == []
    assert found.meets_targets is not False
    assert not found.warnings
    assert str(found)


def test_the_plan_is_kept_and_the_whole_result_survives_saving(tmp_path):
    plan = solved_studies()
    result = repairplan.simulate(plan, histories=2, workers=1, assumptions={"carry_backlog": True})
    assert dataclasses.replace(result, simulation=None) == plan
    result.save(tmp_path / "result.json")
    assert repairplan.load_result(tmp_path / "result.json") == result
    broken = {name: check.broken for name, check in result.simulation.sections.items()}
    cycles = ("carry_backlog",)
    assert broken == {"exchange_fund": (), "departments": cycles, "service": (), "allocation": cycles}
    assert result.simulation.to_pandas()["simulated"].dtype == float
    for check in result.simulation.sections.values():
        assert all(r.value < r.mean if r.percent == 5 else r.value > r.mean for r in check.risks if not r.subject)


def test_the_seed_decides_the_figures_and_nothing_is_printed(capfd):
    first, again, other = (simulated(workshop(), seed=seed, histories=2).sections for seed in (1, 1, 2))
    assert first == again != other
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("instance", [fund("published"), service(method="published")], ids=["fund", "service"])
def test_the_error_of_a_published_method_shows_and_is_explained(instance):
    found = simulated(instance, histories=8 if "exchange_fund" in instance else 200)
    assert found.verdict == "differs"
    assert [notice.kind for notice in found.warnings] == ["accuracy"]
    assert "does NOT confirm" in found.headline()[0]
    assert "the real process" in found.headline()[1]


def test_a_wrong_prediction_is_caught():
    result = repairplan.solve(workshop())
    wrong = result.departments.model_copy(update={"probability": result.departments.probability - 0.02})
    checked = repairplan.simulate(dataclasses.replace(result, departments=wrong), workers=1)
    assert [row.verdict for row in checked.simulation.sections["departments"].comparisons] == ["differs", "agrees"]
    assert checked.warnings[0].startswith("simulation: Repair departments: simulation contradicts")


def test_the_summary_says_whether_the_targets_survive_a_broken_assumption():
    kind = simulated(workshop(), histories=4, assumptions=Assumptions(repair_law="fixed"))
    assert kind.headline()[0] == "With fixed repair times, the plan still meets its targets."
    assert (kind.meets_targets, kind.warnings) == (True, ())
    harsh = simulated(workshop(0.95), histories=4, assumptions={"repair_law": "lognormal", "repair_cv": 3})
    assert harsh.headline()[0].endswith("the plan does NOT meet all its targets.")
    assert (harsh.meets_targets, [notice.kind for notice in harsh.warnings]) == (False, ["target_missed"])


def test_an_assumption_that_bears_on_no_section_is_said_to():
    assert "No section here" in simulated(fund(), histories=2, assumptions={"carry_backlog": True}).headline()[0]


def test_an_overloaded_workshop_is_said_to_fall_ever_further_behind():
    found = simulated(workshop(target=0.1, repair_hours=5), histories=4, assumptions={"carry_backlog": True})
    assert "much of the fleet ends up waiting: radio" in found.headline()[1]
    assert found.meets_targets is False


def test_a_short_run_says_that_it_cannot_tell():
    found = simulated(service(), histories=3)
    assert (found.verdict, found.warnings) == ("undecided", ())
    assert "too short" in found.headline()[0]


def test_a_shop_at_full_load_with_a_deep_shelf_is_not_judged():
    """It would take about 1e9 failures to reach the shortages that the steady state has."""
    found = simulated(fund(repair_hours=20, stock=30_000), histories=2)
    check = found.sections["exchange_fund"]
    assert {row.verdict for row in check.comparisons if row.subject} == {"undecided"}
    assert "too near full load" in check.notes[0]
    assert not found.warnings


def test_an_item_that_has_not_settled_does_not_make_the_totals_differ():
    """With no channels every machine ends idle, but only after ten million spares are used up."""
    check = simulated(fund(mtbf_hours=1e7, channels=0, stock=10_000_000), histories=2).sections["exchange_fund"]
    availability = check.comparisons[0]
    assert (availability.predicted, availability.simulated.mean, check.verdict) == (0, 1, "undecided")


def test_a_shortage_too_rare_to_be_seen_still_has_an_interval():
    check = simulated(fund(repair_hours=4, stock=14), histories=4).sections["exchange_fund"]
    idle = next(row for row in check.comparisons if row.measure == "idle machines")
    assert idle.simulated.mean == 0 < idle.predicted < idle.simulated.high
    assert check.verdict == "agrees"


def test_an_overloaded_shop_and_an_aged_item_are_confirmed():
    instance = fund(repair_hours=30, stock=3, age_years=5, ageing_per_year=0.1)
    assert simulated(instance, histories=8).verdict == "agrees"


@pytest.mark.parametrize("seed", range(6))
def test_an_allocation_is_simulated_with_its_routes_and_overrides(seed):
    found = simulated({"allocation": allocation.small(seed)})
    assert found.verdict == "agrees" or "infeasible" in found.skipped["allocation"]


def test_machines_that_never_fail_are_confirmed():
    instance = fund(mtbf_hours=math.inf) | workshop(mtbf_hours=math.inf) | service(mtbf_hours=math.inf)
    assert simulated(instance, histories=2).verdict == "agrees"


def test_a_section_with_no_plan_is_skipped_and_the_rest_go_on():
    found = simulated(workshop(evacuation_hours=23) | service(), histories=2)
    assert list(found.sections) == ["service"]
    assert found.headline()[-1] == "The section departments is skipped: it has no plan (its status is infeasible)."


def test_a_run_of_many_minutes_must_be_asked_for():
    instance = workshop(count=10_000_000, mtbf_hours=1e9)
    instance["departments"]["fleets"] *= 10
    assert "give the number of histories" in simulated(instance, assumptions={"life_shape": 2}).skipped["departments"]


@pytest.mark.parametrize("interrupt", [False, True])
def test_cancelling_keeps_the_plan_and_the_sections_that_are_done(interrupt):
    def progress(step):
        if step.section == "service" and interrupt:
            raise KeyboardInterrupt
        return step.section == "service"

    found = simulated(solved_studies(), histories=2, progress=progress)
    assert list(found.sections) == ["exchange_fund", "departments"]
    assert found.skipped == dict.fromkeys(("service", "allocation"), "the run was cancelled.")
    assert found.warnings[-1].kind == "stopped_early"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"histories": 1}, "number of histories"),
        ({"histories": 2.5}, "number of histories"),
        ({"histories": 900_000}, "too much memory"),
        ({"seed": -1}, "seed"),
        ({"assumptions": {"repair_law": "normal"}}, "lognormal"),
        ({"assumptions": {"repair_cv": 2}}, "lognormal repair_law"),
        ({"assumptions": {"life_shap": 2}}, "life_shape"),
        ({"assumptions": "fixed"}, "keys with values"),
    ],
)
def test_a_bad_argument_is_named(options, message):
    with pytest.raises(InputError, match=message):
        simulated(workshop(), **options)


def test_a_result_must_record_the_instance_that_it_was_made_for():
    result = repairplan.solve(workshop())
    with pytest.raises(InputError, match="does not record its instance"):
        simulated(dataclasses.replace(result, run=None))
    with pytest.raises(InputError, match="does not fit"):
        simulated(dataclasses.replace(result, run=solved("kaptyukh").run))


HOURS, COUNTS = st.sampled_from([0, 1e-9, 0.5, 30, 1e4]), st.sampled_from([0, 1, 7, 300])
LIVES = st.sampled_from([3, 500, 1e7, 1e15, 1e200, math.inf])


@settings(max_examples=20)
@given(COUNTS, LIVES, HOURS, HOURS, COUNTS, COUNTS)
def test_no_odd_fund_breaks_the_run_or_raises_a_false_alarm(installed, mtbf, repair, trip, channels, stock):
    times = {"mtbf_hours": mtbf, "repair_hours": repair, "transport_hours": trip}
    try:
        plan = repairplan.solve(fund(installed=installed, channels=channels, stock=stock, **times))
    except InputError:
        return
    found = simulated(plan, histories=3)
    assert found.verdict in ("agrees", "undecided")
    assert json.dumps(found.to_dict(), allow_nan=False)


@settings(max_examples=20)
@given(COUNTS, LIVES, HOURS, HOURS, st.sampled_from([0, 0.5]))
def test_no_odd_workshop_breaks_the_run_or_raises_a_false_alarm(count, mtbf, repair, evacuation, target):
    plan = repairplan.solve(workshop(target, repair, count=count, mtbf_hours=mtbf, evacuation_hours=evacuation))
    assert simulated(plan, histories=3).verdict != "differs"
    assert str(simulated(plan, histories=2, assumptions={"life_shape": 0.5, "carry_backlog": True}))
