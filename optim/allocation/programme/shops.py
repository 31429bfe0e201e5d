"""What the evaluator says about each shop, in a form that is linear and never overstates the risk.

Risk is −ln P over −ln target, so the trades of a site may have a risk of 1 between them.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from repairplan.models.allocation.network import Curve, Fleets, RouteNetwork, Shop, risk_of
from repairplan.models.departments.clearance import ERROR_BOUND
from repairplan.models.numerics.jit import Floats
from repairplan.optim.allocation.programme import envelope
from repairplan.optim.allocation.tuning import TUNING

_SATURATED = 1e-3  # risk that more departments could still remove
_NEGLIGIBLE = 1e-7  # a smaller coefficient would only trouble the solver
_EXACT_PATTERNS = 10  # for one set of fleets
_MOST_LEVELS = 32
_FINEST, _COARSEST = 48, 8  # the mean weight of a fleet
_SLOPES = 1.5 ** -np.arange(14)
_SHARP, _LANES, _NEAR_LEVELS = 150, 32, 2  # a sharp envelope's mean weight, its lanes, and the levels on each side
_NEAR_SLOPES = 1.25 ** np.arange(-4, 5)  # as multiples of the tangent's


class Pattern(NamedTuple):
    """One way to run a shop."""

    fleets: Fleets
    staff: int
    risk: float


class Level(NamedTuple):
    """A range of staffing. It is charged for the least and credited with the most."""

    least: int
    most: float


class Facets(NamedTuple):
    """Linear bounds for a shop at level j, whose load is Σ weight·assign.

    The load is at most ``capacity[j]``, and the risk is at least ``slope·load + offsets[j]`` for each line.
    """

    weights: Mapping[int, float]
    capacity: Sequence[float]
    lines: Sequence[tuple[float, Sequence[float]]]


@dataclass(frozen=True)
class Candidates:
    """The fleets with machines to send that must come to a shop, and those that may."""

    network: RouteNetwork
    shop: Shop
    forced: Fleets
    free: Fleets

    def curve(self, chosen: Fleets) -> Curve:
        """Return the curve of the forced fleets together with these."""
        return self.network.curve(self.shop, tuple(sorted(self.forced + chosen)))

    def sets(self, most: int) -> list[Fleets] | None:
        """Return every choice of free fleets that the shop could clear, or None if there are more than ``most``."""
        network, staff = self.network, self.network.most(self.shop)
        if 2 ** len(self.free) > most and self._clears(self.free[: most.bit_length()], staff):
            return None
        found: list[Fleets] = [()]
        for fleet in self.free:
            network.tick()
            found += [(*chosen, fleet) for chosen in found if self._clears((*chosen, fleet), staff)]
            if len(found) > most:
                return None
        return found

    def patterns(self, sets: Sequence[Fleets]) -> Iterator[Pattern]:
        """Yield each useful staffing of each set. A set's last pattern stands for any greater staffing as well.

        Far above the least staffing, a pattern stands for a range: it is charged for the least and credited with the
        most, since a heavy load has thousands of staffings that differ very little.
        """
        most = self.network.most(self.shop)
        for chosen in sets:
            fleets, curve = tuple(sorted(self.forced + chosen)), self.curve(chosen)
            if not fleets or (least := curve.least(self.network.target, most)) is None:
                continue
            floor = scaled(self.network, risk_of(curve.ceiling))
            staff = first = max(least, self.network.pinned.get(self.shop, 0))
            while True:
                end = max(staff, int(min(most, staff + (staff - first) // _EXACT_PATTERNS)))
                risk = scaled(self.network, curve.risk(end))
                last = end < most and (risk - floor < _SATURATED or end >= curve.enough)
                yield Pattern(fleets, staff, floor if last else risk)
                if last or end >= most:
                    break
                staff = end + 1

    def levels(self) -> list[Level]:
        """Split the useful staffings into ranges: single values, unless there are very many."""
        network, most, everything = self.network, self.network.most(self.shop), self.curve(self.free)
        if (first := self.curve(()).least(network.target, most)) is None:
            return []
        first = max(first, network.pinned.get(self.shop, 0))
        ample = everything.least(everything.ceiling * network.target ** (20 * _SATURATED), most)
        last = max(first, int(min(most, everything.enough)) if ample is None else ample)
        growth = ((last + 1) / (first + 1)) ** (1 / _MOST_LEVELS) - 1
        levels = []
        while first < last:
            width = min(last - first, max(1, int(first * growth)))
            levels.append(Level(first, first + width - 1))
            first += width
        return [*levels, Level(last, last if last == most else math.inf)]

    def effects(self, fleets: Fleets, staff: int) -> list[float]:
        """Return what each free fleet adds to the risk of this load, going by one more of its machines."""
        network, rows = self.network, self.network.fleets
        present = [(fleet, rows[fleet].count) for fleet in fleets]
        base = network.curve(self.shop, fleets).probability(staff)
        effects = []
        for fleet in self.free:
            network.tick()
            more = network.workload(self.shop, [*present, (fleet, 1)]).probability(staff)[0]
            effects.append(rows[fleet].count * max(0.0, base - more))
        return effects

    def facets(self, levels: Sequence[Level], effects: Sequence[float], steps: float) -> Facets:
        """Bound the risk along one direction, as finely as about this many steps of work allow."""
        network, repair_hours = self.network, self.network.repair_hours(self.shop)
        staffings = [int(level.most) for level in levels if level.most < math.inf]
        finest = self._arrivals(effects, _FINEST)
        needed = sum(envelope.recursion_steps(list(finest.values()), repair_hours, staff) for staff in staffings)
        fineness = _FINEST * min(1.0, steps / max(needed, 1.0))
        if fineness >= _COARSEST:
            arrivals = self._arrivals(effects, fineness)
            rows = list(arrivals.values())
            risks = [envelope.by_recursion(rows, repair_hours, m, network.target, network.tick) for m in staffings]
        else:
            arrivals = self._arrivals([network.arrivals[fleet] for fleet in self.free], _FINEST)
            rows = list(arrivals.values())
            risks = list(envelope.by_pooling(rows, repair_hours, staffings, network.target, network.tick))
        if len(staffings) < len(levels):
            risks.append(envelope.by_ceiling(rows, repair_hours, network.target))
        return _facets(arrivals, np.array(risks) / _budget(network))

    def sharp_facets(self, levels: Sequence[Level], fleets: Fleets, staff: int, steps: float) -> Facets | None:
        """Bound the risk closely near one load and staffing, and loosely elsewhere. Return None if that is too slow."""
        network, repair_hours = self.network, self.network.repair_hours(self.shop)
        effects, chance = self.effects(fleets, staff), network.curve(self.shop, fleets).probability(staff)
        arrivals = self._arrivals(effects, _SHARP)
        rows, own = list(arrivals.values()), level_of(levels, staff)
        if levels[own].most != staff or _LANES * envelope.recursion_steps(rows, repair_hours, staff) > steps:
            return None
        risks = np.zeros((len(levels), 1 + sum(row.weight for row in rows)))
        for level in reversed(range(max(0, own - _NEAR_LEVELS), min(len(levels), own + _NEAR_LEVELS + 1))):
            if (most := levels[level].most) < math.inf:
                lanes = _LANES if level == own else 1
                found = envelope.by_recursion(rows, repair_hours, int(most), network.target, network.tick, lanes)
                risks[: level + 1] = np.maximum(risks[: level + 1], found)  # fewer departments are no surer
        weighted = sum(row.weight > 0 for row in rows)
        tangent = sum(effects) / weighted / max(chance, network.target) / _budget(network)
        return _facets(arrivals, risks / _budget(network), tangent * _NEAR_SLOPES)

    def _clears(self, chosen: Fleets, staff: float) -> bool:
        curve = self.curve(chosen)
        return curve.ceiling >= self.network.target and (
            staff >= curve.enough or curve.probability(staff) >= self.network.target
        )

    def _arrivals(self, effects: Sequence[float], fineness: float) -> dict[int, envelope.Arrival]:
        """Round the effects to weights. A free fleet with no weight is left out, which can only lower the risk."""
        network, total = self.network, sum(effects)
        shares = (effect / total if total > 0 else 1 / len(effects) for effect in effects)
        rounded = (round(share * fineness * len(effects)) for share in shares)
        weights = dict.fromkeys(self.forced, 0) | {f: w for f, w in zip(self.free, rounded, strict=True) if w}
        cycle, rows = network.allocation.cycle_hours, network.fleets
        return {
            f: envelope.Arrival(
                max(0.0, cycle - network.legs[f][self.shop[0]].hours), rows[f].count, network.exposure[f], w
            )
            for f, w in weights.items()
        }


def survey(network: RouteNetwork) -> list[tuple[Candidates, list[Fleets] | None]]:
    """Return each shop that may get work, with its possible sets of fleets if they are few enough to list."""
    if network.target == 0:
        return []
    found: dict[Shop, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for fleet, trade in enumerate(network.trade):
        if network.arrivals[fleet] > 0:
            for site in (sites := network.reachable(fleet)):
                found[site, trade][len(sites) > 1].append(fleet)
    shops = [Candidates(network, shop, tuple(forced), tuple(free)) for shop, (forced, free) in sorted(found.items())]
    return [(shop, shop.sets(TUNING.listed_sets)) for shop in shops]


def level_of(levels: Sequence[Level], staff: int) -> int:
    """Return the level that a staffing falls in."""
    return min(sum(staff > level.most for level in levels), len(levels) - 1)


def steps_for_each(shops: int) -> float:
    """Return the work that one envelope may take, when so many shops need one."""
    return min(TUNING.steps_for_an_envelope, TUNING.steps_for_all_envelopes / max(shops, 1))


def scaled(network: RouteNetwork, risk: float) -> float:
    """Return −ln P as a share of what a site may have, rounded down. Anything past 2 is as bad as 2."""
    share = min(2.0, (risk - ERROR_BOUND) / _budget(network))
    return share if share > _NEGLIGIBLE else 0.0


def _budget(network: RouteNetwork) -> float:
    return risk_of(network.target) + ERROR_BOUND


def _facets(arrivals: Mapping[int, envelope.Arrival], risks: Floats, slopes: Floats | None = None) -> Facets:
    """Return lines under envelopes, which are given by level and total weight. By default they have all slopes."""
    weights = {fleet: arrival.weight for fleet, arrival in arrivals.items() if arrival.weight}
    unit = sum(weights.values()) / len(weights)
    loads = np.arange(risks.shape[1]) / unit
    usable = np.isfinite(risks)
    capacity = np.where(usable, loads, -1.0).max(axis=1)
    lines = []
    if slopes is None:
        slopes = _steepest(loads, risks, capacity) * _SLOPES
    for slope in slopes.tolist():
        offsets = np.where(usable.any(axis=1), (risks - slope * loads).min(axis=1) - _NEGLIGIBLE, 0.0)
        if slope * loads[-1] > _SATURATED:
            lines.append((slope, offsets.round(8).tolist()))
    return Facets({fleet: weight / unit for fleet, weight in weights.items()}, capacity.tolist(), lines)


def _steepest(loads: Floats, risks: Floats, capacity: Floats) -> float:
    """Return the greatest slope with which any level's convex hull arrives at its capacity, within reason."""
    slopes = [0.0]
    for row, end in zip(risks, capacity, strict=True):
        if (before := np.isfinite(row) & (loads <= end - 0.25)).any():
            slopes.append(float(((row[loads == end] - row[before]) / (end - loads[before])).max()))
    return max(slopes)
