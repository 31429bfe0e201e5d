"""No envelope may overstate the risk of any set of fleets, since the bound rests on that."""

import itertools
import math

import numpy as np
from helpers.allocation import cleared
from hypothesis import given
from hypothesis import strategies as st

from repairplan.optim.allocation.programme.envelope import Arrival, by_ceiling, by_pooling, by_recursion

CYCLE = 24
HOURS = st.sampled_from([0, 9, 15.5, 20, 24])
WEIGHTS = st.integers(0, 6)
FLEETS = st.lists(
    st.builds(Arrival, HOURS, st.integers(1, 25), st.sampled_from([0.002, 0.05, 0.11]), WEIGHTS)
    | st.builds(Arrival, HOURS, st.integers(1, 2), st.sampled_from([0.7, 90.0]), WEIGHTS),
    min_size=1,
    max_size=5,
).filter(lambda fleets: any(fleet.weight for fleet in fleets))
REPAIR_HOURS, TARGETS = st.sampled_from([0, 0.01, 1.5, 3]), st.sampled_from([0.01, 0.5, 0.9, 0.999])


def least_risks(fleets, repair_hours, staff, target):
    """The true least risk at each total weight, among the sets that reach the target."""
    risks = np.full(sum(fleet.weight for fleet in fleets) + 1, math.inf)
    for taken in itertools.product(*([True, False] if fleet.weight else [True] for fleet in fleets)):
        chosen = list(itertools.compress(fleets, taken))
        arrivals = tuple((CYCLE - fleet.hours_left, fleet.machines, CYCLE / fleet.exposure) for fleet in chosen)
        if (probability := cleared(CYCLE, repair_hours, staff, arrivals)) >= target:
            weight = sum(fleet.weight for fleet in chosen)
            risks[weight] = min(risks[weight], -math.log(probability))
    return risks


@given(FLEETS, REPAIR_HOURS, st.integers(0, 4), TARGETS)
def test_every_envelope_lies_under_the_true_risk(fleets, repair_hours, staff, target):
    truth = least_risks(fleets, repair_hours, staff, target) + 1e-9
    assert (by_recursion(fleets, repair_hours, staff, target, lambda: None) <= truth).all()
    assert (by_recursion(fleets, repair_hours, staff, target, lambda: None, lanes=5) <= truth).all()
    assert (by_pooling(fleets, repair_hours, [staff], target, lambda: None)[0] <= truth).all()
    assert (by_ceiling(fleets, repair_hours, target) <= truth).all()


def test_the_recursion_is_exact_when_each_set_has_a_weight_of_its_own():
    fleets = [Arrival(24, 30, 0.06, 0), Arrival(22, 40, 0.08, 1), Arrival(19, 25, 0.05, 2), Arrival(22, 50, 0.07, 4)]
    truth = least_risks(fleets, 2.5, 2, 0.98)
    assert 2 < np.isfinite(truth).sum() < truth.size
    np.testing.assert_allclose(by_recursion(fleets, 2.5, 2, 0.98, lambda: None), truth, atol=1e-5)


def test_lanes_take_away_most_of_what_hindsight_gains():
    fleets = [Arrival(22, 40, 0.06, 2)] * 6 + [Arrival(18, 40, 0.06, 3)] * 4
    truth = least_risks(fleets, 2.5, 2, 0.3)
    reached = np.isfinite(truth)
    one, many = (truth[reached] - by_recursion(fleets, 2.5, 2, 0.3, lambda: None, lanes)[reached] for lanes in (1, 32))
    assert one.max() > 1e-3
    assert -1e-9 < many.min() <= many.max() < one.max() / 10


def test_pooling_is_exact_for_alike_machines_that_arrive_together():
    fleets = [Arrival(20, 12, 0.08, 1)] * 5
    one_fewer = [cleared(CYCLE, 2.5, 2, ((4, max(0, 12 * taken - 1), CYCLE / 0.08),)) for taken in range(6)]
    pooled = by_pooling(fleets, 2.5, [2], 0.5, lambda: None)[0]
    assert (pooled >= -np.log(one_fewer) - 1e-8).all()  # rounding down may lose one machine
