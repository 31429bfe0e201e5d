"""The result of the ``exchange_fund`` section."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from repairplan.models.fund.evaluate import ItemScore, MakeScore, StockScores
from repairplan.models.fund.inputs import Objective
from repairplan.models.results.brief import Brief
from repairplan.models.results.records import Optimised, Record, Status
from repairplan.models.results.tables import (
    SUMMARY_ROWS,
    Column,
    Table,
    counted,
    listed,
    money,
    number,
    rows_of_records,
    share,
    table_of,
)
from repairplan.optim.fund.brief import DEMAND_AS_STATED, fill_rates_in_words, fund_brief

_COST = Column("annual_cost", "Cost a year", "money")
_AVAILABILITY = Column("availability", "Availability", "share")
_INVESTMENT = Column("investment", "Price of stock", "money")
_SPARES = Column("stock", "Spares", "count")
_FILL_RATES = (
    Column("fill_rate", "Mean part's fill rate", "share"),
    Column("unit_fill_rate", "All units' fill rate", "share"),
)
_NAMED_ITEMS = 6  # in a sentence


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
    fixed
        The user gave the stock.
    held
        The spares owned today, if the user gave them.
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
    equipment: str | None = None
    unit_cost: float | None = None
    fixed: bool = False
    held: int | None = None

    @property
    def to_buy(self) -> int:
        """The stock beyond the spares held. A fixed stock is taken as owned, unless ``held`` says otherwise."""
        if self.held is None:
            return 0 if self.fixed else self.stock
        return max(self.stock - self.held, 0)


class FundTotals(Record):
    """The totals of the plan for another year, or by the other method."""

    status: Status
    reason: str | None = None
    stock: int | None = None
    annual_cost: float | None = None
    availability: float | None = None
    investment: float | None = None
    fill_rate: float | None = None
    unit_fill_rate: float | None = None


class CurvePoint(Record):
    """An efficient plan's totals. ``holding_cost`` is the part of ``annual_cost`` that owning the spares takes."""

    availability: float | None
    annual_cost: float
    holding_cost: float
    investment: float | None
    stock: int
    fill_rate: float | None = None
    unit_fill_rate: float | None = None

    @classmethod
    def of(cls, scores: StockScores) -> CurvePoint:
        """Return the totals of a plan."""
        return cls(**scores.totals(), holding_cost=scores.holding_cost.sum(), stock=int(scores.stock.sum()))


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
    objective
        What the plan minimises, and what ``bound`` bounds: ``annual_cost``; with no yearly costs, ``investment``; or
        ``shortages``, the machines down and units on backorder that a budget leaves, which has no ``bound``.
    gap
        For a plan that is not proved best, the most by which another could lower the objective.
    investment, purchase
        The price of all the stock, and of that which is neither held nor fixed. None unless every item has a price.
    today
        What the spares held achieve. None unless some row gives ``held``.
    holding_cost, channel_cost, shortage_cost
        The parts of ``annual_cost``. The first two are cash, and the last is a penalty.
    availability, equipment
        The mean over the makes, weighted by their machines, and each make's own. None if no item is installed.
    fill_rate, unit_fill_rate
        The mean of the fill rates of the items in demand, and the share of all units that are supplied at once.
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
    objective: Objective = "annual_cost"
    min_fill_rate: float | None = None
    gap: float | None = None
    purchase: float | None = None
    today: CurvePoint | None = None
    channel_cost: float | None = None
    shortage_cost: float | None = None
    fill_rate: float | None = None
    unit_fill_rate: float | None = None
    equipment: dict[str, MakeScore] = Field(default_factory=dict)
    binding: tuple[str, ...] = ()
    items: dict[str, ItemPlan] = Field(default_factory=dict)
    by_method: dict[str, FundTotals] = Field(default_factory=dict)
    years: tuple[FundTotals, ...] = ()
    curve: tuple[CurvePoint, ...] = ()
    stock_curves: dict[str, tuple[StockPoint, ...]] = Field(default_factory=dict)

    def headline(self) -> list[str]:
        if not self.items:
            return [self.reason or ""]
        lines = [self._decision(), self._price(), self._yearly_cost(), self._availability(), self._fill_rates()]
        if self.objective == "annual_cost":
            lines.append(self._margin())
        return [*filter(None, lines), *self._proof()]

    def brief(self) -> Brief:
        return fund_brief(self, self._purchase())

    def _decision(self) -> str:
        spares = counted(sum(item.stock for item in self.items.values()), "spare")
        stocks = ": " + listed([f"{name} {item.stock:,}" for name, item in self.items.items()])
        if len(self.items) > _NAMED_ITEMS:
            stocked = sum(item.stock > 0 for item in self.items.values())
            stocks = f" of {counted(stocked, 'item')}"
        return f"The stock given is {spares}{stocks}." if self.fixed_plan else f"Hold {spares}{stocks}."

    def _price(self) -> str:
        """Say what there is to buy, and by which rule where no yearly costs decide."""
        owned = sum(item.stock - item.to_buy for item in self.items.values())
        chosen = any(not item.fixed or item.to_buy for item in self.items.values())
        best = self.status == Status.OPTIMAL
        if self.investment is None:
            return ""
        if not chosen:
            return f"That stock is worth {money(self.investment)}; the plan buys nothing."
        purchase = self.investment if self.purchase is None else self.purchase
        words = f"They cost {money(purchase)} to buy, once"
        if owned:
            worth = money(self.investment - purchase)
            state = "fixed" if self.today is None else "held"
            words = f"Of these, {owned:,} are {state} and worth {worth}. The rest cost {money(purchase)} to buy, once"
        if self.objective == "shortages":
            goal = "the best availability" if self.equipment else "the fewest backorders"
            return f"{words}, spent for {goal} within the budget of {money(self.budget or 0)}."
        if self.objective == "investment" and best and purchase > 0:
            return f"{words}: the least purchase that meets the targets."
        return f"{words}."

    def _yearly_cost(self) -> str:
        total = self.annual_cost or 0.0
        if self.objective != "annual_cost" and total == 0:
            return ""
        if self.shortage_cost is None:  # a result that was saved without the parts
            return f"The plan costs {money(total)} a year, shortage penalties included."
        cash = f"{money(self.holding_cost or 0)} a year to hold the spares"
        if self.channel_cost:
            cash += f" and {money(self.channel_cost)} a year for repair channels"
        if self.shortage_cost == 0:
            return f"In cash, it costs {cash}."
        return (
            f"In cash, it costs {cash}. Shortage penalties, which are not cash, add {money(self.shortage_cost)} a "
            f"year, for {money(total)} a year in all."
        )

    def _availability(self) -> str:
        if self.availability is None:
            return ""
        target = "" if self.min_availability is None else f" (target {share(self.min_availability)})"
        words = f"The availability is {share(self.availability)}"
        if len(self.equipment) > 1:
            name, worst = min(self.equipment.items(), key=lambda pair: pair[1].availability)
            words += f" over {len(self.equipment):,} makes, and lowest for {name}, at {share(worst.availability)}"
        words += f"{target}."
        if any(make.mixed for make in self.equipment.values()):
            words += (
                " That is for a machine with all its make's items, though they are on different numbers of machines. "
                "If they are of different makes, name each one's equipment."
            )
        return words

    def _fill_rates(self) -> str:
        if self.fill_rate is None or self.unit_fill_rate is None:
            return ""
        words = fill_rates_in_words(self.fill_rate, self.unit_fill_rate, share)
        return words if self.equipment else f"{words} {DEMAND_AS_STATED}"

    def _proof(self) -> list[str]:
        if self.gap is None or self.bound is not None:
            cost = self.annual_cost if self.objective == "annual_cost" else self.investment
            return self._gap_sentences(cost or 0.0)
        if self.objective == "investment":
            return ["The plan is not proved best."]
        shortages = "machines down" if self.equipment else "units on backorder"
        return [f"The plan is not proved best, but none has more than {number(self.gap)} fewer {shortages}."]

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
        plan = [
            Column("stock", "Stock", "count"),
            Column("channels", "Channels", "count"),
            Column("backorders", "Backorders"),
            Column("fill_rate", "Fill rate", "share"),
        ]
        curve = [_SPARES, _INVESTMENT]
        if self.objective == "annual_cost":
            plan += [
                _COST,
                Column("one_more", "One more, a year", "money"),
                Column("one_fewer", "One fewer, a year", "money"),
            ]
            curve += [Column("holding_cost", "Holding a year", "money"), _COST]
        curve += [_AVAILABILITY, *_FILL_RATES]
        points = Table("curve", "What other stocks achieve", curve, rows_of_records(self.curve, curve), detail=True)
        # The first rows of a long list say little, so the summary shows the dearest purchases in their place.
        purchase = self._purchase()
        long = len(self.items) > SUMMARY_ROWS and bool(purchase.rows)
        return [
            table_of("items", "Stock by item", "Item", self.items, *plan, detail=long),
            *self._makes(),
            *([replace(purchase, detail=not long and self.objective == "annual_cost")] if purchase.rows else []),
            *map(Table.in_appendix, self._methods()),
            *self._years(),
            *self._shops(),
            points.without_empty_columns(),
        ]

    def _purchase(self) -> Table:
        columns = (
            Column("name", "Item", "text"),
            Column("equipment", "Make", "text"),
            Column("held", "Held", "count"),
            Column("quantity", "To buy", "count"),
            Column("unit_cost", "Unit price", "money"),
            Column("amount", "Amount", "money"),
        )
        bought = {name: item for name, item in self.items.items() if item.to_buy}
        if self.purchase is None and self.investment is not None:  # saved without saying which stock is fixed
            bought = {}
        amounts = {name: item.to_buy * item.unit_cost for name, item in bought.items() if item.unit_cost is not None}
        rows = [
            [name, item.equipment, item.held, item.to_buy, item.unit_cost, amounts.get(name)]
            for name, item in sorted(bought.items(), key=lambda pair: -amounts.get(pair[0], 0.0))
        ]
        title = "Purchase list, dearest first" if amounts else "Purchase list"
        return Table("purchase", title, columns, rows).without_empty_columns()

    def _makes(self) -> list[Table]:
        if len(self.equipment) < 2:
            return []
        columns = Column("machines", "Machines", "count"), _AVAILABILITY
        return [table_of("equipment", "Availability by make", "Make", self.equipment, *columns)]

    def _shops(self) -> list[Table]:
        shops = {name: item for name, item in self.items.items() if item.channels is not None}
        columns = (
            Column("load", "Load"),
            Column("channels", "Channels", "count"),
            Column("erlang_loss", "Erlang loss", "share"),
            Column("erlang_wait", "Erlang wait", "share"),
            Column("mean_queue", "Mean queue"),
        )
        title = "The shops at a constant failure flow"
        return [table_of("shops", title, "Item", shops, *columns, detail=True)] if shops else []

    def _totals(self) -> list[Column]:
        """Return the columns for another year or method. A fixed plan is only evaluated, so it shows no status."""
        unsolved = any(totals.stock is None for totals in (*self.by_method.values(), *self.years))
        columns = [Column("status", "Status", "text")] if unsolved or not self.fixed_plan else []
        columns += [_SPARES, _COST] if self.objective == "annual_cost" else [_SPARES]
        return [*columns, _AVAILABILITY, _INVESTMENT]

    def _methods(self) -> list[Table]:
        outcomes = {
            (o.status, o.stock, money(o.annual_cost or 0), money(o.investment or 0)) for o in self.by_method.values()
        }
        if len(outcomes) < 2:
            return []
        title = f"The two methods side by side ({self.method} is in use)"
        tables = [table_of("methods", title, "Method", self.by_method, *self._totals())]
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
            table_of("years", "Totals by year, as the assemblies age", "Year", years, *self._totals()),
            Table("stock_by_year", "Stock by year", columns, stock, detail=len(years) > 10),
            Table("channels_by_year", "Channels by year, where they change", columns, shops, detail=len(years) > 10),
        ]


def _change(cost: float) -> str:
    return f"{'adds' if cost >= 0 else 'saves'} {money(abs(cost))}"
