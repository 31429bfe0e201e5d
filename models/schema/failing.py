"""The base of every row that has a failure rate."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from repairplan.models.errors import Fault
from repairplan.models.schema.base import Schema
from repairplan.models.schema.keys import Name, Share, Unbounded, key


class FailingRow(Schema):
    """A row with a failure rate, typed in or taken from a forecast.

    An instance turns ``rate_from`` into ``mtbf_hours`` before the row is built, so models read only the latter.
    """

    mtbf_hours: Unbounded = key(
        "Mean time between failures of one machine; inf means that it never fails.",
        unit="hours",
        symbol="1/λ",
        derived=True,
    )
    rate_from: Name | None = key(
        "In place of mtbf_hours: the equipment in demand or attrition whose forecast gives the rate.", None
    )
    repair_class: Name | None = key(
        "With rate_from: the repairs to count. One of current, medium, capital, wear, combat and all (the default), "
        "or several joined by +.",
        None,
    )
    rate_share: Share | None = key("With rate_from: the share of those repairs that concerns this row.", None)

    @classmethod
    def _key_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        if "rate_from" in data:
            yield Fault(("rate_from",), "this works only inside a whole instance. Give mtbf_hours instead.")
        else:
            for name in ("repair_class", "rate_share"):
                if name in data:
                    yield Fault((name,), "this goes with rate_from. Add rate_from, or remove this key.")
