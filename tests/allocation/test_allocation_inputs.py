"""Faults in an allocation or in a plan, and the score of a given plan."""

import math
import subprocess
import sys

import pytest
from helpers.allocation import Enumeration, cleared, two_units

from repairplan.models.allocation.evaluate import evaluate_allocation
from repairplan.models.errors import InputError

POOLED = {"assignments": ["depot", "depot"], "departments": {"depot": {"wheeled": 2}}}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"routes": [{"unit": "A", "site": "depo", "evacuation_hours": 1}]}, "Did you mean 'depot'"),
        ({"routes": [{"unit": "C", "site": "depot", "evacuation_hours": 1}]}, "'C' is not in the table fleets"),
        ({"routes": [{"unit": "A", "site": "depot", "evacuation_hours": 1}] * 2}, "duplicate of row 1"),
        ({"overrides": [{"site": "depot", "type": "tracked"}]}, "'tracked' is not in the table types"),
        ({"pinned_assignments": [{"unit": "A", "site": "post B"}]}, "'A' has no route to 'post B'"),
        ({"pinned_assignments": [{"unit": "A", "site": site} for site in ("post A", "depot")]}, "duplicate of row 1"),
        ({"fleets": [{"unit": u, "type": "wheeled", "count": 10**6, "mtbf_hours": 1} for u in "AB"]}, "past the limit"),
    ],
)
def test_a_fault_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        two_units(**changes)


def test_a_plan_is_scored_exactly():
    result, sent = evaluate_allocation(two_units(), POOLED), 80 * (1 - math.exp(-24 / 300))
    Enumeration(two_units()).check(result)
    depot = result.sites["depot"]
    assert (result.status, result.bound, result.cost) == ("feasible", None, pytest.approx(25 + sent))
    assert (depot.arrivals, depot.utilisation) == pytest.approx((sent, sent * 2.5 / 48))
    assert depot.probability == pytest.approx(cleared(24, 2.5, 2, ((3, 80, 300),)))


def test_a_plan_that_breaks_rules_is_scored_and_told_them_all():
    allocation = two_units(
        types=[{"name": "wheeled", "repair_hours": 5, "available": 1}],
        pinned_assignments=[{"unit": "A", "site": "post A"}],
        pinned_staffing=[{"site": "post A", "type": "wheeled", "departments": 1}],
    )
    result = evaluate_allocation(allocation, POOLED)
    assert (result.status, result.costs.departments) == ("infeasible", 2)
    for words in ("depot reaches", "2 wheeled departments available", "is pinned to post A", "post A is pinned to 1"):
        assert words in result.reason


def test_every_fault_of_a_plan_is_listed():
    with pytest.raises(InputError) as caught:
        evaluate_allocation(two_units(), {"assignments": ["post B", "depot"], "departments": {"depo": {"wheled": 1}}})
    assert [fault.path[0] for fault in caught.value.faults] == ["assignments", "departments", "departments"]
    with pytest.raises(InputError, match="2 fleets but 1 sites"):
        evaluate_allocation(two_units(), POOLED | {"assignments": ["depot"]})


def test_scoring_imports_no_solver():
    code = "import sys, repairplan.models.allocation.evaluate; exit(bool({'pyomo', 'highspy'} & sys.modules.keys()))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
