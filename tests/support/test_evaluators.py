"""The three evaluators, against closed forms, Markov chains and published figures."""

import math

import numpy as np
import pytest
from helpers.networks import one_shop, random_network, rossetti, sherbrooke
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from repairplan import Support, optimise_support
from repairplan.models.support.backorders import katz_shortage
from repairplan.models.support.build import build_network
from repairplan.models.support.downtime import machines_down
from repairplan.models.support.evaluator import Evaluator
from repairplan.optim.support.ceiling import ample_plan, workable_rows


def today(section):
    support = Support(**section)
    network = build_network(support)
    return Evaluator(network, support.method).score(network.today)


def birth_death_readiness(machines, spares, departments, rate, hours):
    """The finite exchange fund, which with no spares is the machine repairman's model."""
    working = [min(machines, machines + spares - broken) for broken in range(machines + spares + 1)]
    weights = [1.0]
    for broken in range(machines + spares):
        weights.append(weights[-1] * working[broken] * rate * hours / min(broken + 1, departments))
    return np.dot(weights, working) / sum(weights) / machines


@given(st.floats(0.01, 60), st.floats(0.0, 3.0), st.integers(0, 90))
def test_backorders_are_those_of_the_negative_binomial_or_poisson_law(mean, overdispersion, stock):
    counts, excess = np.arange(1500), mean * overdispersion
    law = stats.nbinom(mean / overdispersion, 1 / (1 + overdispersion)) if excess > 1e-6 else stats.poisson(mean)
    chances, short = law.pmf(counts), np.maximum(counts - stock, 0)
    expected = chances @ short
    wanted = law.sf(stock - 1), expected, chances @ short**2 - expected**2 - expected
    assert katz_shortage(mean, excess, stock) == pytest.approx(wanted, abs=1e-5)


@pytest.mark.parametrize(("method", "backorders"), [("metric", 1.6218), ("vari-metric", 1.9259)])
def test_rossettis_example_has_his_backorders(method, backorders):
    held = [dict(item="pump", site=f"base {n}", held=4) for n in range(4)] + [dict(item="pump", site="depot", held=16)]
    assert today(rossetti(method=method, optimise=False, stocks=held)).backorders == pytest.approx(backorders, abs=1e-4)


def test_sherbrookes_bases_with_no_spares_wait_for_the_whole_pipeline():
    assert today(sherbrooke(optimise=False)).backorders == pytest.approx(3.5088, abs=1e-4)


def test_tahas_22_machines_with_two_repairers():
    assert today(one_shop(22, [(2, 0.2, None)], 2)).readiness == pytest.approx(0.8015, abs=1e-4)


@given(st.integers(1, 60), st.integers(1, 5), st.floats(0.05, 2.5))
def test_one_shop_with_no_spares_is_the_machine_repairmans_model_even_when_overloaded(machines, departments, usage):
    hours = usage * departments * 100 / machines
    expected = birth_death_readiness(machines, 0, departments, 1 / 100, hours)
    assert today(one_shop(machines, [(100, hours, 0)], departments)).readiness == pytest.approx(expected, abs=1e-6)


@given(st.integers(12, 60), st.integers(1, 12), st.integers(1, 5), st.floats(0.05, 2.5))
def test_with_spares_it_is_near_the_finite_exchange_fund(machines, spares, departments, usage):
    hours = usage * departments * 100 / machines
    expected = birth_death_readiness(machines, spares, departments, 1 / 100, hours)
    found = today(one_shop(machines, [(100, hours, spares)], departments)).readiness
    assert found == pytest.approx(expected, abs=0.005 if expected >= 0.8 else 0.01)


@pytest.mark.parametrize(("machines", "spares", "usage"), [(1, 1, 2.0), (2, 12, 0.8), (12, 12, 0.8)])
def test_where_two_moments_miss_a_small_fleet_the_reported_readiness_is_still_true(machines, spares, usage):
    hours = usage * 100 / machines
    expected = birth_death_readiness(machines, spares, 1, 1 / 100, hours)
    result = optimise_support(Support(**one_shop(machines, [(100, hours, spares)], 1)), time_limit=None)
    assert result.readiness == pytest.approx(expected, abs=min(0.005, (1 - expected) / 10))


def test_with_no_spares_and_no_queues_each_machine_is_down_for_its_own_trips_and_repair():
    section = dict(
        optimise=False,
        sites=[dict(name="depot"), dict(name="post", parent="depot", transport_hours=10, return_hours=30)],
        fleets=[dict(unit="post", equipment="bus", count=7)],
        items=[dict(name="pump", mtbf_hours=1000, quantity=2, unit_cost=5, purchase_hours=200, swap_hours=3)],
        repairs=[
            dict(item="pump", site="post", share=0.25, repair_hours=8),
            dict(item="pump", site="depot", share=0.5, repair_hours=50),
        ],
    )  # fmt: skip
    down_hours = 3 + 0.25 * 8 + 0.75 * (10 + 0.5 * (30 + 50) + 0.5 * 200)
    assert today(section).readiness == pytest.approx(500 / (500 + down_hours))


def test_the_annual_cost_is_cash_as_if_every_machine_worked():
    section = dict(
        optimise=False,
        holding_rate_per_year=0.1,
        sites=[dict(name="depot"), dict(name="post", parent="depot", transport_hours=900, transport_cost=7)],
        fleets=[dict(unit="post", equipment="bus", count=10)],
        items=[dict(name="pump", mtbf_hours=876, unit_cost=400, purchase_hours=200)],
        repairs=[
            dict(item="pump", site="depot", share=0.8, repair_hours=5, repair_cost=30, trade="fitters")
            | dict(cost_per_year=900)
        ],
        shops=[dict(site="depot", trade="fitters", departments=2, cost_per_year=5000)],
        stocks=[dict(item="pump", site="post", held=3)],
    )  # fmt: skip
    trips = 100 + 80  # every spare comes down, and only those to be repaired go up
    assert today(section).annual_cost == pytest.approx(120 + 10_000 + 900 + 80 * 30 + 20 * 400 + 7 * trips)


def test_use_and_distance_turn_into_calendar_time():
    def readiness(fleet, item):
        pump = dict(name="pump", unit_cost=1, purchase_hours=100, **item)
        return today(
            dict(optimise=False, fleets=[dict(unit="u", equipment="bus", count=3, **fleet)], items=[pump])
        ).readiness

    assert readiness({}, dict(mtbf_hours=900)) == pytest.approx(0.9)
    assert readiness(dict(use_hours_per_day=8), dict(mtbf_hours=300)) == pytest.approx(0.9)
    assert readiness(dict(use_hours_per_day=8), dict(mtbf_hours=900, calendar_time=True)) == pytest.approx(0.9)
    assert readiness(dict(km_per_day=240), dict(mtbf_km=9000)) == pytest.approx(0.9)


def test_an_item_on_two_makes_draws_on_one_stock():
    pump = dict(name="pump", part_of="bus", mtbf_hours=1000, unit_cost=1, purchase_hours=100)
    fleets = [dict(unit="u", equipment="bus", count=20), dict(unit="u", equipment="van", count=10)]
    section = dict(optimise=False, method="metric", fleets=fleets, items=[pump])
    section |= dict(
        fittings=[dict(item="pump", part_of="van", mtbf_hours=500)], stocks=[dict(item="pump", site="store", held=1)]
    )
    assert today(section).backorders == pytest.approx(4 - 1 + math.exp(-4))


def test_a_fleet_whose_jobs_go_to_an_empty_shop_ends_with_nothing_working():
    assert today(one_shop(5, [(100, 1, 3)], 0)).readiness == 0


@given(st.integers(0, 10_000), st.sampled_from(["queueing", "vari-metric", "metric"]))
def test_the_order_of_the_rows_changes_nothing(seed, method):
    section, rng = random_network(seed, items=8, method=method), np.random.default_rng(seed)
    section["stocks"] = [
        dict(item=row["name"], site="group 1", held=2) for row in section["items"] if "unit_cost" in row
    ]
    section["shops"] = [row | dict(staffed=2) for row in section["shops"]]
    section["repairs"] = [row | dict(in_use=True) for row in section["repairs"]]
    shuffled = {key: list(rng.permutation(rows)) if isinstance(rows, list) else rows for key, rows in section.items()}
    first, second = today(section), today(shuffled)
    assert (second.readiness, second.annual_cost) == pytest.approx((first.readiness, first.annual_cost), rel=1e-7)


@given(st.integers(0, 10_000))
def test_every_machine_down_has_one_cause_and_ample_spares_do_no_worse(seed):
    evaluator = Evaluator(build_network(Support(**random_network(seed, items=10))))
    ample = ample_plan(evaluator, workable_rows(evaluator))
    stock = np.minimum(ample.plan.stock, np.random.default_rng(seed).integers(0, 3, ample.plan.stock.shape))
    score = evaluator.score(ample.plan._replace(stock=stock))
    down = sum(nodes.sum() for nodes in machines_down(evaluator, score).values())
    assert down == pytest.approx(evaluator.network.machines * (1 - score.readiness), rel=1e-6)
    assert 0 < score.readiness <= ample.readiness
