"""The search for departments against enumeration."""

import functools
import math

import numpy as np
import pytest
from helpers.clearance import by_expm

from repairplan import Departments, InputError, Workload, evaluate_departments, optimise_departments
from repairplan.models.departments.clearance import probability_within
from repairplan.optim.control import Control


def workshop(types, target=0.9, **scalars):
    """``types`` maps a name to its repair hours, cost, and fleets as (count, mtbf_hours, evacuation_hours)."""
    return Departments(
        **{"cycle_hours": 24, "target_probability": target} | scalars,
        types=[dict(name=name, repair_hours=repair, cost=cost) for name, (repair, cost, _) in types.items()],
        fleets=[
            dict(type=name, count=count, mtbf_hours=mtbf, evacuation_hours=arrival)
            for name, (_, _, fleets) in types.items()
            for count, mtbf, arrival in fleets
        ],
    )


def staff(result):
    return [plan.departments for plan in result.types.values()]


@pytest.mark.parametrize("seed", range(40))
def test_both_methods_match_enumeration(seed):
    rng = np.random.default_rng(seed)

    def fleet():
        return int(rng.integers(0, 12)), float(rng.uniform(20, 200)), float(rng.uniform(0, 8))

    types = {name: (float(rng.uniform(1, 4)), int(rng.integers(1, 4)), [fleet(), fleet()]) for name in "abcd"}
    target = float(rng.choice([0.3, 0.7, 0.9, 0.96]))
    curves = [np.array([by_expm(24, repair, fleets, m) for m in range(10)]) for repair, _, fleets in types.values()]
    probability = functools.reduce(np.multiply.outer, curves)
    cost = functools.reduce(np.add.outer, [price * np.arange(10) for _, price, _ in types.values()])
    joint = optimise_departments(workshop(types, target))
    published = optimise_departments(workshop(types, target, method="published"))
    if probability.max() < target:
        assert joint.status == "infeasible"
    else:
        least = cost[probability >= target].min()
        assert (joint.status, joint.cost) == ("optimal", least)
        assert joint.probability == pytest.approx(probability[cost == least].max(), abs=1e-9)
    if min(curve.max() for curve in curves) < target**0.25:
        assert published.status == "infeasible"
    else:
        assert staff(published) == [np.argmax(curve >= target**0.25) for curve in curves]
        assert joint.saving == published.cost - joint.cost >= 0


def test_a_target_above_the_ceiling_quotes_it_and_a_cycle_that_does():
    types = {"tracked": (6, 1, [(80, 300, 8)])}
    result = optimise_departments(workshop(types, 0.95))
    assert result.status == "infeasible"
    assert result.ceiling == pytest.approx((1 - (1 - math.exp(-0.08)) * math.exp(-16 / 6)) ** 80)
    cycle = result.sufficient_cycle_hours
    assert all(words in result.reason for words in ("'tracked'", "0.6515", f"{cycle:g} hours"))
    assert optimise_departments(workshop(types, 0.95, cycle_hours=cycle)).status == "optimal"
    assert optimise_departments(workshop(types, 0.95, cycle_hours=cycle - 0.1)).status == "infeasible"


def test_published_can_fail_where_joint_does_not():
    result = optimise_departments(
        workshop({"a": (4, 1, [(80, 300, 6)]), "b": (1, 1, [(5, 300, 0)])}, method="published")
    )
    assert (result.status, result.by_method["joint"].status) == ("infeasible", "optimal")
    assert 'method = "joint"' in result.reason


@pytest.mark.parametrize("method", ["joint", "published"])
@pytest.mark.parametrize("cost", [0, 1])
def test_a_type_with_no_load_gets_no_department(method, cost):
    types = {"idle": (2, cost, []), "sound": (2, cost, [(9, math.inf, 0)]), "busy": (2, 1, [(40, 200, 0)])}
    assert staff(optimise_departments(workshop(types, method=method)))[:2] == [0, 0]


def test_a_free_type_is_staffed_up_to_its_ceiling():
    result = optimise_departments(workshop({"free": (2, 0, [(40, 200, 0)]), "paid": (2, 1, [(40, 200, 0)])}))
    assert (result.status, result.cost) == ("optimal", 1)
    assert result.types["free"].probability == pytest.approx(result.curves["free"].ceiling, abs=2e-9)


@pytest.mark.parametrize("method", ["joint", "published"])
def test_targets_of_zero_and_one(method):
    def solved(repair, target):
        return optimise_departments(workshop({"a": (repair, 1, [(40, 200, 0)])}, target, method=method))

    assert staff(solved(2, 0)) == [0]
    assert staff(solved(0, 1)) == [1]
    assert solved(0.01, 1).status == "infeasible"


def test_the_margins_are_the_probabilities_of_the_neighbouring_plans():
    inputs = workshop({"a": (2, 1, [(90, 200, 0)]), "b": (3, 1, [(40, 200, 1)])})
    result = optimise_departments(inputs)
    a, b = staff(result)
    neighbours = [evaluate_departments(inputs, {"a": a, "b": b + step}).probability for step in (1, -1)]
    assert [result.types["b"].one_more, result.types["b"].one_fewer] == pytest.approx(neighbours)
    with pytest.raises(InputError, match=r"staffing\.b: no count"):
        evaluate_departments(inputs, {"a": 1})


def test_machines_that_arrive_too_late_are_pointed_out():
    result = optimise_departments(workshop({"a": (2, 1, [(40, 200, 30)])}))
    assert result.status == "infeasible"
    assert "evacuation_hours" in result.warnings[0].message


def test_an_evaluation_is_abandoned_when_its_time_is_up():
    load = Workload(24, 2, count=[4_000_000], mtbf_hours=[1000], evacuation_hours=[0])
    assert probability_within(load, 90_000, 0.0) is None
    small = Workload(24, 2, count=[90_000], mtbf_hours=[1000], evacuation_hours=[0])
    assert probability_within(small, 400, 1e6) == small.probability(400)[0]


@pytest.mark.parametrize("method", ["joint", "published"])
def test_wherever_time_runs_out_no_more_is_evaluated_and_the_answer_is_true(monkeypatch, method):
    """The clock is a count of evaluations, each of one second."""
    types = {"a": (2, 3, [(90, 200, 0)]), "b": (3, 1, [(40, 200, 1)]), "c": (1, 2, [(70, 90, 3)])}
    inputs, run, evaluations = workshop(types, method=method), Workload._run, []
    best = optimise_departments(inputs)
    monkeypatch.setattr(Workload, "_run", lambda *args: evaluations.append(1) or run(*args))
    monkeypatch.setattr(Control, "seconds", property(lambda _: len(evaluations)))
    statuses = set()
    for limit in range(1, 30):
        evaluations.clear()
        result = optimise_departments(inputs, time_limit=limit)
        assert len(evaluations) <= limit + 1
        statuses.add(result.status)
        assert str(result)
        if result.status != "timeout":
            assert result.bound <= best.cost + 1e-6
            assert evaluate_departments(inputs, dict(zip(types, staff(result), strict=True))).probability >= 0.9
            assert result.status == "feasible" or result.cost == best.cost
    assert {"timeout", "optimal"} <= statuses


def test_the_summary_gives_the_costs_period_and_says_whose_probability_it_is():
    words = " ".join(optimise_departments(workshop({"a": (2, 7, [(40, 200, 0)])})).headline())
    assert "That costs 7 a cycle. The whole workshop, all types at once, clears a 24-hour cycle" in words
