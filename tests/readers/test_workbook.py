"""Workbooks as people edit them."""

import datetime

import openpyxl
import pytest
from helpers.files import HEADER, ROWS, as_workbook, changed, faults, fund, only_fault, patch, with_sheet, write

import repairplan
from repairplan.models.instance import Instance
from repairplan.readers.instance import load

ITEMS = "xl/worksheets/sheet2.xml"
PLACE = "plan.xlsx, sheet exchange_fund.items, row 2: exchange_fund.items"


def formatted(address, code):
    return lambda sheet: setattr(sheet[address], "number_format", code)


def added(name, rows, state="visible"):
    def edit(sheet):
        other = sheet.parent.create_sheet(name)
        other.sheet_state = state
        for row in rows:
            other.append(row)

    return edit


def edited_brigade(folder, edit):
    book = openpyxl.load_workbook(path := as_workbook(repairplan.example("brigade"), folder))
    edit(book)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("rows", "edit"),
    [
        ([HEADER, *([str(cell).replace(".", ",") for cell in row] for row in ROWS)], None),
        ([["Spares", datetime.date(2024, 5, 1), "=1+1"], [], *([None, *row] for row in (HEADER, *ROWS))], None),
        ([["Spares"], HEADER, *ROWS], lambda sheet: sheet.merge_cells("A1:H1")),
        ([HEADER, [], *ROWS], lambda sheet: [sheet.merge_cells(f"{c}1:{c}2") for c in "ABCDEFGH"]),
        ([["name", "Figures"], [None, *HEADER[1:]], *ROWS], lambda sheet: sheet.merge_cells("A1:A2")),
        ([HEADER, *ROWS], formatted("H2", "0%")),
        ([HEADER, *ROWS], formatted("D2", '#,##0.00 "hours";[Red]0')),
        ([HEADER, *ROWS], lambda sheet: setattr(sheet.row_dimensions[2], "hidden", True)),
        ([HEADER, *ROWS], lambda sheet: setattr(sheet, "sheet_state", "hidden")),
        ([HEADER, *ROWS], lambda sheet: setattr(sheet, "title", "Items")),
        ([HEADER, *ROWS], lambda sheet: setattr(sheet, "title", "Exchange fund items")),
        ([HEADER, *ROWS], added("Notes", [["Ask about the engines", 3]])),
        ([HEADER, *ROWS], added("#last year", [HEADER, ROWS[0]])),
        ([HEADER, *ROWS], added("old", [HEADER, ROWS[0]], "hidden")),
    ],
)
def test_a_workbook_as_people_keep_it_reads_as_a_clean_one(rows, edit, tmp_path):
    assert load(with_sheet(tmp_path, rows, edit)) == Instance.from_dict(fund())


@pytest.mark.parametrize(
    ("cells", "edit", "message"),
    [
        ({"repair_hours": "=30*2"}, None, "formula with no stored value"),
        ({"min_fill_rate": "=1/2"}, None, "formula with no stored value"),
        ({"repair_hours": "#DIV/0!"}, None, "the error '#DIV/0!'"),
        ({"repair_hours": datetime.date(2024, 5, 1)}, None, "date or time"),
        ({"channels": datetime.timedelta(hours=36)}, None, "date or time"),
        ({}, formatted("C2", '0 "km"'), "is in km, but mtbf_hours is in hours"),
        ({"name": datetime.date(2024, 2, 1)}, None, "date or time"),
        ({"repair_hours": 0.6}, formatted("D2", "0%"), "shows 60%"),
        ({"repair_hours": True}, None, "TRUE is not a number"),
        ({"installed": "1,234"}, None, "ambiguous"),
        ({"name": 1e5}, formatted("A2", "0.00E+00"), "made this name the number 100000"),
        ({"name": 12345678901234567}, None, "made this name the number"),
        ({}, lambda sheet: sheet.merge_cells("G2:H2"), "merged"),
    ],
)
def test_a_doubtful_cell_gets_one_fault_with_its_sheet_row_and_cause(cells, edit, message, tmp_path):
    fault = only_fault(with_sheet(tmp_path, [HEADER, *changed(**cells)], edit))
    assert fault.startswith(PLACE)
    assert message in fault


def test_a_zero_that_only_stands_in_for_a_formulas_value_is_not_believed(tmp_path):
    path = with_sheet(tmp_path, [HEADER, *changed(repair_hours="=30*2")])
    patch(path, ITEMS, lambda xml: xml.replace(b"</f><v />", b"</f><v>0</v>").replace(b"<v></v>", b"<v>0</v>"))
    assert "no stored value" in only_fault(path)
    patch(path, "xl/workbook.xml", lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""))
    assert load(path).exchange_fund.items[0].repair_hours == 0


@pytest.mark.parametrize(
    ("number", "code", "name"),
    [
        (7, "General", "7"),
        (7, "000", "007"),
        (1.1, "0.00", "1.10"),
        (123, '"AB-"0000', "AB-0123"),
        (12345, "000\\-00\\-0", "012-34-5"),
        (5, '"P"General', "P5"),
    ],
)
def test_a_number_in_a_column_of_names_is_the_name_that_the_cell_shows(number, code, name, tmp_path):
    path = with_sheet(tmp_path, [HEADER, *changed(name=number)], formatted("A2", code))
    assert load(path).exchange_fund.items[0].name == name


@pytest.mark.parametrize(
    ("cell", "code", "hours"),
    [
        (5, '0 "days"', 120),
        (2, '0" нед."', 336),
        (datetime.time(2, 30), "h:mm", 2.5),
        (datetime.timedelta(hours=36), "[h]:mm:ss", 36),
        ("2:30", "@", 2.5),
        ("3 days", "@", 72),
    ],
)
def test_a_unit_that_a_cell_shows_is_converted_and_reported(cell, code, hours, tmp_path):
    instance = load(with_sheet(tmp_path, [HEADER, *changed(repair_hours=cell)], formatted("D2", code)))
    assert [item.repair_hours for item in instance.exchange_fund.items] == [hours, 30.25]
    assert "show their own unit" in instance.warnings[0]


def test_numbers_have_the_fifteen_digits_that_a_spreadsheet_shows(tmp_path):
    path = with_sheet(tmp_path, [HEADER, *changed(installed=777)])
    patch(path, ITEMS, lambda xml: xml.replace(b">777<", b">55.000000000000007<"))
    assert load(path).exchange_fund.items[0].installed == 55


def test_a_name_merged_down_belongs_to_each_row_but_a_number_is_refused(tmp_path):
    path = edited_brigade(tmp_path, lambda book: book["fleet.holdings"].merge_cells("A2:A3"))
    assert load(path) == repairplan.example("brigade")
    path = edited_brigade(tmp_path, lambda book: book["fleet.holdings"].merge_cells("C2:C3"))
    assert "row 3: fleet.holdings (1st battalion), key count: this cell is merged" in only_fault(path)


@pytest.mark.parametrize(
    ("name", "rows", "message"),
    [
        ("demand.echelon", [["x"]], "unknown sheet. Did you mean 'demand.echelons'?"),
        ("Запас", [HEADER, *ROWS], "unknown sheet."),
        ("items", [HEADER, *ROWS], "this sheet is a duplicate"),
    ],
)
def test_a_sheet_that_seems_meant_as_input_is_never_skipped(name, rows, message, tmp_path):
    fault = only_fault(with_sheet(tmp_path, [HEADER, *ROWS], added(name, rows)))
    assert fault.startswith(f"plan.xlsx, sheet {name}: {message}")


def test_a_sections_values_are_read_by_their_keys(tmp_path):
    rows = [["Key", "Value"], ["Min availability", "99,5%"], ["method", "Published"], ["budget", None], ["# x", 1]]
    section = load(with_sheet(tmp_path, [HEADER, *ROWS], added("exchange_fund", rows))).exchange_fund
    assert (section.min_availability, section.method, section.budget) == (0.995, "published", None)


def test_every_fault_among_a_sections_values_names_its_row(tmp_path):
    rows = [["key", "value"], ["min_availability", 95], ["metod", "finite"], ["min_availability", 1], [None, 5]]
    found = faults(with_sheet(tmp_path, [HEADER, *ROWS], added("exchange_fund", rows)))
    assert sorted(fault.removeprefix("plan.xlsx, sheet exchange_fund, ").partition(". ")[0] for fault in found) == [
        "row 2: exchange_fund.min_availability: 95 is too large",
        "row 3: exchange_fund: unknown key 'metod'",
        "row 4: exchange_fund: the key min_availability is a duplicate",
        "row 5: exchange_fund: this value has no key",
    ]


def test_a_value_sorted_above_its_header_is_not_taken_for_a_title(tmp_path):
    path = with_sheet(tmp_path, [HEADER, *ROWS], added("exchange_fund", [["budget", 5], ["key", "value"]]))
    assert "row 1: exchange_fund: this key is above the header" in only_fault(path)


def test_a_table_can_be_named_in_a_workbook_of_its_own(tmp_path):
    with_sheet(tmp_path, [HEADER, *ROWS])
    path = write(tmp_path / "plan.toml", 'format = 1\n[exchange_fund]\nitems = "plan.xlsx"')
    assert load(path) == Instance.from_dict(fund())
    with_sheet(tmp_path, [HEADER, *ROWS], added("more", [HEADER, *ROWS]))
    assert "both hold such a table" in only_fault(path)


def test_styled_runs_of_text_are_joined_without_their_pronunciation(tmp_path):
    runs = b'<r><t>gear</t></r><r><rPr><b/></rPr><t>box</t></r><rPh sb="0" eb="1"><t>x</t></rPh>'
    path = with_sheet(tmp_path, [HEADER, *changed(name="?")])
    for part in (ITEMS, "xl/sharedStrings.xml"):
        patch(path, part, lambda xml: xml.replace(b"<t>?</t>", runs))
    assert load(path) == Instance.from_dict(fund())
