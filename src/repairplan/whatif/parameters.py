"""The inputs that a sensitivity analysis moves, and those that it takes by default."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable
from dataclasses import dataclass

from repairplan.models.errors import InputError, quoted
from repairplan.models.instance import Instance
from repairplan.models.schema.paths import Input, Inputs
from repairplan.models.schema.vary import check_scalable, find_all, for_each, variable
from repairplan.readers.layout import keys_of
from repairplan.whatif.outcome import MEASURES, leading, measured

MAX_INPUTS = 200
_FACTOR_STEPS = 1_000_000  # in a factor of 1
_TARGETS = ("target_probability", "min_availability", "min_readiness", "min_final_readiness", "min_fill_rate")
# What a planner is least sure of, or may choose. The first three drive every chained section.
_DRIVERS = ("demand.advance_km_per_day", "attrition.equipment.*.loss_rate_per_hour", "fleet.holdings.*.count")


@dataclass(frozen=True)
class Parameter:
    """An input with positions from -1 to 1, of which 0 is the present.

    Attributes
    ----------
    scaled
        The input is several cells that differ, so its values are factors on all of them.
    low, now, high
        Its values at -1, 0 and 1.
    basis
        What a change is measured against: the present value or, for a target, its shortfall from 1.
    """

    path: str
    scaled: bool
    low: float
    now: float
    high: float
    basis: float = 1.0
    whole: bool = False

    def value(self, position: float) -> float:
        """Return the value at a position, free of rounding noise."""
        value = self.now + abs(position) * ((self.high if position > 0 else self.low) - self.now)
        return self.now if position == 0 else round(value) if self.whole else float(f"{value:.12g}")

    def changes(self, value: float) -> dict[str, float | str]:
        """Return the changes that give the input a value."""
        return {self.path: f"x{value!r}" if self.scaled else value}


def parameters_of(instance: Instance, paths: Iterable[str] | None, spread: float) -> list[Parameter]:
    """Return a parameter for each path, or else for the usual inputs that the instance has."""
    if paths is None:
        return _usual(instance, spread)
    if not isinstance(paths, Iterable):
        raise InputError(f"expected a list of paths, like ['demand.road_factor'], but got {quoted(paths)}.")
    named = {found.path: found for found in find_all(instance, [paths] if isinstance(paths, str) else paths)}
    if not 0 < len(named) <= MAX_INPUTS:
        raise InputError(f"{len(named):,} inputs are named. Name from 1 to {MAX_INPUTS}.")
    return for_each(lambda found: _parameter(found, spread), named.values())


def _usual(instance: Instance, spread: float) -> list[Parameter]:
    inputs, parameters = Inputs(instance), []
    own = [f"{name}.{path}" for name in leading(measured(instance)) for path in MEASURES[name].usual_inputs]
    for path in (*_DRIVERS, *own):
        with contextlib.suppress(InputError):  # this instance lacks it, derives it or has it at 0
            parameters.append(_parameter(variable(inputs, path), spread))
    if not parameters:
        raise InputError("none of the usual inputs has a value to move. Name the inputs.")
    return parameters


def _parameter(found: Input, spread: float) -> Parameter:
    key = keys_of(found.place.schema)[found.key]
    if found.is_text or key.type is bool:
        raise InputError(f"{found.path} is not a number, so it cannot be moved by degrees. Sweep its values instead.")
    values = found.values()
    check_scalable(found)
    if not (movable := [value for value in values if value is not None and 0 < value < math.inf]):
        raise InputError(f"{found.path} is {values[0]}, which no percentage moves. Sweep some values for it instead.")
    least, most = key.least or 0, math.inf if key.most is None else key.most
    if len(set(values)) > 1:
        low = 1 - spread if key.type is int else max(1 - spread, least / min(movable))
        # The bound is rounded down, so that the largest cell does not pass it by a hair.
        room = math.floor(min(most / max(movable), 2) * _FACTOR_STEPS) / _FACTOR_STEPS
        return Parameter(found.path, True, low, 1.0, min(1 + spread, room))
    now = movable[0]
    # A fifth off a target of 0.99 would be no target at all, so it is the shortfall from 1 that moves.
    basis = 1 - now if found.key in _TARGETS and now < 1 else now
    step = max(1, round(spread * basis)) if key.type is int else spread * basis
    return Parameter(
        found.path, False, max(least, now - step), now, min(most, now + step), basis, whole=key.type is int
    )
