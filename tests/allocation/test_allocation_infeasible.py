"""An allocation with no plan says why, and what it suggests really works."""

import re

import pytest
from helpers.allocation import Enumeration, small, two_units

from repairplan.models.allocation.inputs import Allocation
from repairplan.optim.allocation.search import optimise_allocation

TO_DEPOT = [{"unit": unit, "site": "depot", "evacuation_hours": 3} for unit in "AB"]


def refusal(allocation):
    result = optimise_allocation(allocation, time_limit=None)
    assert (result.status, result.cost, result.bound) == ("infeasible", None, None)
    assert result.reason in " ".join(str(result).split())
    return result


def has_plan(allocation):
    return Enumeration(allocation).cheapest() < float("inf")


def test_a_fleet_with_no_route_is_named():
    assert "The wheeled fleet of B has no route." in refusal(two_units(routes=TO_DEPOT[:1])).reason


def test_a_fleet_with_no_site_high_enough_is_named():
    fleets = [{"unit": unit, "type": "wheeled", "count": 5, "mtbf_hours": 300, "min_echelon": 3} for unit in "AB"]
    assert "of A has no route to a site of echelon 3 or higher" in refusal(two_units(fleets=fleets)).reason


def test_a_pin_below_the_lowest_echelon_is_named():
    fleets = [{"unit": unit, "type": "wheeled", "count": 5, "mtbf_hours": 300, "min_echelon": 2} for unit in "AB"]
    result = refusal(two_units(fleets=fleets, pinned_assignments=[{"unit": "A", "site": "post A"}]))
    assert "pinned to post A, which is below its min_echelon of 2" in result.reason
    assert result.alternatives["unpinned"].status == "optimal"


@pytest.mark.parametrize("hours", [20, 24, 100])
def test_a_late_arrival_is_told_the_hour_that_would_do(hours):
    def arriving(hour):
        return two_units(routes=[{"unit": "A", "site": "post A", "evacuation_hours": hour}, TO_DEPOT[1]])

    reason = refusal(arriving(hours)).reason
    latest = float(re.search(r"too late for any staffing.*before hour (\d+\.\d+)", reason)[1])
    assert has_plan(arriving(latest - 0.05))
    assert not has_plan(arriving(latest + 0.05))


def test_a_site_swamped_by_the_fleets_that_must_go_there_is_named():
    result = refusal(two_units(routes=[route | {"evacuation_hours": 15} for route in TO_DEPOT]))
    assert "With any staffing, depot reaches at most 84.5" in result.reason


def test_pinned_staffing_that_is_too_small_is_named():
    result = refusal(
        two_units(routes=TO_DEPOT, pinned_staffing=[{"site": "depot", "type": "wheeled", "departments": 1}])
    )
    assert "With its pinned staffing, depot reaches at most" in result.reason


def test_lateness_that_no_sharing_out_cures_is_told_apart_from_scarcity():
    fleets = [{"unit": "A", "type": "wheeled", "count": 40, "mtbf_hours": 300}] * 3
    routes = [{"unit": "A", "site": site, "evacuation_hours": 15} for site in ("post A", "depot")]
    assert "More departments or places would not help" in refusal(two_units(fleets=fleets, routes=routes)).reason


def test_the_least_extra_departments_are_quoted():
    result = refusal(two_units(types=[{"name": "wheeled", "repair_hours": 2.5, "available": 1}]))
    assert "The least change that would do is to raise the wheeled departments available from 1 to 2." in result.reason


def raised(allocation, shortfalls):
    data = allocation.to_dict()
    for need in shortfalls:
        if need.kind == "available":
            next(row for row in data["types"] if row["name"] == need.type)["available"] = need.used
        elif need.kind == "places":
            next(row for row in data["sites"] if row["name"] == need.site)["max_departments"] = need.used
        else:
            data["overrides"][0]["max_departments"] = need.used
    return Allocation.from_dict(data)


def test_the_suggested_limits_and_targets_have_plans_and_nothing_to_spare():
    kinds = set()
    for allocation in (allocation for seed in range(70) if not has_plan(allocation := small(seed))):
        result = refusal(allocation)
        if result.reachable_probability is not None:
            assert has_plan(allocation.replace(target_probability=result.reachable_probability - 1e-9))
        assert has_plan(raised(allocation, result.shortfalls)) == bool(result.shortfalls)
        for need in result.shortfalls:
            kinds.add(need.kind)
            assert not has_plan(
                raised(allocation, [*result.shortfalls, need.model_copy(update={"used": need.used - 1})])
            )
    assert {"available", "places"} <= kinds
