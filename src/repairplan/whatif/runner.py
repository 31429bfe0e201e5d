"""Solves variants of one instance. The unit of work is a section, and no two equal sections are solved twice."""

from __future__ import annotations

import contextlib
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import repairplan
from repairplan.models.errors import InputError, RepairplanError
from repairplan.models.fleet.rates import DerivedRates
from repairplan.models.instance import Instance
from repairplan.models.results.records import Notice, finite_or_none
from repairplan.models.results.tables import counted
from repairplan.models.sections import SECTIONS, imported
from repairplan.optim.control import Control, ProgressCallback, check_seed, check_time_limit
from repairplan.parallel import Failure, Pool
from repairplan.whatif.journal import Journal, Settings
from repairplan.whatif.outcome import MEASURES, SectionOutcome, outcome_of
from repairplan.writers.destination import PathLike

_PENDING = SectionOutcome(status="pending", reason="The run was stopped before this was solved.")


@dataclass(frozen=True)
class Variant:
    """Changes for ``Instance.vary``, and the sections that are wanted."""

    changes: Mapping[str, Any]
    sections: Sequence[str]


@dataclass(frozen=True)
class SectionJob:
    """One section of one variant. It shares the unchanged instance, so that a large grid takes little memory."""

    instance: Instance
    changes: Mapping[str, Any]
    section: str
    settings: Settings


class _Awaited(NamedTuple):
    """A job, and the warnings on its rates. Those differ between variants that share the job, as losses do."""

    digest: str
    warnings: tuple[str, ...]


def is_slow(section: str) -> bool:
    """Tell the seeded searches, which take seconds even on a small instance, from the exact methods."""
    return "seed" in SECTIONS[section].options


def solve_job(job: SectionJob) -> SectionOutcome:
    """Solve one section, in whichever process this is."""
    if job.settings.version != repairplan.__version__:
        versions = f"repairplan {repairplan.__version__}, not {job.settings.version}"
        raise RepairplanError(f"A worker has {versions}. Install the same version on every machine.")
    inputs = getattr(job.instance.vary(job.changes), job.section)
    try:
        result = imported(SECTIONS[job.section].solver)(inputs, **_options(job.section, job.settings))
    except InputError as error:
        return _invalid(error)
    if getattr(result, "stopped", None) == "cancelled":  # the search caught a Ctrl-C that was meant for the whole run
        raise KeyboardInterrupt
    return outcome_of(job.section, inputs, result)


class StudyRunner:
    """Runs batches of variants, and remembers their outcomes."""

    def __init__(
        self,
        instance: Instance,
        pool: Pool,
        *,
        seed: int,
        time_limit: float | None,
        checkpoint: PathLike | None,
        progress: ProgressCallback | None,
    ) -> None:
        limit = check_time_limit(time_limit)
        self._instance, self._pool = instance, pool
        self._settings = Settings(
            instance=_digest([section.model_dump() for section in instance.sections().values()]),
            seed=check_seed(seed),
            time_limit=finite_or_none(limit),
            version=repairplan.__version__,
        )
        self._control = Control("sweep", None, progress)
        self._journal = None if checkpoint is None else Journal(checkpoint, self._settings)
        self._outcomes: dict[str, SectionOutcome] = {}
        self._reused = 0
        self._computed = 0

    @property
    def cancelled(self) -> bool:
        """Whether Ctrl-C or the progress callback has stopped the run."""
        return self._control.stopped is not None

    def run(self, variants: Sequence[Variant], share: tuple[float, float] = (0, 1)) -> list[dict[str, SectionOutcome]]:
        """Return each variant's outcomes by section. ``share`` is the stretch of the progress bar that this fills."""
        plans: list[dict[str, _Awaited | SectionOutcome]] = []
        jobs: dict[str, SectionJob] = {}
        try:
            for variant in variants:
                if self._control.should_stop(share[0], f"checking scenario {len(plans) + 1:,} of {len(variants):,}"):
                    break
                plans.append(self._plan(variant, jobs))
            if not self.cancelled:
                self._solve(jobs, share)
        except KeyboardInterrupt:
            self._control.cancel()
        plans += [dict.fromkeys(variant.sections, _PENDING) for variant in variants[len(plans) :]]
        return [{name: self._outcome(part) for name, part in plan.items()} for plan in plans]

    def _outcome(self, part: _Awaited | SectionOutcome) -> SectionOutcome:
        if isinstance(part, SectionOutcome):
            return part
        outcome = self._outcomes.get(part.digest, _PENDING)
        if not part.warnings or not outcome.solved:
            return outcome
        return outcome.model_copy(update={"warnings": (*part.warnings, *outcome.warnings)})

    def account(self, *more: Notice) -> dict[str, Any]:
        """Return the keys of a ``Study`` that say how the run went."""
        notices = [*more, *(self._journal.notices if self._journal else ())]
        notices += [Notice(kind="reading", message=message) for message in self._instance.warnings]
        for name in self._instance.sections():
            if name not in MEASURES:
                message = f"The section {name} is left out: it has no figures for a sweep."
                notices.append(Notice(kind="assumption", message=message))
        outcomes = self._outcomes.values()
        if cut := sum(outcome.cut_short for outcome in outcomes):
            message = f"The time limit cut {counted(cut, 'search', 'searches')} short, so another run may differ."
            notices.append(Notice(kind="stopped_early", message=message))
        if reasons := [outcome.reason for outcome in outcomes if outcome.status == "failed"]:
            notices.append(Notice(kind="stopped_early", message=f"{counted(len(reasons), 'job')} failed. {reasons[0]}"))
        if self.cancelled:
            notices.append(Notice(kind="stopped_early", message="The run was stopped, so some of its work is undone."))
        return self._settings.model_dump(exclude={"instance"}) | {
            "name": self._instance.name,
            "warnings": notices,
            "stopped": "cancelled" if self.cancelled else "failed" if reasons else None,
            "computed": self._computed,
            "reused": self._reused,
        }

    def _plan(self, variant: Variant, jobs: dict[str, SectionJob]) -> dict[str, _Awaited | SectionOutcome]:
        """Return the digest of each section's job, and add those that are new to ``jobs``."""
        try:
            varied = self._instance.vary(variant.changes)
        except InputError as error:
            return dict.fromkeys(variant.sections, _invalid(error))
        plan: dict[str, _Awaited | SectionOutcome] = {}
        for name in variant.sections:
            decisive = name, getattr(varied, name).model_dump(), _options(name, self._settings), self._settings.version
            digest = _digest(decisive)
            rates = DerivedRates.of(rate for rate in varied.derived_rates if rate.table.startswith(f"{name}."))
            plan[name] = _Awaited(digest, tuple(notice.message for notice in rates.warnings))
            if digest in self._outcomes:
                continue
            if self._journal is not None and digest in self._journal.outcomes:
                self._outcomes[digest] = self._journal.outcomes[digest]
                self._reused += 1
            else:
                jobs.setdefault(digest, SectionJob(self._instance, variant.changes, name, self._settings))
        return plan

    def _solve(self, jobs: dict[str, SectionJob], share: tuple[float, float]) -> None:
        def stop(done: int) -> bool:
            fraction = share[0] + (share[1] - share[0]) * done / len(jobs)
            return self._control.should_stop(fraction, f"{done:,} of {counted(len(jobs), 'section')} solved")

        digests = list(jobs)
        quick = sum(is_slow(job.section) for job in jobs.values()) < 2
        with contextlib.closing(self._pool.completed(solve_job, list(jobs.values()), quick=quick, stop=stop)) as ended:
            for index, outcome in ended:
                if isinstance(outcome, Failure):  # it stays out of the journal, so that the next run tries again
                    self._outcomes[digests[index]] = SectionOutcome(status="failed", reason=str(outcome))
                    continue
                self._outcomes[digests[index]] = outcome
                self._computed += 1
                if self._journal is not None:
                    self._journal.add(digests[index], outcome)


def _options(section: str, settings: Settings) -> dict[str, Any]:
    return {name: value for name, value in settings if name in SECTIONS[section].options}


def _invalid(error: InputError) -> SectionOutcome:
    first, *rest = error.faults
    return SectionOutcome(
        status="invalid", reason=f"{first} ({counted(len(rest), 'more fault')})" if rest else str(first)
    )


def _digest(data: object) -> str:
    return hashlib.sha256(ascii(data).encode()).hexdigest()[:32]
