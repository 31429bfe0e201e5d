"""Numba compilation on demand, so that small jobs never pay for importing it."""

from __future__ import annotations

import functools
import sys
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, Literal, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from repairplan.models.numerics.kernel_cache import KernelCache

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

Form = Literal["plain", "lean", "in one piece"]

P = ParamSpec("P")
R = TypeVar("R")

# The interpreter runs this many inner-loop steps in about the time that each of these takes.
_STEPS_TO_LOAD_KERNEL = 100_000
_STEPS_TO_LOAD_NUMBA = 1_000_000
_STEPS_TO_COMPILE = 3_000_000
_MOST_SECONDS_INTERPRETED = 2.0  # steps are only a guess, and interpreting, unlike compiling, uses up a time limit
# Division by zero gives inf, as in NumPy. No C code calls a kernel, and a wrapper for that is slow to compile.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_FORMS = {"plain": {}, "lean": {"_nrt": False}, "in one piece": {"_nrt": False, "forceinline": True}}
_lock = threading.Lock()


class Kernel(Generic[P, R]):
    """A numerical loop that is interpreted until enough work has come to make compiling it pay.

    Both forms must give the same bits, or results would depend on what ran before. So a kernel that is ever
    interpreted keeps to arithmetic, ``sqrt``, ``exp`` and ``log``.

    Parameters
    ----------
    function
        Plain Python in Numba's subset.
    helpers
        Every plain function that it calls, from any file. The cache watches these files, but not those from which
        they import constants.
    form
        A ``lean`` kernel counts no references, so it compiles and runs sooner where helpers pass many arrays about,
        but cannot make arrays. One ``in one piece`` also has every helper inlined. Forms must not share a helper.
    """

    def __init__(self, function: Callable[P, R], *helpers: Callable[..., Any], form: Form = "plain") -> None:
        self._function = function
        self._form = form
        self._helpers = helpers
        self._compiled: Callable[P, R] | None = None
        self._steps = 0.0
        self._seconds_interpreted = 0.0

    def for_work(self, steps: float, calls: int = 1) -> Callable[P, R]:
        """Return the form to use for a call of about this many inner-loop steps, of a job that makes so many calls."""
        self._steps += steps
        work = max(self._steps, calls * steps)
        worth_compiling = work > _STEPS_TO_COMPILE or self._seconds_interpreted > _MOST_SECONDS_INTERPRETED
        if self._compiled is not None or worth_compiling:
            return self.compiled
        steps_to_load = _STEPS_TO_LOAD_KERNEL if "numba" in sys.modules else _STEPS_TO_LOAD_NUMBA
        if work > steps_to_load and self.cache.has_code:
            return self.compiled
        return self.interpreted

    def interpreted(self, *args: P.args, **kwargs: P.kwargs) -> R:
        """Run the loop in the interpreter."""
        start = time.thread_time()
        with np.errstate(all="ignore"):  # as compiled code does
            answer = self._function(*args, **kwargs)
        self._seconds_interpreted += time.thread_time() - start
        return answer

    @property
    def compiled(self) -> Callable[P, R]:
        """The machine code, cached on disk where there is a place to write. It releases the GIL."""
        with _lock:
            if self._compiled is None:
                import numba

                for helper in self._helpers:
                    _register(helper, self._form)
                dispatcher = numba.njit(self._function, nogil=True, **_OPTIONS, **_FORMS[self._form])
                dispatcher._cache = self.cache
                self._compiled = dispatcher
            assert self._compiled is not None
            return self._compiled

    @functools.cached_property
    def cache(self) -> KernelCache:
        """The kernel's code on disk. Asking for it imports Numba."""
        from repairplan.models.numerics.kernel_cache import KernelCache

        return KernelCache(self._function, self._helpers)


@functools.cache
def _register(helper: Callable[..., Any], form: Form) -> None:
    from numba.extending import register_jitable

    register_jitable(**_OPTIONS, **_FORMS[form])(helper)
