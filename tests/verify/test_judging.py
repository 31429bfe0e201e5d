"""Intervals hold what they promise, and verdicts do not cry wolf."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from repairplan.models.numerics.judging import Tally, complement, share_tolerance
from repairplan.models.numerics.simulation import Estimate
from repairplan.verify.judging import Claim, risk
from repairplan.verify.result import Figure

SHARE, MONEY = Figure(measure="readiness", kind="share"), Figure(measure="cost", kind="money")


def tally(mean, error):
    return Tally(mean, error**2, histories=1000)


def test_with_no_event_seen_the_interval_is_that_of_a_poisson_zero():
    estimate = Tally.of(np.zeros(20), event=1 / 500).estimate()
    assert (estimate.mean, estimate.low) == (0, 0)
    assert estimate.high == pytest.approx(-math.log(0.025) / 10_000)


def test_with_many_events_the_interval_is_students():
    samples = np.random.default_rng(0).normal(1000, 1, 8)
    ours, students = Tally.of(samples).estimate(), Estimate.of(samples)
    assert (ours.low, ours.high) == pytest.approx((students.low, students.high), abs=0.005)


@pytest.mark.parametrize("events", [0.02, 0.2, 20])
def test_the_interval_covers_a_loss_that_comes_in_rare_spells(events):
    """Exponential spells of mean 1 have a size-weighted mean of 2."""
    rng = np.random.default_rng(1)
    runs = [Tally.of(rng.gamma(rng.poisson(events, 32)), event=2).estimate() for _ in range(600)]
    assert np.mean([run.low <= events <= run.high for run in runs]) > 0.93


def test_two_histories_prove_next_to_nothing():
    assert Claim(MONEY, 9.0, Tally.of([1.0, 2.0]), 0.0).judged(1000).verdict == "undecided"


def test_thousands_of_true_claims_raise_no_alarm_even_with_no_tolerance():
    samples = np.random.default_rng(2).gamma(2, 0.5, (3000, 32))
    rows = [Claim(MONEY, 1.0, Tally.of(row), 0.0, target=1.0).judged(len(samples)) for row in samples]
    assert sum(not row.simulated.low <= 1 <= row.simulated.high for row in rows) > 50
    assert {row.verdict for row in rows} == {"undecided"}
    assert "missed" not in {row.target_verdict for row in rows}


@pytest.mark.parametrize(
    ("mean", "error", "verdict"),
    [(0.903, 0.0005, "agrees"), (0.9, 0.01, "undecided"), (0.906, 0.001, "undecided"), (0.91, 0.001, "differs")],
)
def test_agreement_must_be_shown_and_so_must_a_difference(mean, error, verdict):
    assert Claim(SHARE, 0.9, tally(mean, error), 0.005).judged(1).verdict == verdict


@pytest.mark.parametrize(
    ("margin", "error", "verdict"),
    [(0.01, 0.001, "met"), (-0.002, 0.0001, "marginal"), (0, 0.01, "undecided"), (-0.01, 0.001, "missed")],
)
def test_a_share_must_reach_its_target_and_money_must_stay_under_it(margin, error, verdict):
    assert Claim(SHARE, 0.9, tally(0.9 + margin, error), 0.005, 0.9).judged(1).target_verdict == verdict
    assert Claim(MONEY, 0.9, tally(0.9 - margin, error), 0.005, 0.9).judged(1).target_verdict == verdict


def test_a_run_that_has_not_settled_can_show_only_a_missed_target():
    good, bad = (Claim(SHARE, 0.9, tally(mean, 1e-4), 0.005, 0.8, settled=False).judged(1) for mean in (0.9, 0.7))
    assert (good.verdict, good.target_verdict) == ("undecided", "undecided")
    assert (bad.verdict, bad.target_verdict) == ("undecided", "missed")


def test_the_tolerance_of_a_share_narrows_near_certainty():
    assert [share_tolerance(share) for share in (0.5, 0.98, 0.9999)] == pytest.approx([0.005, 0.002, 0.001])


def test_a_risk_is_one_of_the_values_on_the_cautious_side():
    assert [risk(SHARE, "year", percent, range(30)).value for percent in (5, 95)] == [1, 28]


@given(st.lists(st.floats(0, 1), min_size=2, max_size=40), st.floats(0, 1))
def test_an_interval_holds_its_mean_and_lies_in_the_wider_one(losses, event):
    counted = Tally.of(losses, event, complement)
    usual, wide = counted.estimate(), counted.estimate(1e-6)
    assert 0 <= wide.low <= usual.low <= usual.mean <= usual.high <= wide.high <= 1
