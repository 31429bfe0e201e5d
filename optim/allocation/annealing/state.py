"""A plan as arrays that a kernel can change, and its cost.

There are F fleets, S sites and H trades. A shop's *risk* is −ln P as a share of what its site may have.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from repairplan.models.numerics.jit import Floats, Ints

NO_FLEET = -1
UNKNOWN_RISK = 1e30
"""Stands for the risk of a shop in a new plan, which the first move works out and restaffs."""


class FleetArrays(NamedTuple):
    """``trade``, ``mean`` arrivals, ``keys`` for the cache, ``options`` and ``sizes`` are (F,).

    Row f of ``sites``, ``fares`` and ``hours_left`` holds the fleet's ``options[f]`` routes, the cheapest first.
    Row f of ``batches`` holds the ``sizes[f]`` chances that it sends 0, 1, … machines.
    """

    trade: Ints
    mean: Floats
    keys: Ints
    options: Ints
    sites: Ints
    fares: Floats
    hours_left: Floats
    sizes: Ints
    batches: Floats


class SiteArrays(NamedTuple):
    """``opening`` and ``places`` are (S,), ``available`` is (H,), and the other arrays are (S, H).

    ``overrun`` is the cost of a department past a limit, which is infinite unless the network is elastic.
    """

    opening: Floats
    places: Floats
    available: Floats
    trade_places: Floats
    least: Ints
    most: Floats
    prices: Floats
    repair_hours: Floats
    overrun: float


class PlanArrays(NamedTuple):
    """``option`` (F,) is each fleet's route, and ``used`` (H,) each trade's departments.

    A shop's fleets form a list, the latest arrival first, from ``first`` (S, H) along ``following`` (F,). Its ``key``
    is its own number plus its fleets' keys. ``key``, ``staff`` and ``risk`` are (S, H).
    """

    option: Ints
    following: Ints
    first: Ints
    key: Ints
    staff: Ints
    risk: Floats
    used: Ints


def link(fleets: FleetArrays, plan: PlanArrays, fleet: int, option: int) -> None:
    """Put a fleet in the list of the shop at the end of one of its routes."""
    site, trade, left = fleets.sites[fleet, option], fleets.trade[fleet], fleets.hours_left[fleet, option]
    before, after = NO_FLEET, plan.first[site, trade]
    while after != NO_FLEET and fleets.hours_left[after, plan.option[after]] < left:
        before, after = after, plan.following[after]
    if before == NO_FLEET:
        plan.first[site, trade] = fleet
    else:
        plan.following[before] = fleet
    plan.option[fleet], plan.following[fleet] = option, after
    plan.key[site, trade] += fleets.keys[fleet]


def unlink(fleets: FleetArrays, plan: PlanArrays, fleet: int) -> None:
    """Take a fleet out of its shop's list."""
    site, trade = fleets.sites[fleet, plan.option[fleet]], fleets.trade[fleet]
    before = plan.first[site, trade]
    if before == fleet:
        plan.first[site, trade] = plan.following[fleet]
    else:
        while plan.following[before] != fleet:
            before = plan.following[before]
        plan.following[before] = plan.following[fleet]
    plan.key[site, trade] -= fleets.keys[fleet]


def department_cost(sites: SiteArrays, plan: PlanArrays, site: int, trade: int) -> float:
    """Return the cost of one more department, which is infinite where there can be none."""
    staff, at_site = plan.staff[site, trade], 0
    for other in range(plan.used.size):
        at_site += plan.staff[site, other]
    if staff >= sites.most[site, trade]:
        return math.inf
    passed = int(at_site >= sites.places[site]) + int(staff >= sites.trade_places[site, trade])
    passed += int(plan.used[trade] >= sites.available[trade])
    if passed:
        return sites.prices[site, trade] + passed * sites.overrun
    return sites.prices[site, trade]


def add_staff(plan: PlanArrays, site: int, trade: int, count: int) -> None:
    """Add departments to a shop, or take them away."""
    plan.staff[site, trade] += count
    plan.used[trade] += count


def site_risk(plan: PlanArrays, site: int) -> float:
    """Return the sum of a site's risks, which meets the target up to 1."""
    risk = 0.0
    for trade in range(plan.used.size):
        risk += plan.risk[site, trade]
    return risk


def in_use(plan: PlanArrays, site: int) -> bool:
    """Say whether a site has any fleet or department."""
    for trade in range(plan.used.size):  # noqa: SIM110 (Numba has no generators)
        if plan.staff[site, trade] > 0 or plan.first[site, trade] != NO_FLEET:
            return True
    return False


def plan_cost(fleets: FleetArrays, sites: SiteArrays, plan: PlanArrays) -> float:
    """Return the cost of the sites, the departments and the transport."""
    cost = 0.0
    for fleet in range(plan.option.size):
        cost += fleets.fares[fleet, plan.option[fleet]]
    for site in range(sites.opening.size):
        if in_use(plan, site):
            cost += sites.opening[site]
            for trade in range(plan.used.size):
                cost += plan.staff[site, trade] * sites.prices[site, trade]
    return cost


def overrun_cost(sites: SiteArrays, plan: PlanArrays) -> float:
    """Return the cost of the departments past the limits, which only an elastic network has."""
    if sites.overrun == math.inf:
        return 0.0
    passed = 0.0
    for site in range(sites.opening.size):
        at_site = 0
        for trade in range(plan.used.size):
            at_site += plan.staff[site, trade]
            passed += max(0.0, plan.staff[site, trade] - sites.trade_places[site, trade])
        passed += max(0.0, at_site - sites.places[site])
    for trade in range(plan.used.size):
        passed += max(0.0, plan.used[trade] - sites.available[trade])
    return passed * sites.overrun


def copy_plan(source: PlanArrays, target: PlanArrays) -> None:
    """Overwrite one plan with another."""
    for fleet in range(source.option.size):
        target.option[fleet], target.following[fleet] = source.option[fleet], source.following[fleet]
    for trade in range(source.used.size):
        target.used[trade] = source.used[trade]
        for site in range(source.staff.shape[0]):
            target.first[site, trade], target.key[site, trade] = source.first[site, trade], source.key[site, trade]
            target.staff[site, trade], target.risk[site, trade] = source.staff[site, trade], source.risk[site, trade]


STATE_HELPERS = link, unlink, department_cost, add_staff, site_risk, in_use, plan_cost, overrun_cost, copy_plan
