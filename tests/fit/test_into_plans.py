"""The table that a fit writes is used by an instance as it is."""

import csv
import shlex

import pytest
from helpers.command import command
from helpers.files import csv_text, write

import repairplan

# Two loaders, each watched for 1,000 hours in 200 days. Together they needed four pumps.
ORDERS = [
    ["Machine", "Date", "Engine hours", "Part", "failed"],
    *([name, "2024-01-01", 500, "", 0] for name in "AB"),
    *([name, day, hours, "pump", 1] for name in "AB" for day, hours in [("2024-02-20", 750), ("2024-04-10", 1000)]),
    *([name, "2024-07-19", 1500, "", 0] for name in "AB"),
]
LIST = [
    [
        "Part no",
        "Description",
        "Model",
        "Qty per machine",
        "Price",
        "Repairable",
        "Repair days",
        "Lead time (days)",
        "On hand",
    ],
    ["P-1", "pump", "L9", 2, 300, "Y", 10, 40, 1],
]
SUPPORT = """
format = 1
[support]
optimise = false
method = "metric"
items = { file = "rates.csv", columns = { unit_cost = "Price", purchase_days = "Lead time (days)" } }
repairs = { file = "rates.csv", columns = { share = "Repairable" }, values = { site = "store" } }
stocks = { file = "rates.csv", columns = { held = "On hand" }, values = { site = "store" } }
"""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def joined(tmp_path, parts=LIST, orders=ORDERS, **options):
    log, listing = write(tmp_path / "log.csv", csv_text(orders)), write(tmp_path / "list.csv", csv_text(parts))
    repairplan.fit_log(log, parts=listing, **options).save("rates.csv")
    with (tmp_path / "rates.csv").open(encoding="utf-8-sig") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def test_one_list_gives_support_its_items_repairs_stocks_and_fleets(tmp_path):
    joined(tmp_path)
    instance = repairplan.load(write(tmp_path / "plan.toml", SUPPORT))
    [fleet], [item], [repair], [stock] = (
        getattr(instance.support, t) for t in ("fleets", "items", "repairs", "stocks")
    )
    assert (fleet.equipment, fleet.count, fleet.use_hours_per_day) == ("L9", 2, 5)
    assert (item.part_of, item.quantity, item.mtbf_hours, item.purchase_hours) == ("L9", 2, 1000, 960)
    assert (repair.item, repair.share, repair.repair_hours, stock.held) == (item.name, 1, 240, 1)
    [unused] = [str(warning) for warning in instance.warnings if "no part in the plan" in str(warning)]
    assert "result: 'Part no'." in unused


def test_a_fleets_own_use_stands_but_never_scales_a_rate_from_dates(tmp_path):
    plan = SUPPORT + 'fleets = [{ unit = "pit", equipment = "L9", count = 7, use_hours_per_day = 8 }]'
    joined(tmp_path)
    support = repairplan.load(write(tmp_path / "plan.toml", plan)).support
    assert (support.fleets[0].use_hours_per_day, support.items[0].calendar_time) == (8, False)
    joined(tmp_path, skip=["Engine hours"])
    [item] = repairplan.load(tmp_path / "plan.toml").support.items
    assert (item.mtbf_hours, item.calendar_time) == (200 * 24, True)


def test_the_command_that_fit_offers_sizes_the_stock(tmp_path):
    joined(tmp_path, [LIST[0], [*LIST[1][:5], "N", *LIST[1][6:]]])
    offer = command("fit", "log.csv", "--parts", "list.csv", "--output", "rates.csv").out.rpartition("repairplan ")[2]
    assert command(*shlex.split(offer), "--output", "plan.json").code == 0
    [item] = repairplan.load_result("plan.json").run.instance.exchange_fund.items
    assert (item.repairable, item.purchase_hours, item.unit_cost, item.held, item.installed) == (False, 960, 300, 1, 4)


def test_a_part_that_never_failed_keeps_its_own_rate_or_gets_the_bound(tmp_path):
    parts = [["Part", "Hours between failures"], ["pump", 9], ["hose", 70_000], ["boom", ""]]
    rates = {name: (float(row["mtbf_hours"]), row["note: basis"]) for name, row in joined(tmp_path, parts).items()}
    assert rates["pump"] == (500, "observed")
    assert rates["hose"] == (70_000, "the list's own")
    assert rates["boom"] == (pytest.approx(2000 / 2.99573, rel=1e-5), "bound")


def test_the_more_parts_are_never_issued_the_less_each_is_expected_to_be(tmp_path):
    issues = [
        ["Part", "Q1 2024", "Q2 2024", "Q3 2024", "Q4 2024"],
        *([f"p{n}", n, 0, 2 * (n % 2), 0] for n in range(1, 8)),
    ]
    demands = []
    for unseen in (1, 50):
        parts = [["Part", "Price"], *([f"p{n}", 5] for n in range(1, 8 + unseen))]
        rows = joined(tmp_path, parts, issues)
        demands.append(float(rows["p8"]["demand_per_year"]))
    assert 0 < demands[1] < demands[0] / 2 < float(rows["p7"]["demand_per_year"])


def test_a_part_on_two_makes_gets_two_names(tmp_path):
    parts = [["name", "Model", "Price"], ["pump", "L9", 5], ["pump", "L12", 5]]
    assert list(joined(tmp_path, parts)) == ["pump (L9)", "pump (L12)"]


def test_fitted_lives_are_the_equipment_of_attrition(tmp_path):
    fit = repairplan.fit_log(write(tmp_path / "log.csv", command("example", "failures").out))
    fit.save("rates.csv")
    plan = 'format = 1\n[attrition]\nmission_hours = 9\nequipment = { file = "rates.csv", values = { count = 5 } }'
    engine = repairplan.load(write(tmp_path / "plan.toml", plan)).attrition.equipment[0]
    law = fit.equipment["truck engine"]
    assert (engine.mttf_hours, engine.weibull_shape) == pytest.approx((law.weibull_mean, law.weibull_shape), rel=1e-5)


@pytest.mark.parametrize("name", ["store-issues", "work-orders"])
def test_a_record_that_is_solved_is_sent_to_fit(name, tmp_path):
    assert "repairplan fit" in command("solve", write(tmp_path / "log.csv", command("example", name).out)).err


def test_a_plan_repeats_that_the_machines_of_each_make_were_guessed(tmp_path):
    two_makes = [*LIST, ["P-2", "pump", "L7", *LIST[1][3:]]]
    for machines, is_said in [({}, True), ({"L9": 1, "L7": 1}, False)]:
        joined(tmp_path, two_makes, machines=machines)
        assert ("is only a guess" in " ".join(repairplan.load("rates.csv").warnings)) == is_said


@pytest.mark.parametrize(("own", "is_said"), [(900, False), (100, True)])
def test_a_rate_of_the_list_that_the_record_contradicts_is_pointed_out(tmp_path, own, is_said):
    parts = write(tmp_path / "list.csv", csv_text([[*LIST[0], "mtbf_hours"], [*LIST[1], own]]))
    fit = repairplan.fit_log(write(tmp_path / "log.csv", csv_text(ORDERS)), parts=parts)
    assert any("mtbf_hours 1,000 for its 100." in warning.message for warning in fit.warnings) == is_said


def test_parts_that_look_alike_each_get_their_own_demand(tmp_path):
    issues = [["Part", *(f"2024-{month:02}" for month in range(1, 13))], ["AB-1", *[1] * 12], ["AB1", *[5] * 12]]
    rows = joined(tmp_path, [["Part", "Price"], ["AB-1", 10], ["AB1", 20]], issues)
    assert [float(rows[name]["demand_per_year"]) for name in ("AB-1", "AB1")] == [12, 60]
