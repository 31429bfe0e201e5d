"""q_opt for whole columns of items, for hosts that keep their data in arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from repairplan.models.errors import Fault, InputError, quoted, suggestion
from repairplan.models.fund.finite import FinitePipelines
from repairplan.models.fund.inputs import MAX_AWAY, MAX_STATES, METHODS
from repairplan.models.fund.loads import Loads
from repairplan.models.fund.published import PublishedPipelines
from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.schema.keys import LARGEST, MAX_COUNT, SMALLEST
from repairplan.models.schema.plans import MAX_PLANNED
from repairplan.optim.monotone import TIE, first_true, minimise

_RANGES = {
    "installed": (0, MAX_COUNT),
    "channels": (0, MAX_COUNT),
    "mtbf_hours": (SMALLEST, np.inf),
    "holding_cost_per_year": (SMALLEST, LARGEST),
}


def optimal_stock(
    *,
    installed: ArrayLike,
    mtbf_hours: ArrayLike,
    repair_hours: ArrayLike,
    channels: ArrayLike,
    holding_cost_per_year: ArrayLike,
    shortage_cost_per_year: ArrayLike,
    transport_hours: ArrayLike = 0.0,
    method: str = "finite",
) -> Ints:
    """Return the stock with the least annual cost for each of many independent items, and nothing else.

    The arguments are the columns of ``exchange_fund.items``, and broadcast against each other. Targets, a budget
    and explanations need ``optimise_fund``.

    Examples
    --------
    >>> costs = dict(holding_cost_per_year=100, shortage_cost_per_year=5000)
    >>> optimal_stock(installed=[20, 40], mtbf_hours=2000, repair_hours=60, channels=2, **costs).tolist()
    [3, 7]
    """
    if method not in METHODS:
        raise InputError([Fault(("method",), f"{quoted(method)} is not a method. {suggestion(str(method), METHODS)}")])
    shape, (*columns, holding, shortage) = _checked(
        installed=installed,
        mtbf_hours=mtbf_hours,
        repair_hours=repair_hours,
        channels=channels,
        transport_hours=transport_hours,
        holding_cost_per_year=holding_cost_per_year,
        shortage_cost_per_year=shortage_cost_per_year,
    )
    if not holding.size:
        return np.zeros(shape, dtype=np.int64)
    machines, mtbf, repair, shops, trip = columns
    loads = Loads.of(machines, mtbf, repair, shops, trip, 0.0)
    away = loads.shop + loads.road
    _refuse("mtbf_hours", (away > MAX_AWAY) | (np.cumsum(away) > MAX_STATES), "the load is past the limits. Check it.")
    search = _by_shortage_risk if method == "published" else _by_least_cost
    low = np.zeros(holding.size, dtype=np.int64)
    return search(loads, holding, shortage, low, low + MAX_PLANNED).reshape(shape)


def _by_shortage_risk(loads: Loads, holding: Floats, shortage: Floats, low: Ints, high: Ints) -> Ints:
    """The cost is convex at a constant flow, so Morozov's rule holds: the least q with P(k > q) ≤ h/d."""
    _refuse("channels", loads.overloaded, 'the shop is overloaded. Add channels, or use method="finite".')
    risk, worth = PublishedPipelines(loads).shortage_risk, holding * (1 + TIE)
    return first_true(lambda rows, q: shortage[rows] * risk(rows, q) <= worth[rows], low, high)


def _by_least_cost(loads: Loads, holding: Floats, shortage: Floats, low: Ints, high: Ints) -> Ints:
    measures = FinitePipelines(loads).measures
    return minimise(holding, lambda rows, q: shortage[rows] * measures(rows, q)[0], low, high)


def _checked(**given: ArrayLike) -> tuple[tuple[int, ...], list[Floats]]:
    try:
        arrays = np.broadcast_arrays(*(np.asarray(column, dtype=float) for column in given.values()))
    except (TypeError, ValueError) as error:
        raise InputError(f"the columns must be numbers, and of one length: {error}") from None
    for name, column in zip(given, arrays, strict=True):
        least, most = _RANGES.get(name, (0, LARGEST))
        _refuse(name, ~((least <= column) & (column <= most)), f"use a number from {least:g} to {most:g}.")
        if most == MAX_COUNT:
            _refuse(name, column != np.floor(column), "use a whole number.")
    return arrays[0].shape, [column.ravel() for column in arrays]


def _refuse(name: str, wrong: Flags, message: str) -> None:
    if wrong.any():
        raise InputError([Fault((name, int(wrong.argmax())), message)])
