"""A life in hours of use or in kilometres means the same calendar time in every section."""

import pytest

import repairplan

LIVES = [
    {"mtbf_hours": 240},
    {"mtbf_hours": 80, "use_hours_per_day": 8},
    {"mtbf_km": 1200, "km_per_day": 120},
]
TYPES = [dict(name="radio", repair_hours=2.5, cost=1)]


def departments(life, target=0.9):
    fleets = [dict(type="radio", count=86, evacuation_hours=3, **life)]
    return {"departments": dict(cycle_hours=24, target_probability=target, types=TYPES, fleets=fleets)}


def departments_out_of_reach(life):
    return departments(life, target=0.99999)


def allocation(life):
    section = dict(cycle_hours=24, target_probability=0.9, types=TYPES, sites=[dict(name="base", echelon=1)])
    section["fleets"] = [dict(unit="A", type="radio", count=86, **life)]
    section["routes"] = [dict(unit="A", site="base", evacuation_hours=3)]
    return {"allocation": section}


def fund(life):
    return {"exchange_fund": dict(min_fill_rate=0.9, items=[dict(name="pump", installed=9, repair_hours=50, **life)])}


@pytest.mark.parametrize("section", [departments, departments_out_of_reach, allocation, fund])
def test_each_way_to_state_a_life_gives_the_same_plan(section):
    results = [repairplan.solve({"format": 1, **section(life)}, time_limit=None) for life in LIVES]
    first, *others = ([part.headline() for part in result.sections().values()] for result in results)
    assert others == [first, first]
