"""What the results of a sweep and of a sensitivity analysis share."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import Field

from repairplan.models.instance import FORMAT
from repairplan.models.results.records import Summary
from repairplan.writers import saving


class Study(Summary):
    """The result of solving many variants of one instance.

    Attributes
    ----------
    name, seed, time_limit, version
        The instance's name, and what else it takes to get the result again.
    sections
        Those that were solved.
    stopped
        ``cancelled`` or ``failed`` if work was left undone, which a run with the same checkpoint will take up.
    computed, reused
        The sections that this run solved, and those that it found in the checkpoint. They stay out of ``to_dict``
        and of comparisons, so that a resumed run equals an unbroken one.
    """

    name: str | None
    seed: int
    time_limit: float | None
    version: str
    sections: tuple[str, ...]
    stopped: Literal["cancelled", "failed"] | None
    computed: int = Field(0, exclude=True)
    reused: int = Field(0, exclude=True)

    def to_dict(self) -> dict[str, Any]:
        """Return what ``sweep --json`` prints."""
        return {
            "format": FORMAT,
            **super().to_dict(),
            "warnings": [notice.message for notice in self.warnings],
            "notices": [notice.to_dict() for notice in self.warnings],
        }

    def save(
        self, path: saving.Destination, *, kind: str | None = None, separator: str = ",", decimal: str = "."
    ) -> None:
        """Write a ``.csv`` file of the main table, or a ``.json``, ``.xlsx`` or ``.html`` file of all.

        ``path`` and ``kind`` are as for ``Result.save``. Where spreadsheets write 1,5 for 1.5, give a CSV file the
        ``separator`` ``";"`` and the ``decimal`` mark ``","``.
        """
        saving.save(self, path, kind, saving.STUDY_RENDERERS, separator=separator, decimal=decimal)
