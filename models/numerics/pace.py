"""The time limit of a forecast, which has no partial answer to give."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Iterator
from typing import TypeVar

from repairplan.models.errors import TimeLimitError, check_time_limit

Item = TypeVar("Item")

GRACE_SECONDS = 2.0
"""How far a forecast may overrun. An ordinary one ends within this, whatever the limit."""
_SAMPLE_SECONDS = 0.5  # a loop's pace is judged only after this long
_PESSIMISM = 2.0  # by which that judgement may overstate the time, as when the first items load libraries


class Pace:
    """Ends a forecast when its time is up, or as soon as its pace shows that it cannot finish."""

    def __init__(self, section: str, time_limit: float | None) -> None:
        self._section, self._limit = section, check_time_limit(time_limit)
        self._start = time.monotonic()

    def through(self, items: Collection[Item]) -> Iterator[Item]:
        """Yield items that each take about as long, or raise ``TimeLimitError``."""
        loop_start = time.monotonic()
        for done, item in enumerate(items):
            now = time.monotonic()
            used, needed = now - self._start, 0.0
            if now - loop_start > _SAMPLE_SECONDS and done > 1:
                needed = (now - loop_start) / done * (len(items) - done)
            if used + needed / _PESSIMISM > self._limit + GRACE_SECONDS:
                raise TimeLimitError(
                    f"{self._section} needs about {math.ceil(used + needed):,} s or more, and the time limit is "
                    f"{self._limit:g} s. Raise the limit, or merge rows of equipment that are alike."
                )
            yield item
