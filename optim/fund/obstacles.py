"""The facts that leave a fund without a plan. Items and makes are given by their places in the catalogue."""

from __future__ import annotations

from typing import NamedTuple

from repairplan.models.fund.loads import Loads
from repairplan.models.numerics.jit import Floats, Ints


class NoSteadyState(NamedTuple):
    """These items overload their shops at a constant flow. ``loads`` has a row for each."""

    items: Ints
    loads: Loads


class NoFiniteOptimum(NamedTuple):
    """Spares of these items are free, and each one more lowers the cost."""

    items: Ints


class Ceilings(NamedTuple):
    """The best that some items reach, at their most channels and their most stock. Each array has a row for each."""

    items: Ints
    loads: Loads
    most_stock: Ints
    best: Floats


class FillRateOutOfReach(NamedTuple):
    """These items cannot reach their fill rates."""

    ceilings: Ceilings


class AvailabilityOutOfReach(NamedTuple):
    """A make reaches only ``best``, and ``tightest`` is the item that holds it down most."""

    make: int
    best: float
    tightest: Ceilings


class CertaintyAsked(NamedTuple):
    """The availability target is 1, and this item may be short at any stock."""

    item: int


class BudgetBelowFloor(NamedTuple):
    """The fixed stocks and the fill-rate targets alone cost ``needed``."""

    needed: float


class BudgetBelowTarget(NamedTuple):
    """The availability target costs ``needed``. The budget buys the availability ``best``, over all makes."""

    needed: float
    best: float


Obstacle = (
    NoSteadyState
    | NoFiniteOptimum
    | FillRateOutOfReach
    | AvailabilityOutOfReach
    | CertaintyAsked
    | BudgetBelowFloor
    | BudgetBelowTarget
)


class InfeasibleFundError(Exception):
    """Ends a search that has proved that there is no plan."""

    def __init__(self, obstacle: Obstacle) -> None:
        super().__init__(obstacle)
        self.obstacle = obstacle
