"""What a section must give to be verified."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from repairplan.verify.judging import Claim
from repairplan.verify.result import Risk

LONG_HISTORIES = 32
"""How many to run by default where each is a long run, and not one pass through a horizon."""


class Findings(NamedTuple):
    """What the histories show. The first claim is the one that the summary quotes."""

    jobs: int
    claims: Sequence[Claim]
    risks: Sequence[Risk]
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Trial:
    """One section's plan, ready to simulate.

    Attributes
    ----------
    run
        Takes a seed and a range of history numbers, and returns a named tuple of arrays with a row for each.
        It must pickle, and a history must depend on nothing but the seed and its number.
    read
        Takes that tuple for all the histories.
    histories
        How many to run by default.
    work, kept
        About how many events one history takes, and how many numbers it returns.
    assumptions
        The keys of ``Assumptions`` that bear on this section.
    """

    run: Callable[[int, range], Any]
    read: Callable[[Any], Findings]
    histories: int
    work: float
    kept: int
    assumptions: tuple[str, ...] = ("repair_law", "life_shape")
