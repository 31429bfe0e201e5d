"""What the benchmarks share: timing two sides in one run, peak memory, and a row of the table."""

import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Row:
    """One line of the table: what was done, what it is compared with, if anything, and the figures."""

    work: str
    against: str
    measured: str

    def __str__(self) -> str:
        return f"| {self.work} | {self.against} | {self.measured} |"


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    """Return a job's wall time in seconds, and its answer."""
    start = time.perf_counter()
    answer = job()
    return time.perf_counter() - start, answer


def cpu_timed(job: Callable[[], Any]) -> tuple[float, Any]:
    """Return the processor time of a job that stays in this process, which other work disturbs less, and its answer."""
    start = time.process_time()
    answer = job()
    return time.process_time() - start, answer


def duration(seconds: float) -> str:
    """Write a time in a handy unit."""
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def race(
    work: str,
    against: str,
    ours: Callable[[], Any],
    theirs: Callable[[], Any],
    same: Callable[[Any, Any], bool],
    repeats: int = 5,
) -> Row:
    """Time both sides in turn after a warm-up of ours, check that they agree, and report the median ratio."""
    ours()
    pairs = []
    for _ in range(repeats):
        (our_time, our_answer), (their_time, their_answer) = cpu_timed(ours), cpu_timed(theirs)
        if not same(our_answer, their_answer):
            raise AssertionError(f"{work}: the two sides disagree")
        pairs.append((their_time / our_time, our_time, their_time))
    ratio, our_time, their_time = map(statistics.median, zip(*pairs, strict=True))
    measured = f"{ratio:,.{0 if ratio >= 10 else 2}f}× ({duration(our_time)} against {duration(their_time)})"
    return Row(work, against, measured)


def growth(work: str, noun: str, size: int, job: Callable[..., float], *args: Any) -> Row:
    """Run ``job(size, *args)``, which returns its own seconds, at a usual size and at ten times that."""
    (small, small_mb), (large, large_mb) = (in_fresh_process(job, n, *args) for n in (size, 10 * size))
    measured = f"{large / small:.1f}× ({duration(small)}, {small_mb:.0f} MB; then {duration(large)}, {large_mb:.0f} MB)"
    return Row(f"{work}: {size:,} {noun}", "ten times as many", measured)


def in_fresh_process(job: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    """Run a module-level function in a new process; return its answer and the peak MB, its children's included."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_with_peak, job, *args).result()


def _with_peak(job: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    answer = job(*args)
    unit = 2**20 if sys.platform == "darwin" else 2**10
    own, children = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    if (status := Path("/proc/self/status")).exists():  # on Linux, ru_maxrss starts at the parent's peak
        own = int(status.read_text().split("VmHWM:")[1].split()[0])
    return answer, (own + children) / unit
