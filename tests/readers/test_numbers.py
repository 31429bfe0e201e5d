"""Numbers as people type them."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from repairplan.readers.numbers import Notation


def parse(text, *others, point_by_default=False):
    return Notation.of([text, *others], point_by_default=point_by_default).parse(text, percent=True)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(text, 12.5) for text in ("12.5", "12,5", "+12,50", "1.25E+01", "1,25e1", "1,250E+01")],
        *[(text, 1234.5) for text in ("1,234.5", "1.234,5", "1 234,5", "1\xa0234.5", "1\u202f234,500", "1'234.5")],
        *[(text, 1234567) for text in ("1,234,567", "1.234.567", "1 234 567", "1234567.")],
        *[(text, 0.125) for text in ("0,125", "0.125", ".125", "12.5%", "12,5 %")],
        ("99.9%", 0.999),
        ("1,234%", 0.01234),
        ("1234,567", 1234.567),
        ("−3", -3),
        ("Inf", math.inf),
        ("∞", math.inf),
        ("１２．５", 12.5),
        ("5-", -5),
    ],
)
def test_a_number_with_one_reading_needs_no_context(text, value):
    assert parse(text) == value


@pytest.mark.parametrize(
    "text",
    ["1 2", "12 34,5", "1,23,456", "1,234,5", "1_000", "0x10", "10²", "nan", "-", ".", "12 h", "(5)", "5-6"],
)
def test_anything_else_is_not_a_number(text):
    with pytest.raises(ValueError, match="not a number"):
        parse(text)


@pytest.mark.parametrize("text", ["01.05.2024", "2024-05-01", "1-May", "05.мар", "янв.25", "1:30"])
def test_a_date_is_named_as_one(text):
    with pytest.raises(ValueError, match="date or time"):
        parse(text)


@pytest.mark.parametrize(
    ("text", "others", "value"),
    [
        ("1,234", ["12,5"], 1.234),
        ("1,234", ["1.234.567"], 1.234),
        ("1,234", ["2,000.5"], 1234),
        ("1,234", ["2,000,000", "0.5"], 1234),
        ("1.234", ["0.95"], 1.234),
        ("1.234", ["2.000,5"], 1234),
    ],
)
def test_the_tables_other_numbers_settle_one_with_two_readings(text, others, value):
    assert parse(text, *others) == value


@pytest.mark.parametrize(
    ("text", "others"),
    [
        ("1,234", []),
        ("1,234", ["5,678", "1 000"]),
        ("1,234", ["0.95"]),
        ("1,234", ["12,5", "0.95"]),
        ("1,234", ["12,5", "2,000.5"]),
        ("1.234", []),
        ("1.234", ["12,5"]),
    ],
)
def test_otherwise_it_is_refused(text, others):
    with pytest.raises(ValueError, match=r"ambiguous: it may mean 1234 or 1\.234"):
        parse(text, *others)


def test_the_point_is_decimal_in_a_comma_separated_file_unless_it_has_decimal_commas():
    assert parse("1.234", point_by_default=True) == 1.234
    with pytest.raises(ValueError, match="ambiguous"):
        parse("1.234", "12,5", point_by_default=True)


@given(
    st.lists(st.tuples(st.integers(0, 10**7), st.integers(0, 4)), min_size=1, max_size=4),
    st.sampled_from([",.", ".,", " ,", " .", "_.", "_,"]),
)
def test_a_table_in_one_notation_is_never_misread(numbers, marks):
    values = [digits / 10**decimals for digits, decimals in numbers]
    table = str.maketrans(",.", marks)
    texts = [f"{v:,.{n[1]}f}".translate(table).replace("_", "") for v, n in zip(values, numbers, strict=True)]
    for text, value in zip(texts, values, strict=True):
        try:
            outcome = parse(text, *texts)
        except ValueError as error:
            outcome = str(error)
        assert outcome == value or "ambiguous" in outcome
