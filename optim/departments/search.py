"""The number of repair departments, M_h*, after Kaptyukh and Mishakov."""

from __future__ import annotations

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from repairplan.models.departments.evaluate import WorkshopScore, score_workshop
from repairplan.models.departments.inputs import Departments
from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.results.records import Status, status_of
from repairplan.optim.control import DEFAULT_TIME_LIMIT, Control, NoPlanError, ProgressCallback
from repairplan.optim.departments import ceiling
from repairplan.optim.departments.menu import Risks, StaffMenu
from repairplan.optim.departments.result import DepartmentsResult, MethodStaffing, StaffingCurve, TypePlan
from repairplan.optim.departments.settings import SETTINGS
from repairplan.optim.knapsack import solve_knapsack


class _StaffPlan(NamedTuple):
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
    method = departments.method
    known: dict[str, Any] = {
        "method": method,
        "cycle_hours": departments.cycle_hours,
        "target_probability": departments.target_probability,
    }
    try:
        risks = Risks(departments, control)
        known["ceiling"] = math.exp(-risks.floor.sum())
        plans = _plans(departments, risks, control)
    except NoPlanError as error:
        return DepartmentsResult(**known, **control.without_plan(error))

    by_method = {}
    for name, plan in plans.items():
        if plan is None:
            cycle = ceiling.sufficient_cycle(departments, name)
            reason = ceiling.out_of_reach(departments, risks.loads, name, cycle)
            by_method[name] = MethodStaffing(status=Status.INFEASIBLE, reason=reason)
            if name == method:
                known["sufficient_cycle_hours"] = cycle
        else:
            scored = _recheck(departments, risks, plan.staff)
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
        curves=_curves(departments, risks, by_method[method], control),
        warnings=(*ceiling.late_arrivals(departments), *control.notices()),
        stopped=control.stopped,
        seconds=control.seconds,
    )


def _plans(departments: Departments, risks: Risks, control: Control) -> dict[str, _StaffPlan | None]:
    """Return each method's plan, or None where it cannot meet the target."""
    limit = _allowed_risk(departments, risks)
    costs = np.array([kind.cost for kind in departments.types])
    published = _published(risks, limit)
    try:
        joint = _joint(costs, risks, limit, control)
    except NoPlanError:
        if published is None:
            raise
        joint = _StaffPlan(published.staff, float(costs @ published.staff))  # it meets the joint target too
    return {"joint": joint, "published": published}


def _allowed_risk(departments: Departments, risks: Risks) -> float:
    """Return −ln P. Rounding must not hide that certainty is out of reach while any repair takes time."""
    target, pairs = departments.target_probability, zip(departments.types, risks.loads, strict=True)
    if target == 1 and any(kind.repair_hours > 0 and load.mean_arrivals > 0 for kind, load in pairs):
        return -1.0
    if target == 0:
        return 1.25 * SETTINGS.most_risk * len(risks.loads)  # more than any plan has
    return SETTINGS.rounding - math.log(target)


def _published(risks: Risks, limit: float) -> _StaffPlan | None:
    allowed = np.full(risks.floor.size, limit / risks.floor.size)
    if (risks.floor > allowed).any():
        return None
    return _StaffPlan(risks.least_staff(allowed))


def _joint(costs: Floats, risks: Risks, limit: float, control: Control) -> _StaffPlan | None:
    slack = (limit - risks.floor.sum()) / costs.size  # each type's equal share of the risk that may be added
    if slack < 0:
        return None
    paid = costs > 0
    saturated = risks.floor + min(SETTINGS.saturation, slack)
    low = risks.least_staff(np.where(paid, risks.floor + slack * costs.size, saturated))
    start = risks.least_staff(np.where(paid, risks.floor + slack, saturated))
    per_risk = SETTINGS.tie_break * min(costs[paid], default=0.0) / limit
    menu = StaffMenu(risks, costs, per_risk, low, np.where(paid, risks.enough, low))
    try:
        best, bound = solve_knapsack(menu, np.array([limit]), menu.options(np.arange(costs.size), start), control)
    except NoPlanError:
        return _StaffPlan(start, float(costs @ (start - low)))
    return _StaffPlan(best.label, float(best.cost.sum()) - bound)


def _recheck(departments: Departments, risks: Risks, staff: Ints) -> WorkshopScore:
    """Multiply the evaluator's own probabilities, where the search has added up their clipped logarithms."""
    probabilities = risks.probabilities(np.arange(staff.size), staff)
    scored = score_workshop(departments, risks.loads, staff.tolist(), probabilities)
    if scored.probability < departments.target_probability * (1 - SETTINGS.recheck_tolerance):
        raise AssertionError("the evaluator does not confirm the plan that the search found")
    return scored


def _staffing(scored: WorkshopScore, gap: float) -> MethodStaffing:
    return MethodStaffing(
        status=status_of(scored.cost, max(scored.cost - gap, 0.0)),
        cost=scored.cost,
        probability=scored.probability,
        departments={name: score.departments for name, score in scored.types.items()},
    )


def _achieved(scored: WorkshopScore, plan: _StaffPlan, risks: Risks) -> dict[str, Any]:
    """Return the result's keys that describe the plan, with what one department more or fewer would give."""
    fewer, more = _margins(risks, plan.staff, -1), _margins(risks, plan.staff, +1)
    types = {
        name: TypePlan(**vars(score), one_more=more[h], one_fewer=fewer[h] if score.departments else None)
        for h, (name, score) in enumerate(scored.types.items())
    }
    bound = max(scored.cost - plan.gap, 0.0)
    return {"cost": scored.cost, "probability": scored.probability, "bound": bound, "types": types}


def _margins(risks: Risks, staff: Ints, step: int) -> list[float] | list[None]:
    """Return the whole workshop's probability when each type in turn changes by ``step``, if there is time."""
    kinds = np.arange(staff.size)
    same = risks(kinds, staff)
    try:
        changed = risks(kinds, np.maximum(staff + step, 0))
    except NoPlanError:
        return [None] * staff.size
    return [math.exp(-risk) for risk in same.sum() - same + changed]


def _curves(departments: Departments, risks: Risks, plan: MethodStaffing, control: Control) -> dict[str, StaffingCurve]:
    """Return each type's curve, drawn to two departments past the plan, for as many types as there is time for."""
    curves = {}
    with contextlib.suppress(NoPlanError):
        first, last = (risks.least_staff(risks.floor - math.log(part)) for part in SETTINGS.curve_ends)
        for h, (kind, load) in enumerate(zip(departments.types, risks.loads, strict=True)):
            if control.should_stop(message="drawing the curves"):
                break
            chosen = plan.departments.get(kind.name, last[h])
            spread = np.linspace(max(0, first[h] - 1), max(last[h] + 1, chosen + 2), SETTINGS.curve_points)
            staff = np.union1d(spread.round().astype(np.int64), [chosen])
            probability = np.exp(-risks(np.full(staff.size, h), staff))
            curves[kind.name] = StaffingCurve(
                departments=staff.tolist(),
                probability=probability.tolist(),
                ceiling=load.ceiling,
                arrivals=load.mean_arrivals,
            )
    return curves
