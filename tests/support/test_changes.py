"""The way from today to the plan, on the bus depot."""

from collections import Counter

import pytest
from helpers.shipped import solved

import repairplan


@pytest.fixture(scope="module")
def depot():
    return solved("bus-depot")


def test_the_steps_turn_todays_spares_and_staff_into_the_plans(depot):
    support, plan = depot.run.instance.support, depot.support
    stocks = Counter({(row.item, row.site): row.held for row in support.stocks})
    staff = Counter({(row.site, row.trade): row.staffed for row in support.shops})
    for change in plan.changes:
        if change.action in ("move", "buy"):
            stocks[change.item, change.site] += change.quantity
        if change.action == "move":
            stocks[change.item, change.from_site] -= change.quantity
        if change.action in ("add", "release"):
            staff[change.site, change.trade] += change.quantity if change.action == "add" else -change.quantity
        assert min(stocks.values()) >= 0
    assert +stocks == {(item, site): n for item, sites in plan.stocks.items() for site, n in sites.items()}
    assert +staff == {(site, trade): n for site, trades in plan.departments.items() for trade, n in trades.items()}
    rerouted = {
        row.item
        for row, choice in zip(support.repairs, plan.repairs, strict=True)
        if row.optional and bool(row.in_use) != choice.used
    }
    assert {change.item for change in plan.changes if change.action == "reroute"} == rerouted


def test_the_steps_add_up_to_the_plans_figures(depot):
    plan = depot.support
    assert plan.today.readiness + sum(change.readiness_gain for change in plan.changes) == pytest.approx(plan.readiness)
    assert plan.today.annual_cost + sum(change.annual_cost for change in plan.changes) == pytest.approx(
        plan.annual_cost
    )
    assert sum(change.investment for change in plan.changes) == pytest.approx(plan.investment)
    assert sum(purchase.cost for purchase in plan.purchases) == pytest.approx(plan.investment)


def test_the_first_purchases_gain_more_for_their_money_than_the_last(depot):
    bought = [change.readiness_gain / change.investment for change in depot.support.changes if change.action == "buy"]
    assert min(bought[:10]) > max(bought[-10:])


def test_down_time_adds_up_by_cause_by_item_and_by_site(depot):
    plan = depot.support
    for parts in (plan.downtime.by_cause, plan.downtime.by_item, plan.downtime.by_site):
        assert sum(parts.values()) == pytest.approx(plan.machines * (1 - plan.readiness))


def test_today_is_what_scoring_it_alone_gives(depot):
    today = repairplan.solve(depot.run.instance.vary({"optimise": False}), time_limit=None).support
    assert (today.readiness, today.annual_cost) == pytest.approx(
        (depot.support.today.readiness, depot.support.today.annual_cost)
    )
    assert (today.investment, today.changes) == (0, ())


def test_the_brief_names_the_changes_of_staff_and_sums_up_the_steps(depot):
    plan, brief = depot.support, depot.support.brief()
    for change in plan.changes:
        assert change.trade is None or f"{change.trade} at {change.site}" in brief.action
    summary, shelves = brief.lists[0], brief.lists[-1]
    assert sum(row[3] for row in summary.rows) == pytest.approx(plan.annual_cost - plan.today.annual_cost, abs=3)
    assert sum(row[3] for row in shelves.rows) == sum(row.held for row in depot.run.instance.support.stocks)
