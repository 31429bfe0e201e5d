"""Gathers the briefs of a result's parts on one page, for the terminal, the report and the workbook to show."""

from __future__ import annotations

import html
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from repairplan.models.results.brief import Brief
from repairplan.models.results.carrying import with_carried
from repairplan.models.results.records import Optimised, Summary, wrapped
from repairplan.models.results.tables import TEXT_WIDTH, Table, counted
from repairplan.models.sections import SECTIONS

LISTED_ROWS = 10

_HEADINGS = {
    "standing": "Where we stand",
    "action": "What to do",
    "cost": "What it costs",
    "outcome": "What it achieves",
    "risk": "The main risk",
}
_MEANINGS = {
    "optimal": "proved best",
    "feasible": "within every limit, but not proved best",
    "INFEASIBLE": "the targets are not met",
    "TIMEOUT": "no plan was found in time",
}
_MOST_WARNINGS = 3
_URGENT = ("target_missed", "stopped_early")
_FEWEST_COLUMNS = 5
_APART = "Each plan above answers its own question, and they overlap. Do not add their costs."
_NOT_THE_PLAN = "Each answers a question of its own. Do not add their advice to the plan."


class BriefLine(NamedTuple):
    """Some sentences, and the title of the section that they are about if the page has several."""

    label: str
    text: str

    def __str__(self) -> str:
        return f"{self.label}: {self.text}" if self.label else self.text


@dataclass(frozen=True, repr=False)
class Briefing:
    """A result on one page.

    Attributes
    ----------
    statuses
        The heading of each plan, which holds its status.
    parts
        The lines under each heading: the five of a ``Brief``, then any warnings and separate studies.
    lists
        The tables that someone acts on, under keys such as ``exchange_fund.purchase``.
    studies
        The sections that stand apart from a whole plan.
    """

    title: str
    statuses: Sequence[str]
    parts: Mapping[str, Sequence[BriefLine]]
    lists: Mapping[str, Table]
    studies: Sequence[str]

    def page(self) -> str:
        """Return the text without the lists."""
        blocks = ["\n".join([self.title, "=" * min(len(self.title), TEXT_WIDTH), *map(wrapped, self.status_line())])]
        for heading, lines in self.parts.items():
            blocks.append("\n".join([heading, *(wrapped(str(line), "  ", hanging=bool(line.label)) for line in lines)]))
        return "\n\n".join(blocks)

    def status_line(self) -> list[str]:
        """Return the plans' statuses as one line, or no line if there are only forecasts."""
        return [". ".join(self.statuses) + "."] if self.statuses else []

    def first_list(self) -> Table | None:
        """Return the list whose first rows go on the page. With several plans there is no room for one."""
        if len(self.statuses) > 1 or not self.lists:
            return None
        return _narrowed(next(iter(self.lists.values())))

    def __str__(self) -> str:
        first = self.first_list()
        return f"{self.page()}\n\n{first.to_text(LISTED_ROWS)}" if first else self.page()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        blocks = [f"<h2>{html.escape(self.title)}</h2>", *(f"<p>{html.escape(s)}</p>" for s in self.status_line())]
        for heading, lines in self.parts.items():
            blocks += [f"<h4>{heading}</h4>", *(f"<p>{html.escape(str(line))}</p>" for line in lines)]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def briefing_of(title: str, summaries: Mapping[str, Summary]) -> Briefing:
    """Return the page. If one section is a whole plan, the five parts are its own and the others follow as studies."""
    sections = [name for name in summaries if name in SECTIONS]
    whole = [name for name in sections if SECTIONS[name].whole_plan]
    studies = [name for name in sections if whole and name not in whole]
    leading = {name: summary for name, summary in summaries.items() if name not in studies}
    briefs = {name: _brief(leading[name]) for name in decisions_first(leading)}
    plans = {name: summary for name, summary in leading.items() if isinstance(summary, Optimised)}
    labels = {name: summary.title if len(plans) > 1 else "" for name, summary in plans.items()}
    parts = {
        heading: [BriefLine(labels.get(name, ""), getattr(brief, part)) for name, brief in briefs.items()]
        for part, heading in _HEADINGS.items()
    }
    if sum(bool(brief.cost) for brief in briefs.values()) > 1:
        parts[_HEADINGS["cost"]].append(BriefLine("", _APART))
    parts["Warnings"] = _warnings(summaries, [*briefs, *studies], briefs, labels)
    parts["How the input was read"] = _reading(summaries)
    parts["Separate studies"] = [_study(summaries[name]) for name in studies]
    if any(isinstance(summaries[name], Optimised) for name in studies):
        parts["Separate studies"].insert(0, BriefLine("", _NOT_THE_PLAN))
    filled = {heading: [line for line in lines if line.text] for heading, lines in parts.items()}
    return Briefing(
        title=title,
        statuses=[_status(plan, explained=len(plans) == 1) for plan in plans.values()],
        parts={heading: lines for heading, lines in filled.items() if lines},
        lists={
            f"{name}.{table.key}": with_carried(table, summaries[name].carried)
            for name in briefs
            for table in briefs[name].lists
            if table.rows
        },
        studies=studies,
    )


def _status(plan: Optimised, explained: bool) -> str:
    """Return a plan's heading. With room for it, say what the status means to someone who does not optimise."""
    meaning = _MEANINGS.get(plan.status_words())
    return f"{plan.heading()} ({meaning})" if meaning and explained else plan.heading()


def _narrowed(table: Table) -> Table:
    """Return a list without the user's own figures, which the plan did not use, nor the columns that do not fit."""
    places = [place for place in range(len(table.columns)) if not _is_carried_figure(table, place)]
    lines = [[column.heading for column in table.columns], *table.shown(LISTED_ROWS)]
    edges = itertools.accumulate(2 + max(len(line[place]) for line in lines) for place in places)
    kept = places[: max(_FEWEST_COLUMNS, sum(edge <= TEXT_WIDTH for edge in edges))]
    rows = [[row[place] for place in kept] for row in table.rows]
    return replace(table, columns=[table.columns[place] for place in kept], rows=rows)


def _is_carried_figure(table: Table, place: int) -> bool:
    cells = (row[place] for row in table.rows[:LISTED_ROWS])
    return table.columns[place].kind == "text" and all(type(cell) in (int, float) for cell in cells)


def decisions_first(summaries: Mapping[str, Summary]) -> list[str]:
    """Return the summaries' keys, with the plans ahead of the forecasts and checks behind them."""
    return sorted(summaries, key=lambda key: not isinstance(summaries[key], Optimised))


def _brief(summary: Summary) -> Brief:
    """Return a summary's brief. A search that has no plan gives its reason, and nothing that reads as advice."""
    if isinstance(summary, Optimised) and not summary.solved:
        return Brief(standing=summary.reason or "There is no plan.")
    return summary.brief()


def _study(summary: Summary) -> BriefLine:
    """Return a study's answer. Its cost is left out, since that would be set against the plan's."""
    brief = _brief(summary)
    return BriefLine(summary.title, brief.action or brief.standing)


def _reading(summaries: Mapping[str, Summary]) -> list[BriefLine]:
    """Return all that was left out or guessed in the input, since the plan is only as right as those guesses."""
    notices = (notice for summary in summaries.values() for notice in summary.warnings)
    return [BriefLine("", notice.message) for notice in notices if notice.kind == "reading"]


def _warnings(
    summaries: Mapping[str, Summary], order: Sequence[str], briefs: Mapping[str, Brief], labels: Mapping[str, str]
) -> list[BriefLine]:
    """Return the first few warnings that the page does not hold already: the urgent, then each section's first."""
    said = " ".join(brief.risk for brief in briefs.values())
    ranked = []
    for name in order:
        label = labels.get(name, summaries[name].title if len(summaries) > 1 else "")
        for place, notice in enumerate(summaries[name].warnings):
            if notice.message not in said and notice.kind != "reading":
                ranked.append(((notice.kind not in _URGENT, place), BriefLine(label, notice.message)))
    ranked.sort(key=lambda pair: pair[0])
    lines = [line for _, line in ranked[:_MOST_WARNINGS]]
    if len(ranked) > len(lines):
        lines.append(BriefLine("", f"The full result has {counted(len(ranked) - len(lines), 'more warning')}."))
    return lines
