"""Scores a plan with the exact evaluator. No solver is involved."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from repairplan.models.allocation.inputs import Allocation
from repairplan.models.allocation.network import Fleets, IndexedPlan, RouteNetwork, Usage
from repairplan.models.allocation.result import (
    AllocationPlan,
    AllocationResult,
    Assignment,
    Costs,
    EchelonCost,
    LimitUse,
    SiteLoad,
    TradeLoad,
)
from repairplan.models.errors import Fault, InputError, quoted, suggestion
from repairplan.models.results.records import Status
from repairplan.models.results.tables import listed, share


def evaluate_allocation(allocation: Allocation, plan: AllocationPlan | Mapping[str, Any]) -> AllocationResult:
    """Score a given plan, such as today's organisation.

    Parameters
    ----------
    plan
        ``assignments`` names each fleet's site, in order, and ``departments`` gives each site's departments by trade.

    Returns
    -------
    AllocationResult
        With all its costs and probabilities. The status is ``feasible``, or else ``infeasible`` with every broken rule
        in ``reason``.

    Raises
    ------
    InputError
        The plan names an unknown site or trade, or sends a fleet where it has no route.
    """
    network = RouteNetwork(allocation)
    indexed = _indexed(network, plan if isinstance(plan, AllocationPlan) else AllocationPlan.from_dict(plan))
    scored = describe(network, indexed)
    if broken := list(_broken_rules(network, indexed, scored)):
        reason = f"This plan breaks the rules: {listed(broken, 20)}."
        return scored.model_copy(update={"status": Status.INFEASIBLE, "reason": reason})
    return scored


def describe(network: RouteNetwork, plan: IndexedPlan) -> AllocationResult:
    """Return a plan's costs, loads and binding limits, with the status ``feasible``."""
    rows = network.allocation.sites
    loads = network.loads(plan.sites)
    used = sorted({*loads, *(site for site, _ in plan.staff)})
    sites = {rows[site].name: _site(network, plan, site, loads.get(site, {})) for site in used}
    echelons = sorted({site.echelon for site in sites.values()})
    return AllocationResult(
        status=Status.FEASIBLE,
        target_probability=network.target,
        cycle_hours=network.allocation.cycle_hours,
        cost=network.cost(plan),
        probability=min(site.probability for site in sites.values()),
        costs=_total(site.costs for site in sites.values()),
        assignments=tuple(_assignment(network, fleet, site) for fleet, site in enumerate(plan.sites)),
        sites=sites,
        echelons=tuple(_echelon(level, [s for s in sites.values() if s.echelon == level]) for level in echelons),
        binding=tuple(named(network, usage) for usage in network.usage(plan.staff) if usage.used == usage.limit > 0),
    )


def named(network: RouteNetwork, usage: Usage) -> LimitUse:
    """Return the use of a limit, with names in place of numbers."""
    return LimitUse(
        kind=usage.kind,
        site=None if usage.site is None else network.allocation.sites[usage.site].name,
        type=None if usage.trade is None else network.allocation.types[usage.trade].name,
        used=usage.used,
        limit=usage.limit,
    )


def fleet_name(network: RouteNetwork, fleet: int) -> str:
    """Name a fleet in a sentence."""
    row = network.fleets[fleet]
    return f"the {row.type} fleet of {row.unit}"


def _assignment(network: RouteNetwork, fleet: int, site: int) -> Assignment:
    row, place, leg = network.fleets[fleet], network.allocation.sites[site], network.legs[fleet][site]
    return Assignment(
        unit=row.unit,
        type=row.type,
        site=place.name,
        fleet=network.rows[fleet],
        machines=row.count,
        echelon=place.echelon,
        arrivals=network.arrivals[fleet],
        evacuation_hours=leg.hours,
        cost=leg.cost,
    )


def _site(network: RouteNetwork, plan: IndexedPlan, site: int, load: Mapping[int, Fleets]) -> SiteLoad:
    row, cycle = network.allocation.sites[site], network.allocation.cycle_hours
    staff = {name: plan.staff.get((site, trade), 0) for name, trade in network.trade_index.items()}
    types = {}
    for name, trade in network.trade_index.items():
        if (fleets := load.get(trade, ())) or staff[name]:
            curve, hours = network.curve((site, trade), fleets), network.repair_hours((site, trade))
            types[name] = TradeLoad(
                departments=staff[name],
                fleets=len(fleets),
                arrivals=curve.load.mean_arrivals,
                repair_hours=hours,
                utilisation=curve.load.mean_arrivals * hours / (staff[name] * cycle) if staff[name] else None,
                probability=curve.probability(staff[name]),
            )
    work, total = sum(trade.arrivals * trade.repair_hours for trade in types.values()), sum(staff.values())
    return SiteLoad(
        echelon=row.echelon,
        departments=staff,
        probability=network.probability(site, load, plan.staff),
        max_departments=row.max_departments,
        fleets=sum(trade.fleets for trade in types.values()),
        arrivals=sum(trade.arrivals for trade in types.values()),
        utilisation=work / (total * cycle) if total else None,
        costs=Costs(
            opening=row.opening_cost,
            departments=math.fsum(network.price((site, trade)) * count for trade, count in enumerate(staff.values())),
            transport=math.fsum(network.legs[fleet][site].cost for fleets in load.values() for fleet in fleets),
        ),
        types=types,
    )


def _total(costs: Iterable[Costs]) -> Costs:
    parts = list(costs)
    return Costs(**{kind: math.fsum(getattr(part, kind) for part in parts) for kind in Costs.model_fields})


def _echelon(level: int, sites: Sequence[SiteLoad]) -> EchelonCost:
    return EchelonCost(
        echelon=level,
        sites=len(sites),
        departments=sum(sum(site.departments.values()) for site in sites),
        fleets=sum(site.fleets for site in sites),
        arrivals=sum(site.arrivals for site in sites),
        costs=_total(site.costs for site in sites),
    )


def _indexed(network: RouteNetwork, plan: AllocationPlan) -> IndexedPlan:
    if len(plan.assignments) != len(network.legs):
        counts = f"there are {len(network.legs):,} fleets but {len(plan.assignments):,} sites"
        message = f"{counts}. Give one for each fleet, or for each part of a split one."
        raise InputError([Fault(("assignments",), message)])
    if faults := list(_plan_faults(network, plan)):
        raise InputError(faults)
    staff = {
        (network.site_index[site], network.trade_index[trade]): count
        for site, counts in plan.departments.items()
        for trade, count in counts.items()
        if count
    }
    return IndexedPlan(tuple(network.site_index[site] for site in plan.assignments), staff)


def _plan_faults(network: RouteNetwork, plan: AllocationPlan) -> Iterator[Fault]:
    for fleet, site in enumerate(plan.assignments):
        if network.site_index.get(site) not in network.legs[fleet]:
            routes = (network.allocation.sites[index].name for index in network.legs[fleet])
            message = f"{fleet_name(network, fleet)} has no route to {quoted(site)}. {suggestion(site, routes)}"
            yield Fault(("assignments", fleet), message)
    for site, counts in plan.departments.items():
        if site not in network.site_index:
            yield Fault(("departments",), f"{quoted(site)} is not a site. {suggestion(site, network.site_index)}")
        for trade in counts:
            if trade not in network.trade_index:
                message = f"{quoted(trade)} is not a trade. {suggestion(trade, network.trade_index)}"
                yield Fault(("departments", site), message)


def _broken_rules(network: RouteNetwork, plan: IndexedPlan, scored: AllocationResult) -> Iterator[str]:
    allocation = network.allocation
    for name, load in scored.sites.items():
        if load.probability < network.target:
            yield f"{name} reaches {share(load.probability)} against a target of {share(network.target)}"
    for usage in network.usage(plan.staff):
        if usage.used > usage.limit:
            yield f"it needs {usage.used:,} {named(network, usage).label} where there are {usage.limit:,}"
    for fleet, site in enumerate(plan.sites):
        if site not in network.high_enough(fleet):
            yield f"{fleet_name(network, fleet)} needs echelon {network.fleets[fleet].min_echelon} or higher"
        if (pin := network.pins[fleet]) is not None and pin != site:
            yield f"{fleet_name(network, fleet)} is pinned to {allocation.sites[pin].name}"
    for (site, trade), count in network.pinned.items():
        if plan.staff.get((site, trade), 0) != count:
            yield f"{allocation.types[trade].name} at {allocation.sites[site].name} is pinned to {count:,}"
