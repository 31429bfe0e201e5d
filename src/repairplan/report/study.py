"""The files of a sweep or of a sensitivity analysis."""

from __future__ import annotations

import contextlib
from typing import Any

from repairplan.report.overview import settings_in_words
from repairplan.whatif.grid_result import SweepResult
from repairplan.whatif.outcome import leading
from repairplan.whatif.study import Study
from repairplan.writers.delimited import csv_bytes
from repairplan.writers.saving import json_bytes


def render_csv(study: Study, separator: str, decimal: str) -> bytes:
    return csv_bytes(study.table(), separator, decimal)


def render_json(study: Study) -> bytes:
    return json_bytes(study.to_dict())


def render_workbook(study: Study) -> bytes:
    from repairplan.report.workbook import render_sheets

    return render_sheets(_title(study), {study.title.lower(): study}, _facts(study))


def render_page(study: Study) -> bytes:
    from repairplan.plot import whatif
    from repairplan.plot.style import NothingToDraw
    from repairplan.report.document import render_document

    draws: Any = [whatif.scenarios] if isinstance(study, SweepResult) else [whatif.tornado, whatif.ranges]
    figures = []
    for section in leading(study.sections):
        for draw in draws:
            with contextlib.suppress(NothingToDraw):
                figures.append(draw(study, section))
    key = study.title.lower()
    return render_document(_title(study), {key: study}, {key: figures}, _facts(study))


def _title(study: Study) -> str:
    return f"What if: {study.name}" if study.name else "What if"


def _facts(study: Study) -> dict[str, str]:
    return settings_in_words(study.seed, study.time_limit, {"repairplan": study.version})
