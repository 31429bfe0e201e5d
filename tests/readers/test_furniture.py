"""Totals, units, column numbers and headings are never data, and parts are never taken for them."""

import numpy as np
import pytest
from helpers.files import HEADER, csv_text, only_fault, with_sheet
from hypothesis import given, settings
from hypothesis import strategies as st

from repairplan.readers.files import Upload
from repairplan.readers.instance import load
from repairplan.readers.table import InputColumn, read_table

HEAD = HEADER[:7]
ENGINE = ["engine", 60, 4000, 120, 3, 2800, 25000]
GEARBOX = ["gearbox", 60, 2500, 60, 2, 1000, 25000]
PUMP = ["pump", 40, 1500, 12, 1, 180, 25000]
VALVE = ["valve", 35, 900, 7, 1, 45, 25000]
PARTS = [ENGINE, GEARBOX, PUMP, VALVE]


def total(label, *rows, only=range(1, 7)):
    return [label, *(sum(row[place] for row in rows) if place in only else None for place in range(1, 7))]


def read(rows, **options):
    instance = load(csv_text([HEAD, *rows]).encode(), **options)
    return [item.name for item in instance.exchange_fund.items], " ".join(instance.warnings)


FIRST, SECOND = PARTS[:2], PARTS[2:]
LAYOUTS = {
    "a total in no known language": [*PARTS, total("Jumla", *PARTS)],
    "with no label": [*PARTS, total(None, *PARTS)],
    "of one column": [*PARTS, total("Jumla", *PARTS, only=[5])],
    "with means": [*PARTS, ["Jumla", 195, 2225, 49.75, 7, 4025, 25000]],
    "on top": [total("Jumla", *PARTS), *PARTS],
    "subtotals": [*FIRST, total("Jumla A", *FIRST), *SECOND, total("Jumla B", *SECOND), total("Yote", *PARTS)],
    "subtotals alone": [*FIRST, total("Nguvu", *FIRST), *SECOND, total("Maji", *SECOND)],
    "subtotals over their groups": [total("Nguvu", *FIRST), *FIRST, total("Maji", *SECOND), *SECOND],
    "subtotals under a total on top": [total("Yote", *PARTS), *FIRST, total("A", *FIRST), *SECOND, total("B", *SECOND)],
    "a group of one": [*PARTS[:3], total("Jumla", *PARTS[:3]), VALVE, total("Jumla", VALVE)],
    "labelled groups": [*FIRST, total("Total engines", *FIRST, only=[1]), *SECOND, total("Pumps total", *SECOND)],
    "a footer": [*PARTS, total("Razem:", *PARTS), ["Sporządził: magazyn"]],
    "headings": [["Power"], *FIRST, ["Hydraulics"], *SECOND, total("Jumla", *SECOND)],
    "units": [[None, "kpl", "h", "h", "kpl", "€", "€"], *PARTS],
    "named units": [["Unit", "pcs", "hours", "hours", "pcs", "USD", "USD"], *PARTS],
    "column numbers": [range(1, 8), *PARTS],
    "letters and numbers": [["A", *range(1, 7)], *PARTS],
    "bracketed numbers and units": [[None, "шт", "год", "год"], [f"({n})" for n in range(1, 8)], *PARTS],
    "signatures": [*PARTS, [], ["Signed", None, "major", "A. Name"], ["Checked", "B. Name"]],
    "Roman numerals": [["I", "II", "III", "IV", "V", "VI", "VII"], *PARTS],
    "dashes for units": [["-"] * 7, *PARTS],
    "means alone": [*PARTS, ["Wastani", 48.75, 2225, 49.75, 1.75, 1006.25, 25000]],
    "rounded means under a total": [*PARTS, total("Jumla", *PARTS), ["Wastani", 49, 2225, 50, 2, 1006, 25000]],
    "a second page": [range(1, 8), *FIRST, HEAD, range(1, 8), *SECOND],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_the_parts_are_read_and_the_rest_is_reported(layout):
    names, warnings = read(LAYOUTS[layout])
    assert names == [part[0] for part in PARTS]
    assert "left out" in warnings


@pytest.mark.parametrize(
    "rows",
    [
        [ENGINE, GEARBOX, ["axle", 120, 3000, 180, 5, 900, 25000]],
        [ENGINE, GEARBOX, ["Total loss valve", 40, 3000, 50, 5, 900, 25000]],
        [ENGINE, ["twin", *ENGINE[1:]], ["third", *ENGINE[1:]]],
        [[f"part {n}", 10 * n, 1000 * n, 12 * n, n, 150 * n, 5000 * n] for n in (1, 2, 3)],
        [["1", 2, 3, 4, 5, 60, 700], PUMP],
    ],
)
def test_a_part_that_only_resembles_a_total_is_read_with_no_warning(rows):
    assert read(rows) == ([row[0] for row in rows], "")


def test_a_row_that_may_be_a_total_by_chance_is_kept_and_reported():
    rows = [[name, *(n * step for step in (10, 1000, 10, 1, 100, 1000))] for n, name in enumerate("wxyz", 1)]
    names, warnings = read(rows)
    assert names == list("wxyz")
    assert "may be totals: row 4 ('y'), the sum of rows 2 to 3" in warnings


def test_the_user_can_keep_a_row_that_is_the_sum_of_the_others():
    assert read([*PARTS, total("power pack", *PARTS)], keep=["power pack"])[0][-1] == "power pack"


def test_a_formula_that_adds_up_its_column_marks_a_total_even_with_no_stored_value(tmp_path):
    instance = load(with_sheet(tmp_path, [HEAD, *PARTS, ["Jumla", "=SUM(B2:B5)"]]))
    assert len(instance.exchange_fund.items) == 4


def test_a_row_of_units_gives_a_mapped_column_its_unit_but_cannot_contradict_a_key(tmp_path):
    rows = [[None, "pcs", "h", "weeks"], *PARTS]
    assert "the row of units says 'weeks' under 'repair_hours'" in only_fault(with_sheet(tmp_path, [HEAD, *rows]))
    path = with_sheet(tmp_path, [[*HEAD[:3], "Lead", *HEAD[4:]], *rows])
    assert load(path, columns={"repair_days": "Lead"}).exchange_fund.items[2].repair_hours == 12 * 168


def test_a_heading_and_the_unit_below_it_make_a_key(tmp_path):
    rows = [["Name", "Installed", "MTBF", "Repair"], [None, "шт", "сут", "[h]"], ["pump", 40, 100, 12]]
    [item] = load(with_sheet(tmp_path, rows)).exchange_fund.items
    assert (item.mtbf_hours, item.repair_hours) == (2400, 12)


def test_a_last_part_with_words_for_numbers_is_a_fault_and_no_footer(tmp_path):
    assert "If none is known, leave it empty" in only_fault(
        with_sheet(tmp_path, [HEAD, *PARTS, [], ["fan", *PUMP[1:6], "?"]])
    )


def test_a_name_that_is_wrapped_in_its_cell_is_one_line(tmp_path):
    [item] = load(with_sheet(tmp_path, [HEAD, ["water \npump", *PUMP[1:]]])).exchange_fund.items
    assert item.name == "water pump"


def test_a_row_that_needs_only_its_name_is_no_heading():
    text = "name,parent,echelon,hours\ndepot\nbase,depot,1,24\n"
    table = read_table(Upload("a", ".csv", text.encode()), lambda key: InputColumn(key, "any"))
    assert table.rows[0] == {"name": "depot"}


def test_the_total_of_a_log_is_found_though_it_counts_the_failures():
    text = "time;failed\n810;1\n1020;1\n1100;0\n1190;1\n4120;3\n"
    table = read_table(
        Upload("a", ".csv", text.encode()), lambda key: InputColumn(key, "flag" if key == "failed" else "number")
    )
    assert (len(table.rows), table.faults) == (4, [])


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.lists(st.integers(2, 45), min_size=1, max_size=4), st.booleans(), st.booleans())
def test_random_lists_lose_their_totals_and_nothing_else(seed, sizes, subtotals, grand):
    random = np.random.default_rng(seed)
    letters = list("abcdefghijklmnopqrstuvwxyz")
    rows, parts = [], []
    for size in sizes:
        numbers = random.integers(1, [0, 90, 9000, 200, 4, 3000, 30000][1:], (size, 6)).tolist()
        group = [["".join(random.choice(letters, 8)), *row] for row in numbers]
        parts += group
        rows += [*group, total("Jumla", *group)] if subtotals else group
    rows += [total("Yote", *parts)] if grand else []
    assert read(rows)[0] == [part[0] for part in parts]
