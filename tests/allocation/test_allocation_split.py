"""Fleets that may be split between sites."""

import math

import pytest
from helpers.allocation import Enumeration, cleared, small

from repairplan import Allocation, InputError, evaluate_allocation, optimise_allocation
from repairplan.verify import workshops


def one_large_fleet(count=120, places=(1, 1), **keys):
    """One department clears 60 of these machines, but not 120."""
    return Allocation(
        cycle_hours=24,
        target_probability=0.9,
        types=[{"name": "wheeled", "repair_hours": 2}],
        sites=[{"name": name, "echelon": 1, "max_departments": n} for name, n in zip("st", places, strict=True)],
        fleets=[{"unit": "A", "type": "wheeled", "count": count, "mtbf_hours": 300} | keys],
        routes=[{"unit": "A", "site": name, "evacuation_hours": 1} for name in "st"],
    )


def test_a_fleet_too_large_for_any_site_is_named_with_the_split_that_would_do():
    result = optimise_allocation(one_large_fleet())
    assert result.status == "infeasible"
    assert "No one site can clear the wheeled fleet of A (row 1)" in result.reason
    assert "with split_into = 2 for that fleet, every site can reach 97.27%" in result.reason


def test_sites_of_unequal_size_are_told_the_finer_split_that_they_need():
    assert optimise_allocation(one_large_fleet(240, (1, 2), split_into=2)).status == "infeasible"
    assert "split_into = 3" in optimise_allocation(one_large_fleet(240, (1, 2))).reason
    result = optimise_allocation(one_large_fleet(240, (1, 2), split_into=3))
    assert sorted(row.site for row in result.assignments) == ["s", "t", "t"]


def test_no_split_is_suggested_where_none_would_do():
    assert "split_into" not in optimise_allocation(one_large_fleet(2000)).reason


def test_each_part_has_its_row_and_the_plan_can_be_scored_and_simulated():
    allocation = one_large_fleet(121, split_into=2)
    result = optimise_allocation(allocation)
    assert [(row.fleet, row.machines) for row in result.assignments] == [(0, 61), (0, 60)]
    assert result.probability == pytest.approx(cleared(24, 2, 1, ((1, 61, 300),)))
    assert "Split between sites: the wheeled fleet of A." in str(result)
    assert "from 1 fleet." in result.brief().standing
    assert evaluate_allocation(allocation, result.plan).cost == result.cost
    shops = workshops._sites(allocation, result)
    assert sorted(source.machines for site in "st" for source in shops[site]["wheeled"].sources) == [60, 61]


def test_the_sections_key_applies_to_rows_without_their_own_and_no_part_is_empty():
    def parts(allocation):
        return [row.machines for row in optimise_allocation(allocation.replace(split_into=3)).assignments]

    assert parts(one_large_fleet(30)) == [10, 10, 10]
    assert parts(one_large_fleet(30, split_into=1)) == [30]
    assert parts(one_large_fleet(2)) == [1, 1]
    assert parts(one_large_fleet(0)) == [0]


def test_too_many_parts_are_refused():
    with pytest.raises(InputError, match="split fewer fleets"):
        one_large_fleet(10**7, mtbf_hours=1e9, split_into=10**7)


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_is_enumerations_with_the_parts_written_as_rows(seed):
    allocation = small(seed)
    first, *others = sorted(allocation.fleets, key=lambda fleet: -fleet.count)
    halves = [first.replace(count=(first.count + 1) // 2), first.replace(count=first.count // 2)]
    cheapest = Enumeration(allocation.replace(fleets=halves + others)).cheapest()
    result = optimise_allocation(allocation.replace(fleets=[first.replace(split_into=2), *others]), time_limit=None)
    assert result.cost == (None if cheapest == math.inf else pytest.approx(cheapest))
