"""Sets up the annealing of a network, and steers its temperature and its penalty."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from repairplan.models.allocation.network import IndexedPlan, RouteNetwork, risk_of
from repairplan.optim.allocation.annealing.moves import ANNEAL, Stage
from repairplan.optim.allocation.annealing.risks import RiskCache, longest_queue
from repairplan.optim.allocation.annealing.ruin import MODULUS, Move
from repairplan.optim.allocation.annealing.state import (
    NO_FLEET,
    UNKNOWN_RISK,
    FleetArrays,
    PlanArrays,
    SiteArrays,
    link,
)
from repairplan.optim.allocation.backward import batch_table, tail_for
from repairplan.optim.allocation.tuning import TUNING

_LARGEST_KEY = 2**44  # so that no sum of keys overflows
_CACHE_BITS = 20
_LEAST_PRICE = 0.01  # of the cost of a fleet, so that idle departments give up their places even if they are free
_SAFETY = 1e-6  # the share of a site's risk that is left unused, against rounding


def suits_annealing(network: RouteNetwork) -> bool:
    """Say whether risks can be measured against the target, and one of them worked out in a moment."""
    return 0 < network.target < 1 and network.heaviest_trade() <= TUNING.arrivals_for_annealing


class Annealing:
    """The coolings of one network, which share their risks and their random numbers.

    Unless they are ``priced``, they spare only departments. Within tight limits, savings in money would lead away from
    the few plans that there are.
    """

    def __init__(self, network: RouteNetwork, seed: int, *, priced: bool = True) -> None:
        self._network, rng = network, np.random.default_rng(seed)
        self._fleets, sites = _fleet_arrays(network, rng), _site_arrays(network)
        if not priced:
            self._fleets, sites = _without_money(self._fleets, sites)
        self._unit = float(sites.prices.mean() + self._fleets.fares[:, 0].mean()) or 1.0
        overrun = TUNING.overrun_price * self._unit if network.elastic else math.inf
        self._sites = sites._replace(prices=np.maximum(sites.prices, _LEAST_PRICE * self._unit), overrun=overrun)
        self._shop_keys = rng.integers(1, _LARGEST_KEY, sites.least.shape)
        self._cache = _empty_cache(network, self._fleets, rng)
        removed, touched = np.zeros(TUNING.most_removed + 1, np.int64), np.zeros(len(network.places), np.bool_)
        self._move = Move(removed, touched, rng.integers(1, MODULUS, 1))
        self._steps = TUNING.first_cooling * len(network.legs) ** 2
        self._has_missed = False

    def cool(self, known: IndexedPlan | None = None) -> Iterator[tuple[IndexedPlan, bool]]:
        """Cool more slowly than the last time, from scratch or, once that has missed the target, from a known plan.

        Yield the best plan so far as it changes, and whether it seems to meet the target. Misses come more rarely.
        """
        steps = min(self._steps, TUNING.longest_cooling)
        self._steps = TUNING.cooling_growth * steps
        stages = max(TUNING.least_stages, math.ceil(steps / TUNING.steps_for_a_stage))
        start = known if self._has_missed else None
        plans = self._new_plan(start), self._new_plan(start), self._new_plan(start)
        penalty = self._unit if start is None else math.inf  # the highest, so as not to lose the target
        last, excess = None, 0.0
        for number, temperature in enumerate(self._unit * np.geomspace(TUNING.hot, TUNING.cold, stages), 1):
            self._network.tick()
            penalty = min(penalty, TUNING.highest_penalty * temperature)
            mix = TUNING.mending_moves if excess > 0 else TUNING.moves
            stage = Stage(float(temperature), float(penalty), TUNING.risk_price * self._unit, steps / stages, mix)
            anneal = ANNEAL.for_work(stage.steps)
            met, excess = anneal(self._fleets, self._sites, plans, self._cache, self._move, stage)
            penalty *= TUNING.penalty_step if met < TUNING.share_meeting_target else 1 / TUNING.penalty_step
            if excess == 0 or number == stages or number % TUNING.least_stages == 0:
                best = self._plan(plans[2])
                if best != last:
                    yield best, excess == 0
                last = best
        self._has_missed |= excess > 0

    def _new_plan(self, start: IndexedPlan | None) -> PlanArrays:
        """Return a plan as arrays. By default each fleet goes to its nearest site, with only the pinned departments."""
        fleets, staff = self._fleets, self._sites.least.copy()
        option, following = np.zeros_like(fleets.trade), np.zeros_like(fleets.trade)
        if start is not None:
            option = (fleets.sites == np.array(start.sites)[:, None]).argmax(axis=1)
            for shop, count in start.staff.items():
                staff[shop] = count
        first, risk = np.full(staff.shape, NO_FLEET), np.full(staff.shape, UNKNOWN_RISK)
        plan = PlanArrays(option, following, first, self._shop_keys.copy(), staff, risk, staff.sum(axis=0))
        for fleet in range(option.size):
            self._network.tick()
            link(fleets, plan, fleet, option[fleet])
        return plan

    def _plan(self, arrays: PlanArrays) -> IndexedPlan:
        sites = self._fleets.sites[np.arange(arrays.option.size), arrays.option]
        shops = np.argwhere(arrays.staff).tolist()
        return IndexedPlan(
            tuple(sites.tolist()), {(site, trade): int(arrays.staff[site, trade]) for site, trade in shops}
        )


def _without_money(fleets: FleetArrays, sites: SiteArrays) -> tuple[FleetArrays, SiteArrays]:
    free_sites = sites._replace(opening=np.zeros_like(sites.opening), prices=np.ones_like(sites.prices))
    return fleets._replace(fares=np.zeros_like(fleets.fares)), free_sites


def _empty_cache(network: RouteNetwork, fleets: FleetArrays, rng: np.random.Generator) -> RiskCache:
    slots, tail = 2 ** min(_CACHE_BITS, 10 + len(network.legs)), tail_for(network.target)
    deviations = math.sqrt(-2 * math.log(10 * tail))
    room = longest_queue(network.heaviest_trade() + 1, deviations) + fleets.batches.shape[1]
    return RiskCache(
        keys=np.zeros(slots, np.int64),
        risks=np.zeros(slots),
        work=np.zeros(1),
        chance=np.zeros(room),
        now=np.zeros(room),
        then=np.zeros(room),
        staff_key=int(rng.integers(1, _LARGEST_KEY)),
        allowed_risk=risk_of(network.target) * (1 - _SAFETY),
        tail=tail,
        deviations=deviations,
        most_work=10 * TUNING.steps_for_a_stage,
    )


def _fleet_arrays(network: RouteNetwork, rng: np.random.Generator) -> FleetArrays:
    count = len(network.legs)
    routes = [network.nearest(fleet) for fleet in range(count)]
    options = np.array([len(each) for each in routes])
    sites = np.zeros((count, options.max()), np.int64)
    fares, hours = np.zeros(sites.shape), np.zeros(sites.shape)
    for fleet, (own, legs) in enumerate(zip(routes, network.legs, strict=True)):
        network.tick()
        sites[fleet, : len(own)] = own
        fares[fleet, : len(own)] = [legs[site].cost for site in own]
        hours[fleet, : len(own)] = [legs[site].hours for site in own]
    hours_left = np.maximum(0.0, network.allocation.cycle_hours - hours)
    keys = rng.integers(1, _LARGEST_KEY, count)
    batches, sizes = batch_table(network, range(count))
    trade, mean = np.array(network.trade), np.array(network.arrivals, dtype=float)
    return FleetArrays(trade, mean, keys, options, sites, fares, hours_left, sizes, batches)


def _site_arrays(network: RouteNetwork) -> SiteArrays:
    return SiteArrays(
        opening=np.array(network.opening, dtype=float),
        places=np.array(network.places, dtype=float),
        available=np.array(network.available, dtype=float),
        trade_places=network.by_shop(lambda shop: network.trade_places.get(shop, math.inf)),
        least=network.by_shop(lambda shop: network.pinned.get(shop, 0)).astype(np.int64),
        most=network.by_shop(network.most),
        prices=network.by_shop(network.price),
        repair_hours=network.by_shop(network.repair_hours),
        overrun=math.inf,
    )
