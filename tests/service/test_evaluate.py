"""One policy in full, and the checks on policies."""

import math

import numpy as np
import pytest
from helpers.service import WEEKDAYS, district, kind, one_unit, policy

from repairplan.models.errors import InputError
from repairplan.models.service.evaluate import evaluate_service
from repairplan.models.service.outcome import ServiceEvaluation


def test_a_unit_belongs_to_the_nearest_centre_that_reaches_it():
    def homes(decisions):
        return {name: (u.centre, u.distance_km) for name, u in evaluate_service(district(), decisions).units.items()}

    assert homes(policy()) == {"near": ("east", 20), "middle": ("west", 60), "far": (None, 300)}
    assert homes(policy(west=(0.4, 1, 59)))["middle"] == ("east", 90)
    assert homes(policy(east=(0.4, 1, 0)))["near"] == ("west", 150)


def test_a_starved_unit_shows_through_the_average():
    result = evaluate_service(district(), policy(west=(0, 0, 60)))
    for parts in (result.units, result.equipment):
        assert sum(part.machines * part.readiness for part in parts.values()) == pytest.approx(79 * result.readiness)
    assert result.units["middle"].readiness < 0.5 < 0.85 < result.units["near"].readiness
    assert "The least ready unit is middle" in str(result)
    assert any("never repaired" in notice.message for notice in result.warnings)


def test_the_course_settles_where_littles_law_says():
    result = evaluate_service(one_unit(kind(100, 1000, 10, 20), alpha=0.5, brigades=50, channels=50, km=200), {})
    course, working = result.course, 100 / (1 + (5 + 10 + 5) / 1000)
    assert (course.day[0], course.working[0], course.cumulative_cost[0], course.day[-1]) == (0, 100, 0, 360)
    ends = course.working[-1], course.in_repair[-1], course.on_road[-1], course.brigade_utilisation[-1]
    assert ends == pytest.approx((working, working * 0.015, working * 0.005, working * 0.005 / 50), rel=1e-3)
    assert course.cost_per_day[-1] == pytest.approx(5 + 24 * working / 1000 * (0.5 + 0.5 * 6), rel=1e-3)
    assert course.repairs[-1] == pytest.approx(working * 8.64, rel=0.005)
    assert result.point.specific_cost == pytest.approx(result.cost / 100 / 12)


def test_pulses_and_weekends_show_in_the_course():
    pulsed = evaluate_service(one_unit(kind(100, math.inf, 5, 24, (0.2, 100)), alpha=0, brigades=0, days=180), {})
    assert pulsed.course.day[np.argmin(pulsed.course.working)] == 101
    assert pulsed.cost == pytest.approx(40)
    weekly = evaluate_service(one_unit(kind(100, 500, 0.5), alpha=0, brigades=2, days=70, calendar=WEEKDAYS), {})
    assert weekly.course.day[np.argmin(weekly.course.working)] % 7 == 0


def test_an_overload_quotes_arrivals_and_capacity():
    (notice,) = evaluate_service(one_unit(kind(100, 1200, 24), alpha=0, brigades=1), {}).warnings
    assert (notice.kind, "get 2 jobs a day and can do at most 1," in notice.message) == ("overload", True)


def test_a_point_or_its_saved_form_is_a_policy():
    result = evaluate_service(district(), policy())
    assert evaluate_service(district(), result.point) == evaluate_service(district(), result.point.to_dict()) == result
    assert ServiceEvaluation.model_validate(result.to_dict()) == result


def test_every_fault_of_a_policy_is_listed():
    with pytest.raises(InputError) as caught:
        evaluate_service(district(), {"east": {"alpha": 2, "brigade": 1}, "west": 3, "wets": {}})
    for words in ("policy.east.alpha: 2 is too large", "Did you mean 'brigades'", "Did you mean 'west'", "3 is not"):
        assert words in str(caught.value)
    with pytest.raises(InputError, match="not a policy"):
        evaluate_service(district(), None)


def test_without_a_fallback_no_unit_may_be_left_out():
    service = district(fallback=None)
    with pytest.raises(InputError, match="'far' lies in no zone"):
        evaluate_service(service, policy())
    with pytest.raises(InputError, match="'far' lies outside every fixed zone"):
        service.replace(centres=[centre.replace(zone_km=100) for centre in service.centres])
    with pytest.raises(InputError, match="'far' has no route"):
        service.replace(routes=service.routes[:-1])
