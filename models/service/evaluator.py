"""Scores populations of policies. Once the zones are drawn, each centre is a problem of its own."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import NamedTuple, get_args

import numpy as np

from repairplan.models.errors import InputError, quoted, suggestion
from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.service.inputs import MAX_SERVERS, Method, Service
from repairplan.models.service.network import OUTSIDE, Network
from repairplan.models.service.policy import Policies, Scores
from repairplan.models.service.queues import Stations
from repairplan.models.service.solver import Solution, Solver
from repairplan.models.service.stations import stations_of
from repairplan.models.service.timeline import open_share, timeline_of, wait_for_opening
from repairplan.models.service.workload import Workload

STEPS, _ROUGH_STEPS = (16, 4000), (12, 300)
_ROUGH_GROWTH = 0.3
_ROUGH_BANDS = 3
_NO_QUEUE = np.array([0.0, np.inf])


class Zone(NamedTuple):
    """The fleets that one centre serves. ``members`` holds their numbers as bytes, to serve as a key."""

    centre: int
    members: bytes

    @property
    def fleets(self) -> Ints:
        """The numbers of the fleets."""
        return np.frombuffer(self.members, dtype=np.int64)


class ServiceEvaluator:
    """Scores a whole population of policies in one call.

    Parameters
    ----------
    method
        ``"queueing"`` or ``"published"``; by default the section's own.

    Examples
    --------
    >>> import repairplan
    >>> service = repairplan.example("field-or-centre").service
    >>> policies = Policies.of(service, [{"centre": {"alpha": 0.3, "brigades": count}} for count in (3, 4)])
    >>> ServiceEvaluator(service)(policies).readiness.round(2).tolist()
    [0.95, 0.98]
    """

    def __init__(self, service: Service, method: Method | None = None) -> None:
        self._model = Model(Network(service), method_of(service, method))

    def __call__(self, policies: Policies) -> Scores:
        """Return the readiness and the cost of each policy."""
        return self._model(_checked(policies, len(self._model.network.service.centres)))


def method_of(service: Service, method: Method | None) -> Method:
    """Return the method asked for, or else the section's own."""
    if method is not None and method not in get_args(Method):
        raise InputError(f"{quoted(method)} is not a method. {suggestion(str(method), get_args(Method))}")
    return method or service.method


def _checked(policies: Policies, centres: int) -> Policies:
    try:
        table = np.array([policies.alpha, policies.brigades, policies.zone_km], dtype=float)
    except (AttributeError, TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 3 or table.shape[2] != centres:
        raise InputError(f"give Policies whose three arrays have a row for each policy and {centres} columns.")
    alpha, brigades, zone_km = table
    if not (
        (table >= 0).all() and (alpha <= 1).all() and (brigades == np.minimum(brigades.round(), MAX_SERVERS)).all()
    ):
        raise InputError("a policy is out of range. Use alpha from 0 to 1, whole brigades, and nothing negative.")
    return Policies(alpha, brigades.astype(np.int64), zone_km)


class Model:
    """One method on one network. It remembers each centre's scores, which many policies have in common."""

    def __init__(self, network: Network, method: Method, steps: tuple[int, int] = STEPS) -> None:
        self.network = network
        self.method = method
        self._steps = steps
        self._solver = self._centre_solver()
        self._workload = functools.lru_cache(256)(self._workload_of)
        self._score = functools.lru_cache(100_000)(self._score_of)
        self._layout = functools.lru_cache(256)(self._layout_of)

    def __reduce__(self) -> tuple[type[Model], tuple[Network, Method, tuple[int, int]]]:
        return type(self), (self.network, self.method, self._steps)  # the caches cannot be pickled

    @property
    def work(self) -> float:
        """The inner-loop steps taken so far."""
        return self._solver.work

    def __call__(self, policies: Policies) -> Scores:
        uptime, cost = np.zeros(len(policies)), self.network.standing_cost(policies.brigades)
        for row, (alpha, brigades, zone_km) in enumerate(policies.rows()):
            zones, hours, spent = self._layout(tuple(zone_km))
            for zone in zones:
                zone_hours, zone_cost, _ = self._score(zone, alpha[zone.centre], brigades[zone.centre])
                hours, spent = hours + zone_hours, spent + zone_cost
            uptime[row] = hours
            cost[row] += spent
        machine_hours = self.network.count.sum() * self.network.service.horizon_hours
        # Rounding keeps the noise of sums from telling equal policies apart.
        return Scores(np.round(uptime / machine_hours, 12) if machine_hours else uptime + 1, cost)

    def doubts(self, policies: Policies) -> Iterator[str | None]:
        """Yield, for each policy, a reason to think that its scores may miss their tolerance, or None."""
        for alpha, brigades, zone_km in policies.rows():
            zones = self._layout(tuple(zone_km))[0]
            found = (self._score(zone, alpha[zone.centre], brigades[zone.centre])[2] for zone in zones)
            yield next(filter(None, found), None)

    def solutions(self, policies: Policies) -> Iterator[tuple[Zone, Solution]]:
        """Yield what becomes of each zone under the first policy, the fallback's included."""
        for zone in self._zones(policies.zone_km[0]):
            if zone.centre == OUTSIDE:
                yield zone, self._at_plant(self.network.count[zone.fleets], self.network.equipment[zone.fleets])
            else:
                alpha, brigades = float(policies.alpha[0, zone.centre]), int(policies.brigades[0, zone.centre])
                yield zone, self._solve(zone, alpha, brigades)

    def offered(self, zone: Zone, alpha: float) -> tuple[Floats, Floats]:
        """Return each station's jobs an hour if no machine were ever down, and the servers that they would need."""
        service, load = self.network.service, self._workload(zone)
        jobs = self._solver.jobs(load, alpha) / service.horizon_hours
        return jobs.sum(axis=1), (jobs * load.job_hours).sum(axis=1) / open_share(service.calendar)

    def _centre_solver(self) -> Solver:
        service = self.network.service
        return Solver(self.method, functools.partial(timeline_of, service, self._steps, service.calendar))

    def _zones(self, zone_km: Floats) -> list[Zone]:
        centre_of = self.network.centres_of(zone_km)[self.network.unit]
        centres = sorted(set(centre_of.tolist()))
        if OUTSIDE in centres and self.network.service.fallback is None:
            raise InputError("a policy leaves a unit in no zone. Widen a zone, or add a fallback.")
        return [Zone(centre, np.flatnonzero(centre_of == centre).astype(np.int64).tobytes()) for centre in centres]

    def _layout_of(self, zone_km: tuple[float, ...]) -> tuple[list[Zone], float, float]:
        """Return the centres' zones, and the uptime and cost of the fleets outside them."""
        zones = self._zones(np.array(zone_km))
        if not zones or zones[0].centre != OUTSIDE:
            return zones, 0.0, 0.0
        count, equipment = self.network.count[zones[0].fleets], self.network.equipment[zones[0].fleets]
        each = self._one_of_each_at_plant
        return zones[1:], float(count @ each.uptime[equipment]), float(count @ each.cost[equipment])

    @functools.cached_property
    def _one_of_each_at_plant(self) -> Solution:
        kinds = len(self.network.service.equipment)
        return self._at_plant(np.ones(kinds), np.arange(kinds, dtype=np.int64))

    def _at_plant(self, count: Floats, equipment: Ints) -> Solution:
        plant = Solver(self.method, functools.partial(timeline_of, self.network.service, self._steps, None))
        return plant.solve(self.network.fallback_workload(count, equipment), 1.0, _NO_QUEUE)

    def _fleets_of(self, zone: Zone) -> tuple[Floats, Ints, Floats]:
        network, fleets = self.network, zone.fleets
        return network.count[fleets], network.equipment[fleets], network.distance[network.unit[fleets], zone.centre]

    def _workload_of(self, zone: Zone) -> Workload:
        return self.network.workload(*self._fleets_of(zone), trips_hold_channels=self.method == "published")

    def _servers(self, zone: Zone, brigades: int) -> Floats:
        return np.array([brigades, self.network.service.centres[zone.centre].channels], dtype=float)

    def _solve(self, zone: Zone, alpha: float, brigades: int) -> Solution:
        return self._solver.solve(self._workload(zone), alpha, self._servers(zone, brigades))

    def _score_of(self, zone: Zone, alpha: float, brigades: int) -> tuple[float, float, str | None]:
        solution = self._solve(zone, alpha, brigades)
        return float(solution.uptime.sum()), float(solution.cost.sum()), solution.doubt


class RoughModel(Model):
    """A quick likeness of a model, good enough to steer a search.

    It makes one coarse pass, merges like fleets at like distances, and spreads the calendar's hours over the week.
    """

    def __init__(self, network: Network, method: Method, steps: tuple[int, int] = _ROUGH_STEPS) -> None:
        super().__init__(network, method, steps)
        self._stations = functools.lru_cache(2048)(self._stations_of)

    def _centre_solver(self) -> Solver:
        service = self.network.service
        timeline = timeline_of(service, self._steps, None)
        return Solver(self.method, lambda _: timeline._replace(worked=timeline.worked * open_share(service.calendar)))

    def _fleets_of(self, zone: Zone) -> tuple[Floats, Ints, Floats]:
        count, equipment, km = super()._fleets_of(zone)
        band = (km / (km.max() * 1.001 + 1e-9) * _ROUGH_BANDS).astype(np.int64)
        keys, merged = np.unique(equipment * _ROUGH_BANDS + band, return_inverse=True)
        machines = np.bincount(merged, count).astype(float)
        return machines, keys // _ROUGH_BANDS, np.bincount(merged, count * km) / machines

    def _workload_of(self, zone: Zone) -> Workload:
        load, calendar = super()._workload_of(zone), self.network.service.calendar
        if calendar is None:
            return load
        # A short job waits for the next shift, which spread hours would miss. A long one averages the pauses out.
        wait = wait_for_opening(calendar)
        return load._replace(away_hours=load.away_hours + wait * wait / (wait + load.job_hours))

    def _stations_of(self, zone: Zone, brigades: int) -> Stations | None:
        """Return coarse chains that will do at any α."""
        if self.method == "published":
            return None
        load = self._workload(zone)
        return stations_of(load, self._solver.jobs(load, 0.5), self._servers(zone, brigades), _ROUGH_GROWTH)

    def _solve(self, zone: Zone, alpha: float, brigades: int) -> Solution:
        servers = self._servers(zone, brigades)
        return self._solver.estimate(self._workload(zone), alpha, servers, self._stations(zone, brigades))
