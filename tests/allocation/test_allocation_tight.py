"""Networks whose limits leave little room, and networks where every unit reaches every site."""

import itertools
import math

import pytest
from helpers.allocation import Enumeration, dense, small, tune

from repairplan.models.allocation.evaluate import describe
from repairplan.models.allocation.network import IndexedPlan, RouteNetwork
from repairplan.optim.allocation import engine
from repairplan.optim.allocation.annealing.cooling import Annealing
from repairplan.optim.allocation.annealing.moves import ANNEAL
from repairplan.optim.allocation.programme.branch_and_cut import BranchAndCut
from repairplan.optim.allocation.programme.formulation import Formulation
from repairplan.optim.allocation.programme.relaxation import RelaxedProgramme
from repairplan.optim.allocation.programme.shops import Candidates, level_of, scaled
from repairplan.optim.allocation.search import optimise_allocation
from repairplan.optim.allocation.tuning import MoveMix
from repairplan.optim.control import Control


def test_annealing_keeps_the_rules_and_nearly_always_finds_enumerations_optimum():
    found = possible = 0
    for allocation in map(small, range(60)):
        network, truth = RouteNetwork(allocation), Enumeration(allocation)
        if not all(map(network.reachable, range(len(allocation.fleets)))):
            continue
        *_, (plan, meets_target) = Annealing(network, seed=0).cool()
        assert allocation.pinned_staffing or network.variant(target=0.0).allows(plan)
        possible += truth.cheapest() < math.inf
        if meets_target and not allocation.pinned_staffing:
            truth.check(describe(network, plan))
        found += network.allows(plan) and network.cost(plan) == pytest.approx(truth.cheapest())
    assert found >= 0.9 * possible >= 25


def test_annealing_gives_the_same_plans_interpreted_and_compiled(monkeypatch):
    tune(monkeypatch, first_cooling=2e3)
    network, found = RouteNetwork(dense(2, units=6, sites=4, trades=2, max_departments=2)), []
    for form in (ANNEAL.interpreted, ANNEAL.compiled):
        monkeypatch.setattr(ANNEAL, "for_work", lambda _, form=form: form)
        found.append(list(Annealing(network, seed=1).cool()))
    assert found[0] == found[1]


def test_a_dense_network_with_too_few_departments_gets_a_proof_and_the_least_change(monkeypatch):
    tune(monkeypatch, many_fleets=0, dense_choices=0)
    monkeypatch.setattr(BranchAndCut, "run", lambda *_: None)

    def with_departments(count):
        allocation = dense(1, units=7, sites=3, trades=1, max_departments=2)
        return allocation.replace(types=[allocation.types[0].replace(available=count)])

    fewest = next(count for count in range(7) if Enumeration(with_departments(count)).cheapest() < math.inf)
    assert optimise_allocation(with_departments(fewest), time_limit=None).status == "optimal"
    result = optimise_allocation(with_departments(fewest - 1), time_limit=None)
    assert (result.status, [need.used for need in result.shortfalls]) == ("infeasible", [fewest])
    assert "The least change" in result.reason


def stop_before_the_whole_programme(monkeypatch):
    solve = RelaxedProgramme.solve

    def interrupted(relaxation, *arguments):
        if max(map(len, relaxation.formulation.network.choices)) > 1:  # not for an alternative
            raise KeyboardInterrupt
        return solve(relaxation, *arguments)

    monkeypatch.setattr(RelaxedProgramme, "solve", interrupted)
    tune(monkeypatch, many_fleets=0)


def test_a_network_too_tight_for_the_greedy_start_gets_a_plan_without_the_solver(monkeypatch):
    allocation = dense(2, units=8, sites=4, trades=2, max_departments=2)
    assert engine.Search(RouteNetwork(allocation), Control("allocation"), 0).start().plan is None
    stop_before_the_whole_programme(monkeypatch)
    Enumeration(allocation).check(optimise_allocation(allocation, time_limit=None))


def test_a_search_that_ends_without_a_plan_gives_limits_and_a_target_that_would_do(monkeypatch):
    allocation = dense(1, units=7, sites=2, trades=1, max_departments=1)
    stop_before_the_whole_programme(monkeypatch)
    result = optimise_allocation(allocation, time_limit=None)
    assert (result.status, "can be met" in result.reason) == ("timeout", True)
    places = {need.site: need.used for need in result.shortfalls}
    roomier = [site.replace(max_departments=places.get(site.name, 1)) for site in allocation.sites]
    assert Enumeration(allocation.replace(sites=roomier)).cheapest() < math.inf
    for nudge, possible in ((-1e-9, True), (0.05, False)):
        easier = allocation.replace(target_probability=result.reachable_probability + nudge)
        assert (Enumeration(easier).cheapest() < math.inf) == possible


def test_annealing_for_any_plan_pays_no_heed_to_money():
    allocation = dense(2, units=8, sites=4, trades=2, max_departments=2)
    dearer = allocation.replace(
        types=[kind.replace(cost=1000 * index) for index, kind in enumerate(allocation.types)],
        sites=[site.replace(opening_cost=500 * index) for index, site in enumerate(allocation.sites)],
    )
    first, second = (list(Annealing(RouteNetwork(each), 0, priced=False).cool()) for each in (allocation, dearer))
    assert first == second
    assert first[-1][1]


def test_after_a_cooling_has_missed_the_target_the_next_starts_from_a_known_plan(monkeypatch):
    network = RouteNetwork(dense(2, units=8, sites=4, trades=2, max_departments=2))
    *_, (known, _) = Annealing(network, 0, priced=False).cool()
    tune(monkeypatch, first_cooling=1e-3, least_stages=1, most_removed=0, moves=MoveMix(close_site=0, change_shop=0))
    annealing = Annealing(network, 0)  # it makes one move, which can only restaff
    assert [meets_target for _, meets_target in annealing.cool(known)] == [False]
    ((plan, meets_target),) = annealing.cool(known)
    assert (plan.sites, meets_target) == (known.sites, True)


def test_a_near_miss_with_a_department_more_is_a_change_that_would_do():
    allocation = dense(1, units=7, sites=3, trades=1, max_departments=1)
    network, staff = RouteNetwork(allocation), {(site, 0): 1 for site in range(3)}
    plans = (IndexedPlan(sites, staff) for sites in itertools.product(range(3), repeat=7))
    nearest = max(plans, key=network.weakest)
    network = network.variant(target=network.weakest(nearest) + 1e-6)
    search = engine.Search(network, Control("allocation"), 0)
    search.stretched = search.of(network.variant(elastic=True))
    search.note_miss(nearest)
    assert (search.nearest_miss, search.stretched.cost) == (nearest, 1)


def test_a_proof_that_is_cut_short_while_it_seeks_the_least_change_is_kept(monkeypatch):
    def bound_and_stop(search):
        search.raise_bound(1)
        raise KeyboardInterrupt

    tune(monkeypatch, many_fleets=0, dense_choices=1)
    monkeypatch.setattr(engine.Search, "bound_by_trades", bound_and_stop)
    allocation = dense(1, units=7, sites=3, trades=1, max_departments=2)
    result = optimise_allocation(allocation.replace(types=[allocation.types[0].replace(available=2)]), time_limit=None)
    assert (result.status, result.stopped, len(result.shortfalls)) == ("infeasible", "cancelled", 1)
    assert result.reason.startswith("No plan gives every site a probability of")


@pytest.mark.parametrize("seed", range(3))
def test_the_safest_plans_and_sharp_envelopes_decide_a_target_on_either_side_of_a_hair(monkeypatch, seed):
    """With one department at each site, enumeration gives the highest target that can be met."""
    allocation = dense(seed, units=7, sites=3, trades=1, max_departments=1)
    network = RouteNetwork(allocation)
    staff = {(site, 0): 1 for site in range(3)}
    highest = max(network.weakest(IndexedPlan(sites, staff)) for sites in itertools.product(range(3), repeat=7))
    tune(monkeypatch, listed_sets=1, fleets_for_a_part=3)
    monkeypatch.setattr(engine, "suits_annealing", lambda _: False)
    barely = allocation.replace(target_probability=highest - 1e-4)
    result = optimise_allocation(barely, time_limit=None)
    assert (result.status, result.cost) == ("optimal", pytest.approx(Enumeration(barely).cheapest()))
    result = optimise_allocation(allocation.replace(target_probability=highest + 1e-4), time_limit=None)
    assert (result.status, "The least change" in result.reason) == ("infeasible", True)
    assert result.reachable_probability <= highest + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_sharp_facets_never_overstate_a_risk_and_come_close_at_their_own_load(seed):
    network = RouteNetwork(dense(seed, units=8, sites=2, trades=1).replace(target_probability=0.8))
    shop = Candidates(network, (0, 0), (0,), tuple(range(1, 8)))
    levels, own = shop.levels(), (0, 2, 4, 6)
    staff = network.curve(shop.shop, own).least(network.target)
    facets = shop.sharp_facets(levels, own, staff, steps=math.inf)

    def error(fleets, staff):
        load, level = sum(facets.weights.get(fleet, 0.0) for fleet in fleets), level_of(levels, staff)
        assert load <= facets.capacity[level] + 1e-9
        believed = max(slope * load + offsets[level] for slope, offsets in facets.lines)
        return scaled(network, network.curve(shop.shop, fleets).risk(staff)) - believed

    for taken in itertools.product([False, True], repeat=7):
        fleets = (0, *itertools.compress(shop.free, taken))
        least = network.curve(shop.shop, fleets).least(network.target)
        assert least is None or all(error(fleets, count) >= -1e-7 for count in range(least, least + 4))
    assert error(own, staff) < 0.1 * scaled(network, network.curve(shop.shop, own).risk(staff))
    assert shop.sharp_facets(levels, own, staff, steps=0) is None


def test_a_fleet_too_large_for_any_site_is_proved_so_without_the_programme():
    allocation = dense(0, units=3, sites=3, trades=1, max_departments=1)
    allocation = allocation.replace(fleets=[fleet.replace(count=300) for fleet in allocation.fleets])
    assert engine.Search(RouteNetwork(allocation), Control("allocation"), 0).start().status == "infeasible"
    assert optimise_allocation(allocation.replace(target_probability=1e-30), time_limit=None).status == "optimal"


def test_a_fraction_of_a_fleet_cannot_do_without_its_fraction_of_a_department():
    """With free routes and sites, the cost is one department of 10, however the light fleets are split."""
    allocation = dense(0, units=8, sites=3, trades=1)
    allocation = allocation.replace(
        types=[{"name": "t0", "repair_hours": 0.2, "cost": 10}],
        sites=[site.replace(opening_cost=0) for site in allocation.sites],
        routes=[route.replace(cost_per_item=0) for route in allocation.routes],
    )
    relaxation = RelaxedProgramme(Formulation(RouteNetwork(allocation)), Control("allocation"), 0)
    assert relaxation.solve_fractional(None).bound == pytest.approx(10)
