"""Jobs give the same answers wherever they run, and leave nothing behind."""

import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from helpers.cluster import cluster
from helpers.shipped import studies
from helpers.whatif import process_id, small, square_or_fail, start, wait_until

import repairplan
from repairplan import InputError, MissingExtraError, RepairplanError, parallel
from repairplan.parallel import Failure, Pool


def test_serial_local_and_dask_runs_agree_exactly():
    """On all six sections, with the seeded searches among them."""
    instance = studies().vary({"horizon_days": 10, "max_brigades": 3, "zone_km": 60, "min_readiness": 0.5})
    scenarios = [{"advance_km_per_day": 15}, {"advance_km_per_day": -1}, {"advance_km_per_day": 25, "alpha": 0.5}]

    def table(**where):
        return repairplan.sweep(instance, scenarios=scenarios, seed=5, time_limit=None, **where)

    serial = table(workers=1)
    assert [row["status"] for row in serial.rows] == ["feasible", "invalid", "feasible"]
    plan = repairplan.solve(instance.vary(scenarios[2]), seed=5, time_limit=None)
    assert serial.rows[2]["service.cost"] == plan.service.recommended.cost
    assert serial.rows[2]["allocation.site.supply.wheeled"] == plan.allocation.assignments[-1].site
    assert table(workers=2) == serial
    with cluster(2) as address:
        assert table(scheduler=address) == serial


def test_a_callers_executor_is_left_open():
    grid = {"cycle_hours": range(10, 30)}
    with ThreadPoolExecutor(3) as executor:
        assert repairplan.sweep(small(), grid, executor=executor) == repairplan.sweep(small(), grid, workers=1)
        assert executor.submit(abs, -1).result() == 1
    assert {row["status"] for row in repairplan.sweep(small(), grid, executor=executor).rows} == {"failed"}


def test_a_crash_or_an_error_costs_only_its_own_job():
    with Pool(2) as pool:
        outcomes = dict(pool.completed(square_or_fail, range(7)))
        with pytest.raises(RepairplanError, match="ZeroDivisionError"):
            pool.map(square_or_fail, [3, 4])
        workers = set(pool.map(process_id, range(4)))
    assert "worker process died" in str(outcomes.pop(2))
    assert isinstance(outcomes.pop(4), Failure)
    assert {number: value[1] for number, value in outcomes.items()} == {0: 0, 1: 1, 3: 9, 5: 25, 6: 36}
    assert os.getpid() not in workers
    assert not any(map(psutil.pid_exists, workers))


def test_jobs_stay_in_this_process_until_they_prove_long(monkeypatch):
    monkeypatch.setattr(Pool, "_size", 2)
    monkeypatch.setattr(parallel, "_START_SECONDS", float("inf"))
    with Pool() as pool:
        assert pool.map(process_id, range(5)) == [os.getpid()] * 5
        assert pool.map(abs, range(5), stop=lambda done: done == 3) == [0, 1, 2]
        monkeypatch.setattr(parallel, "_START_SECONDS", -1)
        assert os.getpid() not in pool.map(process_id, range(5))


def test_a_script_needs_no_guard_and_its_workers_die_when_it_is_killed(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "from repairplan.parallel import Pool\n"
        "from helpers.whatif import announce_and_hang\n"
        "print('once', flush=True)\n"
        "with Pool(2) as pool:\n"
        "    pool.map(announce_and_hang, ['a', 'b'])\n"
    )
    files = tmp_path / "a", tmp_path / "b"
    with start(script, cwd=tmp_path) as process:
        try:
            wait_until(lambda: all(file.exists() and file.read_text() for file in files) or process.poll() is not None)
        finally:
            process.kill()
        printed, _ = process.communicate(timeout=300)  # the pipes close only when the workers have gone too
    assert printed == "once\n"
    assert len({file.read_text() for file in files}) == 2


def test_a_scheduler_that_is_absent_or_has_no_workers_is_explained(monkeypatch):
    with socket.socket() as deaf, monkeypatch.context() as patch:
        deaf.bind(("127.0.0.1", 0))
        patch.setattr(parallel, "CONNECT_SECONDS", 0.2)
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            repairplan.sweep(small(), {"cycle_hours": [9]}, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")

    def none_come(*arguments, **options):
        raise TimeoutError

    monkeypatch.setattr("distributed.Client.wait_for_workers", none_come)
    with cluster(0) as address, pytest.raises(InputError, match="has no workers"):
        repairplan.sweep(small(), {"cycle_hours": [9]}, scheduler=address)


def test_a_missing_dask_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as deaf, pytest.raises(MissingExtraError, match=r"\[dask\]"):  # noqa: PT012
        deaf.bind(("127.0.0.1", 0))
        repairplan.sweep(small(), {"cycle_hours": [9]}, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.parametrize("route", ["scheduler", "executor"])
def test_a_sweep_says_so_when_its_last_dask_worker_has_left(monkeypatch, route):
    from distributed import Client, LocalCluster

    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    loopback["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **loopback) as local, Client(local) as client:

        def dismiss(step):
            if client.nthreads():
                monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.1)
                local.scale(0)
                wait_until(lambda: not client.nthreads())
            return step.seconds > 60

        where = {"scheduler": local.scheduler_address, "executor": client.get_executor(pure=False)}[route]
        study = repairplan.sweep(small(), {"cycle_hours": [20, 30]}, progress=dismiss, **{route: where})
    assert study.stopped == "failed"
    assert "The last Dask worker has left" in str(study)
