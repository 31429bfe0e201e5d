"""Writes instances and tables in each kind of file, sharing no code with the readers."""

import csv
import io
import json
import zipfile

import openpyxl
import pytest
import tomli_w

from repairplan.examples import example_paths
from repairplan.models.errors import InputError
from repairplan.readers.instance import load
from repairplan.writers.template import write_template

SHIPPED = list(example_paths().values())
HEADER = [
    "name",
    "installed",
    "mtbf_hours",
    "repair_hours",
    "channels",
    "holding_cost_per_year",
    "shortage_cost_per_year",
    "min_fill_rate",
]
ROWS = [["gearbox", 40, 2000.5, 60, 2, 1200, 15000, 0.95], ["engine", 1200, 12500, 30.25, 3, 100.5, 5000, 0.9]]


def fund(rows=ROWS):
    return {"format": 1, "exchange_fund": {"items": [dict(zip(HEADER, row, strict=True)) for row in rows]}}


def changed(**cells):
    """The usual rows, with some cells of the first changed."""
    return [list((dict(zip(HEADER, ROWS[0], strict=True)) | cells).values()), ROWS[1]]


def csv_text(rows, separator=","):
    csv.writer(stream := io.StringIO(), delimiter=separator).writerows(rows)
    return stream.getvalue()


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def with_csv(folder, content, named="items.csv"):
    """Write an instance whose items are in a CSV file, and return its path."""
    write(folder / "items.csv", content)
    return write(folder / "plan.toml", tomli_w.dumps({"format": 1, "exchange_fund": {"items": named}}))


def with_sheet(folder, rows, edit=None):
    """Write a workbook whose items are these rows, after ``edit`` has had their sheet, and return its path."""
    book = openpyxl.Workbook()
    book.active.title = "instance"
    book.active.append(["key", "value"])
    book.active.append(["format", 1])
    sheet = book.create_sheet("exchange_fund.items")
    for row in rows:
        sheet.append(row)
    if edit:
        edit(sheet)
    book.save(folder / "plan.xlsx")
    return folder / "plan.xlsx"


def patch(path, part, change):
    """Rewrite one part of a workbook."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[part] = change(parts.get(part, b""))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def as_json(instance, folder):
    return write(folder / "plan.json", json.dumps(instance.to_dict()))


def as_toml(instance, folder):
    return write(folder / "plan.toml", tomli_w.dumps(instance.to_dict()))


def as_workbook(instance, folder):
    return write(folder / "plan.xlsx", write_template(instance))


def as_csv_tables(instance, folder, separator=",", mark=".", encoding="utf-8"):
    def cell(value):
        return repr(value).replace(".", mark) if isinstance(value, float) else value

    data = instance.to_dict()
    for section, keys in data.items():
        for name, rows in keys.items() if isinstance(keys, dict) else ():
            if isinstance(rows, list) and rows:
                columns = list(dict.fromkeys(column for row in rows for column in row))
                text = csv_text([columns, *([cell(row.get(c)) for c in columns] for row in rows)], separator)
                keys[name] = write(folder / f"{section}-{name}.csv", text.encode(encoding)).name
    return write(folder / "plan.toml", tomli_w.dumps(data))


def faults(path):
    """The faults of a file that must not load, in words, without its folder."""
    with pytest.raises(InputError) as caught:
        load(path)
    return [str(fault).replace(str(path.parent / "_")[:-1], "") for fault in caught.value.faults]


def only_fault(path):
    [fault] = faults(path)
    return fault
