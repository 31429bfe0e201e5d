"""A result's tables, described once and rendered by every output."""

from __future__ import annotations

import html
import importlib
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from repairplan.models.errors import MissingExtraError
from repairplan.models.errors import listed as listed

Cell = str | int | float | bool | None
Kind = Literal["text", "count", "number", "money", "share"]

SUMMARY_ROWS = 20
TEXT_WIDTH = 100
_SMALL, _HUGE = 1e-4, 1e15  # the everyday range
_VANISHING = 1e-9  # a smaller share is written as none


def number(value: float) -> str:
    """Write a quantity with about four significant digits and no exponent in the everyday range."""
    if value == 0 or not _SMALL <= abs(value) < _HUGE:
        return f"{value:.3g}"
    text = f"{value:,.{max(0, 3 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def money(value: float) -> str:
    """Write a sum of money: whole above 10,000, else to the hundredth."""
    if 0 < abs(value) < 1:
        return number(value)
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:,.2f}".removesuffix(".00")


def share(value: float) -> str:
    """Write a share as a percentage, with enough digits to tell 99.99% from 99.999%."""
    if _VANISHING < value < _SMALL:
        return f"{100 * value:.{math.ceil(-math.log10(value)) - 1}f}%"
    digits = 2 if not 0.999 < value < 1 else min(6, math.ceil(-math.log10(1 - value)) - 1)
    return f"{100 * value:.{digits}f}%"


def counted(count: int, noun: str, plural: str = "") -> str:
    """Write a count with its noun, such as ``1 spare`` or ``3 spares``."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def require(module: str, extra: str) -> Any:
    """Import an optional dependency, or say what to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        remedy = f'pip install ".[{extra}]" in the repairplan folder, or pip install {module}'
        raise MissingExtraError(f"This needs {module}, which is not installed. Run {remedy}.") from error


@dataclass(frozen=True)
class Column:
    """A column: its key in pandas, its heading for people, and the kind of value that it holds."""

    key: str
    heading: str
    kind: Kind = "number"

    def show(self, value: Cell) -> str:
        """Write one cell for people."""
        if value is None:
            return "-"
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, str) or self.kind == "text":
            return str(value)
        return {"count": "{:,.0f}".format, "number": number, "money": money, "share": share}[self.kind](value)


@dataclass(frozen=True)
class Table:
    """Rows of raw values under described columns.

    Attributes
    ----------
    key
        Identifies the table within its section: short, as it also names a worksheet.
    detail
        The table is left out of the printed summary, but goes into workbooks and reports.
    appendix
        It compares methods, so the report puts it at the back.
    note
        What to make of it, in a sentence or two.
    """

    key: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    detail: bool = False
    appendix: bool = False
    note: str = ""

    def shown(self, most: int | None = None) -> list[list[str]]:
        """Return the first rows as text."""
        return [[c.show(cell) for c, cell in zip(self.columns, row, strict=True)] for row in self.rows[:most]]

    def without_empty_columns(self) -> Table:
        """Return the table less the columns that hold no value."""
        kept = [i for i in range(len(self.columns)) if any(row[i] is not None for row in self.rows) or not self.rows]
        rows = [[row[i] for i in kept] for row in self.rows]
        return replace(self, columns=[self.columns[i] for i in kept], rows=rows)

    def in_appendix(self, note: str = "") -> Table:
        """Return the table as a comparison of methods."""
        return replace(self, appendix=True, note=note)

    def to_pandas(self) -> Any:
        """Return a ``pandas.DataFrame`` with the columns' keys as its labels."""
        return require("pandas", "pandas").DataFrame(list(self.rows), columns=[c.key for c in self.columns])

    def to_text(self, most: int | None = SUMMARY_ROWS) -> str:
        """Lay the first rows out in aligned columns."""
        lines = [[c.heading for c in self.columns], *self.shown(most)]
        widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
        pads = [str.ljust if c.kind == "text" else str.rjust for c in self.columns]
        body = ["  ".join(p(cell, w) for p, cell, w in zip(pads, line, widths, strict=True)).rstrip() for line in lines]
        if (hidden := len(self.rows) - len(lines) + 1) > 0:
            body.append(f"... and {counted(hidden, 'more row')}")
        body += textwrap.wrap(self.note, TEXT_WIDTH - 2)
        return "\n".join([self.title, *(f"  {line}" for line in body)])

    def to_html(self, most: int | None = SUMMARY_ROWS) -> str:
        """Return the first rows as an HTML table, with all text escaped."""
        sides = [f' style="text-align:{"left" if c.kind == "text" else "right"}"' for c in self.columns]

        def row(tag: str, cells: Sequence[str]) -> str:
            inner = (f"<{tag}{side}>{html.escape(cell)}</{tag}>" for side, cell in zip(sides, cells, strict=True))
            return f"<tr>{''.join(inner)}</tr>"

        body = self.shown(most)
        hidden = len(self.rows) - len(body)
        foot = f'<tfoot><tr><td colspan="{len(sides)}">… and {counted(hidden, "more row")}</td></tr></tfoot>'
        note = f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(self.note)}</p>' if self.note else ""
        return (
            f'<table class="tex2jax_ignore mathjax_ignore"><caption>{html.escape(self.title)}</caption>'
            f"<thead>{row('th', [c.heading for c in self.columns])}</thead>"
            f"<tbody>{''.join(row('td', cells) for cells in body)}</tbody>{foot if hidden else ''}</table>{note}"
        )

    def __str__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return self.to_html()


def rows_of_records(records: Iterable[object], columns: Sequence[Column]) -> list[list[Cell]]:
    """Return a row for each record, of the attributes with the columns' keys."""
    return [[getattr(record, column.key) for column in columns] for record in records]


def table_of(
    key: str, title: str, heading: str, records: Mapping[str, object], *columns: Column, detail: bool = False
) -> Table:
    """Tabulate named records: a column of names, then the attribute with each column's key, unless none has a value."""
    rows = [[name, *row] for name, row in zip(records, rows_of_records(records.values(), columns), strict=True)]
    return Table(key, title, [Column("name", heading, "text"), *columns], rows, detail).without_empty_columns()
