"""The decisions as a vector of genes: every centre's α, then its crews, then its zone as a place among choices."""

from __future__ import annotations

import functools
import math

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.service.inputs import Centre
from repairplan.models.service.network import OUTSIDE, ServiceNetwork
from repairplan.models.service.policy import Policies

ALPHA, CREWS, ZONE = range(3)
ALPHA_DIGITS = 4
FIRST_CREW_ALPHA = 0.75
"""The α to try where a centre that did every job itself gets a field crew."""


class UnstaffedError(Exception):
    """Whatever is decided, a unit sends jobs to a centre where nobody can do them."""

    def __init__(self, unit: str, centre: str) -> None:
        super().__init__(unit, centre)
        self.unit, self.centre = unit, centre


class Space:
    """The policies that a search may try. None sends jobs where nobody works, unless the centre's row fixes that.

    Attributes
    ----------
    low, high
        The bounds of the genes. They are equal where the input fixes a decision, or leaves no choice.
    free
        The numbers of the genes that can change.
    radii
        Each centre's choices of zone, in kilometres.
    """

    def __init__(self, network: ServiceNetwork) -> None:
        self.network = network
        centres = network.service.centres
        self.centres = len(centres)
        rates = np.array([1 / row.calendar_mtbf_hours for row in network.service.equipment])
        self._failing = _units_with(network, rates > 0)
        self.radii = _radii(network, _unservable(network, self._failing))
        bounds = [
            [_alpha_bounds(centre) for centre in centres],
            [(0, c.max_brigades) if c.brigades is None else (c.brigades, c.brigades) for c in centres],
            [(0, len(radii) - 1) for radii in self.radii],
        ]
        self.low, self.high = np.array(bounds, dtype=float).reshape(-1, 2).T
        self.free = np.flatnonzero(self.low < self.high)
        self._radius_table = np.zeros((self.centres, max(map(len, self.radii))))
        for row, radii in zip(self._radius_table, self.radii, strict=True):
            row[:] = radii[-1]
            row[: len(radii)] = radii
        self._settled = functools.lru_cache(20_000)(self._settle)

    def gene(self, kind: int, centre: int) -> int:
        """Return the number of one gene."""
        return kind * self.centres + centre

    def free_of(self, kind: int) -> Ints:
        """Return the numbers of the free genes of one kind."""
        return np.extract(self.free // self.centres == kind, self.free)

    def split(self, genes: Floats) -> tuple[Floats, Floats, Floats]:
        """Return views of α, crews and zones."""
        size = self.centres
        return genes[..., :size], genes[..., size : 2 * size], genes[..., 2 * size :]

    def zone_km(self, places: Floats) -> Floats:
        """Decode zones."""
        return self._radius_table[np.arange(self.centres), places.astype(np.int64)]

    def policies(self, genes: Floats) -> Policies:
        """Decode repaired genes."""
        alpha, crews, places = self.split(genes)
        return Policies(alpha.copy(), crews.astype(np.int64), self.zone_km(places))

    def repaired(self, genes: Floats) -> Floats:
        """Return valid genes, in the one form that stands for all those with the same effect."""
        genes = np.clip(genes.round(ALPHA_DIGITS), self.low, self.high)
        genes[:, self.centres :] = genes[:, self.centres :].round()
        alpha, crews, places = self.split(genes)
        most_alpha, most_crews, _ = self.split(self.high)
        failures = np.zeros(places.shape, dtype=bool)
        for row, wanted in enumerate(places):
            places[row], failures[row] = self._settled(wanted.tobytes())
        # With no crew the centre takes every job. Where it may not, a crew is hired.
        alpha[:] = np.where(crews == 0, most_alpha, alpha)
        crews[:] = np.where(alpha == 1, 0, np.minimum(np.maximum(crews, 1), most_crews))
        alpha[~failures] = crews[~failures] = 0
        return np.maximum(genes, self.low) + 0.0

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Draw policies evenly from the whole space."""
        margin = np.repeat([0, 0.5, 0.5], self.centres)
        return self.repaired(rng.uniform(self.low - margin, self.high + margin, (size, len(self.low))))

    def place_of(self, centre: int, km: float) -> int:
        """Return the place of the least zone that reaches so far. It is past the last if none does."""
        return int(self.radii[centre].searchsorted(km))

    def gains(self, centre: int, places: Floats) -> list[int]:
        """Return the places to which a zone can widen so as to gain one more unit each time."""
        network, radius = self.network, self.zone_km(places)
        served_at = np.where(network.nearest_km <= radius[network.nearest], network.nearest_km, np.inf).min(axis=1)
        distance = network.distance[:, centre]
        gained = (distance > radius[centre]) & (distance < served_at) & (distance <= self.radii[centre][-1])
        return sorted(set(self.radii[centre].searchsorted(distance[gained]).tolist()))

    def _settle(self, key: bytes) -> tuple[Ints, Flags]:
        """Widen zones until no unit is stranded, then draw each in to its farthest unit. Say which get failures."""
        network, radius = self.network, self.zone_km(np.frombuffer(key))
        centre_of = network.centres_of(radius)
        if network.service.fallback is None and OUTSIDE in centre_of:
            near, km = network.nearest[centre_of == OUTSIDE], network.nearest_km[centre_of == OUTSIDE]
            widening = np.where(km <= self._radius_table[near, -1], km - radius[near], np.inf)
            least = np.arange(len(km)), widening.argmin(axis=1)
            np.maximum.at(radius, near[least], km[least])
            centre_of = network.centres_of(radius)
        served = np.flatnonzero(centre_of != OUTSIDE)
        farthest = np.zeros(self.centres)
        np.maximum.at(farthest, centre_of[served], network.distance[served, centre_of[served]])
        drawn_in = (self._radius_table < farthest[:, None]).sum(axis=1)
        return drawn_in, np.bincount(centre_of[served], self._failing[served], self.centres) > 0


def _alpha_bounds(centre: Centre) -> tuple[float, float]:
    if centre.alpha is not None:
        return centre.alpha, centre.alpha
    if centre.channels == 0:
        return 0, 0
    return (0, 1) if _most_crews(centre) else (1, 1)


def _most_crews(centre: Centre) -> int:
    return centre.max_brigades if centre.brigades is None else centre.brigades


def _units_with(network: ServiceNetwork, kinds: Flags) -> Flags:
    """Say which units hold any of some types of equipment."""
    return np.bincount(network.unit, kinds[network.equipment], len(network.units)) > 0


def _unservable(network: ServiceNetwork, failing: Flags) -> Flags:
    """Say, for each unit and centre, whether some of the unit's jobs would find nobody there, at any α and crews.

    A centre's row that fixes the zone, or fixes what happens in it, is the user's own choice.
    """
    service = network.service
    periods = [row.overhaul_period_days or math.inf if row.overhaul_share else math.inf for row in service.equipment]
    overhauled = _units_with(network, np.array(periods) < service.horizon_days)
    unservable = np.zeros(network.distance.shape, dtype=bool)
    for index, centre in enumerate(service.centres):
        chosen = centre.zone_km is not None or None not in (centre.alpha, centre.brigades)
        if centre.channels == 0 and not chosen:
            nobody = centre.alpha is None and _most_crews(centre) == 0
            unservable[:, index] = overhauled | (failing & nobody)
    return unservable


def _radii(network: ServiceNetwork, unservable: Flags) -> list[Floats]:
    """Return each centre's choices of zone: its routes' distances, and 0 km, which leaves its units to others.

    A zone stops short of a unit that it cannot serve, unless a nearer centre can. That one must then reach the unit,
    as must a centre that is a unit's only resort.
    """
    service, distance = network.service, network.distance
    fixed = [centre.zone_km for centre in service.centres]
    routed = (distance < np.inf) & (distance <= [np.inf if km is None else km for km in fixed])
    able_km = np.where(routed & ~unservable, distance, np.inf)
    keeper, keeper_km = able_km.argmin(axis=1), able_km.min(axis=1)
    same_place = distance == keeper_km[:, None]
    kept_away = (distance > keeper_km[:, None]) | (same_place & (np.arange(len(fixed)) > keeper[:, None]))
    exposed = routed & unservable & ~kept_away
    reached = routed & (distance < np.where(exposed, distance, np.inf).min(axis=0, initial=np.inf))

    resorts = (reached & ~unservable).sum(axis=1)
    stranded = (resorts == 0) & (service.fallback is None)
    for unit in np.flatnonzero(stranded | (exposed & (distance == 0)).any(axis=1)):
        raise UnstaffedError(list(network.units)[unit], service.centres[int(distance[unit].argmin())].name)
    needed = reached & ~unservable & (resorts == 1)[:, None] & (service.fallback is None)
    shielded = np.flatnonzero((reached & unservable).any(axis=1))
    needed[shielded, keeper[shielded]] = True
    least = np.where(needed, distance, 0.0).max(axis=0, initial=0.0)
    return [
        np.unique(np.maximum(np.append(routes[within], 0.0), shortest)) if km is None else np.array([km])
        for km, routes, within, shortest in zip(fixed, distance.T, reached.T, least, strict=True)
    ]
