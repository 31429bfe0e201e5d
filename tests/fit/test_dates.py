"""Dates and periods in their regional spellings."""

from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from repairplan.readers.cells import Dated, Unreadable
from repairplan.readers.dates import UnclearOrder, read_dates
from repairplan.readers.records.periods import find_periods

DAY = date(2024, 3, 15).toordinal()


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-03-15", "2024/3/15", "15.03.2024", "3/15/2024", "15/03/24", "20240315", 20240315, 45366, "45366"),
        *("15-Mar-24", "March 15th, 2024", "Fri, 15 Mar 2024", "15. März 2024", "15 marca 2024 r.", "15.III.2024"),
        *("15 березня 2024 р.", "15 de marzo de 2024", "2024. 03. 15.", "2024年3月15日", Dated(datetime(2024, 3, 15))),
    ],
)
def test_a_date_in_any_spelling(cell):
    assert read_dates([cell]) == {cell: DAY}


@pytest.mark.parametrize("cell", ["2024-03-15T20:00:00+02:00", "15.03.2024 18:00", "3/15/2024 6:00:00 PM", "45366,75"])
def test_a_time_of_day(cell):
    assert read_dates([cell]) == {cell: DAY + 0.75}


@pytest.mark.parametrize("cell", ["31.02.2024", "soon", 12, "15 March 24024", "0024-03-15", True])
def test_what_is_no_date(cell):
    assert isinstance(read_dates([cell])[cell], Unreadable)


@pytest.mark.parametrize("cells", [["01.02.2024", "03.03.2024"], ["13/01/2024", "01/13/2024"], ["24-03-15"]])
def test_a_day_and_month_that_could_be_swapped_are_refused(cells):
    with pytest.raises(UnclearOrder, match="--date-order"):
        read_dates(cells)


@given(st.dates(date(1970, 1, 1), date(2060, 1, 1)), st.sampled_from(["dmy", "mdy", "ymd"]), st.sampled_from("./- "))
def test_a_stated_order_is_followed(day, order, mark):
    text = day.strftime(mark.join(f"%{part}" for part in order))
    assert read_dates([text], order) == {text: day.toordinal()}


@pytest.mark.parametrize(
    ("headings", "positions", "length"),
    [
        (["Item", "DEC99", "JAN00", "FEB00"], [1, 2, 3], "month"),
        (["2024-02", "2024-01", "2024", "2023-12", "Total"], [3, 1, 0], "month"),
        (["лис", "гру", "січ"], [0, 1, 2], "month"),
        (["Q4 2023", "2024-Q1", "II кв 2024"], [0, 1, 2], "quarter"),
        (["2024-W52", "2025-W01"], [0, 1], "week"),
        ([Dated(datetime(2024, 1, day)) for day in (1, 8, 15)], [0, 1, 2], "week"),
        ([f"01/{month:02}/{year}" for year in (2023, 2024) for month in range(1, 13)], list(range(24)), "month"),
        ([2022, 2023], [0, 1], "year"),
        (["part", 1, 2, 3], [1, 2, 3], None),
    ],
)
def test_headings_that_are_periods(headings, positions, length):
    periods = find_periods(dict(enumerate(headings)))
    assert (periods.positions, periods.length) == (positions, length)
