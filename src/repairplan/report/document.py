"""Lays summaries and figures out as one HTML file that needs no network."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import jinja2
from plotly.offline import get_plotlyjs

from repairplan.models.results.records import Optimised, Status, Summary
from repairplan.models.results.tables import Table
from repairplan.plot.style import TITLE_HEIGHT, Figure, unescaped
from repairplan.report.overview import decisions_first, warnings_table

_WHOLE_TABLE_ROWS = 40
_FIRST_ROWS = 20
_LEADING_SENTENCES = 2
_PHONE_LABEL = 18  # characters; with longer labels, a narrow screen scrolls the figure rather than squeeze it


@dataclass(frozen=True)
class _Chapter:
    """One summary as the page shows it."""

    key: str
    heading: str
    tone: str
    sentences: list[str]
    figures: list[dict[str, Any]]
    tables: list[dict[str, Any]]


def render_document(
    title: str,
    summaries: Mapping[str, Summary],
    figures: Mapping[str, Sequence[Figure]],
    facts: Mapping[str, str] | None = None,
) -> bytes:
    """Return a page that opens with each summary's first sentences and the warnings, then gives each in full.

    Parameters
    ----------
    summaries
        In reading order. A key becomes its chapter's anchor.
    figures
        The figures of each chapter, under its summary's key.
    facts
        How the result was made, such as the seed, for the foot of the page.
    """
    chapters = {key: _chapter(key, summary, figures.get(key, ())) for key, summary in summaries.items()}
    warnings = warnings_table(summaries)
    drawn = any(chapter.figures for chapter in chapters.values())
    scripts = [*([get_plotlyjs()] if drawn else []), _asset("page.js")]
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    page = environment.from_string(_asset("page.html")).render(
        title=title,
        overview=[chapters[key] for key in decisions_first(summaries)],
        leading=_LEADING_SENTENCES if len(chapters) > 1 else None,
        warnings=_table(warnings) if warnings.rows else None,
        chapters=chapters.values(),
        facts=facts or {},
        policy=_security_policy(scripts),
        style=_asset("page.css"),
        scripts=scripts,
    )
    return page.encode(errors="replace")


def _chapter(key: str, summary: Summary, figures: Sequence[Figure]) -> _Chapter:
    tone = "plain"
    if isinstance(summary, Optimised):
        tone = "solved" if summary.status in (Status.OPTIMAL, Status.FEASIBLE) else "unsolved"
    tables = sorted((table for table in summary.tables() if table.rows), key=lambda table: table.detail)
    sentences = [sentence for sentence in summary.headline() if sentence]
    return _Chapter(key, summary.heading(), tone, sentences, [*map(_figure, figures)], [*map(_table, tables)])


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


def _table(table: Table) -> dict[str, Any]:
    """Put a long table's first rows in the page, and all of them in data that the script pages through."""
    rows = table.shown()
    long = len(rows) > _WHOLE_TABLE_ROWS
    return {
        "title": table.title,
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
