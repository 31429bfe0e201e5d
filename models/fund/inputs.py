"""Inputs of the ``exchange_fund`` section."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from repairplan.models.errors import Fault
from repairplan.models.schema.base import Rows, Schema, one_of, rows_of
from repairplan.models.schema.failing import FailingRow
from repairplan.models.schema.keys import Amount, Count, Name, PositiveCount, Share, key

MAX_AWAY = 1_000_000
"""The most assemblies of one kind that may be away on average."""
MAX_STATES = 30_000_000
"""The most states that the tables of all items and channel counts may hold together."""


class FundItem(FailingRow):
    """A kind of assembly: each machine has one, a failed one is swapped for a spare and goes to the shop."""

    name: Name = key("The assembly.")
    installed: Count = key("Assemblies in use, one on each machine.", unit="assemblies", symbol="m", derived=True)
    repair_hours: Amount = key("Mean time of one repair in the shop.", unit="hours", symbol="1/μ")
    channels: Count | None = key("Repairs that the shop can do at once. Give this or max_channels.", None, symbol="n")
    max_channels: PositiveCount | None = key("Lets the search choose the channels, up to this many.", None)
    channel_cost_per_year: Amount = key("Cost of one channel; required with max_channels.", 0.0, unit="money a year")
    transport_hours: Amount = key("Mean round trip to the shop.", 0.0, unit="hours")
    transport_sd_hours: Amount = key("Standard deviation of the trip. Only published depends on it.", 0.0, unit="hours")
    holding_cost_per_year: Amount = key("Cost of owning one spare.", unit="money a year", symbol="h")
    shortage_cost_per_year: Amount = key("Cost of one idle machine.", unit="money a year", symbol="d")
    unit_cost: Amount | None = key("Price of one spare; required with a budget.", None, unit="money")
    min_fill_rate: Share = key("The least share of failures that must find a spare on the shelf.", 0.0)
    stock: Count | None = key("Fixes the number of spares.", None, unit="assemblies", symbol="q")
    age_years: Amount = key("Age of the assemblies today.", 0.0, unit="years")
    ageing_onset_years: Amount = key("The age at which the failure rate starts to rise.", 0.0, unit="years")
    ageing_per_year: Amount = key("Its yearly rise, as a share of the first rate: 0.1 doubles it in ten years.", 0.0)

    def mtbf_in_year(self, year: int) -> float:
        """Return the mean time between failures at the mean rate of one year, counted from 1."""
        end = self.age_years + year - self.ageing_onset_years
        years_past_onset = end - 0.5 if end >= 1 else max(end, 0.0) ** 2 / 2
        return self.calendar_mtbf_hours / (1 + self.ageing_per_year * years_past_onset)

    def channel_choices(self, year: int) -> range:
        """Return the numbers of channels worth trying: beyond these, a repair all but never waits."""
        if self.max_channels is None:
            assert self.channels is not None
            return range(self.channels, self.channels + 1)
        if (flow := self.installed / self.mtbf_in_year(year)) == 0:
            return range(1)
        load = flow * self.repair_hours
        return range(1, min(self.max_channels, math.ceil(load + 8 * math.sqrt(load) + 20)) + 1)

    def most_away(self, year: int) -> float:
        """Return the mean number away at a constant failure flow, plus the long tail of an uncertain trip."""
        tail = 60 * self.transport_sd_hours**2 / self.transport_hours if self.transport_hours > 0 else 0.0
        flow = self.installed / self.mtbf_in_year(year)
        return flow * (self.repair_hours + self.transport_hours + tail) if flow > 0 else 0.0

    @classmethod
    def _key_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        yield from super()._key_faults(data)
        yield from one_of(data, "channels", "max_channels")
        if "max_channels" in data and "channel_cost_per_year" not in data:
            yield Fault(("channel_cost_per_year",), "max_channels needs this key. Add it; 0 means free channels.")
        if "ageing_onset_years" in data and "ageing_per_year" not in data:
            yield Fault(("ageing_per_year",), "ageing_onset_years needs this key. Add it.")

    def _value_faults(self) -> Iterator[Fault]:
        if self.transport_sd_hours > 0 and self.transport_hours == 0:
            yield Fault(("transport_sd_hours",), "a trip of no length cannot vary. Give transport_hours too.")


class ExchangeFund(Schema):
    """How many spare assemblies to hold."""

    unique: ClassVar = {"items": ("name",)}

    method: Literal["finite", "published"] = key(
        "finite knows that an idle machine breaks nothing; published keeps the failure flow constant.", "finite"
    )
    min_availability: Share | None = key("The least share of machines that may lack no assembly.", None)
    budget: Amount | None = key("The most that all spares together may cost to buy.", None, unit="money")
    horizon_years: Annotated[PositiveCount, Field(le=100)] = key(
        "Gives a stock for each of this many years, as the assemblies age.", 1, unit="years"
    )
    items: Rows[FundItem] = key("The kinds of assembly.")

    @classmethod
    def _key_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        for index, row in rows_of(data, "items") if "budget" in data else ():
            if row.get("unit_cost") is None:
                message = "a budget needs every item's price. Add it; 0 keeps the item out of the budget."
                yield Fault(("items", index, "unit_cost"), message)

    def _value_faults(self) -> Iterator[Fault]:
        states = 0.0
        for index, item in enumerate(self.items):
            if (away := item.most_away(self.horizon_years)) > MAX_AWAY:
                message = (
                    f"about {away:,.3g} assemblies would be away, past the limit of {MAX_AWAY:,}. Check the units."
                )
                yield Fault(("items", index, "mtbf_hours"), message)
            else:
                states += (away + 40) * len(item.channel_choices(self.horizon_years))
        if states > MAX_STATES:
            message = f"these loads need {states:,.0f} states, past the limit of {MAX_STATES:,}."
            yield Fault(("items",), f"{message} Give channels in place of max_channels, or split the table.")
