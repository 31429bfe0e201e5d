"""Hands a Pyomo model to HiGHS.

Pyomo's own interface redirects the process's stdout and stderr while it solves, which swallows a host's output and
deadlocks threads. So the rows are read off the model here, and HiGHS runs in a thread of its own while the caller's
thread stays free for progress reports and Ctrl-C.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import highspy
import numpy as np

from repairplan.models.errors import InputError
from repairplan.models.numerics.jit import Floats
from repairplan.models.results.records import OPTIMALITY_GAP
from repairplan.optim.control import Control
from repairplan.optim.modelling import generate_standard_repn, pyo

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.5
_RESERVE_SHARE, _RESERVE_SECONDS = 0.05, 3.0  # of the time limit, kept for checking and mending the last plans
_TYPICAL_COST = 1e4  # the solver's tolerances are absolute, so the objective is scaled to about this
_LEAST_TRUSTED, _LARGEST_COST = 10.0, 1e9
_SMALLEST_REFERENCE = 1e-300  # so that the scale is finite
_LARGEST_SCALED = 1e4  # a row is not scaled up past this coefficient
_WHOLE_TOLERANCE = 1e-12  # what rounding may add to a row of whole variables, as a share of its terms
_REAL_TOLERANCE = 2e-6  # the solver's own, for each continuous variable of a row
_PASSIVE = (
    *(pyo.Var, pyo.BooleanVar, pyo.Param, pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Expression, pyo.ExternalFunction),
    *(pyo.Suffix, pyo.BuildAction, pyo.BuildCheck),
)
_READ = pyo.Block, pyo.Constraint, pyo.Objective
_REMEDIES = {
    "SOSConstraint": "State it with binary variables; for a Piecewise, pass pw_repn='DCC'",
    "LogicalConstraint": "Apply Pyomo's core.logical_to_linear transformation first",
    "Disjunct": "Apply Pyomo's gdp.bigm or gdp.hull transformation first",
    "Disjunction": "Apply Pyomo's gdp.bigm or gdp.hull transformation first",
}
_HASTY = {"mip_allow_restart": False, "mip_pscost_minreliable": 0}
_STATUS = highspy.HighsModelStatus
_INFEASIBLE = _STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible
_CUT_SHORT = _STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit


@dataclass
class SolverRun:
    """What one solve found: ever cheaper solutions, and a bound that is infinite if there can be none."""

    solutions: list[Floats] = field(default_factory=list)
    bound: float = -math.inf
    finished: bool = False


class _NamedRow(NamedTuple):
    constraint: Any
    position: int


class Programme:
    """The matrix of a linear Pyomo model, which follows the model as variables and constraints are added.

    It minimises the model's ``cost``. A component that is not linear is refused with an ``InputError``.

    Parameters
    ----------
    well_scaled
        Constraint components to pass on as they are. Every other row is scaled, since the solver's tolerances are
        absolute, and ``broken_row`` checks a solution against it.
    """

    def __init__(
        self, model: Any, control: Control, tick: Callable[[], None], seed: int, well_scaled: Collection[Any] = ()
    ) -> None:
        _refuse_unread_components(model)
        self._model, self._control, self._tick, self._seed = model, control, tick, seed % 2**31
        self._well_scaled = {id(component) for component in well_scaled}
        self._checked_rows: list[_NamedRow] = []
        self._columns: dict[int, int] = {}
        self._variables: list[tuple[float, float, bool]] = []
        self._read: set[int] = set()
        self._limits: list[tuple[float, float]] = []
        self._starts = [0]
        self._indices: list[int] = []
        self._values: list[float] = []
        columns, costs, self._fixed_cost = self._linear(model.cost.expr, model.cost)
        self._costs = dict(zip(columns, costs, strict=True))

    def column(self, variable: Any) -> int:
        """Return where a variable is in a solution."""
        if (column := self._columns.get(id(variable))) is None:
            if not (variable.is_integer() or variable.is_continuous()):
                raise InputError(f"{variable.name} has gaps in its domain. Use binary, integer or real variables.")
            if variable.fixed and variable.value is None:
                raise InputError(f"{variable.name} is fixed without a value. Give it one, or unfix it.")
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
        costs: Mapping[int, float] | None = None,
    ) -> SolverRun:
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
        start, bounds, costs
            By column: values for the solver to complete and start from, and narrower bounds and another objective
            for this solve only.
        """
        self._read_new_rows()
        costs, fixed_cost = (self._costs, self._fixed_cost) if costs is None else (costs, 0.0)
        scale = _TYPICAL_COST / max(reference or max(costs.values(), default=0.0) or 1.0, _SMALLEST_REFERENCE)
        highs = highspy.Highs()
        settings = {
            "output_flag": False,
            "threads": 1,
            "random_seed": self._seed,
            "mip_max_nodes": nodes or 0,
            "mip_rel_gap": max(gap, OPTIMALITY_GAP / 4),
            "mip_abs_gap": 0.0,
            "objective_bound": (cutoff - fixed_cost) * scale,
        }
        for name, value in (settings | (_HASTY if cutoff < math.inf else {})).items():
            _check(highs.setOptionValue(name, value), f"the option {name}")
        self._pass(highs, costs, scale, bounds or {}, integer=nodes is not None)
        if start:
            highs.setSolution(len(start), np.array(list(start), dtype=np.int32), np.array(list(start.values()), float))
        run = self._run(highs, integer=nodes is not None)
        bound = run.bound / scale + fixed_cost
        # A bound far below the reference was worked out among the solver's tolerances, and proves nothing.
        return SolverRun(run.solutions, bound if bound * scale >= _LEAST_TRUSTED else -math.inf, run.finished)

    def broken_row(self, solution: Floats) -> str | None:
        """Return the name of a scaled row that a solution breaks once its whole variables are rounded, if any."""
        for constraint, position in self._checked_rows:
            activity = tolerance = 0.0
            for entry in range(self._starts[position], self._starts[position + 1]):
                column, coefficient = self._indices[entry], self._values[entry]
                _, _, whole = self._variables[column]
                value = solution[column]
                if whole:
                    value = round(value)
                    tolerance += _WHOLE_TOLERANCE * abs(coefficient * value)
                else:
                    tolerance += _REAL_TOLERANCE * max(1.0, abs(coefficient * value))
                activity += coefficient * value
            lower, upper = self._limits[position]
            if not lower - tolerance <= activity <= upper + tolerance:
                return str(constraint.name)
        return None

    def _read_new_rows(self) -> None:
        for row in self._model.component_data_objects(pyo.Constraint, active=True):
            if id(row) not in self._read:
                self._tick()
                lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
                columns, values, constant = self._linear(body, row)
                self._read.add(id(row))
                lower, upper = _or(lower, -math.inf) - constant, _or(upper, math.inf) - constant
                if id(row.parent_component()) not in self._well_scaled:
                    scale = _row_scale(values)
                    lower, upper, values = scale * lower, scale * upper, [scale * value for value in values]
                    self._checked_rows.append(_NamedRow(row, len(self._limits)))
                self._limits.append((lower, upper))
                self._indices += columns
                self._values += values
                self._starts.append(len(self._indices))

    def _linear(self, expression: Any, owner: Any) -> tuple[list[int], list[float], float]:
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise InputError(f"{owner.name} is not linear, and HiGHS needs it to be. Rewrite or deactivate it.")
        return [self.column(variable) for variable in terms.linear_vars], list(terms.linear_coefs), terms.constant

    def _pass(
        self,
        highs: Any,
        costs: Mapping[int, float],
        scale: float,
        bounds: Mapping[int, tuple[float, float]],
        *,
        integer: bool,
    ) -> None:
        lower, upper, whole = np.array(self._variables, dtype=float).T.copy()
        narrowed, (least, most) = list(bounds), np.array(list(bounds.values()), dtype=float).reshape(-1, 2).T
        lower[narrowed], upper[narrowed] = np.maximum(lower[narrowed], least), np.minimum(upper[narrowed], most)
        scaled = np.zeros(lower.size)
        scaled[list(costs)] = np.minimum(list(costs.values()), _LARGEST_COST / scale) * scale
        sizes = lower.size, len(self._limits), len(self._indices)
        form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0
        matrix = np.array(self._starts, np.int32), np.array(self._indices, np.int32), np.array(self._values, float)
        limits = np.array(self._limits, dtype=float).T.copy()
        kinds = (whole * integer).astype(np.int32)
        _check(highs.passModel(*sizes, *form, scaled, lower, upper, *limits, *matrix, kinds), "the model's numbers")

    def _run(self, highs: Any, *, integer: bool) -> SolverRun:
        run, stop, done = SolverRun(), threading.Event(), threading.Event()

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
            return SolverRun(list(run.solutions))
        if highs.getModelStatus() == _STATUS.kTimeLimit:
            self._control.stopped = self._control.stopped or "time_limit"
        return _outcome(highs, run, integer=integer)


def solve_linear(highs: Any, seconds: float) -> bool:
    """Solve a small linear programme that is kept in HiGHS, and say whether the optimum was reached in time.

    It runs in a thread of its own, since HiGHS ties its number of workers to the first solve in each thread.
    """
    highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
    thread = threading.Thread(target=highs.run, name="repairplan-highs")
    thread.start()
    thread.join()
    return bool(highs.getModelStatus() == _STATUS.kOptimal)


def _refuse_unread_components(model: Any) -> None:
    """Raise ``InputError`` for an active component that restricts the model but is no linear constraint."""
    unread = model.collect_ctypes(active=True).difference(_PASSIVE, _READ)
    for kind in sorted(unread, key=lambda kind: kind.__name__):
        remedy = _REMEDIES.get(kind.__name__, "Rewrite it as linear constraints")
        for component in model.component_data_objects(kind, active=True):
            raise InputError(f"{component.name} is a {kind.__name__}, which HiGHS cannot take. {remedy}, or remove it.")


def _row_scale(coefficients: Sequence[float]) -> float:
    """Return the power of two that brings a row's smallest coefficient to about 1, unless its largest forbids."""
    sizes = [abs(value) for value in coefficients if 0 < abs(value) < math.inf]
    if not sizes:
        return 1.0
    scale = min(1 / max(min(sizes), _SMALLEST_REFERENCE), max(1.0, _LARGEST_SCALED / max(sizes)))
    return 2.0 ** round(math.log2(scale))


def _outcome(highs: Any, run: SolverRun, *, integer: bool) -> SolverRun:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in _INFEASIBLE:
        return SolverRun([], math.inf, finished=True)
    if info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible):
        run.solutions.append(np.array(highs.getSolution().col_value))
    finished = status == _STATUS.kOptimal
    if integer and (finished or status in _CUT_SHORT):
        return SolverRun(run.solutions, info.mip_dual_bound, finished)
    return SolverRun(run.solutions, info.objective_function_value if finished else -math.inf, finished)


def _or(value: float | None, default: float) -> float:
    return default if value is None else value


def _check(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise InputError(f"HiGHS refused {what}. Check any constraint that was added for huge or missing values.")
