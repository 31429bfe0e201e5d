"""The simulator against a textbook, closed forms and SimPy."""

import math
import pickle

import numpy as np
import pytest
from helpers.service import WEEKDAYS, SimPyHistory, district, kind, one_unit, policy

from repairplan.models.errors import InputError
from repairplan.models.numerics.simulation import Assumptions
from repairplan.models.service.simulator import service_histories, simulate_service


@pytest.mark.parametrize(("repairers", "working"), [(1, 0.4544), (2, 0.8015), (3, 0.8879), (4, 0.9045)])
def test_tahas_machine_shop(repairers, working):
    shop = one_unit(kind(22, 2, 0.2), alpha=0, brigades=repairers, days=200)
    assert simulate_service(shop, {}, histories=20).readiness.mean == pytest.approx(working, abs=0.002)


@pytest.mark.parametrize("calendar", [None, {"hours_per_day": 16, "days_per_week": 5}])
def test_the_whole_process_agrees_with_simpy(calendar):
    service = district(calendar=calendar)
    theirs = [SimPyHistory(service, policy(), seed) for seed in range(200)]
    ours = simulate_service(service, policy(), histories=3000)
    for name in ("readiness", "cost"):
        values = np.array([getattr(history, name) for history in theirs])
        assert getattr(ours, name).mean == pytest.approx(values.mean(), abs=3.5 * values.std() / math.sqrt(200))


def test_with_no_brigades_each_machine_fails_once_and_is_paid_for():
    service = one_unit(kind(200, 2400, 10), alpha=0, brigades=0, days=100)
    result = simulate_service(service, {})
    assert result.readiness.mean == pytest.approx(1 - math.exp(-1), abs=0.004)
    assert result.cost.mean == pytest.approx(200 * (1 - math.exp(-1)), rel=0.01)


def test_a_fixed_job_resumes_after_nights_and_the_weekend():
    # Called in at midnight on Friday, it arrives at 2:00, gets 6 of its 10 hours, and is done at 4:00 on Monday.
    service = one_unit(kind(1, math.inf, 10, overhaul=(1, 4)), alpha=0, brigades=0, km=80, days=8, calendar=WEEKDAYS)
    runs = service_histories(service, {}, range(2), assumptions=Assumptions(repair_law="fixed"))
    assert runs.readiness == pytest.approx(1 - (3 * 24 + 4 + 2) / (8 * 24))
    assert runs.cost == pytest.approx(2 + 2 * 80 * 0.01)  # no pulse falls on the horizon's end


@pytest.mark.parametrize(("law", "cv"), [("fixed", 0), ("exponential", 1), ("lognormal", 1.5)])
def test_repair_laws_follow_pollaczek_and_khinchine(law, cv):
    service = one_unit(kind(5000, 10_000, 1), alpha=0, brigades=1, days=1000)
    assumptions = Assumptions(repair_law=law, repair_cv=cv if law == "lognormal" else None)
    result = simulate_service(service, {}, histories=200, assumptions=assumptions)
    assert 5000 * (1 - result.readiness.mean) == pytest.approx(0.5 + 0.25 * (1 + cv**2), rel=0.03)


@pytest.mark.parametrize("shape", [0.6, 3])
def test_weibull_lives_keep_the_mean_rate_even_over_a_short_horizon(shape):
    service = one_unit(kind(500, 5000, 0), alpha=0, brigades=1, days=50)
    runs = service_histories(service, {}, range(400), assumptions=Assumptions(life_shape=shape))
    assert runs.jobs.mean() == pytest.approx(120, rel=0.02)
    assert (runs.jobs.var() > 120) == (shape < 1)


def test_histories_do_not_depend_on_how_they_are_shared_out():
    run, service = pickle.loads(pickle.dumps((service_histories, district())))
    whole = run(service, policy(), range(7), 5)
    assert np.array_equal(whole, np.hstack([run(service, policy(), part, 5) for part in (range(3), range(3, 7))]))
    assert not np.array_equal(whole, run(service, policy(), range(7), 6))


def test_the_risk_lies_beyond_the_interval_of_the_mean():
    result = simulate_service(district(), policy())
    assert result.readiness_p05 < result.readiness.low < result.readiness.mean < result.readiness.high
    assert result.cost_p95 > result.cost.high


@pytest.mark.parametrize("options", [{"histories": 1}, {"histories": 2.5}, {"seed": -1}, {"seed": True}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match="whole number"):
        simulate_service(district(), policy(), **options)


def test_an_endless_simulation_is_refused():
    with pytest.raises(InputError, match="too many to simulate"):
        simulate_service(one_unit(kind(1000, 1e-6, 0), alpha=0, brigades=1), {})
