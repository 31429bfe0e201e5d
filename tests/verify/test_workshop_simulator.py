"""The workshop's simulator against closed forms and SimPy."""

import math

import numpy as np
import pytest
import simpy
from scipy import stats

from repairplan import Assumptions
from repairplan.models.departments import simulate
from repairplan.models.departments.simulate import Source, TradeShop, WorkshopSimulator
from repairplan.models.numerics.simulation import Laws

ALWAYS = 1e-6  # an mtbf with which every machine fails in every cycle


def run(departments, repair_hours, *sources, histories=8, **laws):
    shop = TradeShop(departments, repair_hours, [Source(*source) for source in sources])
    return WorkshopSimulator.of(24, [[shop]], Assumptions(**laws)).run(0, range(histories))


def cleared(*args, **laws):
    return 1 - run(*args, **laws).any_misses.mean()


def test_one_department_needs_an_erlang_time_for_its_batch():
    assert cleared(1, 3, (6, ALWAYS, 2)) == pytest.approx(stats.gamma(6, scale=3).cdf(22), abs=0.005)


@pytest.mark.parametrize(
    ("laws", "late"),
    [
        ({}, math.exp(-20 / 9)),
        ({"repair_law": "lognormal", "repair_cv": 2}, stats.lognorm(math.log(5) ** 0.5, scale=9 / 5**0.5).sf(20)),
    ],
)
def test_with_a_department_for_each_machine_the_repairs_are_independent(laws, late):
    seen, left = run(10, 9, (10, 60, 4), **laws), -math.expm1(-24 / 60) * late
    assert 1 - seen.any_misses.mean() == pytest.approx((1 - left) ** 10, abs=0.005)
    assert seen.left.mean() == pytest.approx(10 * left, rel=0.1)


@pytest.mark.parametrize("carry_backlog", [False, True])
def test_fixed_repairs_that_fill_the_cycle_exactly_are_on_time(carry_backlog):
    assert cleared(2, 2.4, (20, ALWAYS, 0), repair_law="fixed", carry_backlog=carry_backlog, histories=1) == 1


def test_fixed_repairs_clear_a_batch_up_to_a_known_size():
    expected = stats.binom(40, -math.expm1(-24 / 120)).cdf(8)
    assert cleared(2, 5, (40, 120, 3), repair_law="fixed") == pytest.approx(expected, abs=0.005)


def test_a_carried_backlog_follows_lindleys_recursion():
    """Each cycle repairs exactly four machines, and only those not waiting fail, so the backlog is a Markov chain."""
    moves = np.zeros((31, 31))
    for waiting in range(31):
        sent = np.arange(31 - waiting)
        np.add.at(
            moves[waiting],
            np.maximum(waiting + sent - 4, 0),
            stats.binom.pmf(sent, 30 - waiting, -math.expm1(-24 / 220)),
        )
    backlog = np.linalg.matrix_power(moves, 512)[0]
    seen = run(1, 6, (30, 220, 0), repair_law="fixed", carry_backlog=True)
    assert 1 - seen.any_misses.mean() == pytest.approx(backlog[0], abs=0.01)
    assert seen.left.mean() == pytest.approx(backlog @ np.arange(31), rel=0.05)


@pytest.mark.parametrize(("hours", "carry_backlog", "left"), [(24, False, 3), (50, False, 3), (50, True, 2)])
def test_machines_still_on_the_road_are_left_over(hours, carry_backlog, left):
    seen = run(5, 0, (3, ALWAYS, hours), carry_backlog=carry_backlog, histories=1)
    assert seen.left.mean() == pytest.approx(left, abs=0.01)  # carried, they are back in every third cycle
    assert seen.left.max() == 3


@pytest.mark.parametrize("life_shape", [1, 3])
@pytest.mark.parametrize("departments", [0, 1])
def test_no_more_machines_wait_than_the_fleets_have(departments, life_shape):
    seen = run(departments, 30, (12, 48, 1), (8, 60, 30), carry_backlog=True, life_shape=life_shape, histories=1)
    assert seen.left.max() == 20
    assert seen.jobs[0] / 12_500 == pytest.approx(departments * 24 / 30, rel=0.03)


def test_no_department_repairs_nothing_and_no_failure_leaves_nothing():
    assert cleared(0, 0, (2, 100, 0)) == pytest.approx(math.exp(-2 * 24 / 100), abs=0.005)
    assert cleared(0, 1, (50, math.inf, 0), (0, 5, 0), life_shape=2) == 1


@pytest.mark.parametrize("shape", [0.5, 4])
def test_weibull_machines_fail_at_their_long_run_rate_from_the_first_cycle(shape):
    sent, laws = np.zeros(6, np.int64), Laws.of(Assumptions(life_shape=shape))
    simulate._WEAR.compiled(np.random.default_rng(0), 200_000, 3.0, laws, True, sent)
    cycles_a_life = stats.weibull_min(shape, scale=3 / math.gamma(1 + 1 / shape)).sf(np.arange(5000)).sum()
    assert sent == pytest.approx(200_000 / cycles_a_life, rel=0.015)


def test_simpy_agrees_with_staggered_fleets_and_a_backlog():
    rng, env, cycles = np.random.default_rng(0), simpy.Environment(), 6000
    shop, misses, home = simpy.Resource(env, 2), [], {9: 20, 1: 30}  # machines by their fleet's hours on the road

    def machine(evacuation_hours):
        yield env.timeout(evacuation_hours)
        with shop.request() as department:
            yield department
            yield env.timeout(rng.exponential(4))
        home[evacuation_hours] += 1

    for cycle in range(cycles):
        for evacuation_hours, count in home.items():
            for _ in range(np.sum(rng.exponential(200, count) < 24)):
                home[evacuation_hours] -= 1
                env.process(machine(evacuation_hours))
        env.run(24 * (cycle + 1))
        misses.append(shop.count > 0)
    assert cleared(2, 4, (20, 200, 9), (30, 200, 1), carry_backlog=True) == pytest.approx(1 - np.mean(misses), abs=0.02)


def test_compiling_changes_no_bit():
    laws, outcomes = Laws.of(Assumptions(repair_law="lognormal", life_shape=1.7)), []
    for form in ("interpreted", "compiled"):
        rng, sent = np.random.default_rng(2), np.zeros((1, 300), np.int64)
        getattr(simulate._WEAR, form)(rng, 40, 8.0, laws, False, sent[0])
        fleet = np.array([0]), np.array([0]), np.array([0.1]), np.array([8.0])
        left = getattr(simulate._REPAIR, form)(rng, sent, *fleet, 2, 0.3, laws, True)
        outcomes.append((sent.tolist(), left.tolist(), rng.random()))
    assert any(outcomes[0][1])
    assert outcomes[0] == outcomes[1]
