"""The optimal exchange fund, q_opt, after Morozov."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from repairplan.models.fund.catalogue import Catalogue, channels_or_none
from repairplan.models.fund.evaluate import StockScores
from repairplan.models.fund.inputs import METHODS, ExchangeFund
from repairplan.models.results.records import Notice, Status, finite_or_none, status_of
from repairplan.optim.control import DEFAULT_TIME_LIMIT, Control, NoPlanError, ProgressCallback
from repairplan.optim.fund import wording
from repairplan.optim.fund.curves import efficient_plans, stock_curve
from repairplan.optim.fund.menu import Stocking, StockMenu
from repairplan.optim.fund.obstacles import InfeasibleFundError
from repairplan.optim.fund.planner import StockPlanner
from repairplan.optim.fund.result import CurvePoint, FundResult, FundTotals, ItemPlan
from repairplan.optim.fund.shortages import allowed_gap
from repairplan.optim.fund.tuning import TUNING


@dataclass(frozen=True)
class _YearPlan:
    """One year's outcome by one method, with each item's stock and channels if there is a plan."""

    totals: FundTotals
    stock: list[int] | list[None]
    channels: list[int | None] | list[None]


def optimise_fund(
    fund: ExchangeFund, *, time_limit: float | None = DEFAULT_TIME_LIMIT, progress: ProgressCallback | None = None
) -> FundResult:
    """Find the stocks, and the channels where they are open, with the least annual cost.

    Each item minimises h·q + d·E[(k − q)⁺], where k is the number of assemblies away. An availability target or a
    budget couples the items, and that problem is solved exactly too. Of plans that cost the same, the one with the
    smaller stock wins. With no yearly costs, the plan is the least purchase that meets the targets, or the best
    availability that the budget buys.

    Examples
    --------
    >>> item = dict(name="gearbox", installed=40, mtbf_hours=2000, repair_hours=60, channels=2)
    >>> item |= dict(holding_cost_per_year=100, shortage_cost_per_year=5000)
    >>> optimise_fund(ExchangeFund(items=[item])).items["gearbox"].stock
    7
    >>> part = dict(name="brake pad", demand_per_year=24, variance_ratio=6, repair_days=90)
    >>> optimise_fund(ExchangeFund(min_fill_rate=0.95, items=[part])).items["brake pad"].stock
    22
    """
    control = Control("exchange_fund", time_limit, progress)
    return _FundRun(Catalogue(fund), control).result()


class _FundRun:
    """The plan first; then, as time allows, its curve, the later years and the other method."""

    def __init__(self, catalogue: Catalogue, control: Control) -> None:
        self.catalogue, self.fund, self.control = catalogue, catalogue.fund, control
        self.other_method = next(method for method in METHODS if method != self.fund.method)
        per_item, per_year = TUNING.seconds_per_entry
        self._reserve = len(self.fund.items) * (per_item + per_year * self.fund.horizon_years)
        self._grace = TUNING.grace_steps

    def result(self) -> FundResult:
        catalogue, fund, control = self.catalogue, self.fund, self.control
        asked: dict[str, Any] = {
            "method": fund.method,
            "objective": catalogue.objective,
            "min_availability": fund.min_availability,
            "min_fill_rate": fund.min_fill_rate or None,
            "budget": fund.budget,
            "fixed_plan": bool(catalogue.fixed.all()) and not any(item.max_channels for item in fund.items),
        }
        try:
            planner, plan, scores = self._solve(fund.method, 1)
        except NoPlanError as error:
            own = FundTotals(status=error.status, reason=str(error))
            by_method = {fund.method: own, self.other_method: self._alternative(self.other_method, 1).totals}
            return FundResult(**asked, by_method=by_method, **control.without_plan(error))

        first = self._summarised(scores, plan)
        binding = planner.binding()
        margins = _margins(planner.menu, plan)
        items_held = any(item.held is not None for item in fund.items)
        today = _today(planner.menu, plan) if items_held else None
        dearest = np.argsort(-scores.annual_cost, kind="stable")[: TUNING.stock_curves]
        stock_curves = {
            fund.items[item].name: tuple(stock_curve(planner.menu, plan.rows[item], plan.stock[item]))
            for item in sorted(dearest)
            if catalogue.objective == "annual_cost"
        }
        planner.menu.pipelines.meter = self._meter
        curve = efficient_plans(planner, scores, lambda: self._out_of_time("drawing the curve"))
        years = [first] * fund.horizon_years
        if any(item.ageing_per_year > 0 for item in fund.items):
            years[1:] = [self._alternative(fund.method, year) for year in range(2, fund.horizon_years + 1)]
        methods_differ = catalogue.fitted.any() or any(item.transport_sd_hours > 0 for item in fund.items)
        other = self._alternative(self.other_method, 1) if methods_differ else first
        items = dict(_items(scores, margins, other, years))
        amounts = (item.to_buy * (item.unit_cost or 0.0) for item in items.values())
        return FundResult(
            **asked,
            **scores.totals(),
            status=first.totals.status,
            bound=self._bound(scores, plan),
            gap=plan.gap if first.totals.status == Status.FEASIBLE else None,
            purchase=math.fsum(amounts) if catalogue.priced else None,
            today=today,
            holding_cost=math.fsum(scores.holding_cost),
            shortage_cost=math.fsum(scores.shortage_cost),
            channel_cost=math.fsum(scores.channel_cost),
            binding=binding,
            equipment=scores.equipment(),
            items=items,
            by_method={fund.method: first.totals, self.other_method: other.totals},
            years=tuple(year.totals for year in years),
            curve=tuple(curve),
            stock_curves=stock_curves,
            warnings=(*wording.notices(scores), *_years_without_plan(years), *control.notices()),
            stopped=control.stopped,
            seconds=control.seconds,
        )

    def _meter(self, steps: float) -> None:
        """Refuse work that cannot be done within the time limit and its grace."""
        remaining = max(self.control.remaining - self._reserve, 0.0)
        if steps > remaining * TUNING.steps_per_second + self._grace:
            self.control.stopped = self.control.stopped or "time_limit"
            raise NoPlanError(self.control.no_plan_reason(), proved=False)
        if remaining == 0:
            self._grace -= steps

    def _out_of_time(self, message: str) -> bool:
        """Say whether optional work must end, so as to leave time for the result."""
        if self.control.remaining < self._reserve:
            self.control.stopped = self.control.stopped or "time_limit"
        return self.control.should_stop(message=message)

    def _solve(self, method: str, year: int) -> tuple[StockPlanner, Stocking, StockScores]:
        """Find a plan, score it afresh with the evaluator, and make sure that it keeps its limits."""
        try:
            planner = StockPlanner(self.catalogue, method, year, self.control, self._meter)
            plan = planner.solve()
        except InfeasibleFundError as error:
            raise NoPlanError(wording.reason(self.catalogue, error.obstacle)) from None
        planner.menu.pipelines.meter = None
        scores = planner.menu.scores(plan)
        if (
            (scores.availability < (self.fund.min_availability or 0) * (1 - TUNING.recheck)).any()
            or (scores.fill < self.catalogue.fill_target * (1 - TUNING.recheck)).any()
            or scores.investment > self.catalogue.most_investment * (1 + TUNING.recheck)
        ):
            raise AssertionError("the evaluator does not confirm the plan that the search found")
        return planner, plan, scores

    def _alternative(self, method: str, year: int) -> _YearPlan:
        """Solve another year, or by the other method. Its failure is no failure of the section."""
        try:
            if self._out_of_time(f"year {year}, {method} method"):
                raise NoPlanError(self.control.no_plan_reason(), proved=False)
            _, plan, scores = self._solve(method, year)
        except NoPlanError as error:
            unknown = [None] * len(self.fund.items)
            return _YearPlan(FundTotals(status=error.status, reason=str(error)), unknown, unknown)
        return self._summarised(scores, plan)

    def _cost(self, scores: StockScores) -> float:
        """Return what the plan minimises, where that is a cost."""
        if self.catalogue.objective == "annual_cost":
            return math.fsum(scores.annual_cost)
        return math.fsum(self.catalogue.spare_price * scores.stock)

    def _bound(self, scores: StockScores, plan: Stocking) -> float | None:
        objective = self.catalogue.objective
        if objective == "annual_cost" or (objective == "investment" and self.catalogue.priced):
            return max(self._cost(scores) - plan.gap, 0.0)
        return None

    def _summarised(self, scores: StockScores, plan: Stocking) -> _YearPlan:
        if self.catalogue.objective == "shortages":
            status = Status.OPTIMAL if plan.gap <= allowed_gap(scores) else Status.FEASIBLE
        else:
            cost = self._cost(scores)
            status = status_of(cost, max(cost - plan.gap, 0.0))
        totals = FundTotals(**scores.totals(), status=status, stock=int(plan.stock.sum()))
        return _YearPlan(totals, plan.stock.tolist(), list(map(channels_or_none, scores.loads.channels.tolist())))


def _today(menu: StockMenu, plan: Stocking) -> CurvePoint:
    """Return what the spares held achieve, with the plan's channels. A fixed stock is held unless its row says not."""
    items = menu.catalogue.fund.items
    stock = np.array([(item.stock or 0) if item.held is None else item.held for item in items], dtype=np.int64)
    return CurvePoint.of(menu.scores(Stocking(plan.rows, stock)))


def _margins(menu: StockMenu, plan: Stocking) -> tuple[list[float], list[float]]:
    """Return each item's change in annual cost with one spare more, and with one fewer."""
    stocks = (np.maximum(plan.stock + step, 0) for step in (-1, 0, 1))
    fewer, same, more = (menu.scores(Stocking(plan.rows, stock)).annual_cost for stock in stocks)
    return (more - same).tolist(), (fewer - same).tolist()


def _items(
    scores: StockScores, margins: tuple[list[float], list[float]], other: _YearPlan, years: list[_YearPlan]
) -> Iterator[tuple[str, ItemPlan]]:
    loads, catalogue = scores.loads, scores.catalogue
    more, fewer = margins
    load, loss, wait, queue = (column.tolist() for column in (loads.shop * loads.batch, *loads.erlang()))
    stock_by_year = zip(*(year.stock for year in years), strict=True)
    channels_by_year = zip(*(year.channels for year in years), strict=True)
    for i, (item, keys) in enumerate(zip(catalogue.fund.items, scores.items(), strict=True)):
        details = ItemPlan(
            **keys,
            one_more=more[i],
            one_fewer=fewer[i] if keys["stock"] else None,
            load=load[i],
            erlang_loss=loss[i],
            erlang_wait=wait[i],
            mean_queue=finite_or_none(queue[i]),
            other_method_stock=other.stock[i],
            stock_by_year=next(stock_by_year),
            channels_by_year=next(channels_by_year),
            equipment=item.equipment,
            unit_cost=item.unit_cost,
            fixed=item.stock is not None,
            held=item.held,
        )
        yield item.name, details


def _years_without_plan(years: list[_YearPlan]) -> Iterator[Notice]:
    for number, year in enumerate(years, 1):
        if year.totals.status == Status.INFEASIBLE:
            yield Notice(kind="target_missed", message=f"Year {number} is the first with no plan. {year.totals.reason}")
            return
