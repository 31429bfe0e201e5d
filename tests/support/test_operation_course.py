"""The course of an operation, against closed forms and SimPy."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import support_simpy
from helpers.networks import one_shop
from helpers.operations import FIGHT, assessed, outpost, stocked_network
from scipy import linalg, stats

import repairplan
from repairplan.models.support.operation import histories
from repairplan.optim import control

ENDLESS = dict(name="wait", duration_days=10)


def assert_course(assessment, expected):
    assert assessment.readiness == pytest.approx(expected, abs=2 * assessment.half_width + 1e-9)


def test_with_no_repair_it_is_semenenkos_survival():
    fight = dict(name="fight", duration_days=5, loss_rate_per_hour=0.004, repairable_share=0.25)
    seen = assessed(outpost([fight], pump=dict(mtbf_hours=480)), histories=None)
    make = dict(name="truck", count=20, mttf_hours=480, loss_rate_per_hour=0.004)
    forecasts = [repairplan.Attrition(mission_days=day, equipment=[make]) for day in range(1, 6)]
    survival = [repairplan.forecast_attrition(each).equipment["truck"].survival for each in forecasts]
    assert survival[-1] == pytest.approx(math.exp(-120 / 480 - 0.004 * 120))
    assert seen.half_width < 0.0025
    assert seen.readiness == pytest.approx(survival, abs=0.005)
    last = seen.course[-1]
    assert last.destroyed == pytest.approx(20 * (1 - survival[-1]) * 0.003 / (0.004 + 1 / 480), rel=0.02)
    assert (20 * last.low, 20 * last.high) == pytest.approx(stats.binom.ppf([0.05, 0.95], 20, survival[-1]))


def test_with_no_queue_the_pipeline_is_palms():
    """So many machines that failures hardly slow: the jobs in repair are Poisson, with a mean that lags the tempo."""
    tempos = [1, 1, 4, 4, 4, 0, 0, 2]
    phases = [dict(name=f"day {day}", duration_days=1, tempo=tempo) for day, tempo in enumerate(tempos)]
    seen = assessed(one_shop(1000, [(20_000, 40, 3)], 100, phases=phases), histories=6000)
    mean, staying, jobs = 0.0, math.exp(-24 / 40), np.arange(60)
    for day, tempo in zip(seen.course, tempos, strict=True):
        mean = mean * staying + tempo * 0.05 * 40 * (1 - staying)
        backorders = np.maximum(jobs - 3, 0) @ stats.poisson.pmf(jobs, mean)
        assert day.waiting_for_spare == pytest.approx(backorders, rel=0.03, abs=0.025)


def test_one_busy_shop_follows_its_markov_chain_through_a_surge():
    phases = [dict(name="surge", duration_days=4, tempo=3), dict(name="rest", duration_days=4, tempo=0.5)]
    seen = assessed(one_shop(8, [(150, 12, 2)], 1, phases=phases))
    working = np.minimum(8, 10 - np.arange(11))
    chances, expected = np.eye(11)[0], []
    for tempo in [3] * 4 + [0.5] * 4:
        rates = np.diag(working[:-1] * tempo / 150, 1) + np.diag(np.full(10, 1 / 12), -1)
        chances = chances @ linalg.expm(24 * (rates - np.diag(rates.sum(axis=1))))
        expected.append(chances @ working / 8)
    assert_course(seen, expected)


def test_a_long_constant_phase_settles_on_the_long_run():
    section = stocked_network(4, units=2, items=7) | dict(phases=[dict(name="peace", duration_days=500)])
    long_run = repairplan.optimise_support(repairplan.Support.from_dict(section | dict(phases=[])), time_limit=None)
    seen = assessed(section, histories=300)
    assert np.mean(seen.readiness[300:]) == pytest.approx(long_run.readiness, abs=0.004)
    assert seen.readiness[0] > long_run.readiness


def test_a_surge_with_losses_and_cuts_agrees_with_simpy():
    fight = FIGHT | dict(tempo=5, loss_rate_per_hour=0.001)
    phases = [
        dict(name="surge", duration_days=3, **fight),
        dict(name="cut off", duration_days=4, cut_site="unit 1.1", **fight),
        dict(name="no supplier", duration_days=8, cut_site="depot"),
    ]
    section = stocked_network(3, most_held=1, departments=1, units=2, items=9, machines=(5, 12)) | dict(phases=phases)
    theirs = np.array([support_simpy.course(section, seed) for seed in range(300)])
    error = stats.sem(theirs)
    assert error.max() < 0.006
    assert (np.abs(assessed(section).readiness - theirs.mean(axis=0)) < 3.5 * error).all()


def test_a_cut_holds_trips_back_and_lets_those_under_way_finish():
    """The spare takes 60 hours. Nothing else fails."""

    def back_on(*phases):
        section = outpost(
            [dict(name=str(phase), duration_days=phase[0], cut_site=phase[1], tempo=0) for phase in phases],
            machines=1,
            sites=[dict(name="depot"), dict(name="post", parent="depot", transport_hours=60)],
            stocks=[dict(item="pump", site="depot", held=1)],
            down_at_start=[dict(count=1)],
        )
        return assessed(section, histories=2).readiness.index(1) + 1

    assert back_on((9, None)) == 3
    assert back_on((1, None), (9, "post")) == 3
    assert back_on((4, "post"), (9, None)) == 7
    assert back_on((1, "post"), (3, "post"), (9, None)) == 7
    assert back_on((4, "depot"), (9, None)) == 3


def test_each_fleet_has_its_own_tempo_and_losses():
    fleets = [dict(unit=unit, equipment=make, count=25, km_per_day=50) for unit in "AB" for make in ("truck", "tank")]
    rows = [
        dict(phase="wait", unit="B", equipment="truck", km_per_day=150),
        dict(phase="wait", equipment="truck", tempo=2),
        dict(phase="wait", unit="A", equipment="tank", loss_rate_per_hour=0.001),
    ]
    section = outpost([ENDLESS], fleets=fleets, phase_fleets=rows, pump=dict(part_of="truck"))
    seen = assessed(section)
    ends = {(fleet.unit, fleet.equipment): fleet.readiness[-1] for fleet in seen.fleets}
    exponents = {("A", "truck"): 0.24, ("B", "truck"): 0.36, ("A", "tank"): 0.24, ("B", "tank"): 0}
    assert ends == pytest.approx({key: math.exp(-value) for key, value in exponents.items()}, abs=0.005)
    assert "The fleet that falls lowest is truck at B, on day 10" in " ".join(seen.headline())


def test_replacements_come_on_their_day_and_run_out():
    fight = dict(name="fight", duration_days=2, loss_rate_per_hour=0.01, tempo=0)
    seen = assessed(outpost([fight, ENDLESS | dict(tempo=0)], replacements=[dict(count=6, day=5)]))
    lost = stats.binom(20, 1 - math.exp(-0.48))
    assert [day.replaced > 0 for day in seen.course[3:5]] == [False, True]
    assert seen.course[-1].replaced == pytest.approx(lost.expect(lambda count: np.minimum(count, 6)), abs=0.05)
    assert seen.course[-1].working == pytest.approx(20 - seen.course[-1].destroyed + seen.course[-1].replaced)


def test_the_first_day_under_the_target_is_named():
    seen = assessed(outpost([ENDLESS | dict(min_readiness=0.936)]))
    assert seen.first_day_under_target == math.ceil(-2000 * math.log(0.936) / 24) == 6
    assert seen.confirmed is False
    assert [notice.kind for notice in seen.warnings] == ["target_missed"]


def test_what_runs_out_first_is_an_item_a_part_or_a_shop():
    def first(section):
        shortage = assessed(section, histories=300).shortages[0]
        return shortage.kind, shortage.name

    assert first(outpost([ENDLESS])) == ("item", "pump")
    section = one_shop(20, [(100, 10, None)], 1, phases=[ENDLESS])
    assert first(section) == ("shop", "fitters at post")
    section["items"].append(dict(name="pads", part_of="item 0", share=1, unit_cost=5, purchase_days=30))
    assert first(section) == ("part", "pads")


def test_the_course_is_the_same_wherever_it_runs_and_can_be_cancelled(monkeypatch):
    monkeypatch.setattr(histories, "_BLOCK_WORK", 2000)
    section = outpost([ENDLESS])
    here = assessed(section, 1000)
    with ThreadPoolExecutor(2) as executor:
        assert assessed(section, 1000, workers=None, executor=executor) == here
    assert assessed(section, 1000, seed=1) != here
    fractions = []
    monkeypatch.setattr(control, "_SECONDS_BETWEEN_REPORTS", 0)
    assessed(section, 1000, compare_policies=True, progress=lambda step: fractions.append(step.fraction))
    assert fractions == sorted(fractions)
    assert fractions[-1] > 0.8
    cancelled = assessed(section, 1000, progress=lambda step: True)
    assert cancelled.histories < 1000
    assert {"accuracy", "stopped_early"} == {notice.kind for notice in cancelled.warnings}
