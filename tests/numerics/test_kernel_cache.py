"""A kernel runs whatever has happened to its cache, and says when it has to be compiled."""

import errno
import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import pytest

import repairplan
from repairplan.models.departments import clearance
from repairplan.models.numerics import compiling, jit, kernel_cache
from repairplan.models.numerics.jit import Kernel


def module(path, source):
    path.write_text(source, encoding="utf-8")
    spec = importlib.util.spec_from_file_location(path.stem, path)
    loaded = importlib.util.module_from_spec(spec)
    exec(compile(source, path, "exec"), vars(loaded))
    return loaded


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(kernel_cache.AppDirs, "user_cache_dir", str(tmp_path / "home"))
    return tmp_path / "cache"


@pytest.fixture
def new_kernel(tmp_path, cache, monkeypatch):
    """Make a kernel as a new process would. Its helper is in another file."""

    def make(factor=2):
        helper = module(tmp_path / "helper.py", f"def scaled(x):\n    return {factor} * x")
        loop = module(tmp_path / "loop.py", "def loop(x):\n    return scaled(x) + 1")
        loop.scaled = helper.scaled
        monkeypatch.setitem(sys.modules, "loop", loop)
        monkeypatch.setitem(sys.modules, "helper", helper)
        return Kernel(loop.loop, helper.scaled)

    return make


def run(kernel):
    heard = []
    with compiling.on_compiling(heard.append):
        return kernel.compiled(10), heard


def test_code_is_reused_until_a_helpers_file_changes(new_kernel):
    assert run(new_kernel()) == (21, [compiling.COMPILING])
    assert run(new_kernel()) == (21, [])
    assert run(new_kernel(factor=3)) == (31, [compiling.COMPILING])


def with_a_flipped_byte(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 255]) + content[middle + 1 :]


@pytest.mark.parametrize(
    ("files", "damage"), [("*.nbi", lambda _: b""), ("*.nbc", lambda _: b""), ("*.nbc", with_a_flipped_byte)]
)
def test_a_damaged_cache_is_replaced(new_kernel, cache, files, damage):
    run(new_kernel())
    (file,) = cache.rglob(files)
    file.write_bytes(damage(file.read_bytes()))
    assert run(new_kernel()) == (21, [compiling.COMPILING])
    assert run(new_kernel()) == (21, [])


def test_a_full_disk_costs_only_the_saving(new_kernel, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert run(new_kernel())[0] == 21


def test_a_read_only_windows_install_is_read_and_never_retried(new_kernel, tmp_path, monkeypatch):
    """Windows calls a folder writable whatever its access list says, so ``tempfile`` tries two billion names."""
    run(new_kernel())
    real_open, refused = os.open, []

    def read_only(path, flags, *args, **kwargs):
        if Path(path).is_relative_to(tmp_path) and flags & (os.O_WRONLY | os.O_RDWR):
            refused.append(path)
            raise PermissionError(errno.EACCES, "Access is denied")
        return real_open(path, flags, *args, **kwargs)

    monkeypatch.setattr(os, "open", read_only)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("this would hang"))
    assert run(new_kernel()) == (21, [])
    assert run(new_kernel(factor=3)) == (31, [compiling.COMPILING_IN_VAIN])
    assert len(refused) == 2 * 3


def test_work_that_repays_loading_but_not_compiling_is_interpreted_until_the_code_exists(new_kernel):
    kernel = new_kernel()
    assert kernel.for_work(jit._STEPS_TO_LOAD_NUMBA) == kernel.interpreted
    assert kernel.for_work(jit._STEPS_TO_COMPILE)(10) == 21
    kernel = new_kernel()
    assert kernel.for_work(jit._STEPS_TO_LOAD_NUMBA) is kernel.compiled


def test_a_kernel_that_is_slow_to_interpret_is_compiled_whatever_its_steps(new_kernel, monkeypatch):
    kernel, clock = new_kernel(), iter([0, 60])
    assert kernel.for_work(1) == kernel.interpreted
    with monkeypatch.context() as patch:
        patch.setattr(jit.time, "thread_time", lambda: next(clock))
        assert kernel.interpreted(10) == 21
    assert kernel.for_work(1) is kernel.compiled


def test_a_long_job_is_not_interpreted_first(new_kernel):
    short, long = new_kernel(), new_kernel()
    assert short.for_work(1000, calls=10) == short.interpreted
    assert long.for_work(1000, calls=jit._STEPS_TO_COMPILE) is long.compiled


@pytest.mark.parametrize("other_succeeds", [True, False])
def test_a_kernel_waits_for_another_process_and_compiles_only_if_that_fails(new_kernel, other_succeeds):
    kernel, other = new_kernel(), new_kernel()
    kernel.cache.wait_for_code = lambda: other_succeeds and other.compiled(10)
    before = compiling.seconds_spent()
    assert run(kernel)[0] == 21
    assert sum(kernel.compiled.stats.cache_hits.values()) == other_succeeds
    assert compiling.seconds_spent() > before


@pytest.mark.parametrize("cancel", [False, True])
def test_solve_reports_compiling_through_its_callback(new_kernel, monkeypatch, cancel):
    kernel, steps = new_kernel(), []

    def for_work(_):
        kernel.compiled(10)
        return clearance._CLEAR.interpreted

    def progress(step):
        steps.append((step.section, step.message))
        return cancel and step.message == compiling.COMPILING

    monkeypatch.setattr(clearance._CLEAR, "for_work", for_work)
    monkeypatch.setattr("repairplan.optim.control._SECONDS_BETWEEN_REPORTS", 0)
    result = repairplan.solve(repairplan.example("kaptyukh"), progress=progress)
    assert steps.count(("departments", compiling.COMPILING)) == 1
    assert (result.departments.stopped == "cancelled") == cancel


def test_the_command_says_once_on_stderr_that_it_is_compiling():
    script = (
        "from repairplan import cli; from repairplan.models.numerics.compiling import COMPILING, announce;"
        "cli.app = lambda **_: [announce(COMPILING), announce(COMPILING)]; cli.main()"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ended.stdout, ended.stderr) == ("", f"repairplan is {compiling.COMPILING}.\n")
