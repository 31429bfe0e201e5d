"""The workbook of a result."""

import io
import shutil
import subprocess
from dataclasses import replace

import openpyxl
import pytest
from helpers.report import AWKWARD, TITLE, awkward, infeasible, many_items, timed_out

import repairplan
from repairplan.models.sections import SECTIONS
from repairplan.report import workbook
from repairplan.writers.spreadsheet import write_cell


def opened(result):
    return openpyxl.load_workbook(io.BytesIO(workbook.render_workbook(result)))


def rows_in(sheet):
    return [list(row) for row in sheet.iter_rows(min_row=2, values_only=True)]


@pytest.mark.parametrize("solved", [awkward, infeasible, timed_out])
def test_it_holds_every_sentence_and_every_raw_value(solved):
    result = solved()
    book = opened(result)
    assert book.sheetnames[0] == "Brief"
    brief = {cell.value for cell in book["Brief"]["B"]}
    assert {str(line) for lines in result.brief().parts.values() for line in lines} <= brief
    sentences = [cell.value for cell in book["Summary"]["B"]]
    for key, summary in result.summaries().items():
        assert set(summary.headline()) <= set(sentences)
        for table in (table for table in summary.tables() if table.rows):
            sheet = book[f"{key}.{table.key}"]
            assert [cell.value for cell in sheet[1]] == [column.heading for column in table.columns]
            for written, row in zip(rows_in(sheet), table.rows, strict=True):
                assert written == [float(f"{cell:.16g}") if isinstance(cell, float) else cell for cell in row]


def test_the_summary_sets_studies_and_published_methods_apart_from_the_plan(monkeypatch):
    monkeypatch.setitem(SECTIONS, "departments", replace(SECTIONS["departments"], whole_plan=True))
    labels = [cell.value for cell in opened(awkward())["Summary"]["A"] if cell.value]
    assert labels[1] == awkward().departments.heading()
    assert labels.index("Separate study. Attrition") < labels.index("Published methods")


def test_the_summary_names_the_run_and_links_to_every_sheet():
    book = opened(awkward())
    summary = book["Summary"]
    facts = dict(summary.iter_rows(values_only=True))
    assert (summary["A1"].value, facts["Instance"], facts["Seed"]) == (TITLE, TITLE, "0")
    assert f"repairplan {repairplan.__version__}" in facts["Versions"]
    links = [cell.hyperlink.location for cell in summary["A"] if cell.hyperlink]
    assert links == [f"'{name}'!A1" for name in book.sheetnames[book.index(summary) + 1 :]]
    assert ["Repair demand", awkward().demand.warnings[0].message] in rows_in(book["warnings"])


def test_names_stay_text_and_numbers_have_formats():
    book = opened(awkward())
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type in "fe"]
    sheet = book["departments.types"]
    assert [(cell.value, cell.number_format) for cell in sheet["A"][1:]] == [(name, "@") for name in AWKWARD]
    formats = {heading.value: cell.number_format for heading, cell in zip(sheet[1], sheet[2], strict=True)}
    assert [formats[name] for name in ("Departments", "Cost a cycle", "Utilisation")] == ["#,##0", "#,##0.00", "0.00%"]


@pytest.mark.skipif(shutil.which("soffice") is None, reason="LibreOffice is not on PATH")
def test_a_spreadsheet_program_shows_names_as_they_were_typed(tmp_path):
    names = [*AWKWARD, "#N/A", "@A1", "-1-1", "_x0041_"]
    makes = [{"name": name, "count": 1, "mttf_hours": 10} for name in names]
    repairplan.solve({"attrition": {"mission_hours": 1, "equipment": makes}}).save(tmp_path / "plan.xlsx")
    third_sheet = "csv:Text - txt - csv (StarCalc):9,34,76,1,,0,false,true,true,false,false,3"
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", third_sheet, "plan.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    lines = next(tmp_path.glob("*.csv")).read_text(encoding="utf-8").splitlines()
    assert [line.split("\t")[:2] for line in lines[1:]] == [[name, "90.48%"] for name in names]


def test_a_table_too_long_for_one_sheet_goes_on_in_the_next(monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 20)
    book = opened(many_items(50))
    sheets = [book[f"exchange_fund.items{part}"] for part in ("", " 2", " 3")]
    assert [row[0] for sheet in sheets for row in rows_in(sheet)] == [f"part {at}" for at in range(50)]


def test_a_character_that_a_sheet_cannot_hold_is_replaced():
    assert write_cell(openpyxl.Workbook().active, 1, 1, "a\x00b\ud800").value == "a\ufffdb\ufffd"
