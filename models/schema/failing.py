"""The base of every row that has a failure rate."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from repairplan.models.errors import Fault
from repairplan.models.schema.base import HOURS_PER_DAY, KEY_MISSING, Schema
from repairplan.models.schema.keys import SMALLEST, Amount, Name, Share, Unbounded, as_number, key

HoursADay = Annotated[float, Field(ge=0, le=HOURS_PER_DAY), BeforeValidator(as_number)]

USE_KEYS = {"mtbf_hours": "use_hours_per_day", "mtbf_km": "km_per_day"}
"""For each way to state a life, the key that turns it into calendar time."""


class FailingRow(Schema):
    """A row with a failure rate, typed in or taken from a forecast. Models read only ``calendar_mtbf_hours``.

    An instance turns ``rate_from`` into ``mtbf_hours`` before the row is built.
    """

    rate_keys: ClassVar[tuple[str, ...]] = ("mtbf_hours", "mtbf_km")
    """The keys of which a row gives exactly one."""

    mtbf_hours: Unbounded | None = key(
        "Mean hours of use between failures of one machine; inf means that it never fails. Give this or mtbf_km.",
        None,
        unit="hours",
        symbol="1/λ",
        derived=True,
    )
    use_hours_per_day: HoursADay = key(
        "With mtbf_hours: how long a machine is in use each day.", HOURS_PER_DAY, unit="hours a day"
    )
    mtbf_km: Unbounded | None = key("In place of mtbf_hours: the mean distance between failures.", None, unit="km")
    km_per_day: Amount | None = key("With mtbf_km: how far a machine runs each day.", None, unit="km a day")
    rate_from: Name | None = key(
        "In place of mtbf_hours: the equipment in demand or attrition whose forecast gives the rate.", None
    )
    repair_class: Name | None = key(
        "With rate_from: the repairs to count. One of current, medium, capital, wear, combat and all (the default), "
        "or several joined by +.",
        None,
    )
    rate_share: Share | None = key("With rate_from: the share of those repairs that concerns this row.", None)

    @property
    def calendar_mtbf_hours(self) -> float:
        """The mean time between failures by the clock, which is infinite for a machine that is never used."""
        if self.mtbf_hours is not None:
            life, use_per_hour = self.mtbf_hours, self.use_hours_per_day / HOURS_PER_DAY
        else:
            assert self.mtbf_km is not None
            assert self.km_per_day is not None
            life, use_per_hour = self.mtbf_km, self.km_per_day / HOURS_PER_DAY
        return max(life / use_per_hour, SMALLEST) if use_per_hour > 0 else math.inf

    @classmethod
    def _key_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        if "rate_from" in data:
            yield Fault(("rate_from",), "this works only inside a whole instance. Give mtbf_hours instead.")
            return
        for name in ("repair_class", "rate_share"):
            if name in data:
                yield Fault((name,), "this goes with rate_from. Add rate_from, or remove this key.")
        given = [name for name in cls.rate_keys if name in data]
        if not given:
            usual, *others = cls.rate_keys
            yield Fault((usual,), f"{KEY_MISSING}. Add it, or else {' or '.join(others)}.")
        elif len(given) > 1:
            yield Fault((given[1],), f"{given[0]} is given too. Keep one of the two.")
        elif given == ["mtbf_km"] and "km_per_day" not in data:
            yield Fault(("km_per_day",), "mtbf_km needs this key. Add the distance that a machine runs each day.")
        else:
            for life, use in USE_KEYS.items():
                if use in data and life not in data:
                    yield Fault((use,), f"this goes with {life}, but the row gives {given[0]}. Remove this key.")
