"""One fleet description and the forecasts drive every section."""

import functools
import math

import pytest
from helpers.fund import item

import repairplan
from repairplan import InputError, Instance

MARCH = dict(duration_days=10, advance_km_per_day=48, road_factor=0.8)  # 2 km an hour
NORMS = dict(name="truck", count=50, current_repair_km=2000, capital_repair_km=100_000, write_off_km=200_000)
LIFE = dict(name="truck", count=50, weibull_t=40_000, weibull_shape=2, loss_rate_per_hour=0.002, repairable_share=0.75)
DEMAND, ATTRITION = MARCH | dict(equipment=[NORMS]), dict(mission_hours=20, equipment=[LIFE])
CURRENT, CAPITAL, WEIBULL, COMBAT = 2 / 2000, 2 / 0.8 / 100_000, 20 / 40_000, 0.002 * 0.75
MEDIUM = CAPITAL / 0.6


def chained(forecasts=None, **row):
    row = item(**dict(mtbf_hours=None, installed=None, rate_from="truck") | row)
    forecasts = dict(demand=DEMAND, attrition=ATTRITION) if forecasts is None else forecasts
    return Instance.from_dict(forecasts | {"exchange_fund": {"items": [row]}})


@pytest.mark.parametrize(
    ("forecasts", "row", "rate"),
    [
        (dict(demand=DEMAND), {}, CURRENT + MEDIUM + CAPITAL),
        (dict(attrition=ATTRITION), {}, WEIBULL + COMBAT),
        (None, {}, CURRENT + MEDIUM + CAPITAL + COMBAT),
        (None, dict(repair_class="wear"), CURRENT + MEDIUM + CAPITAL),
        (None, dict(repair_class="medium + combat", rate_share=0.5), (MEDIUM + COMBAT) / 2),
        (None, dict(repair_class="wear+current"), CURRENT + MEDIUM + CAPITAL),
        (None, dict(rate_share=0), 0),
    ],
    ids=["mileage", "attrition", "wear counts once", "wear", "classes and a share", "a class counts once", "none"],
)
def test_a_row_takes_its_rate_and_count_from_the_forecasts(forecasts, row, rate):
    instance = chained(forecasts, **row)
    (filled,), (derived,) = instance.exchange_fund.items, instance.derived_rates
    assert (1 / filled.mtbf_hours, filled.installed) == (pytest.approx(rate), 50)
    assert derived.share * math.fsum(derived.parts.values()) == pytest.approx(rate)
    assert Instance.from_dict(instance.to_dict()) == instance


@pytest.mark.parametrize(
    ("forecasts", "row", "words"),
    [
        (None, dict(rate_from="truk", installed=1), "Did you mean 'truck'"),
        (None, dict(repair_class="medum"), "Did you mean 'medium'"),
        (None, dict(mtbf_hours=5), "Keep one of the two"),
        (None, dict(rate_share=2), "not a share"),
        (dict(demand=DEMAND), dict(repair_class="combat"), "need 'truck' in attrition"),
        ({}, dict(installed=1), "not in the equipment of demand or attrition"),
    ],
)
def test_a_bad_link_is_one_fault_at_its_row(forecasts, row, words):
    with pytest.raises(InputError, match=words) as caught:
        chained(forecasts, **row)
    assert [fault.path[:3] for fault in caught.value.faults] == [("exchange_fund", "items", 0)]


def test_the_fleet_is_typed_once_and_serves_every_section():
    brigade = repairplan.example("brigade")
    tables = brigade.demand.equipment, brigade.attrition.equipment, brigade.departments.fleets
    for table in (*tables, brigade.service.fleets, brigade.allocation.fleets):
        assert sum(row.count for row in table) == 300
    spelt_out = Instance.from_dict({name: section.to_dict() for name, section in brigade.sections().items()})
    assert spelt_out.sections() == brigade.sections()


def test_a_fault_in_the_fleet_is_reported_once_where_it_was_typed():
    data = repairplan.example("brigade").to_dict()
    data["fleet"]["holdings"][2]["count"] = -4
    data["fleet"]["equipment"][1]["loss_rate_per_hour"] = "high"
    del data["fleet"]["equipment"][0]["field_repair_cost"]
    with pytest.raises(InputError) as caught:
        Instance.from_dict(data)
    assert sorted(fault.path for fault in caught.value.faults) == [
        ("fleet", "equipment", 0, "field_repair_cost"),
        ("fleet", "equipment", 1, "loss_rate_per_hour"),
        ("fleet", "holdings", 2, "count"),
    ]


def small_brigade():
    """Every section of the brigade, with one item in its support network and a short front."""
    data = repairplan.example("brigade").to_dict()
    support = data["support"]
    for table, column in {"items": "name", "repairs": "item", "stocks": "item"}.items():
        support[table] = [row for row in support[table] if row[column] == "carrier engine"]
    support["shops"] = [row for row in support["shops"] if row["trade"] == "carrier engines"]
    data["service"]["centres"][0] |= {"alpha": 0.3, "zone_km": 200}
    return Instance.from_dict(data)


@functools.cache
def solved_small_brigade():
    return repairplan.solve(small_brigade(), time_limit=None)


@pytest.mark.parametrize(
    "change", [{"demand.advance_km_per_day": 60}, {"fleet.equipment.*.loss_rate_per_hour": 0.0016}]
)
def test_one_change_moves_every_plan(change):
    calm, hard = solved_small_brigade(), repairplan.solve(small_brigade().vary(change), time_limit=None)
    assert hard.exchange_fund.investment > calm.exchange_fund.investment
    assert hard.support.annual_cost > calm.support.annual_cost
    assert hard.departments.cost > calm.departments.cost
    assert hard.allocation.cost > calm.allocation.cost
    assert hard.service.front[-1].readiness < calm.service.front[-1].readiness


def under_fire(**changes):
    """Fifty trucks whose only forecast is ten days of hits."""
    return chained(dict(attrition=dict(mission_days=10, equipment=[LIFE | changes])))


def test_fatal_hits_are_counted_and_warned_of(tmp_path):
    result = repairplan.solve(under_fire(repairable_share=0))
    replaced = result.derived_rates[0].replaced
    assert replaced.destroyed == pytest.approx(50 * 0.002 * 240)
    # The forecast counts the machines that are hit in another way.
    losses = result.attrition.equipment["truck"]
    assert 50 * replaced.share_gone == pytest.approx(losses.combat_only + losses.both)
    (notice,) = [notice for notice in result.to_dict()["notices"] if notice["kind"] == "assumption"]
    assert "over 10 days, 24 destroyed, of 50" in notice["message"]
    assert str(result.summaries()["derived_rates"]).count("24 destroyed") == 1
    assert "19 are gone" in " ".join(str(result.brief()).split())
    result.save(tmp_path / "result.json")
    assert repairplan.load_result(tmp_path / "result.json").warnings == result.warnings


def test_slight_losses_are_stated_without_a_warning_and_none_are_not_mentioned():
    slight = repairplan.solve(under_fire(repairable_share=0.99)).summaries()["derived_rates"]
    assert ("0.24 destroyed" in slight.headline()[1], slight.warnings) == (True, ())
    assert "replaced" not in str(repairplan.solve(under_fire(repairable_share=1)))


def test_a_section_with_a_horizon_counts_its_own_machines_over_it():
    brigade = repairplan.example("brigade").vary({"horizon_days": 100})
    truck = next(rate.replaced for rate in brigade.derived_rates if rate.table == "service.equipment")
    assert (truck.machines, truck.destroyed) == (220, pytest.approx(220 * 0.0004 * 0.3 * 2400))
    assert truck.written_off == pytest.approx(220 * 40 * 1.5 * 100 / (0.8 * 0.9) / 240_000)


def test_a_sweep_warns_of_losses_even_where_scenarios_share_a_plan():
    swept = repairplan.sweep(under_fire(repairable_share=0), {"loss_rate_per_hour": [0, 0.001, 0.002]}, workers=1)
    none, some, more = (row["warnings"] or "" for row in swept.rows)
    assert ("destroyed" in none, "12 destroyed" in some, "24 destroyed" in more) == (False, True, True)
