"""Issues from a store, and the tables that carry fitted rates into a plan."""

import json
import statistics

import numpy as np
import openpyxl
import pytest
from helpers.command import command
from helpers.files import csv_text, write

import repairplan
from repairplan.models.errors import InputError
from repairplan.models.fit.issues import fit_issues
from repairplan.readers.log import fit_log

MONTHS = [f"2024-{month:02}" for month in range(1, 13)]
ISSUED = {"pad": [4, 0, 0, 9, 0, 1, 0, 0, 6, 0, 2, 2], "=belt": [1] * 12}
WIDE = [["Part no", "Price", *MONTHS], *([name, 2.5, *units] for name, units in ISSUED.items())]


def fitted(tmp_path, rows, **options):
    return fit_log(write(tmp_path / "log.csv", csv_text(rows)), **options)


def test_a_wide_table_gives_the_mean_and_the_variance_ratio(tmp_path):
    items = fitted(tmp_path, WIDE).items
    assert (items["pad"].demand_per_year, items["pad"].variance_ratio) == (24, statistics.variance(ISSUED["pad"]) / 2)
    assert (items["=belt"].demand_per_year, items["=belt"].variance_ratio) == (12, 1)
    assert fitted(tmp_path, WIDE, periods=4).items["pad"].demand_per_year == 39


def test_a_long_table_and_a_sparse_one_give_the_same(tmp_path):
    issues = [[name, f"{m}-15", n] for name, units in ISSUED.items() for m, n in zip(MONTHS, units, strict=True) if n]
    issues += [["pad", "2024-04-15", 3], ["pad", "2024-05-15", -3]]
    assert fitted(tmp_path, [["item", "date", "quantity"], *issues]) == fitted(tmp_path, WIDE)
    assert fitted(tmp_path, [[cell or "" for cell in row] for row in WIDE]) == fitted(tmp_path, WIDE)


def test_a_total_is_neither_an_item_nor_a_period(tmp_path):
    rows = [[*WIDE[0], "Razem"], *([*row, sum(row[2:])] for row in WIDE[1:])]
    rows.append(["Razem", "", *map(sum, zip(*(row[2:] for row in rows[1:]), strict=True))])
    assert fitted(tmp_path, rows) == fitted(tmp_path, WIDE)


def test_numbered_periods_need_their_length(tmp_path):
    rows = [["Nazwa", 1, 2, 3, 4], ["pad", 3, 0, 5, 6]]
    with pytest.raises(InputError, match="--period"):
        fitted(tmp_path, rows)
    assert fitted(tmp_path, rows, period="week").items["pad"].demand_per_year == pytest.approx(14 / 28 * 365)


def test_borrowing_brings_rare_items_nearer_their_true_rates():
    rng = np.random.default_rng(1)
    truth = rng.gamma(2, 0.5, 1000)
    fits = fit_issues(rng.poisson(truth[:, None] / 12, (1000, 24)).astype(float), np.ones((1000, 24)), "month", 0.95)
    planned, observed = np.array([(fit.demand_per_year, fit.observed_per_year) for fit in fits]).T
    assert np.mean((planned - truth) ** 2) < 0.75 * np.mean((observed - truth) ** 2)
    assert planned[observed == 0].mean() == pytest.approx(truth[observed == 0].mean(), rel=0.2)
    assert all((fit.basis == "borrowed") == (fit.events < 5) for fit in fits)


def test_the_interval_of_batched_demand_covers_the_truth():
    rng = np.random.default_rng(2)
    batches = rng.poisson(0.5, (1000, 60))
    issued = batches + rng.negative_binomial(np.maximum(batches, 1), 1 / 3) * (batches > 0)
    fits = fit_issues(issued.astype(float), np.ones(issued.shape), "month", 0.95)
    spans = [fit.intervals["demand_per_year"] for fit in fits]
    assert np.mean([span.lower <= 18 <= span.upper for span in spans]) == pytest.approx(0.95, abs=0.03)
    assert np.mean([fit.variance_ratio for fit in fits]) == pytest.approx(5, rel=0.05)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_two_commands_lead_from_issues_to_stocks(suffix, tmp_path):
    log, rates = write(tmp_path / "log.csv", csv_text(WIDE[:2])), tmp_path / f"rates{suffix}"
    assert command("fit", log, "--output", rates).code == 0
    options = ["--column", "unit_cost=Price", "--set", "repair_days=60", "--set", "min_fill_rate=0.95", "--json"]
    solved = json.loads(command("solve", rates, *options).out)["exchange_fund"]
    typed = {"name": "pad", "demand_per_year": 24, "variance_ratio": 4.27273, "repair_days": 60, "unit_cost": 2.5}
    expected = repairplan.solve({"exchange_fund": {"min_fill_rate": 0.95, "items": [typed]}}).exchange_fund
    assert solved["items"]["pad"]["stock"] == expected.items["pad"].stock > 4


def test_names_stay_text_and_the_record_is_never_overwritten(tmp_path):
    fit = fitted(tmp_path, WIDE)
    fit.save(tmp_path / "rates.csv")
    fit.save(tmp_path / "rates.xlsx")
    assert "'=belt,12.0,1.0,2.5" in (tmp_path / "rates.csv").read_text("utf-8-sig")
    assert openpyxl.load_workbook(tmp_path / "rates.xlsx").active["A3"].data_type == "s"
    with pytest.raises(InputError, match="is an input"):
        fit.save(tmp_path / "log.csv")


def test_a_rate_for_each_machine_becomes_one_for_each_assembly_of_a_parts_list(tmp_path):
    jobs = [["bus", "odometer", "part"], ["1", 6000, "Injector"], ["2", 2000, "Injector"], ["2", 3000, "Fan"]]
    listed = [["Part no", "Opis", "Model", "Qty per bus", "mtbf_km"], ["007", "injector", "D", 6, 1]]
    listed += [["008", "Injector", "H", 4, 1], ["009", "Horn", "H", 1, 70000]]
    parts = write(tmp_path / "parts.csv", csv_text(listed))
    fit = fitted(tmp_path, jobs, from_new=True, parts=parts, machines={"D": 10, "H": 5})
    table = fit.table("rates").to_pandas()
    assert table[["name", "installed", "mtbf_km"]].to_numpy().tolist() == [
        ["007", 60, 6 * 4500],
        ["008", 20, 4 * 4500],
        ["009", 5, 70000],
    ]
    assert "not in the parts list: Fan" in " ".join(map(str, fit.warnings))
    assert "is a guess" in " ".join(map(str, fitted(tmp_path, jobs, from_new=True, parts=parts).warnings))


def test_the_report_draws_the_failures_and_escapes_names(tmp_path):
    fit = fitted(tmp_path, [["machine", "meter", "item"], *(["A", 10 * job, "<b>door"] for job in range(5))])
    fit.save(tmp_path / "fit.html")
    page = (tmp_path / "fit.html").read_text("utf-8")
    assert "Mean cumulative failures, by item" in page
    assert "<b>door" not in page
    observed = next(trace for trace in repairplan.plot.cumulative_failures(fit).data if trace.name == "Observed")
    assert observed.y[-1] == 4
