"""The shared distributions against SciPy's, from the mode to the last term that is kept."""

import math

import numpy as np
import pytest
from scipy import stats

from repairplan.models.numerics.distributions import (
    NEGLIGIBLE,
    UNBOUNDED,
    Distribution,
    binomial,
    poisson,
    room_for,
    write_binomial,
    write_poisson,
)


def written(write, *law, variance, spread=0.0):
    out = np.empty(room_for(variance, spread, NEGLIGIBLE))
    first, size = write(*law, NEGLIGIBLE, out)
    return Distribution(first, out[:size])


def assert_matches(ours, theirs):
    values = ours.first + np.arange(ours.terms.size)
    assert ours.terms == pytest.approx(theirs.pmf(values), rel=1e-7, abs=1e-25)
    assert theirs.pmf([values[0] - 1, values[-1] + 1]).max() <= NEGLIGIBLE * ours.terms.max()


@pytest.mark.parametrize("count", [0, 1, 7, 400, 100_000])
@pytest.mark.parametrize("exposure", [0, 1e-12, 1e-4, 0.1, 0.7, 9, 800, math.inf])
def test_the_binomial_is_scipys(count, exposure):
    theirs, odds = stats.binom(count, -math.expm1(-exposure)), math.expm1(min(exposure, 700))
    assert_matches(binomial(count, exposure), theirs)
    assert_matches(written(write_binomial, count, odds, variance=theirs.mean() * math.exp(-exposure)), theirs)


@pytest.mark.parametrize("mean", [1e-9, 0.3, 5, 60, 20_000])
@pytest.mark.parametrize("spread", [0, 0.2, 30])
def test_the_poisson_and_negative_binomial_are_scipys(mean, spread):
    theirs = stats.nbinom(mean / spread, 1 / (1 + spread)) if spread else stats.poisson(mean)
    assert_matches(poisson(mean, spread), theirs)
    assert_matches(written(write_poisson, mean, spread, UNBOUNDED, variance=theirs.var(), spread=spread), theirs)


def test_a_poisson_count_can_be_limited():
    out = np.empty(9)
    assert write_poisson(4.0, 0.0, 2, NEGLIGIBLE, out) == (0, 3)
    assert out[:3] == pytest.approx(np.array([1, 4, 8]) / 13)


def test_terms_from_zero_leave_out_only_the_tail():
    terms = poisson(200.0).from_zero(1e-6)
    assert terms == pytest.approx(stats.poisson.pmf(np.arange(terms.size), 200), abs=1e-13)
    assert stats.poisson.sf(terms.size - 1, 200) <= 1e-6 < stats.poisson.sf(terms.size - 2, 200)
