"""The search for stocks against enumeration, and what it says when there is no plan."""

import math

import numpy as np
import pytest
from helpers.fund import by_product_form, constant_flow_distribution, enumerate_plans, item, random_item

from repairplan import ExchangeFund, InputError, evaluate_fund, optimal_stock, optimise_fund
from repairplan.optim import knapsack


def solved(*items, **scalars):
    return optimise_fund(ExchangeFund(items=list(items), **scalars), time_limit=None)


def stocks(result):
    return [plan.stock for plan in result.items.values()]


def random_fund(seed):
    """Three items under limits that are set near their own optimum, so that they bind, or cannot be met."""
    rng = np.random.default_rng(seed)
    items = [random_item(rng, name) for name in "abc"]
    if seed % 5 == 0:
        items[0] |= {"max_channels": items[0].pop("channels") + 1, "channel_cost_per_year": float(rng.integers(0, 500))}
    if seed % 7 == 0:
        items[1]["min_fill_rate"] = 0.9
    if seed % 11 == 0:
        items[2]["stock"] = 3
    fund = {"method": "published" if seed % 2 else "finite", "items": items}
    free = optimise_fund(ExchangeFund(**fund))
    if seed % 4 in (0, 2) or seed % 3 == 0:
        fund["min_availability"] = 1 - (1 - free.availability) * float(rng.uniform(0.1, 0.9))
    if seed % 4 != 0:
        both = "min_availability" in fund and optimise_fund(ExchangeFund(**fund)).investment
        fund["budget"] = both * float(rng.uniform(0.88, 1)) if both else free.investment * float(rng.uniform(0.2, 1))
    return fund


@pytest.mark.usefixtures("no_curve")
@pytest.mark.parametrize("seed", range(60))
def test_the_plan_is_the_one_that_enumeration_finds(seed):
    fund = random_fund(seed)
    result, best = optimise_fund(ExchangeFund(**fund), time_limit=None), enumerate_plans(fund, 24)
    if best is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.annual_cost) == ("optimal", pytest.approx(best[0], rel=1e-9))
        assert stocks(result) == best[1]
        assert result.bound <= best[0] * (1 + 1e-9)


@pytest.mark.usefixtures("no_curve")
@pytest.mark.parametrize("limit", ["min_availability", "budget"])
def test_forty_items_cost_what_a_mip_on_independent_tables_gives(limit):
    from scipy import optimize

    rng = np.random.default_rng(5)
    items = [random_item(rng, str(i)) for i in range(40)]
    free = solved(*items)
    value = {"min_availability": free.availability**0.3, "budget": 0.6 * free.investment}[limit]
    rows = [(row, q, by_product_form(row, q)[0]) for row in items for q in range(20)]
    cost = [row["holding_cost_per_year"] * q + row["shortage_cost_per_year"] * short for row, q, short in rows]
    risk = [math.log1p(-short / row["installed"]) / math.log(value) for row, _, short in rows]
    used = [row["unit_cost"] * q / value for row, q, _ in rows] if limit == "budget" else risk
    rules = [(np.kron(np.eye(40), np.ones(20)), 1, 1), (1e3 * np.array([used]), 0, 1e3)]
    best = optimize.milp(cost, constraints=rules, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0})
    assert solved(*items, **{limit: value}).annual_cost == pytest.approx(best.fun, rel=1e-8)


def test_published_stock_is_the_least_whose_shortage_risk_is_within_h_over_d():
    rng = np.random.default_rng(3)
    items = [random_item(rng, str(i)) | {"shortage_cost_per_year": 3000} for i in range(30)]
    risks = [1 - np.cumsum(constant_flow_distribution(row)) for row in items]
    expected = [
        int(np.argmax(risk <= row["holding_cost_per_year"] / 3000)) for row, risk in zip(items, risks, strict=True)
    ]
    assert stocks(solved(*items, method="published")) == expected


def test_a_load_of_0_9999_gives_the_closed_form_stock():
    row = item(installed=9999, mtbf_hours=10_000, repair_hours=1, channels=1)
    assert stocks(solved(row, method="published")) == [math.ceil(math.log(100 / 5000) / math.log(0.9999)) - 1]


@pytest.mark.parametrize("busy", [0.95, 1.0, 1.05, 3.0])
def test_a_finite_shop_near_or_past_full_load_gets_the_cheapest_stock(busy):
    row = item(mtbf_hours=1200 / busy, transport_hours=24)
    result = solved(row)
    assert stocks(result) == enumerate_plans({"items": [row]}, 120)[1]
    assert [notice.kind for notice in result.warnings] == ["overload"] * (busy >= 1)


def test_of_two_stocks_with_one_cost_the_smaller_wins():
    row = item(installed=10, mtbf_hours=200, repair_hours=10, channels=1, unit_cost=1)
    row |= dict(holding_cost_per_year=1, shortage_cost_per_year=8)
    assert stocks(solved(row, method="published")) == [2]
    other = item("dear", unit_cost=100, holding_cost_per_year=10)
    assert stocks(solved(row, other, method="published", budget=350)) == [2, 3]


def test_items_that_cost_nothing_get_the_least_stock_that_meets_the_target():
    row = item(holding_cost_per_year=0, shortage_cost_per_year=0)
    assert stocks(solved(row)) == [0]
    least = next(q for q in range(50) if 1 - by_product_form(row, q)[0] / 40 >= 0.999)
    assert stocks(solved(row, min_availability=0.999)) == [least]


def test_a_target_or_budget_that_a_plan_meets_exactly_admits_it():
    items = [item(unit_cost=0.1), item("pump", unit_cost=0.1, mtbf_hours=3000)]
    tight = solved(*items, min_availability=0.9999)
    again = solved(*items, min_availability=tight.availability, budget=round(tight.investment, 6))
    assert stocks(again) == stocks(tight)


def test_hundreds_of_identical_items_are_still_proved_optimal():
    items = [item(str(i), unit_cost=7) for i in range(300)]
    result = solved(*items, budget=7 * 1000 + 3)
    assert (result.status, sorted(stocks(result))) == ("optimal", [3] * 200 + [4] * 100)


def test_a_vanishing_price_counts_as_none():
    assert stocks(solved(item(unit_cost=5e-324), item("pump", unit_cost=1), budget=0)) == [7, 0]


def test_free_stock_is_bounded_by_a_budget_alone():
    free = item(holding_cost_per_year=0, unit_cost=10)
    assert stocks(solved(free, budget=125)) == [12]
    result = solved(free)
    assert result.status == "infeasible"
    assert "no finite optimum" in result.reason


@pytest.mark.parametrize(
    ("changes", "scalars", "words"),
    [
        (dict(installed=100), dict(method="published"), "'gearbox' has a load of 3 on 2 channels and needs at least 4"),
        (dict(installed=100), dict(min_availability=0.9), "the best is 66.67%"),
        (dict(installed=100, min_fill_rate=0.9), {}, "It needs at least 4"),
        (dict(stock=1, min_fill_rate=0.9), {}, "its fixed stock of 1"),
        (dict(min_fill_rate=1), {}, "every stock leaves some chance"),
        ({}, dict(min_availability=1), "every stock of 'gearbox' leaves some chance"),
        (dict(stock=5, unit_cost=10), dict(budget=49), "alone cost 50"),
        (dict(unit_cost=10), dict(budget=30, min_availability=0.999), "A budget of 80 would do"),
        (dict(channels=0), dict(min_availability=0.5), "It needs at least 2"),
    ],
)
def test_an_infeasible_fund_says_what_fails_and_what_to_change(changes, scalars, words):
    result = solved(item(**changes), **scalars)
    assert result.status == "infeasible"
    assert words in result.reason
    assert words in " ".join(str(result).split())


def test_each_point_of_the_curve_is_an_optimum_and_the_curve_rises():
    items = [item(unit_cost=500), item("pump", unit_cost=90, holding_cost_per_year=18, mtbf_hours=2500)]
    result = solved(*items, min_availability=0.999)
    assert [point.stock for point in result.curve] == sorted(point.stock for point in result.curve)
    assert result.curve[0].stock == 0
    assert result.curve[-1].availability > 0.9999
    cheapest = min(result.curve, key=lambda point: point.annual_cost)
    for point in result.curve[::3]:
        limit = (
            {"budget": point.investment} if point.stock < cheapest.stock else {"min_availability": point.availability}
        )
        assert solved(*items, **limit).annual_cost == pytest.approx(point.annual_cost)


def test_the_margins_are_the_costs_of_the_neighbouring_stocks():
    fund = ExchangeFund(items=[item()])
    plan = optimise_fund(fund).items["gearbox"]
    costs = [evaluate_fund(fund, {"gearbox": plan.stock + step}).annual_cost - plan.annual_cost for step in (1, -1)]
    assert [plan.one_more, plan.one_fewer] == pytest.approx(costs)


def test_each_year_is_solved_at_its_mean_failure_rate():
    result = solved(item(channels=3, age_years=1, ageing_onset_years=2.5, ageing_per_year=0.4), horizon_years=4)
    rises = [1, 1 + 0.4 * 0.125, 1 + 0.4 * 1, 1 + 0.4 * 2]
    expected = [stocks(solved(item(channels=3, mtbf_hours=2000 / rise)))[0] for rise in rises]
    assert list(result.items["gearbox"].stock_by_year) == expected
    assert expected[-1] > expected[0]


def test_a_later_year_without_a_plan_is_a_warning():
    result = solved(item(ageing_per_year=0.3), horizon_years=3, method="published")
    assert result.status == "optimal"
    assert result.items["gearbox"].stock_by_year[2] is None
    assert "Year 3 is the first with no plan" in result.warnings[0].message


@pytest.mark.usefixtures("no_curve")
@pytest.mark.parametrize("seed", [1, 3, 4, 6, 9, 10, 14, 15])
def test_highs_finds_the_same_cost_when_the_dynamic_programme_is_swamped(seed, monkeypatch):
    fund = ExchangeFund(**random_fund(seed))
    usual = optimise_fund(fund, time_limit=None)
    monkeypatch.setattr(knapsack, "_TUNING", knapsack.KnapsackTuning(most_states=0))
    result = optimise_fund(fund, time_limit=None)
    assert (result.status, result.annual_cost) == (usual.status, pytest.approx(usual.annual_cost))


def test_a_search_that_is_cut_short_claims_no_proof():
    rng = np.random.default_rng(8)
    fund = ExchangeFund(items=[random_item(rng, str(i)) for i in range(12)], min_availability=0.99)
    best = optimise_fund(fund)
    cancelled = optimise_fund(fund, progress=lambda step: True)
    assert (cancelled.status, cancelled.stopped) == ("feasible", "cancelled")
    assert cancelled.availability >= 0.99
    assert cancelled.bound <= best.annual_cost <= cancelled.annual_cost


@pytest.mark.parametrize("method", ["finite", "published"])
def test_columns_give_the_same_stocks_as_rows(method):
    rng = np.random.default_rng(2)
    items = [random_item(rng, str(i)) for i in range(25)]
    columns = {key: [row[key] for row in items] for key in items[0] if key not in ("name", "unit_cost")}
    assert optimal_stock(**columns, method=method).tolist() == stocks(solved(*items, method=method))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (dict(installed=[4, -1]), "installed, row 2"),
        (dict(channels=1.5), "whole number"),
        (dict(mtbf_hours=math.nan), "mtbf_hours"),
        (dict(installed=[1, 2], channels=[1, 2, 3]), "one length"),
        (dict(channels=1, method="published"), "overloaded"),
        (dict(method="finit"), "Did you mean 'finite'"),
    ],
)
def test_bad_columns_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        optimal_stock(**item(None, **changes))
