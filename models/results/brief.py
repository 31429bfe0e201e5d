"""What a result says on the one-page brief, and how figures are rounded there."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from repairplan.models.results.tables import Table
from repairplan.models.schema.base import HOURS_PER_DAY

DAYS_A_YEAR = 365

_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_MOST_DECIMALS = 8
_NEAR, _NEAR_SHARE = 0.026, 0.12  # how far a spoken fraction may be off: outright, and against its smaller side
_NEXT_TO_NONE = 0.005


@dataclass(frozen=True)
class Brief:
    """A result in five parts of a sentence or two each, with figures rounded. An empty part is left out.

    Attributes
    ----------
    standing
        Where we stand: today's figures, the work that is coming, or why there is no plan.
    action
        What to do, in quantities that can be ordered.
    cost
        What it costs a year, with any outlay that is made once apart.
    outcome
        What it achieves, beside the target.
    risk
        The main risk. Warnings are shown anyway.
    lists
        The tables that someone acts on, such as a purchase list. A title also names its worksheet.
    """

    standing: str = ""
    action: str = ""
    cost: str = ""
    outcome: str = ""
    risk: str = ""
    lists: Sequence[Table] = ()


def rounded(value: float, digits: int = 3) -> str:
    """Write a quantity or a sum of money to a few significant digits.

    >>> rounded(152_296.4), rounded(7.046, 2), rounded(720)
    ('152,000', '7', '720')
    """
    if value == 0:
        return "0"
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    if abs(decimals) > 2 * _MOST_DECIMALS:
        return f"{value:.{digits}g}"
    return _trimmed(float(f"{value:.{digits}g}"), max(0, decimals))


def percent(share: float, target: float | None = None) -> str:
    """Write a share with one decimal, or as many as keep it from seeming to be 0, 100% or across its target.

    >>> percent(0.92994), percent(0.99996), percent(0.94996, target=0.95)
    ('93%', '99.996%', '94.996%')
    """
    marks = (0.0, 1.0) if target is None else (0.0, 1.0, target)
    for decimals in range(1, _MOST_DECIMALS + 1):
        shown = round(share, decimals + 2)
        crosses = any((shown < mark) != (share < mark) for mark in marks)
        if not crosses and (shown > 0) == (share > 0):
            break
    return f"{_trimmed(100 * share, decimals)}%"


def against(share: float, target: float | None) -> str:
    """Write a share, and its target if it has one."""
    if target is None:
        return percent(share)
    return f"{percent(share, target)} (target {_trimmed(100 * target, _MOST_DECIMALS)}%)"


def cost_of_cycles(cost: float, cycle_hours: float | None) -> str:
    """Write the cost of one cycle as that of a year."""
    if not cycle_hours:
        return f"{rounded(cost)} a cycle."
    yearly = cost * DAYS_A_YEAR * HOURS_PER_DAY / cycle_hours
    return f"{rounded(yearly)} a year without a break, at {rounded(cost)} for each {cycle_hours:g}-hour cycle."


def one_in(share: float, noun: str) -> str:
    """Write a share as people give an order.

    >>> one_in(0.3446, "job"), one_in(0.61, "job"), one_in(0.048, "job"), one_in(1, "job")
    ('about one job in three', 'about three jobs in five', 'about one job in 21', 'every job')
    """
    if share in (0, 1):
        return f"every {noun}" if share else f"no {noun}s"
    smaller = min(share, 1 - share)
    if smaller < _NEXT_TO_NONE:
        return f"almost every {noun}" if share > smaller else f"almost no {noun}s"
    reach = min(_NEAR, _NEAR_SHARE * smaller)
    fitting = (whole for whole in range(2, len(_WORDS)) if abs(round(share * whole) / whole - share) <= reach)
    whole = next(fitting, 20 if smaller > 1 / len(_WORDS) else round(1 / smaller))
    part = round(share * whole)
    return f"about {_spoken(part)} {noun}{'' if part == 1 else 's'} in {_spoken(whole)}"


def _spoken(count: int) -> str:
    return _WORDS[count] if count < len(_WORDS) else str(count)


def _trimmed(value: float, decimals: int) -> str:
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text
