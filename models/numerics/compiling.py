"""Word that a kernel is being compiled, which takes seconds that no time limit can stop."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar

COMPILING = "compiling the numerical code, which later runs will reuse"
COMPILING_IN_VAIN = (
    "compiling the numerical code; set NUMBA_CACHE_DIR to a writable folder, and later runs will reuse it"
)

_listeners: ContextVar[tuple[Callable[[str], object], ...]] = ContextVar("listeners", default=())


class _Stopwatch(threading.local):
    started = 0.0
    seconds = 0.0


_stopwatch = _Stopwatch()


@contextlib.contextmanager
def on_compiling(listener: Callable[[str], object]) -> Iterator[None]:
    """Within the block, call ``listener`` with a message before this thread compiles a kernel."""
    token = _listeners.set((*_listeners.get(), listener))
    try:
        yield
    finally:
        _listeners.reset(token)


def announce(message: str) -> None:
    """Tell this thread's listeners, and start timing."""
    for listener in _listeners.get():
        listener(message)
    _stopwatch.started = time.monotonic()


def finish() -> None:
    """Count the time since ``announce``."""
    _stopwatch.seconds += time.monotonic() - _stopwatch.started


def seconds_spent() -> float:
    """Return the time that this thread has spent in compiling."""
    return _stopwatch.seconds
