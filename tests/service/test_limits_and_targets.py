"""No policy abandons machines, the start does not flatter, and the time limit holds."""

import numpy as np
import pytest
from helpers.service import WEEKDAYS, district, kind, one_unit
from hypothesis import given, settings
from hypothesis import strategies as st

from repairplan import evaluate_service, optimise_service, simulate_service
from repairplan.models.service.network import ServiceNetwork
from repairplan.models.service.solver import Meter
from repairplan.optim.service.space import Space, UnstaffedError

MONTH = one_unit(kind(100, 2000, 24, 12), channels=2, days=30, min_readiness=0.9)
MONTH = MONTH.replace(centres=[MONTH.centres[0].replace(brigade_cost_per_day=1)])
DRIFTING = one_unit(kind(100, 2000, 24, 12), kind(5, 500, 24, 12), channels=0, days=30, min_readiness=0.9)


def solve(service, **options):
    return optimise_service(service, time_limit=None, **options)


def abandons(service, decisions):
    """Whether a unit sends jobs where nobody works, worked out from the routes alone."""
    channels = {centre.name: centre.channels for centre in service.centres}
    overhauled = {row.name for row in service.equipment if row.overhaul_share}
    for fleet in (fleet for fleet in service.fleets if fleet.count):
        roads = [r for r in service.routes if r.unit == fleet.unit and r.distance_km <= decisions[r.centre].zone_km]
        if not roads:
            if service.fallback is None:
                return True
            continue
        name = min(roads, key=lambda road: road.distance_km).centre
        alpha, crews = decisions[name].alpha, decisions[name].brigades
        if (alpha < 1 and not crews) or ((alpha > 0 or fleet.equipment in overhauled) and not channels[name]):
            return True
    return False


def test_a_short_horizon_does_not_make_abandoning_machines_a_saving():
    tempting = evaluate_service(MONTH, {"c": {"alpha": 0.45, "brigades": 0}})
    result = solve(MONTH)
    assert tempting.readiness > 0.9
    assert tempting.cost < result.recommended.cost
    assert not any(abandons(MONTH, point.centres) for point in result.front)


def uneven_district(channels, crews, fallback, overhauls):
    whole = district(horizon_days=40)
    return whole.replace(
        centres=[c.replace(channels=m, max_brigades=n) for c, m, n in zip(whole.centres, channels, crews, strict=True)],
        equipment=[row.replace(overhaul_share=row.overhaul_share * overhauls) for row in whole.equipment],
        fallback=whole.fallback if fallback else None,
    )


PAIRS = st.tuples(st.integers(0, 2), st.integers(0, 2))
DISTRICTS = st.builds(uneven_district, PAIRS, PAIRS, st.booleans(), st.booleans())


@settings(max_examples=60, deadline=None, derandomize=True)
@given(DISTRICTS)
def test_no_policy_that_a_search_can_try_sends_jobs_where_nobody_works(service):
    try:
        space = Space(ServiceNetwork(service))
    except UnstaffedError:
        assert service.fallback is None
        return
    policies = space.policies(space.sample(np.random.default_rng(0), 30))
    assert not any(abandons(service, policies.point(service, row, np.ones(3)).centres) for row in range(30))


@settings(max_examples=3, deadline=None, derandomize=True)
@given(DISTRICTS, st.integers(0, 9))
def test_no_front_point_sends_jobs_where_nobody_works(service, seed):
    result = solve(service, seed=seed)
    assert len(result.front) or "nobody works" in result.reason
    assert not any(abandons(service, point.centres) for point in result.front)


def test_a_decline_and_the_worst_make_are_told():
    result = solve(DRIFTING)
    assert result.recommended.final_readiness < 0.9 <= result.recommended.readiness
    for text in (" ".join(result.headline()), result.brief().risk):
        assert "Set min_final_readiness" in text
        assert "The least ready make is type 1" in text


def test_a_final_target_holds_in_simulation():
    service = DRIFTING.replace(min_final_readiness=0.9)
    point = solve(service).recommended
    assert point.final_readiness >= 0.9
    seen = simulate_service(service, point, histories=2000).final_readiness
    assert seen.mean == pytest.approx(point.final_readiness, abs=0.005)


def test_a_fixed_plan_is_only_evaluated_and_its_brief_is_an_order():
    result = solve(one_unit(kind(60, 1500, 40, 25), alpha=0.3446, brigades=2, km=100, days=73))
    brief = result.brief()
    assert (result.status, result.fixed_plan) == ("feasible", True)
    assert brief.action.startswith("At c, keep 2 field crews, send about one job in three to the centre")
    assert brief.cost.startswith(f"{5 * result.recommended.cost:.0f} a year, at ")


@pytest.mark.parametrize(
    "service",
    [
        one_unit(kind(500, 8000, 72), days=36_600, calendar=WEEKDAYS),
        one_unit(kind(500, 8000, 72, overhaul=(0.01, 1.84)), days=36_600),
    ],
    ids=["shifts", "pulses"],
)
def test_a_century_of_short_steps_keeps_to_the_time_limit(service, monkeypatch):
    """The clock is driven by the work done, at a slow machine's speed."""
    meters, make = [], Meter.__init__
    monkeypatch.setattr(Meter, "__init__", lambda meter, *args: (make(meter, *args), meters.append(meter))[0])
    seconds = property(lambda _: sum(meter.work for meter in meters) / 5e7)
    monkeypatch.setattr("repairplan.optim.control.Control.seconds", seconds)
    result = optimise_service(service, time_limit=2)
    assert result.stopped == "time_limit"
    assert result.seconds < 3.5


def test_a_policy_that_cannot_be_scored_in_time_is_refused_at_once():
    service = one_unit(*[kind(5, 8000 + n, 72) for n in range(400)], days=36_600, calendar=WEEKDAYS)
    result = optimise_service(service, time_limit=1)
    assert (result.status, result.evaluations) == ("timeout", 0)
    assert "nothing was tried" in result.reason
