"""Verifies the ``departments`` section, which is one workshop, and ``allocation``, which has one at each site."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from repairplan.models.allocation.inputs import Allocation, fleet_parts
from repairplan.models.allocation.result import AllocationResult
from repairplan.models.departments.inputs import Departments
from repairplan.models.departments.simulate import CYCLES_KEPT, Source, TradeShop, WorkshopHistories, WorkshopSimulator
from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.numerics.judging import COST_TOLERANCE, Tally, at_most_all, complement, share_tolerance
from repairplan.models.numerics.simulation import Assumptions
from repairplan.optim.departments.result import DepartmentsResult
from repairplan.verify.judging import Claim, risk
from repairplan.verify.result import Figure, Risk, named
from repairplan.verify.trial import LONG_HISTORIES, Findings, Trial

_CLEARED = "clearance probability"
_COST = Figure(measure="cost", kind="money")


def departments_trial(workshop: Departments, result: DepartmentsResult, assumptions: Assumptions) -> Trial | None:
    """Set up the workshop with its planned departments."""
    if not result.types:
        return None
    served = workshop.fleets_by_type()
    shops = {
        kind.name: TradeShop(
            result.types[kind.name].departments,
            kind.repair_hours,
            [Source(fleet.count, fleet.calendar_mtbf_hours, fleet.evacuation_hours) for fleet in served[kind.name]],
        )
        for kind in workshop.types
    }
    simulator = WorkshopSimulator.of(workshop.cycle_hours, [list(shops.values())], assumptions)

    def read(seen: WorkshopHistories) -> Findings:
        whole, target = result.probability or 0.0, workshop.target_probability
        claims = [_cleared(simulator, list(shops.values()), None, whole, seen.any_misses, target)]
        for (name, shop), misses in zip(shops.items(), seen.shop_misses.T, strict=True):
            claims.append(_cleared(simulator, [shop], name, result.types[name].probability, misses))
        risks = [_left_over(None, percent, seen.left) for percent in (95, 99)]
        return Findings(int(seen.jobs.sum()), claims, risks, list(_notes(simulator, shops)))

    return _trial(simulator, read)


def allocation_trial(allocation: Allocation, result: AllocationResult, assumptions: Assumptions) -> Trial | None:
    """Set up each site in use, with its departments and the fleets that are sent to it."""
    if not result.assignments:
        return None
    sites = _sites(allocation, result)
    simulator = WorkshopSimulator.of(allocation.cycle_hours, [list(s.values()) for s in sites.values()], assumptions)
    shops = {f"{trade} at {site}": shop for site, trades in sites.items() for trade, shop in trades.items()}
    standing = result.costs.opening + result.costs.departments if result.costs else 0.0

    def read(seen: WorkshopHistories) -> Findings:
        dearest = max(source.cost_per_item for shop in shops.values() for source in shop.sources)
        cost = Tally.of(seen.transport_cost, dearest / simulator.cycles, lambda transport: standing + transport)
        everywhere = math.prod(result.sites[name].probability for name in sites)
        claims = [
            _cleared(
                simulator,
                list(shops.values()),
                None,
                everywhere,
                seen.any_misses,
                measure="chance that every site clears",
            ),
            Claim(_COST, result.cost or 0.0, cost, COST_TOLERANCE * (result.cost or 0.0)),
        ]
        risks = [_left_over(None, percent, seen.left.sum(axis=1)) for percent in (95, 99)]
        risks.append(risk(_COST, "cycle", 95, standing + seen.cycle_cost, cost.estimate().mean))
        for row, name in enumerate(sites):
            predicted, target = result.sites[name].probability, allocation.target_probability
            claims.append(_cleared(simulator, simulator.sites[row], name, predicted, seen.site_misses[:, row], target))
            risks.append(_left_over(name, 95, seen.left[:, row]))
        return Findings(int(seen.jobs.sum()), claims, risks, list(_notes(simulator, shops)))

    return _trial(simulator, read)


def _sites(allocation: Allocation, result: AllocationResult) -> dict[str, dict[str, TradeShop]]:
    """Return the shops that get any fleet. Only the decisions come from the result, and all else from the inputs."""
    routes = {(route.unit, route.site): route for route in allocation.routes}
    sources: dict[tuple[str, str], list[Source]] = defaultdict(list)
    for (_, fleet), sent in zip(fleet_parts(allocation), result.assignments, strict=True):
        route = routes[fleet.unit, sent.site]
        source = Source(fleet.count, fleet.calendar_mtbf_hours, route.evacuation_hours, route.cost_per_item)
        sources[sent.site, fleet.type].append(source)
    usual = {kind.name: kind.repair_hours for kind in allocation.types}
    local = {(row.site, row.type): row.repair_hours for row in allocation.overrides if row.repair_hours is not None}
    sites: dict[str, dict[str, TradeShop]] = {name: {} for name in result.sites}
    for (site, trade), fleets in sources.items():
        departments = result.sites[site].departments.get(trade, 0)
        sites[site][trade] = TradeShop(departments, local.get((site, trade), usual[trade]), fleets)
    return {name: shops for name, shops in sites.items() if shops}


def _trial(simulator: WorkshopSimulator, read: Callable[[WorkshopHistories], Findings]) -> Trial:
    kept = sum(len(shops) + CYCLES_KEPT for shops in simulator.sites) + CYCLES_KEPT
    assumptions = "repair_law", "life_shape", "carry_backlog"
    return Trial(simulator.run, read, LONG_HISTORIES, simulator.work, kept, assumptions)


def _cleared(
    simulator: WorkshopSimulator,
    shops: Sequence[TradeShop],
    subject: str | None,
    predicted: float,
    misses: Floats,
    target: float | None = None,
    measure: str = _CLEARED,
) -> Claim:
    """Return the claim that these shops all clear a cycle with the predicted probability."""
    rarer, shown = (misses, complement) if misses.mean() <= 0.5 else (1 - misses, at_most_all)
    tally = Tally.of(rarer, 1 / simulator.cycles, shown)
    figure, settled = Figure(measure=measure, subject=subject, kind="share"), all(map(simulator.settled, shops))
    return Claim(figure, predicted, tally, share_tolerance(predicted), target, settled)


def _left_over(subject: str | None, percent: int, left: Ints) -> Risk:
    return risk(Figure(measure="machines left over", subject=subject, kind="number"), "cycle", percent, left)


def _notes(simulator: WorkshopSimulator, shops: Mapping[str, TradeShop]) -> Iterator[str]:
    if not simulator.assumptions.carry_backlog:
        return
    if endless := [name for name, shop in shops.items() if simulator.overloaded(shop)]:
        yield f"These get more work than they have hours, so much of the fleet ends up waiting: {named(endless)}."
    if slow := [name for name, shop in shops.items() if not simulator.settled(shop)]:
        yield f"These are too near full load for a run to reach their usual backlog: {named(slow)}."
