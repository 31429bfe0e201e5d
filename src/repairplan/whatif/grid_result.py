"""The result of a sweep."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby, islice
from typing import ClassVar

from repairplan.models.errors import quoted
from repairplan.models.results.tables import Cell, Column, Table, counted, listed
from repairplan.whatif.outcome import MEASURES, leading, main_figures
from repairplan.whatif.study import Study

MAX_DECISION_COLUMNS = 15_000  # a worksheet has 16,384 columns
_SHOWN_DECISIONS = 6
_SHOWN_REASONS = 3


class SweepResult(Study):
    """One tidy table of scenarios.

    Attributes
    ----------
    inputs, decisions
        The keys of the columns that hold the swept inputs, and the decisions.
    rows
        One for each scenario, all with the same keys: ``scenario``, the inputs, ``status``, each section's status and
        figures, the decisions, ``reason`` and ``warnings``.
    """

    title: ClassVar[str] = "Sweep"

    inputs: tuple[str, ...]
    decisions: tuple[str, ...]
    rows: tuple[dict[str, Cell], ...]

    def figures(self, section: str) -> list[Column]:
        """Return the columns of a section's figures: its cost, then what that achieves, then any others."""
        main = main_figures(section, lambda key: any(row.get(f"{section}.{key}") for row in self.rows))
        columns = dict.fromkeys([*main, *MEASURES[section].figures])
        return [replace(column, key=f"{section}.{column.key}") for column in columns]

    def describe(self, row: dict[str, Cell]) -> str:
        """Name a scenario by its name, or else by its number and values."""
        if isinstance(row["scenario"], str) and not self._names_repeat():
            return quoted(row["scenario"])
        values = listed([f"{short} = {row[path]}" for path, short in self.short_inputs().items()], 3)
        return f"scenario {quoted(row['scenario'])} ({values})"

    def short_inputs(self) -> dict[str, str]:
        """Return each input's path without the section and table, where that is enough to tell it from the rest."""
        short = {path: path.split(".", 2)[-1] for path in self.inputs}
        return short if len(set(short.values())) == len(short) else {path: path for path in short}

    def _names_repeat(self) -> bool:
        return len(self.rows) > 1 and self.rows[0]["scenario"] == self.rows[1]["scenario"]

    def headline(self) -> list[str]:
        states = Counter("solved" if row["status"] in ("optimal", "feasible") else row["status"] for row in self.rows)
        tally = ", ".join(f"{count:,} {state}" for state, count in states.items())
        lines = [f"{counted(len(self.rows), 'scenario')}: {tally}."]
        lines += filter(None, (self._span(self.figures(section)[0]) for section in leading(self.sections)))
        if self.decisions and len(self.rows) > 1:
            lines.append(f"Decisions that change: {len(self._changing()):,} of {len(self.decisions):,}.")
        failed = [row for row in self.rows if row["reason"] and row["status"] != "pending"]
        shown = [next(rows) for _, rows in islice(groupby(failed, lambda row: row["reason"]), _SHOWN_REASONS)]
        lines += [f"No plan for {self.describe(row)}. {row['reason']}" for row in shown]
        if len(failed) > len(shown):
            lines.append(f"The full table gives the reason for {len(failed) - len(shown):,} more.")
        if warned := sum(row["warnings"] is not None for row in self.rows):
            lines.append(f"The full table holds warnings for {counted(warned, 'scenario')}.")
        return lines

    def _span(self, cost: Column) -> str | None:
        costs = [(value, row) for row in self.rows if isinstance(value := row[cost.key], float)]
        if not costs:
            return None
        (least, cheapest), (most, dearest) = (end(costs, key=lambda pair: pair[0]) for end in (min, max))
        if least == most:
            return f"{cost.heading}: {cost.show(least)} throughout."
        ends = f"{cost.show(least)} in {self.describe(cheapest)} to {cost.show(most)} in {self.describe(dearest)}"
        return f"{cost.heading}: from {ends}."

    def _changing(self) -> list[str]:
        return [key for key in self.decisions if len({row[key] for row in self.rows} - {None}) > 1]

    def tables(self) -> list[Table]:
        """Return the full table, then its figures and its changing decisions in brief."""
        changing = self._changing()
        kept = self.decisions if len(self.decisions) <= MAX_DECISION_COLUMNS else changing[:MAX_DECISION_COLUMNS]
        left_out = set(self.decisions) - set(kept)
        figures = {column.key: column for section in self.sections for column in self.figures(section)}
        columns = [
            replace(figures[key], heading=key) if key in figures else self._column(key, key)
            for key in self.rows[0]
            if key not in left_out
        ]
        title = "All scenarios" + (", with only the decisions that change" if left_out else "")
        first = [
            Column("scenario", "Scenario", "text"),
            *map(self._column, *zip(*self.short_inputs().items(), strict=True)),
        ]
        costs = [column for section in leading(self.sections) for column in self.figures(section)[:2]]
        tables = [
            self._table("scenarios", title, columns, detail=True),
            self._table("figures", "Figures", [*first, Column("status", "Status", "text"), *self._moving(costs)]),
        ]
        if changing:
            shown = [self._column(key, key.partition(".")[2]) for key in changing[:_SHOWN_DECISIONS]]
            part = f" (the first {len(shown)} of {len(changing):,})" if len(shown) < len(changing) else ""
            tables.append(self._table("decisions", f"Decisions that change{part}", [*first, *shown]))
        return tables

    def _moving(self, columns: Sequence[Column]) -> Sequence[Column]:
        return [column for column in columns if len({row[column.key] for row in self.rows} - {None}) > 1] or columns

    def _column(self, key: str, heading: str) -> Column:
        """Describe a column by what it holds. An input is shown as it was given, with no rounding."""
        kinds = {type(row[key]) for row in self.rows if row[key] is not None}
        if kinds == {int}:
            return Column(key, heading, "count")
        return Column(key, heading, "number" if kinds == {float} and key not in self.inputs else "text")

    def _table(self, key: str, title: str, columns: Iterable[Column], detail: bool = False) -> Table:
        columns = list(columns)
        return Table(key, title, columns, [[row[column.key] for column in columns] for row in self.rows], detail)
