"""Repair demand against hand arithmetic, the paper's bands and sampled jobs."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from repairplan import Demand, forecast_demand

TRUCK = dict(name="truck", count=100, current_repair_km=2000, capital_repair_km=50_000, write_off_km=100_000)


def forecast(row=(), **scalars):
    march = dict(duration_days=10, advance_km_per_day=50, manoeuvre_factor=2)  # 100,000 km in all
    return forecast_demand(Demand(**march | scalars, equipment=[TRUCK | dict(row)]))


def echelons(*limits):
    return [
        dict(name=f"e{i}", max_labour_hours=most, capacity_hours_per_day=hours)
        for i, (most, hours) in enumerate(limits)
    ]


@pytest.mark.parametrize(("method", "factor"), [("corrected", 2), ("published", 0.5)])
def test_poor_conditions_double_the_repairs_where_the_paper_halves_them(method, factor):
    result = forecast({"overhauled_share": 0.4}, road_factor=0.625, climate_factor=0.8, method=method)
    jobs = result.equipment["truck"]
    expected = [50, factor * 2 * 1.8, factor * 2, factor]
    assert [jobs.current, jobs.medium, jobs.capital, jobs.written_off] == pytest.approx(expected)
    assert result.total == pytest.approx(sum(expected))
    assert "side by side" in str(result)


def test_the_bands_hold_the_exponential_shares():
    bands = forecast().bands
    assert [band.current / 50 for band in bands[1:4]] == pytest.approx([0.3694, 0.1481, 0.2404], abs=5e-5)
    assert sum(band.current for band in bands) == pytest.approx(50)


def test_medium_repairs_follow_the_cut_normal_and_the_rayleigh_law():
    result = forecast(dict(medium_labour_hours=20, medium_labour_sd_hours=30, medium_repair_hours=12))
    jobs, law = result.equipment["truck"], stats.truncnorm(-20 / 30, math.inf, 20, 30)
    assert result.bands[1].medium == pytest.approx(jobs.medium * (law.cdf(20) - law.cdf(5)))
    assert result.labour_hours == pytest.approx(50 * 25 + jobs.medium * law.mean())
    duration = stats.rayleigh(scale=12 / math.sqrt(math.pi / 2))
    assert [jobs.medium_median_hours, jobs.medium_p90_hours] == pytest.approx(duration.ppf([0.5, 0.9]))


def test_echelons_take_what_sorting_a_large_sample_of_jobs_gives():
    limits = [(20, 15), (15, 99), (60, 500), (200, 40)]
    result = forecast(echelons=echelons(*limits))
    scale, rng = 30_000, np.random.default_rng(0)
    medium = rng.normal(85, 65 / 3, round(scale * result.equipment["truck"].medium))
    jobs = np.sort(np.append(rng.exponential(25, 50 * scale), medium[medium > 0]))
    for (most, hours), load in zip(limits, result.echelons.values(), strict=True):
        taken = int(((jobs <= most) & (np.cumsum(jobs) <= hours * 10 * scale)).sum())
        assert load.restored == pytest.approx(taken / scale, abs=0.06)
        jobs = jobs[taken:]
    assert [load.limited_by for load in result.echelons.values()] == ["capacity", "job_size", "job_size", "capacity"]


def test_an_echelon_takes_a_part_of_jobs_that_are_all_one_size():
    result = forecast(dict(current_repair_km=math.inf, medium_labour_sd_hours=0), echelons=echelons((85, 17)))
    assert result.echelons["e0"].restored == pytest.approx(2)


@given(
    limits=st.lists(st.tuples(st.floats(0, 300) | st.just(math.inf), st.floats(0, 300)), min_size=1, max_size=4),
    count=st.integers(0, 500),
    sd=st.floats(0, 100),
)
def test_restored_and_evacuated_jobs_add_up(limits, count, sd):
    result = forecast(dict(count=count, medium_labour_sd_hours=sd), echelons=echelons(*limits))
    jobs = result.equipment["truck"]
    left = jobs.current + jobs.medium + jobs.capital
    for (_, hours), load in zip(limits, result.echelons.values(), strict=True):
        assert (load.received, load.restored + load.evacuated) == pytest.approx((left, left))
        assert load.restored >= 0
        assert load.evacuated >= jobs.capital
        assert load.labour_hours <= 10 * hours + 1e-6
        left = load.evacuated


def test_a_factor_outside_its_usual_range_is_a_warning():
    assert not forecast(road_factor=0.6).warnings
    assert "climate_factor = 0.65" in forecast(climate_factor=0.65).warnings[0].message
