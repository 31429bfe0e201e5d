"""The first half of a move: takes neighbouring fleets out of a plan, and perhaps closes or opens departments."""

from __future__ import annotations

import math
from typing import NamedTuple

from repairplan.models.numerics.jit import Flags, Ints
from repairplan.optim.allocation.annealing.state import (
    NO_FLEET,
    FleetArrays,
    PlanArrays,
    SiteArrays,
    add_staff,
    department_cost,
    site_risk,
    unlink,
)
from repairplan.optim.allocation.tuning import MoveMix

NO_SITE = -1
MODULUS, _MULTIPLIER = 2**31 - 1, 48271  # Park and Miller's generator


class Move(NamedTuple):
    """Work space: ``removed[0]`` counts the fleets that follow it, ``touched`` is (S,), and ``seed[0]`` moves on."""

    removed: Ints
    touched: Flags
    seed: Ints


def uniform(move: Move) -> float:
    """Return a random number between 0 and 1."""
    move.seed[0] = move.seed[0] * _MULTIPLIER % MODULUS
    return move.seed[0] / MODULUS


def ruin(fleets: FleetArrays, sites: SiteArrays, plan: PlanArrays, move: Move, mix: MoveMix) -> int:
    """Ruin the plan around a random fleet. Return the site that lost departments and must not regain them, if any."""
    move.removed[0] = 0
    fleet = _draw_fleet(fleets, plan, move, mix.redraws)
    home, trade = fleets.sites[fleet, plan.option[fleet]], fleets.trade[fleet]
    nearness = uniform(move)
    other = fleets.sites[fleet, int(nearness * nearness * min(fleets.options[fleet], mix.near_sites))]
    closed, kind, relocating = NO_SITE, uniform(move), uniform(move) < mix.relocate
    if kind < mix.close_site:
        closed = home
        _close_site(fleets, sites, plan, move, home, other if relocating else home)
    elif kind < mix.close_site + mix.change_shop:
        if uniform(move) < 2 / 3 and plan.staff[home, trade] > sites.least[home, trade]:
            closed = home
            add_staff(plan, home, trade, -1)
            _remove_share(fleets, plan, move, home, trade, 1.0)
        if closed == NO_SITE or relocating:
            _open_department(fleets, sites, plan, move, other, trade, closed)
            _remove_attracted(fleets, plan, move, fleet, other)
    _remove_neighbours(fleets, plan, move, mix, fleet)
    return closed


def _draw_fleet(fleets: FleetArrays, plan: PlanArrays, move: Move, redraws: int) -> int:
    """Draw a fleet, and again up to so many times, until it is in a riskier shop of a site that misses the target."""
    fleet = int(uniform(move) * plan.option.size)
    for _ in range(redraws):
        site = fleets.sites[fleet, plan.option[fleet]]
        if 1 < site_risk(plan, site) <= plan.used.size * plan.risk[site, fleets.trade[fleet]]:
            break
        fleet = int(uniform(move) * plan.option.size)
    return fleet


def _close_site(fleets: FleetArrays, sites: SiteArrays, plan: PlanArrays, move: Move, site: int, heir: int) -> None:
    """Empty a site. If the ``heir`` is another, it gets as many of the departments as it has room for."""
    move.touched[heir] = True
    for trade in range(plan.used.size):
        _remove_share(fleets, plan, move, site, trade, 1.0)
        while plan.staff[site, trade] > sites.least[site, trade]:
            add_staff(plan, site, trade, -1)
            if heir != site and department_cost(sites, plan, heir, trade) < math.inf:
                add_staff(plan, heir, trade, 1)


def _open_department(
    fleets: FleetArrays, sites: SiteArrays, plan: PlanArrays, move: Move, site: int, trade: int, freed: int
) -> None:
    """Add a department. In a full site it takes the place of another trade's, which goes to any ``freed`` site."""
    move.touched[site] = True
    if department_cost(sites, plan, site, trade) > sites.prices[site, trade]:
        rival = int(uniform(move) * plan.used.size)
        if rival != trade and plan.staff[site, rival] > sites.least[site, rival]:
            add_staff(plan, site, rival, -1)
            _remove_share(fleets, plan, move, site, rival, 1.0)
            if freed != NO_SITE and department_cost(sites, plan, freed, rival) < math.inf:
                add_staff(plan, freed, rival, 1)
    if department_cost(sites, plan, site, trade) < math.inf:
        add_staff(plan, site, trade, 1)


def _remove_neighbours(fleets: FleetArrays, plan: PlanArrays, move: Move, mix: MoveMix, near: int) -> None:
    """Take out some fleets at one fleet's site, and at the nearest others that serve its trade."""
    home, trade = fleets.sites[near, plan.option[near]], fleets.trade[near]
    share = mix.least_share + (mix.most_share - mix.least_share) * uniform(move)
    other_share = share / 2 if uniform(move) < mix.every_trade else 0.0
    sites_left = 2 + int(uniform(move) * (mix.most_sites - 1))
    for option in range(-1, fleets.options[near]):
        site = home
        if option >= 0:
            site = fleets.sites[near, option]
            if site == home or plan.first[site, trade] == NO_FLEET or uniform(move) < mix.pass_site:
                continue
        for each in range(plan.used.size):
            _remove_share(fleets, plan, move, site, each, share if each == trade else other_share)
        sites_left -= 1
        if sites_left == 0:
            return


def _remove_attracted(fleets: FleetArrays, plan: PlanArrays, move: Move, near: int, site: int) -> None:
    """Take out the fleets of one fleet's trade, at any of its sites, that have a cheaper route to this site."""
    for route in range(fleets.options[near]):
        fleet = plan.first[fleets.sites[near, route], fleets.trade[near]]
        while fleet != NO_FLEET:
            for option in range(plan.option[fleet]):
                if fleets.sites[fleet, option] == site:
                    _remove(fleets, plan, move, fleet)
            fleet = plan.following[fleet]


def _remove_share(fleets: FleetArrays, plan: PlanArrays, move: Move, site: int, trade: int, share: float) -> None:
    """Take out each of a shop's fleets that has a choice, with this chance."""
    move.touched[site] = True
    fleet = plan.first[site, trade]
    while share > 0 and fleet != NO_FLEET:
        if fleets.options[fleet] > 1 and uniform(move) < share:
            _remove(fleets, plan, move, fleet)
        fleet = plan.following[fleet]


def _remove(fleets: FleetArrays, plan: PlanArrays, move: Move, fleet: int) -> None:
    """Take out a fleet, unless the move has no room for more. Its ``following`` stays, so a walk can go on."""
    if move.removed[0] < move.removed.size - 1:
        unlink(fleets, plan, fleet)
        move.removed[0] += 1
        move.removed[move.removed[0]] = fleet
        move.touched[fleets.sites[fleet, plan.option[fleet]]] = True


_REMOVALS = _remove_neighbours, _remove_attracted, _remove_share, _remove
RUIN_HELPERS = uniform, ruin, _draw_fleet, _close_site, _open_department, *_REMOVALS
