"""One shop's part in pricing: the loads that it might take at each staffing, with their gains and risks."""

from __future__ import annotations

import bisect
import enum
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from repairplan.models.allocation.network import Curve, RouteNetwork, Shop, risk_of
from repairplan.models.departments.clearance import ERROR_BOUND
from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.optim.allocation.backward import batch_table, tail_for
from repairplan.optim.allocation.columns.labelling import BEST_LOADS, Arrivals, LabelLimits
from repairplan.optim.allocation.columns.loads import PricedLoads
from repairplan.optim.allocation.tuning import TUNING

_SAFETY = 1e-4  # the share of a site's risk that a column leaves unused, since the recursion is slightly hopeful
_STEPS_FOR_A_LABEL = 1000
_RISK_STEPS = 512
_FEW_FLEETS = 30


class Effort(enum.Enum):
    """How hard to look for loads."""

    NONE = enum.auto()
    """Only those found before are tried."""
    QUICK = enum.auto()
    """Few labels, over only the fleets and staffings that look best."""
    FULL = enum.auto()
    """Many labels, over all of them."""
    BOUND = enum.auto()
    """As ``FULL``, but every doubt is settled in favour of the load, which may then not be real."""
    FINE_BOUND = enum.auto()
    """As ``BOUND``, with many more labels where the shop is small enough."""

    @property
    def proves(self) -> bool:
        """Whether no real load can be better than those found."""
        return self in (Effort.BOUND, Effort.FINE_BOUND)


class _Level(NamedTuple):
    """L loads at one staffing, the most profitable first. ``members`` is (L, n), over the shop's own fleets."""

    staff: int
    profit: Floats
    chance: Floats
    members: Flags


class ShopPricing:
    """A shop and the n ``fleets`` that can reach it, the latest arrival first."""

    def __init__(self, network: RouteNetwork, shop: Shop, fleets: list[int]) -> None:
        self._network, self._shop = network, shop
        legs = {fleet: network.legs[fleet][shop[0]] for fleet in fleets}
        fleets = sorted(fleets, key=lambda fleet: -legs[fleet].hours)
        self.fleets = np.array(fleets, dtype=np.int64)
        self._trade_places = network.trade_places.get(shop, math.inf)
        self._budget = risk_of(network.target)
        self._ceiling_risk = np.array([risk_of(legs[fleet].ceiling) / self._budget for fleet in fleets])
        self._arrivals = _arrivals(network, shop, fleets)
        self._needs_staff = bool((self._arrivals.batches[:, 0] + ERROR_BOUND < network.target).all())

    def curve(self, chosen: Flags) -> Curve:
        """Return the exact curve of those of its fleets that are chosen among all the network's."""
        return self._network.curve(self._shop, tuple(sorted(self.fleets[chosen[self.fleets]].tolist())))

    def fewest_for(self, chosen: Flags, most: float) -> int | None:
        """Return the fewest departments, up to ``most``, that clear the chosen fleets, or None if none do."""
        return self.curve(chosen).least(self._network.target, most)

    def loads(
        self, profits: Floats, forced: Flags, price: float, staffing: tuple[int, float], effort: Effort
    ) -> tuple[PricedLoads, Floats]:
        """Return the best loads at each staffing, from the least to the most, and their profits.

        ``profits`` and ``forced`` have an entry for each of the network's fleets.
        """
        levels = list(self._levels(profits[self.fleets], forced[self.fleets], price, staffing, effort))
        levels = levels or [_Level(0, np.zeros(0), np.zeros(0), np.zeros((0, self.fleets.size), dtype=bool))]
        staffs, profit, chance, own_members = zip(*levels, strict=True)
        staff = np.repeat(staffs, [each.size for each in profit])
        risk = np.log(np.concatenate(chance) + ERROR_BOUND) / -self._allowed_risk(effort)
        members = np.zeros((staff.size, profits.size), dtype=bool)
        members[:, self.fleets] = np.concatenate(own_members)
        loads = PricedLoads(np.full(staff.size, self._shop[1]), staff, np.minimum(np.maximum(risk, 0.0), 1.0), members)
        return loads, np.concatenate(profit)

    def _levels(
        self, profit: Floats, forced: Flags, price: float, staffing: tuple[int, float], effort: Effort
    ) -> Iterator[_Level]:
        """Yield the best loads of each staffing that might be worth its cost."""
        staff, most = staffing
        wanted = np.flatnonzero((profit > 0) | forced)
        whole_profit = float(profit[wanted].sum())
        idle_gain = top_gain = -math.inf
        if not forced.any():
            idle_gain = -self._cost(staff, price)
            yield self._unnamed(staff, np.zeros(1), np.ones(1))
            staff = max(staff, int(self._needs_staff))
        core = self._core(wanted, profit, forced)
        last = staff + TUNING.priced_levels
        while staff <= most and whole_profit - self._cost(staff, price) > idle_gain:
            if staff >= last:
                if effort.proves:  # no greater staffing can do better than unlimited departments
                    yield self._unlimited(staff, wanted, profit, forced)
                return
            cost = self._cost(staff, price)
            tried = core(staff) if effort is Effort.QUICK else wanted
            level = self._best_loads(tried, profit, forced, staff, cost + idle_gain, effort)
            staff += 1
            gain = -math.inf
            if level.profit.size:
                yield level
                gain = level.profit[0] - cost
                if self._saturated(level, wanted):
                    last = staff
            if effort is Effort.QUICK and gain < top_gain - price:
                return
            top_gain = max(top_gain, gain)

    def _cost(self, staff: int, price: float) -> float:
        if self._network.elastic:
            return price * staff + max(0.0, staff - self._trade_places)
        return price * staff

    def _allowed_risk(self, effort: Effort) -> float:
        return self._budget if effort.proves else self._budget * (1 - _SAFETY)

    def _unnamed(self, staff: int, profit: Floats, chance: Floats) -> _Level:
        """Return loads that name no fleet: the empty one, or those that only serve a bound."""
        return _Level(staff, profit, chance, np.zeros((profit.size, self.fleets.size), dtype=bool))

    def _unlimited(self, staff: int, wanted: Ints, profit: Floats, forced: Flags) -> _Level:
        """Return the most profit for each risk when no machine waits: a knapsack in the ceilings, rounded down."""
        best = np.zeros(_RISK_STEPS + 1)
        for fleet in wanted.tolist():
            steps = min(best.size, int(self._ceiling_risk[fleet] * _RISK_STEPS))
            taking = np.concatenate((np.full(steps, -np.inf), best[: best.size - steps] + profit[fleet]))
            best = taking if forced[fleet] else np.maximum(best, taking)
        rises = np.flatnonzero(best > np.concatenate(([-np.inf], best[:-1])))[::-1]
        return self._unnamed(staff, best[rises], np.exp(-self._budget * rises / _RISK_STEPS))

    def _core(self, wanted: Ints, profit: Floats, forced: Flags) -> Callable[[int], Ints]:
        """Return, for a staffing, the forced fleets and enough of the best for their load to keep it busy."""
        fewest = np.count_nonzero(forced) + TUNING.least_core
        if wanted.size <= fewest:
            return lambda _: wanted
        work = self._arrivals.mean[wanted] * self._arrivals.repair_hours
        order = np.argsort(work / np.where(forced[wanted], np.inf, profit[wanted]), kind="stable")
        ranked, total_work = wanted[order], np.cumsum(work[order]).tolist()
        hours = TUNING.core_load * self._arrivals.hours_left[-1]
        return lambda staff: np.sort(ranked[: max(fewest, bisect.bisect(total_work, staff * hours) + 1)])

    def _best_loads(
        self, tried: Ints, profit: Floats, forced: Flags, staff: int, least_profit: float, effort: Effort
    ) -> _Level:
        self._network.tick()
        labels = {Effort.QUICK: TUNING.quick_labels, Effort.FULL: TUNING.full_labels}.get(effort, TUNING.bound_labels)
        if effort is Effort.FINE_BOUND:
            labels = max(labels, TUNING.fine_labels // max(tried.size, _FEW_FLEETS))
        kernel = BEST_LOADS.for_work(_STEPS_FOR_A_LABEL * tried.size * min(labels, 2**tried.size))
        least_chance = math.exp(-self._allowed_risk(effort)) - ERROR_BOUND
        limits = LabelLimits(least_chance, float(least_profit), labels, effort.proves)
        return _Level(staff, *kernel(self._arrivals, tried, profit, forced, staff, limits))

    def _saturated(self, level: _Level, wanted: Ints) -> bool:
        """Say whether the first load holds every wanted fleet, at a risk that more departments would hardly lower."""
        if np.count_nonzero(level.members[0]) < wanted.size:
            return False
        avoidable = risk_of(level.chance[0]) / self._budget - self._ceiling_risk[wanted].sum()
        return bool(avoidable < TUNING.saturated_risk)


def _arrivals(network: RouteNetwork, shop: Shop, fleets: list[int]) -> Arrivals:
    tail = tail_for(network.target)
    hours = np.array([network.legs[fleet][shop[0]].hours for fleet in fleets], dtype=float)
    hours_left = np.maximum(0.0, network.allocation.cycle_hours - hours)
    mean = np.array([network.arrivals[fleet] for fleet in fleets], dtype=float)
    batches, sizes = batch_table(network, fleets)
    return Arrivals(hours_left, mean, batches, sizes, float(network.repair_hours(shop)), tail)
