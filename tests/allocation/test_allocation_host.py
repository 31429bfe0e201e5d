"""The search as a guest in a host program: threads, output, time limits and cancellation."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest
from helpers.allocation import Enumeration, dense, small, tune

from repairplan.models.allocation.evaluate import evaluate_allocation
from repairplan.models.allocation.network import RouteNetwork
from repairplan.optim import control
from repairplan.optim.allocation.search import optimise_allocation

HARD = dense(0, units=24, sites=6, trades=2)


def test_threads_solve_at_once_and_get_what_one_thread_gets():
    allocations = [small(seed) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(optimise_allocation, allocations)) == [optimise_allocation(one) for one in allocations]


def test_the_solver_is_silent_and_the_hosts_output_gets_through(monkeypatch, capfd):
    run, calls = highspy.Highs.run, []

    def talk_and_run(highs):
        calls.append(os.write(1, b"a") + os.write(2, b"b"))
        print("c", end="", file=sys.stdout, flush=True)  # noqa: T201
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", talk_and_run)
    optimise_allocation(small(1))
    assert calls
    assert capfd.readouterr() == ("ac" * len(calls), "b" * len(calls))


@pytest.mark.parametrize("how", ["callback", "ctrl-c"])
def test_stopping_inside_the_solver_keeps_the_best_plan(monkeypatch, how):
    monkeypatch.setattr(control, "_SECONDS_BETWEEN_REPORTS", 0)
    tune(monkeypatch, many_fleets=99)
    run, solving, caller = highspy.Highs.run, threading.Event(), threading.current_thread()

    def flag_and_run(highs):
        if highs.getNumCol() > 400 and highs.getLp().integrality_[0] == highspy.HighsVarType.kInteger:
            solving.set()
        return run(highs)

    def progress(_):
        assert threading.current_thread() is caller
        if solving.is_set() and how == "ctrl-c":
            raise KeyboardInterrupt
        return solving.is_set()

    monkeypatch.setattr(highspy.Highs, "run", flag_and_run)
    result = optimise_allocation(HARD, time_limit=None, progress=progress)
    assert (result.status, result.stopped, result.warnings[0].kind) == ("feasible", "cancelled", "stopped_early")
    assert result.gap == pytest.approx(1 - result.bound / result.cost)
    assert 0 < result.bound < result.cost
    assert evaluate_allocation(HARD, result.plan).status == "feasible"


def test_the_time_limit_covers_model_building():
    result = optimise_allocation(HARD, time_limit=1e-9)
    assert (result.status, result.stopped, result.cost) == ("timeout", "time_limit", None)
    assert "Nothing is proved" in result.reason


def test_a_search_stopped_at_any_point_has_a_valid_bound_and_plan(monkeypatch):
    monkeypatch.setattr(control, "_SECONDS_BETWEEN_REPORTS", 0)
    allocation = dense(1, units=7, sites=3, trades=1, max_departments=2)
    truth, statuses = Enumeration(allocation), set()
    cheapest = truth.cheapest()
    for reports in (3**power for power in range(9)):
        left = iter(range(reports, -(10**9), -1))
        result = optimise_allocation(allocation, time_limit=None, progress=lambda _, left=left: next(left) <= 0)
        statuses.add(result.status)
        assert (result.bound or 0) <= cheapest * (1 + 1e-9)
        if result.cost is not None:
            truth.check(result)
    assert statuses == {"timeout", "feasible", "optimal"}


def test_the_search_by_parts_is_repeatable_and_ends_at_the_optimum(monkeypatch):
    tune(monkeypatch, fleets_for_a_part=3)
    allocation = dense(1, units=7, sites=3, trades=1, max_departments=2)
    first, second = (optimise_allocation(allocation, seed=4, time_limit=None) for _ in range(2))
    assert first == second
    assert (first.status, first.cost) == ("optimal", pytest.approx(Enumeration(allocation).cheapest()))


def test_a_network_too_large_for_the_programme_still_gets_a_checked_plan(monkeypatch):
    tune(monkeypatch, slow_routes=0, most_routes=0)
    result = optimise_allocation(HARD, time_limit=None)
    fares = sum(min(leg.cost for leg in legs.values()) for legs in RouteNetwork(HARD).legs)
    assert (result.status, result.bound) == ("feasible", pytest.approx(fares))
    assert evaluate_allocation(HARD, result.plan).status == "feasible"


HOST = """
import logging, sys
import repairplan

model = repairplan.AllocationModel(repairplan.example("echelons").allocation)
model.solve()
model.write(sys.argv[1])
import multiprocessing

assert not logging.getLogger("pyomo").handlers
multiprocessing.set_start_method("spawn")
"""


def test_the_host_keeps_its_choice_of_start_method_and_its_logging(tmp_path):
    done = subprocess.run([sys.executable, "-c", HOST, tmp_path / "plan.lp"], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
