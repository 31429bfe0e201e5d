"""The most readiness that any plan gives in an operation, and the replacements that would lift it to the targets."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.schema.keys import MAX_COUNT
from repairplan.models.support.network import Network, Plan
from repairplan.models.support.operation.assess import COURSE_ERROR
from repairplan.models.support.operation.build import Operation
from repairplan.models.support.operation.histories import CourseRunner, Courses
from repairplan.models.support.operation.records import Ceiling

_SURE = 3.5  # standard errors by which a simulated ceiling must miss its target
_ROUNDING = 1e-12


class Reach(NamedTuple):
    """The most readiness (D,) that was seen, and why the targets are out of reach, if they are.

    Attributes
    ----------
    is_sure
        No plan that was left untried could do better.
    """

    readiness: Floats
    ceiling: Ceiling | None = None
    is_sure: bool = False


def find_reach(operation: Operation, used: Flags, known: Courses, seed: int, runner: CourseRunner) -> Reach:
    """Try ample support with the rows of repairs that are ``used`` and, if they do not do, with all the rows.

    A machine that is down is not hit, so a leaner plan can end with more machines. The ``known`` histories of one
    count too, and Semenenko's survival caps only the days on which no simulation has clearly passed it.
    """
    network, targets = operation.network, operation.targets
    plan = ample_plan(network, used)
    ample = runner.to_precision(operation, plan, seed, COURSE_ERROR)
    if (ample.mean < targets).any() and not used.all():
        every_row = ample_plan(network, np.ones_like(used))
        other = runner.to_precision(operation, every_row, seed, COURSE_ERROR)
        if (other.mean - targets).min() > (ample.mean - targets).min():
            plan, ample = every_row, other
    survival = after_losses(operation, seed, runner)
    best, doubt = np.maximum(ample.mean, known.mean), _SURE * np.maximum(ample.error, known.error)
    sheltered = best - doubt > survival + _ROUNDING
    best = np.where(sheltered, best, np.minimum(best, survival))
    lost = (survival < targets) & ~sheltered
    missed = lost if lost.any() else best + doubt < targets
    if not missed.any():
        return Reach(best)
    day = int(np.where(missed, best - targets, np.inf).argmin())
    try:
        replacements = _replacements(operation, plan, seed, runner, ample.size)
    except TimeoutError:
        return Reach(best)
    ceiling = Ceiling(
        day=day + 1,
        target=targets[day],
        after_losses=survival[day],
        with_ample_support=best[day],
        replacements=replacements,
    )
    return Reach(best, ceiling, bool(lost.any() or not (sheltered[day] or _rows_matter(network))))


def _rows_matter(network: Network) -> bool:
    """Tell whether the choice of optional rows can move readiness when spares are ample."""
    if not network.repairs.optional.any():
        return False
    is_short = (network.fixed_stock[:, network.fleets.site] >= 0).any(axis=1)
    is_optional = np.zeros_like(is_short)
    is_optional[network.repairs.item[network.repairs.optional]] = True
    firsts = network.items.family_start[:-1]
    return bool((np.logical_or.reduceat(is_short, firsts) & np.logical_or.reduceat(is_optional, firsts)).any())


def ample_plan(network: Network, used: Flags) -> Plan:
    """Return the plan with every department allowed, and no end of spares wherever the user has not fixed them."""
    return Plan(np.where(network.fixed_stock < 0, MAX_COUNT, network.fixed_stock), network.shops.most, used)


def after_losses(operation: Operation, seed: int, runner: CourseRunner) -> Floats:
    """Return (D,): the readiness if every failure were repaired at once.

    With no replacements it is Semenenko's survival under the hits that destroy, exp(−∫ε·(1 − repairable_share) dt).
    """
    network, scenario = operation.network, operation.scenario
    fatal = scenario.loss_rate * (1 - scenario.repairable_share)
    if network.machines == 0:
        return np.ones(len(operation.targets))
    if scenario.reserve_machines.any():
        nothing = np.zeros_like(fatal)
        no_failures = scenario._replace(
            tempo=nothing, loss_rate=fatal, repairable_share=nothing, down_at_start=scenario.down_at_start[:0]
        )
        seen = runner.to_precision(replace(operation, scenario=no_failures), network.today, seed, COURSE_ERROR)
        return np.minimum(seen.mean + _SURE * seen.error, 1.0)
    hours_in_phase = np.diff(np.minimum(scenario.ends, operation.day_ends[:, None]), prepend=0.0, axis=1)
    survival: Floats = np.exp(-hours_in_phase @ fatal) @ network.fleets.machines / network.machines
    return survival


def _replacements(operation: Operation, plan: Plan, seed: int, runner: CourseRunner, histories: int) -> dict[str, int]:
    """Return the least further reserve of each make that clearly holds every target, or nothing if none does.

    The reserve is shared among the makes as the losses are. Its size is found by bisection on the same histories.

    Raises
    ------
    TimeoutError
        If the runner stops before any reserve has been tried.
    """
    network, scenario = operation.network, operation.scenario
    of_make = np.arange(len(network.names.makes))[:, None] == network.fleets.make
    fatal = scenario.loss_rate * (1 - scenario.repairable_share)
    losses = of_make @ (np.diff(scenario.ends, prepend=0.0) @ fatal * network.fleets.machines)
    if not losses.any():
        return {}

    def shared(count: int) -> Ints:
        return np.diff(np.round(count * losses.cumsum() / losses.sum()).astype(np.int64), prepend=0)

    def with_reserve(count: int) -> Courses:
        larger = scenario._replace(
            reserve_hours=np.append(np.zeros(losses.size), scenario.reserve_hours),
            reserve_machines=np.append(shared(count), scenario.reserve_machines),
            reserve_serves=np.vstack([of_make, scenario.reserve_serves]),
        )
        return runner.run(replace(operation, scenario=larger), plan, seed, range(histories))

    too_few, enough = 0, int(min(2 * losses.sum() + 10 * np.count_nonzero(losses), 100 * network.machines))
    seen = with_reserve(enough)
    if runner.should_stop(1.0):
        raise TimeoutError
    if (seen.mean < operation.targets).any():
        return {}
    most_margin = (seen.mean - operation.targets) / 2
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        seen = with_reserve(middle)
        if seen.size < histories:
            break
        if (seen.mean - np.minimum(_SURE * seen.error, most_margin) >= operation.targets).all():
            enough = middle
        else:
            too_few = middle
    return {make: count for make, count in zip(network.names.makes, shared(enough).tolist(), strict=True) if count}
