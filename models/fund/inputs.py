"""Inputs of the ``exchange_fund`` section."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from repairplan.models.errors import Fault
from repairplan.models.schema.base import KEY_MISSING, Rows, Schema, one_of, rows_of
from repairplan.models.schema.failing import FailingRow
from repairplan.models.schema.keys import Amount, Count, Name, PositiveCount, Share, as_number, key
from repairplan.models.schema.plans import MAX_PLANNED

MAX_AWAY = 1_000_000
"""The most assemblies of one kind that may be away on average."""
MAX_STATES = 30_000_000
"""The most states that the tables of all items and channel counts may hold together."""
NO_QUEUE = MAX_PLANNED
"""The channels of an item that gives none: so many that no repair waits."""
YEAR_HOURS = 8760.0
METHODS = ("finite", "published")

Objective = Literal["annual_cost", "investment", "shortages"]
"""What a plan minimises. Shortages are machines down, plus units on backorder of the items that name no machines."""
VarianceRatio = Annotated[float, Field(ge=1, le=MAX_AWAY), BeforeValidator(as_number)]

_YEARLY_COSTS = frozenset({"holding_cost_per_year", "shortage_cost_per_year"})


class FundItem(FailingRow):
    """A kind of assembly or part. A failed one is swapped for a spare, and is repaired or bought anew."""

    rate_keys: ClassVar = (*FailingRow.rate_keys, "demand_per_year")
    replaces: ClassVar = {
        "demand_per_year": ("installed", *FailingRow.model_fields),
        "mtbf_hours": ("demand_per_year", "variance_ratio"),
        "mtbf_km": ("demand_per_year", "variance_ratio"),
    }

    name: Name = key("The assembly.")
    equipment: Name | None = key(
        "The make that carries it; by default that of rate_from. Items that name none are one make.", None
    )
    installed: Count = key(
        "Assemblies in use on all machines together.", 0, unit="assemblies", symbol="m", derived=True
    )
    quantity: PositiveCount = key("Assemblies on each machine.", 1, unit="assemblies")
    demand_per_year: Amount | None = key(
        "In place of installed and mtbf_hours: a constant demand. Such an item has no availability.",
        None,
        unit="units a year",
    )
    variance_ratio: VarianceRatio = key(
        "With demand_per_year: the demand's variance over its mean. Above 1, it comes in batches.", 1.0, symbol="v"
    )
    repair_hours: Amount = key(
        "Mean time of one repair. With no channels, the whole time to get a replacement.", unit="hours", symbol="1/μ"
    )
    repairable: bool = key("With false, a failed one is scrapped and another is bought.", True)
    purchase_hours: Amount | None = key(
        "Time to buy one. For a part that is not repairable, it replaces the repair and the trip.", None, unit="hours"
    )
    channels: Count | None = key("Repairs that the shop can do at once. Leave it out for no queue.", None, symbol="n")
    max_channels: PositiveCount | None = key("Lets the search choose the channels, up to this many.", None)
    channel_cost_per_year: Amount = key("Cost of one channel; required with max_channels.", 0.0, unit="money a year")
    transport_hours: Amount = key("Mean round trip to the shop.", 0.0, unit="hours")
    transport_sd_hours: Amount = key("Standard deviation of the trip. Only published depends on it.", 0.0, unit="hours")
    holding_cost_per_year: Amount = key("Cost of owning one spare.", 0.0, unit="money a year", symbol="h")
    shortage_cost_per_year: Amount = key(
        "Penalty for one idle machine, or one unit on backorder.", 0.0, unit="money a year", symbol="d"
    )
    unit_cost: Amount | None = key("Price of one spare; required with a budget.", None, unit="money")
    min_fill_rate: Share = key(
        "The least share of the units demanded that the shelf must supply at once; by default the section's.", 0.0
    )
    stock: Count | None = key("Fixes the number of spares.", None, unit="assemblies", symbol="q")
    held: Count | None = key("Spares owned today. They are kept, and do not count against the budget.", None)
    age_years: Amount = key("Age of the assemblies today.", 0.0, unit="years")
    ageing_onset_years: Amount = key("The age at which the failure rate starts to rise.", 0.0, unit="years")
    ageing_per_year: Amount = key("Its yearly rise, as a share of the first rate: 0.1 doubles it in ten years.", 0.0)

    @property
    def sources(self) -> int:
        """How many things fail, each at ``calendar_mtbf_hours``. A constant demand counts as one."""
        return self.installed if self.demand_per_year is None else 1

    @property
    def calendar_mtbf_hours(self) -> float:
        """The mean time by the clock between failures of one assembly, or between two units of a constant demand."""
        if self.demand_per_year is None:
            return super().calendar_mtbf_hours
        return YEAR_HOURS / self.demand_per_year if self.demand_per_year > 0 else math.inf

    @property
    def resupply_hours(self) -> tuple[float, float, float]:
        """The mean time in the shop or with the supplier, the mean trip, and the trip's standard deviation."""
        if self.purchase_hours is not None and not self.repairable:
            return self.purchase_hours, 0.0, 0.0
        return self.repair_hours, self.transport_hours, self.transport_sd_hours

    @property
    def has_yearly_costs(self) -> bool:
        """Whether the row gives a holding cost or a shortage cost, even one of 0."""
        return not _YEARLY_COSTS.isdisjoint(self.model_fields_set)

    def mtbf_in_year(self, year: int) -> float:
        """Return the mean time between failures at the mean rate of one year, counted from 1."""
        end = self.age_years + year - self.ageing_onset_years
        years_past_onset = end - 0.5 if end >= 1 else max(end, 0.0) ** 2 / 2  # the mean over the year
        return self.calendar_mtbf_hours / (1 + self.ageing_per_year * years_past_onset)

    def channel_choices(self, year: int) -> range:
        """Return the numbers of channels worth trying: beyond these, a repair all but never waits."""
        if self.max_channels is None:
            channels = NO_QUEUE if self.channels is None else self.channels
            return range(channels, channels + 1)
        flow = self.sources / self.mtbf_in_year(year)
        if flow == 0:
            return range(1)
        load = flow * self.repair_hours
        return range(1, min(self.max_channels, math.ceil(load + 8 * math.sqrt(load) + 20)) + 1)

    def most_away(self, year: int) -> float:
        """Return the mean number away at a constant failure flow, plus the long tail of an uncertain trip."""
        repair, trip, trip_sd = self.resupply_hours
        tail = 60 * trip_sd**2 / trip if trip > 0 else 0.0
        flow = self.sources / self.mtbf_in_year(year)
        return flow * (repair + trip + tail) if flow > 0 else 0.0

    @classmethod
    def _key_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        yield from super()._key_faults(data)
        if "demand_per_year" not in data:
            if "installed" not in data:
                yield Fault(("installed",), f"{KEY_MISSING}. Add it, or give demand_per_year for the failure rate.")
        elif "installed" in data and not data.keys() & FailingRow.rate_keys:
            yield Fault(("installed",), "demand_per_year stands for this and mtbf_hours. Remove this key.")
        if "max_channels" in data:
            yield from one_of(data, "channels", "max_channels")
            if "channel_cost_per_year" not in data:
                yield Fault(("channel_cost_per_year",), "max_channels needs this key. Add it; 0 means free channels.")
            if "holding_cost_per_year" not in data:
                yield Fault(("holding_cost_per_year",), "max_channels weighs channels against this cost. Add it.")
        if "ageing_onset_years" in data and "ageing_per_year" not in data:
            yield Fault(("ageing_per_year",), "ageing_onset_years needs this key. Add it.")

    def _value_faults(self) -> Iterator[Fault]:
        if self.transport_sd_hours > 0 and self.transport_hours == 0:
            yield Fault(("transport_sd_hours",), "a trip of no length cannot vary. Give transport_hours too.")
        has_shop = self.channels is not None or self.max_channels is not None
        if self.channel_cost_per_year > 0 and not has_shop:
            yield Fault(("channel_cost_per_year",), "this goes with channels or max_channels. Add one, or remove it.")
        if has_shop and not self.repairable:
            message = "a part that is not repairable has no shop. Remove this key, or set repairable = true."
            yield Fault(("channels" if self.max_channels is None else "max_channels",), message)
        if 0 < self.installed < self.quantity:
            yield Fault(("installed",), "this counts assemblies, not machines. Multiply the machines by quantity.")
        if self.variance_ratio > 1 and self.demand_per_year is None:
            yield Fault(("variance_ratio",), "this goes with demand_per_year. Give that, or remove this key.")
        elif self.variance_ratio > 1 and (has_shop or self.transport_sd_hours > 0):
            message = "a batch is resupplied after a fixed time. Remove channels, max_channels and transport_sd_hours."
            yield Fault(("variance_ratio",), message)


class ExchangeFund(Schema):
    """How many spare assemblies to hold."""

    unique: ClassVar = {"items": ("name",)}

    method: Literal["finite", "published"] = key(
        "finite knows that an idle machine breaks nothing; published keeps the failure flow constant.", "finite"
    )
    min_availability: Share | None = key("The least share of each make's machines that must lack no assembly.", None)
    min_fill_rate: Share = key("The fill-rate target of every item that gives none of its own.", 0.0)
    budget: Amount | None = key(
        "The most that all spares together, but for those held, may cost to buy.", None, unit="money"
    )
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
        yield from self._availability_faults()
        yield from self._size_faults()

    def _availability_faults(self) -> Iterator[Fault]:
        """The target trades items against each other, so one that seemed free would be stocked without end."""
        if not self.min_availability:
            return
        fitted = {index: item for index, item in enumerate(self.items) if item.demand_per_year is None}
        if not fitted:
            message = "items with demand_per_year have no availability. Use min_fill_rate, or give installed."
            yield Fault(("min_availability",), message)
        traded = {index: item for index, item in fitted.items() if item.stock is None}
        if any(item.has_yearly_costs for item in self.items):
            column, lacking = "holding_cost_per_year", [i for i, item in traded.items() if not item.has_yearly_costs]
        else:
            column, lacking = "unit_cost", [index for index, item in traded.items() if item.unit_cost is None]
            if len(lacking) == len(traded):
                return  # with no price at all, the plan is the one with the fewest spares
        for index in lacking:
            yield Fault(("items", index, column), "min_availability weighs this item against others by it. Add it.")

    def _size_faults(self) -> Iterator[Fault]:
        states = 0.0
        for index, item in enumerate(self.items):
            away = item.most_away(self.horizon_years)
            if away > MAX_AWAY:
                message = (
                    f"about {away:,.3g} assemblies would be away, past the limit of {MAX_AWAY:,}. Check the units."
                )
                rate = next(name for name in item.rate_keys if getattr(item, name) is not None)
                yield Fault(("items", index, rate), message)
            else:
                states += (away + 40) * len(item.channel_choices(self.horizon_years))
        if states > MAX_STATES:
            message = f"these loads need {states:,.0f} states, past the limit of {MAX_STATES:,}."
            remedy = "Check the units, or split the table."
            if any(item.max_channels for item in self.items):
                remedy = "Give channels in place of max_channels, or split the table."
            yield Fault(("items",), f"{message} {remedy}")
