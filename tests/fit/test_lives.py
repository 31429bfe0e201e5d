"""The fit against SciPy, closed forms and simulation."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from repairplan.models.errors import InputError
from repairplan.models.fit.lives import fit_by_equipment, fit_lives
from repairplan.models.fit.result import LifeFit


def sample(seed, shape, count, until):
    lives = 1000 * np.random.default_rng(seed).weibull(shape, count)
    return np.minimum(lives, until), lives < until


def log_likelihood(times, failed, shape, scale):
    law = stats.weibull_min
    return law.logpdf(times[failed], shape, 0, scale).sum() + law.logsf(times[~failed], shape, 0, scale).sum()


@pytest.mark.parametrize(
    ("shape", "count", "until", "step"),
    [(0.6, 60, math.inf, 1e-6), (3, 40, 900, 1e-6), (2, 3000, 60, 1e-6), (1.5, 80, 1500, 500)],
    ids=["complete", "censored", "heavily censored", "tied"],
)
def test_the_peak_is_scipys(shape, count, until, step):
    times, failed = sample(1, shape, count, until)
    times = np.ceil(times / step) * step
    fit = fit_lives(times, failed)
    their_shape, _, their_scale = stats.weibull_min.fit(stats.CensoredData.right_censored(times, ~failed), floc=0)
    assert (fit.weibull_shape, fit.weibull_scale) == pytest.approx((their_shape, their_scale), rel=1e-3)
    assert fit.weibull_mean == pytest.approx(stats.weibull_min.mean(fit.weibull_shape, 0, fit.weibull_scale))
    assert fit.exponential_mean == pytest.approx(times.sum() / failed.sum())
    peaks = {
        "exponential": log_likelihood(times, failed, 1, fit.exponential_mean),
        "weibull": log_likelihood(times, failed, fit.weibull_shape, fit.weibull_scale),
    }
    assert fit.log_likelihood == pytest.approx(peaks)
    assert fit.p_value == pytest.approx(stats.chi2.sf(2 * (peaks["weibull"] - peaks["exponential"]), 1))


def test_each_interval_ends_where_the_best_likelihood_falls_by_half_the_chi_squared_point():
    times, failed = sample(2, 2, 30, 900)
    fit = fit_lives(times, failed, confidence=0.9)
    laws = {
        "weibull_shape": lambda end, other: (end, 1000 * other),
        "weibull_scale": lambda end, other: (other, end),
        "weibull_mean": lambda end, other: (other, end / special.gamma(1 + 1 / other)),
        "exponential_mean": lambda end, _: (1, end),
    }
    for name, law in laws.items():
        for end in (fit.intervals[name].lower, fit.intervals[name].upper):
            best = optimize.minimize_scalar(
                lambda other, law=law, end=end: -log_likelihood(times, failed, *law(end, other)), bounds=(0.3, 6)
            )
            peak = fit.log_likelihood[name.partition("_")[0]]
            assert peak + best.fun == pytest.approx(stats.chi2.ppf(0.9, 1) / 2, abs=1e-5)


def test_intervals_cover_the_truth_and_a_true_exponential_law_is_seldom_rejected():
    fits = [fit_lives(*sample(seed, 1, 60, 700)) for seed in range(400)]
    margin = 3 * math.sqrt(0.95 * 0.05 / len(fits))
    for name, truth in {
        "exponential_mean": 1000,
        "weibull_shape": 1,
        "weibull_scale": 1000,
        "weibull_mean": 1000,
    }.items():
        covered = np.mean([fit.intervals[name].lower <= truth <= fit.intervals[name].upper for fit in fits])
        assert covered == pytest.approx(0.95, abs=margin)
    assert np.mean([fit.supported == "exponential" for fit in fits]) == pytest.approx(0.95, abs=margin)


@pytest.mark.parametrize(("shape", "trend"), [(3, "rises"), (0.5, "falls")])
def test_a_changing_rate_is_found(shape, trend):
    fit = fit_lives(*sample(3, shape, 60, 1500))
    assert fit.supported == "weibull"
    assert f"rate {trend} with age" in str(fit)


def test_failures_that_all_tie_at_the_end_fix_no_weibull_law():
    fit = fit_lives([50, 100, 100, 100], [0, 1, 1, 1])
    assert (fit.exponential_mean, fit.weibull_shape, fit.supported) == (pytest.approx(350 / 3), None, None)
    assert "no Weibull law can be fitted" in str(fit)


def test_a_mean_far_past_the_log_is_called_an_extrapolation():
    assert "extrapolation" in str(fit_lives(*sample(1, 2, 3000, 60)))


def test_a_new_machine_changes_no_estimate():
    assert fit_lives([3, 5, 9, 0], [1, 1, 0, 0]).intervals == fit_lives([3, 5, 9], [1, 1, 0]).intervals


@given(st.lists(st.tuples(st.floats(1e-12, 1e15) | st.sampled_from([1.0, 2.0]), st.booleans()), min_size=2, max_size=8))
def test_any_log_gives_a_result_that_saves_with_each_estimate_inside_its_interval(lives):
    times, failed = zip(*lives, strict=True)
    fit = fit_lives(times, (True, True, *failed[2:]))
    assert LifeFit.model_validate(json.loads(json.dumps(fit.to_dict(), allow_nan=False))) == fit
    for name, interval in fit.intervals.items():
        assert interval.lower <= getattr(fit, name) <= (interval.upper or math.inf)


@given(st.floats(1e-6, 1e6))
def test_the_unit_of_time_scales_the_lives_and_leaves_the_shape(factor):
    times, failed = sample(4, 2, 20, 1200)
    fit, scaled = fit_lives(times, failed), fit_lives(times * factor, failed)
    assert (scaled.weibull_shape, scaled.weibull_scale / factor) == pytest.approx(
        (fit.weibull_shape, fit.weibull_scale)
    )


@pytest.mark.parametrize(
    ("times", "failed", "options", "message"),
    [
        ([], [], {}, "too few failures: 0 failures in 0 rows"),
        ([5, 6, 7], [1, 0, 0], {}, "too few failures: 1 failure in 3 rows"),
        ([5, -6], [1, 1], {}, "row 2, key time: -6.0 is out of range"),
        ([5, math.nan], [1, 1], {}, "row 2, key time: nan is not a number"),
        ([0, 6], [1, 1], {}, "row 1, key time: a failure at time 0"),
        ([5, 6], [1, 2], {}, "row 2, key failed: 2 is neither yes nor no"),
        ([5, 6], [1], {}, "differ in length"),
        ([5, 6], [1, 1], {"confidence": 95}, "confidence: 95 is out of range"),
        ([5, 6], [1, 1], {"unit": "weeks"}, "unit: 'weeks' is not a unit"),
    ],
)
def test_bad_lives_are_refused(times, failed, options, message):
    with pytest.raises(InputError, match=message):
        fit_lives(times, failed, **options)


def test_one_kind_with_too_few_failures_does_not_stop_the_others():
    fits = fit_by_equipment("abaab", [3, 4, 5, 9, 8], [1, 1, 1, 0, 0])
    assert fits.equipment == {"a": fit_lives([3, 5, 9], [1, 1, 0])}
    assert fits.warnings[0].message.startswith("'b' cannot be fitted: too few failures")
    with pytest.raises(InputError, match="'b' cannot be fitted"):
        fit_by_equipment("ab", [3, 4], [1, 1])
