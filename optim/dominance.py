"""Keeps the points that no other beats."""

from __future__ import annotations

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints


def undominated(points: Floats) -> Ints:
    """Return the rows that no other matches or undercuts in every column; of equal ones, the first.

    With two columns, they come in rising order of the second.
    """
    if points.shape[1] > 2 and len(points) > 1:
        from moocore import is_nondominated

        return np.flatnonzero(is_nondominated(points))
    order = np.lexsort((points[:, 0], points[:, 1]))
    first = points[order, 0]
    return order[first < np.minimum.accumulate(np.append(np.inf, first))[:-1]]
