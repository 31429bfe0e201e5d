"""Shares the time limit among the stages of the search, and rations their work."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

from repairplan.models.service.solver import Meter
from repairplan.optim.control import Control
from repairplan.optim.service.tuning import TUNING


class StageOver(Exception):
    """A stage has used up its work or its time."""


class Schedule:
    """Ends stages between policies, and at the end of the grace even in the middle of one.

    Attributes
    ----------
    meter
        For the evaluators to count their work on.
    reserve
        Seconds to keep back from the stages.
    hurried
        Whether the clock has cut anything short, so that another run might differ.
    """

    def __init__(self, control: Control) -> None:
        self.control = control
        self.meter = Meter(self._check_grace)
        self.reserve = 0.0
        self.hurried = False
        self._message, self._done = "", 0.0
        self._deadline = self._most_work = math.inf
        self._overtime: tuple[float, float] | None = None  # the seconds and the work at which the grace began

    def run(self, message: str, steps: Iterator[float], shares: tuple[float, float], work: float = math.inf) -> None:
        """Run a stage between two shares of the time limit. ``steps`` yields the share of the stage that is done."""
        start, end = shares
        self._message, self._done = message, start
        self._deadline = end * (self.control.time_limit - self.reserve)
        self._most_work = self.meter.work + work
        if self.control.stopped is None:
            with contextlib.suppress(StageOver):
                for done in steps:
                    self._done = max(self._done, start + done * (end - start))
        self._deadline = self._most_work = math.inf

    def checkpoint(self) -> None:
        """Report progress, and end the stage if that is due."""
        if self.control.should_stop(self._done, self._message):
            raise StageOver
        if self.control.seconds > self._deadline:
            self.hurried = True
            raise StageOver
        if self.meter.work > self._most_work:
            raise StageOver

    def grace_used(self) -> float:
        """Return the share of the grace that is spent. It begins when the limit or a cancellation is first seen."""
        seconds, work = self.control.seconds, self.meter.work
        if self._overtime is None:
            if seconds < self.control.time_limit and self.control.stopped is None:
                return 0.0
            self._overtime = seconds, work
        since, work_then = self._overtime
        return min((seconds - since) / TUNING.grace_seconds, (work - work_then) / TUNING.grace_work)

    def _check_grace(self) -> None:
        if self.grace_used() > 1:
            self.hurried = True
            raise StageOver
