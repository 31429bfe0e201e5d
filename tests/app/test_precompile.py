"""A first run gets its later kernels from a second process, and loses nothing where there can be none."""

import contextlib
import signal
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest

import repairplan
from repairplan import parallel, precompile
from repairplan.models.service import events, queues
from repairplan.models.support.simulation.loop import FOLLOW

BRIGADE = repairplan.example("brigade")


@pytest.fixture
def first_run(monkeypatch):
    monkeypatch.setattr(parallel, "process_count", lambda: 2)
    for kernel in (FOLLOW, queues.integrate, events.history):
        monkeypatch.setattr(kernel.cache, "has_code", False)


def test_a_rehearsal_calls_its_kernel_with_the_types_of_a_real_solve(monkeypatch):
    signatures = defaultdict(set)

    def watch(kernel):
        compiled = kernel.compiled

        def watched(*arguments):
            signatures[kernel].add(tuple(map(numba.typeof, arguments)))
            return compiled(*arguments)

        monkeypatch.setattr(kernel, "_compiled", watched)

    for kernel, run in precompile.rehearsals(BRIGADE):
        watch(kernel)
        run()
    rehearsed = dict(signatures)
    signatures.clear()
    repairplan.optimise_support(BRIGADE.support.replace(optimise=False))
    policy = repairplan.optimise_service(BRIGADE.service, time_limit=1).recommended
    repairplan.simulate_service(BRIGADE.service, policy, histories=2)
    assert list(rehearsed) == [FOLLOW, queues.integrate, events.history]
    assert signatures == rehearsed


def test_the_kernel_that_is_needed_first_stays_in_this_process():
    assert [each.kernel for each in precompile.rehearsals(repairplan.example("field-or-centre"))] == [events.history]
    assert not list(precompile.rehearsals(repairplan.example("workshop")))


def test_a_real_second_process_runs_the_rehearsal_without_error(first_run):
    with precompile.compiling_ahead(repairplan.example("field-or-centre")):
        assert events.history.cache.wait_for_code() is None
    assert events.history.cache.wait_for_code is None


def test_the_second_process_starts_deaf_to_ctrl_c_and_this_one_hears_it_again(first_run, monkeypatch):
    handlers, before = [], signal.getsignal(signal.SIGINT)

    class Watched(ThreadPoolExecutor):
        def submit(self, _):
            handlers.append(signal.getsignal(signal.SIGINT))
            return super().submit(int)

    monkeypatch.setattr(parallel, "one_process", Watched)
    with precompile.compiling_ahead(repairplan.example("field-or-centre")):
        assert handlers == [signal.SIG_IGN, before]


def test_kernels_that_are_compiled_already_are_not_handed_over(first_run, monkeypatch):
    monkeypatch.setattr(FOLLOW.cache, "has_code", True)
    monkeypatch.setattr(parallel, "one_process", lambda: ThreadPoolExecutor(1))
    monkeypatch.setattr(precompile.gc, "disable", lambda: None)
    with precompile.compiling_ahead(BRIGADE):
        waiting = [kernel.cache.wait_for_code is not None for kernel in (FOLLOW, queues.integrate, events.history)]
    assert waiting == [False, True, True]


@pytest.mark.parametrize("obstacle", ["one core", "no folder", "no process"])
def test_where_a_second_process_cannot_help_this_one_compiles(first_run, monkeypatch, obstacle):
    @contextlib.contextmanager
    def refused():
        assert obstacle == "no process"
        raise BlockingIOError("Resource temporarily unavailable")
        yield

    monkeypatch.setattr(parallel, "one_process", refused)
    if obstacle == "one core":
        monkeypatch.setattr(parallel, "process_count", lambda: 1)
    if obstacle == "no folder":
        monkeypatch.setattr(events.history.cache, "_writable", None)
    with precompile.compiling_ahead(repairplan.example("field-or-centre")):
        assert events.history.cache.wait_for_code is None
