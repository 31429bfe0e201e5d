"""Puts a scored plan into the records of the result, under the user's names."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from repairplan.models.numerics.jit import Floats
from repairplan.models.support.downtime import downtime
from repairplan.models.support.evaluator import Evaluator, Score, ratio
from repairplan.models.support.inputs import Support
from repairplan.models.support.network import HOURS_PER_YEAR, Network, Plan
from repairplan.models.support.records import (
    SURGE,
    AnnualCosts,
    FleetReadiness,
    NetworkPoint,
    RepairChoice,
    RepairUse,
    ShopUsage,
    SiteHolding,
    Today,
)

_USE = RepairUse(used=False), RepairUse(used=True)


def named_stocks(network: Network, plan: Plan) -> dict[str, dict[str, int]]:
    """Return the spares by item and site, less the zeros."""
    stocks: dict[str, dict[str, int]] = {}
    for item, site in np.argwhere(plan.stock).tolist():
        stocks.setdefault(network.names.items[item], {})[network.names.sites[site]] = int(plan.stock[item, site])
    return stocks


def named_departments(network: Network, plan: Plan) -> dict[str, dict[str, int]]:
    """Return the departments by site and trade, less the zeros."""
    departments: dict[str, dict[str, int]] = {}
    for shop in np.flatnonzero(plan.departments):
        site = network.names.sites[network.shops.site[shop]]
        departments.setdefault(site, {})[network.names.trades[shop]] = int(plan.departments[shop])
    return departments


def front_point(evaluator: Evaluator, plan: Plan, readiness: float) -> NetworkPoint:
    """Return a plan as a point of the front."""
    return NetworkPoint(
        annual_cost=evaluator.annual_cost(plan),
        readiness=readiness,
        investment=evaluator.investment(plan.stock),
        stocks=named_stocks(evaluator.network, plan),
        departments=named_departments(evaluator.network, plan),
        repairs=tuple(_USE[used] for used in plan.used.tolist()),
    )


def standing(evaluator: Evaluator, score: Score, fleet_readiness: Floats) -> Today:
    """Return a plan's main figures. ``fleet_readiness`` is the score's own, or simulation's."""
    machines = evaluator.network.fleets.machines
    readiness, backorders = score.readiness, score.backorders
    if fleet_readiness is not score.fleet_readiness:
        readiness = float(machines @ fleet_readiness / machines.sum())
        backorders = float(machines @ np.maximum(1 - fleet_readiness * (1 + evaluator.swapping), 0.0))
    stocks = named_stocks(evaluator.network, score.plan)
    return Today(readiness=readiness, annual_cost=score.annual_cost, backorders=backorders, stocks=stocks)


def plan_facts(support: Support, evaluator: Evaluator, score: Score, fleet_readiness: Floats) -> dict[str, Any]:
    """Return the keys of a result that describe a plan, with ``fleet_readiness`` as in ``standing``."""
    network, plan = evaluator.network, score.plan
    main = standing(evaluator, score, fleet_readiness)
    rows = zip(support.repairs, plan.used.tolist(), strict=True)
    fleets = zip(support.fleets, network.fleets.site, fleet_readiness, strict=True)
    return {
        "readiness": main.readiness,
        "calculated_readiness": score.readiness,
        "surge_readiness": _surge_readiness(evaluator, score, main.readiness),
        "backorders": main.backorders,
        "annual_cost": score.annual_cost,
        "investment": score.investment,
        "costs": _costs(evaluator, plan),
        "stocks": main.stocks,
        "departments": named_departments(network, plan),
        "repairs": [
            RepairChoice(used=used, item=row.item, site=row.site, echelon=row.echelon, optional=row.optional)
            for row, used in rows
        ],
        "fleets": [
            FleetReadiness(
                unit=row.unit,
                equipment=row.equipment,
                site=network.names.sites[site],
                count=row.count,
                readiness=share,
                min_readiness=row.min_readiness,
            )
            for row, site, share in fleets
        ],
        "shops": _shops(support, evaluator, score),
        "sites": _sites(network, plan),
        "downtime": downtime(evaluator, score, main.readiness),
    }


def _surge_readiness(evaluator: Evaluator, score: Score, readiness: float) -> float:
    """Return the readiness under more failures. Any correction by simulation is carried over in proportion."""
    fleets = evaluator.network.fleets
    busier = replace(evaluator.network, fleets=fleets._replace(rate=fleets.rate * (1 + SURGE)))
    surged = Evaluator(busier, evaluator.method).score(score.plan).readiness
    return readiness * surged / score.readiness if score.readiness else 0.0


def _costs(evaluator: Evaluator, plan: Plan) -> AnnualCosts:
    network, flows = evaluator.network, evaluator.routing(plan.used).flows
    repair_cost = np.append(network.repairs.cost, 0.0)[network.repairs.row_at]
    scrapped = (flows.demand - flows.repaired)[:, network.sites.parent < 0].sum(axis=1)
    repairs, purchases = (flows.repaired * repair_cost).sum(), scrapped @ network.items.price
    has_fares = network.sites.transport_cost.any()
    return AnnualCosts(
        holding=network.holding_rate * (network.items.price @ plan.stock.sum(axis=1)),
        departments=float(network.shops.cost_per_year @ plan.departments),
        facilities=float(network.repairs.cost_per_year @ plan.used),
        repairs=HOURS_PER_YEAR * repairs,
        purchases=HOURS_PER_YEAR * purchases,
        transport=HOURS_PER_YEAR * max(flows.cash.sum() - repairs - purchases, 0.0) if has_fares else 0.0,
    )


def _shops(support: Support, evaluator: Evaluator, score: Score) -> list[ShopUsage]:
    departments = score.plan.departments
    usage = ratio(evaluator.routing(score.plan.used).work.load @ score.working, departments.astype(float))
    has_queues = evaluator.method == "queueing"
    return [
        ShopUsage(
            site=row.site,
            trade=row.trade,
            departments=int(count),
            staffed=row.departments if row.staffed is None else row.staffed,
            usage=busy if count else None,
            wait_hours=wait if count and has_queues else None,
        )
        for row, count, busy, wait in zip(support.shops, departments, usage, score.waits.hours, strict=True)
    ]


def _sites(network: Network, plan: Plan) -> dict[str, SiteHolding]:
    names = network.names.sites
    machines = np.bincount(network.fleets.site, network.fleets.machines, len(names))
    departments = np.bincount(network.shops.site, plan.departments, len(names))
    spares, value = plan.stock.sum(axis=0), network.items.price @ plan.stock
    return {
        name: SiteHolding(
            parent=names[parent] if parent >= 0 else None,
            machines=int(machines[site]),
            spares=int(spares[site]),
            value=value[site],
            departments=int(departments[site]),
        )
        for site, (name, parent) in enumerate(zip(names, network.sites.parent, strict=True))
    }
