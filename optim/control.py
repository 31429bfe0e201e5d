"""The time limit, progress reports and cancellation of one search."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from repairplan.models.errors import InputError, quoted
from repairplan.models.errors import check_time_limit as check_time_limit
from repairplan.models.numerics.compiling import on_compiling, seconds_spent
from repairplan.models.results.records import Notice, Status
from repairplan.models.schema.keys import is_whole

DEFAULT_TIME_LIMIT = 60.0
CANCELLED_REASON = "The search was cancelled before it found a plan. Nothing is proved."
_SECONDS_BETWEEN_REPORTS = 0.1


@dataclass(frozen=True)
class Progress:
    """How far a job has come: ``fraction`` is a rough share of the ``section``'s work, from 0 to 1."""

    section: str
    fraction: float
    seconds: float
    message: str = ""


ProgressCallback = Callable[[Progress], bool | None]
"""Called now and then in the caller's own thread. Returning True cancels, and keeps the best plan so far."""


@contextlib.contextmanager
def reporting_compilation(section: str, progress: ProgressCallback | None) -> Iterator[ProgressCallback | None]:
    """Tell ``progress`` whenever a kernel is about to be compiled, and yield the callback to give to the search.

    Compiling cannot be stopped, so a cancellation in answer to that report reaches the search at its next check.
    """
    if progress is None:
        yield None
        return
    start, fraction, cancelled = time.monotonic(), 0.0, False

    def report(step: Progress) -> bool:
        nonlocal fraction, cancelled
        fraction = step.fraction
        cancelled = cancelled or bool(progress(step))
        return cancelled

    with on_compiling(lambda message: report(Progress(section, fraction, time.monotonic() - start, message))):
        yield report


class NoPlanError(Exception):
    """Ends a search that has no plan to give. It becomes a status and a reason, and never reaches the caller."""

    def __init__(self, reason: str, *, proved: bool = True) -> None:
        super().__init__(reason)
        self.status = Status.INFEASIBLE if proved else Status.TIMEOUT


def check_seed(seed: Any) -> int:
    """Return the seed, or raise ``InputError``."""
    if not is_whole(seed, 0, 2**63 - 1):
        raise InputError(f"the seed {quoted(seed)} is not valid. Use a whole number from 0 to 2^63 - 1.")
    return int(seed)


class Control:
    """Tells a search when to stop, and passes its progress on.

    The clock starts when this is made. It stands still while a kernel compiles, so a first run gives the same plan.
    """

    def __init__(self, section: str, time_limit: float | None = None, progress: ProgressCallback | None = None) -> None:
        self.section = section
        self.time_limit = check_time_limit(time_limit)
        self.stopped: Literal["time_limit", "cancelled"] | None = None
        self._progress = progress
        self._start = time.monotonic() - seconds_spent()
        self._reported = -math.inf

    @property
    def seconds(self) -> float:
        """The time used."""
        return time.monotonic() - seconds_spent() - self._start

    @property
    def remaining(self) -> float:
        """The time left, which may be infinite."""
        return max(0.0, self.time_limit - self.seconds)

    def cancel(self) -> None:
        """Stop at the next check. A search calls this when it catches Ctrl-C."""
        self.stopped = "cancelled"

    def should_stop(self, fraction: float | None = None, message: str = "") -> bool:
        """Report progress, at most ten times a second, and say whether to stop now."""
        seconds = self.seconds
        if self._progress is not None and self.stopped is None and seconds - self._reported >= _SECONDS_BETWEEN_REPORTS:
            self._reported = seconds
            done = seconds / self.time_limit if fraction is None else fraction
            if self._progress(Progress(self.section, min(1.0, done), seconds, message)):
                self.cancel()
        if self.stopped is None and seconds >= self.time_limit:
            self.stopped = "time_limit"
        return self.stopped is not None

    def no_plan_reason(self) -> str:
        """Return the ``reason`` of a search that stopped before it found a plan."""
        if self.stopped == "cancelled":
            return CANCELLED_REASON
        return f"No plan was found in {self.time_limit:g} s. Nothing is proved; raise the time limit."

    def without_plan(self, error: NoPlanError) -> dict[str, Any]:
        """Return the keys of a result that has no plan."""
        return {"status": error.status, "reason": str(error), "stopped": self.stopped, "seconds": self.seconds}

    def notices(self) -> tuple[Notice, ...]:
        """Return a warning if the search was cut short."""
        if self.stopped is None:
            return ()
        cause = "was cancelled" if self.stopped == "cancelled" else f"reached its time limit of {self.time_limit:g} s"
        return (Notice(kind="stopped_early", message=f"The search {cause}, so some of its work is left undone."),)
