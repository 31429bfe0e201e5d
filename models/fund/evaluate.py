"""Scores given stocks of spare assemblies, after Morozov."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from repairplan.models.errors import Fault, InputError
from repairplan.models.fund.catalogue import Catalogue, channels_or_none
from repairplan.models.fund.inputs import ExchangeFund
from repairplan.models.fund.pipelines import MixedPipelines
from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.results.records import Record
from repairplan.models.schema.plans import counts_by_name


class ItemScore(Record):
    """What one item's stock achieves. ``annual_cost`` is holding, shortage and channels together.

    ``channels`` is None for an item with no queue.
    """

    stock: int
    channels: int | None
    backorders: float
    fill_rate: float
    annual_cost: float


class MakeScore(Record):
    """A make's machines, and the share of them that lack no assembly.

    ``mixed`` says that its items are on different numbers of machines. The share is then that of those with all.
    """

    machines: float
    availability: float
    mixed: bool = False


class FundScore(Record):
    """What all the stocks achieve.

    Attributes
    ----------
    availability
        The mean over the makes in ``equipment``, weighted by their machines. None if no item is installed on any.
    investment
        The price of all the stock. None unless every item has a ``unit_cost``.
    fill_rate, unit_fill_rate
        The mean of the fill rates of the items in demand, and the share of all units that are supplied at once.
    """

    annual_cost: float
    availability: float | None
    investment: float | None
    items: dict[str, ItemScore]
    equipment: dict[str, MakeScore] = Field(default_factory=dict)
    fill_rate: float | None = None
    unit_fill_rate: float | None = None


def evaluate_fund(
    fund: ExchangeFund, stock: Mapping[str, int] | None = None, channels: Mapping[str, int] | None = None
) -> FundScore:
    """Score a plan without optimising, by the section's method.

    With q spares and k assemblies away, an item's annual cost is h·q + d·E[(k − q)⁺] plus that of its channels.
    A make's availability is Π(1 − E[(k − q)⁺]/m)^quantity over its items.

    Parameters
    ----------
    stock, channels
        By item name. An item that is left out keeps the value in its row.

    Examples
    --------
    >>> item = dict(name="pump", installed=10, mtbf_hours=200, repair_hours=10, channels=1)
    >>> item |= dict(holding_cost_per_year=1, shortage_cost_per_year=8)
    >>> round(evaluate_fund(ExchangeFund(method="published", items=[item]), {"pump": 2}).annual_cost, 6)
    4.0
    """
    spares = counts_by_name("stock", stock, {item.name: item.stock for item in fund.items})
    given = {item.name: None if item.max_channels else item.channel_choices(1)[0] for item in fund.items}
    shops = np.array(counts_by_name("channels", channels, given), dtype=np.int64)
    catalogue, items = Catalogue(fund), np.arange(shops.size)
    loads = catalogue.loads(items, shops, fund.method, 1)
    constant = catalogue.constant_flow(fund.method)
    faults = []
    for row in np.flatnonzero((constant & loads.overloaded) | (loads.batch > 1)):
        item = fund.items[row]
        if item.variance_ratio == 1:
            least = loads.least_channels[row]
            message = f"a constant flow has no steady state with so few channels. Use at least {least:,}."
            faults.append(Fault(("channels", item.name), message))
        elif shops[row] != given[item.name]:
            faults.append(Fault(("channels", item.name), "batches have no queue. Leave this item out."))
    if faults:
        raise InputError(faults)
    scores = StockScores(catalogue, MixedPipelines(loads, constant), items, np.array(spares, dtype=np.int64))
    named = {item.name: ItemScore(**keys) for item, keys in zip(fund.items, scores.items(), strict=True)}
    return FundScore(**scores.totals(), equipment=scores.equipment(), items=named)


class StockScores:
    """What a plan achieves, as arrays. It takes one row of the pipelines and one stock for each item."""

    def __init__(self, catalogue: Catalogue, pipelines: MixedPipelines, rows: Ints, stock: Ints) -> None:
        self.catalogue, self.stock, self.loads = catalogue, stock, pipelines.loads[rows]
        self.backorders, fill = pipelines.measures(rows, stock)
        self.fill: Floats = np.where(self.loads.fails, fill, 1.0)
        self.holding_cost = catalogue.holding * stock
        self.shortage_cost = catalogue.shortage * self.backorders
        self.channel_cost = catalogue.channel_cost * self.loads.channels
        self.annual_cost = self.holding_cost + self.shortage_cost + self.channel_cost
        self.log_unavailability = catalogue.by_make(catalogue.log_unavailability(np.arange(rows.size), self.backorders))
        self.availability = np.exp(-self.log_unavailability)
        self.investment = math.fsum(catalogue.price * stock)
        idle = np.where(pipelines.constant[rows], 0.0, self.backorders / np.maximum(self.loads.installed, 1))
        self._demand = self.loads.flow * np.maximum(1 - idle, 0.0)

    @property
    def shortages(self) -> float:
        """The machines down, plus the units on backorder of the constant demands."""
        down = -self.catalogue.machines @ np.expm1(-self.log_unavailability)
        return float(down + self.backorders[~self.catalogue.fitted].sum())

    def totals(self) -> dict[str, Any]:
        """Return the plan's totals, by their keys in a result."""
        demand = self._demand.sum()
        return {
            "annual_cost": math.fsum(self.annual_cost),
            "availability": self.catalogue.mean_over_machines(self.availability),
            "investment": self.investment if self.catalogue.priced else None,
            "fill_rate": self.fill[self.loads.fails].mean() if self.loads.fails.any() else None,
            "unit_fill_rate": (self.fill * self._demand).sum() / demand if demand > 0 else None,
        }

    def equipment(self) -> dict[str, MakeScore]:
        """Return each make's score."""
        catalogue = self.catalogue
        makes = zip(catalogue.makes, catalogue.machines, self.availability, catalogue.mixed.tolist(), strict=True)
        return {name: MakeScore(machines=count, availability=share, mixed=mixed) for name, count, share, mixed in makes}

    def items(self) -> list[dict[str, Any]]:
        """Return the keys of each item's ``ItemScore``."""
        columns = self.stock, self.loads.channels, self.backorders, self.fill, self.annual_cost
        return [
            {"stock": q, "channels": channels_or_none(n), "backorders": short, "fill_rate": fill, "annual_cost": cost}
            for q, n, short, fill, cost in zip(*(column.tolist() for column in columns), strict=True)
        ]
