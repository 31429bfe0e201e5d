"""The search against enumeration and against cases that can be checked by hand."""

import itertools
import json
import math
import random
from collections import Counter

import pytest
from helpers.allocation import Enumeration, dense, small, tune, two_units
from hypothesis import given, settings
from hypothesis import strategies as st

import repairplan
from repairplan.models.allocation.evaluate import evaluate_allocation
from repairplan.models.allocation.inputs import Allocation
from repairplan.models.allocation.result import AllocationResult
from repairplan.optim.allocation.programme import shops
from repairplan.optim.allocation.search import optimise_allocation


def solve(allocation):
    return optimise_allocation(allocation, time_limit=None)


def solve_and_compare(allocation):
    truth, result = Enumeration(allocation), solve(allocation)
    if (cheapest := truth.cheapest()) == math.inf:
        assert (result.status, result.cost, result.assignments) == ("infeasible", None, ())
    else:
        assert result.status == "optimal"
        assert result.cost == pytest.approx(cheapest, rel=1e-9)
        assert cheapest * (1 - 1e-6) <= result.bound <= cheapest * (1 + 1e-12)
        truth.check(result)
    assert AllocationResult.model_validate(json.loads(json.dumps(result.to_dict(), allow_nan=False))) == result
    return result


def test_the_cost_is_enumerations_on_varied_small_instances():
    seen = Counter()
    for seed in range(120):
        result = solve_and_compare(small(seed))
        seen.update([result.status, *{limit.kind for limit in result.binding}])
    assert min(seen[kind] for kind in ("optimal", "infeasible", "places", "available")) >= 15
    assert seen["trade_places"] >= 3


@pytest.mark.parametrize(
    ("steps", "seeds"), [(1e9, range(200, 240)), (0, range(240, 255))], ids=["recursion", "pooling"]
)
def test_envelopes_and_cuts_reach_the_same_optimum_as_listed_patterns(monkeypatch, steps, seeds):
    tune(monkeypatch, listed_sets=1, steps_for_an_envelope=steps)
    for seed in seeds:
        solve_and_compare(small(seed))


def test_a_dense_network_with_too_many_loads_to_list_is_proved():
    solve_and_compare(dense(1, units=7, sites=3, trades=1, max_departments=2))


@pytest.mark.parametrize("repair_hours", [0, 0.01])
def test_slack_reliability_leaves_plain_facility_location(repair_hours):
    rng = random.Random(5)
    opening = [rng.uniform(300, 900) for _ in range(8)]
    fares = [[rng.uniform(10, 400) for _ in opening] for _ in range(45)]
    allocation = Allocation(
        cycle_hours=24,
        target_probability=0.9,
        types=[{"name": "any", "repair_hours": repair_hours, "cost": 0}],
        sites=[{"name": s, "echelon": 1, "opening_cost": cost} for s, cost in enumerate(opening)],
        fleets=[{"unit": u, "type": "any", "count": 1, "mtbf_hours": 1e-6} for u in range(len(fares))],
        routes=[
            {"unit": u, "site": s, "evacuation_hours": 0, "cost_per_item": fare}
            for u, row in enumerate(fares)
            for s, fare in enumerate(row)
        ],
    )
    choices = (sites for size in range(1, 9) for sites in itertools.combinations(range(8), size))
    cheapest = min(
        sum(opening[s] for s in sites) + sum(min(row[s] for s in sites) for row in fares) for sites in choices
    )
    result = solve(allocation)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cheapest))


def test_the_shipped_instance_uses_every_echelon_and_its_parts_add_up():
    allocation = repairplan.example("echelons").allocation
    result = solve(allocation)
    Enumeration(allocation).check(result)
    assert (result.status, [row.echelon for row in result.echelons]) == ("optimal", [1, 2, 3])
    assert result.costs.total == pytest.approx(result.cost)
    assert sum(row.costs.total for row in result.echelons) == pytest.approx(result.cost)
    assert sum(row.cost for row in result.assignments) == pytest.approx(result.costs.transport)
    assert evaluate_allocation(allocation, result.plan).sites == result.sites
    assert str(result).splitlines()[2].startswith(f"Open {len(result.sites)} sites")


def test_the_alternatives_are_staffed_at_least_cost():
    allocation = two_units()
    truth, others = Enumeration(allocation), solve(allocation).alternatives
    assert others["forward"].cost == pytest.approx(truth.cheapest(lambda sites: "depot" not in sites)) == 23
    assert others["top"].cost == pytest.approx(truth.cheapest(lambda sites: set(sites) == {"depot"}))


def test_pins_score_todays_organisation_against_the_optimum():
    result = solve_and_compare(
        two_units(
            pinned_assignments=[{"unit": unit, "site": "depot"} for unit in "AB"],
            pinned_staffing=[{"site": "depot", "type": "wheeled", "departments": 4}],
        )
    )
    assert result.sites["depot"].departments == {"wheeled": 4}
    assert (result.alternatives["unpinned"].status, result.alternatives["unpinned"].cost) == ("optimal", 23)


def test_a_pin_of_one_trade_wins_over_a_pin_of_the_unit():
    pins = [{"unit": "A", "site": "post A"}, {"unit": "A", "type": "wheeled", "site": "depot"}]
    assert solve(two_units(pinned_assignments=pins)).assignments[0].site == "depot"


def test_a_target_of_zero_needs_no_department():
    result = solve_and_compare(two_units(target_probability=0))
    assert (result.cost, result.echelons[0].departments) == (3, 0)


def test_rounding_does_not_make_a_quick_repair_certain():
    result = solve(two_units(target_probability=1, types=[{"name": "wheeled", "repair_hours": 0.1, "cost": 10}]))
    assert (result.status, "lower the target" in result.reason) == ("infeasible", True)
    assert "too late" not in result.reason
    assert result.reachable_probability < 1


def test_ranges_of_staffing_reach_the_same_optimum_as_single_ones(monkeypatch):
    monkeypatch.setattr(shops, "_EXACT_PATTERNS", 1)
    for seed in range(300, 320):
        solve_and_compare(small(seed))


def test_a_vanishing_cost_beside_a_huge_one_does_not_overflow():
    sites = [{"name": "post A", "echelon": 1, "opening_cost": 1e15}, {"name": "depot", "echelon": 2}]
    fleets = [{"unit": "A", "type": "wheeled", "count": 1, "mtbf_hours": 1e299}]
    routes = [
        {"unit": "A", "site": site, "evacuation_hours": 0, "cost_per_item": fare}
        for site, fare in (("post A", 1), ("depot", 2))
    ]
    result = solve(two_units(sites=sites, fleets=fleets, routes=routes))
    assert (result.status, list(result.sites)) == ("optimal", ["depot"])


def test_a_target_of_one_is_met_only_by_instant_repair():
    assert "lower the target" in solve(two_units(target_probability=1)).reason
    result = solve(two_units(target_probability=1, types=[{"name": "wheeled", "repair_hours": 0, "cost": 10}]))
    assert (result.status, result.probability, list(result.sites)) == ("optimal", 1, ["depot"])


@pytest.mark.parametrize(("nudge", "departments"), [(-1e-11, 2), (1e-11, 4)])
def test_a_target_within_the_solvers_tolerance_is_settled_by_the_evaluator(nudge, departments):
    posts = {"pinned_assignments": [{"unit": unit, "site": f"post {unit}"} for unit in "AB"]}
    result = solve(two_units(target_probability=solve(two_units()).probability + nudge, **posts))
    assert (result.status, result.echelons[0].departments) == ("optimal", departments)


@pytest.mark.parametrize("seed", [1, 3, 4, 9])
@pytest.mark.parametrize(("factor", "prohibitive"), [(1e-9, 0), (1e9, 0), (1, 1e14)])
def test_the_scale_of_money_does_not_matter(seed, factor, prohibitive):
    data = small(seed).to_dict()
    for table, column in (("types", "cost"), ("sites", "opening_cost"), ("routes", "cost_per_item")):
        data[table] = [row | {column: row[column] * factor} for row in data[table]]
    data["sites"][-1]["opening_cost"] += prohibitive
    solve_and_compare(Allocation.from_dict(data | {"overrides": []}))


def test_free_departments_are_used_for_a_higher_probability():
    sites = [{"name": name, "echelon": 1, "max_departments": 3} for name in ("post A", "post B", "depot")]
    result = solve_and_compare(two_units(types=[{"name": "wheeled", "repair_hours": 2.5, "cost": 0}], sites=sites))
    assert {name: site.departments["wheeled"] for name, site in result.sites.items()} == {"post A": 3, "post B": 3}


def test_a_fleet_with_no_failures_joins_a_site_that_is_open_anyway():
    fleets = [{"unit": "A", "type": "wheeled", "count": 40, "mtbf_hours": 300, "min_echelon": 2}]
    result = solve_and_compare(
        two_units(fleets=[*fleets, {"unit": "B", "type": "wheeled", "count": 0, "mtbf_hours": 9}])
    )
    assert list(result.sites) == ["depot"]


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), ease=st.floats(0.3, 1))
def test_a_lower_target_never_costs_more(seed, ease):
    allocation = small(seed)
    strict, easy = solve(allocation), solve(allocation.replace(target_probability=allocation.target_probability * ease))
    assert strict.cost is None or easy.cost <= strict.cost * (1 + 1e-6)
