"""``Instance.vary`` gives what editing the file by hand would."""

import math

import pytest
from helpers.whatif import fund, small, workshop
from hypothesis import given
from hypothesis import strategies as st

import repairplan
from repairplan import InputError, Instance

BRIGADE = repairplan.example("brigade")


@pytest.mark.parametrize(
    ("path", "table", "rows", "key"),
    [
        ("departments.types.wheeled.cost", "types", [0], "cost"),
        ("departments.types.radio 1.5.cost", "types", [1], "cost"),
        ("Types.Radio 1.5.Cost", "types", [1], "cost"),
        ("wheeled.cost", "types", [0], "cost"),
        ("departments.*.cost", "types", [0, 1], "cost"),
        ("departments.fleets.2.count", "fleets", [1], "count"),
        ("fleets.radio 1.5.count", "fleets", [2], "count"),
        ("fleets.1.Evacuation hours", "fleets", [0], "evacuation_hours"),
    ],
)
def test_a_path_changes_its_cells_and_no_others(path, table, rows, key):
    edited = workshop()
    for row in rows:
        edited[table][row][key] = 7
    before = small()
    assert before.vary({path: 7}) == before.replace(departments=edited)
    assert before == small()


def test_a_duration_takes_either_unit_whichever_was_typed():
    varied = small().vary({"cycle_days": 2, "radio 1.5.repair_hours": 3, "wheeled.repair_days": "x2"}).departments
    assert varied.cycle_hours == 48
    assert [row.repair_hours for row in varied.types] == [pytest.approx(4), 3]


def test_a_name_comes_before_a_row_number():
    items = [*fund(name="2")["items"], *fund(name="1")["items"]]
    varied = Instance(exchange_fund={"items": items}).vary({"1.installed": 5, "#1.installed": 6})
    assert [(item.name, item.installed) for item in varied.exchange_fund.items] == [("2", 6), ("1", 5)]


def test_factors_keep_counts_whole_and_infinity_infinite():
    varied = (
        small().vary({"fleets.3.mtbf_hours": math.inf}).vary({"fleets.*.count": "x0.25", "fleets.*.mtbf_hours": "×1.1"})
    )
    assert [(row.count, row.mtbf_hours) for row in varied.departments.fleets] == [(25, 495), (10, 495), (23, math.inf)]


def test_none_removes_a_key_and_a_missing_group_is_made():
    service = BRIGADE.vary({"min_readiness": None, "hours_per_day": 10}).service
    assert (service.min_readiness, service.calendar.hours_per_day, service.calendar.days_per_week) == (None, 10, 7)


def test_chained_rates_follow_the_tempo():
    edited = BRIGADE.to_dict()
    edited["demand"]["advance_km_per_day"] = 80
    varied = BRIGADE.vary({"advance_km_per_day": 80})
    assert varied == Instance.from_dict(edited)
    assert varied.service.equipment[0].mtbf_hours < BRIGADE.service.equipment[0].mtbf_hours


def test_a_column_of_the_fleet_is_reached_by_either_path():
    shared = BRIGADE.vary({"truck.loss_rate_per_hour": 0.002})
    assert shared.fleet.equipment[0].loss_rate_per_hour == 0.002
    assert shared == BRIGADE.vary({"attrition.equipment.truck.loss_rate_per_hour": 0.002}) != BRIGADE


def test_half_of_a_two_part_name_may_be_a_star():
    counts = [
        row.count for row in BRIGADE.vary({"holdings.*.carrier.count": 1, "holdings.supply.count": 2}).fleet.holdings
    ]
    assert counts == [48, 1, 44, 1, 36, 1, 2]


def test_a_key_replaces_the_one_that_it_stands_in_for():
    item = BRIGADE.vary({"carrier engine.mtbf_hours": 900, "carrier engine.channels": 4}).exchange_fund.items[2]
    assert (item.mtbf_hours, item.installed, item.channels, item.max_channels) == (900, 80, 4, None)


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("demand.advance_km_per_dy", 1, "Did you mean demand.advance_km_per_day?"),
        ("demnd.road_factor", 1, "Did you mean demand.road_factor?"),
        ("exchange_fund.items.truck gerbox.channels", 1, "Did you mean exchange_fund.items.truck gearbox.channels?"),
        ("target_probability", 1, "departments.target_probability, allocation.target_probability"),
        ("holdings.artillery.count", 1, "fleet.holdings.artillery.truck.count"),
        ("exchange_fund.items.unit_cost", 1, "exchange_fund.items.*.unit_cost"),
        ("fleet.holdings.0.count", 1, "counted from 1"),
        ("allocation.fleets.*.count", 1, "Vary fleet.holdings"),
        ("items.*.mtbf_hours", "x2", "is derived"),
        ("service.budget", "x2", "no value to multiply"),
        ("demand.road_factor", -1, "too small"),
        (3, 1, "is not a path"),
    ],
)
def test_a_bad_change_is_explained(path, value, words):
    with pytest.raises(InputError) as error:
        BRIGADE.vary({path: value})
    assert words in str(error.value)


def test_every_bad_path_is_listed_at_once():
    with pytest.raises(InputError, match="has no section service") as error:
        small().vary({"service.budget": 1, "cycle_hours": 9, "cylce_hours": 9})
    assert len(error.value.faults) == 2


PARTS = st.sampled_from(
    ["*", "", "1", "#2", "²", "departments", "types", "fleets", "wheeled", "cost", "name", "method"]
)
VALUES = st.none() | st.booleans() | st.floats() | st.text(max_size=4) | st.just("x1e99") | st.lists(st.integers())


@given(st.lists(PARTS, max_size=5).map(".".join) | st.just("types.*.cost") | st.text(), VALUES)
def test_any_change_gives_a_valid_instance_or_an_input_error(path, value):
    try:
        varied = small().vary({path: value})
    except InputError:
        return
    assert Instance.from_dict(varied.to_dict()) == varied


@pytest.mark.parametrize(
    "key", ["variance_ratio", "installed", "use_hours_per_day", "min_fill_rate", "holding_cost_per_year"]
)
def test_a_factor_on_a_column_leaves_alone_the_rows_that_have_no_use_for_it(key):
    """A 0 written into an empty cell would override the section's target, or change the objective."""
    by_hours = dict(name="a", installed=10, mtbf_hours=900, use_hours_per_day=10, min_fill_rate=0.5)
    by_distance = dict(name="b", installed=20, mtbf_km=9000, km_per_day=50)
    by_demand = dict(name="c", demand_per_year=12, variance_ratio=2)
    rows = [row | {"repair_hours": 50} for row in (by_hours, by_distance, by_demand)]
    instance = Instance.from_dict({"format": 1, "exchange_fund": {"min_fill_rate": 0.9, "items": rows}})
    changed = instance.vary({f"items.*.{key}": "x1.5"}).to_dict()["exchange_fund"]["items"]
    assert changed == [row | {key: 1.5 * row[key]} if key in row else row for row in rows]
