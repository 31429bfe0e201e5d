"""What every result shares: a status, warnings, plain words, tables and a JSON form."""

from __future__ import annotations

import html
import math
import textwrap
from enum import StrEnum
from typing import Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field

from repairplan.models.errors import InputError, suggestion
from repairplan.models.results.brief import Brief
from repairplan.models.results.carrying import Carried, with_carried
from repairplan.models.results.tables import TEXT_WIDTH, Table, money

OPTIMALITY_GAP = 1e-6
_SUMMARY_WARNINGS = 10


def finite_or_none(value: float) -> float | None:
    """Return the value if strict JSON can hold it."""
    return float(value) if math.isfinite(value) else None


def wrapped(text: str, indent: str = "", *, hanging: bool = False) -> str:
    """Break sentences into lines for a terminal."""
    later = indent + "  " if hanging else indent
    return textwrap.fill(text, TEXT_WIDTH, initial_indent=indent, subsequent_indent=later, break_on_hyphens=False)


class Status(StrEnum):
    """How a search ended."""

    OPTIMAL = "optimal"
    """Proved best, to a relative gap of 1e-6."""
    FEASIBLE = "feasible"
    """Meets every constraint, but is not proved best."""
    INFEASIBLE = "infeasible"
    """The target cannot be met; ``reason`` says why."""
    TIMEOUT = "timeout"
    """No plan was found in time; nothing is proved."""


def status_of(cost: float, bound: float) -> Status:
    """Return the status of a plan that meets every constraint, given a proved lower bound on the cost."""
    return Status.OPTIMAL if cost - bound <= OPTIMALITY_GAP * cost else Status.FEASIBLE


class Record(BaseModel):
    """A frozen part of a result, which strict JSON can hold and which loads again from it."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    def to_dict(self) -> dict[str, Any]:
        """Return the record as plain data."""
        return self.model_dump(mode="json")


class Notice(Record):
    """A warning. Callers can filter on ``kind``."""

    kind: Literal["unusual_input", "overload", "target_missed", "accuracy", "stopped_early", "reading", "assumption"]
    message: str

    def __str__(self) -> str:
        return self.message


class Summary(Record):
    """A result that describes itself once, in ``headline`` and ``tables``, for every output to render."""

    title: ClassVar[str]

    warnings: tuple[Notice, ...] = ()
    carried: Carried = {}
    """The user's own columns, by input table, row name and heading."""

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data. It has the key ``carried`` only if a column is."""
        return self.model_dump(mode="json", exclude=None if self.carried else {"carried"})

    def heading(self) -> str:
        """Return the title, with the status if there is one."""
        return self.title

    def headline(self) -> list[str]:
        """Return a few plain sentences: the decision first, then its cost and what it achieves."""
        raise NotImplementedError

    def tables(self) -> list[Table]:
        """Return the tables, the main one first."""
        raise NotImplementedError

    def brief(self) -> Brief:
        """Return this result's share of the one-page brief."""
        return Brief(standing=" ".join(self.headline()[:2]))

    def full_tables(self, most_carried: int | None = None) -> list[Table]:
        """Return the tables as every output shows them: with the user's own columns beside the rows that they name."""
        return [with_carried(table, self.carried, most_carried) for table in self.tables()]

    def table(self, key: str | None = None) -> Table:
        """Return the table with this key, or else the main one."""
        tables = {table.key: table for table in self.full_tables()}
        if (found := tables.get(next(iter(tables), "") if key is None else key)) is None:
            raise InputError(f"this result has no such table. {suggestion(key or '', tables)}")
        return found

    def to_pandas(self, key: str | None = None) -> Any:
        """Return the table with this key, or else the main one, as a ``pandas.DataFrame``."""
        return self.table(key).to_pandas()

    def _sentences(self) -> list[str]:
        warnings = [f"Warning: {notice}" for notice in self.warnings[:_SUMMARY_WARNINGS]]
        if (hidden := len(self.warnings) - len(warnings)) > 0:
            warnings.append(f"... and {hidden:,} more warnings.")
        return self.headline() + warnings

    def __str__(self) -> str:
        heading = self.heading()
        words = [wrapped(line) for line in self._sentences()]
        tables = [table.to_text() for table in self.full_tables(1) if table.rows and not table.detail]
        return "\n\n".join(["\n".join([heading, "=" * len(heading), *words]), *tables])

    def __eq__(self, other: object) -> bool:
        """Compare what is saved, which leaves out such things as run times."""
        return type(other) is type(self) and self.to_dict() == other.to_dict()

    def __repr__(self) -> str:
        return f"<{type(self).__name__}, {self.heading()}>"

    def _repr_html_(self) -> str:
        words = "".join(f"<p>{html.escape(line)}</p>" for line in self._sentences())
        tables = "".join(table.to_html() for table in self.full_tables(1) if table.rows and not table.detail)
        return f'<div class="tex2jax_ignore mathjax_ignore"><h3>{html.escape(self.heading())}</h3>{words}{tables}</div>'


class Optimised(Summary):
    """The result of a search. It must be valid with ``status`` and ``reason`` alone, for when there is no plan.

    Attributes
    ----------
    reason
        Why there is no plan, the best that can be reached, and what to change.
    bound
        A proved lower bound on the cost, if one is known.
    fixed_plan
        The user fixed every decision, so the plan was only evaluated. The summary says that, and not ``optimal``.
    stopped
        What cut the search short, if anything did. Only then can two runs with one seed differ.
    seconds
        The run time. It stays out of ``to_dict`` and of comparisons, so that equal runs are equal.
    """

    status: Status
    reason: str | None = None
    bound: float | None = None
    fixed_plan: bool = False
    stopped: Literal["time_limit", "cancelled"] | None = None
    seconds: float = Field(default=0.0, exclude=True)

    @property
    def solved(self) -> bool:
        """Whether there is a plan that meets every constraint."""
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)

    def brief(self) -> Brief:
        """Return this plan's share of the one-page brief, which asks for it only if the section is ``solved``."""
        action, *rest = self.headline()
        return Brief(action=action, outcome=" ".join(rest[:1]))

    def heading(self) -> str:
        return f"{self.title}: {self.status_words()}"

    def status_words(self) -> str:
        """Return the status as a reader should see it."""
        if not self.solved:
            return self.status.upper()
        return "fixed plan" if self.fixed_plan else self.status.value

    def _gap_sentences(self, cost: float) -> list[str]:
        """Say how far a plan of this cost may be from the best, unless it is proved best."""
        if self.status != Status.FEASIBLE or self.bound is None or self.fixed_plan:
            return []
        return [f"The plan is not proved best, but none costs less than {money(self.bound)}, against {money(cost)}."]
