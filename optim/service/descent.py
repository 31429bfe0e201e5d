"""Improves the front centre by centre, which is what lets a search over tens of centres converge.

At a price p for readiness, the best policy has the least cost − p · readiness. That is a sum over the zones, so each
zone's α and crews can be chosen on their own, and a move of one zone's edge changes only the few zones that it
touches. The prices are the slopes of the front's convex hull, as in Aneja and Nair's dichotomic search.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats
from repairplan.models.service.evaluator import ServiceModel, Zone, ZoneScore
from repairplan.models.service.policy import FINAL
from repairplan.optim.service.archive import ParetoSet, PolicyArchive
from repairplan.optim.service.goal import PolicyGoal
from repairplan.optim.service.space import ALPHA, CREWS, FIRST_CREW_ALPHA, Space
from repairplan.optim.service.tuning import TUNING

_ROUNDING = 1e-9  # a relative gain below this is not worth a move


def descend(archive: PolicyArchive, model: ServiceModel, goals: list[PolicyGoal]) -> Iterator[float]:
    """Descend at prices all along the front, and near each goal. Yield a guess at the share done after each."""
    front = archive.front
    if len(front) < 2:
        return
    tried: set[float] = set()
    mean_price = float(np.ptp(front.cost) / np.ptp(front.merit))
    for price in (mean_price, mean_price * TUNING.end_price, mean_price / TUNING.end_price):
        PricedDescent(archive, model, price).run(front, move_zones=True)
    for goal in goals:
        aim(archive, model, goal, move_zones=True)
    for count in range(TUNING.zoned_prices + TUNING.filling_prices):
        prices = [price for price in _prices_by_gap(front) if price not in tried]
        if not prices:
            break
        tried.add(prices[0])
        PricedDescent(archive, model, prices[0]).run(front, move_zones=count < TUNING.zoned_prices)
        yield count / (count + TUNING.zoned_prices)
    for goal in goals:
        aim(archive, model, goal, move_zones=False)
    _fill_gaps(archive)


def aim(archive: PolicyArchive, model: ServiceModel, goal: PolicyGoal, *, move_zones: bool) -> None:
    """Descend a few times at the price that the hull has where it meets a goal."""
    held = archive.toward(goal)
    for _ in range(TUNING.goal_prices):
        if len(held) < 2:
            return
        hull = held.hull()
        place = goal.best(held.rows)
        edge = np.clip(hull.searchsorted(place + goal.is_budget), 1, len(hull) - 1)
        low, high = hull[edge - 1], hull[edge]
        price = (held.cost[high] - held.cost[low]) / (held.merit[high] - held.merit[low])
        tighter = list(goal.limits)[goal.slacks(held.rows[[place]]).argmin()]
        PricedDescent(archive, model, float(price), final=tighter == FINAL).run(held, move_zones=move_zones)


def _prices_by_gap(front: ParetoSet) -> list[float]:
    """Return the slopes of the hull's edges, first the one beyond which there is most room for better policies."""
    hull = front.hull()
    rise, outlay = np.diff(front.merit[hull]), np.diff(front.cost[hull])
    prices = outlay / rise
    beside = np.concatenate([[0], prices, [np.inf]])
    bend = 1 - beside[:-2] / beside[2:]
    return list(prices[np.argsort(-rise * outlay * bend, kind="stable")].tolist())


def _fill_gaps(archive: PolicyArchive) -> None:
    """Cross the two policies at each of the widest gaps. Where the front is straight, no price picks one between."""
    space, front = archive.space, archive.front
    tried: set[bytes] = set()
    for _ in range(TUNING.crossings):
        areas = np.diff(front.merit) * np.diff(front.cost)
        pairs = (front.genes[place : place + 2] for place in np.argsort(-areas, kind="stable"))
        pair = next((pair for pair in pairs if pair.tobytes() not in tried), None)
        if pair is None:
            return
        tried.add(pair.tobytes())
        differing = np.flatnonzero((pair[0] != pair[1]).reshape(3, -1).any(axis=0))
        swapped = np.tile(np.isin(np.arange(space.centres), differing[: len(differing) // 2]), 3)
        archive.score(space.repaired(np.where(swapped, pair[::-1], pair)))


class Staffing(NamedTuple):
    """A zone's α and crews, with their cost less the worth of their readiness."""

    value: float
    alpha: float
    crews: int


class PricedDescent:
    """A local search at one price for readiness, which is the ``final`` readiness if so asked."""

    def __init__(self, archive: PolicyArchive, model: ServiceModel, price: float, *, final: bool = False) -> None:
        self._archive, self._space, self._model = archive, archive.space, model
        self._price, self._final = price, final
        service = model.network.service
        self._crew_costs = [centre.brigade_cost_per_day * service.horizon_days for centre in service.centres]
        self._staffings: dict[Zone, Staffing] = {}
        self._value, self._genes = math.inf, np.empty(0)
        self._sizes: dict[int, int] = {}  # of the zones of the best policy so far, by centre

    def run(self, held: ParetoSet, *, move_zones: bool) -> None:
        """Start from the best policy held, and add what is found to the archive."""
        self._improves(held.genes[np.argmin(held.cost - self._price * held.merit)])
        for _ in range(TUNING.most_sweeps if move_zones else 0):
            before = self._value
            for centre in range(self._space.centres):
                while any(self._improves(moved) for moved in _zone_moves(self._space, centre, self._genes)):
                    pass
            if self._value == before:
                return

    def _improves(self, genes: Floats) -> bool:
        """Give each zone its best α and crews, and adopt the policy if it is the best so far."""
        space = self._space
        genes = space.repaired(genes[None])[0]
        alpha, crews, places = space.split(genes)
        zones, outside = self._model.layout(tuple(space.zone_km(places).tolist()))
        value = self._value_of(outside)
        for zone in zones:
            if zone not in self._staffings:
                self._staffings[zone] = self._best_staffing(zone, float(alpha[zone.centre]), int(crews[zone.centre]))
                self._archive.checkpoint()
            zone_value, alpha[zone.centre], crews[zone.centre] = self._staffings[zone]
            value += zone_value
        if value + _ROUNDING * abs(value) >= self._value:
            return False
        self._value, self._genes = value, genes
        self._sizes = {zone.centre: len(zone.fleets) for zone in zones}
        self._archive.score(space.repaired(genes[None]))
        return True

    def _value_of(self, score: ZoneScore) -> float:
        return score.cost - self._price * (score.final_readiness if self._final else score.readiness)

    def _best_staffing(self, zone: Zone, alpha: float, crews: int) -> Staffing:
        """Hire or dismiss crews one at a time while that gains. A zone that has grown only hires, and vice versa."""
        space = self._space
        gene = space.gene(CREWS, zone.centre)
        needs_crew = space.high[space.gene(ALPHA, zone.centre)] < 1
        fewest = int(max(space.low[gene], min(space.high[gene], needs_crew)))
        growth = len(zone.fleets) - self._sizes.get(zone.centre, len(zone.fleets))
        best = self._best_alpha(zone, alpha, max(crews, fewest))
        for change in (1, -1):
            while change * growth >= 0 and fewest <= best.crews + change <= space.high[gene]:
                other = self._best_alpha(zone, _alpha_for(best, best.crews + change), best.crews + change)
                if other.value >= best.value:
                    break
                best = other
        return best

    def _best_alpha(self, zone: Zone, alpha: float, crews: int) -> Staffing:
        """Walk downhill on a grid of α. The value is a parabola's least, lest the grid decide between zones."""
        space, parts = self._space, TUNING.alpha_parts
        gene = space.gene(ALPHA, zone.centre)
        extra_crews = crews - space.low[space.gene(CREWS, zone.centre)]
        standing = float(extra_crews * self._crew_costs[zone.centre])

        def value(share: float) -> float:
            if not 0 <= share <= 1:
                return math.inf
            return standing + self._value_of(self._model.score(zone, share, crews))

        if crews == 0 or space.low[gene] == space.high[gene]:
            return Staffing(value(float(space.high[gene])), float(space.high[gene]), crews)
        place = round(alpha * parts)
        step = 1 if value((place + 1) / parts) < value(place / parts) else -1
        while value((place + step) / parts) < value(place / parts):
            place += step
        left, middle, right = (value((place + offset) / parts) for offset in (-1, 0, 1))
        curvature = left + right - 2 * middle
        if 0 < curvature < math.inf:
            middle -= (left - right) ** 2 / (8 * curvature)
        return Staffing(middle, place / parts, crews)


def _alpha_for(staffing: Staffing, crews: int) -> float:
    """Guess the α for another number of crews: the one that keeps their load in step with the channels'."""
    if staffing.crews == 0 or crews == 0:
        return FIRST_CREW_ALPHA
    return staffing.alpha / (staffing.alpha + (1 - staffing.alpha) * crews / staffing.crews)


def _zone_moves(space: Space, centre: int, genes: Floats) -> Iterator[Floats]:
    """Yield the genes with a zone one or two units wider or narrower, or closed, or its edge left to a neighbour."""
    network, places = space.network, space.split(genes)[2]
    radii = space.zone_km(places)

    def moved(*changes: tuple[int, int]) -> Floats:
        new = genes.copy()
        for which, place in changes:
            space.split(new)[2][which] = place
        return new

    yield from (moved((centre, place)) for place in space.gains(centre, places)[:2])
    if places[centre] == 0:
        return
    units = np.flatnonzero(network.centres_of(radii) == centre)
    units = units[np.argsort(-network.distance[units, centre], kind="stable")]
    narrower = [max(space.place_of(centre, km) - 1, 0) for km in network.distance[units[:2], centre]]
    yield from (moved((centre, place)) for place in dict.fromkeys([*narrower, 0]))
    for other, km in zip(network.nearest[units[0], :3], network.nearest_km[units[0], :3], strict=True):
        if other != centre and radii[other] < km <= space.radii[other][-1]:
            yield moved((centre, narrower[0]), (other, space.place_of(other, km)))
