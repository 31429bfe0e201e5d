"""Column generation: solves the Dantzig-Wolfe relaxation of one branch, with Wentges's smoothing of the duals."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from repairplan.models.allocation.network import RouteNetwork
from repairplan.models.numerics.jit import Floats
from repairplan.optim.allocation.columns.arrays import Branch, Duals, SiteColumns, Tariff
from repairplan.optim.allocation.columns.master import MasterProblem, MasterSolution
from repairplan.optim.allocation.columns.pricing import Pricing
from repairplan.optim.allocation.columns.shop_pricing import Effort
from repairplan.optim.allocation.tuning import TUNING
from repairplan.optim.control import Control

ZERO_WEIGHT = 1e-6
"""A column's weight below this is the solver's noise."""
_NO_GAIN = 1e-7  # a reduced cost, as a share of the cost of one fleet
_ELASTIC_TOLERANCE = 0.05
_PENALTY_GROWTH, _LARGEST_PENALTY = 8.0, 1e7


class Relaxed(NamedTuple):
    """What is known of a branch's relaxation.

    Attributes
    ----------
    estimate
        The best Lagrangian, at ``duals``. It is no proved bound, since the pricing may have missed columns.
    columns, weights
        The most promising columns, and their mix in the optimum. There are no weights if the branch was cut off, or
        no mix serves every fleet.
    """

    estimate: float
    duals: Duals
    columns: SiteColumns
    weights: Floats | None


class ColumnGeneration:
    """The relaxations of one network's branches.

    Attributes
    ----------
    unit
        About the most that one fleet can cost, which sets the scale of penalties and tolerances.
    """

    def __init__(self, network: RouteNetwork, control: Control) -> None:
        self._network, self._control = network, control
        self.root = Branch.root(network)
        self.tariff = tariff = Tariff(network)
        self._pricing = Pricing(network, tariff, self.root)
        prices = tariff.prices[:, network.trade]
        alone = np.where(self.root.allowed, tariff.fares + prices + tariff.opening[:, None], np.inf).min(axis=0)
        self.unit = float(alone.mean()) or 1.0
        hours = np.array([network.allocation.types[trade].repair_hours for trade in network.trade])
        departments = 2 * hours * network.arrivals / network.allocation.cycle_hours  # each busy for half of the cycle
        shared = np.where(self.root.allowed, tariff.fares + prices * departments, np.inf).min(axis=0)
        self.first_duals = Duals(shared, np.zeros(len(network.available)))

    def dearest_plan(self) -> float:
        """Return a cost so high that a network with no plan below it has none at all."""
        tariff, machines = self.tariff, sum(fleet.count for fleet in self._network.fleets)
        useful = np.maximum(self.root.least, np.minimum(self.root.most, machines))
        everything = tariff.opening.sum() + (tariff.prices * useful).sum() + tariff.fares.max(axis=0).sum()
        return math.inf if self._network.elastic else float(everything) + self.unit

    def relax(self, branch: Branch, start: Relaxed, cutoff: float, tolerance: float) -> Relaxed:
        """Add columns until the relaxation is known to within a relative tolerance, or to reach the cutoff.

        It starts from another relaxation's columns and duals, and confirms its estimate with ever more careful pricing.
        """
        columns = branch.restrict(start.columns)
        if not self._enter(branch, cutoff):
            return Relaxed(math.inf, start.duals, columns, None)
        penalty = 2 * max(self.unit, start.duals.fleets.max())
        self._master = MasterProblem(self.tariff, branch.in_use(), self.unit, penalty, columns)
        self._centre, solution = start.duals, None
        self._reprice(Effort.QUICK)
        for effort in (Effort.QUICK, Effort.FULL):
            confirmed = False
            while not confirmed:
                solution, converged = self._converge(cutoff, tolerance)
                believed = self._estimate
                self._reprice(effort)
                if believed >= cutoff:
                    confirmed = self._estimate >= cutoff
                else:
                    confirmed = converged and self._close_to(believed, tolerance)
        if solution is None:
            return Relaxed(self._estimate, self._centre, columns, None)
        return self._trimmed(solution)

    def bound(self, branch: Branch, duals: Duals, cutoff: float, effort: Effort = Effort.BOUND) -> float:
        """Return a proved lower bound on the cost of a branch's plans that are below the cutoff."""
        if not self._enter(branch, cutoff):
            return math.inf
        return self._pricing.solve(duals, effort).lagrangian

    def _enter(self, branch: Branch, cutoff: float) -> bool:
        """Turn the pricing to a branch, and say whether it may hold a plan."""
        extra_places = math.floor(cutoff) if self._network.elastic else 0
        return bool(branch.allowed.any(axis=0).all()) and self._pricing.enter(branch, extra_places)

    def _close_to(self, value: float, tolerance: float) -> bool:
        if self._network.elastic and tolerance > 0:  # its bound is rounded up to a whole number
            tolerance = max(tolerance, _ELASTIC_TOLERANCE)
        return value - self._estimate <= max(tolerance, _NO_GAIN) * max(value, self.unit)

    def _reprice(self, effort: Effort) -> None:
        """Look for new loads at the best duals, which can only show their Lagrangian to be lower than believed."""
        self._pending, self._estimate = self._pricing.solve(self._centre, effort)

    def _converge(self, cutoff: float, tolerance: float) -> tuple[MasterSolution | None, bool]:
        """Add columns made of known loads for a few rounds. Return the master's optimum, and whether it is final.

        There is no optimum if the cutoff is reached, or if the master cannot do without its artificial variables.
        """
        master = self._master
        master.add(self._pending)
        for _ in range(TUNING.pool_rounds):
            if self._estimate >= cutoff:
                break
            solution = master.solve(self._control.remaining)
            self._network.tick()
            if solution is None:
                return None, True
            close = solution.value < cutoff and self._close_to(solution.value, tolerance)
            if not close and (self._step(solution, TUNING.dual_step) or self._step(solution, 1.0)):
                continue
            if solution.artificial <= ZERO_WEIGHT:
                return solution, True
            if master.penalty > _LARGEST_PENALTY * self.unit:
                return None, True
            master.set_penalty(_PENALTY_GROWTH * master.penalty)
        return None, False

    def _step(self, solution: MasterSolution, share: float) -> bool:
        """Price at a point between the best duals so far and the master's, and say whether that gave new columns."""
        trial = self._centre.towards(solution.duals, share)
        columns, lagrangian = self._pricing.solve(trial, Effort.NONE)
        if lagrangian > self._estimate:
            self._estimate, self._centre = lagrangian, trial
        gaining = self._master.reduced_costs(columns, solution) < -_NO_GAIN * self.unit
        self._master.add(columns.select(gaining))
        return bool(gaining.any())

    def _trimmed(self, solution: MasterSolution) -> Relaxed:
        """Return the optimum with the columns that it uses and those that come nearest."""
        columns = self._master.columns
        rank = self._master.reduced_costs(columns, solution)
        rank[solution.weights > ZERO_WEIGHT] = -np.inf
        kept = np.argsort(rank, kind="stable")[: TUNING.columns_for_a_row * sum(self.root.allowed.shape)]
        return Relaxed(self._estimate, self._centre, columns.select(kept), solution.weights[kept])
