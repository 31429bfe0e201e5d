"""Stops a search from deep inside, once its time is up or it is cancelled."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from repairplan.optim.control import Control


class Stopped(Exception):
    """Unwinds a search that is out of time or cancelled."""


class StopCheck:
    """A network's ``tick``: reports progress, and raises ``Stopped`` once the search under way must end."""

    def __init__(self) -> None:
        self._control: Control | None = None

    def __call__(self) -> None:
        if self._control is not None and self._control.should_stop():
            raise Stopped

    @contextlib.contextmanager
    def under(self, control: Control) -> Iterator[None]:
        """Run a block until it ends, its time is up or it is cancelled."""
        self._control = control
        try:
            yield
        except Stopped:
            pass
        except KeyboardInterrupt:
            control.cancel()
        finally:
            self._control = None
