"""The support simulator in the long run: against closed forms and SimPy, and on awkward networks."""

import math

import numpy as np
import pytest
from helpers import support_simpy
from helpers.networks import one_shop
from helpers.operations import network_of, stocked_network

from repairplan.models.numerics.simulation import Assumptions, Estimate
from repairplan.models.support.simulation import Conditions, NetworkSimulator, Orders, histories, measure_readiness
from repairplan.models.support.simulation.loop import FOLLOW


def measured(section, half_width=0.002, **options):
    network = network_of(section)
    return measure_readiness(network, network.today, half_width=half_width, seed=1, **options)


def near(estimate, value):
    return abs(estimate.mean - value) <= 2 * (estimate.high - estimate.mean) + 1e-12


def closed_shop(machines, spares, departments, mtbf, hours):
    """The mean machines down in a birth and death chain of the items that are out of order."""
    weights = [1.0]
    for out in range(machines + spares):
        weights.append(weights[-1] * min(machines, machines + spares - out) / mtbf * hours / min(out + 1, departments))
    return np.maximum(np.arange(len(weights)) - spares, 0) @ weights / sum(weights)


@pytest.mark.parametrize(
    ("machines", "spares", "departments", "mtbf", "hours"),
    [(22, None, 2, 2, 0.2), (12, 3, 1, 100, 7), (30, 5, 1, 100, 10)],
    ids=["Taha's machine shop", "spares", "overloaded"],
)
def test_one_shop_is_the_birth_and_death_chain(machines, spares, departments, mtbf, hours):
    seen = measured(one_shop(machines, [(mtbf, hours, spares)], departments))
    down = closed_shop(machines, spares or 0, departments, mtbf, hours)
    assert seen.settled
    assert seen.readiness.high - seen.readiness.mean <= 0.002
    assert near(seen.readiness, 1 - down / machines)
    assert near(seen.backorders, down)


@pytest.mark.parametrize("law", [{}, {"repair_law": "fixed"}, {"repair_law": "lognormal", "repair_cv": 2}])
def test_with_no_queue_only_the_mean_repair_time_counts(law):
    """Palm's theorem, for a finite fleet. With one machine and no wait for it, this is Erlang's loss formula too."""
    for machines, spares in ((10, 3), (1, 4)):
        section = one_shop(machines, [(20 * machines, 60, spares)], 100)
        down = closed_shop(machines, spares, 100, 20 * machines, 60)
        assert near(measured(section, 0.004, assumptions=Assumptions(**law)).backorders, down)
    assert down == pytest.approx(3**5 / 120 / sum(3**n / math.factorial(n) for n in range(6)))


def test_fixed_repair_times_halve_the_queue():
    """Pollaczek and Khinchine, with so many machines that failures hardly slow."""
    section = one_shop(5000, [(50_000, 5, None)], 1)
    seen = measured(section, 2e-6, assumptions=Assumptions(repair_law="fixed"))
    assert seen.backorders.mean == pytest.approx(0.5 + 0.25, rel=0.03)


@pytest.mark.parametrize("shape", [0.6, 1, 3])
def test_each_leg_of_a_machines_own_repair_counts_once(shape):
    """Machines that never meet alternate between a life and a trip, whatever the law of the life."""
    section = dict(
        optimise=False,
        sites=[dict(name="depot"), dict(name="post", parent="depot", transport_hours=20, return_hours=50)],
        fleets=[dict(unit="post", equipment="truck", count=8)],
        items=[dict(name="work", mtbf_hours=400, swap_hours=5), dict(name="welding", part_of="work", share=0.5)],
        repairs=[dict(item="work", site="depot", repair_hours=15), dict(item="welding", site="depot", repair_hours=20)],
    )
    seen = measured(section, assumptions=Assumptions(life_shape=shape))
    assert near(seen.readiness, 400 / 500)
    assert near(seen.backorders, 8 * 95 / 500)


def test_three_echelons_with_parts_agree_with_simpy():
    section = stocked_network(3, most_held=1, units=2, items=9, machines=(5, 12))
    theirs = Estimate.of([support_simpy.long_run(section, 60_000, seed)[0] for seed in range(6)])
    ours = measured(section, 0.001)
    assert theirs.high - theirs.low < 0.025
    assert near(theirs, ours.readiness.mean)


def test_an_overloaded_shop_is_not_flattered_by_full_shelves():
    seen = measured(one_shop(10, [(100, 12, 600)], 1), 0.005)
    assert seen.settled
    assert near(seen.readiness, 100 / 12 / 10)


def test_a_long_purchase_time_is_waited_out():
    section = dict(
        optimise=False,
        fleets=[dict(unit="post", equipment="truck", count=20)],
        items=[dict(name="pump", mtbf_hours=200_000, unit_cost=1, purchase_hours=50_000)],
    )
    assert near(measured(section, 0.004).readiness, 0.8)


def test_a_shop_with_no_departments_stops_every_machine():
    seen = measured(one_shop(5, [(100, 5, 40)], 0))
    assert seen.settled
    assert seen.readiness.mean < 0.002


@pytest.mark.parametrize(
    "section",
    [
        one_shop(0, [(100, 5, 1)], 1),
        one_shop(4, [(math.inf, 5, 1)], 1),
        one_shop(4, [(1e300, 5, None)], 1),
        one_shop(4, [(100, 0, None), (100, 0, 1)], 1),
    ],
    ids=["no machines", "no failures", "tiny rate", "no times"],
)
def test_where_nothing_is_ever_down_all_is_ready(section):
    seen = measured(section)
    assert seen.readiness.low == pytest.approx(1)
    assert seen.fleet_readiness[0].mean == pytest.approx(1)
    assert seen.settled


def test_the_work_is_bounded_and_says_when_it_was_too_little():
    section = stocked_network(1)
    seen = measured(section, 1e-6, max_failures=20_000)
    assert seen.failures <= 21_000
    assert not seen.settled
    assert not measured(section, should_stop=lambda: True).settled


def test_a_history_depends_only_on_its_seed_and_number(monkeypatch):
    """Not on the histories before it, on the room for tokens, or on whether the loop is compiled."""
    network = network_of(stocked_network(2, most_held=1, units=2, items=8))
    laws = Assumptions(repair_law="lognormal", life_shape=2)

    def last_of(numbers):
        given = network, network.today, Conditions.peace(network), np.array([300.0, 900.0])
        return NetworkSimulator(*given, averaged=True, policies=Orders(True, True, True), assumptions=laws).run(
            7, numbers
        )

    FOLLOW.compiled  # noqa: B018
    whole = last_of(range(4))
    monkeypatch.setattr(histories, "_FIRST_ROOM", 8)
    assert np.array_equal(last_of(range(3, 4)).machines[0], whole.machines[3])
    monkeypatch.setattr(FOLLOW, "for_work", lambda steps: FOLLOW.interpreted)
    assert np.array_equal(last_of(range(3, 4)).machines[0], whole.machines[3])
    assert not np.array_equal(whole.machines[2], whole.machines[3])
