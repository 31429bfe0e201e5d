"""Work orders, against counts by hand, a direct search of the likelihood, and simulated fleets."""

import random
from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest
from helpers.files import csv_text, write
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from repairplan.models.errors import InputError
from repairplan.models.fit.jobs import WorkOrders, fit_jobs
from repairplan.models.fit.meters import mend_dated
from repairplan.readers.log import fit_log

HEADER = ["Bus", "Date opened", "Date closed", "Odometer km", "Part"]
ROWS = [
    ["A", "2024-01-01", "2024-01-02", 1000, "door"],
    ["A", "2024-01-01", "2024-01-04", 1000, "pump"],
    ["A", "2024-01-21", "2024-01-22", 3000, "door"],
    ["B", "2024-01-11", "", 50000, "door"],
    ["B", "2024-02-20", "2024-02-21", 54000, "door"],
]


def fitted(tmp_path, rows, **options):
    return fit_log(write(tmp_path / "log.csv", csv_text(rows)), **options)


def orders_of(machine, meter, jobs):
    unknown = np.full(len(meter), np.nan)
    return WorkOrders(
        np.array(machine), np.full(len(meter), -1), np.array(jobs, float), np.array(meter), unknown, unknown
    )


def test_every_item_is_watched_on_every_machine_from_its_first_row(tmp_path):
    fit = fitted(tmp_path, [HEADER, *ROWS])
    assert (fit.unit, fit.watched, fit.exponential_mean, fit.use_per_day) == ("km", 6000, 2000, 100)
    assert {name: (item.exponential_mean, item.repair_hours) for name, item in fit.items.items()} == {
        "door": (3000, 24),
        "pump": (6000, 72),
    }
    assert fitted(tmp_path, [HEADER, *ROWS], from_new=True).exponential_mean == 57000 / 5


def test_the_order_of_rows_does_not_matter(tmp_path):
    for seed in range(4):
        assert fitted(tmp_path, [HEADER, *random.Random(seed).sample(ROWS, 5)]) == fitted(tmp_path, [HEADER, *ROWS])


def test_stated_columns_are_not_added_to_and_dates_give_days(tmp_path):
    fit = fitted(tmp_path, [HEADER, *ROWS], columns={"machine": "Bus", "date": "Date opened"})
    assert (fit.unit, fit.exponential_mean, fit.trend_shape) == ("days", 20, None)
    assert fit.skipped_columns == ("Date closed", "Odometer km", "Part")
    assert '--column "meter=Odometer km"' in " ".join(map(str, fit.warnings))


def test_a_workbook_with_real_dates_gives_the_same_fit(tmp_path):
    book = openpyxl.Workbook()
    for row in [HEADER, *([r[0], *(date.fromisoformat(d) if d else None for d in r[1:3]), *r[3:]] for r in ROWS)]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert fit_log(tmp_path / "log.xlsx") == fitted(tmp_path, [HEADER, *ROWS])


def test_readings_counts_and_makes(tmp_path):
    rows = [
        ["bus", 1, 100, 0, 1],
        ["", 1, 100, 1, 2],
        ["bus", 1, 900, 0, ""],
        ["van", 2, 0, 0, 1],
        ["van", 2, 300, 0, 1],
    ]
    fit = fitted(tmp_path, [["equipment", "machine", "meter", "failed", "count"], *rows])
    assert (fit.equipment["bus"].exponential_mean, fit.equipment["van"].exponential_mean) == (400, None)


def test_an_unclear_date_is_refused_until_its_order_is_stated(tmp_path):
    rows = [["machine", "date"], ["A", "01/02/2024"], ["A", "01/03/2024"]]
    with pytest.raises(InputError, match=r"row 2: .* 1 February 2024 or 2 January 2024"):
        fitted(tmp_path, rows)
    assert [fitted(tmp_path, rows, date_order=order).exponential_mean for order in ("dmy", "mdy")] == [29, 1]


def history(readings):
    days = (date(2024, 1, 1) + timedelta(30 * step) for step in range(len(readings)))
    return [["machine", "date", "meter"], *(["A", day, meter] for day, meter in zip(days, readings, strict=True))]


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({4: 1_120_000}, "mistyped"),
        ({4: 11_200}, "mistyped"),
        ({3: 190_000, 4: 11_200}, "mistyped"),
        ({0: 10_000}, "mistyped"),
        ({0: 1_000_000}, "mistyped"),
        ({9: 1_270_000}, "mistyped"),
        ({9: 12_700}, "mistyped"),
        ({5: ""}, "missing"),
        ({step: 3000 * step - 14_000 for step in range(5, 10)}, "reset"),
        ({step: 3000 * step + 700_000 for step in range(5, 10)}, "reset"),
    ],
)
def test_a_wrong_reading_is_mended_and_named(changes, word, tmp_path):
    fit = fitted(tmp_path, history([changes.get(step, 100_000 + 3000 * step) for step in range(10)]), unit="km")
    assert fit.exponential_mean == pytest.approx(3000)
    assert word in fit.warnings[0].message
    assert str(min(changes) + 2) in fit.warnings[0].message


def test_an_extra_digit_is_caught_without_dates(tmp_path):
    readings = [100_000 + 3000 * step for step in range(9)] + [1_270_000]
    fit = fitted(tmp_path, [["machine", "meter"], *(["A", meter] for meter in readings)], unit="km")
    assert fit.watched == 24_000
    assert "(row 11)" in fit.warnings[0].message


def test_a_mistyped_year_is_a_fault(tmp_path):
    rows = [row[:2] for row in history(range(30))]
    with pytest.raises(InputError, match=r"row 32.*2042 lies far from the others"):
        fitted(tmp_path, [*rows, ["A", "2042-01-05"]])


@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 400), st.integers(0, 10**6)), min_size=1, max_size=12))
@settings(max_examples=60)
def test_a_mended_meter_never_runs_backward(rows):
    machine, day, meter = np.array(rows).T
    mended = mend_dated(machine, day.astype(float), meter.astype(float)).meter
    later = (machine[:, None] == machine) & (day[:, None] > day)
    assert (mended[:, None] >= mended - 1e-6)[later].all()


def fleet(seed, shape, machines=30):
    """Simulate machines that are each watched for a stretch of their lives, with a reading at both ends."""
    rng, rows = np.random.default_rng(seed), []
    for machine in range(machines):
        start = rng.uniform(0, 3)
        ends = np.array([start, start + 2])
        ages = rng.uniform(*ends**shape, rng.poisson(3 * np.diff(ends**shape)[0])) ** (1 / shape)
        rows += [(machine, age, 0) for age in ends] + [(machine, age, 1) for age in ages]
    return np.array(rows).T


def test_the_power_law_is_the_peak_of_its_likelihood():
    machine, age, jobs = fleet(1, 1.8)
    starts, ends = age[jobs == 0].reshape(-1, 2).T

    def misfit(x):
        rate, shape = np.exp(x)
        return rate * (ends**shape - starts**shape).sum() - np.log(rate * shape * age[jobs == 1] ** (shape - 1)).sum()

    rate, shape = np.exp(optimize.minimize(misfit, [0, 0], method="Nelder-Mead", tol=1e-9).x)
    fit = fit_jobs(orders_of(machine.astype(int), age, jobs), [], "hours", 0.95, False)
    assert fit.trend_shape == pytest.approx(shape, rel=1e-5)
    assert fit.current_mean == pytest.approx(1 / (rate * shape * ends.max() ** (shape - 1)), rel=1e-5)
    assert fit.planning_mean == pytest.approx(1 / np.mean(3 * 1.8 * ends**0.8), rel=0.1)
    assert fit.intervals["trend_shape"].lower < 1.8 < fit.intervals["trend_shape"].upper


def test_a_constant_rate_is_seldom_called_a_trend_though_each_watch_ends_with_a_job():
    def fit(seed):
        machine, age, jobs = fleet(seed, 1)
        return fit_jobs(
            orders_of(machine[jobs == 1].astype(int), age[jobs == 1], jobs[jobs == 1]), [], "km", 0.9, False
        )

    fits = [fit(seed) for seed in range(100)]
    assert np.mean([one.trend != "none" for one in fits]) == pytest.approx(0.1, abs=0.08)
    assert "too short" in fits[0].warnings[0].message


def test_the_mean_cumulative_failures_are_nelsons():
    fit = fit_jobs(orders_of([0, 0, 0, 1, 1], [2.0, 6, 9, 4, 5], [1, 1, 0, 1, 0]), [], "hours", 0.95, True)
    assert (fit.curve.ages, fit.curve.failures) == ((2, 4, 6), (0.5, 1, 2))
