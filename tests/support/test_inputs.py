"""Faults in the tables of the ``support`` section."""

import copy

import pytest

import repairplan

SECTION = dict(
    sites=[dict(name="depot", echelon=2), dict(name="post", parent="depot", echelon=1)],
    fleets=[dict(unit="post", equipment="bus", count=5)],
    items=[
        dict(name="engine", part_of="bus", mtbf_hours=900, unit_cost=50, purchase_hours=9),
        dict(name="piston", part_of="engine", share=0.6, unit_cost=5, purchase_hours=9),
        dict(name="service", part_of="bus", mtbf_hours=900),
    ],
    repairs=[
        dict(item="engine", site="depot", repair_hours=5, trade="fitters"),
        dict(item="service", echelon=1, repair_hours=5),
    ],
    shops=[dict(site="depot", trade="fitters", max_departments=3)],
    stocks=[dict(item="engine", site="depot", held=1)],
)


def faults(table, row, **cells):
    section = copy.deepcopy(SECTION)
    if row is None:
        section[table].append(cells)
    else:
        section[table][row] = {key: cell for key, cell in (section[table][row] | cells).items() if cell is not None}
    with pytest.raises(repairplan.InputError) as error:
        repairplan.Instance.from_dict({"support": section})
    return str(error.value)


@pytest.mark.parametrize(
    ("table", "row", "cells", "place", "words"),
    [
        ("sites", 0, dict(parent="post"), "parent", "cycle"),
        ("sites", 1, dict(parent="depott"), "parent", "'depot'"),
        ("fleets", 0, dict(unit="north"), "site", "no site is called 'north'"),
        ("items", 0, dict(part_of="buss"), "part_of", "Did you mean 'bus'"),
        ("items", 0, dict(part_of="piston", mtbf_hours=None, share=0.1), "part_of", "cycle of items"),
        ("items", 0, dict(mtbf_hours=None, share=0.1), "share", "is a make"),
        ("items", 0, dict(mtbf_hours=None, mtbf_km=900), "km_per_day", "mtbf_km"),
        ("items", 1, dict(share=None, mtbf_hours=5), "share", "chance that a repair"),
        ("items", 1, dict(purchase_hours=None), "purchase_hours", "are not repaired"),
        ("items", None, dict(name="valve", part_of="engine", share=0.5), "engine", "add up to 1.1"),
        ("repairs", None, dict(item="engine", echelon=2, repair_hours=1), "item", "row 1 repairs 'engine'"),
        ("repairs", 1, dict(trade="fitters"), "trade", "'post' has no shop"),
        ("repairs", 1, dict(echelon=7), "echelon", "no site has the echelon 7"),
        ("repairs", 1, dict(site="post"), "echelon", "site"),
        ("shops", 0, dict(max_departments=None), "departments", "max_departments"),
        ("stocks", 0, dict(item="service"), "item", "cannot be stocked"),
    ],
)
def test_a_fault_names_its_place_and_its_remedy(table, row, cells, place, words):
    message = faults(table, row, **cells)
    assert "support" in message
    assert place in message
    assert words in message


def test_scoring_today_needs_the_staff_of_each_shop_that_has_work():
    with pytest.raises(repairplan.InputError, match=r"staffed.*optimise = false"):
        repairplan.Support(**SECTION, optimise=False)


def test_spares_that_are_held_cannot_be_fixed_away():
    stocks = [dict(item="engine", site="depot", held=3, stock=1), dict(item="engine", site="post", stock=1)]
    with pytest.raises(repairplan.InputError, match="spares are not sold"):
        repairplan.Support(**SECTION | dict(stocks=stocks))
