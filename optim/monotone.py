"""Exact searches over whole numbers, for many rows at once, that assume only monotony and never convexity."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints

Falling = Callable[[Ints, Ints], Floats]
"""Gives g(row, x) for pairs of a row and a point. It is at least 0, and never rises with x."""

TIE = 1e-12
"""Values this close, relative to their size, count as equal."""


def first_true(holds: Callable[[Ints, Ints], Flags], low: Ints, high: Ints) -> Ints:
    """Return each row's least x in [low, high] at which a test that stays true holds; high + 1 if there is none."""
    below, above = low - 1, high + 1
    rows = np.flatnonzero(above - below > 1)
    while rows.size:
        x = _split(below[rows], above[rows], low[rows])
        true = holds(rows, x)
        above[rows[true]], below[rows[~true]] = x[true], x[~true]
        rows = rows[above[rows] - below[rows] > 1]
    return above


def minimise(slope: Floats, falling: Falling, low: Ints, high: Ints) -> Ints:
    """Return each row's least x in [low, high] that minimises slope·x + g(x), by branch and bound.

    Strictly between a and b nothing is below slope·(a + 1) + g(b), so few points are ever evaluated.
    """
    rows, left, right = np.arange(low.size), low - 1, high
    floor = falling(rows, high)
    least = slope * high + floor
    best, best_value = high.copy(), least.copy()
    while True:
        bound, to_beat = slope[rows] * (left + 1) + floor, least[rows]
        promising = (bound < to_beat * (1 - TIE)) | ((bound <= to_beat * (1 + TIE)) & (left < best[rows]))
        kept = np.flatnonzero(promising & (right - left > 1))
        if not kept.size:
            return best
        rows, left, right, floor = rows[kept], left[kept], right[kept], floor[kept]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            too_far = (least[rows] * (1 + TIE) - floor) / slope[rows] + 1  # the slope alone loses from here on
        right = np.fmin(right, np.maximum(too_far, left + 2)).astype(np.int64)
        x = _split(left, right, low[rows])
        fallen = falling(rows, x)
        value = slope[rows] * x + fallen
        np.minimum.at(least, rows, value)
        ties = least * (1 + TIE)
        best[best_value > ties] = np.iinfo(np.int64).max
        tied = np.flatnonzero(value <= ties[rows])
        np.minimum.at(best, rows[tied], x[tied])
        won = tied[best[rows[tied]] == x[tied]]
        best_value[rows[won]] = value[won]
        rows, left, right, floor = _halves(rows, left, right, floor, x, fallen)


def at_most(
    ceiling: Floats, slope: Floats, falling: Falling, low: Ints, high: Ints, most: int
) -> tuple[Ints, Ints] | None:
    """Return every row and x in [low, high] with slope·x + g(x) ≤ ceiling, or None if there are over ``most``."""
    rows, left, right, floor = np.arange(low.size), low - 1, high + 1, np.zeros(low.size)
    found_rows, found = [rows[:0]], [low[:0]]
    while True:
        promising = slope[rows] * (left + 1) + floor <= ceiling[rows]
        kept = np.flatnonzero(promising & (right - left > 1))
        if not kept.size:
            return np.concatenate(found_rows), np.concatenate(found)
        rows, left, right, floor = rows[kept], left[kept], right[kept], floor[kept]
        if rows.size + sum(map(len, found)) > most:
            return None
        x = _split(left, right, low[rows])
        fallen = falling(rows, x)
        inside = slope[rows] * x + fallen <= ceiling[rows]
        found_rows.append(rows[inside])
        found.append(x[inside])
        rows, left, right, floor = _halves(rows, left, right, floor, x, fallen)


def _split(left: Ints, right: Ints, low: Ints) -> Ints:
    """Bisect, but gallop into a long interval, since the answer is seldom far from ``low``."""
    return np.minimum((left + right) >> 1, 2 * left - low + 5)


def _halves(
    rows: Ints, left: Ints, right: Ints, floor: Floats, x: Ints, fallen: Floats
) -> tuple[Ints, Ints, Ints, Floats]:
    join = np.concatenate
    return join([rows, rows]), join([left, x]), join([x, right]), join([fallen, floor])
