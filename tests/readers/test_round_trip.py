"""An instance is the same in every kind of file."""

import functools
import shutil
import subprocess

import openpyxl
import pytest
from helpers.files import ROWS, SHIPPED, as_csv_tables, as_json, as_toml, as_workbook, fund, write

import repairplan
from repairplan.models.instance import Instance
from repairplan.readers.instance import load, load_with_sources
from repairplan.readers.layout import column_heading, keys_of, setting_label, sheets, values_of
from repairplan.readers.table import as_key
from repairplan.writers.template import write_template

WRITERS = {
    "json": as_json,
    "toml": as_toml,
    "csv": as_csv_tables,
    "regional csv": functools.partial(as_csv_tables, separator=";", mark=",", encoding="utf-16"),
    "workbook": as_workbook,
}
NAMES = [
    "007",
    "1E5",
    "1.10",
    "1-2",
    "=1+1",
    "#N/A",
    "# 1",
    "TRUE",
    "inf",
    "95%",
    "_x000D_",
    "<b>",
    'a "b", c;',
    "Їжак",
]


def awkward():
    rows = [[name, *ROWS[0][1:]] for name in NAMES]
    rows[0][2], rows[1][2], rows[2][3] = "inf", 2000 / 3, 1e-7
    return Instance.from_dict(fund(rows) | {"name": "=2+2"})


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_every_shipped_instance_is_the_same_in_every_kind_of_file(path, kind, tmp_path):
    instance = load(path)
    assert load(WRITERS[kind](instance, tmp_path)) == instance


@pytest.mark.parametrize("kind", WRITERS)
def test_names_stay_text_and_numbers_keep_every_digit(kind, tmp_path):
    assert load(WRITERS[kind](awkward(), tmp_path)) == awkward()


@pytest.mark.skipif(shutil.which("soffice") is None, reason="LibreOffice is not installed")
def test_workbooks_survive_libreoffice_which_also_stores_the_values_of_formulas(tmp_path):
    instances = {path.stem: load(path) for path in SHIPPED} | {"awkward": awkward(), "sums": Instance.from_dict(fund())}
    files = [write(tmp_path / f"{name}.xlsx", write_template(instance)) for name, instance in instances.items()]
    book = openpyxl.load_workbook(files[-1])
    sheet = book["exchange_fund.items"]
    formulas = {"Installed (assemblies)": "=4*10", "Name": '="gear"&"box"', "Unit cost (money)": '=IF(1>2,1,"")'}
    columns = {cell.value: cell.column for cell in sheet[1]}
    for name, formula in formulas.items():
        sheet.cell(2, columns[name], formula).number_format = "General"
    book.save(files[-1])
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [shutil.which("soffice"), profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "saved"]
    subprocess.run([*command, *files], check=True, capture_output=True)
    assert {name: load(tmp_path / "saved" / f"{name}.xlsx") for name in instances} == instances


def test_the_template_explains_every_column_and_holds_no_formula(tmp_path):
    book = openpyxl.load_workbook(as_workbook(awkward(), tmp_path))
    notes = {cell.value: cell.comment.text for cell in book["exchange_fund.items"][1]}
    assert notes["Repair time (hours)"].endswith("Required. Key: repair_hours.")
    assert "Unit cost (money)" in notes
    assert "Repair time (days)" not in notes
    assert set(notes) <= {cell.value for cell in book["#guide"]["B"]}
    assert {cell.data_type for sheet in book for row in sheet for cell in row if cell.value} == {"s", "n"}


def test_the_template_opens_with_its_guide_and_folds_away_what_is_not_in_use(tmp_path):
    book = openpyxl.load_workbook(as_workbook(repairplan.example("brigade"), tmp_path))
    visible = [sheet for sheet in book if sheet.sheet_state == "visible"]
    assert [sheet.title for sheet in visible[:2]] == ["#guide", "settings"]
    assert all(sheet.max_row > 1 for sheet in visible)
    for sheet in visible[2:]:
        for heading, *cells in sheet.columns:
            if sheet.column_dimensions[heading.column_letter].hidden:
                assert all(cell.value is None for cell in cells)
    assert any(column.hidden for column in book["exchange_fund.items"].column_dimensions.values())


def test_a_heading_or_setting_of_the_template_can_be_changed_to_another_unit(tmp_path):
    book = openpyxl.load_workbook(path := as_workbook(repairplan.example("kaptyukh"), tmp_path))
    for sheet in (book["settings"], book["departments.types"]):
        for cell in (cell for row in sheet for cell in row if cell.value in ("Repair time (hours)", "Cycle (hours)")):
            cell.value = cell.value.replace("hours", "days")
    book.save(path)
    before, after = repairplan.example("kaptyukh").departments, load(path).departments
    assert (after.cycle_hours, after.types[0].repair_hours) == (
        24 * before.cycle_hours,
        24 * before.types[0].repair_hours,
    )


def test_no_two_keys_of_a_sheet_share_a_heading():
    for _, part in sheets():
        keys = keys_of(part.type) if part.is_table else values_of(part.type)
        words = [column_heading(key) if part.is_table else setting_label(name, key) for name, key in keys.items()]
        assert len(set(map(as_key, words))) == len(keys)


def test_the_template_keeps_the_users_own_columns(tmp_path):
    data = fund()
    data["exchange_fund"]["items"][1]["carried"] = {"stock": "007", "Shelf": 4}
    assert load(as_workbook(Instance.from_dict(data), tmp_path)).to_dict() == data


def test_the_template_keeps_each_duration_in_the_unit_that_was_typed(tmp_path):
    data = fund()
    data["exchange_fund"]["items"][0]["transport_days"] = 2
    data["exchange_fund"]["items"][1]["transport_hours"] = 5
    assert load(as_workbook(Instance.from_dict(data), tmp_path)).to_dict() == data


def test_every_file_that_was_read_is_named(tmp_path):
    _, sources = load_with_sources(as_csv_tables(Instance.from_dict(fund()), tmp_path))
    assert sources == ((tmp_path / "plan.toml").resolve(), (tmp_path / "exchange_fund-items.csv").resolve())
