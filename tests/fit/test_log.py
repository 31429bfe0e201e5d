"""Failure logs in files, and the command that fits them."""

import json
import tomllib

import openpyxl
import pytest
from helpers.command import command
from helpers.files import csv_text, write

from repairplan.models.errors import InputError
from repairplan.models.fit.lives import fit_lives
from repairplan.models.instance import Instance
from repairplan.readers.log import fit_log

TIMES, FAILED = [810.5, 1020, 1100, 1190, 1300, 1300], [1, 1, 0, 1, 1, 0]
CLEAN = csv_text([["time", "failed"], *zip(TIMES, FAILED, strict=True)])


def run(*arguments):
    return command("fit", *arguments).out


def test_a_log_as_people_keep_it_gives_the_same_fit(tmp_path):
    rows = zip(["так", "Yes", "ні", "TRUE", "1,0", "running"], ["810,5", "1 020", *TIMES[2:]], "abcdef", strict=True)
    text = csv_text([["Журнал відмов"], [], ["Failed", "Time, hours", "Serial"], *rows], ";")
    assert fit_log(write(tmp_path / "log.csv", text.encode("cp1251"))) == fit_lives(TIMES, FAILED)


def test_a_log_is_found_among_the_sheets_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this log"])
    sheet = book.create_sheet("2024")
    for row in [("time", "failed"), *zip(TIMES, map(bool, FAILED), strict=True)]:
        sheet.append(row)
    book.save(path := tmp_path / "log.xlsx")
    assert fit_log(path) == fit_lives(TIMES, FAILED)
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="both hold such a table"):
        fit_log(path)
    assert fit_log(path, sheet="2024") == fit_lives(TIMES, FAILED)


def test_every_bad_row_is_listed_once(tmp_path):
    with pytest.raises(InputError) as caught:
        fit_log(write(tmp_path / "log.csv", 'time,failed\n\n"1,234",1\n5,\n-5,1\n7,F\n0,1\n'))
    assert sorted((fault.origin.rpartition(", ")[2], fault.path[1]) for fault in caught.value.faults) == [
        ("row 3", "time"),
        ("row 4", "failed"),
        ("row 5", "time"),
        ("row 6", "failed"),
        ("row 7", "time"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,status\n5,1\n", "the column failed is missing"),
        ("time,failed,equipmnet\n5,1,a\n6,1,b\n", "Did you mean 'equipment'"),
        ("time_days,failed\n5,1\n6,1\n", "--unit days"),
        ("time,failed\n5,1\n6,0\n", "log.csv: too few failures"),
        ("time,failed,equipment\n", "log.csv: too few failures"),
    ],
)
def test_a_bad_log_is_told_its_cause(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        fit_log(write(tmp_path / "log.csv", text))


def test_json_holds_the_weibull_law_at_its_top_level(tmp_path):
    printed, expected = json.loads(run(write(tmp_path / "log.csv", CLEAN), "--json")), fit_lives(TIMES, FAILED)
    assert (printed["weibull_scale"], printed["weibull_shape"]) == (expected.weibull_scale, expected.weibull_shape)


@pytest.mark.parametrize(("unit", "hours"), [("hours", 1), ("days", 24)])
def test_the_printed_keys_give_an_instance_the_fitted_law(unit, hours, tmp_path):
    keys = run(write(tmp_path / "log.csv", CLEAN), "--unit", unit).partition("attrition.equipment")[2].splitlines()[0]
    text = f'[attrition]\nmission_hours = 5\nequipment = [{{ name = "a", count = 1, {keys} }}]'
    [row], expected = Instance.from_dict(tomllib.loads(text)).attrition.equipment, fit_lives(TIMES, FAILED)
    fitted = (expected.weibull_shape, expected.weibull_mean * hours)
    assert (row.weibull_shape, row.mttf_hours) == pytest.approx(fitted, rel=1e-4)


def test_the_keys_of_every_kind_of_equipment_are_printed(tmp_path):
    rows = [[f"kind {kind}", time, 1] for kind in range(25) for time in (1, 10)]
    assert (
        run(write(tmp_path / "log.csv", csv_text([["equipment", "time", "failed"], *rows]))).count("mtbf_hours") == 25
    )
