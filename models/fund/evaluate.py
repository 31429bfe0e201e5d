"""Scores given stocks of spare assemblies, after Morozov."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from repairplan.models.errors import Fault, InputError
from repairplan.models.fund.finite import FinitePipelines
from repairplan.models.fund.inputs import ExchangeFund
from repairplan.models.fund.loads import Loads
from repairplan.models.fund.published import PublishedPipelines
from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.results.records import Record
from repairplan.models.schema.plans import counts_by_name

Pipelines = FinitePipelines | PublishedPipelines
PIPELINES: dict[str, type[Pipelines]] = {"finite": FinitePipelines, "published": PublishedPipelines}


class ItemScore(Record):
    """What one item's stock achieves. ``annual_cost`` is holding, shortage and channels together."""

    stock: int
    channels: int
    backorders: float
    fill_rate: float
    annual_cost: float


class FundScore(Record):
    """What all the stocks achieve. ``investment`` is None unless every item has a ``unit_cost``."""

    annual_cost: float
    availability: float
    investment: float | None
    items: dict[str, ItemScore]


def evaluate_fund(
    fund: ExchangeFund, stock: Mapping[str, int] | None = None, channels: Mapping[str, int] | None = None
) -> FundScore:
    """Score a plan without optimising, by the section's method.

    With q spares and k assemblies away, an item's annual cost is h·q + d·E[(k − q)⁺] plus that of its channels.
    The availability is Π(1 − E[(k − q)⁺]/m) over the items.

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
    shops = counts_by_name("channels", channels, {item.name: item.channels for item in fund.items})
    loads = Loads.of_items(fund.items, shops)
    if fund.method == "published" and (rows := np.flatnonzero(loads.overloaded)).size:
        least = loads.least_channels
        message = "the published method has no steady state with so few channels. Use at least {:,}."
        raise InputError(Fault(("channels", fund.items[row].name), message.format(least[row])) for row in rows)
    return score(fund, PIPELINES[fund.method](loads), np.array(spares, dtype=np.int64))


def score(fund: ExchangeFund, pipelines: Pipelines, stock: Ints) -> FundScore:
    """Score one stock for each item, on pipelines with one row for each."""
    loads = pipelines.loads
    backorders, fill = pipelines.measures(np.arange(stock.size), stock)
    columns = stock, loads.channels, backorders, np.where(loads.fails, fill, 1.0)
    items = {}
    for item, q, n, short, filled in zip(fund.items, *(column.tolist() for column in columns), strict=True):
        cost = item.holding_cost_per_year * q + item.shortage_cost_per_year * short + item.channel_cost_per_year * n
        items[item.name] = ItemScore(stock=q, channels=n, backorders=short, fill_rate=filled, annual_cost=cost)
    prices = [item.unit_cost for item in fund.items]
    return FundScore(
        annual_cost=math.fsum(item.annual_cost for item in items.values()),
        availability=math.exp(-math.fsum(log_unavailability(backorders, loads.installed))),
        investment=None if None in prices else math.fsum(np.array(prices) * stock),
        items=items,
    )


def log_unavailability(backorders: Floats, installed: Ints) -> Floats:
    """Return −ln(1 − backorders/m), which adds up over items. It is cut at 800, where exp(−x) is already 0."""
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-np.minimum(backorders / np.maximum(installed, 1), 1.0)), 800.0)
