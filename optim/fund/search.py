"""The optimal exchange fund, q_opt, after Morozov."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from repairplan.models.errors import quoted
from repairplan.models.fund.evaluate import PIPELINES, FundScore, score
from repairplan.models.fund.inputs import ExchangeFund
from repairplan.models.fund.loads import Loads
from repairplan.models.results.records import Notice, Status, finite_or_none, status_of
from repairplan.models.results.tables import counted, number
from repairplan.optim.control import DEFAULT_TIME_LIMIT, Control, NoPlanError, ProgressCallback
from repairplan.optim.fund.curves import availability_curve, stock_curve
from repairplan.optim.fund.planner import Plan, Planner
from repairplan.optim.fund.result import FundResult, ItemPlan, Outcome

_STOCK_CURVES = 12


@dataclass(frozen=True)
class _Solved:
    """One year's outcome by one method, with each item's stock and channels if there is a plan."""

    outcome: Outcome
    stock: list[int] | list[None]
    channels: list[int] | list[None]


def optimise_fund(
    fund: ExchangeFund, *, time_limit: float | None = DEFAULT_TIME_LIMIT, progress: ProgressCallback | None = None
) -> FundResult:
    """Find the stocks, and the channels where they are open, with the least annual cost.

    Each item minimises h·q + d·E[(k − q)⁺], where k is the number of assemblies away. An availability target or a
    budget couples the items, and that problem is solved exactly too. Of plans that cost the same, the one with the
    smaller stock wins.

    Examples
    --------
    >>> item = dict(name="gearbox", installed=40, mtbf_hours=2000, repair_hours=60, channels=2)
    >>> item |= dict(holding_cost_per_year=100, shortage_cost_per_year=5000)
    >>> optimise_fund(ExchangeFund(items=[item])).items["gearbox"].stock
    7
    """
    control = Control("exchange_fund", time_limit, progress)
    asked: dict[str, Any] = {"method": fund.method, "min_availability": fund.min_availability, "budget": fund.budget}
    other_method = next(method for method in PIPELINES if method != fund.method)
    try:
        planner = Planner(fund, fund.method, 1, control)
        plan = planner.solve()
    except NoPlanError as error:
        own = Outcome(status=error.status, reason=str(error))
        by_method = {fund.method: own, other_method: _solve_aside(fund, other_method, 1, control).outcome}
        return FundResult(**asked, by_method=by_method, **control.without_plan(error))

    scored, loads = _recheck(fund, fund.method, 1, planner, plan)
    first = _solved(scored, plan)
    priced = scored.investment is not None
    curve = availability_curve(planner.menu, planner.unconstrained, plan, priced, control)
    other = _solve_aside(fund, other_method, 1, control)
    ageing = any(item.ageing_per_year > 0 for item in fund.items)
    later = range(2, fund.horizon_years + 1)
    years = [first, *(_solve_aside(fund, fund.method, year, control) if ageing else first for year in later)]
    dearest = np.argsort([-item.annual_cost for item in scored.items.values()], kind="stable")[:_STOCK_CURVES]
    return FundResult(
        **asked,
        status=first.outcome.status,
        bound=max(scored.annual_cost - plan.gap, 0.0),
        annual_cost=scored.annual_cost,
        availability=scored.availability,
        investment=scored.investment,
        holding_cost=planner.menu.holding[plan.rows] @ plan.stock,
        binding=planner.binding(),
        items=dict(_items(scored, loads, planner, plan, other, years)),
        by_method={fund.method: first.outcome, other_method: other.outcome},
        years=tuple(year.outcome for year in years),
        curve=tuple(curve),
        stock_curves={
            fund.items[i].name: tuple(stock_curve(planner.menu, plan.rows[i], plan.stock[i])) for i in sorted(dearest)
        },
        warnings=(*_overloads(fund, loads), *_years_without_plan(years), *control.notices()),
        stopped=control.stopped,
        seconds=control.seconds,
    )


def _recheck(fund: ExchangeFund, method: str, year: int, planner: Planner, plan: Plan) -> tuple[FundScore, Loads]:
    """Score the plan afresh with the evaluator, and make sure that it keeps its limits."""
    loads = Loads.of_items(fund.items, planner.menu.loads.channels[plan.rows], year)
    scored = score(fund, PIPELINES[method](loads), plan.stock)
    short = scored.availability < (fund.min_availability or 0) * (1 - 1e-9)
    if short or (fund.budget is not None and (scored.investment or 0) > fund.budget * (1 + 1e-9)):
        raise AssertionError("the evaluator does not confirm the plan that the search found")
    return scored, loads


def _solved(scored: FundScore, plan: Plan) -> _Solved:
    outcome = Outcome(
        status=status_of(scored.annual_cost, scored.annual_cost - plan.gap),
        stock=int(plan.stock.sum()),
        annual_cost=scored.annual_cost,
        availability=scored.availability,
        investment=scored.investment,
    )
    return _Solved(outcome, plan.stock.tolist(), [item.channels for item in scored.items.values()])


def _solve_aside(fund: ExchangeFund, method: str, year: int, control: Control) -> _Solved:
    """Solve another year, or by the other method. Its failure is no failure of the section."""
    try:
        if control.should_stop(message=f"year {year}, {method} method"):
            raise NoPlanError(control.no_plan_reason(), proved=False)
        planner = Planner(fund, method, year, control)
        plan = planner.solve()
    except NoPlanError as error:
        unknown = [None] * len(fund.items)
        return _Solved(Outcome(status=error.status, reason=str(error)), unknown, unknown)
    return _solved(_recheck(fund, method, year, planner, plan)[0], plan)


def _items(
    scored: FundScore, loads: Loads, planner: Planner, plan: Plan, other: _Solved, years: list[_Solved]
) -> Iterator[tuple[str, ItemPlan]]:
    fewer, same, more = (planner.menu.options(plan.rows, np.maximum(plan.stock + step, 0)).cost for step in (-1, 0, 1))
    loss, wait, queue = loads.erlang()
    for i, (name, item) in enumerate(scored.items.items()):
        details = ItemPlan(
            **vars(item),
            one_more=more[i] - same[i],
            one_fewer=fewer[i] - same[i] if item.stock else None,
            load=loads.shop[i],
            erlang_loss=loss[i],
            erlang_wait=wait[i],
            mean_queue=finite_or_none(queue[i]),
            other_method_stock=other.stock[i],
            stock_by_year=tuple(year.stock[i] for year in years),
            channels_by_year=tuple(year.channels[i] for year in years),
        )
        yield name, details


def _overloads(fund: ExchangeFund, loads: Loads) -> Iterator[Notice]:
    least = loads.least_channels
    for row in np.flatnonzero(loads.overloaded):
        message = (
            f"{quoted(fund.items[row].name)} has a load of {number(loads.shop[row])} on "
            f"{counted(loads.channels[row], 'channel')}, and spares cannot make up for an overloaded shop. "
            f"It needs at least {counted(least[row], 'channel')}."
        )
        yield Notice(kind="overload", message=message)


def _years_without_plan(years: list[_Solved]) -> Iterator[Notice]:
    missed = [(year, solved) for year, solved in enumerate(years, 1) if solved.outcome.status == Status.INFEASIBLE]
    for year, solved in missed[:1]:
        yield Notice(kind="target_missed", message=f"Year {year} is the first with no plan. {solved.outcome.reason}")
