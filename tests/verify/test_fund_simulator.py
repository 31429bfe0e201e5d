"""The fund's simulator against closed forms and SimPy."""

import math
from dataclasses import replace

import numpy as np
import pytest
import simpy
from scipy import stats

import repairplan
from repairplan import Assumptions, ExchangeFund
from repairplan.models.fund import simulate
from repairplan.models.fund.catalogue import Catalogue
from repairplan.models.fund.simulate import FundSimulator

LAWS = [{}, {"repair_law": "fixed"}, {"repair_law": "lognormal", "repair_cv": 1.5}]
HUGE = 1_000_000  # so many machines that the failure flow is constant


def simulator(stock, channels, laws=(), **item):
    item = {"name": "pump", "holding_cost_per_year": 1, "shortage_cost_per_year": 10, "channels": channels} | item
    return FundSimulator.of(Catalogue(ExchangeFund(items=[item])), [stock], [channels], Assumptions(**dict(laws)))


def prepare(items, stock, laws=()):
    channels = [item.get("channels") for item in items]
    return FundSimulator.of(Catalogue(ExchangeFund(items=items)), stock, channels, Assumptions(**dict(laws)))


def shortened(prepared, warm_up, observed):
    groups = prepared.groups.copy()
    groups[:, simulate._WARM_UP], groups[:, simulate._OBSERVED] = warm_up, observed
    return replace(prepared, groups=groups)


def run(*args, **item):
    seen = simulator(*args, **item).run(1, range(3))
    return seen.idle.mean(), seen.unfilled.sum() / max(seen.failures.sum(), 1)


@pytest.mark.parametrize(("repairers", "working"), [(1, 0.4544), (2, 0.8015), (3, 0.8879), (4, 0.9045)])
def test_tahas_machine_shop(repairers, working):
    idle, unfilled = run(0, repairers, installed=22, mtbf_hours=2, repair_hours=0.2)
    assert 1 - idle / 22 == pytest.approx(working, abs=0.003)
    assert unfilled == 1


def test_with_as_many_spares_as_channels_a_failure_is_unfilled_by_erlangs_waiting_formula():
    load, channels = 3.0, 5
    queued = load**channels / math.factorial(channels) / (1 - load / channels)
    waiting = queued / (queued + sum(load**k / math.factorial(k) for k in range(channels)))
    idle, unfilled = run(channels, channels, installed=HUGE, mtbf_hours=HUGE, repair_hours=load)
    assert unfilled == pytest.approx(waiting, rel=0.03)
    assert idle == pytest.approx(waiting * load / (channels - load), rel=0.05)


@pytest.mark.parametrize("laws", LAWS)
@pytest.mark.parametrize("trip_sd", [0, 3])
def test_with_no_queue_the_number_away_is_poisson_for_any_law_as_palm_showed(laws, trip_sd):
    times = {"repair_hours": 1, "transport_hours": 2, "transport_sd_hours": trip_sd}
    idle, unfilled = run(4, 50, laws, installed=HUGE, mtbf_hours=HUGE, **times)
    away = stats.poisson(3)
    assert unfilled == pytest.approx(away.sf(3), rel=0.02)
    assert idle == pytest.approx(away.sf(np.arange(4, 40)).sum(), rel=0.03)


@pytest.mark.parametrize(("laws", "variance"), list(zip(LAWS, (1, 0, 2.25), strict=True)))
def test_one_channel_follows_pollaczek_and_khinchine(laws, variance):
    idle, _ = run(0, 1, laws, installed=HUGE, mtbf_hours=HUGE, repair_hours=0.6)
    assert idle == pytest.approx(0.6 + 0.6**2 * (1 + variance) / (2 * 0.4), rel=0.03)


@pytest.mark.parametrize("shape", [0.5, 3])
@pytest.mark.parametrize(("installed", "mtbf_hours"), [(5, 50), (HUGE, 2e9)])
def test_weibull_lives_keep_their_mean_from_the_start(shape, installed, mtbf_hours):
    """The second fleet runs for a small part of one life, so any start but the equilibrium would show."""
    prepared = simulator(0, 5, {"life_shape": shape}, installed=installed, mtbf_hours=mtbf_hours, repair_hours=10)
    hours = prepared.schedule.observed[0]
    assert installed == 5 or hours < mtbf_hours / 10
    failures = prepared.run(1, range(3)).failures.mean()
    assert failures / hours == pytest.approx(installed / (mtbf_hours + 10), rel=0.02)


def test_simpy_agrees_where_no_formula_holds():
    rng, env, hours = np.random.default_rng(0), simpy.Environment(), 250_000
    shelf, shop, waits = simpy.Container(env, init=2), simpy.Resource(env, 2), []

    def repair():
        yield env.timeout(2)
        with shop.request() as channel:
            yield channel
            yield env.timeout(12 * rng.lognormal(0, 0.5) / math.exp(0.125))
        yield env.timeout(2)
        yield shelf.put(1)

    def machine():
        while True:
            yield env.timeout(30 * rng.weibull(3) / math.gamma(4 / 3))
            failed = env.now
            env.process(repair())
            yield shelf.get(1)
            waits.append(env.now - failed)

    for _ in range(4):
        env.process(machine())
    env.run(hours)
    laws = {"repair_law": "lognormal", "repair_cv": math.sqrt(math.expm1(0.25)), "life_shape": 3}
    idle, unfilled = run(2, 2, laws, installed=4, mtbf_hours=30, repair_hours=12, transport_hours=4)
    assert idle == pytest.approx(sum(waits) / hours, rel=0.06)
    assert unfilled == pytest.approx(np.mean(np.array(waits) > 0), rel=0.03)


def test_a_shop_with_no_channels_ends_with_every_machine_idle():
    assert run(3, 0, installed=7, mtbf_hours=100, repair_hours=1)[0] == pytest.approx(7)


def test_the_years_add_up_to_the_history():
    seen = simulator(1, 1, installed=10, mtbf_hours=200, repair_hours=10).run(0, range(4))
    assert seen.shortage_cost.mean() == pytest.approx(10 * seen.idle.mean(), rel=0.05)
    assert seen.availability == pytest.approx(1 - seen.shortage_cost / 100)


@pytest.mark.parametrize("laws", [{}, {"repair_law": "lognormal", "life_shape": 1.7}])
def test_compiling_changes_no_bit(laws, monkeypatch):
    pump = dict(name="pump", installed=9, mtbf_hours=90, repair_hours=9, channels=2, transport_hours=5)
    pad = dict(name="pad", demand_per_year=900, variance_ratio=4, repair_hours=30)
    items = [pump | {"transport_sd_hours": 2}, pump | {"name": "wheel", "installed": 18, "quantity": 2}, pad]
    prepared = shortened(prepare(items, [2, 2, 3], laws), 500, 3000)
    runs = []
    for form in (simulate._HISTORY.interpreted, simulate._HISTORY.compiled):
        monkeypatch.setattr(simulate._HISTORY, "for_work", lambda steps, form=form: form)
        runs.append(prepared.run(3, range(1)))
    plain, compiled = runs
    assert (plain.idle > 0).all()
    assert all(map(np.array_equal, plain, compiled))


def test_the_work_is_bounded_however_many_items_fail_however_often():
    row = {"installed": 100_000, "mtbf_hours": 50, "repair_hours": 0.001, "channels": 4}
    row |= {"holding_cost_per_year": 1, "shortage_cost_per_year": 1}
    fund = ExchangeFund(items=[row | {"name": str(number)} for number in range(2000)])
    times = FundSimulator.of(Catalogue(fund), [5] * 2000, [4] * 2000, Assumptions()).schedule
    assert 2000 * (times.warm_up + times.observed).sum() == pytest.approx(times.jobs)
    assert times.jobs < 5.001e6
    assert times.settled.all()


TRUCK = [
    dict(name="engine", installed=10, mtbf_hours=400, repair_hours=40),
    dict(name="wheel", installed=60, quantity=6, mtbf_hours=1200, repair_hours=30),
]


@pytest.mark.parametrize("shape", [1, 0.7, 3])
def test_with_no_spares_a_machine_is_a_series_system_that_rests_while_it_is_down(shape):
    """Barlow and Proschan's 1/(1 + Σ repair/life) holds for any law of lives. The product formula gives 78.4%."""
    seen = shortened(prepare(TRUCK, [0, 0], {"life_shape": shape}), 5000, 876_000).run(1, range(2))
    assert 1 - seen.idle.sum(axis=1).mean() / 10 == pytest.approx(1 / (1 + 0.1 + 6 * 0.025), abs=0.002)
    assert seen.availability.mean() == pytest.approx(0.8, abs=0.002)


def test_simulation_counts_machines_and_says_why_the_prediction_is_lower():
    plan = repairplan.solve({"exchange_fund": {"items": [item | {"stock": 0} for item in TRUCK]}})
    check = repairplan.simulate(plan, histories=2, workers=1).simulation.sections["exchange_fund"]
    row = check.comparisons[0]
    assert (row.predicted, row.simulated.mean) == pytest.approx((1 / 1.1 / 1.025**6, 0.8), abs=0.001)
    assert "does better than predicted" in check.notes[0]


def test_makes_are_simulated_apart_and_weighted_by_their_machines():
    row = dict(mtbf_hours=1200, stock=0, channels=300, holding_cost_per_year=1, shortage_cost_per_year=1)
    items = [
        row | dict(name="a", equipment="truck", installed=300, repair_hours=120),
        row | dict(name="b", equipment="carrier", installed=100, repair_hours=300),
    ]
    found = repairplan.simulate({"exchange_fund": {"items": items}}, histories=2, workers=1).simulation
    check = found.sections["exchange_fund"]
    shares = {row.subject: row.simulated.mean for row in check.comparisons if row.measure == "availability"}
    assert shares == pytest.approx({None: 0.75 / 1.1 + 0.25 * 0.8, "truck": 1 / 1.1, "carrier": 0.8}, abs=0.002)
    assert check.risks[0].value == pytest.approx(shares[None], abs=0.01)


def test_a_list_with_batches_fills_the_units_that_it_promises():
    items = [
        dict(name="filter", demand_per_year=24, repair_days=90),
        dict(name="pad", demand_per_year=240, variance_ratio=6, repair_days=20, transport_days=5),
        dict(name="seal", demand_per_year=50, variance_ratio=30, repair_days=0),
    ]
    instance = {"exchange_fund": {"min_fill_rate": 0.8, "items": items}}
    check = repairplan.simulate(instance, histories=3, workers=1).simulation.sections["exchange_fund"]
    assert [row.measure for row in check.comparisons[:2]] == ["mean part's fill rate", "fill rate of all units"]
    for row in check.comparisons:
        assert row.simulated.mean == pytest.approx(row.predicted, rel=0.01 if row.kind == "share" else 0.06)
