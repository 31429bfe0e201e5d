"""Checks a plan that a caller hands to an evaluator."""

from __future__ import annotations

from collections.abc import Mapping

from repairplan.models.errors import Fault, InputError, quoted, suggestion
from repairplan.models.schema.keys import is_whole

MAX_PLANNED = 1_000_000_000
"""The largest stock or staffing that a search tries or an evaluator scores."""


def counts_by_name(argument: str, given: Mapping[str, int] | None, defaults: Mapping[str, int | None]) -> list[int]:
    """Return a count for each name in ``defaults``, in their order, or raise ``InputError`` with every fault."""
    if not isinstance(given, Mapping | None):
        raise InputError([Fault((argument,), f"expected a dict from names to counts, but found {quoted(given)}.")])
    merged = {**defaults, **(given or {})}
    faults = []
    for name, count in merged.items():
        if name not in defaults:
            problem = f"there is no such name. {suggestion(str(name), defaults)}"
        elif count is None:
            problem = "no count is given. Add one."
        elif not is_whole(count, 0, MAX_PLANNED):
            problem = f"{quoted(count)} is not a count. Use a whole number from 0 to {MAX_PLANNED:,}."
        else:
            continue
        faults.append(Fault((argument, str(name)), problem))
    if faults:
        raise InputError(faults)
    return [int(count or 0) for count in merged.values()]
