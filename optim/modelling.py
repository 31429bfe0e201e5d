"""The one place that imports Pyomo, so that the host program is left as it was found.

Importing Pyomo fixes multiprocessing's start method, and gives Pyomo's logger a handler that prints to stdout. Both
are undone here, unless the host had imported Pyomo itself.
"""

from __future__ import annotations

import logging
import multiprocessing  # before Pyomo, which would otherwise fix the start method whenever the host imports it
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

__all__ = ["generate_standard_repn", "pyo", "writer"]


@contextmanager
def _host_restored() -> Iterator[None]:
    logger = logging.getLogger("pyomo")
    handlers = list(logger.handlers)
    start_method = multiprocessing.get_start_method(allow_none=True)
    try:
        yield
    finally:
        for handler in list(logger.handlers):
            if handler not in handlers:
                logger.removeHandler(handler)
        if start_method is None:
            multiprocessing.set_start_method(None, force=True)


with _host_restored():
    import pyomo.core as pyo
    from pyomo.repn.standard_repn import generate_standard_repn


def writer(kind: str) -> Any:
    """Return Pyomo's writer of ``lp`` or ``mps`` files."""
    with _host_restored():
        import pyomo.environ  # registers the writers
    return pyomo.opt.WriterFactory(kind)
