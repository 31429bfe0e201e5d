"""The number of repair departments, M_h*, after Kaptyukh and Mishakov."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from repairplan.models.departments.clearance import Workload
from repairplan.models.departments.evaluate import WorkshopScore, evaluate_departments
from repairplan.models.departments.inputs import Departments
from repairplan.models.numerics.jit import Ints
from repairplan.models.results.records import Status, status_of
from repairplan.optim.control import DEFAULT_TIME_LIMIT, Control, NoPlanError, ProgressCallback
from repairplan.optim.departments import ceiling
from repairplan.optim.departments.menu import Risks, StaffMenu
from repairplan.optim.departments.result import Curve, DepartmentsResult, Staffing, TypePlan
from repairplan.optim.knapsack import solve_knapsack

_ROUNDING = 1e-12  # by which a probability may fall short of its target
_TIE_BREAK = 1e-9  # the share of the cost that is charged for risk, so that the higher probability wins a tie
_SATURATED = 1e-9  # a free type is staffed until it is this close to its ceiling
_CURVE_POINTS = 40


class _Plan(NamedTuple):
    """Each type's departments, and the most by which another plan could be cheaper."""

    staff: Ints
    gap: float = 0.0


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
    risks = Risks(loads)
    known: dict[str, Any] = {
        "method": method,
        "cycle_hours": departments.cycle_hours,
        "target_probability": departments.target_probability,
        "ceiling": math.exp(-risks.floor.sum()),
    }
    try:
        limit = _allowed_risk(departments, loads)
        plans = {"published": _published(risks, limit, control), "joint": _joint(departments, risks, limit, control)}
    except NoPlanError as error:
        return DepartmentsResult(**known, **control.without_plan(error))

    by_method = {}
    for name, plan in reversed(plans.items()):
        if plan is None:
            cycle = ceiling.sufficient_cycle(departments, name)
            reason = ceiling.out_of_reach(departments, loads, name, cycle)
            by_method[name] = Staffing(status=Status.INFEASIBLE, reason=reason)
            if name == method:
                known["sufficient_cycle_hours"] = cycle
        else:
            scored = _recheck(departments, plan.staff)
            by_method[name] = _staffing(scored, plan.gap)
            if name == method:
                known |= _achieved(scored, plan, risks)
    joint, published = by_method["joint"].cost, by_method["published"].cost
    return DepartmentsResult(
        **known,
        status=by_method[method].status,
        reason=by_method[method].reason,
        saving=None if joint is None or published is None else max(published - joint, 0.0),
        by_method=by_method,
        curves=dict(_curves(departments, loads, risks, by_method[method], control)),
        warnings=(*ceiling.late_arrivals(departments), *control.notices()),
        stopped=control.stopped,
        seconds=control.seconds,
    )


def _allowed_risk(departments: Departments, loads: list[Workload]) -> float:
    """Return −ln P. Rounding must not hide that certainty is out of reach while any repair takes time."""
    target, pairs = departments.target_probability, zip(departments.types, loads, strict=True)
    if target == 1 and any(kind.repair_hours > 0 and load.mean_arrivals > 0 for kind, load in pairs):
        return -1.0
    return _ROUNDING - math.log(target) if target > 0 else 1000.0 * len(loads)


def _published(risks: Risks, limit: float, control: Control) -> _Plan | None:
    allowed = np.full(risks.floor.size, limit / risks.floor.size)
    return _Plan(risks.least_staff(allowed, control)) if (risks.floor <= allowed).all() else None


def _joint(departments: Departments, risks: Risks, limit: float, control: Control) -> _Plan | None:
    if (slack := (limit - risks.floor.sum()) / risks.floor.size) < 0:
        return None
    costs = np.array([kind.cost for kind in departments.types])
    saturated = risks.floor + min(_SATURATED, slack)
    low = risks.least_staff(np.where(costs > 0, risks.floor + slack * costs.size, saturated), control)
    start = risks.least_staff(np.where(costs > 0, risks.floor + slack, saturated), control)
    per_risk = _TIE_BREAK * min(costs[costs > 0], default=0.0) / limit
    menu = StaffMenu(risks, costs, per_risk, low, np.where(costs > 0, risks.enough, low))
    best, bound = solve_knapsack(menu, np.array([limit]), menu.options(np.arange(costs.size), start), control)
    return _Plan(best.label, float(best.cost.sum()) - bound)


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


def _achieved(scored: WorkshopScore, plan: _Plan, risks: Risks) -> dict[str, Any]:
    """Return the result's keys that describe the plan, with what one department more or fewer would give."""
    kinds = np.arange(plan.staff.size)
    fewer, same, more = (risks(kinds, np.maximum(plan.staff + step, 0)) for step in (-1, 0, 1))
    others = same.sum() - same
    types = {
        name: TypePlan(
            **vars(score),
            one_more=math.exp(-others[h] - more[h]),
            one_fewer=math.exp(-others[h] - fewer[h]) if score.departments else None,
        )
        for h, (name, score) in enumerate(scored.types.items())
    }
    bound = max(scored.cost - plan.gap, 0.0)
    return {"cost": scored.cost, "probability": scored.probability, "bound": bound, "types": types}


def _curves(
    departments: Departments, loads: list[Workload], risks: Risks, plan: Staffing, control: Control
) -> Iterator[tuple[str, Curve]]:
    """Yield each type's curve from 0.1% to 99.9% of its ceiling, and to two departments past the plan."""
    if control.stopped:
        return
    first, last = (risks.least_staff(risks.floor - math.log(part)) for part in (0.001, 0.999))
    for h, (kind, load) in enumerate(zip(departments.types, loads, strict=True)):
        if control.should_stop(message="drawing the curves"):
            return
        chosen = plan.departments.get(kind.name, last[h])
        spread = np.linspace(max(0, first[h] - 1), max(last[h] + 1, chosen + 2), _CURVE_POINTS)
        staff = np.union1d(spread.round().astype(np.int64), [chosen])
        points = {"departments": staff.tolist(), "probability": np.exp(-risks(np.full(staff.size, h), staff)).tolist()}
        yield kind.name, Curve(**points, ceiling=load.ceiling, arrivals=load.mean_arrivals)
