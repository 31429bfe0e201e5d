"""Hands a Pyomo model to HiGHS.

Pyomo's own interface redirects the process's stdout and stderr while it solves, which swallows a host's output and
deadlocks threads. So the rows are read off the model here, and HiGHS runs in a thread of its own while the caller's
thread stays free for progress reports and Ctrl-C.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import highspy
import numpy as np
import pyomo.core as pyo
from pyomo.repn.standard_repn import generate_standard_repn

from repairplan.models.errors import InputError
from repairplan.models.numerics.jit import Floats
from repairplan.models.results.records import OPTIMALITY_GAP
from repairplan.optim.control import Control

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.5
_RESERVE_SHARE, _RESERVE_SECONDS = 0.05, 3.0  # of the time limit, kept for checking and mending the last plans
_TYPICAL_COST = 1e4  # the solver's tolerances are absolute, so the objective is scaled to about this
_LEAST_TRUSTED, _LARGEST_COST = 10.0, 1e9
_SMALLEST_REFERENCE = 1e-300  # so that the scale is finite
_HASTY = {"mip_allow_restart": False, "mip_pscost_minreliable": 0}
_STATUS = highspy.HighsModelStatus
_INFEASIBLE = _STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible
_CUT_SHORT = _STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit


@dataclass
class Run:
    """What one solve found: ever cheaper solutions, and a bound that is infinite if there can be none."""

    solutions: list[Floats] = field(default_factory=list)
    bound: float = -math.inf
    finished: bool = False


class Programme:
    """The matrix of a linear Pyomo model, which follows the model as variables and constraints are added."""

    def __init__(self, model: Any, control: Control, tick: Callable[[], None], seed: int) -> None:
        self._model, self._control, self._tick, self._seed = model, control, tick, seed % 2**31
        self._columns: dict[int, int] = {}
        self._variables: list[tuple[float, float, bool]] = []
        self._read: set[int] = set()
        self._limits: list[tuple[float, float]] = []
        self._starts = [0]
        self._indices: list[int] = []
        self._values: list[float] = []
        self._cost_columns, self._costs, self._fixed_cost = self._linear(model.cost.expr, model.cost)

    def column(self, variable: Any) -> int:
        """Return where a variable is in a solution."""
        if (column := self._columns.get(id(variable))) is None:
            column = self._columns[id(variable)] = len(self._variables)
            lower, upper = _or(variable.lb, -math.inf), _or(variable.ub, math.inf)
            if variable.fixed:
                lower, upper = max(lower, variable.value), min(upper, variable.value)
            self._variables.append((lower, upper, variable.is_integer()))
        return column

    def solve(
        self,
        *,
        reference: float | None,
        nodes: int | None,
        gap: float = 0.0,
        cutoff: float = math.inf,
        start: Mapping[int, float] | None = None,
        bounds: Mapping[int, tuple[float, float]] | None = None,
    ) -> Run:
        """Solve until done, out of nodes or told to stop.

        Parameters
        ----------
        reference
            The cost of some good solution, if one is known.
        nodes
            The most nodes to search; None drops integrality.
        gap
            The relative gap that is good enough; 0 asks for a proof.
        cutoff
            Solutions that cost this much or more are of no interest, and speed matters more than a proof.
        start, bounds
            By column: values for the solver to complete and start from, and narrower bounds for this solve only.
        """
        self._read_new_rows()
        scale = _TYPICAL_COST / max(reference or max(self._costs, default=0.0) or 1.0, _SMALLEST_REFERENCE)
        highs = highspy.Highs()
        settings = {
            "output_flag": False,
            "threads": 1,
            "random_seed": self._seed,
            "mip_max_nodes": nodes or 0,
            "mip_rel_gap": max(gap, OPTIMALITY_GAP / 4),
            "mip_abs_gap": 0.0,
            "objective_bound": (cutoff - self._fixed_cost) * scale,
        }
        for name, value in (settings | (_HASTY if cutoff < math.inf else {})).items():
            _check(highs.setOptionValue(name, value), f"the option {name}")
        self._pass(highs, scale, bounds or {}, integer=nodes is not None)
        if start:
            highs.setSolution(len(start), np.array(list(start), dtype=np.int32), np.array(list(start.values()), float))
        run = self._run(highs, integer=nodes is not None)
        bound = run.bound / scale + self._fixed_cost
        # A bound far below the reference was worked out among the solver's tolerances, and proves nothing.
        return Run(run.solutions, bound if bound * scale >= _LEAST_TRUSTED else -math.inf, run.finished)

    def _read_new_rows(self) -> None:
        for row in self._model.component_data_objects(pyo.Constraint, active=True):
            if id(row) not in self._read:
                self._tick()
                lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
                columns, values, constant = self._linear(body, row)
                self._read.add(id(row))
                self._limits.append((_or(lower, -math.inf) - constant, _or(upper, math.inf) - constant))
                self._indices += columns
                self._values += values
                self._starts.append(len(self._indices))

    def _linear(self, expression: Any, owner: Any) -> tuple[list[int], list[float], float]:
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise InputError(f"{owner.name} is not linear, and HiGHS needs it to be. Rewrite or deactivate it.")
        return [self.column(variable) for variable in terms.linear_vars], list(terms.linear_coefs), terms.constant

    def _pass(self, highs: Any, scale: float, bounds: Mapping[int, tuple[float, float]], *, integer: bool) -> None:
        lower, upper, whole = np.array(self._variables, dtype=float).T.copy()
        narrowed, (least, most) = list(bounds), np.array(list(bounds.values()), dtype=float).reshape(-1, 2).T
        lower[narrowed], upper[narrowed] = np.maximum(lower[narrowed], least), np.minimum(upper[narrowed], most)
        costs = np.zeros(lower.size)
        costs[self._cost_columns] = np.minimum(self._costs, _LARGEST_COST / scale) * scale
        sizes = lower.size, len(self._limits), len(self._indices)
        form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0
        matrix = np.array(self._starts, np.int32), np.array(self._indices, np.int32), np.array(self._values, float)
        limits = np.array(self._limits, dtype=float).T.copy()
        kinds = (whole * integer).astype(np.int32)
        _check(highs.passModel(*sizes, *form, costs, lower, upper, *limits, *matrix, kinds), "the model's numbers")

    def _run(self, highs: Any, *, integer: bool) -> Run:
        run, stop, done = Run(), threading.Event(), threading.Event()

        def poll(event: Any) -> None:
            if integer:
                run.bound = max(run.bound, event.data_out.mip_dual_bound)
            if stop.is_set():
                event.interrupt()

        def work() -> None:
            try:
                highs.run()
            finally:
                done.set()

        (highs.cbMipInterrupt if integer else highs.cbSimplexInterrupt).subscribe(poll)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: run.solutions.append(np.array(event.data_out.mip_solution))
        )
        reserve = min(_RESERVE_SECONDS, _RESERVE_SHARE * self._control.time_limit)
        highs.setOptionValue("time_limit", max(self._control.remaining - reserve, self._control.remaining / 2))
        try:
            threading.Thread(target=work, name="repairplan-highs").start()
            while not done.wait(_POLL_SECONDS) and not self._control.should_stop():
                pass
        except KeyboardInterrupt:
            self._control.cancel()
        finally:
            stop.set()
        # Some of the solver's phases do not poll. It then ends by itself, and what it has reported is kept.
        if not done.wait(_GRACE_SECONDS):
            return Run(list(run.solutions))
        if highs.getModelStatus() == _STATUS.kTimeLimit:
            self._control.stopped = self._control.stopped or "time_limit"
        return _outcome(highs, run, integer=integer)


def _outcome(highs: Any, run: Run, *, integer: bool) -> Run:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in _INFEASIBLE:
        return Run([], math.inf, finished=True)
    if info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible):
        run.solutions.append(np.array(highs.getSolution().col_value))
    finished = status == _STATUS.kOptimal
    if integer and (finished or status in _CUT_SHORT):
        return Run(run.solutions, info.mip_dual_bound, finished)
    return Run(run.solutions, info.objective_function_value if finished else -math.inf, finished)


def _or(value: float | None, default: float) -> float:
    return default if value is None else value


def _check(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise InputError(f"HiGHS refused {what}. Check any constraint that was added for huge or missing values.")
