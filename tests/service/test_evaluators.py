"""Both evaluators against closed forms, an ODE solver and the simulator."""

import math
import pickle

import numpy as np
import pytest
from helpers.service import WEEKDAYS, closed_network_readiness, district, kind, one_unit, policy
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from repairplan.models.errors import InputError
from repairplan.models.service import means, queues
from repairplan.models.service.evaluate import evaluate_service
from repairplan.models.service.evaluator import ServiceEvaluator
from repairplan.models.service.policy import Policies
from repairplan.models.service.simulator import most_jobs, simulate_service


@pytest.fixture(autouse=True, scope="module")
def _compiled():
    assert queues.integrate.compiled
    assert means.integrate.compiled


def score(service, decisions=None, method=None):
    readiness, cost = ServiceEvaluator(service, method)(Policies.of(service, [decisions or {}]))
    return readiness[0], cost[0]


@pytest.mark.parametrize(("repairers", "working"), [(1, 0.4544), (2, 0.8015), (3, 0.8879), (4, 0.9045)])
def test_tahas_machine_shop(repairers, working):
    shop = one_unit(kind(22, 2, 0.2), alpha=0, brigades=repairers, days=200)
    assert score(shop)[0] == pytest.approx(working, abs=5e-4)


@pytest.mark.parametrize(
    "case", [(20, 800, 0.5, 72, 1, 72, 1), (60, 900, 0.3, 40, 2, 30, 1), (8, 100, 0.6, 30, 1, 9, 2)]
)
def test_the_long_run_is_the_product_form(case):
    machines, mtbf, alpha, field, brigades, centre, channels = case
    row = kind(machines, mtbf, field, centre)
    service = one_unit(row, alpha=alpha, brigades=brigades, channels=channels, km=200, days=20_000)
    assert score(service)[0] == pytest.approx(closed_network_readiness(*case, trip=10), abs=0.002)


@pytest.mark.parametrize("method", ["queueing", "published"])
def test_the_fallback_has_a_closed_form_and_ignores_the_calendar(method):
    plant = {"turnaround_hours": 200, "repair_cost": 7}
    service = one_unit(kind(40, 600, 5), km=100, days=30, fallback=plant, calendar=WEEKDAYS)
    speed = 720 * (1 / 600 + 1 / 200)
    readiness = 0.75 + 0.25 * (1 - math.exp(-speed)) / speed
    outside = {"c": {"alpha": 0, "brigades": 0, "zone_km": 99}}
    assert score(service, outside, method) == pytest.approx((readiness, 7 * 40 * readiness * 720 / 600), rel=3e-4)


@pytest.mark.parametrize("brigades", [0, 1, 3])
def test_published_solves_the_dynamics_of_means(brigades):
    service = one_unit(kind(80, 1500, 30, 20), kind(20, 700, 90, 40), alpha=0.3, brigades=brigades, km=200, days=200)
    count, rates = np.array([80, 20]), np.outer([0.7, 0.3], [1 / 1500, 1 / 700])
    hours, servers = np.array([[30, 90], [30, 50]]), np.array([[brigades], [1]])

    def slope(_, state):
        down = state[:4].reshape(2, 2)
        working = count - down.sum(axis=0)
        served = np.minimum(1, servers / (down.sum(axis=1, keepdims=True) + 1e-12))
        return [*(rates * working - served * down / hours).ravel(), working.sum(), [1, 6] @ rates @ working]

    uptime, cost = solve_ivp(slope, (0, 4800), np.zeros(6), rtol=1e-8, atol=1e-8).y[4:, -1]
    assert score(service, method="published") == pytest.approx((uptime / 480_000, cost + 20 * brigades), rel=2e-4)


HARD = {
    "near full load": one_unit(kind(500, 8000, 72, 72, (0.01, 180)), alpha=0.3, brigades=3, channels=2, km=200),
    "both overloaded": one_unit(kind(60, 500, 72), alpha=0.5, brigades=1, days=720),
    "20 machines": one_unit(kind(20, 800, 72), alpha=0.5, brigades=1, km=200, days=720),
    "20,000 machines": one_unit(kind(20_000, 8000, 72), alpha=0.3, brigades=124, channels=54, km=200, days=180),
    "no brigades": one_unit(kind(50, 700, 24), alpha=0.9, brigades=0, km=200),
    "no channels": one_unit(kind(100, 3000, 24, 6, (0.1, 90)), alpha=0.2, brigades=3, channels=0, km=100),
    "minutes": one_unit(kind(300, 60, 0.25), alpha=0.3, brigades=1, km=5, days=60),
    "weeks": one_unit(kind(100, 9000, 500, 300), alpha=0.4, brigades=3, km=300),
    "unlike repairs": one_unit(kind(200, 2000, 3), kind(40, 6000, 200, 120), alpha=0.3, brigades=2, km=50),
    "long jobs block both": one_unit(kind(48, 389, 1.1), kind(44, 1326, 40), alpha=0.5, brigades=2, days=90),
    "unlike lives": one_unit(kind(10, 100, 10), kind(30, 2000, 10), alpha=0.2, brigades=1),
    "large pulses": one_unit(kind(248, 3000, 14, 10, (0.2, 30)), alpha=0.2, brigades=2, km=100),
    "all overhauled": one_unit(kind(100, 3000, 24, 12, (1, 90)), alpha=0.3, brigades=2, channels=3, km=200),
    "minutes by calendar": one_unit(kind(200, 100, 0.1), alpha=0.3, brigades=1, km=20, days=60, calendar=WEEKDAYS),
    "crowd by calendar": one_unit(
        kind(20_000, 2000, 6), alpha=0.3, brigades=200, channels=90, km=200, days=60, calendar=WEEKDAYS
    ),
    "pulses meet a shift": one_unit(
        kind(200, 3000, 4, 1, (0.2, 14)), alpha=0.3, brigades=2, channels=2, km=400, days=120, calendar=WEEKDAYS
    ),
    "instant repairs": one_unit(kind(100, 300, 0), alpha=0.5, brigades=1, km=100, days=60, calendar=WEEKDAYS),
}


@pytest.mark.parametrize("name", HARD)
def test_queueing_holds_its_tolerance(name):
    truth = simulate_service(HARD[name], {}, histories=int(np.clip(2e6 / most_jobs(HARD[name]), 20, 3000)))
    readiness, cost = score(HARD[name])
    assert readiness == pytest.approx(truth.readiness.mean, abs=0.005)
    assert cost == pytest.approx(truth.cost.mean, rel=0.01)


@pytest.mark.parametrize("decisions", [policy(), policy((0, 2, 20), (1, 0, 300)), policy((0.5, 0, 0), (0.2, 3, 300))])
def test_queueing_holds_across_zones(decisions):
    truth = simulate_service(district(), decisions, histories=3000)
    readiness, cost = score(district(), decisions)
    assert readiness == pytest.approx(truth.readiness.mean, abs=0.003)
    assert cost == pytest.approx(truth.cost.mean, rel=0.01)


def test_published_is_too_hopeful_near_full_load():
    assert score(HARD["20 machines"], method="published")[0] > score(HARD["20 machines"])[0] + 0.05


def test_a_regime_beyond_the_tolerance_is_named():
    cranes_block_trucks = one_unit(kind(18, 100, 2), kind(2, 2000, 500), alpha=0, brigades=1)
    assert [notice.kind for notice in evaluate_service(cranes_block_trucks, {}).warnings] == ["accuracy"]
    assert not evaluate_service(HARD["20 machines"], {}).warnings


def test_a_population_scores_as_its_members_do_alone():
    service, members = district(), [policy(), policy((0, 2, 20), (1, 0, 300)), policy(), policy(east=(0.3, 2, 90))]
    evaluator = pickle.loads(pickle.dumps(ServiceEvaluator(service)))
    assert list(zip(*evaluator(Policies.of(service, members)), strict=True)) == [score(service, one) for one in members]


@pytest.mark.parametrize(("kernel", "method"), [(queues.integrate, "queueing"), (means.integrate, "published")])
def test_the_interpreter_gives_the_same_bits(kernel, method, monkeypatch):
    service = one_unit(kind(10, 300, 2), kind(4, 2000, 150, 90, (0.1, 20)), alpha=0.4, brigades=1, km=50, days=30)
    compiled = score(service, method=method)
    monkeypatch.setattr(kernel, "for_work", lambda _: kernel.interpreted)
    assert score(service, method=method) == compiled


def test_bad_populations_are_refused():
    evaluator, fine = ServiceEvaluator(district(fallback=None)), np.full((1, 2), 300.0)
    for population, words in (
        (Policies(fine, fine, fine), "out of range"),
        (Policies(fine * 0, fine / 7, fine), "out of range"),
        (Policies(fine[0], fine[0], fine[0]), "2 columns"),
        ([policy()], "2 columns"),
        (Policies(fine * 0, fine, fine * 0), "no zone"),
    ):
        with pytest.raises(InputError, match=words):
            evaluator(population)
    with pytest.raises(InputError, match="Did you mean 'queueing'"):
        ServiceEvaluator(district(), "queuing")


kinds = st.builds(
    kind,
    count=st.sampled_from([0, 1, 3, 40, 5000]),
    mtbf=st.sampled_from([5, 1000, 1e9, math.inf]),
    field=st.sampled_from([0, 0.1, 30, 1e6]),
    centre=st.sampled_from([0, 2, 500]),
    overhaul=st.sampled_from([None, (1, 7), (0.1, 10), (0.5, 1e4)]),
)


@settings(max_examples=60)
@example([kind(40, 1e-3, 30, 500, (1, 7))], 0.3, 1, 1, None, "queueing")
@given(
    st.lists(kinds, min_size=1, max_size=3),
    st.sampled_from([0, 0.3, 1]),
    st.sampled_from([0, 1, 5, 10_000]),
    st.sampled_from([0, 1, 3]),
    st.sampled_from([None, WEEKDAYS]),
    st.sampled_from(["queueing", "published"]),
)
def test_any_input_gives_a_course_that_adds_up(rows, alpha, brigades, channels, calendar, method):
    service = one_unit(*rows, alpha=alpha, brigades=brigades, channels=channels, km=60, days=20, calendar=calendar)
    result = evaluate_service(service, {}, method=method)
    course = result.course
    heads = np.sum([course.working, course.waiting, course.in_repair, course.on_road, course.at_fallback], axis=0)
    assert heads == pytest.approx(service.machines, rel=0.02)
    assert 0 <= result.readiness <= 1
    assert np.average(course.readiness[1:], weights=np.diff(course.day)) == pytest.approx(result.readiness, abs=0.005)
    assert course.cumulative_cost[-1] == pytest.approx(result.cost)


@settings(max_examples=25)
@given(st.floats(0, 0.9), st.integers(0, 5), st.integers(0, 500))
def test_a_brigade_never_hurts_and_distance_never_helps(alpha, brigades, km):
    def readiness(brigades, km):
        return score(one_unit(kind(80, 1500, 40, 20), alpha=alpha, brigades=brigades, km=km, days=120))[0]

    assert readiness(brigades + 1, km) >= readiness(brigades, km) - 1e-4
    assert readiness(brigades, km + 100) <= readiness(brigades, km) + 1e-4


def test_the_papers_findings_on_alpha_and_distance():
    def study(km):
        service = one_unit(kind(500, 8000, 72, 72, (0.01, 180)), channels=2, km=km, days=720, method="published")
        policies = Policies.of(service, [{"c": {"alpha": alpha / 10, "brigades": 1}} for alpha in range(11)])
        return ServiceEvaluator(service)(policies)

    near, far = study(20), study(1000)
    assert 0 < far.readiness.argmax() < near.readiness.argmax() < 10
    assert (far.readiness <= near.readiness).all()
    assert (far.cost > near.cost).all()
    assert (near.readiness.min(), near.readiness.max()) == pytest.approx((0.54, 0.79), abs=0.005)
