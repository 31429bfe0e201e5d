"""The workbook of a result: the brief and its lists, a summary sheet, then a sheet of raw numbers for each table."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment
from openpyxl.worksheet.hyperlink import Hyperlink

from repairplan.briefing import Briefing
from repairplan.models.results.records import Summary
from repairplan.models.results.tables import Cell, Column, Table, counted
from repairplan.report.overview import facts_of, headings_in_order, warnings_table
from repairplan.result import Result
from repairplan.writers.spreadsheet import TEXT_FORMAT, WRAPPED, as_bytes, font, write_cell, write_header

SHEET_ROWS = 1_000_000  # a sheet ends at 1,048,576
_NAME_LENGTH = 28  # a name may have 31 characters, and may need a number
_LABEL_WIDTH, _SENTENCE_WIDTH, _WIDEST_COLUMN = 36, 110, 100
_BRIEF_LABEL_WIDTH, _BRIEF_WIDTH = 24, 80
_MEASURED_ROWS = 500
_LINE_POINTS = 15
_BLUE = "0072B2"
_INDENTED = Alignment(horizontal="left", indent=1)
_NOT_IN_NAMES = re.compile(r"[][:*?/\\']")
_FORMATS = {"count": "#,##0", "number": "#,##0.000", "money": "#,##0.00", "share": "0.00%", "text": "General"}


def render_workbook(result: Result) -> bytes:
    """Return a result as an ``.xlsx`` file."""
    briefing = result.brief()
    return render_sheets(briefing.title, result.summaries(), facts_of(result), briefing)


def render_sheets(
    title: str,
    summaries: Mapping[str, Summary],
    facts: Mapping[str, str] | None = None,
    briefing: Briefing | None = None,
) -> bytes:
    """Return a workbook of any summaries. A table's sheet is named after its summary's key and its own."""
    book = Workbook()
    book.properties.creator = "repairplan"
    book.remove(book.active)
    if briefing is not None:
        first = book.create_sheet("Brief")
        lists = [(_NOT_IN_NAMES.sub(" ", table.title), table) for table in briefing.lists.values()]
        _write_brief(first, briefing, _write_tables(book, lists))
        for sheet in book:
            sheet.sheet_properties.tabColor = _BLUE
    front = book.create_sheet("Summary")
    tables = [(f"{key}.{table.key}", table) for key, summary in summaries.items() for table in summary.full_tables()]
    contents = _write_tables(book, [("warnings", warnings_table(summaries)), *tables])
    _write_summary(front, title, summaries, briefing.studies if briefing else (), facts or {}, contents)
    return as_bytes(book)


def _write_tables(book: Any, tables: Sequence[tuple[str, Table]]) -> dict[str, Table]:
    """Write each table that has rows, in parts if one sheet cannot hold it. Return what each new sheet holds."""
    written = {}
    for name, table in tables:
        for number, start in enumerate(range(0, len(table.rows), SHEET_ROWS), 1):
            part = replace(table, rows=table.rows[start : start + SHEET_ROWS])
            written[_write_table(book, name[:_NAME_LENGTH] + (f" {number}" if start else ""), part)] = part
    return written


def _write_table(book: Any, name: str, table: Table) -> str:
    """Write headings in row 1, where pandas and pivot tables look for them. Return the sheet's name."""
    sheet = book.create_sheet(name)
    shown = zip(*table.shown(_MEASURED_ROWS), strict=True)
    longest = [max(len(c.heading), 8, *map(len, texts)) for c, texts in zip(table.columns, shown, strict=True)]
    widths = [min(length + 5, _WIDEST_COLUMN) for length in longest]
    write_header(sheet, 1, zip((column.heading for column in table.columns), widths, strict=True))
    for line, row in enumerate(table.rows, 2):
        for position, (column, value) in enumerate(zip(table.columns, row, strict=True), 1):
            if value is not None:
                write_cell(sheet, line, position, value).number_format = _format(column, value)
    for position, column in enumerate(table.columns, 1):
        if column.kind != "text":  # the indent clears the filter's button
            sheet.cell(1, position).alignment = Alignment(horizontal="right", indent=2)
        elif position > 1:  # or it would touch a number before it, and a carried number would leave its heading
            for (cell,) in sheet.iter_rows(min_col=position, max_col=position):
                cell.alignment = _INDENTED
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = sheet.dimensions
    sheet.print_title_rows = "1:1"
    sheet.oddHeader.left.text = "&A"  # the sheet's name
    _fit_to_paper(sheet)
    return str(sheet.title)


def _format(column: Column, value: Cell) -> str:
    """Return a number format that shows neither a small number as 0 nor a high share as 100%."""
    if isinstance(value, str):
        return TEXT_FORMAT  # so that it stays text when the cell is edited, too
    if value is None or isinstance(value, bool):
        return "General"
    if column.kind == "share":
        return "0.00####%" if 0.9999 < value < 1 or 0 < value < 0.0001 else _FORMATS["share"]
    return "0.00E+00" if 0 < abs(value) < 0.01 else _FORMATS[column.kind]


def _write_brief(sheet: Any, briefing: Briefing, lists: Mapping[str, Table]) -> None:
    write_cell(sheet, 1, 1, briefing.title).font = font(bold=True, size=16)
    for line in briefing.status_line():
        write_cell(sheet, 2, 1, line)
    row = 4
    for heading, lines in briefing.parts.items():
        row = _write_block(sheet, row, heading, [str(line) for line in lines], _BRIEF_WIDTH) + 1
    links = {name: counted(len(table.rows), "row") for name, table in lists.items()}
    _write_links(sheet, row, links | {"Summary": "Each section in full, with a link to each of its tables"})
    sheet.column_dimensions["A"].width = _BRIEF_LABEL_WIDTH
    sheet.column_dimensions["B"].width = _BRIEF_WIDTH
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "portrait", 1


def _write_summary(
    sheet: Any,
    title: str,
    summaries: Mapping[str, Summary],
    studies: Sequence[str],
    facts: Mapping[str, str],
    contents: Mapping[str, Table],
) -> None:
    write_cell(sheet, 1, 1, title).font = font(bold=True, size=16)
    row = 3
    comparisons = []
    for key, heading in headings_in_order(summaries, studies).items():
        summary = summaries[key]
        noted = [table for table in summary.tables() if table.note]
        sentences = summary.headline() + [table.note for table in noted if not table.appendix]
        if summary.warnings:
            sentences.append(f"See the sheet warnings for {counted(len(summary.warnings), 'warning')}.")
        comparisons += [f"{summary.title}: {table.note}" for table in noted if table.appendix]
        row = _write_block(sheet, row, heading, sentences) + 1
    if comparisons:
        row = _write_block(sheet, row, "Published methods", comparisons) + 1
    for name, value in facts.items():
        row = _write_block(sheet, row, name, [value])
    _write_links(sheet, row + 1, {name: _holds(table) for name, table in contents.items()})


def _holds(table: Table) -> str:
    return f"{table.title}: {counted(len(table.rows), 'row')}"


def _write_links(sheet: Any, row: int, contents: Mapping[str, str]) -> None:
    """End a sheet of sentences with links to other sheets, and lay it out."""
    write_header(sheet, row, [("Sheet", _LABEL_WIDTH), ("What it holds", _SENTENCE_WIDTH)])
    for line, (name, words) in enumerate(contents.items(), row + 1):
        link = write_cell(sheet, line, 1, name)
        link.hyperlink = Hyperlink(ref=link.coordinate, location=f"'{name}'!A1")
        link.font = font(color=_BLUE, underline="single")
        write_cell(sheet, line, 2, words)
    sheet.sheet_view.showGridLines = False
    _fit_to_paper(sheet)


def _write_block(sheet: Any, row: int, label: str, sentences: Sequence[str], width: int = _SENTENCE_WIDTH) -> int:
    """Write a label with sentences beside it, and return the next free row."""
    cell = write_cell(sheet, row, 1, label)
    cell.font, cell.alignment = font(bold=True), WRAPPED
    for line, sentence in enumerate(sentences, row):
        write_cell(sheet, line, 2, sentence).alignment = WRAPPED
        lines = max(len(sentence) / width, len(label) / _BRIEF_LABEL_WIDTH if line == row else 1)
        sheet.row_dimensions[line].height = min(400, _LINE_POINTS * math.ceil(lines))
    return row + max(1, len(sentences))


def _fit_to_paper(sheet: Any) -> None:
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
