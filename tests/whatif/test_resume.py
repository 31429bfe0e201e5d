"""An interrupted sweep loses nothing, repeats nothing, and never trusts a stale result."""

import json
import signal
import sys

import pytest
from helpers.whatif import Recording, small, start, wait_until, workshop

import repairplan
from repairplan import InputError
from repairplan.whatif import runner

GRID = {"cycle_hours": [5, 20, 24, 30]}
# The real command, which stalls in its fourth job so that the test is sure to find it midway.
STALLING = """
import itertools, time
from repairplan.cli import main
from repairplan.whatif import runner
solve, calls = runner.solve_job, itertools.count()
def stalling(job):
    if next(calls) == 3:
        open("stalled", "w").close()
        time.sleep(600)
    return solve(job)
runner.solve_job = stalling
main()
"""


def run(path, instance=None, grid=GRID, **options):
    executor = Recording()
    result = repairplan.sweep(instance or small(), grid, checkpoint=path, executor=executor, **options)
    return result, [job.section for job in executor.jobs]


def command(folder, *arguments):
    with start("-m", "repairplan", "sweep", "plan.json", *arguments, cwd=folder) as process:
        return *process.communicate(), process.returncode


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps({"format": 1, "departments": workshop(types="types.csv")}))
    (tmp_path / "types.csv").write_text("name,repair_hours,cost\nwheeled,2,10\nradio 1.5,2.4,8\n")
    return tmp_path


@pytest.mark.parametrize(
    "how", ["kill", pytest.param("interrupt", marks=pytest.mark.skipif(sys.platform == "win32", reason="no SIGINT"))]
)
def test_a_sweep_killed_midway_and_resumed_gives_the_same_table(folder, how):
    options = "--vary", "cycle_hours=21:28:1", "--output", "out.csv"
    program = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler){STALLING}"
    with start("-c", program, "sweep", "plan.json", *options, "--workers", 1, cwd=folder) as process:
        wait_until(lambda: (folder / "stalled").exists() or process.poll() is not None)
        process.kill() if how == "kill" else process.send_signal(signal.SIGINT)
        printed, aside = process.communicate()
    if how == "interrupt":
        assert (process.returncode, "5 pending" in printed, "again to go on" in aside) == (130, True, True)
    assert not (folder / "out.csv").exists()

    _, aside, code = command(folder, *options)
    assert (code, "out.csv.checkpoint: 3; solved now: 5." in aside) == (0, True)
    repairplan.sweep(repairplan.load(folder / "plan.json"), {"cycle_hours": range(21, 29)}).save(folder / "whole.csv")
    assert (folder / "out.csv").read_bytes() == (folder / "whole.csv").read_bytes()


def test_a_change_in_a_csv_table_is_noticed(folder):
    def costs():
        result, _ = run(folder / "kept", repairplan.load(folder / "plan.json"), {"cycle_hours": [24]})
        return result.rows[0]["departments.cost"], [notice.message for notice in result.warnings]

    before, _ = costs()
    (folder / "types.csv").write_text("name,repair_hours,cost\nwheeled,2,20\nradio 1.5,2.4,16\n")
    after, (warning,) = costs()
    assert after == 2 * before
    assert warning.startswith("The instance changed")


def test_a_change_costs_only_the_work_that_it_touches_and_erases_nothing(tmp_path, monkeypatch):
    first, _ = run(path := tmp_path / "kept")
    assert run(path, grid={"cycle_hours": [24, 40]})[1] == ["departments"]
    assert run(path, small().vary({"pump.installed": 50}))[1] == ["exchange_fund"]
    result, jobs = run(path, seed=1, time_limit=500)
    assert (len(jobs), "the seed and the time limit changed" in result.warnings[0].message) == (5, True)
    with monkeypatch.context() as later:
        later.setattr(repairplan, "__version__", "99")
        result, jobs = run(path)
    assert (len(jobs), "version changed" in result.warnings[0].message) == (5, True)
    result, jobs = run(path)
    assert (result.rows, jobs) == (first.rows, [])


def test_a_checkpoint_torn_at_any_line_loses_only_what_was_cut_off(tmp_path):
    whole, _ = run(path := tmp_path / "kept")
    content = path.read_bytes()
    ends = [at for at, byte in enumerate(content) if byte == ord("\n")]
    for cut in (0, *ends, *(end - 9 for end in ends)):
        path.write_bytes(content[:cut])
        result, jobs = run(path)
        assert (result, len(jobs)) == (whole, sum(end > cut for end in ends[2:]))
        assert run(path) == (whole, [])


def test_a_job_that_failed_is_tried_again(tmp_path):
    executor = Recording(refuses=lambda job: job.section == "exchange_fund")
    repairplan.sweep(small(), GRID, checkpoint=tmp_path / "kept", executor=executor)
    assert run(tmp_path / "kept") == (run(None)[0], ["exchange_fund"])


def test_the_callback_cancels_and_a_cancelled_search_is_not_kept(tmp_path, monkeypatch):
    result = repairplan.sweep(small(), GRID, progress=lambda step: True)
    assert (result.stopped, {row["status"] for row in result.rows}) == ("cancelled", {"pending"})

    def interrupted(inputs, **options):
        return repairplan.optimise_departments(inputs).model_copy(update={"stopped": "cancelled"})

    with monkeypatch.context() as patch:
        patch.setattr(runner, "imported", lambda place: repairplan.optimise_fund if "fund" in place else interrupted)
        assert repairplan.sweep(small(), GRID, workers=1, checkpoint=tmp_path / "kept").stopped == "cancelled"
    assert run(tmp_path / "kept")[1] == ["departments"] * 4


def test_a_sensitivity_analysis_resumes_too(tmp_path):
    first, again = (repairplan.sensitivity(small(), "cycle_hours", checkpoint=tmp_path / "kept") for _ in range(2))
    assert (again, again.computed, again.reused) == (first, 0, first.computed)


@pytest.mark.parametrize(
    ("name", "words"), [("plan.json", "not a checkpoint"), ("", "ordinary file"), ("no/kept", "folder")]
)
def test_another_file_is_never_used_as_a_checkpoint(folder, name, words):
    before = (folder / "plan.json").read_bytes()
    with pytest.raises(InputError, match=words):
        run(folder / name)
    assert (folder / "plan.json").read_bytes() == before
