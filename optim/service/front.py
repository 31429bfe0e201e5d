"""The Pareto front of readiness against cost."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, overload

import numpy as np
from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from repairplan.models.errors import InputError
from repairplan.models.numerics.jit import Floats
from repairplan.models.results.tables import Column, Table
from repairplan.models.schema.keys import as_number
from repairplan.models.service.outcome import COST, DECISIONS, FINAL_READINESS, READINESS, SPECIFIC_COST
from repairplan.models.service.policy import PolicyPoint


class Front(Sequence[PolicyPoint]):
    """Policies from the cheapest to the most ready, none of which another beats on both counts. In JSON, a list."""

    def __init__(self, points: Sequence[PolicyPoint] = ()) -> None:
        self._points = tuple(points)

    def cheapest(self, min_readiness: float) -> PolicyPoint | None:
        """Return the cheapest policy with at least this readiness, or None if there is none."""
        target = _number("min_readiness", min_readiness)
        if not 0 <= target <= 1:
            raise InputError(f"min_readiness = {target:g} is not a share. Write it like 0.95.")
        return next((point for point in self if point.readiness >= target), None)

    def best(self, budget: float) -> PolicyPoint | None:
        """Return the most ready policy that costs no more than this, or None if there is none."""
        most = _number("budget", budget)
        return next((point for point in reversed(self) if point.cost <= most), None)

    def knee(self) -> PolicyPoint | None:
        """Return the policy farthest above the line between the front's ends, beyond which money buys less."""
        if not self._points:
            return None
        return self[knee_of(np.array([point.readiness for point in self]), np.array([point.cost for point in self]))]

    def table(self) -> Table:
        """Return a row for each policy. With several centres, a decision's key is ``CENTRE.alpha`` and so on."""
        names = list(self[0].centres) if self._points else []
        decisions = [
            Column(f"{name}.{column.key}", f"{name}: {column.heading.lower()}", column.kind) if names[1:] else column
            for name in names
            for column in DECISIONS
        ]
        rows = [
            [point.cost, point.readiness, point.specific_cost]
            + [getattr(centre, column.key) for centre in point.centres.values() for column in DECISIONS]
            + [point.final_readiness]
            for point in self
        ]
        columns = [COST, READINESS, SPECIFIC_COST, *decisions, FINAL_READINESS]
        return Table("front", "Pareto front", columns, rows, detail=True)

    def to_pandas(self) -> Any:
        """Return the table as a ``pandas.DataFrame``."""
        return self.table().to_pandas()

    @overload
    def __getitem__(self, index: int) -> PolicyPoint: ...
    @overload
    def __getitem__(self, index: slice) -> Front: ...
    def __getitem__(self, index: int | slice) -> PolicyPoint | Front:
        return Front(self._points[index]) if isinstance(index, slice) else self._points[index]

    def __iter__(self) -> Iterator[PolicyPoint]:
        return iter(self._points)

    def __len__(self) -> int:
        return len(self._points)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Front) and self._points == other._points

    def __repr__(self) -> str:
        return f"<Front of {len(self)} policies>"

    def __str__(self) -> str:
        return self.table().to_text()

    def _repr_html_(self) -> str:
        return self.table().to_html()

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        points = handler.generate_schema(list[PolicyPoint])
        as_list = core_schema.plain_serializer_function_ser_schema(list, return_schema=points)
        return core_schema.no_info_after_validator_function(cls, points, serialization=as_list)


def knee_of(readiness: Floats, cost: Floats) -> int:
    """Return the place of the knee in a front that is sorted by cost. Of equals it takes the more ready."""
    height = (readiness - readiness[0]) * (cost[-1] - cost[0]) - (cost - cost[0]) * (readiness[-1] - readiness[0])
    return len(cost) - 1 - int(height[::-1].argmax())


def _number(name: str, value: Any) -> float:
    try:
        return as_number(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
