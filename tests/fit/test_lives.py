"""The fit against SciPy, closed forms and simulation."""

import contextlib
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

from repairplan.models.errors import InputError
from repairplan.models.fit.lives import fit_lives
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
    fits = [fit_lives(*sample(seed, 1, 60, 700)) for seed in range(200)]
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
        ([], [], {}, "no time was watched"),
        ([5, 6], [1, 0], {"count": [1, 2.5]}, "row 2, key count: 2.5 is not a count"),
        ([5, 6], [1, 0], {"entry": [7, 0]}, "row 1, key entry: entry is later than time"),
        ([5, 6], [1, 1], {"time_from": [0, 0]}, "failed by its first inspection"),
        ([5, -6], [1, 1], {}, "row 2, key time: -6.0 is out of range"),
        ([5, math.nan], [1, 1], {}, "row 2, key time: nan is not a number"),
        ([5, 6], [1, 2], {}, "row 2, key failed: 2 is neither yes nor no"),
        ([5, 6], [1], {}, "differ in length"),
        ([5, 6], [1, 1], {"confidence": 95}, "confidence: 95 is out of range"),
        ([5, 6], [1, 1], {"unit": "weeks"}, "unit: 'weeks' is not a unit"),
    ],
)
def test_bad_lives_are_refused(times, failed, options, message):
    with pytest.raises(InputError, match=message):
        fit_lives(times, failed, **options)


def test_a_count_stands_for_that_many_rows():
    times, failed, counts = [400, 900, 1500, 2500, 9000], [1, 1, 1, 0, 1], [1, 2, 3, 50, 0]
    fit, repeated = fit_lives(times, failed, count=counts), fit_lives(*np.repeat([times, failed], counts, axis=1))
    assert (fit.failures, fit.censored, fit.exponential_mean) == (6, 50, repeated.exponential_mean)
    assert (fit.weibull_shape, fit.p_value) == pytest.approx((repeated.weibull_shape, repeated.p_value))


def test_late_entry_and_inspections_give_the_peak_of_the_likelihood_as_scipy_writes_it():
    rng = np.random.default_rng(5)
    lives, entry = 1000 * rng.weibull(2.5, 300), rng.choice([0, 200, 600], 300)
    lives, entry = lives[lives > entry], entry[lives > entry]
    failed, exact = lives < 1200, rng.random(len(lives)) < 0.3
    times = np.where(failed, np.where(exact, lives, np.ceil(lives / 200) * 200), 1200)
    time_from = np.where(exact, times, times - 200)

    def misfit(shape, scale):
        law = stats.weibull_min(shape, 0, scale)
        found = np.where(exact, law.pdf(times), law.sf(time_from) - law.sf(times))
        return -np.log(np.where(failed, found, law.sf(times)) / law.sf(entry)).sum()

    fit = fit_lives(times, failed, entry=entry, time_from=time_from)
    best = optimize.minimize(lambda x: misfit(x[0], 1000 * x[1]), [2, 1], method="Nelder-Mead", tol=1e-6)
    assert (fit.weibull_shape, fit.weibull_scale / 1000) == pytest.approx(best.x, rel=1e-4)
    assert fit.log_likelihood["weibull"] == pytest.approx(-best.fun)
    mean = optimize.minimize_scalar(lambda scale: misfit(1, scale), bounds=(100, 5000)).x
    assert fit.exponential_mean == pytest.approx(mean, rel=1e-5)
    end = optimize.minimize_scalar(lambda shape: misfit(shape, fit.intervals["weibull_scale"].upper), bounds=(1, 5))
    assert end.fun - best.fun == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-4)


def test_one_failure_gives_an_estimate_and_none_a_bound():
    assert fit_lives([9100, 12400, 11800], [0, 1, 0]).exponential_mean == 33300
    none = fit_lives([1000, 2000], [0, 0])
    bound = none.intervals["exponential_mean"]
    assert (none.exponential_mean, bound.upper) == (None, None)
    assert stats.poisson.pmf(0, 3000 / bound.lower) == pytest.approx(0.05)
    assert "at least 1,001 hours" in str(none)


def test_failures_on_the_day_of_a_repair_count():
    assert fit_lives([10, 0, 14, 0, 6, 8], [1, 1, 1, 1, 1, 0]).exponential_mean == pytest.approx(38 / 5)


def test_early_failures_give_the_observed_mean_and_not_the_tail_of_their_law():
    fit = fit_lives([1, 2, 5, 20, 300, 2000], [1, 1, 1, 1, 1, 0], count=[1, 1, 1, 1, 1, 500])
    assert fit.supported == "weibull"
    assert fit.keys == {"any row with a failure rate": {"mtbf_hours": pytest.approx(1_000_328 / 5, rel=1e-5)}}


AGES = st.sampled_from([0, 1, 2, 5, 1e-9, 1e12]) | st.floats(0.01, 100)


@given(st.lists(st.tuples(st.lists(AGES, min_size=3, max_size=3).map(sorted), st.booleans()), min_size=1, max_size=5))
@settings(max_examples=40, deadline=None)
def test_any_inspected_log_is_fitted_or_refused(rows):
    (entry, time_from, times), failed = zip(*(ages for ages, _ in rows), strict=True), [end for _, end in rows]
    with contextlib.suppress(InputError):
        fit = fit_lives(times, failed, entry=entry, time_from=time_from)
        assert LifeFit.model_validate_json(fit.model_dump_json()) == fit
