"""The checkpoint file: a line for each finished job, on the disk before the next is taken up.

A job is filed under a digest of all that decides its outcome, so a stale one is never found and need not be erased.
"""

from __future__ import annotations

import contextlib
import os
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from repairplan.models.results.records import Notice, Record
from repairplan.readers.files import refusal
from repairplan.whatif.outcome import SectionOutcome
from repairplan.writers.destination import PathLike

_FIRST_LINE = b'{"repairplan_checkpoint":1}\n'


class Settings(Record):
    """What a run's outcomes depend on, besides its scenarios. ``instance`` is a digest."""

    instance: str
    seed: int
    time_limit: float | None
    version: str


class _Line(Record):
    """The start of a run, or a finished job."""

    run: Settings | None = None
    job: str = ""
    outcome: SectionOutcome | None = None


class Journal:
    """An open checkpoint.

    Attributes
    ----------
    outcomes
        Those that earlier runs finished, by digest.
    notices
        Say that the settings have changed since the last run, or that the file could not be written.
    """

    def __init__(self, path: PathLike, settings: Settings) -> None:
        self.outcomes: dict[str, SectionOutcome] = {}
        self.notices: list[Notice] = []
        self._path = Path(path)
        self._failed = False
        try:
            if self._path.exists() and not self._path.is_file():
                raise refusal(self._path, "this is not an ordinary file. Choose another name for the checkpoint.")
            earlier = self._read()
            if earlier != settings:
                self._append(_encoded(_Line(run=settings)))
        except OSError as error:
            remedy = "Check its folder, or choose another place."
            raise refusal(self._path, f"the checkpoint cannot be kept here ({error.strerror}). {remedy}") from error
        if earlier is not None and earlier != settings and self.outcomes:
            changed = [name.replace("_", " ") for name, value in settings if value != getattr(earlier, name)]
            message = f"The {' and the '.join(changed)} changed after {self._path.name} was written."
            self._warn("unusual_input", f"{message} Whatever depends on that was solved afresh; nothing was erased.")

    def add(self, digest: str, outcome: SectionOutcome) -> None:
        """Record a finished job. If the disk refuses, the sweep is still worth finishing."""
        if not self._failed:
            try:
                self._append(_encoded(_Line(job=digest, outcome=outcome)))
            except OSError as error:
                self._failed = True
                self._warn("stopped_early", f"{self._path.name} could not be kept up to date ({error.strerror}).")

    def _read(self) -> Settings | None:
        """Load the outcomes, close off a line that was torn, and return the settings of the last run."""
        settings, last = None, b"\n"
        with self._path.open("a+b") as file:
            file.seek(0)
            if not _FIRST_LINE.startswith(first := file.read(len(_FIRST_LINE))):
                raise refusal(self._path, "this file is not a checkpoint, so it is left alone. Choose another name.")
            for last in file:
                with contextlib.suppress(ValidationError):  # a damaged line's job is done again
                    line = _Line.model_validate_json(last)
                    settings = line.run or settings
                    if line.outcome is not None:
                        self.outcomes[line.job] = line.outcome
        self._append(_FIRST_LINE[len(first) :] if last.endswith(b"\n") else b"\n")
        return settings

    def _append(self, content: bytes) -> None:
        with self._path.open("ab") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())

    def _warn(self, kind: Literal["unusual_input", "stopped_early"], message: str) -> None:
        self.notices.append(Notice(kind=kind, message=message))


def _encoded(line: _Line) -> bytes:
    return line.model_dump_json(exclude_defaults=True).encode() + b"\n"
