"""The section among the rest of the product, and networks of unusual shape."""

import openpyxl
import pytest
from helpers.networks import one_shop, tiny_network

import repairplan
from repairplan import Support, optimise_support

PUMP = dict(name="pump", mtbf_hours=2000, unit_cost=400, purchase_hours=500)


def tiny(**keys):
    return repairplan.Instance(support=tiny_network(0, **keys))


def test_a_sweep_pays_more_for_a_higher_target():
    swept = repairplan.sweep(tiny(min_readiness=0.8), {"min_readiness": [0.6, 0.85]}, workers=1, time_limit=None)
    low, high = swept.rows
    assert low["support.annual_cost"] < high["support.annual_cost"]
    assert (low["support.readiness"] >= 0.6, high["support.readiness"] >= 0.85) == (True, True)


def test_sensitivity_finds_that_dearer_spares_cost_more():
    (effect,) = repairplan.sensitivity(tiny(min_readiness=0.8), ["items.*.unit_cost"], workers=1).effects
    assert (effect.section, effect.swing > 0) == ("support", True)


def test_a_plan_goes_to_a_workbook_and_to_pandas(tmp_path):
    result = repairplan.solve(tiny(min_readiness=0.85))
    spares = sum(site.spares for site in result.support.sites.values())
    assert result.to_pandas()["support.stocks"]["stock"].sum() == spares > 0
    result.save(tmp_path / "plan.xlsx")
    assert "Purchase list" in openpyxl.load_workbook(tmp_path / "plan.xlsx").sheetnames


def test_more_failures_are_scored_as_shorter_lives_would_be():
    calm, busy = (optimise_support(Support(**one_shop(12, [(hours, 10, None)], 1))) for hours in (240, 200))
    assert calm.surge_readiness == pytest.approx(busy.readiness)


def test_steps_that_there_was_no_time_to_weigh_claim_no_gain():
    section = tiny_network(0, min_readiness=0.85, stocks=[dict(item="engine", site="depot", held=1)])
    result = optimise_support(Support(**section), progress=lambda step: True)
    assert {change.readiness_gain for change in result.changes} == {None}
    assert result.today.annual_cost + sum(step.annual_cost for step in result.changes) == pytest.approx(
        result.annual_cost
    )


def test_a_chain_of_seven_sites_gets_a_plan_and_claims_no_bound_that_it_lacks():
    sites = [dict(name="0"), *(dict(name=f"{n}", parent=f"{n - 1}", transport_hours=24) for n in range(1, 7))]
    fleets = [dict(unit=unit, equipment="bus", count=15) for unit in "356"]
    items = [PUMP, PUMP | dict(name="valve", unit_cost=90)]
    result = optimise_support(Support(sites=sites, fleets=fleets, items=items, min_readiness=0.95), time_limit=None)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.simulated_readiness.high >= 0.95


def test_a_fleet_of_no_machines_changes_nothing():
    buses = dict(unit="garage", equipment="bus", count=20)
    alone, beside = (
        optimise_support(Support(fleets=fleets, items=[PUMP], min_readiness=0.97))
        for fleets in ([buses], [buses, buses | dict(unit="yard", count=0)])
    )
    assert (beside.stocks, beside.readiness) == (alone.stocks, pytest.approx(alone.readiness))


def test_sherbrookes_methods_staff_a_shop_for_its_load_and_say_what_they_ignore():
    section = one_shop(40, [(400, 30, 0)], 1, method="vari-metric", optimise=True, min_readiness=0.99)
    section["shops"] = [dict(site="post", trade="fitters", max_departments=9, cost_per_year=1000)]
    result = optimise_support(Support(**section))
    assert result.departments == {"post": {"fitters": 4}}  # a load of 3, at 80%
    assert result.simulated_readiness.high < result.readiness
    assert "accuracy" in {notice.kind for notice in result.warnings}


def test_spares_that_cost_nothing_to_hold_are_still_not_bought_without_need():
    section = dict(fleets=[dict(unit="garage", equipment="bus", count=20)], items=[PUMP], min_readiness=0.97)
    usual, free = (optimise_support(Support(**section, holding_rate_per_year=rate)) for rate in (0.2, 0))
    assert free.stocks == usual.stocks
    assert free.brief().action == f"Hold {free.stocks['pump']['store']} spares."
