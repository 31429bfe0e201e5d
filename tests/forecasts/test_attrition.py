"""Attrition against the paper's worked figures, sampled lives, and its own inverse."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from repairplan import Attrition, InputError, forecast_attrition


def losses(targets=(), hours=5, **row):
    inputs = Attrition(mission_hours=hours, equipment=[dict(name="x", count=100) | row], **dict(targets))
    return forecast_attrition(inputs).equipment["x"]


def test_the_papers_worked_figures():
    assert 1 - losses(weibull_t=98).survival == pytest.approx(0.0497, abs=5e-5)  # the paper prints 0.0487
    assert losses(weibull_t=98, weibull_shape=1.4).survival == pytest.approx(0.9074, abs=5e-5)
    assert losses(weibull_t=480, weibull_shape=1.4).survival == pytest.approx(0.9804, abs=5e-5)
    assert 1 - losses(weibull_t=math.inf, loss_rate_per_hour=0.0063).survival == pytest.approx(0.0310, abs=5e-5)
    both = losses(weibull_t=480, weibull_shape=1.4, loss_rate_per_hour=0.0063)
    assert (both.ratio, both.mttf_hours) == (pytest.approx(0.626, abs=5e-4), pytest.approx(75, abs=0.1))


def test_the_pair_in_the_papers_table_misses_its_ratio_and_ours_meets_it():
    listed = losses(weibull_t=33, weibull_shape=1.4, loss_rate_per_hour=0.045)
    assert listed.ratio == pytest.approx(1.33, abs=0.005)
    found = losses(dict(target_survival=0.6, target_ratio=1), weibull_t=33, weibull_shape=1.4)
    assert (found.required_weibull_t, found.allowed_loss_rate_per_hour) == pytest.approx((37.3, 0.0511), rel=2e-3)


def test_sampled_lives_agree():
    rng, size = np.random.default_rng(0), 1_000_000
    lives = rng.weibull(1.7, size)
    worn, hit = lives / lives.mean() * 60 < 30, rng.exponential(100, size) < 30
    found = losses(
        hours=30, mttf_hours=60, weibull_shape=1.7, loss_rate_per_hour=0.01, repairable_share=0.5, labour_hours=8
    )
    expected = [100 * share.mean() for share in (worn & ~hit, hit & ~worn, worn & hit)]
    assert [found.technical_only, found.combat_only, found.both] == pytest.approx(expected, abs=0.15)
    assert found.labour_hours_per_day == pytest.approx((expected[0] + sum(expected[1:]) / 2) * 8 * 24 / 30, rel=0.01)


@pytest.mark.parametrize("counts", [(0, 1), (7, 30), (5000, 20_000)])
def test_the_90_percent_point_is_that_of_the_sum_of_binomials(counts):
    rows = [dict(name=str(life), count=count, mttf_hours=life) for count, life in zip(counts, (8, 50), strict=True)]
    result = forecast_attrition(Attrition(mission_hours=5, equipment=rows))
    laws = [stats.binom(row["count"], 1 - math.exp(-5 / row["mttf_hours"])) for row in rows]
    total = np.convolve(*(law.pmf(np.arange(count + 1)) for law, count in zip(laws, counts, strict=True)))
    assert result.repair_fund_p90 == np.argmax(np.cumsum(total) >= 0.9)
    assert [row.repair_fund_p90 for row in result.equipment.values()] == [law.ppf(0.9) for law in laws]


@given(shape=st.floats(0.3, 4), survival=st.floats(0.01, 0.99), ratio=st.floats(0.01, 50))
def test_the_inverse_problems_lead_back_to_their_targets(shape, survival, ratio):
    row = dict(weibull_t=1e6, weibull_shape=shape, loss_rate_per_hour=0.01)
    life = losses(dict(target_ratio=ratio), **row).required_weibull_t
    assert losses(**row | dict(weibull_t=life)).ratio == pytest.approx(ratio)
    rate = losses(dict(target_survival=survival), **row).allowed_loss_rate_per_hour
    assert losses(**row | dict(loss_rate_per_hour=rate)).survival == pytest.approx(survival)
    both = losses(dict(target_ratio=ratio, target_survival=survival), **row)
    again = losses(
        mttf_hours=both.required_mttf_hours, weibull_shape=shape, loss_rate_per_hour=both.allowed_loss_rate_per_hour
    )
    assert (again.survival, again.ratio) == pytest.approx((survival, ratio))


def test_a_survival_that_wear_alone_misses_is_a_warning():
    row = dict(name="x", count=1, mttf_hours=10)
    result = forecast_attrition(Attrition(mission_hours=5, target_survival=0.9, equipment=[row]))
    assert (result.equipment["x"].allowed_loss_rate_per_hour, result.equipment["x"].ratio) == (None, None)
    assert "wear alone leaves 60.65%" in result.warnings[0].message


@pytest.mark.parametrize("lives", [{}, dict(mttf_hours=9, weibull_t=9)])
def test_exactly_one_life_is_needed(lives):
    with pytest.raises(InputError, match="weibull_t"):
        losses(**lives)
