"""The search, against enumeration and published figures."""

import functools
import itertools

import numpy as np
import pytest
from helpers.networks import random_network, rossetti, sherbrooke, tiny_network

import repairplan
from repairplan import Support
from repairplan.models.support.build import build_network
from repairplan.models.support.evaluator import Evaluator
from repairplan.models.support.network import Plan
from repairplan.optim.control import Control
from repairplan.optim.support import planner
from repairplan.optim.support.ceiling import ample_plan, workable_rows
from repairplan.optim.support.goal import Goal, Targets
from repairplan.optim.support.workbench import Workbench

MOST_LISTED = 3  # spares at one node; the search may beat the list by going past it


def solved(section, **options):
    return repairplan.optimise_support(Support(**section), time_limit=None, **options)


@functools.cache
def every_plan(seed):
    """Return the evaluator of a tiny network, and the cost and readiness of each plan."""
    network = build_network(Support(**tiny_network(seed)))
    evaluator, free, figures = Evaluator(network), network.fixed_stock < 0, []
    for *used, depot, post in itertools.product((False, True), (False, True), range(3), (1, 2)):
        if (depot > 0) != used[1]:
            continue
        for levels in itertools.product(range(MOST_LISTED + 1), repeat=free.sum()):
            stock = np.zeros_like(network.fixed_stock)
            stock[free] = levels
            score = evaluator.score(Plan(stock, np.array([depot, post]), np.array([*used, True])))
            figures.append((score.annual_cost, score.readiness))
    return evaluator, *np.array(figures).T


def sought(evaluator, kind, **targets):
    bench = Workbench(evaluator, Control("support", None, None))
    start = ample_plan(evaluator, workable_rows(evaluator))
    bench.hopeless = start.stranded
    limits = Targets(targets.pop("readiness", None), 0 * bench.machines, **targets)
    return planner.seek(bench, kind(evaluator.network, limits, planner.usual_cost(bench, start)), start)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("quantile", [0.3, 0.7])
def test_the_cheapest_plan_is_as_good_as_any_listed_and_the_bound_is_under_it(seed, quantile):
    evaluator, costs, readiness = every_plan(seed)
    target = np.quantile(readiness, quantile) - 1e-9
    found = sought(evaluator, Goal.cheapest, readiness=target)
    assert found.proved
    assert found.score.readiness >= target
    assert found.score.annual_cost <= costs[readiness >= target].min() + 1e-6
    assert 0.9 * found.score.annual_cost < found.bound <= found.score.annual_cost * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_the_search_comes_within_half_a_percent_without_the_proof(seed, monkeypatch):
    evaluator, costs, readiness = every_plan(seed)
    monkeypatch.setattr(planner, "prove", lambda bench, goal: False)
    target = np.median(readiness) - 1e-9
    found = sought(evaluator, Goal.cheapest, readiness=target)
    assert found.score.annual_cost <= 1.005 * costs[readiness >= target].min()


@pytest.mark.parametrize("seed", range(3))
def test_the_most_ready_plan_for_a_budget_is_as_good_as_any_listed(seed):
    evaluator, costs, readiness = every_plan(seed)
    budget = np.quantile(costs, 0.02) + 1e-6
    found = sought(evaluator, Goal.readiest, budget_per_year=budget)
    assert found.score.annual_cost <= budget
    assert found.score.readiness >= readiness[costs <= budget].max() - 1e-9


@pytest.mark.parametrize(
    ("spares", "backorders"), [(1, 2.6043), (2, 1.9240), (3, 1.5072), (6, 0.5743), (7, 0.3269), (8, 0.2060)]
)
def test_sherbrookes_best_backorders_for_so_many_spares(spares, backorders):
    result = solved(sherbrooke(max_investment=spares))
    assert (result.status, result.investment) == ("optimal", spares)
    assert result.backorders == pytest.approx(backorders, abs=1e-4)


@pytest.mark.parametrize(("spares", "at_depot"), [(10, 10), (11, 11), (12, 12), (13, 9), (14, 10), (15, 11)])
def test_rossettis_depot_stock_falls_and_rises_again(spares, at_depot):
    assert solved(rossetti(method="vari-metric", max_investment=spares)).stocks["pump"]["depot"] == at_depot


@functools.cache
def planned():
    return solved(random_network(1, items=10, min_readiness=0.95))


def as_today(section, plan):
    stocks = [dict(item=item, site=site, held=n) for item, sites in plan.stocks.items() for site, n in sites.items()]
    shops = [row | dict(staffed=plan.departments.get(row["site"], {}).get(row["trade"], 0)) for row in section["shops"]]
    repairs = [row | dict(in_use=choice.used) for row, choice in zip(section["repairs"], plan.repairs, strict=True)]
    return section | dict(stocks=stocks, shops=shops, repairs=repairs, optimise=False)


def test_a_plan_too_large_to_prove_is_feasible_with_a_bound_and_holds_in_simulation():
    result = planned()
    assert result.status == "feasible"
    assert 0.9 * result.annual_cost < result.bound < result.annual_cost
    assert min(result.readiness, result.simulated_readiness.high) >= 0.95
    assert sum(cost for _, cost in result.costs) == pytest.approx(result.annual_cost)


def test_each_point_of_the_front_yields_its_plan():
    front = planned().front
    assert len(front) >= 10
    assert planned().annual_cost in [point.annual_cost for point in front]
    for cheaper, dearer in itertools.pairwise(front):
        assert cheaper.annual_cost < dearer.annual_cost
        assert cheaper.readiness < dearer.readiness
    for point in front:
        network = build_network(Support(**as_today(random_network(1, items=10), point)))
        score = Evaluator(network).score(network.today)
        assert score.annual_cost == pytest.approx(point.annual_cost)
        assert score.readiness == pytest.approx(point.readiness, abs=0.005)


def test_a_fleets_own_target_and_every_fixed_decision_are_kept():
    section = random_network(1, items=10, min_readiness=0.9)
    section["fleets"][0]["min_readiness"] = 0.97
    section["shops"][0] = dict(site="depot", trade="automotive", departments=4, cost_per_year=24000)
    section["stocks"] = [
        dict(item="assembly 2", site="depot", stock=7),
        dict(item="assembly 2", site="group 1", stock=0),
    ]
    result = solved(section)
    assert result.fleets[0].readiness >= 0.97 > result.readiness >= 0.9
    assert result.departments["depot"]["automotive"] == 4
    assert result.stocks["assembly 2"]["depot"] == 7
    assert "group 1" not in result.stocks["assembly 2"]


def test_with_no_target_the_plan_is_the_knee_of_the_front():
    result = solved(tiny_network(0))
    assert (result.rule, result.status) == ("knee", "feasible")
    assert result.front[0].readiness < result.readiness < result.front[-1].readiness


def test_an_unreachable_target_is_explained_by_what_holds_machines_down():
    result = solved(tiny_network(0, min_readiness=0.9999))
    assert (result.status, result.readiness) == ("infeasible", None)
    assert "service in repair" in result.reason
    assert result.front


def test_ctrl_c_while_an_unreachable_target_is_examined_proves_nothing(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("repairplan.optim.support.question.highest", interrupt)
    result = solved(tiny_network(0, min_readiness=0.9999))
    assert (result.status, result.stopped) == ("timeout", "cancelled")


def test_a_target_past_the_budget_says_what_the_money_buys():
    cheapest = solved(tiny_network(0, min_readiness=0.96)).annual_cost
    result = solved(tiny_network(0, min_readiness=0.96, budget_per_year=cheapest - 1))
    assert result.status == "infeasible"
    assert "The money buys a readiness of" in result.reason


def test_a_plan_that_simulation_shows_to_miss_its_target_is_mended(monkeypatch):
    section = tiny_network(1, min_readiness=0.95)
    honest, swap = solved(section), Evaluator.__init__

    def flatter(self, network, method="queueing"):
        fleets = network.fleets._replace(rate=0.85 * network.fleets.rate)
        swap(self, network, method)
        self._net = self._net._replace(fleets=fleets)

    monkeypatch.setattr(Evaluator, "__init__", flatter)
    mended = solved(section)
    monkeypatch.undo()
    assert mended.calculated_readiness > mended.readiness + 0.005
    assert solved(as_today(section, mended)).readiness >= 0.95 - 0.001
    assert honest.readiness >= 0.95


def test_a_cancelled_search_still_gives_a_plan_that_meets_the_target():
    result = solved(random_network(1, items=10, min_readiness=0.95), progress=lambda progress: progress.fraction > 0.2)
    assert result.stopped == "cancelled"
    assert result.readiness >= 0.95


def test_cheap_spares_do_not_leave_the_shops_too_small_for_the_target():
    """At the price of readiness that balances such spares, no department is worth its cost."""
    section = random_network(1, units=2, items=8, holding_rate_per_year=0.002)
    evaluator = Evaluator(build_network(Support(**section)))
    found = sought(evaluator, Goal.cheapest, readiness=0.93)
    assert 0.85 * found.score.annual_cost < found.bound <= found.score.annual_cost
