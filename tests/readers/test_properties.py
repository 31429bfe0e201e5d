"""No input makes a reader raise anything but the input error."""

import json
import os
import zipfile

import pytest
import tomli_w
from helpers.files import HEADER, ROWS, csv_text, fund, patch, with_csv, with_sheet, write
from hypothesis import given, settings
from hypothesis import strategies as st

import repairplan
from repairplan.models.errors import InputError
from repairplan.models.instance import Instance
from repairplan.readers.instance import load
from repairplan.readers.log import fit_log
from repairplan.writers.template import write_template

often = settings(max_examples=int(os.environ.get("REPAIRPLAN_EXAMPLES", "100")))
BRIGADE = repairplan.example("brigade").to_dict()
PIECES = [*'",;\t\n\r#%[]{}=.-\\<>/0\0', "1e999", "1,234", "inf", "nan", "9" * 400, "name", "я", ' t="s"', ' r="A0"']
edits = st.lists(
    st.tuples(
        st.integers(0, 10**6), st.integers(0, 8), st.sampled_from([p.encode() for p in PIECES]) | st.binary(max_size=4)
    ),
    min_size=1,
    max_size=4,
)
scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.sampled_from(PIECES)
values = st.recursive(
    scalars | st.sampled_from([0, 1e-12, 1e15, 10**400, 10**7]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["name", "count", ""]), inner),
    max_leaves=3,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


def damaged(content, changes):
    for position, length, piece in changes:
        start = position % (len(content) + 1)
        content = content[:start] + piece + content[start + length :]
    return content


def assert_reads_or_refuses(read, path):
    try:
        outcome = json.dumps(read(path).to_dict(), allow_nan=False)
    except InputError as error:
        outcome = all(fault.origin for fault in error.faults) and str(error).encode()
    assert outcome


def places(data):
    for name, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, name
        if isinstance(value, dict | list):
            yield from places(value)


@often
@given(edits, st.sampled_from(["toml", "json", "csv"]), st.sampled_from(["utf-8", "utf-16"]))
def test_damaged_text(folder, changes, kind, encoding):
    text = {"toml": tomli_w.dumps(fund()), "json": json.dumps(fund()), "csv": csv_text([HEADER, *ROWS])}[kind]
    content = damaged(text.encode(encoding), changes)
    assert_reads_or_refuses(load, with_csv(folder, content) if kind == "csv" else write(folder / f"a.{kind}", content))


@often
@given(edits)
def test_damaged_logs(folder, changes):
    log = b"time,failed,equipment\n10,1,a\n25.5,1,a\n40,0,a\n7,1,b\n7,1,b\n"
    assert_reads_or_refuses(fit_log, write(folder / "log.csv", damaged(log, changes)))


@pytest.fixture(scope="module")
def workbook():
    return write_template(Instance.from_dict(fund()))


@often
@given(edits, st.integers(0, 20))
def test_damaged_workbooks(folder, workbook, changes, choice):
    path = write(folder / "plan.xlsx", workbook)
    with zipfile.ZipFile(path) as archive:
        parts = [name for name in archive.namelist() if name.startswith(("xl/w", "xl/s", "xl/_", "_"))]
    if choice < len(parts):
        patch(path, parts[choice], lambda xml: damaged(xml, changes))
    else:
        write(path, damaged(workbook, changes))
    assert_reads_or_refuses(load, path)


cells = st.one_of(
    st.booleans(),
    st.floats(),
    st.dates(),
    st.times(),
    st.sampled_from([piece for piece in PIECES if piece.isprintable()] + ["=1", "key", "format", ""]),
)


@often
@given(st.lists(st.tuples(st.integers(0, 1), st.integers(1, 4), st.integers(1, 9), cells), max_size=4))
def test_any_cells(folder, changes):
    def edit(items):
        for sheet, row, column, value in changes:
            items.parent.worksheets[sheet].cell(row, column, value)

    assert_reads_or_refuses(load, with_sheet(folder, [HEADER, *ROWS], edit))


@often
@given(st.lists(st.tuples(st.integers(0, 10**6), values), min_size=1, max_size=3))
def test_any_values_in_a_whole_instance(folder, changes):
    data = json.loads(json.dumps(BRIGADE))
    spots = list(places(data))
    for position, value in changes:
        holder, name = spots[position % len(spots)]
        holder[name] = value
    assert_reads_or_refuses(load, write(folder / "plan.json", json.dumps(data)))
