"""Lists the scenarios of a sweep: a grid of values, rows of a table, or every row with every point of the grid."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from repairplan.models.errors import InputError, quoted
from repairplan.models.instance import Instance
from repairplan.models.results.tables import Cell
from repairplan.models.schema.keys import LARGEST, as_name, as_number
from repairplan.models.schema.paths import Input
from repairplan.models.schema.vary import check_scalable, factor_in, find_all
from repairplan.readers.settings import REMOVED

MAX_SCENARIOS = 10_000
_LONGEST_TEXT = 200

Changes = Mapping[str, Any]


@dataclass(frozen=True)
class ScenarioTable:
    """The name and the changes of each row of a file. Names may repeat, or be left out."""

    rows: Sequence[tuple[str | None, Changes]]


Scenarios = ScenarioTable | Iterable[Changes] | Mapping[str, Changes]


@dataclass(frozen=True)
class SweepScenario:
    """A name, the changes for ``Instance.vary``, and the value of every swept input as the table shows it."""

    name: str | int
    changes: dict[str, Cell]
    shown: dict[str, Cell]


def list_scenarios(
    instance: Instance, vary: Mapping[str, Iterable[Any]] | None, scenarios: Scenarios | None
) -> list[SweepScenario]:
    """Return the scenarios in order, with the last key of the grid changing fastest. Every path is checked."""
    if vary is not None and not isinstance(vary, Mapping):
        raise InputError(f"vary takes lists by path, like {{'demand.road_factor': [0.7, 0.9]}}, not {quoted(vary)}.")
    if not vary and scenarios is None:
        raise InputError("there is nothing to sweep. Give some values to vary, or some scenarios.")
    grid = {path: _values(path, values) for path, values in (vary or {}).items()}
    rows = [(None, {})] if scenarios is None else _rows(scenarios)
    if (count := len(rows) * math.prod(map(len, grid.values()))) > MAX_SCENARIOS:
        remedy = "Use fewer values, or find the inputs that matter with a sensitivity analysis first."
        raise InputError(f"the sweep has {count:,} scenarios, and the limit is {MAX_SCENARIOS:,}. {remedy}")
    paths = list(dict.fromkeys([*(path for _, row in rows for path in row), *grid]))
    inputs = dict(zip(paths, find_all(instance, paths), strict=True))
    for _, row in rows:
        _check(inputs, [*((path, [value]) for path, value in row.items()), *grid.items()])
    present = {found.path: _present(found) for found in inputs.values()}
    listed: list[SweepScenario] = []
    for (name, row), point in itertools.product(rows, itertools.product(*grid.values())):
        changes = {inputs[path].path: _cell(value) for path, value in (*row.items(), *zip(grid, point, strict=True))}
        shown = present | {path: _shown(value) for path, value in changes.items()}
        listed.append(SweepScenario(name or len(listed) + 1, changes, shown))
    return listed


def _values(path: object, values: Any) -> list[Any]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{quoted(path)} has the value {quoted(values)}. Give a list of values, like [1, 2, 3].")
    if not (found := list(itertools.islice(values, MAX_SCENARIOS + 1))):
        raise InputError(f"{quoted(path)} has no values. Give at least one.")
    if len(found) > MAX_SCENARIOS:
        raise InputError(f"{quoted(path)} has more than {MAX_SCENARIOS:,} values, which is the limit. Use fewer.")
    return sorted(found, key=repr) if isinstance(values, set | frozenset) else found


def _rows(scenarios: Scenarios) -> Sequence[tuple[str | None, Changes]]:
    if isinstance(scenarios, ScenarioTable):
        return scenarios.rows
    rows = _values("scenarios", scenarios.values() if isinstance(scenarios, Mapping) else scenarios)
    for row in rows:
        if not isinstance(row, Mapping):
            raise InputError(f"a scenario is values by path, like {{'demand.road_factor': 0.7}}, not {quoted(row)}.")
    try:
        names = [as_name(name) for name in scenarios] if isinstance(scenarios, Mapping) else [None] * len(rows)
    except ValueError as error:
        raise InputError(f"a scenario has a bad name: {error}") from None
    return list(zip(names, rows, strict=True))


def _check(inputs: Mapping[str, Input], columns: Iterable[tuple[str, Sequence[Any]]]) -> None:
    """Refuse what would spoil every row: an input that is set twice, or a factor with nothing to multiply."""
    seen = set()
    for path, values in columns:
        found = inputs[path]
        if (cells := (found.place.path, found.rows, found.field)) in seen:
            raise InputError(f"{found.path} is varied twice. Give all its values in one place.")
        seen.add(cells)
        if not found.is_text and any(factor_in(value) is not None for value in values):
            check_scalable(found)


def _cell(value: Any) -> Cell:
    """Return a value as a plain scalar. One that is invalid stays so, for its own row to report."""
    if value is None or type(value) is bool:
        return value
    if isinstance(value, str):
        return str(value)
    try:
        number = as_number(value)
    except ValueError:
        return quoted(value)
    return int(number) if number.is_integer() and abs(number) < LARGEST else number


def _shown(value: Cell) -> Cell:
    if isinstance(value, str):
        return value if value.isprintable() and len(value) <= _LONGEST_TEXT else quoted(value)
    return REMOVED if value is None else value if math.isfinite(value) else str(value)


def _present(found: Input) -> Cell:
    """Return the value that the input has in a scenario that leaves it alone: x1 if its rows differ."""
    first, *rest = found.values()
    return _shown(_cell(first)) if all(value == first for value in rest) else None if found.is_text else "x1"
