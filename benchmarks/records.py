"""How reading and fitting a log of work orders scales."""

import csv
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import growth

import repairplan

JOBS_A_MACHINE, MAKES, ITEMS = 100, 5, 1000
MEAN_KM = 3000


def write_log(path, orders):
    """Write shuffled work orders with regional dates, in which one reading in 10,000 has a digit too many."""
    rng = np.random.default_rng(1)
    machines = orders // JOBS_A_MACHINE
    run = rng.exponential(MEAN_KM, (machines, JOBS_A_MACHINE)).cumsum(axis=1)
    meter = (run + rng.uniform(0, 400_000, (machines, 1))).astype(int).ravel()
    meter[rng.random(orders) < 1e-4] *= 10
    day, item = (run / 160).astype(int).ravel(), rng.integers(ITEMS, size=orders)
    dates = [f"{date:%d.%m.%Y}" for date in (np.datetime64("2015-01-01") + np.arange(day.max() + 3)).tolist()]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter=";")
        writer.writerow(["Order", "Bus", "Model", "Date opened", "Date closed", "Odometer km", "Part", "Remark"])
        for row in rng.permutation(orders).tolist():
            bus = row // JOBS_A_MACHINE
            when = dates[day[row]], dates[day[row] + 2]
            writer.writerow([row, f"B{bus}", f"M{bus % MAKES}", *when, meter[row], f"part {item[row]}", "replaced"])


def fit_orders(orders):
    """Return the CPU time to read a log, fit it and write its table."""
    with tempfile.TemporaryDirectory() as folder:
        write_log(log := Path(folder, "orders.csv"), orders)
        start = time.process_time()
        fit = repairplan.fit_log(log)
        fit.save(Path(folder, "rates.csv"))
        seconds = time.process_time() - start
    if any(abs(make.exponential_mean / MEAN_KM - 1) > 0.03 for make in fit.equipment.values()):
        raise AssertionError("the fit missed the mean that the log was drawn with")
    return seconds


def rows():
    yield growth("`fit`, in CPU time, on 5 makes of 1,000 items", "work orders", 100_000, fit_orders)
