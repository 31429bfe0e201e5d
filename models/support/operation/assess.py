"""Follows one plan through an operation: its course, what runs short, and what each policy would add."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from repairplan.models.numerics.jit import Floats
from repairplan.models.numerics.simulation import Estimate
from repairplan.models.results.records import Notice
from repairplan.models.results.tables import counted, share
from repairplan.models.support.network import Network, Plan
from repairplan.models.support.operation.build import Operation
from repairplan.models.support.operation.histories import Z_95, CourseRunner, Courses, histories_for
from repairplan.models.support.operation.records import STATES, CourseDay, FleetCourse, PolicyGain, Shortage
from repairplan.models.support.operation.result import WHOSE, Assessment, Subject
from repairplan.models.support.simulation import Orders, world

ACCURACY = 0.005
"""How near to its expectation each day's readiness is meant to be."""
COURSE_ERROR = ACCURACY / 4.5
"""The standard error at which no day of a long course misses that."""
FEWEST_TO_CONFIRM = 30
"""Fewer histories than this may all be lucky, and so show no spread."""

_MOST_SHORTAGES = 15
_LEAST_SHORTAGE = 0.01  # machines or jobs
_POLICY_HISTORIES = 0.4  # of the course's: a difference on the same luck needs fewer
_ROUNDING = 1e-12


def assess(
    operation: Operation,
    plan: Plan,
    seed: int,
    runner: CourseRunner,
    seen: Courses | None = None,
    subject: Subject = "plan",
) -> Assessment:
    """Return a plan's course with the gains of the policies. ``seen`` may hold histories that were run already."""
    if seen is None:
        seen = runner.to_precision(operation, plan, seed, COURSE_ERROR)
    for_a_course = min(seen.size, histories_for(operation, seen, COURSE_ERROR))
    gains = policy_gains(operation, plan, seed, runner, max(int(_POLICY_HISTORIES * for_a_course), 2))
    assessment = describe(operation, seen, subject)
    if gains:
        return assessment.model_copy(update={"policy_gains": gains})
    stopped = Notice(kind="stopped_early", message="The run ended before the three policies had been compared.")
    return assessment.model_copy(update={"warnings": (*assessment.warnings, stopped)})


def describe(operation: Operation, seen: Courses, subject: Subject = "plan") -> Assessment:
    """Return what some histories show."""
    network = operation.network
    counts = _counts(seen)
    fleets = tuple(
        FleetCourse(
            unit=network.names.units[fleet],
            equipment=network.names.makes[network.fleets.make[fleet]],
            machines=network.fleets.machines[fleet],
            counts={key: tuple(values[:, fleet].tolist()) for key, values in counts.items()},
        )
        for fleet in np.flatnonzero(network.fleets.machines)
    )
    under = np.flatnonzero(seen.mean < operation.targets - _ROUNDING)
    half_width = float(Z_95 * seen.error.max())
    warnings = []
    if half_width > ACCURACY:
        message = f"After {seen.size:,} histories, a day's readiness is known only to within {share(half_width)}."
        warnings.append(Notice(kind="accuracy", message=message))
    if under.size:
        days = counted(under.size, "day")
        message = f"In the operation {WHOSE[subject]}readiness is under its phase's target on {days}."
        warnings.append(Notice(kind="target_missed", message=message))
    return Assessment(
        subject=subject,
        course=tuple(_course(operation, seen, counts)),
        machines=network.machines,
        histories=seen.size,
        half_width=half_width,
        first_day_under_target=int(under[0]) + 1 if under.size else None,
        confirmed=is_confirmed(operation, seen) if operation.targets.any() else None,
        fleets=fleets,
        shortages=_shortages(operation, seen),
        policies=_names(operation.policies),
        warnings=tuple(warnings),
    )


def is_confirmed(operation: Operation, seen: Courses) -> bool:
    """Tell whether each day's 95% interval lies at or above its target, on histories enough to trust it."""
    lows = [max(Estimate.of(day).low, 0.0) for day in seen.readiness.T]
    return seen.size >= FEWEST_TO_CONFIRM and bool((lows >= operation.targets - _ROUNDING).all())


def policy_gains(
    operation: Operation, plan: Plan, seed: int, runner: CourseRunner, count: int
) -> tuple[PolicyGain, ...]:
    """Compare no policy, each alone and all together, on the same histories. Return nothing if cut short."""
    choices = [Orders(), *(Orders(**{name: True}) for name in Orders._fields), Orders(True, True, True)]
    runs = []
    for policies in choices:
        runs.append(runner.run(replace(operation, policies=policies), plan, seed, range(count)).readiness)
        if len(runs[-1]) < count or runner.should_stop(1.0):
            return ()
    lowest = runs[0].mean(axis=0).argmin()
    return tuple(
        PolicyGain(
            policies=_names(policies),
            lowest_readiness=run.mean(axis=0).min(),
            mean_gain=Estimate.of((run - runs[0]).mean(axis=1)),
            lowest_day_gain=Estimate.of((run - runs[0])[:, lowest]),
        )
        for policies, run in zip(choices, runs, strict=True)
    )


def _names(policies: Orders) -> tuple[str, ...]:
    return tuple(name for name, ordered in policies._asdict().items() if ordered)


def _counts(seen: Courses) -> dict[str, Floats]:
    """Return (D, F) expected machines under each key of ``STATES``."""
    mean = np.moveaxis(seen.machines, 2, 0) / seen.size
    counts = (
        mean[world.WORKING],
        mean[world.AWAITING_SPARE],
        mean[world.AWAITING_DEPARTMENT],
        mean[world.IN_REPAIR] + mean[world.FITTING],
        mean[world.ON_ROAD],
        mean[world.DESTROYED] + mean[world.REPLACED],
        mean[world.REPLACED],
    )
    return dict(zip(STATES, counts, strict=True))


def _course(operation: Operation, seen: Courses, counts: dict[str, Floats]) -> Iterator[CourseDay]:
    low = np.quantile(seen.readiness, 0.05, axis=0, method="lower")
    high = np.quantile(seen.readiness, 0.95, axis=0, method="higher")
    for day, readiness in enumerate(seen.mean):
        yield CourseDay(
            day=day + 1,
            readiness=readiness,
            phase=operation.phase_names[operation.phase_of_day[day]],
            target=operation.targets[day] or None,
            low=low[day],
            high=high[day],
            **{key: values[day].sum() for key, values in counts.items()},
        )


def _shortages(operation: Operation, seen: Courses) -> tuple[Shortage, ...]:
    network = operation.network
    waiting = np.hstack([seen.holes, seen.queues]) / seen.size
    peaks = waiting.max(axis=0)
    level = max(min(1.0, peaks.max() / 2), _LEAST_SHORTAGE)
    first_days = (waiting >= level).argmax(axis=0)
    short = sorted(np.flatnonzero(peaks >= level), key=lambda index: (first_days[index], -peaks[index]))
    shortages = []
    for index in short[:_MOST_SHORTAGES]:
        kind, name = _awaited(network, int(index))
        peak_day = waiting[:, index].argmax() + 1
        shortages.append(
            Shortage(kind=kind, name=name, from_day=first_days[index] + 1, peak=peaks[index], peak_day=peak_day)
        )
    return tuple(shortages)


def _awaited(network: Network, index: int) -> tuple[Literal["item", "part", "shop"], str]:
    """Name one of the items, or of the shops that follow them."""
    items = network.names.items
    if index >= len(items):
        return "shop", network.shop_name(index - len(items))
    if network.fleets.rate[index].any():
        return "item", items[index]
    return "part", items[index]
