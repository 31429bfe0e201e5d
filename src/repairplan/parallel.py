"""Runs independent jobs in this process, on the local cores, on a caller's executor or on a Dask cluster."""

from __future__ import annotations

import contextlib
import functools
import math
import multiprocessing
import os
import queue
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from repairplan.models.errors import InputError, RepairplanError, quoted
from repairplan.models.results.tables import require
from repairplan.models.schema.keys import is_whole

Item = TypeVar("Item")
Value = TypeVar("Value")

MAX_WORKERS = 1024
CONNECT_SECONDS = 10.0
_START_SECONDS = 1.0  # about what a new process spends on its imports
_POLL_SECONDS = 0.1
_ROLL_CALL_SECONDS = 0.5
_MOST_SUBMITTED = 2048  # keeps a large cluster busy, without a future in memory for every job
_NO_WORKERS = "The last Dask worker has left the cluster. Start a worker, and run again."
_WORKER_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",  # importing a solver is not a leak
}


@dataclass(frozen=True)
class Failure:
    """Stands in for the value of a job that raised an error, or whose worker died."""

    error: BaseException

    def __str__(self) -> str:
        if isinstance(self.error, RepairplanError):
            return str(self.error)
        if isinstance(self.error, BrokenExecutor) or type(self.error).__name__ == "KilledWorker":
            return "A worker process died, perhaps for lack of memory. Run again, with fewer workers if it recurs."
        if isinstance(self.error, CancelledError):
            return "The executor dropped the job, or the scheduler was lost. Run again."
        return f"The job failed with {self.error!r}."


class Pool:
    """Where jobs run. Use it in a ``with`` block, which ends the processes or the connection that it made.

    A job is a module-level function of one argument, and all of it must pickle. Give at most one of the parameters;
    with none, the jobs use every core that this process may use.

    Parameters
    ----------
    workers
        The number of local processes; 1 runs the jobs in this one. A script needs no ``__main__`` guard.
    executor
        The caller's own. It is never shut down.
    scheduler
        The address of a Dask scheduler, such as ``tcp://host:8786``.
    """

    def __init__(
        self, workers: int | None = None, executor: Executor | None = None, scheduler: str | None = None
    ) -> None:
        _check(workers, executor, scheduler)
        self._workers, self._shared, self._scheduler = workers, executor, scheduler
        self._idle: list[Executor] = []
        self._spent = 0.0
        self._roll_call = _RollCall(executor)
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            self._shared = self._cleanup.enter_context(_connected(self._scheduler))
            self._roll_call = _RollCall(self._shared)
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def map(
        self,
        job: Callable[[Item], Value],
        items: Sequence[Item],
        *,
        quick: bool = True,
        stop: Callable[[int], bool] = lambda done: False,
    ) -> list[Value]:
        """Return the values in order, as ``completed`` finds them: only the first few if ``stop`` ends the run.

        Raises
        ------
        RepairplanError
            A job failed.
        """
        values: dict[int, Value] = {}
        with contextlib.closing(self.completed(job, items, quick=quick, stop=stop)) as outcomes:
            for index, value in outcomes:
                if isinstance(value, Failure):
                    if isinstance(value.error, RepairplanError):
                        raise value.error
                    raise RepairplanError(str(value)) from value.error
                values[index] = value
        unbroken = next((index for index in range(len(items)) if index not in values), len(items))
        return [values[index] for index in range(unbroken)]

    def completed(
        self,
        job: Callable[[Item], Value],
        items: Sequence[Item],
        *,
        quick: bool = True,
        stop: Callable[[int], bool] = lambda done: False,
    ) -> Generator[tuple[int, Value | Failure], None, None]:
        """Yield each item's index and value as its job ends. One job's failure does not stop the rest.

        Parameters
        ----------
        quick
            The jobs may be too short to repay starting processes. Unless the pool was told where to run, they then
            begin in this process, and move to the other cores once they prove long.
        stop
            Called in this thread with the number of jobs done, between jobs and while waiting. True ends the run.
        """
        done = 0
        while done < len(items) and self._runs_here(quick, done, len(items) - done):
            if stop(done):
                return
            start = time.monotonic()
            outcome = _attempt(job, items[done])
            self._spent += time.monotonic() - start
            yield done, outcome
            done += 1
        if done < len(items):
            yield from self._elsewhere(job, items, done, stop)

    @functools.cached_property
    def _size(self) -> int:
        return process_count(self._workers)

    def _runs_here(self, quick: bool, done: int, left: int) -> bool:
        if self._shared is not None or self._idle:
            return False
        if self._workers is not None:
            return self._workers == 1 or self._size == 1
        worth_it = not quick or (self._spent > _START_SECONDS and (done == 0 or 2 * left >= done))
        return left == 1 or not worth_it or self._size == 1

    def _elsewhere(
        self, job: Callable[[Item], Value], items: Sequence[Item], done: int, stop: Callable[[int], bool]
    ) -> Generator[tuple[int, Value | Failure], None, None]:
        waiting = deque(range(done, len(items)))
        running: dict[Future[Value], tuple[int, Executor]] = {}
        ended: queue.SimpleQueue[Future[Value]] = queue.SimpleQueue()

        def fill() -> None:
            while waiting and len(running) < (self._size if self._shared is None else _MOST_SUBMITTED):
                index, executor = waiting.popleft(), self._free_executor()
                future = _submit(executor, job, items[index])
                running[future] = index, executor
                future.add_done_callback(ended.put)

        try:
            fill()
            while running and not stop(done):
                try:
                    future = ended.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    if self._roll_call.all_left():
                        undone = [index for index, _ in running.values()] + list(waiting)
                        yield from ((index, Failure(RepairplanError(_NO_WORKERS))) for index in undone)
                        return
                    continue
                index, executor = running.pop(future)
                error = CancelledError() if future.cancelled() else future.exception()
                if executor is not self._shared and not isinstance(error, BrokenExecutor):
                    self._idle.append(executor)
                fill()  # first, so that no worker waits for the caller
                done += 1
                yield index, future.result() if error is None else Failure(error)
        finally:
            for future, (_, executor) in running.items():
                if executor is self._shared:
                    future.cancel()

    def _free_executor(self) -> Executor:
        if self._shared is not None:
            return self._shared
        return self._idle.pop() if self._idle else self._cleanup.enter_context(one_process())


class _RollCall:
    """Notices that a Dask cluster has lost all its workers, since its jobs would then wait for ever.

    A restarting worker has ``CONNECT_SECONDS`` to come back. A caller's cluster may take any time to get its first.
    """

    def __init__(self, executor: Executor | None) -> None:
        self._client: Any = None
        if type(executor).__module__.startswith("distributed."):
            self._client = getattr(executor, "_client", None)
        self._workers_seen = False
        self._asked_at = -math.inf
        self._empty_since = math.inf
        self.all_left()  # sees who is there at the start

    def all_left(self) -> bool:
        now = time.monotonic()
        if self._client is None or now - self._asked_at < _ROLL_CALL_SECONDS:
            return False
        self._asked_at = now
        try:
            workers = self._client.nthreads()
        except Exception:  # the scheduler itself is lost, on which the client cancels the jobs
            return False
        if workers:
            self._workers_seen, self._empty_since = True, math.inf
        elif self._workers_seen:
            self._empty_since = min(self._empty_since, now)
        return now - self._empty_since >= CONNECT_SECONDS


def process_count(wanted: int | None = None) -> int:
    """Return how many processes may work at once: by default, one for each core that this process may use."""
    if multiprocessing.current_process().daemon or getattr(sys, "frozen", False):
        return 1  # a daemon may have no children, and a frozen program would start copies of itself
    from loky import cpu_count

    return int(wanted or cpu_count())


def _check(workers: Any, executor: Any, scheduler: Any) -> None:
    if sum(choice is not None for choice in (workers, executor, scheduler)) > 1:
        raise InputError("workers, executor and scheduler each say where to run. Give only one of them.")
    if workers is not None and not is_whole(workers, 1, MAX_WORKERS):
        raise InputError(f"{quoted(workers)} is not a number of workers. Use a whole number from 1 to {MAX_WORKERS}.")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError("the executor must be a concurrent.futures.Executor. For a Dask client, use get_executor().")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"{quoted(scheduler)} is not the address of a scheduler. Write it like tcp://host:8786.")


def _submit(executor: Executor, job: Callable[[Item], Value], item: Item) -> Future[Value]:
    try:
        return executor.submit(_run, job, item)
    except Exception as error:  # broken, shut down or out of reach
        refused: Future[Value] = Future()
        refused.set_exception(error)
        return refused


def _attempt(job: Callable[[Item], Value], item: Item) -> Value | Failure:
    try:
        return _run(job, item)
    except Exception as error:
        return Failure(error)


class _OneThread:
    """Holds linear algebra to one thread while any job runs, since a sum split among threads rounds differently."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._jobs = 0
        self._limit: Any = None

    @functools.cached_property
    def _libraries(self) -> Any:
        import numpy  # noqa: F401 (only a library that is loaded can be found)
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController().select(user_api="blas")

    def __enter__(self) -> None:
        with self._lock:
            if self._jobs == 0:
                self._limit = self._libraries.limit(limits=1)
            self._jobs += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._jobs -= 1
            if self._jobs == 0:
                self._limit.restore_original_limits()


_one_thread = _OneThread()


def _run(job: Callable[[Item], Value], item: Item) -> Value:
    with _one_thread:
        return job(item)


@contextlib.contextmanager
def one_process() -> Generator[Executor, None, None]:
    """Yield an executor with one process. A larger one would lose every running job when any one of them crashed."""
    from loky import ProcessPoolExecutor

    theirs, ours = multiprocessing.Pipe(duplex=False)
    with theirs, ours:
        executor = ProcessPoolExecutor(1, initializer=_follow_parent, initargs=(theirs,), env=_WORKER_ENVIRONMENT)
        try:
            yield executor
        finally:
            executor.shutdown(kill_workers=True)


def _follow_parent(pipe: Any) -> None:
    """Leave Ctrl-C to the parent, and die when its end of the pipe closes, as it does even if the parent is killed."""

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            pipe.recv()
        os._exit(1)

    if sys.platform != "win32":
        # No job forks. But under any other method, the lock that Pyomo makes on import has a name, and so leaks.
        multiprocessing.set_start_method("fork", force=True)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _connected(address: str) -> Generator[Executor, None, None]:
    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        remedy = "Check the address, written like tcp://host:8786, and that the scheduler is running."
        raise InputError(f"no Dask scheduler answers at {quoted(address)} ({error}). {remedy}") from error
    try:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError as error:
            raise InputError(f"the Dask scheduler has no workers. Start one with: dask worker {address}") from error
        yield client.get_executor(pure=False)
    finally:
        client.close()
