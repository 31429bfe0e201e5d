"""Finds a first plan where departments or places are so scarce that the greedy search and the solver find none.

Simulated annealing that always keeps the limits, ignores cost, and minimises how far the sites miss the target.
"""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Mapping

from repairplan.models.allocation.network import Fleets, Network, Plan, risk_of
from repairplan.optim.allocation.tuning import TUNING

_HOT, _COLD = 0.2, 0.005  # as shares of the risk that a site may have
_NEAREST = 6
_FROM_A_FAILING_SITE, _MAKE_ROOM = 0.3, 0.6  # shares of the moves
_WORST = 1e3  # risk, in place of infinity
_NO_GAIN = 1e-4  # as a share of a site's excess risk


class Annealing:
    """A plan within the limits whose sites may miss the target, and the moves that bring them closer to it."""

    def __init__(self, network: Network, seed: int) -> None:
        self._network, self._random = network, random.Random(seed)
        self._budget = min(_WORST, max(risk_of(network.target), 1e-12))
        self._options = [_options(network, fleet) for fleet in range(len(network.legs))]
        self._sites = [options[0] for options in self._options]
        self._movable = [fleet for fleet, options in enumerate(self._options) if len(options) > 1]
        self._loads: dict[int, dict[int, Fleets]] = {site: {} for site in range(len(network.places))}
        self._loads |= network.loads(self._sites)
        self._staff: dict[int, dict[int, int]] = {site: {} for site in self._loads}
        self._used = Counter[int]()
        for (site, trade), count in network.pinned.items():
            self._staff[site][trade] = count
            self._used[trade] += count
        self._excess: dict[int, float] = {}
        self._moves = TUNING.first_moves * len(network.legs)
        self._try(self._loads, math.inf)

    def cool(self) -> Plan:
        """Cool down once, more slowly than the last time, and return the plan as soon as it meets the target."""
        for move in range(self._moves):
            self._network.tick()
            failing = [site for site, excess in self._excess.items() if excess > 0]
            if not failing:
                break
            heat = _HOT * (_COLD / _HOT) ** (move / self._moves)
            self._try(self._draw(self._random.choice(failing)), self._random.expovariate(1 / heat))
        self._moves *= 3
        staff = {(site, h): count for site, counts in self._staff.items() for h, count in counts.items() if count}
        return Plan(tuple(self._sites), staff)

    def _draw(self, failing: int) -> dict[int, dict[int, Fleets]]:
        """Return the new loads when one fleet moves, and perhaps another makes room for it."""
        rng, loads = self._random, dict[int, dict[int, Fleets]]()
        fleet = rng.choice(
            self._movable if self._movable and rng.random() > _FROM_A_FAILING_SITE else self._fleets(failing)
        )
        site = self._send(fleet, loads)
        if rng.random() < _MAKE_ROOM and (others := [other for other in self._fleets(site) if other != fleet]):
            alike = [other for other in others if self._network.trade[other] == self._network.trade[fleet]]
            back = [other for other in others if self._sites[fleet] in self._options[other]]
            self._send(rng.choice(rng.choice([alike, back]) or others), loads)
        if any(self._network.available[trade] < math.inf for trade in self._loads[failing]):
            loads.setdefault(failing, self._loads[failing])  # it can take any department that the move sets free
        return loads

    def _fleets(self, site: int) -> list[int]:
        return [fleet for fleets in self._loads[site].values() for fleet in fleets]

    def _send(self, fleet: int, loads: dict[int, dict[int, Fleets]]) -> int:
        """Note in ``loads`` that a fleet goes to another of its sites, if it has one, and return that site."""
        old, trade = self._sites[fleet], self._network.trade[fleet]
        new = self._random.choice([site for site in self._options[fleet] if site != old] or [old])
        source, target = (loads.setdefault(site, dict(self._loads[site])) for site in (old, new))
        if rest := tuple(other for other in source.pop(trade) if other != fleet):
            source[trade] = rest
        target[trade] = tuple(sorted((*target.get(trade, ()), fleet)))
        return new

    def _try(self, loads: Mapping[int, dict[int, Fleets]], tolerance: float) -> None:
        """Take these loads, restaffed, unless the sites then miss the target by more than a tolerance extra."""
        staff, used = self._restaffed(loads)
        excess = {site: self._excess_of(site, load, staff[site]) for site, load in loads.items()}
        if sum(excess[site] - self._excess.get(site, 0.0) for site in loads) <= tolerance * self._budget:
            self._loads, self._used = self._loads | dict(loads), used
            self._staff |= staff
            self._excess |= excess
            for site in loads:
                for fleet in self._fleets(site):
                    self._sites[fleet] = site

    def _restaffed(self, loads: Mapping[int, dict[int, Fleets]]) -> tuple[dict[int, dict[int, int]], Counter[int]]:
        """Take a department from each shop of these sites, then add them wherever they remove most excess risk."""
        pinned, available, used, staff = self._network.pinned, self._network.available, self._used.copy(), {}
        for site, load in loads.items():
            staff[site] = {
                trade: pinned.get((site, trade), max(0, count - 1) if trade in load else 0)
                for trade, count in self._staff[site].items()
            }
            used.subtract(self._staff[site])
            used.update(staff[site])
        gains = {site: self._gains(site, load, staff[site]) for site, load in loads.items()}
        while offers := [(gain, s, h) for s in gains for h, gain in gains[s].items() if used[h] < available[h]]:
            _, site, trade = max(offers)
            staff[site][trade] = staff[site].get(trade, 0) + 1
            used[trade] += 1
            gains[site] = self._gains(site, loads[site], staff[site])
        return staff, used

    def _gains(self, site: int, load: Mapping[int, Fleets], staff: Mapping[int, int]) -> dict[int, float]:
        """Return the excess risk that one more department would remove, for each shop that has room for it."""
        network, gains = self._network, {}
        if sum(staff.values()) < network.places[site] and (excess := self._excess_of(site, load, staff)) > 0:
            for trade, fleets in load.items():
                shop, count = (site, trade), staff.get(trade, 0)
                curve = network.curve(shop, fleets)
                if count < min(network.most(shop), curve.enough):
                    risk = curve.risk(count)
                    gains[trade] = min(excess, risk - curve.risk(count + 1) if risk < math.inf else _WORST)
        return {trade: gain for trade, gain in gains.items() if gain > _NO_GAIN * excess}

    def _excess_of(self, site: int, load: Mapping[int, Fleets], staff: Mapping[int, int]) -> float:
        risks = (self._network.curve((site, h), fleets).risk(staff.get(h, 0)) for h, fleets in load.items())
        return max(0.0, sum(min(risk, _WORST) for risk in risks) - self._budget)


def _options(network: Network, fleet: int) -> list[int]:
    """Return a fleet's nearest sites and its roomiest, the nearest first."""
    sites = network.nearest(fleet)
    roomiest = sorted(sites[_NEAREST:], key=lambda site: -network.most((site, network.trade[fleet])))
    return sites[:_NEAREST] + roomiest[:_NEAREST]
