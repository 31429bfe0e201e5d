"""The front as an object, and the archive behind it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from repairplan.models.errors import InputError
from repairplan.models.service.policy import CentrePolicy, PolicyPoint
from repairplan.optim.dominance import undominated
from repairplan.optim.service.front import Front

FRONT = Front(
    [
        PolicyPoint(readiness=r, cost=c, specific_cost=c, centres={"c": CentrePolicy(alpha=0, brigades=n, zone_km=5)})
        for n, (r, c) in enumerate([(0.5, 10), (0.7, 20), (0.92, 30), (0.95, 100)])
    ]
)


def test_choosing_a_point():
    assert [FRONT.cheapest(target) for target in (0, 0.7, 0.71, 0.96)] == [FRONT[0], FRONT[1], FRONT[2], None]
    assert [FRONT.best(budget) for budget in (9, 20, 99, float("inf"))] == [None, FRONT[1], FRONT[2], FRONT[3]]
    assert (FRONT.knee(), FRONT[:1].knee(), Front().knee()) == (FRONT[2], FRONT[0], None)


def test_a_percentage_or_text_is_not_a_target():
    with pytest.raises(InputError, match=r"like 0\.95"):
        FRONT.cheapest(95)
    with pytest.raises(InputError, match="budget"):
        FRONT.best("plenty")


def test_the_table_has_a_row_for_each_point():
    frame = FRONT[1:].to_pandas()
    assert frame[["cost", "brigades"]].to_numpy().tolist() == [[20, 1], [30, 2], [100, 3]]


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=1))
def test_the_archive_keeps_exactly_the_undominated(points):
    kept = [points[place] for place in undominated(np.array(points, dtype=float) * [-1, 1])]
    assert kept == sorted({a for a in points if not any(b != a and b[0] >= a[0] and b[1] <= a[1] for b in points)})
