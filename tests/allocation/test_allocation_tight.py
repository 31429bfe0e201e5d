"""Networks whose limits leave little room, and networks where every unit reaches every site."""

import math

import pytest
from helpers.allocation import Enumeration, dense, small, tune

from repairplan.models.allocation.evaluate import describe
from repairplan.models.allocation.network import RouteNetwork
from repairplan.optim.allocation import engine
from repairplan.optim.allocation.annealing.cooling import Annealing
from repairplan.optim.allocation.annealing.moves import ANNEAL
from repairplan.optim.allocation.programme.branch_and_cut import BranchAndCut
from repairplan.optim.allocation.programme.formulation import Formulation
from repairplan.optim.allocation.programme.relaxation import RelaxedProgramme, SolverAnswer
from repairplan.optim.allocation.search import optimise_allocation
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
    monkeypatch.setattr(BranchAndCut, "_improve_parts", lambda *_: None)
    monkeypatch.setattr(RelaxedProgramme, "solve_fractional", lambda *_: SolverAnswer([], 0.0, True))
    tune(monkeypatch, fleets_for_a_part=3)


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
