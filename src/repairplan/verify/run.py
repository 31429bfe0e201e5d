"""Runs each optimised section's plan through its simulator."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from repairplan.models.errors import InputError, quoted
from repairplan.models.instance import Instance
from repairplan.models.numerics.simulation import Assumptions
from repairplan.models.results.records import Notice, Optimised
from repairplan.models.schema.keys import is_whole
from repairplan.models.sections import SECTIONS, imported
from repairplan.optim.control import DEFAULT_TIME_LIMIT, Control, ProgressCallback, check_seed
from repairplan.parallel import Pool
from repairplan.result import Result
from repairplan.solving import solve
from repairplan.verify.result import SectionCheck, Verification, named
from repairplan.verify.trial import Trial

MAX_HISTORIES = 1_000_000
_MOST_KEPT = 50_000_000  # numbers in memory
_MOST_UNASKED_WORK = 1e9
_BLOCK_WORK = 1e6
_CANCELLED = "the run was cancelled."


def simulate(
    plan: Result | Instance | Mapping[str, Any],
    *,
    seed: int = 0,
    histories: int | None = None,
    assumptions: Assumptions | Mapping[str, Any] | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: ProgressCallback | None = None,
) -> Result:
    """Run the plan of each optimised section through discrete-event simulation.

    Returns the result with ``simulation`` filled in: predicted beside simulated values, whether the targets hold, and
    the risks that the means hide.

    Parameters
    ----------
    plan
        A result, or an instance to solve first.
    seed
        The same plan and seed give the same figures, wherever the histories run.
    histories
        Independent runs of each section. By default, as many as a fixed amount of work allows.
    assumptions
        Other laws of repair times and lives than the models assume, or a backlog that is carried over.
    time_limit
        Seconds for solving each section of an instance. The simulation is bounded by work, not by the clock.
    workers, executor, scheduler
        Where to run, at most one of: a number of local processes, a ``concurrent.futures.Executor``, and the address
        of a Dask scheduler. By default, a run that proves long moves to all the local cores.
    progress
        Called now and then with a ``Progress``. Returning True cancels, as Ctrl-C does, and keeps the plan and the
        sections that are done.

    Raises
    ------
    InputError
        If an argument is invalid, or a result does not record its instance.

    Examples
    --------
    >>> import repairplan
    >>> checked = simulate(repairplan.example("workshop"), assumptions={"repair_law": "fixed"}, histories=4)
    >>> checked.simulation.meets_targets
    True
    """
    seed, histories = check_seed(seed), _check_histories(histories)
    assumed = Assumptions.from_dict({} if assumptions is None else assumptions)  # type: ignore[arg-type]
    with Pool(workers, executor, scheduler) as pool:
        verifier = _Verifier(pool, seed, histories, assumed, progress)
        if not isinstance(plan, Result):
            plan = solve(plan, seed=seed, time_limit=time_limit, progress=progress)
            verifier.cancelled = any(part.stopped == "cancelled" for part in _plans(plan).values())
        return replace(plan, simulation=verifier.verify(plan))


def _check_histories(histories: Any) -> int | None:
    if histories is None:
        return None
    if not is_whole(histories, 2, MAX_HISTORIES):
        raise InputError(f"{quoted(histories)} is not a number of histories. Use 2 to {MAX_HISTORIES:,}.")
    return int(histories)


def _plans(result: Result) -> dict[str, Optimised]:
    return {name: part for name, part in result.sections().items() if isinstance(part, Optimised)}


@dataclass
class _Verifier:
    """The settings of one call, and whether it has been cancelled."""

    pool: Pool
    seed: int
    histories: int | None
    assumptions: Assumptions
    progress: ProgressCallback | None
    cancelled: bool = False

    def verify(self, result: Result) -> Verification:
        trials = {name: self._trial(result, name) for name in _plans(result)}  # every refusal comes before any work
        checks, skipped = {}, {}
        for name, trial in trials.items():
            try:
                outcome = trial if isinstance(trial, str) else self._check(name, getattr(result, name).title, trial)
            except KeyboardInterrupt:
                outcome, self.cancelled = _CANCELLED, True
            if isinstance(outcome, str):
                skipped[name] = outcome
            else:
                checks[name] = outcome
        warnings = [notice for check in checks.values() for notice in _warnings(check)]
        if self.cancelled:
            warnings.append(Notice(kind="stopped_early", message="The run was cancelled before its end."))
        return Verification(
            seed=self.seed, assumptions=self.assumptions, sections=checks, skipped=skipped, warnings=tuple(warnings)
        )

    def _trial(self, result: Result, name: str) -> Trial | str:
        """Return a section's trial, or the reason to skip it."""
        simulation = SECTIONS[name].simulation
        if simulation is None:
            return "it has no simulation, so its figures are predictions only."
        remedy = "Simulate the instance, or a result saved with: repairplan solve FILE --output result.json"
        if result.run is None:
            raise InputError(f"this result does not record its instance, as what --json prints does not. {remedy}")
        part, inputs = getattr(result, name), result.run.instance.sections()
        make = imported(simulation)
        try:
            trial: Trial | None = make(inputs[name], part, self.assumptions)
        except (KeyError, ValueError) as error:
            raise InputError(f"the plan of {name} does not fit the instance that it records. {remedy}") from error
        if trial is None:
            return f"it has no plan (its status is {part.status})."
        if self.histories is None and trial.histories * trial.work > _MOST_UNASKED_WORK:
            return f"one history takes about {trial.work:,.0f} events. To run it anyway, give the number of histories."
        if (self.histories or 0) * trial.kept > _MOST_KEPT:
            most = max(_MOST_KEPT // trial.kept, 2)
            raise InputError(
                f"{self.histories:,} histories of {name} would take too much memory. Use at most {most:,}."
            )
        return trial

    def _check(self, name: str, title: str, trial: Trial) -> SectionCheck | str:
        seen = None if self.cancelled else self._run(name, trial)
        if seen is None or (histories := len(seen[0])) < 2:
            return _CANCELLED
        found = trial.read(seen)
        return SectionCheck(
            title=title,
            histories=histories,
            jobs=found.jobs,
            broken=tuple(key for key in self.assumptions.broken() if key in trial.assumptions),
            comparisons=tuple(claim.judged(len(found.claims)) for claim in found.claims),
            risks=tuple(found.risks),
            notes=tuple(found.notes),
        )

    def _run(self, name: str, trial: Trial) -> Any:
        """Return the histories in order, or None if the run was cancelled before any had ended."""
        count, size = self.histories or trial.histories, math.ceil(_BLOCK_WORK / max(trial.work, 1))
        blocks = [range(first, min(first + size, count)) for first in range(0, count, size)]
        control = Control(name, progress=self.progress)

        def stop(done: int) -> bool:
            return control.should_stop(done / len(blocks), f"{min(done * size, count):,} of {count:,} histories")

        parts = self.pool.map(functools.partial(trial.run, self.seed), blocks, stop=stop)
        self.cancelled = control.stopped is not None
        return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True))) if parts else None


def _warnings(check: SectionCheck) -> Iterator[Notice]:
    """Warn of bad news. Once an assumption is broken, a figure that moves is no fault of the model."""
    if not check.broken and (differing := check.with_verdict("differs")):
        words = named(row.against_prediction() for row in differing)
        yield Notice(kind="accuracy", message=f"{check.title}: simulation contradicts the model: {words}.")
    if missed := check.with_target("missed"):
        words = named(row.against_target() for row in missed)
        yield Notice(kind="target_missed", message=f"{check.title}: in simulation, {words}.")
