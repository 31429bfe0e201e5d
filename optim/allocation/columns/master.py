"""The linear programme over the columns found so far.

    minimise   Σ_c cost_c·λ_c
    Σ_{c: f ∈ F_c} λ_c ≥ 1               each fleet f is served             (dual π_f)
    Σ_{c at s} λ_c ≤ 1                   each site is run in one way; = 1 if it must be used
    Σ_c M_ch·λ_c ≤ available_h           each trade's departments           (dual −μ_h)

Artificial variables keep it feasible, at a penalty. Its columns change hundreds of times in a search, so it is kept in
HiGHS, which starts each solve from the last basis, and not in Pyomo.
"""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np

from repairplan.models.numerics.jit import Flags, Floats
from repairplan.optim.allocation.columns.arrays import Duals, SiteColumns, Tariff
from repairplan.optim.highs import solve_linear

_PRIMAL_SIMPLEX = 4


class MasterSolution(NamedTuple):
    """The optimum: its ``value``, the columns' ``weights`` λ, the artificial variables' sum, and the duals."""

    value: float
    weights: Floats
    artificial: float
    duals: Duals
    site_duals: Floats


class MasterProblem:
    """The programme of one branch. Costs are passed to HiGHS in multiples of ``unit``."""

    def __init__(self, tariff: Tariff, in_use: Flags, unit: float, penalty: float, columns: SiteColumns) -> None:
        self._tariff, self._unit = tariff, unit
        self._sites, self._fleets = tariff.fares.shape
        self._artificials = self._fleets + self._sites
        self._highs = highs = highspy.Highs()
        for name, value in {"output_flag": False, "threads": 1, "presolve": "off"}.items():
            highs.setOptionValue(name, value)
        trades = tariff.available.size
        lower = np.concatenate((np.ones(self._fleets), in_use, np.full(trades, -np.inf)))
        upper = np.concatenate((np.full(self._fleets, np.inf), np.ones(self._sites), tariff.available))
        no_entries = np.zeros(0, np.int32)
        highs.addRows(lower.size, lower, upper, 0, no_entries, no_entries, np.zeros(0))
        identity = np.eye(lower.size)
        self._append(np.zeros(self._artificials), identity[: self._artificials])
        self._slacks = self._artificials
        if tariff.overrun:
            self._append(np.full(trades, tariff.overrun), -identity[self._artificials :])
            self._slacks += trades
        self.set_penalty(penalty)
        self.columns = columns.select(np.zeros(0, np.int64))
        self.add(columns)

    def set_penalty(self, penalty: float) -> None:
        """Set the cost of leaving a fleet unserved, or a site that must be used without a column."""
        self.penalty, count = penalty, self._artificials
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), np.full(count, penalty / self._unit))

    def add(self, columns: SiteColumns) -> None:
        """Add columns."""
        at_site = columns.site[:, None] == np.arange(self._sites)
        self._append(self._tariff.costs(columns), np.hstack((columns.members, at_site, columns.staff)))
        self.columns = SiteColumns.joined([self.columns, columns])

    def solve(self, seconds: float) -> MasterSolution | None:
        """Return the optimum, or None if HiGHS did not reach it."""
        highs = self._highs
        if not solve_linear(highs, seconds):
            return None
        highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)  # new columns leave the basis feasible
        solution = highs.getSolution()
        values, duals = np.array(solution.col_value), self._unit * np.array(solution.row_dual)
        for_fleets, for_sites, for_trades = np.split(duals, [self._fleets, self._artificials])
        for_trades = np.clip(-for_trades, 0.0, self._tariff.overrun or np.inf)
        return MasterSolution(
            value=self._unit * highs.getObjectiveValue(),
            weights=values[self._slacks :],
            artificial=float(values[: self._artificials].sum()),
            duals=Duals(np.maximum(for_fleets, 0.0), for_trades),
            site_duals=for_sites,
        )

    def reduced_costs(self, columns: SiteColumns, solution: MasterSolution) -> Floats:
        """Return what one unit of each column would add to the optimum."""
        return self._tariff.net_costs(columns, solution.duals) - solution.site_duals[columns.site]

    def _append(self, costs: Floats, entries: Floats) -> None:
        """Add variables. ``entries`` has a row for each, and a column for each of the programme's rows."""
        variable, row = np.nonzero(entries)
        starts = np.searchsorted(variable, np.arange(costs.size)).astype(np.int32)
        bounds = np.zeros(costs.size), np.full(costs.size, np.inf)
        matrix = row.size, starts, row.astype(np.int32), entries[variable, row].astype(float)
        self._highs.addCols(costs.size, costs / self._unit, *bounds, *matrix)
