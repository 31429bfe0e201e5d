"""The JSON Schema, and the reference that is made from it."""

import json
import tomllib
from pathlib import Path

import pytest
from helpers.files import SHIPPED, changed, fund, write
from jsonschema import Draft202012Validator

from repairplan.models.errors import InputError
from repairplan.models.instance import Instance
from repairplan.readers.instance import load
from repairplan.writers.reference import format_reference, json_schema

VALIDATOR = Draft202012Validator(json_schema())


def test_the_schema_is_valid_strict_json():
    Draft202012Validator.check_schema(json.loads(json.dumps(json_schema(), allow_nan=False)))


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)
def test_it_accepts_every_shipped_instance(path):
    VALIDATOR.validate(tomllib.loads(path.read_text(encoding="utf-8")))
    VALIDATOR.validate(load(path).to_dict())


def test_a_file_may_tell_its_editor_where_the_schema_is(tmp_path):
    data = fund() | {"$schema": "schema.json"}
    assert VALIDATOR.is_valid(data)
    assert load(write(tmp_path / "plan.json", json.dumps(data))) == Instance.from_dict(fund())


def test_a_table_may_be_a_path_and_a_file_must_state_its_format():
    assert VALIDATOR.is_valid({"format": 1, "exchange_fund": {"items": "items.csv"}})
    assert VALIDATOR.is_valid({"format": 1, "exchange_fund": {"items": {"file": "a.csv", "columns": {"name": "No"}}}})
    assert not VALIDATOR.is_valid({"format": 1, "exchange_fund": {"items": {"name": "pump"}}})
    assert not VALIDATOR.is_valid({"exchange_fund": {"items": "items.csv"}})


@pytest.mark.parametrize(
    ("cells", "valid"),
    [
        ({"mtbf_hours": "inf"}, True),
        ({"name": 7}, True),
        ({"carried": {"Shelf": "A4"}}, True),
        ({"carried": "A4"}, False),
        ({"stock": None}, True),
        ({"repair_hours": None, "repair_days": 2}, True),
        ({"repair_days": 2}, False),
        ({"repair_hours": "inf"}, False),
        ({"mtbf_hours": "never"}, False),
        ({"mtbf_hours": 0}, False),
        ({"installed": 1.5}, False),
        ({"installed": -1}, False),
        ({"min_fill_rate": 95}, False),
        ({"name": None}, False),
        ({"chanels": 2}, False),
    ],
    ids=str,
)
def test_it_agrees_with_the_loader(cells, valid):
    data = fund(changed())
    data["exchange_fund"]["items"][0] |= cells
    assert VALIDATOR.is_valid(data) == valid
    try:
        loads = bool(Instance.from_dict(data))
    except InputError:
        loads = False
    assert loads == valid


def test_each_key_carries_its_unit_and_symbol():
    assert "| `repair_hours` or `repair_days` | number from 0 | required | hours | 1/μ |" in format_reference()


def test_the_format_reference_is_up_to_date():
    written = (Path(__file__).parents[2] / "docs" / "format.md").read_text(encoding="utf-8")
    assert written == format_reference(), "Regenerate it: repairplan schema --markdown > docs/format.md"
