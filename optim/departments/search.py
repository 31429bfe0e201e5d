"""The number of repair departments, M_h*, after Kaptyukh and Mishakov."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from repairplan.models.clearance import Workload
from repairplan.models.departments.evaluate import WorkshopScore, evaluate_departments
from repairplan.models.departments.inputs import Departments
from repairplan.models.jit import Floats, Ints
from repairplan.models.results import Status, status_of
from repairplan.optim.control import DEFAULT_TIME_LIMIT, Control, NoPlanError, ProgressCallback
from repairplan.optim.departments import ceiling
from repairplan.optim.departments.result import Curve, DepartmentsResult, Staffing, TypePlan
from repairplan.optim.knapsack import ListedMenu, Options, solve_knapsack

_ROUNDING = 1e-12  # by which a probability may fall short of its target
_TIE_BREAK = 1e-9  # the share of the cost that is charged for risk, so that the higher probability wins a tie
_SATURATED = 1e-9  # a free type is staffed until it is this close to its ceiling
_CURVE_POINTS = 40


def optimise_departments(
    departments: Departments, *, time_limit: float | None = DEFAULT_TIME_LIMIT, progress: ProgressCallback | None = None
) -> DepartmentsResult:
    """Find the departments of each type that clear a cycle's repairs with the target probability P.

    ``joint`` minimises Σ cost_h·M_h subject to Π P_h(M_h) ≥ P, exactly; of plans that cost the same, the one with the
    higher probability wins. ``published`` gives each of the H types the least M with P_h(M) ≥ P^(1/H).

    Examples
    --------
    >>> types, fleets = [dict(name="radio", repair_hours=2.5)], [dict(type="radio", count=86, mtbf_hours=240)]
    >>> workshop = Departments(cycle_hours=24, target_probability=0.9, types=types, fleets=fleets)
    >>> optimise_departments(workshop).types["radio"].departments
    2
    """
    control = Control("departments", time_limit, progress)
    method, loads = departments.method, departments.workloads()
    known: dict[str, Any] = {
        "method": method,
        "cycle_hours": departments.cycle_hours,
        "target_probability": departments.target_probability,
        "ceiling": math.exp(ceiling.log_ceiling(loads, "joint")),
    }
    curves: list[Floats] = []
    for load in loads:
        if control.should_stop(len(curves) / len(loads), "computing probabilities"):
            return DepartmentsResult(
                **known, **control.without_plan(NoPlanError(control.no_plan_reason(), proved=False))
            )
        curves.append(load.curve())

    plans = {"joint": _joint(departments, loads, curves, control), "published": _published(departments, loads, curves)}
    scores = {name: _recheck(departments, plan[0]) for name, plan in plans.items() if plan is not None}
    cycles = {name: ceiling.sufficient_cycle(departments, name) for name in plans if name not in scores}
    by_method = {
        name: Staffing(status=Status.INFEASIBLE, reason=ceiling.out_of_reach(departments, loads, name, cycles[name]))
        if plan is None
        else _staffing(scores[name], plan[1])
        for name, plan in plans.items()
    }
    if (plan := plans[method]) is not None:
        scored = scores[method]
        known |= {"cost": scored.cost, "probability": scored.probability, "bound": max(scored.cost - plan[1], 0.0)}
        known["types"] = dict(_types(scored, curves))
    if len(scores) == len(plans):
        known["saving"] = max(scores["published"].cost - scores["joint"].cost, 0.0)
    staff = by_method[method].departments
    return DepartmentsResult(
        **known,
        status=by_method[method].status,
        reason=by_method[method].reason,
        sufficient_cycle_hours=cycles.get(method),
        by_method=by_method,
        curves={
            kind.name: _shown(load, curve, staff.get(kind.name, 0))
            for kind, load, curve in zip(departments.types, loads, curves, strict=True)
        },
        warnings=(*ceiling.late_arrivals(departments), *control.notices()),
        stopped=control.stopped,
        seconds=control.seconds,
    )


def _is_certainty_asked(departments: Departments, loads: list[Workload]) -> bool:
    """Tell whether the target is 1 although some repair takes time. Rounding could hide that this is out of reach."""
    pairs = zip(departments.types, loads, strict=True)
    return departments.target_probability == 1 and any(k.repair_hours > 0 and w.mean_arrivals > 0 for k, w in pairs)


def _published(departments: Departments, loads: list[Workload], curves: list[Floats]) -> tuple[Ints, float] | None:
    wanted = departments.target_probability ** (1 / len(curves)) * (1 - _ROUNDING / len(curves))
    if _is_certainty_asked(departments, loads) or any(curve.max() < wanted for curve in curves):
        return None
    return np.array([np.argmax(curve >= wanted) for curve in curves]), 0.0


def _joint(
    departments: Departments, loads: list[Workload], curves: list[Floats], control: Control
) -> tuple[Ints, float] | None:
    """Return the cheapest staffing, and the most by which another could be cheaper. Risk, −ln P, is the resource."""
    costs = np.array([kind.cost for kind in departments.types])
    group = np.repeat(np.arange(len(curves)), [curve.size for curve in curves])
    staff = np.concatenate([np.arange(curve.size) for curve in curves])
    risk = -np.log(np.maximum(np.concatenate(curves), 5e-324))
    target = departments.target_probability
    limit = _ROUNDING - math.log(target) if target > 0 else float(risk.sum()) + 1
    safest = ListedMenu(Options(group, staff, risk, np.zeros((risk.size, 1)))).cheapest(np.zeros(1))
    if _is_certainty_asked(departments, loads) or safest.cost.sum() > limit:
        return None
    per_risk = _TIE_BREAK * float(costs[costs > 0].min(initial=1.0)) / limit
    charged = np.maximum(risk - safest.cost[group], _SATURATED)
    options = Options(group, staff, costs[group] * staff + per_risk * charged, risk[:, None])
    start = options[staff == safest.label[group]]
    best, bound = solve_knapsack(ListedMenu(options[risk <= limit]), np.array([limit]), start, control)
    return best.label, float(best.cost.sum()) - bound


def _recheck(departments: Departments, staff: Ints) -> WorkshopScore:
    staffing = {kind.name: int(count) for kind, count in zip(departments.types, staff, strict=True)}
    scored = evaluate_departments(departments, staffing)
    if scored.probability < departments.target_probability * (1 - 1e-9):
        raise AssertionError("the evaluator does not confirm the plan that the search found")
    return scored


def _staffing(scored: WorkshopScore, gap: float) -> Staffing:
    return Staffing(
        status=status_of(scored.cost, max(scored.cost - gap, 0.0)),
        cost=scored.cost,
        probability=scored.probability,
        departments={name: score.departments for name, score in scored.types.items()},
    )


def _types(scored: WorkshopScore, curves: list[Floats]) -> Iterator[tuple[str, TypePlan]]:
    each = np.array([score.probability for score in scored.types.values()])
    others = np.cumprod([1.0, *each[:-1]]) * np.cumprod([1.0, *each[:0:-1]])[::-1]
    for (name, score), curve, rest in zip(scored.types.items(), curves, others, strict=True):
        fewer, more = rest * curve.take([score.departments - 1, score.departments + 1], mode="clip")
        yield name, TypePlan(**vars(score), one_more=more, one_fewer=fewer if score.departments else None)


def _shown(load: Workload, curve: Floats, chosen: int) -> Curve:
    """Thin a curve to the part where it rises, and two departments past the plan."""
    rising = np.searchsorted(np.maximum.accumulate(curve), [1e-3 * curve.max(), 0.999 * curve.max()])
    first, last = max(0, int(rising[0]) - 1), max(int(rising[1]) + 1, chosen + 2)
    staff = np.union1d(
        np.linspace(first, last, _CURVE_POINTS).round().astype(np.int64), [chosen] if chosen else [first]
    )
    probability = tuple(curve.take(staff, mode="clip").tolist())
    return Curve(
        departments=tuple(staff.tolist()), probability=probability, ceiling=load.ceiling, arrivals=load.mean_arrivals
    )
