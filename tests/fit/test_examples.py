"""The records that ship with the package lead to a plan."""

import json

import pytest
from helpers.command import command


@pytest.fixture(autouse=True)
def _written_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("failures", "bus-parts", "store-issues", "work-orders"):
        assert name in command("example").out
        assert command("example", name, "--output", f"{name}.csv").code == 0


def planned(*options):
    columns = "--column", "repair_days=Lead time (days)"
    code, out, err = command("solve", "rates.csv", "--json", "--set", "min_fill_rate=95%", *columns, *options)
    assert code == 0, err
    return json.loads(out)["exchange_fund"]["items"]


def test_issues_from_a_store_give_a_stock_for_every_part():
    assert command("fit", "store-issues.csv", "--output", "rates.csv").code == 0
    items = planned("--column", "unit_cost=Price")
    assert len(items) == 8
    assert min(item["fill_rate"] for item in items.values()) >= 0.95


def test_work_orders_fill_in_a_parts_list():
    assert command("fit", "work-orders.csv", "--parts", "bus-parts.csv", "--output", "rates.csv").code == 0
    items = planned("--column", "unit_cost=Unit price")
    assert len(items) == 5
    assert min(item["fill_rate"] for item in items.values()) >= 0.95


def test_a_record_is_written_only_as_csv():
    assert command("example", "failures", "--output", "failures.toml").code == 2
