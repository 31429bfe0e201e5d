"""Registers the sections of stores.py, then uses them as a planner would. The register is read once, on first use."""

import io
import json
import sys
from pathlib import Path

import pytest
import stores

import repairplan
from repairplan.models.sections import SECTIONS
from repairplan.writers import saving

sys.modules["repairplan.stores"] = repairplan.stores = stores
SECTIONS.update(stores=stores.STORES, bare=stores.BARE)

KITS = [
    {"item": "belt", "site": "depot", "rate_from": "bus", "quantity": 2, "price": 5},
    {"item": "belt", "echelon": 1, "mtbf_hours": 500, "price": 7},
]
FLEET = {
    "equipment": [{"name": "bus", "mttf_hours": 200, "loss_rate_per_hour": 0}],
    "holdings": [{"unit": unit, "equipment": "bus", "count": 20} for unit in ("north", "south")],
}
DATA = {"format": 1, "fleet": FLEET, "attrition": {"mission_hours": 100}}
DATA["stores"] = {"kits": KITS, "spells": [{"name": "winter"}]}
BARE = {"fleets": [{"unit": "a", "count": 5}], "kits": KITS[1:], "spells": [{"name": "b", "length_hours": 100}]}


def it_is_read_solved_saved_and_shown(folder):
    from repairplan.writers.template import write_template

    (folder / "plan.json").write_text(json.dumps(DATA))
    instance = repairplan.load(folder / "plan.json")
    (folder / "plan.xlsx").write_bytes(write_template(instance))
    assert repairplan.load(folder / "plan.xlsx") == instance
    assert "stores" in repairplan.json_schema()["properties"]
    result = repairplan.simulate(instance, workers=1)
    assert (result.stores.kits, result.stores.cost) == ((20, 8), 156)  # 4,000 machine-hours
    assert result.simulation.sections["stores"].verdict == "agrees"
    for suffix in saving.RENDERERS:
        result.save(folder / f"result{suffix}")
    assert repairplan.load_result(folder / "result.json") == result
    assert "Kits on the shelf" in (folder / "result.html").read_text(encoding="utf-8")
    assert "Keep 28 kits." in str(result)


def it_is_swept_by_rows_that_have_no_name():
    swept = repairplan.sweep(DATA, {"belt.depot.price": [5, 6], "belt.echelon1.price": [8]}, workers=1)
    assert [row["stores.cost"] for row in swept.rows] == [164, 184]
    longer = repairplan.sweep(DATA, {"mission_hours": [200], "kits.belt.*.price": [1]}, workers=1)
    assert longer.rows[0]["stores.cost"] == longer.rows[0]["stores.kits"] == 56
    moved = {effect.input for effect in repairplan.sensitivity(DATA, workers=1).effects}
    assert moved == {"fleet.holdings.*.count", "stores.kits.*.price"}


def a_row_that_cannot_be_filled_has_one_fault():
    for changes, place in [
        ({"attrition": None, "stores": DATA["stores"] | {"kits": KITS[1:]}}, ("stores", "spells", 0, "length_hours")),
        ({"attrition": {"mission_hours": -1}}, ("attrition", "mission_hours")),
    ]:
        with pytest.raises(repairplan.InputError) as caught:
            repairplan.solve(DATA | changes)
        assert [fault.path for fault in caught.value.faults] == [place]


def what_is_left_out_gets_a_message():
    result = repairplan.simulate({"bare": BARE}, workers=1)
    assert "no simulation" in result.simulation.skipped["bare"]
    result.save(io.BytesIO(), kind="html")
    with pytest.raises(repairplan.InputError, match="bare has no figures for a sweep"):
        repairplan.sweep({"bare": BARE}, {"price": [1]})
    with pytest.raises(repairplan.InputError, match="bare has no figures for a sweep"):
        repairplan.sensitivity({"bare": BARE})
    swept = repairplan.sweep(DATA | {"bare": BARE}, {"mission_hours": [50]}, workers=1)
    assert "bare is left out" in str(swept)


it_is_read_solved_saved_and_shown(Path(sys.argv[1]))
it_is_swept_by_rows_that_have_no_name()
a_row_that_cannot_be_filled_has_one_fault()
what_is_left_out_gets_a_message()
