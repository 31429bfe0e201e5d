"""The result of the ``exchange_fund`` section."""

from __future__ import annotations

from typing import ClassVar

from pydantic import Field

from repairplan.models.fund.evaluate import ItemScore
from repairplan.models.results.records import Optimised, Record, Status
from repairplan.models.results.tables import Column, Table, counted, listed, money, rows_of_records, share, table_of

_COST = Column("annual_cost", "Cost a year", "money")
_AVAILABILITY = Column("availability", "Availability", "share")
_INVESTMENT = Column("investment", "To buy", "money")
_SPARES = Column("stock", "Spares", "count")
_TOTALS = (Column("status", "Status", "text"), _SPARES, _COST, _AVAILABILITY, _INVESTMENT)


class ItemPlan(ItemScore):
    """One item's plan.

    Attributes
    ----------
    one_more, one_fewer
        The change in annual cost with one spare more or fewer, whatever that does to the targets.
    load
        Failure flow times mean repair time, mλ/μ.
    erlang_loss, erlang_wait, mean_queue
        Erlang's B and C formulas and the mean queue, at the constant flow mλ. An overloaded shop has no mean queue.
    other_method_stock
        The stock by the method that is not in use, if that has a plan.
    stock_by_year, channels_by_year
        One value for each year of the horizon; None in a year with no plan.
    """

    one_more: float
    one_fewer: float | None
    load: float
    erlang_loss: float
    erlang_wait: float
    mean_queue: float | None
    other_method_stock: int | None
    stock_by_year: tuple[int | None, ...]
    channels_by_year: tuple[int | None, ...]


class Outcome(Record):
    """The totals of the plan for another year, or by the other method."""

    status: Status
    reason: str | None = None
    stock: int | None = None
    annual_cost: float | None = None
    availability: float | None = None
    investment: float | None = None


class CurvePoint(Record):
    """An efficient plan's totals. ``holding_cost`` is the part of ``annual_cost`` that owning the spares takes."""

    availability: float
    annual_cost: float
    holding_cost: float
    investment: float | None
    stock: int


class StockPoint(Record):
    """One item's costs a year at one stock."""

    stock: int
    holding_cost: float
    shortage_cost: float
    annual_cost: float


class FundResult(Optimised):
    """The spares to hold in the first year of the horizon.

    Attributes
    ----------
    investment, holding_cost
        What the spares cost to buy, if every item has a price, and to own for a year.
    binding
        The keys of the limits that keep some item from its own cheapest stock.
    by_method, years
        The totals by each method, and for each year of the horizon.
    curve
        Efficient plans, by rising availability, without the availability target and the budget.
    stock_curves
        Cost against stock, for the items that cost most.
    """

    title: ClassVar[str] = "Exchange fund"

    method: str | None = None
    min_availability: float | None = None
    budget: float | None = None
    annual_cost: float | None = None
    availability: float | None = None
    investment: float | None = None
    holding_cost: float | None = None
    binding: tuple[str, ...] = ()
    items: dict[str, ItemPlan] = Field(default_factory=dict)
    by_method: dict[str, Outcome] = Field(default_factory=dict)
    years: tuple[Outcome, ...] = ()
    curve: tuple[CurvePoint, ...] = ()
    stock_curves: dict[str, tuple[StockPoint, ...]] = Field(default_factory=dict)

    def headline(self) -> list[str]:
        if self.annual_cost is None or self.availability is None:
            return [self.reason or ""]
        spares = counted(sum(item.stock for item in self.items.values()), "spare")
        stocks = listed([f"{name} {item.stock:,}" for name, item in self.items.items()])
        to_buy = "" if self.investment is None else f" and {money(self.investment)} to buy"
        target = "" if self.min_availability is None else f" (target {share(self.min_availability)})"
        lines = [
            f"Hold {spares}: {stocks}.",
            f"That costs {money(self.annual_cost)} a year{to_buy}, for an availability of "
            f"{share(self.availability)}{target}.",
            self._margin(),
        ]
        return [*lines, *self._gap_sentences(self.annual_cost)]

    def _margin(self) -> str:
        more, item = min(self.items.items(), key=lambda pair: pair[1].one_more)
        words = f"At best, one more spare ({more}) {_change(item.one_more)} a year"
        fewer = {name: item.one_fewer for name, item in self.items.items() if item.one_fewer is not None}
        if fewer:
            name = min(fewer, key=fewer.__getitem__)
            words += f", and one fewer ({name}) {_change(fewer[name])}"
        held = f" The plan is held in place by {' and '.join(self.binding)}." if self.binding else ""
        return f"{words}.{held}"

    def tables(self) -> list[Table]:
        if not self.items:
            return self._methods()
        plan = (
            Column("stock", "Stock", "count"),
            Column("channels", "Channels", "count"),
            Column("backorders", "Idle machines"),
            Column("fill_rate", "Fill rate", "share"),
            _COST,
            Column("one_more", "One more", "money"),
            Column("one_fewer", "One fewer", "money"),
        )
        shop = (
            Column("load", "Load"),
            Column("channels", "Channels", "count"),
            Column("erlang_loss", "Erlang loss", "share"),
            Column("erlang_wait", "Erlang wait", "share"),
            Column("mean_queue", "Mean queue"),
        )
        curve = (_SPARES, _INVESTMENT, Column("holding_cost", "Holding a year", "money"), _COST, _AVAILABILITY)
        points = Table("curve", "Cost against availability", curve, rows_of_records(self.curve, curve), detail=True)
        return [
            table_of("items", "Stock by item", "Item", self.items, *plan),
            *self._methods(),
            *self._years(),
            table_of("shops", "The shops at a constant failure flow", "Item", self.items, *shop, detail=True),
            points.without_empty_columns(),
        ]

    def _methods(self) -> list[Table]:
        outcomes = {(o.status, o.stock, money(o.annual_cost or 0)) for o in self.by_method.values()}
        if len(outcomes) < 2:
            return []
        title = f"The two methods side by side ({self.method} is in use)"
        tables = [table_of("methods", title, "Method", self.by_method, *_TOTALS)]
        differing = {
            name: item for name, item in self.items.items() if item.other_method_stock not in (None, item.stock)
        }
        if differing:
            other = next(method for method in self.by_method if method != self.method)
            columns = Column("stock", str(self.method), "count"), Column("other_method_stock", other, "count")
            tables.append(table_of("differences", "Stocks that differ by method", "Item", differing, *columns))
        return tables

    def _years(self) -> list[Table]:
        if len(self.years) < 2:
            return []
        years = {str(year): outcome for year, outcome in enumerate(self.years, 1)}
        columns = [Column("name", "Item", "text"), *(Column(f"year_{year}", f"Year {year}", "count") for year in years)]
        stock = [[name, *item.stock_by_year] for name, item in self.items.items()]
        shops = [[name, *i.channels_by_year] for name, i in self.items.items() if len(set(i.channels_by_year)) > 1]
        return [
            table_of("years", "Totals by year, as the assemblies age", "Year", years, *_TOTALS),
            Table("stock_by_year", "Stock by year", columns, stock, detail=len(years) > 10),
            Table("channels_by_year", "Channels by year, where they change", columns, shops, detail=len(years) > 10),
        ]


def _change(cost: float) -> str:
    return f"{'adds' if cost >= 0 else 'saves'} {money(abs(cost))}"
