"""What the simulation of the recommended policy does to a result."""

import pytest
from helpers.service import closed_network_readiness, kind, one_unit

from repairplan import evaluate_service, optimise_service, simulate_service
from repairplan.optim.service.result import ServiceResult

CRANES_BLOCK_TRUCKS = one_unit(kind(18, 100, 2), kind(2, 2000, 500), alpha=0, brigades=1)


def solve(service):
    return optimise_service(service, time_limit=None)


def doubts(result):
    return [notice.message for notice in result.warnings if notice.kind == "accuracy"]


@pytest.mark.parametrize(
    "service",
    [CRANES_BLOCK_TRUCKS, one_unit(kind(20, 1000, 72, 0, (1, 7)), alpha=0.6, brigades=1, km=2000, days=30)],
    ids=["unlike jobs", "trips that last most of the overhaul period"],
)
def test_a_fixed_policy_that_the_equations_miss_gets_simulated_figures(service):
    result, truth = solve(service), simulate_service(service, {}, histories=8000, seed=5)
    assert abs(result.evaluation.readiness - truth.readiness.mean) > 0.005
    assert result.recommended.readiness == pytest.approx(truth.readiness.mean, abs=0.005)
    assert result.recommended.cost == pytest.approx(truth.cost.mean, rel=0.01)
    assert (result.method, list(result.front), len(doubts(result))) == ("simulated", [result.recommended], 1)
    assert ServiceResult.model_validate(result.to_dict()) == result


def test_the_simulated_figures_decide_whether_a_fixed_policy_meets_its_target():
    result = solve(CRANES_BLOCK_TRUCKS.replace(min_readiness=0.685))
    assert result.recommended.readiness < 0.685 < result.evaluation.readiness
    assert result.status == "infeasible"


def test_a_front_that_the_equations_miss_recommends_a_policy_that_meets_its_target_in_simulation():
    target = 0.72
    free = CRANES_BLOCK_TRUCKS.centres[0].replace(alpha=None, brigades=None, max_brigades=1)
    service = CRANES_BLOCK_TRUCKS.replace(centres=[free], min_readiness=target)
    result = solve(service)
    truth = simulate_service(service, result.recommended, histories=8000, seed=5).readiness
    assert (result.status, result.method) == ("feasible", "simulated")
    assert result.recommended.readiness == pytest.approx(truth.mean, abs=0.005)
    assert truth.high >= target


def test_a_doubt_that_simulation_dispels_is_dropped():
    batches = 0.2, 60
    service = one_unit(kind(100, 3000, 4, 4, batches), kind(20, 3000, 40, 40, batches), alpha=0.3, brigades=1, days=180)
    result = solve(service)
    assert doubts(evaluate_service(service, {}))
    assert (result.method, doubts(result)) == ("queueing", [])


def test_sound_figures_are_not_replaced_by_noisy_ones():
    result = solve(one_unit(kind(2, 500, 20), alpha=0.5, brigades=1, days=720))
    assert (result.method, doubts(result)) == ("queueing", [])
    assert result.recommended.readiness == pytest.approx(closed_network_readiness(2, 500, 0.5, 20, 1, 20, 1, 0), 1e-3)


def test_jobs_too_rare_to_be_simulated_contradict_nothing():
    service = one_unit(kind(2, 1e9, 5), alpha=1, brigades=0, days=30)
    result = solve(service)
    assert (result.check.cost.mean, doubts(result)) == (0, [])
    assert result.recommended.cost == pytest.approx(2 * 2 * 720 / 1e9)
