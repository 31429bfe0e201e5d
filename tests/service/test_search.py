"""The search against exhaustive grids and random search, and how it stops."""

import functools
import itertools
import json
import random

import numpy as np
import pytest
from helpers.service import district, hypervolume, kind, one_unit

import repairplan
from repairplan.models.errors import InputError
from repairplan.models.service.evaluator import ServiceEvaluator
from repairplan.models.service.policy import Policies
from repairplan.optim.service.result import ServiceResult
from repairplan.optim.service.search import optimise_service

solve = functools.partial(optimise_service, time_limit=None)
SMALL = one_unit(kind(60, 1500, 40, 25), km=100, days=120)


@functools.cache
def solved(service, seed=0):
    return solve(service, seed=seed)


def columns(front):
    return np.array([(point.readiness, point.cost) for point in front]).T


def west_only(**changes):
    whole = district()
    return district(centres=whole.centres[1:], routes=[r for r in whole.routes if r.centre == "west"], **changes)


@functools.cache
def west_grid():
    grid = np.array(list(itertools.product(np.arange(101) / 100, range(4), (0, 60, 150, 300))))
    staffed = grid[(grid[:, 0] == 1) | (grid[:, 1] > 0)]
    return ServiceEvaluator(west_only())(Policies(*np.hsplit(staffed, 3)))


@pytest.mark.parametrize("seed", range(5))
def test_the_front_matches_an_exhaustive_grid_and_the_target_is_met_at_least_cost(seed):
    readiness, cost = west_grid()
    target = 0.8 + 0.025 * seed
    result = solve(west_only(min_readiness=target), seed=seed)
    corner = readiness[cost.argmin()], cost[readiness.argmax()]
    assert hypervolume(*columns(result.front), corner) >= 0.995 * hypervolume(readiness, cost, corner)
    assert result.recommended == result.front.cheapest(target)
    assert result.recommended.readiness >= target
    assert result.recommended.cost <= cost[readiness >= target].min() * (1 + 1e-4)


def test_a_budget_buys_at_least_what_the_grid_does():
    readiness, cost = west_grid()
    result = solve(west_only(budget=250))
    assert (result.rule, result.recommended.cost <= 250) == ("budget", True)
    assert result.recommended.readiness >= readiness[cost <= 250].max() - 1e-4


def test_the_front_is_sorted_undominated_exactly_scored_and_not_cut_at_the_population():
    front = solved(district()).front
    assert len(front) > 200
    assert (np.diff(columns(front)) > 0).all()
    assert np.array_equal(ServiceEvaluator(district())(Policies.of(district(), front[::10])), columns(front[::10]))


def test_two_centres_beat_random_search():
    result, rng = solved(district()), np.random.default_rng(0)
    size = result.evaluations
    zones = np.column_stack([rng.choice([20, 90], size), rng.choice([60, 150, 300], size)])
    crews = rng.integers(0, 4, (size, 2))
    alpha = np.where(crews == 0, 1, rng.random((size, 2)).round(2))
    chance = ServiceEvaluator(district())(Policies(alpha, crews, zones))
    corner = result.front[0].readiness, result.front[-1].cost
    assert hypervolume(*columns(result.front), corner) > hypervolume(*chance, corner)


def test_the_best_zone_changes_along_the_shipped_front():
    front = solved(repairplan.example("region").service).front
    lean, ready = (sum(c.zone_km for c in front.cheapest(target).centres.values()) for target in (0.9, 0.975))
    assert ready > lean + 200


def test_the_result_explains_its_choice_and_survives_json():
    result = solved(district())
    assert (result.status, result.rule, result.recommended) == ("feasible", "knee", result.front.knee())
    assert result.evaluation.point == result.recommended
    assert result.by_method["published"].readiness > result.by_method["queueing"].readiness
    assert result.check.readiness.mean == pytest.approx(result.recommended.readiness, abs=0.005)
    more = next(change for change in result.brigade_changes if change.change == 1)
    assert more.brigades == result.recommended.centres[more.centre].brigades + 1
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert set(data["front"][0]) == {"readiness", "final_readiness", "cost", "specific_cost", "centres"}
    loaded = ServiceResult.model_validate(data)
    assert (loaded, loaded.front.knee(), str(loaded)) == (result, result.recommended, str(result))


def test_a_seed_gives_one_result_in_silence_and_leaves_global_random_state_alone(capfd):
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    assert solve(SMALL, seed=3) == solve(SMALL, seed=3)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002
    assert capfd.readouterr() == ("", "")


def test_fixed_decisions_stay_fixed():
    service = one_unit(kind(60, 1500, 40), alpha=0.123456, days=120)
    assert {point.centres["c"].alpha for point in solve(service).front} == {0.123456}
    result = solve(one_unit(kind(60, 1500, 40), alpha=1, brigades=2, km=70))
    assert (list(result.front), result.rule) == ([result.recommended], "only")
    assert result.recommended.centres["c"].to_dict() == {"alpha": 1, "brigades": 2, "zone_km": 70}


def test_a_centre_serves_nobody_where_the_fallback_is_cheaper():
    plant = {"turnaround_hours": 30, "repair_cost": 0.5}
    result = solve(SMALL.replace(fallback=plant, min_readiness=0.97))
    assert result.recommended.centres["c"].to_dict() == {"alpha": 0, "brigades": 0, "zone_km": 0}
    assert result.recommended.cost == pytest.approx(0.5 * 60 * 120 * 24 / 1530, rel=1e-3)
    assert "Serving no unit: c." in result.headline()


def test_a_centre_serves_nobody_where_a_farther_one_does_better():
    near = SMALL.centres[0].replace(name="near", channels=0, max_brigades=0)
    routes = [*SMALL.routes, {"unit": "u", "centre": "near", "distance_km": 10}]
    best = solve(SMALL.replace(centres=[*SMALL.centres, near], routes=routes, min_readiness=0.95))
    assert (best.status, best.recommended.centres["near"].zone_km) == ("feasible", 0)


def test_without_a_fallback_every_point_serves_every_unit():
    front = solve(district(fallback=None)).front
    assert {point.centres["west"].zone_km for point in front} == {300}


@pytest.mark.parametrize(
    ("targets", "words"),
    [
        ({"min_readiness": 0.9999}, "the best is 97"),
        ({"budget": 1}, "below the cheapest policy"),
        ({"min_readiness": 0.95, "budget": 120}, "buys at most"),
    ],
)
def test_a_target_out_of_reach_is_infeasible_with_the_front(targets, words):
    result = solve(SMALL.replace(**targets))
    assert (result.status, words in result.reason, len(result.front) > 50) == ("infeasible", True, True)


@pytest.mark.parametrize("row", [kind(0, 100, 5), kind(10, "inf", 5)])
def test_a_fleet_that_needs_nothing_gets_nothing(row):
    (point,) = solve(one_unit(row, min_readiness=1)).front
    assert (point.readiness, point.cost, point.centres["c"].brigades) == (1, 0, 0)


def test_the_published_method_is_warned_against_where_simulation_contradicts_it():
    result = solve(one_unit(kind(20, 800, 72), alpha=0.5, brigades=1, method="published"))
    assert [notice.kind for notice in result.warnings] == ["accuracy"]


def test_a_users_evaluator_scores_whole_populations():
    sizes = []

    def evaluator(policies):
        sizes.append(len(policies))
        return np.sqrt(policies.alpha[:, 0]), 100 * policies.alpha[:, 0] + policies.brigades[:, 0]

    result = solve(SMALL.replace(min_readiness=0.7), evaluator=evaluator)
    assert (result.method, sizes[0] > 50) == ("custom", True)
    assert result.recommended.cost == pytest.approx(49 + 1, abs=0.011)  # the jobs not sent away need a crew


@pytest.mark.parametrize("evaluator", [3, lambda p: None, lambda p: (p.alpha[:, 0], p.alpha[:, 0] * np.nan)])
def test_a_bad_evaluator_is_an_input_error(evaluator):
    with pytest.raises(InputError, match="evaluator"):
        solve(SMALL, evaluator=evaluator)


def interrupt(_):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"progress": lambda _: True}, "cancelled"),
        ({"progress": interrupt}, "cancelled"),
        ({"time_limit": 1e-9}, "time_limit"),
    ],
)
def test_a_search_cut_short_keeps_a_true_front(options, cause):
    result = solve(district(), **options)
    assert (result.status, result.stopped, result.warnings[-1].kind) == ("feasible", cause, "stopped_early")
    assert np.array_equal(ServiceEvaluator(district())(Policies.of(district(), result.front)), columns(result.front))


def test_a_search_that_scored_nothing_claims_nothing():
    result = solve(SMALL, evaluator=interrupt)
    assert (result.status, result.recommended, len(result.front), result.tables()) == ("timeout", None, 0, [])


def test_progress_only_goes_forward():
    seen = []
    solve(SMALL, progress=lambda report: seen.append(report.fraction))
    assert seen
    assert seen == sorted(seen)


def test_many_centres_are_planned_as_well_as_each_alone():
    """Six like centres that share no unit can each follow the best policy of one."""
    alone = one_unit(kind(60, 1500, 40, 25), km=100, days=120, min_readiness=0.93)
    names = [f"c{n}" for n in range(6)]
    together = alone.replace(
        centres=[alone.centres[0].replace(name=name) for name in names],
        fleets=[alone.fleets[0].replace(unit=name) for name in names],
        routes=[alone.routes[0].replace(unit=name, centre=name) for name in names],
    )
    one, six = solve(alone), solve(together)
    assert six.recommended.readiness >= 0.93
    for target, slack in ((0.93, 1.001), (0.8, 1.02), (0.87, 1.02), (0.96, 1.02)):
        assert six.front.cheapest(target).cost <= 6 * one.front.cheapest(target).cost * slack
