"""Programs written against a release, and files saved by it, keep working."""

import json
from pathlib import Path

import pytest
from helpers.interface import interface

import repairplan

HERE = Path(__file__).parent
PROMISED = set((HERE / "interface.txt").read_text(encoding="utf-8").splitlines())


def leaves(data, path=()):
    if not isinstance(data, dict | list) or not data:
        return {path: data}
    parts = data.items() if isinstance(data, dict) else enumerate(data)
    return {place: value for key, part in parts for place, value in leaves(part, (*path, key)).items()}


def test_nothing_public_has_gone():
    assert sorted(PROMISED - set(interface())) == []


def test_whatever_is_public_is_promised():
    """Add new lines to interface.txt only once their names are settled; tests/helpers/interface.py prints them."""
    assert sorted(set(interface()) - PROMISED) == []


def test_every_public_name_is_in_the_manual_and_known_to_type_checkers():
    manual = (HERE.parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    source = Path(repairplan.__file__).read_text(encoding="utf-8")
    assert [name for name in repairplan.__all__ if f"`{name}" not in manual or f" as {name}\n" not in source] == []


def test_a_format_1_result_opens_whole(tmp_path):
    saved = HERE / "format1" / "result.json"
    result = repairplan.load_result(saved)
    for name in ("again.json", "report.html", "tables.xlsx"):
        result.save(tmp_path / name)
    then, now = (leaves(json.loads(path.read_bytes())) for path in (saved, tmp_path / "again.json"))
    assert {place: now.get(place, "lost") for place in then} == then


def test_a_format_1_instance_still_means_the_same():
    then = repairplan.load_result(HERE / "format1" / "result.json")
    instance = repairplan.load(HERE / "format1" / "instance.toml")
    assert instance == then.run.instance == repairplan.load(HERE / "format1" / "instance.xlsx")
    now = repairplan.solve(instance, time_limit=None)
    for section, key in [("demand", "total"), ("attrition", "repair_fund")]:
        assert getattr(now.sections()[section], key) == pytest.approx(getattr(then.sections()[section], key))
    # The release multiplied availability across makes, so its plan is the one for a single make with all the items.
    items = [item.replace(equipment="all") for item in instance.exchange_fund.items]
    one_make = repairplan.optimise_fund(instance.exchange_fund.replace(items=items))
    assert one_make.annual_cost == pytest.approx(then.exchange_fund.annual_cost)
    assert now.exchange_fund.annual_cost < one_make.annual_cost
    assert (now.departments.cost, now.allocation.cost) == pytest.approx((then.departments.cost, then.allocation.cost))
    assert now.service.recommended.cost == pytest.approx(then.service.recommended.cost, rel=0.01)
