"""Adds the user's own columns to the tables of a result."""

from __future__ import annotations

from dataclasses import replace

from repairplan.models.results.tables import Column, Table

NOTE = "note: "
"""Starts a heading that is carried, or that would otherwise be taken for one of ours."""

Carried = dict[str, dict[str, dict[str, bool | int | float | str]]]
"""A section's carried cells by table, by the row's name and by heading."""


def with_carried(table: Table, carried: Carried, most: int | None = None) -> Table:
    """Return a table with the carried columns at its end, if its first column names the rows of an input table.

    That column has the key ``name``, or the input table's name in the singular, such as ``item``.
    """
    if not carried or not table.rows:
        return table
    key = table.columns[0].key
    names = {row[0] for row in table.rows}
    sources = [source for source in carried if key in ("name", source, source.removesuffix("s"))]
    source = max(sources, key=lambda name: (len(names & carried[name].keys()), name == table.key), default=None)
    if source is None:
        return table
    cells = [carried[source].get(str(row[0]), {}) for row in table.rows]
    headings = list(dict.fromkeys(heading for row in sorted(cells, key=len, reverse=True) for heading in row))[:most]
    taken = {word.casefold() for column in table.columns for word in (column.key, column.heading)}
    labels = [NOTE + heading if heading.casefold() in taken else heading for heading in headings]
    columns = [*table.columns, *(Column(label, label, "text") for label in labels)]
    rows = [[*row, *map(own.get, headings)] for row, own in zip(table.rows, cells, strict=True)]
    return replace(table, columns=columns, rows=rows)
