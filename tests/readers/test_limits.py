"""Whatever is past a limit, or outside the instance's folder, is refused."""

import os
import re

import pytest
from helpers.files import HEADER, ROWS, csv_text, fund, only_fault, patch, with_csv, with_sheet, write

from repairplan.models.errors import InputError
from repairplan.models.instance import Instance
from repairplan.models.schema.keys import MAX_ROWS
from repairplan.readers import archive
from repairplan.readers.files import MAX_FILE_BYTES, MAX_LINES
from repairplan.readers.instance import load

CLEAN = csv_text([HEADER, *ROWS])
ITEMS = "xl/worksheets/sheet2.xml"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs pipes and symbolic links")


@pytest.mark.parametrize("name", ["plan.toml", "plan.json", "plan.xlsx"])
def test_a_file_past_the_size_limit(name, tmp_path):
    os.truncate(path := write(tmp_path / name, ""), MAX_FILE_BYTES + 1)
    assert "The limit is 50 MB" in only_fault(path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("plan.json", "[" * 100_000),
        ("plan.json", '{"a":' * 33 + "1" + "}" * 33),
        ("plan.toml", "a = " + "[{b = " * 100_000),
        ("plan.toml", "a." * 100_000 + "a = 1"),
        ("plan.toml", "[" + '"a" . ' * 100_000 + "a]"),
    ],
    ids=range(5),
)
def test_deep_nesting(name, text, tmp_path):
    assert "nested more than 32 levels" in only_fault(write(tmp_path / name, text))


def test_brackets_and_dots_in_text_and_comments_are_not_nesting(tmp_path):
    path, name = with_csv(tmp_path, CLEAN), "[a." * 40
    assert load(write(path, f"# {name}\nname = '''{name}'''\n{path.read_text()}")).name == name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name\n" + "a\n" * (MAX_ROWS + 1), "more than 200,000 rows"),
        ("\n" * (MAX_LINES + 1), "more than 1,048,576 lines"),
        ("name" + "," * 200_000, "100,000 characters"),
        ("name" + ",x" * 600, "601 columns"),
    ],
    ids=range(4),
)
def test_a_csv_file_past_a_limit(text, message, tmp_path):
    assert message in only_fault(with_csv(tmp_path, text))


@pytest.mark.parametrize("text", ["[[a.b]]\n" * (MAX_ROWS + 1), "a = [" + "{b = 1}," * (MAX_ROWS + 1)], ids=range(2))
def test_a_toml_table_with_too_many_rows(text, tmp_path):
    assert "more than 200,000 rows" in only_fault(write(tmp_path / "plan.toml", text))


def test_a_workbook_that_unpacks_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 1_000_000)
    path = patch(with_sheet(tmp_path, [HEADER, *ROWS]), "xl/media/padding", lambda _: bytes(2_000_000))
    assert "it unpacks to 2 MB" in only_fault(path)


def test_a_sheets_declared_size_and_empty_far_cells_cost_nothing(tmp_path):
    far = b'<row r="1048576"><c r="XFD1048576"/></row></sheetData>'
    far += b'<mergeCells><mergeCell ref="J9:XFD1048576"/></mergeCells>'
    path = with_sheet(tmp_path, [HEADER, *ROWS])
    for size in (b"A1:XFD1048576", b"A1:A1"):
        patch(path, ITEMS, lambda xml, size=size: re.sub(rb'(?<=dimension ref=")[^"]*', size, xml))
        assert load(path) == Instance.from_dict(fund())
    assert load(patch(path, ITEMS, lambda xml: xml.replace(b"</sheetData>", far))) == Instance.from_dict(fund())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<worksheet", b'<!DOCTYPE x [<!ENTITY a "b">]><worksheet', "damaged"),
        (b"<sheetData>", b"<sheetData>" + b"<a>" * 100 + b"</a>" * 100, "damaged"),
        (b'<row r="3"', b'<row r="99999999999"', "a row past the limit"),
        (b'r="A3"', b'r="ZZZ3"', "more than 16,384 columns"),
        (b"<sheetData>", b"<sheetData>" + b"<a/>" * 1_000_000, "over 200 times its size"),
    ],
    ids=range(5),
)
def test_a_sheet_that_no_spreadsheet_writes(old, new, message, tmp_path):
    path = patch(with_sheet(tmp_path, [HEADER, *ROWS]), ITEMS, lambda xml: xml.replace(old, new))
    assert message in only_fault(path)


@pytest.mark.parametrize("named", ["../items.csv", "..\\items.csv", "a/../../items.csv", "C:items.csv", "/items.csv"])
def test_a_table_cannot_leave_the_instances_folder(named, tmp_path):
    write(tmp_path / "items.csv", CLEAN)
    (folder := tmp_path / "plan").mkdir()
    assert "outside the instance's folder" in only_fault(with_csv(folder, CLEAN, named))


@pytest.mark.parametrize("named", ["tables/items.csv", "tables\\items.csv", "./tables/../items.csv"])
def test_a_table_may_be_below_it(named, tmp_path):
    (tmp_path / "tables").mkdir()
    write(tmp_path / "tables" / "items.csv", CLEAN)
    assert load(with_csv(tmp_path, CLEAN, named)) == Instance.from_dict(fund())


@posix_only
@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="Windows has no such pipes, and links need a privilege")
def test_a_link_cannot_lead_out_and_a_pipe_is_never_opened(tmp_path):
    (folder := tmp_path / "plan").mkdir()
    (folder / "link.csv").symlink_to(write(tmp_path / "items.csv", CLEAN))
    (folder / "loop.csv").symlink_to("loop.csv")
    os.mkfifo(folder / "pipe.csv")
    assert "outside the instance's folder" in only_fault(with_csv(folder, CLEAN, "link.csv"))
    assert "cannot be read" in only_fault(with_csv(folder, CLEAN, "loop.csv"))
    assert "pipe" in only_fault(with_csv(folder, CLEAN, "pipe.csv"))


def test_an_instance_built_from_a_dict_reads_no_files(tmp_path, monkeypatch):
    write(tmp_path / "items.csv", CLEAN)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="Only an instance that is loaded from a file"):
        Instance.from_dict({"exchange_fund": {"items": "items.csv"}})
