"""The clearance probability against matrix exponentials, Monte Carlo and closed forms."""

import heapq
import math

import numpy as np
import pytest
from helpers.clearance import by_expm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from repairplan import Workload, evacuation_coefficient
from repairplan.models.departments.clearance import ERROR_BOUND
from repairplan.models.numerics.jit import Kernel

FLEETS = [(30, 150, 6.0), (12, 90, 0.0), (25, 400, 6.0), (8, 60, 13.5)]
fleets = st.lists(st.tuples(st.integers(0, 15), st.floats(5, 2000), st.floats(0, 26)), min_size=1, max_size=4)


def workload(cycle, repair, rows):
    return Workload(cycle, repair, *zip(*rows, strict=True))


@given(repair=st.floats(0.05, 30), rows=fleets)
def test_every_staffing_matches_the_matrix_exponential(repair, rows):
    expected = [by_expm(24, repair, rows, m) for m in (0, 1, 2, 5, 70)]
    assert workload(24, repair, rows).probability([0, 1, 2, 5, 70]) == pytest.approx(expected, abs=ERROR_BOUND)


def test_a_workshop_simulated_job_by_job_agrees():
    rng, runs, staff = np.random.default_rng(1), 20_000, 3
    cleared = 0
    for _ in range(runs):
        free = [0.0] * staff
        for count, mtbf, arrival in sorted(FLEETS, key=lambda fleet: fleet[2]):
            for job in rng.exponential(2.5, (rng.exponential(mtbf, count) < 24).sum()):
                heapq.heapreplace(free, max(free[0], arrival) + job)
        cleared += max(free) <= 24
    exact = workload(24, 2.5, FLEETS).probability(staff)[0]
    assert 0.5 < exact < 0.95
    assert cleared / runs == pytest.approx(exact, abs=4 * math.sqrt(exact * (1 - exact) / runs))


def test_one_department_and_a_large_batch_match_the_poisson_sum():
    sizes = np.arange(20_001)
    expected = stats.binom.pmf(sizes, 20_000, 1 - math.exp(-0.1)) @ stats.poisson.sf(sizes - 1, 20 / 0.0105)
    assert workload(24, 0.0105, [(20_000, 240, 4)]).probability(1)[0] == pytest.approx(expected, abs=ERROR_BOUND)


def test_the_papers_six_machines_on_three_departments_have_a_proper_distribution():
    """Its formula (5) lacks a binomial factor. The time to clear is three Exp(3μ), then Exp(3μ), Exp(2μ), Exp(μ)."""
    times = np.random.default_rng(0).exponential(1 / np.array([3, 3, 3, 3, 2, 1]), (400_000, 6)).sum(axis=1)
    assert workload(2, 1, [(6, 1e-6, 0)]).probability(3)[0] == pytest.approx((times <= 2).mean(), abs=0.003)


@given(repair=st.floats(0.05, 30), rows=fleets)
def test_more_departments_or_more_time_never_hurts_and_the_ceiling_is_the_limit(repair, rows):
    load = workload(24, repair, rows)
    curve = load.curve()
    sooner = workload(24, repair, [(n, mtbf, arrival / 2) for n, mtbf, arrival in rows])
    assert (np.diff(curve) >= -1e-13).all()
    assert (sooner.probability(np.arange(curve.size)) >= curve - 1e-13).all()
    assert (workload(24, repair, [*rows, (3, 100, 2)]).probability(np.arange(curve.size)) <= curve + 1e-13).all()
    each = [(1 - (1 - math.exp(-24 / f)) * math.exp(-max(24 - e, 0) / repair)) ** n for n, f, e in rows]
    assert (load.ceiling, curve[-1]) == pytest.approx((math.prod(each),) * 2, abs=1e-11)


def test_zeros_and_infinities():
    assert workload(24, 2, [(0, 100, 0), (9, math.inf, 0)]).curve().tolist() == [1]
    assert workload(24, 0, [(9, 100, 5)]).curve() == pytest.approx([math.exp(-9 * 0.24), 1])
    assert workload(24, 0, [(9, 100, 24)]).probability(4) == pytest.approx([math.exp(-9 * 0.24)])


def test_compiled_and_interpreted_kernels_give_the_same_bits(monkeypatch):
    curves = []
    for form in ("interpreted", "compiled"):
        monkeypatch.setattr(Kernel, "for_work", lambda kernel, steps, form=form: getattr(kernel, form))
        curves.append(workload(24, 2.5, FLEETS).curve())
    assert np.array_equal(*curves)


def test_the_evacuation_coefficient_is_the_papers_formula():
    assert evacuation_coefficient(4, 0.75, 3) == pytest.approx((1 - 1 / math.e) ** 3)
