"""Branch and price against enumeration: its plans, its proofs, and every bound on the way."""

import itertools
import math

import numpy as np
import pytest
from helpers.allocation import Enumeration, dense, small, tune

from repairplan.models.allocation.evaluate import describe
from repairplan.models.allocation.network import RouteNetwork
from repairplan.optim.allocation.columns.arrays import Duals, SiteColumns
from repairplan.optim.allocation.columns.branch_and_price import BranchAndPrice
from repairplan.optim.allocation.columns.generation import ColumnGeneration, Relaxed
from repairplan.optim.allocation.engine import Search
from repairplan.optim.allocation.incumbent import Incumbent
from repairplan.optim.allocation.search import optimise_allocation
from repairplan.optim.control import Control

CROWDED = [dense(seed, units=4, sites=3, trades=2, max_departments=3) for seed in range(2)]
CROWDED += [dense(seed, units=7, sites=3, trades=1, max_departments=2) for seed in range(3)]


class Unguarded(Incumbent):
    """Keeps the highest bound as it is given, even one above the best plan."""

    def raise_bound(self, bound):
        self.bound = max(self.bound, bound)


def routed(seeds):
    """The small networks in which every fleet has somewhere to go."""
    networks = (RouteNetwork(small(seed)) for seed in seeds)
    return [network for network in networks if all(map(network.reachable, range(len(network.legs))))]


def test_branch_and_price_alone_proves_enumerations_answer():
    seen = []
    for network in [*routed(range(60)), *map(RouteNetwork, CROWDED)]:
        truth, found = Enumeration(network.allocation), Unguarded(network)
        assert BranchAndPrice(found, Control("allocation")).run(None)
        cheapest = truth.cheapest()
        assert found.bound <= cheapest * (1 + 1e-12)
        assert (found.settled, found.cost) == (True, pytest.approx(cheapest))
        if found.plan is not None:
            truth.check(describe(network, found.plan))
        seen.append(found.status)
    assert min(seen.count("optimal"), seen.count("infeasible")) >= 8


def test_the_lagrangian_is_a_bound_at_any_duals_however_coarse_the_pricing(monkeypatch):
    rng = np.random.default_rng(0)
    for network in [*routed(range(20)), *map(RouteNetwork, CROWDED)]:
        cheapest = Enumeration(network.allocation).cheapest()
        generation = ColumnGeneration(network, Control("allocation"))
        start = Relaxed(-math.inf, generation.first_duals, SiteColumns.of(None, network), None)
        best = generation.relax(generation.root, start, generation.dearest_plan(), 1e-3).duals
        for coarse, noise in itertools.product([{}, {"bound_labels": 2}, {"priced_levels": 1}], [0, 0.1, 1]):
            with monkeypatch.context() as patch:
                tune(patch, **coarse)
                duals = Duals(*(values * rng.lognormal(0, noise, values.size) for values in best))
                assert generation.bound(generation.root, duals, math.inf) <= cheapest * (1 + 1e-12)


def test_both_methods_need_the_same_least_extra_departments_and_places():
    extras = set()
    for network in routed(range(70)):
        elastic = network.variant(elastic=True)
        by_programme = Search(elastic, Control("allocation"), 0).start().run()
        by_columns = Search(elastic, Control("allocation"), 0).start()
        if by_columns.plan is not None:
            BranchAndPrice(by_columns, Control("allocation")).run(None)
            assert (by_columns.status, by_columns.cost) == ("optimal", by_programme.cost)
            extras.add(by_columns.cost)
    assert {0, 1, 2} <= extras


def test_the_trades_apart_never_need_more_than_the_least_change():
    bounds = []
    for network in routed(range(70)):
        elastic = network.variant(elastic=True)
        by_trades = Search(elastic, Control("allocation"), 0).start()
        if by_trades.plan is not None and by_trades.cost > 0:
            by_trades.cost = math.inf  # so that a bound above the plan would be kept
            by_trades.bound_by_trades()
            assert by_trades.bound <= Search(elastic, Control("allocation"), 0).start().run().cost
            bounds.append(by_trades.bound)
    assert max(bounds) >= 1


def test_a_search_by_columns_is_repeatable_and_ends_at_the_optimum(monkeypatch):
    tune(monkeypatch, dense_choices=0, many_fleets=0)
    first, second = (optimise_allocation(CROWDED[0], seed=4, time_limit=None) for _ in range(2))
    assert first == second
    assert (first.status, first.cost) == ("optimal", pytest.approx(Enumeration(CROWDED[0]).cheapest()))
