"""The HTML report of a result."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from repairplan.models.results.records import Summary
from repairplan.models.sections import SECTIONS, imported
from repairplan.plot.style import Figure, NothingToDraw
from repairplan.report.document import render_document
from repairplan.report.overview import facts_of
from repairplan.result import Result

FIGURES = {name: section.figures for name, section in SECTIONS.items()} | {"simulation": ("plot.checks:simulation",)}


def render_page(result: Result) -> bytes:
    """Return the report: one UTF-8 file with its scripts and styles inside it."""
    summaries = result.summaries()
    figures = {key: list(_figures(key, summary)) for key, summary in summaries.items()}
    briefing = result.brief()
    return render_document(briefing.title, summaries, figures, facts_of(result), briefing)


def _figures(key: str, summary: Summary) -> Iterator[Figure]:
    for place in FIGURES.get(key, ()):
        with contextlib.suppress(NothingToDraw):  # the summary's own words say why
            yield imported(place)(summary)
