"""The kernel of the annealing: ruin and recreate, after Schrimpf and others.

A move takes some neighbouring fleets out of a plan, perhaps closes or opens a department or a site, puts the fleets
back one by one where they add least, and restaffs the sites that it touched. The limits are always kept, but the
target may be missed at a price. The *energy* is

    cost + overrun + penalty·Σ_s (risk_s − 1 + _STEP)     over the sites s whose risk is above 1.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from repairplan.models.numerics.jit import Kernel
from repairplan.optim.allocation.annealing.risks import RISK_HELPERS, RiskCache, shop_risk
from repairplan.optim.allocation.annealing.ruin import RUIN_HELPERS, Move, ruin, uniform
from repairplan.optim.allocation.annealing.state import (
    STATE_HELPERS,
    UNKNOWN_RISK,
    FleetArrays,
    PlanArrays,
    SiteArrays,
    add_staff,
    copy_plan,
    department_cost,
    in_use,
    link,
    overrun_cost,
    plan_cost,
    site_risk,
    unlink,
)
from repairplan.optim.allocation.tuning import MoveMix

_STEP = 0.05  # so that even the nearest miss has a price
_NO_GAIN = 1e-9  # as a share of the penalty
_STEPS_FOR_AN_ENTRY = 10


class Stage(NamedTuple):
    """One stage of a cooling, which lasts so many inner-loop ``steps``.

    While fleets are put back, any risk costs ``risk_price``, so that the first leave room for the last.
    """

    temperature: float
    penalty: float
    risk_price: float
    steps: float
    mix: MoveMix


def _anneal(
    fleets: FleetArrays,
    sites: SiteArrays,
    plans: tuple[PlanArrays, PlanArrays, PlanArrays],
    cache: RiskCache,
    move: Move,
    stage: Stage,
) -> tuple[float, float]:
    """Make one stage's moves. Return the share after which the target was met, and the best plan's excess risk.

    ``plans`` are the current one, work space, and the best, which has the least excess, then overrun, then cost.
    """
    current, trial, best = plans
    least_excess, least_overrun, least_cost = _excess(best), overrun_cost(sites, best), plan_cost(fleets, sites, best)
    excess = _excess(current)
    energy = plan_cost(fleets, sites, current) + overrun_cost(sites, current) + stage.penalty * excess
    moves = met = 0
    cache.work[0] = 0.0
    while cache.work[0] < stage.steps:
        cache.work[0] += _STEPS_FOR_AN_ENTRY * (current.option.size + current.staff.size)
        moves += 1
        copy_plan(current, trial)
        closed = ruin(fleets, sites, trial, move, stage.mix)
        _recreate(fleets, sites, trial, cache, move, stage, closed)
        if cache.work[0] > cache.most_work:
            break
        new_excess, overrun, cost = _excess(trial), overrun_cost(sites, trial), plan_cost(fleets, sites, trial)
        cheaper = overrun < least_overrun or (overrun == least_overrun and cost < least_cost)
        if new_excess < least_excess or (new_excess == least_excess and cheaper):
            least_excess, least_overrun, least_cost = new_excess, overrun, cost
            copy_plan(trial, best)
        new_energy = cost + overrun + stage.penalty * new_excess
        if new_energy < energy - stage.temperature * math.log(uniform(move)):
            excess, energy = new_excess, new_energy
            copy_plan(trial, current)
        met += excess == 0
    return met / moves, least_excess


def _over(risk: float) -> float:
    return risk - 1 + _STEP if risk > 1 else 0.0


def _excess(plan: PlanArrays) -> float:
    excess = 0.0
    for site in range(plan.staff.shape[0]):
        excess += _over(site_risk(plan, site))
    return excess


def _recreate(
    fleets: FleetArrays,
    sites: SiteArrays,
    plan: PlanArrays,
    cache: RiskCache,
    move: Move,
    stage: Stage,
    closed: int,
) -> None:
    """Put the removed fleets back, at random or the heaviest first, and restaff every site that was touched."""
    for site in range(move.touched.size):
        move.touched[site] |= site_risk(plan, site) >= UNKNOWN_RISK
        if move.touched[site]:
            for trade in range(plan.used.size):
                plan.risk[site, trade] = shop_risk(fleets, sites, plan, cache, site, trade)
    by_weight = uniform(move) < 0.5
    for waiting in range(move.removed[0], 0, -1):
        pick = 1 + int(uniform(move) * waiting)
        if by_weight:
            for place in range(1, waiting + 1):
                if fleets.mean[move.removed[place]] > fleets.mean[move.removed[pick]]:
                    pick = place
        fleet, move.removed[pick] = move.removed[pick], move.removed[waiting]
        _place(fleets, sites, plan, cache, move, stage, fleet, closed)
    for site in range(move.touched.size):
        if move.touched[site]:
            move.touched[site] = False
            _restaff(fleets, sites, plan, cache, stage.penalty, site)


def _place(
    fleets: FleetArrays,
    sites: SiteArrays,
    plan: PlanArrays,
    cache: RiskCache,
    move: Move,
    stage: Stage,
    fleet: int,
    closed: int,
) -> None:
    """Send a fleet where it adds least, with any new departments that pay. Now and then a site is overlooked."""
    trade = fleets.trade[fleet]
    least_added, best_option, best_staff = math.inf, plan.option[fleet], 0
    for option in range(fleets.options[fleet]):
        site, added = fleets.sites[fleet, option], fleets.fares[fleet, option]
        if added >= least_added:
            break
        if not in_use(plan, site):
            added += sites.opening[site]
        if uniform(move) < stage.mix.overlook:
            continue
        before, old_staff, old_risk = site_risk(plan, site), plan.staff[site, trade], plan.risk[site, trade]
        link(fleets, plan, fleet, option)
        last = math.inf
        while added < least_added:
            rise = shop_risk(fleets, sites, plan, cache, site, trade) - old_risk
            for_risk = stage.penalty * (_over(before + rise) - _over(before)) + stage.risk_price * rise
            if added + for_risk < least_added:
                least_added, best_option, best_staff = added + for_risk, option, plan.staff[site, trade] - old_staff
            if before + rise <= 1 or added + for_risk >= last or site == closed:
                break
            last = added + for_risk
            added += department_cost(sites, plan, site, trade)
            add_staff(plan, site, trade, 1)
        add_staff(plan, site, trade, old_staff - plan.staff[site, trade])
        unlink(fleets, plan, fleet)
    site = fleets.sites[fleet, best_option]
    link(fleets, plan, fleet, best_option)
    add_staff(plan, site, trade, best_staff)
    plan.risk[site, trade] = shop_risk(fleets, sites, plan, cache, site, trade)
    move.touched[site] = True


def _restaff(
    fleets: FleetArrays, sites: SiteArrays, plan: PlanArrays, cache: RiskCache, penalty: float, site: int
) -> None:
    """Take away or add the one department that lowers the energy most, until none does."""
    while True:
        total = site_risk(plan, site)
        best_change, best_trade, best_step, best_risk = 0.0, 0, 0, 0.0
        for trade in range(plan.used.size):
            staff = plan.staff[site, trade]
            for step in (-1, 1):
                if staff + step < sites.least[site, trade] or (step > 0 and total <= 1):
                    continue
                add_staff(plan, site, trade, min(step, 0))
                change = step * department_cost(sites, plan, site, trade)
                add_staff(plan, site, trade, -min(step, 0))
                if change == math.inf:
                    continue
                plan.staff[site, trade] = staff + step
                risk = shop_risk(fleets, sites, plan, cache, site, trade)
                plan.staff[site, trade] = staff
                change += penalty * (_over(total - plan.risk[site, trade] + risk) - _over(total))
                if change < best_change - _NO_GAIN * penalty:
                    best_change, best_trade, best_step, best_risk = change, trade, step, risk
        if best_step == 0:
            return
        add_staff(plan, site, best_trade, best_step)
        plan.risk[site, best_trade] = best_risk


ANNEAL = Kernel(
    _anneal, _over, _excess, _recreate, _place, _restaff, *RUIN_HELPERS, *STATE_HELPERS, *RISK_HELPERS, form="lean"
)
