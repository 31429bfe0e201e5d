"""Networks whose limits leave little room, and networks where every unit reaches every site."""

import math

import pytest
from helpers.allocation import Enumeration, dense, small, tune

from repairplan.models.allocation.evaluate import describe
from repairplan.models.allocation.network import Network
from repairplan.optim.allocation import engine
from repairplan.optim.allocation.annealing import Annealing
from repairplan.optim.allocation.programme.branch_and_cut import BranchAndCut
from repairplan.optim.allocation.programme.formulation import Formulation
from repairplan.optim.allocation.programme.relaxation import Answer, Relaxation
from repairplan.optim.allocation.search import optimise_allocation
from repairplan.optim.control import Control


def test_annealing_keeps_the_limits_and_nearly_always_finds_a_plan_where_enumeration_does():
    found = possible = 0
    for allocation in map(small, range(60)):
        network, truth = Network(allocation), Enumeration(allocation)
        if not all(map(network.reachable, range(len(allocation.fleets)))):
            continue
        annealing = Annealing(network, seed=0)
        annealing.cool()
        plan = annealing.cool()
        assert allocation.pinned_staffing or network.variant(target=0.0).allows(plan)
        possible += truth.cheapest() < math.inf
        if network.allows(plan):
            truth.check(describe(network, plan))
            found += 1
    assert found >= 0.95 * possible >= 25


def stop_before_the_whole_programme(monkeypatch):
    solve = Relaxation.solve

    def interrupted(relaxation, *arguments):
        if max(map(len, relaxation.formulation.network.choices)) > 1:  # not for an alternative
            raise KeyboardInterrupt
        return solve(relaxation, *arguments)

    monkeypatch.setattr(Relaxation, "solve", interrupted)
    monkeypatch.setattr(BranchAndCut, "_improve_parts", lambda *_: None)
    monkeypatch.setattr(Relaxation, "solve_fractional", lambda *_: Answer([], 0.0, True))
    tune(monkeypatch, fleets_for_a_part=3)


def test_a_network_too_tight_for_the_greedy_start_gets_a_plan_without_the_solver(monkeypatch):
    allocation = dense(2, units=8, sites=4, trades=2, max_departments=2)
    assert engine.Search(Network(allocation), Control("allocation"), 0).start().plan is None
    stop_before_the_whole_programme(monkeypatch)
    Enumeration(allocation).check(optimise_allocation(allocation, time_limit=None))


def test_a_search_that_ends_without_a_plan_gives_a_target_that_can_be_met(monkeypatch):
    allocation = dense(1, units=7, sites=2, trades=1, max_departments=1)
    stop_before_the_whole_programme(monkeypatch)
    result = optimise_allocation(allocation, time_limit=None)
    assert (result.status, "can be met" in result.reason) == ("timeout", True)
    for nudge, possible in ((-1e-9, True), (0.05, False)):
        easier = allocation.replace(target_probability=result.reachable_probability + nudge)
        assert (Enumeration(easier).cheapest() < math.inf) == possible


def test_a_fleet_too_large_for_any_site_is_proved_so_without_the_programme():
    allocation = dense(0, units=3, sites=3, trades=1, max_departments=1)
    allocation = allocation.replace(fleets=[fleet.replace(count=300) for fleet in allocation.fleets])
    assert engine.Search(Network(allocation), Control("allocation"), 0).start().status == "infeasible"
    assert optimise_allocation(allocation.replace(target_probability=1e-30), time_limit=None).status == "optimal"


def test_a_fraction_of_a_fleet_cannot_do_without_its_fraction_of_a_department():
    """With free routes and sites, the cost is one department of 10, however the light fleets are split."""
    allocation = dense(0, units=8, sites=3, trades=1)
    allocation = allocation.replace(
        types=[{"name": "t0", "repair_hours": 0.2, "cost": 10}],
        sites=[site.replace(opening_cost=0) for site in allocation.sites],
        routes=[route.replace(cost_per_item=0) for route in allocation.routes],
    )
    relaxation = Relaxation(Formulation(Network(allocation)), Control("allocation"), 0)
    assert relaxation.solve_fractional(None).bound == pytest.approx(10)
