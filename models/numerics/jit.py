"""Numba compilation on demand, so that small jobs never pay for importing it."""

from __future__ import annotations

import functools
import sys
import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

P = ParamSpec("P")
R = TypeVar("R")

# The interpreter runs this many inner-loop steps in about the time that loading Numba, or one more kernel, takes.
_STEPS_TO_LOAD_NUMBA = 1_000_000
_STEPS_TO_LOAD_KERNEL = 100_000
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
        Every plain function that it calls. Keep them in its file: Numba's cache watches only that one.
    """

    def __init__(self, function: Callable[P, R], *helpers: Callable[..., Any]) -> None:
        self._function = function
        self._helpers = helpers
        self._compiled: Callable[P, R] | None = None
        self._steps = 0.0

    def for_work(self, steps: float) -> Callable[P, R]:
        """Return the form to use for a call of about this many inner-loop steps."""
        self._steps += steps
        worth = _STEPS_TO_LOAD_KERNEL if "numba" in sys.modules else _STEPS_TO_LOAD_NUMBA
        return self.compiled if self._compiled or self._steps > worth else self.interpreted

    def interpreted(self, *args: P.args, **kwargs: P.kwargs) -> R:
        """Run the loop in the interpreter."""
        with np.errstate(all="ignore"):  # as compiled code does
            return self._function(*args, **kwargs)

    @property
    def compiled(self) -> Callable[P, R]:
        """The machine code, cached on disk where there is a place to write. It releases the GIL."""
        with _lock:
            if self._compiled is None:
                import numba

                for helper in self._helpers:
                    _register(helper)
                compile_ = functools.partial(numba.njit, self._function, nogil=True, error_model="numpy")
                try:
                    self._compiled = compile_(cache=True)
                except RuntimeError:  # a read-only install with no home folder
                    self._compiled = compile_(cache=False)
            assert self._compiled is not None
            return self._compiled


@functools.cache
def _register(helper: Callable[..., Any]) -> None:
    from numba.extending import register_jitable

    register_jitable(error_model="numpy")(helper)
