"""CSV tables as people save them."""

import pytest
from helpers.files import HEADER, ROWS, changed, csv_text, faults, fund, only_fault, with_csv, write

from repairplan.models.errors import InputError
from repairplan.models.instance import Instance
from repairplan.readers.instance import load
from repairplan.readers.table import InputColumn, read_table

CLEAN = csv_text([HEADER, *ROWS])
REGIONAL = csv_text([HEADER, *ROWS], ";").replace(".", ",")
SAME = {
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons and decimal commas": REGIONAL,
    "grouping spaces": REGIONAL.replace("2000,5", "2\xa0000,5").replace("15000", "15 000"),
    "grouping commas": csv_text([HEADER, *changed(mtbf_hours="2,000.5", shortage_cost_per_year="15,000")]),
    "percent": CLEAN.replace("0.95", "95%"),
    "headings as words": CLEAN.replace("mtbf_hours", " MTBF (Hours) ").replace("repair_hours", "Repair\xa0hours"),
    "title": "Spares, by name, for 2024\nName;Brigade\n\n" + REGIONAL,
    "declared separator": "sep=;\r\n" + REGIONAL,
    "empty rows and columns": csv_text([[], ["", *HEADER, ""], ["", *ROWS[0]], [" ", ""], ["", *ROWS[1], ""]]),
    "closing commas": csv_text([HEADER, *([*row, ""] for row in ROWS)]),
    "old line ends": CLEAN.replace("\r\n", "\r"),
    "spaces after commas": CLEAN.replace(",", ", ").replace("gearbox", '"gearbox"'),
    "notes": csv_text([["№ з/п", *HEADER, "# notes"], [1, *ROWS[0], "a\nb"], ["# a remark"], [2, *ROWS[1]]]),
    "an index with no heading": csv_text([["", *HEADER], [0, *ROWS[0]], [1, *ROWS[1]]]),
}
REFUSED = {
    "row 2: exchange_fund.items (gearbox), key installed: '1.200' is ambiguous": [HEADER, *changed(installed="1.200")],
    "row 2: exchange_fund.items (gearbox), key repair_hours: '60%' is a percentage": [
        HEADER,
        *changed(repair_hours="60%"),
    ],
    "row 2: exchange_fund.items (gearbox), key installed: the cell is empty": [HEADER, *changed(installed="")],
    "row 1: exchange_fund.items: the column 'Installed' is a duplicate": [[*HEADER, "Installed"], *ROWS],
    "row 1: exchange_fund.items: the column 'stok' is unknown. Did you mean 'stock'?": [[*HEADER, "stok"], *ROWS],
    "row 1: exchange_fund.items: this row of data is above the header": [ROWS[0], HEADER, ROWS[1]],
    "row 1: exchange_fund.items: no row near the top is a header": ROWS,
    "row 2: exchange_fund.items: column 9 has a value but no heading": [[*HEADER, ""], [*ROWS[0], 5]],
    "row 4: exchange_fund.items: this row seems to hold totals": [HEADER, *ROWS, ["Разом:", 1999, *ROWS[0][2:]]],
    "row 5: exchange_fund.items (engine), key name: 'engine' is a duplicate of row 3": [
        [],
        HEADER,
        *ROWS[::-1],
        ROWS[1],
    ],
    "row 1: exchange_fund.items: the column 'transport' is unknown. Did you mean 'transport_hours' or": [
        [*HEADER, "transport"],
        [*ROWS[0], 5],
    ],
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_people_save_it_reads_as_a_clean_one(form, tmp_path):
    assert load(with_csv(tmp_path, SAME[form])) == Instance.from_dict(fund())


@pytest.mark.parametrize("message", REFUSED)
def test_a_doubtful_table_gets_one_fault_with_its_file_and_row(message, tmp_path):
    assert only_fault(with_csv(tmp_path, csv_text(REFUSED[message]))).startswith(f"items.csv, {message}")


def test_a_bare_decimal_comma_cannot_shift_values_into_an_empty_last_column(tmp_path):
    text = csv_text([[*HEADER[:7], "stock"], [*ROWS[0][:7], ""], [*ROWS[1][:7], ""]]).replace("100.5", "100,5")
    assert "row 3: exchange_fund.items: this row has more fields" in only_fault(with_csv(tmp_path, text))


def test_an_unclosed_quote_cannot_swallow_the_rows_below(tmp_path):
    text = csv_text([[*HEADER, "#"], [*ROWS[0], "?"], ROWS[1]]).replace("?", '"oops')
    assert "row 2: exchange_fund.items: a quote" in only_fault(with_csv(tmp_path, text))


@pytest.mark.parametrize("notes", [['"', '"', "c"], ['"', "b", '"'], ['"big', "b", 'hose 2"']])
def test_rows_between_two_stray_quotes_are_not_lost(notes, tmp_path):
    lines = [";".join([*HEADER, "notes"])]
    lines += [";".join(map(str, [f"part {index}", *ROWS[0][1:], note])) for index, note in enumerate(notes)]
    assert "row 2: exchange_fund.items: a quote" in only_fault(with_csv(tmp_path, "\n".join(lines)))


def test_a_missing_column_is_one_fault_however_many_rows_there_are(tmp_path):
    rows = [[f"item {index}", *ROWS[0][1:3], *ROWS[0][4:]] for index in range(100)]
    fault = only_fault(with_csv(tmp_path, csv_text([HEADER[:3] + HEADER[4:], *rows])))
    assert fault.startswith("items.csv: exchange_fund.items: the column repair_hours is missing. Add it.")


def test_one_cause_gives_one_message_with_a_count_of_its_rows(tmp_path):
    rows = [[f"item {index}", -index, "n/a", *ROWS[0][3:]] for index in range(1, 61)]
    with pytest.raises(InputError) as caught:
        load(with_csv(tmp_path, csv_text([HEADER, *rows])))
    not_numbers, too_small = str(caught.value).splitlines()
    assert len(caught.value.faults) == 120
    assert "60 rows have this fault: also row 3 (item 2), row 4" in not_numbers
    assert "row 12 (item 11: -11) and 49 more." in too_small


@pytest.mark.parametrize(
    ("separator", "lives", "other", "expected", "guessed"),
    [
        (";", ["4.000", "1.500"], "12,5", [4000, 1500], True),
        (";", ["4.000", "1.500,5"], "12", [4000, 1500.5], False),
        (";", ["4,125", "1,5"], "12", [4.125, 1.5], False),
        (";", ["4,125", "1500"], "12,5", [4.125, 1500], True),
        (",", ["4,000", "1,500"], "12.5", [4000, 1500], True),
        (",", ["4.125", "1500"], "12", [4.125, 1500], True),
        (";", ["4.000", "2500"], "2.5", None, None),
        (";", ["4.125", "2500"], "2.5", None, None),
        (";", ["4,000", "2500"], "2,5", None, None),
        (",", ["4.000", "2500"], "2.5", None, None),
        (",", ["4,000", "2500"], "2", None, None),
    ],
)
def test_a_number_with_two_readings_is_settled_or_reported_or_refused(
    separator, lives, other, expected, guessed, tmp_path
):
    rows = [[name, 40, life, other, 2, 100, 5000] for name, life in zip("ab", lives, strict=True)]
    path = with_csv(tmp_path, csv_text([HEADER[:7], *rows], separator))
    if expected is None:
        assert "is ambiguous" in only_fault(path)
    else:
        instance = load(path)
        assert [item.mtbf_hours for item in instance.exchange_fund.items] == expected
        assert any("two readings" in warning for warning in instance.warnings) == guessed


@pytest.mark.parametrize(("decimal", "life"), [(",", 4000), ("point", 4)])
def test_a_stated_decimal_mark_settles_it_with_no_warning(decimal, life, tmp_path):
    instance = load(with_csv(tmp_path, csv_text([HEADER, *changed(mtbf_hours="4.000")], ";")), decimal=decimal)
    assert (instance.exchange_fund.items[0].mtbf_hours, instance.warnings) == (life, [])


def test_faults_of_reading_and_of_validation_are_listed_together_across_files(tmp_path):
    path = with_csv(tmp_path, csv_text([["Title"], HEADER, *changed(installed="many", repair_hours=-60)]))
    write(path, path.read_text() + 'budgett = 5\n[departments]\ncycle_days = 1\ntypes = "item.csv"\nfleets = []\n')
    assert sorted(fault.partition(". ")[0] for fault in faults(path)) == [
        "item.csv: departments.types: there is no such file",
        "items.csv, row 3: exchange_fund.items (gearbox), key installed: 'many' is not a number",
        "items.csv, row 3: exchange_fund.items (gearbox), key repair_hours: -60 is too small",
        "plan.toml: departments.target_probability: this key is missing",
        "plan.toml: exchange_fund.budgett: unknown key",
    ]


def test_a_fault_in_the_shared_fleet_points_at_the_row_that_was_typed(tmp_path):
    write(tmp_path / "makes.csv", "name;mttf_hours\n\ntruck;-5\n")
    fleet = 'equipment = "makes.csv"\nholdings = [{unit = "a", equipment = "truck", count = 3}]'
    path = write(tmp_path / "plan.toml", f"format = 1\n[fleet]\n{fleet}\n[attrition]\nmission_hours = 5\n")
    assert only_fault(path).startswith("makes.csv, row 3: fleet.equipment (truck), key mttf_hours: -5 is too small")


def test_any_table_can_be_read_with_the_callers_own_columns(tmp_path):
    path = write(tmp_path / "cases.csv", "Cases\n\nname;service.budget;service.method\n007;1 200,5;published\n")
    table = read_table(path, lambda heading: InputColumn(heading, "text" if heading == "name" else "any"))
    assert table.rows == [{"name": "007", "service.budget": 1200.5, "service.method": "published"}]
    assert (table.place(0), table.faults) == (f"{path}, row 4", [])


def test_a_table_of_one_column_keeps_its_decimal_commas(tmp_path):
    table = read_table(write(tmp_path / "bands.csv", "edge\n2,5\n10\n"), lambda heading: InputColumn(heading, "number"))
    assert table.rows == [{"edge": 2.5}, {"edge": 10}]
