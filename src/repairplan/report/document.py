"""Lays summaries and figures out as one HTML file that needs no network."""

from __future__ import annotations

import base64
import hashlib
import json
import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Any

import jinja2
from plotly.offline import get_plotlyjs

from repairplan.briefing import LISTED_ROWS, Briefing
from repairplan.models.results.records import Optimised, Summary
from repairplan.models.results.tables import Table
from repairplan.plot.style import TITLE_HEIGHT, Figure, unescaped
from repairplan.report.overview import headings_in_order, warnings_table

_WHOLE_TABLE_ROWS = 40
_WHOLE_LIST_ROWS = 500  # a list to act on should print whole
_OPEN_LIST_ROWS = 15  # among several lists, a longer one starts folded, so that it does not bury the figures
_FIRST_ROWS = 20
_SHEET_POINTS, _SHEET_LINES, _LINE_CHARACTERS = 10.5, 46, 72  # what US Letter holds at that size of type; A4 holds more
_PHONE_LABEL = 18  # characters; with longer labels, a narrow screen scrolls the figure rather than squeeze it


@dataclass(frozen=True)
class _Chapter:
    """One summary as the page shows it."""

    key: str
    heading: str
    tone: str
    is_study: bool
    sentences: list[str]
    figures: list[dict[str, Any]]
    tables: list[dict[str, Any]]
    appendix: list[dict[str, Any]]


def render_document(
    title: str,
    summaries: Mapping[str, Summary],
    figures: Mapping[str, Sequence[Figure]],
    facts: Mapping[str, str] | None = None,
    briefing: Briefing | None = None,
) -> bytes:
    """Return a page that opens with the brief, if there is one, and then gives each summary in full.

    Parameters
    ----------
    summaries
        In reading order, except that plans go first and separate studies last. A key becomes its chapter's anchor.
    figures
        The figures of each chapter, under its summary's key.
    facts
        How the result was made, such as the seed, for the foot of the page.
    """
    studies = briefing.studies if briefing else ()
    lists = briefing.lists if briefing else {}
    chapters = [
        _chapter(key, heading, summaries[key], figures.get(key, ()), key in studies, lists)
        for key, heading in headings_in_order(summaries, studies).items()
    ]
    warnings = warnings_table(summaries)
    drawn = any(chapter.figures for chapter in chapters)
    scripts = [*([get_plotlyjs()] if drawn else []), _asset("page.js")]
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    page = environment.from_string(_asset("page.html")).render(
        title=title,
        briefing=briefing,
        points=_points_to_fit(briefing) if briefing else None,
        excerpt=_excerpt(briefing) if briefing else None,
        lists=[_table(table, _WHOLE_LIST_ROWS) for table in lists.values()],
        open_rows=_OPEN_LIST_ROWS if len(lists) > 1 else _WHOLE_TABLE_ROWS,
        warnings=_table(warnings) if warnings.rows else None,
        chapters=chapters,
        facts=facts or {},
        policy=_security_policy(scripts),
        style=_asset("page.css"),
        scripts=scripts,
    )
    return page.encode(errors="replace")


def _excerpt(briefing: Briefing) -> dict[str, Any] | None:
    """Return the first rows of the main list, for the printed brief."""
    first = briefing.first_list()
    if first is None:
        return None
    note = f"The whole list has {len(first.rows):,} rows." if len(first.rows) > LISTED_ROWS else ""
    return _table(replace(first, rows=first.rows[:LISTED_ROWS], note=note))


def _points_to_fit(briefing: Briefing) -> float:
    """Return the largest size of type at which the brief prints on one sheet."""
    lengths = [len(str(line)) for lines in briefing.parts.values() for line in lines]
    lengths += [2 * len(briefing.title), *map(len, briefing.status_line())]
    gaps = 2 + len(briefing.parts) + len(lengths) / 4
    first = briefing.first_list()
    if first is not None:
        rows = [[column.heading for column in first.columns], *first.shown(LISTED_ROWS)]
        lengths += [sum(map(len, row)) for row in rows]
        gaps += 4 + len(rows) / 3
    points = _SHEET_POINTS
    while points > 1:
        scale = _SHEET_POINTS / points
        if gaps + sum(math.ceil(length / (_LINE_CHARACTERS * scale)) for length in lengths) <= _SHEET_LINES * scale:
            break
        points -= 0.25
    return points


def _chapter(
    key: str, heading: str, summary: Summary, figures: Sequence[Figure], is_study: bool, lists: Container[str]
) -> _Chapter:
    """Lay out a summary. A table that stands among the ``lists`` above is folded here, and so is a separate study's."""
    tables = [
        replace(table, detail=table.detail or is_study or f"{key}.{table.key}" in lists)
        for table in summary.full_tables()
        if table.rows
    ]
    tables.sort(key=lambda table: table.detail)
    return _Chapter(
        key=key,
        heading=heading,
        tone="unsolved" if isinstance(summary, Optimised) and not summary.solved else "plain",
        is_study=is_study,
        sentences=[sentence for sentence in summary.headline() if sentence],
        figures=[_figure(figure) for figure in figures],
        tables=[_table(table) for table in tables if not table.appendix],
        appendix=[_table(table) | {"title": f"{summary.title}. {table.title}"} for table in tables if table.appendix],
    )


def _figure(figure: Figure) -> dict[str, Any]:
    """Move the title out of the figure and into the page, where it can wrap and be searched for."""
    plot = json.loads(figure.to_json())
    layout = plot["layout"]
    title = layout.pop("title", {})
    if "t" in layout.get("margin", {}) and "height" in layout:
        layout["margin"]["t"] = max(0, layout["margin"]["t"] - TITLE_HEIGHT)
        layout["height"] -= TITLE_HEIGHT
    side_by_side = layout.get("xaxis", {}).get("domain", [0, 1])[1] < 1
    long_labels = any(len(unescaped(text)) > _PHONE_LABEL for text in layout.get("yaxis", {}).get("ticktext", ()))
    return {
        "title": unescaped(title.get("text", "")),
        "note": unescaped(title.get("subtitle", {}).get("text", "")),
        "wide": side_by_side or long_labels,
        "plot": plot,
    }


def _table(table: Table, whole_rows: int = _WHOLE_TABLE_ROWS) -> dict[str, Any]:
    """Put a long table's first rows in the page, and all of them in data that the script pages through."""
    rows = table.shown()
    long = len(rows) > whole_rows
    return {
        "title": table.title,
        "note": table.note,
        "detail": table.detail,
        "columns": table.columns,
        "count": len(rows),
        "rows": rows[:_FIRST_ROWS] if long else rows,
        "all_rows": rows if long else None,
    }


def _security_policy(scripts: Sequence[str]) -> str:
    """Allow these very scripts and no request. Plotly styles its drawing inline, and saves a picture through a blob."""
    hashes = " ".join(f"'sha256-{base64.b64encode(hashlib.sha256(s.encode()).digest()).decode()}'" for s in scripts)
    return (
        f"default-src 'none'; script-src {hashes}; style-src 'unsafe-inline'; img-src data: blob:; "
        "base-uri 'none'; form-action 'none'"
    )


def _asset(name: str) -> str:
    return files("repairplan.report").joinpath(name).read_text(encoding="utf-8")
