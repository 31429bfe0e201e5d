"""The most readiness that any plan gives in an operation, and the replacements that would lift it to the targets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats
from repairplan.models.schema.keys import MAX_COUNT
from repairplan.models.support.network import Network, Plan
from repairplan.models.support.operation.assess import COURSE_ERROR
from repairplan.models.support.operation.build import Operation
from repairplan.models.support.operation.histories import Runner
from repairplan.models.support.operation.result import Ceiling

_SURE = 3.5  # standard errors by which a simulated ceiling must miss its target


def find_ceiling(operation: Operation, used: Flags, seed: int, runner: Runner) -> tuple[Ceiling | None, Floats]:
    """Return why the targets are out of reach, if they are, and the readiness (D,) with ample support.

    That is tried with the rows of repairs that are ``used`` and, if they do not do, with all the rows.
    """
    targets = operation.targets
    plans = [ample_plan(operation.network, used)]
    runs = [runner.to_precision(operation, plans[0], seed, COURSE_ERROR)]
    survival = after_losses(operation, seed, runner)
    if (survival >= targets).all() and (runs[0].mean + _SURE * runs[0].error >= targets).all():
        return None, runs[0].mean
    if not used.all():
        plans.append(ample_plan(operation.network, np.ones_like(used)))
        runs.append(runner.to_precision(operation, plans[1], seed, COURSE_ERROR))
    best = int(np.argmax([(run.mean - targets).min() for run in runs]))
    ample, error = np.minimum(runs[best].mean, survival), runs[best].error
    if (survival < targets).any():
        day = int((survival - targets).argmin())
    elif (ample + _SURE * error < targets).any() and not runner.should_stop(1.0):
        day = int((ample - targets).argmin())
    else:
        return None, ample
    ceiling = Ceiling(
        day=day + 1,
        target=targets[day],
        after_losses=survival[day],
        with_ample_support=ample[day],
        replacements=_replacements(operation, plans[best], seed, runner, runs[best].size),
    )
    return ceiling, ample


def ample_plan(network: Network, used: Flags) -> Plan:
    """Return the plan with every department allowed, and no end of spares wherever the user has not fixed them."""
    return Plan(np.where(network.fixed_stock < 0, MAX_COUNT, network.fixed_stock), network.shops.most, used)


def after_losses(operation: Operation, seed: int, runner: Runner) -> Floats:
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


def _replacements(operation: Operation, plan: Plan, seed: int, runner: Runner, histories: int) -> int | None:
    """Return the least further reserve that holds every target, by bisection on the same histories."""
    scenario = operation.scenario

    def holds(count: int) -> bool:
        with_reserve = scenario._replace(
            reserve_hours=np.append(0.0, scenario.reserve_hours),
            reserve_machines=np.append(count, scenario.reserve_machines),
            reserve_serves=np.vstack([np.ones(scenario.tempo.shape[1], dtype=np.bool_), scenario.reserve_serves]),
        )
        seen = runner.run(replace(operation, scenario=with_reserve), plan, seed, range(histories))
        return bool((seen.mean >= operation.targets).all())

    fatal = (scenario.loss_rate * (1 - scenario.repairable_share)) @ operation.network.fleets.machines
    most_losses = float(np.diff(scenario.ends, prepend=0.0) @ fatal)
    too_few, enough = 0, int(min(2 * most_losses + 10, 100 * operation.network.machines))
    if most_losses == 0 or not holds(enough):
        return None
    while enough - too_few > 1 and not runner.should_stop(1.0):
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if holds(middle) else (middle, enough)
    return enough
