"""Failure logs in files, and the command that fits them."""

import itertools
import json
import math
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
        fit_log(write(tmp_path / "log.csv", 'time,failed\n\n"1,234",1\n5,\n-5,1\n7,F\nsoon,1\n'))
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
        ("time,failed\n0,1\n0,0\n", "log.csv: no time was watched"),
        ("time,failed,equipment\n", "log.csv: there is no row of data"),
        ("Wóz,Stan\nA,5\n", "The headings are 'Wóz', 'Stan'. Give them roles with --column"),
        ("bus,Date A,Date B\nA,2024-01-01,2024-01-02\n", "'Date A' or 'Date B' could each be the date"),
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


def fitted(tmp_path, text, **options):
    return fit_log(write(tmp_path / "log.csv", text), **options)


def test_every_column_is_accounted_for(tmp_path):
    log = write(tmp_path / "log.csv", "Wiek,failed,Ilość,Uwagi\n400,1,2,x\n900,0,30,y\n")
    printed = json.loads(run(log, "--column", "time=wiek", "--json"))
    assert printed["exponential_mean"] == (800 + 27000) / 2
    assert printed["columns"] == {"time": "Wiek", "failed": "failed", "count": "Ilość"}
    assert printed["skipped_columns"] == ["Uwagi"]


@pytest.mark.parametrize(
    ("text", "unit", "mean"),
    [
        ("time,unit,failed\n30,days,1\n48,hours,0\n20,days,1\n", "days", 26),
        ("Time (weeks),failed\n3,1\n5,0\n", "days", 56),
        ("time_km,failed\n3,1\n5,0\n", "km", 8),
        ("time,unit,failed\n3,1st brigade,1\n5,2nd brigade,0\n", "hours", 8),
    ],
)
def test_the_unit_is_the_one_that_the_log_names(text, unit, mean, tmp_path):
    fit = fitted(tmp_path, text)
    assert (fit.unit, fit.exponential_mean) == (unit, pytest.approx(mean))


def test_a_unit_that_the_log_contradicts_is_refused(tmp_path):
    with pytest.raises(InputError, match="--unit days"):
        fitted(tmp_path, "time_days,failed\n5,1\n6,1\n", unit="hours")


def test_makes_and_items_are_fitted_apart(tmp_path):
    fit = fitted(tmp_path, "equipment,item,time,failed\nbus,door,10,1\nbus,fan,70,0\ntram,door,30,1\ntram,door,5,0\n")
    assert fit.equipment["tram"].items["door"].exponential_mean == 35
    assert fit.table("rates").shown()[0][:3] == ["door (bus)", "bus", "10.0"]
    assert "lower bound of the mean: fan (bus)" in " ".join(fit.headline())


def test_an_unused_column_that_hides_unlike_rates_is_pointed_out(tmp_path):
    fit = fitted(tmp_path, "Typ;time;failed\nA;3800;1\nA;4100;1\nA;3500;0\nB;120;1\nB;190;1\nB;80;0\n")
    assert '--column "equipment=Typ"' in fit.warnings[0].message


READINGS = [[bus, 700 * step + 13 * len(bus), int(step < 6)] for bus in ("a", "bb", "ccc") for step in range(1, 7)]


@pytest.mark.parametrize("heading", ["vehicle", "Wóz"])
def test_a_running_meter_is_not_taken_for_lives(heading, tmp_path):
    text = csv_text([[heading, "time", "failed"], *READINGS])
    with pytest.raises(InputError, match="looks like a running meter"):
        fitted(tmp_path, text)
    fit = fitted(tmp_path, text, columns={"machine": heading, "meter": "time"}, from_new=True)
    assert fit.exponential_mean == pytest.approx((3 * 4200 + 13 * 6) / 15)


def test_successive_lives_that_shorten_are_wear_and_not_a_falling_rate(tmp_path):
    ages = [1000 * count ** (1 / 3) for count in range(41)]
    rows = [["A", late - early, 1] for early, late in itertools.pairwise(ages)]
    rows[3], rows[9] = rows[9], rows[3]
    rows[20], rows[12] = rows[12], rows[20]
    ages = list(itertools.accumulate(row[1] for row in rows))
    shape = 40 / sum(math.log(ages[-1] / age) for age in ages)
    fit = fitted(tmp_path, csv_text([["vehicle", "time", "failed"], *rows]))
    assert (fit.trend_shape, fit.current_mean) == pytest.approx((shape, ages[-1] / 40 / shape), rel=1e-5)
    assert (fit.trend, fit.supported, fit.planning_mean) == ("rising", None, fit.current_mean)


def test_a_long_log_goes_on_past_a_few_bad_rows_on_request(tmp_path):
    rows = [[100 + 37 * (row % 7), 1] for row in range(40)]
    text = csv_text([["time", "failed"], ["n/a", 1], *rows, [5, 1, 9]])
    with pytest.raises(InputError, match="add --skip-bad-rows"):
        fitted(tmp_path, text)
    fit = fitted(tmp_path, text, skip_bad_rows=True)
    assert fit == fit_lives(*zip(*rows, strict=True))
    assert [bad.row for bad in fit.skipped_rows] == [2, 43]
    with pytest.raises(InputError, match="too many to leave out"):
        fitted(tmp_path, text.replace("137", "x").replace("174", "x"), skip_bad_rows=True)


def test_a_life_that_happens_to_be_a_sum_is_data(tmp_path):
    fit = fitted(tmp_path, "time,failed\n10,1\n0,1\n14,1\n0,1\n6,1\n20,1\n0,1\n9,1\n11,1\n3,1\n8,0\n")
    assert (fit.exponential_mean, fit.warnings) == (8.1, ())
