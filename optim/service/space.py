"""The decisions as a vector of genes: every centre's α, then its brigades, then its zone as a place among choices."""

from __future__ import annotations

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.service.network import OUTSIDE, Network
from repairplan.models.service.policy import Policies

ALPHA, BRIGADES, ZONE = range(3)
ALPHA_DIGITS = 4


class Space:
    """The policies that a search may try.

    Attributes
    ----------
    low, high
        The bounds of the genes. They are equal where the input fixes a decision.
    free
        The numbers of the genes that can change.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        centres = network.service.centres
        self.centres = len(centres)
        self._radii = _radii(network)
        bounds = [
            [(0, 1) if c.alpha is None else (c.alpha, c.alpha) for c in centres],
            [(0, c.max_brigades) if c.brigades is None else (c.brigades, c.brigades) for c in centres],
            [(0, len(radii) - 1) for radii in self._radii],
        ]
        self.low, self.high = np.array(bounds, dtype=float).reshape(-1, 2).T
        self.free = np.flatnonzero(self.low < self.high)
        self._settled: dict[bytes, tuple[Ints, Ints]] = {}

    def free_of(self, kind: int) -> Ints:
        """Return the numbers of the free genes of one kind."""
        return np.extract(self.free // self.centres == kind, self.free)

    def policies(self, genes: Floats) -> Policies:
        """Decode repaired genes."""
        alpha, brigades, places = np.hsplit(genes, 3)
        zone_km = np.array([radii[column.astype(int)] for radii, column in zip(self._radii, places.T, strict=True)])
        return Policies(alpha.copy(), brigades.astype(np.int64), zone_km.T)

    def repaired(self, genes: Floats) -> Floats:
        """Return valid genes, in the one form that stands for all those with the same effect."""
        genes = np.clip(genes.round(ALPHA_DIGITS), self.low, self.high)
        genes[:, self.centres :] = genes[:, self.centres :].round()
        alpha, brigades, places = np.hsplit(genes, 3)
        units = np.zeros(places.shape, dtype=np.int64)
        for row, wanted in enumerate(places.astype(np.int64)):
            if (key := wanted.tobytes()) not in self._settled:
                self._settled[key] = self._settle(wanted)
            places[row], units[row] = self._settled[key]
        alpha[units == 0] = 0
        brigades[(units == 0) | (alpha == 1)] = 0
        return np.maximum(genes, self.low) + 0.0

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Draw policies evenly from the whole space."""
        margin = np.repeat([0, 0.5, 0.5], self.centres)
        return self.repaired(rng.uniform(self.low - margin, self.high + margin, (size, len(self.low))))

    def widening(self, genes: Floats) -> Floats:
        """Return how many places each zone must widen to gain a unit, or 0 if it cannot."""
        distance, places = self._network.distance, genes[ZONE * self.centres :]
        radius = self.policies(genes[None]).zone_km[0]
        served_at = np.where(distance <= radius, distance, np.inf).min(axis=1, keepdims=True)
        gain_at = np.where((distance > radius) & (distance < served_at), distance, np.inf).min(axis=0, initial=np.inf)
        wider = np.array([radii.searchsorted(km) for radii, km in zip(self._radii, gain_at, strict=True)])
        return np.where(wider <= self.high[ZONE * self.centres :], wider - places, 0)

    def _settle(self, places: Ints) -> tuple[Ints, Ints]:
        """Widen zones until no unit is stranded, then draw each in to its farthest unit. Also count their units."""
        network = self._network
        radius = np.array([radii[place] for radii, place in zip(self._radii, places, strict=True)])
        if network.service.fallback is None:
            widest = np.array([radii[-1] for radii in self._radii])
            for distances in network.distance[network.centres_of(radius) == OUTSIDE]:
                if not (distances <= radius).any():
                    centre = np.where(distances <= widest, distances - radius, np.inf).argmin()
                    radius[centre] = distances[centre]
        centre_of = network.centres_of(radius)
        served = np.flatnonzero(centre_of != OUTSIDE)
        farthest = np.zeros(self.centres)
        np.maximum.at(farthest, centre_of[served], network.distance[served, centre_of[served]])
        drawn_in = [radii.searchsorted(km) for radii, km in zip(self._radii, farthest, strict=True)]
        return np.array(drawn_in, dtype=np.int64), np.bincount(centre_of[served], minlength=self.centres)


def _radii(network: Network) -> list[Floats]:
    """Return each centre's choices of zone: its routes' distances, and 0 km, which leaves its units to others.

    A zone must reach the units that nobody else can serve.
    """
    service, distance = network.service, network.distance
    fixed = [centre.zone_km for centre in service.centres]
    reached = (distance < np.inf) & (distance <= [np.inf if km is None else km for km in fixed])
    dependent = reached & (reached.sum(axis=1, keepdims=True) == 1) & (service.fallback is None)
    least = np.where(dependent, distance, 0.0).max(axis=0, initial=0.0)
    return [
        np.unique(np.maximum(np.append(routes[routes < np.inf], 0.0), shortest)) if km is None else np.array([km])
        for km, routes, shortest in zip(fixed, distance.T, least, strict=True)
    ]
