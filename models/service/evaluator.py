"""Scores populations of policies. Once the zones are drawn, each centre is a problem of its own."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple, get_args

import numpy as np

from repairplan.models.errors import InputError, quoted, suggestion
from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.schema.base import HOURS_PER_DAY
from repairplan.models.service.inputs import MAX_SERVERS, Method, Service, final_days
from repairplan.models.service.network import OUTSIDE, ServiceNetwork
from repairplan.models.service.policy import COST, FINAL, READINESS, Policies, Scores
from repairplan.models.service.solver import Meter, Solution, Start, ZoneSolver
from repairplan.models.service.stations import stations_of, step_work
from repairplan.models.service.timeline import open_share, smoothed_timeline, timeline_of, wait_for_opening
from repairplan.models.service.workload import ZoneLoad

STEPS = (16, 4000)
"""The fewest steps of a first pass, and the most that short lives may call for."""

_ROUGH_STEPS = (12, 300)
_ROUGH_GROWTH = 0.3
_ROUGH_BANDS = 3  # of distance, within which like fleets are merged
_PAST_THE_FARTHEST = 1.001  # keeps the farthest fleet in the last band
_NO_DISTANCE = 1e-9
_READINESS_DIGITS = 12  # rounding keeps the noise of sums from telling equal policies apart
_NO_QUEUE = np.array([0.0, np.inf])


class Zone(NamedTuple):
    """The fleets that one centre serves. ``members`` holds their numbers as bytes, to serve as a key."""

    centre: int
    members: bytes

    @property
    def fleets(self) -> Ints:
        """The numbers of the fleets."""
        return np.frombuffer(self.members, dtype=np.int64)


class ZoneScore(NamedTuple):
    """What one zone adds to a policy's scores, in the order of their columns, and how far to trust that."""

    readiness: float
    cost: float
    final_readiness: float
    doubt: str | None = None
    blocking: float = 0.0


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
        self._model = ServiceModel(ServiceNetwork(service), method_of(service, method))

    def __call__(self, policies: Policies) -> Scores:
        """Return the readiness and the cost of each policy."""
        scores = self._model(_checked(policies, len(self._model.network.service.centres)))
        return Scores(scores[:, READINESS], scores[:, COST])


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
    whole = brigades == np.minimum(brigades.round(), MAX_SERVERS)
    if not ((table >= 0).all() and (alpha <= 1).all() and whole.all()):
        raise InputError("a policy is out of range. Use alpha from 0 to 1, whole brigades, and nothing negative.")
    return Policies(alpha, brigades.astype(np.int64), zone_km)


class ServiceModel:
    """One method on one network. It remembers each centre's scores, which many policies have in common.

    Attributes
    ----------
    layout
        Takes the zones' radii as a tuple, and returns the centres' zones and the score of the fleets outside them.
    score
        Takes a zone, its α and its crews, and returns their score without the standing cost.
    """

    def __init__(
        self, network: ServiceNetwork, method: Method, meter: Meter | None = None, steps: tuple[int, int] = STEPS
    ) -> None:
        self.network = network
        self.method = method
        self.meter = meter or Meter()
        self._steps = steps
        self._solver = self._centre_solver()
        self._workload = functools.lru_cache(1024)(self._workload_of)
        self.score = functools.lru_cache(200_000)(self._score_of)
        self.layout = functools.lru_cache(256)(self._layout_of)
        machines = max(1.0, float(network.count.sum()))
        self._machine_hours = machines * network.service.horizon_hours
        self._final_machine_hours = machines * final_days(network.service) * HOURS_PER_DAY

    def __reduce__(self) -> tuple[type[ServiceModel], tuple[ServiceNetwork, Method, None, tuple[int, int]]]:
        return type(self), (self.network, self.method, None, self._steps)  # the caches cannot be pickled

    @property
    def steps(self) -> int:
        """The steps of a first pass."""
        return self._solver.steps

    def least_work(self) -> float:
        """Return the inner-loop steps of scoring a policy that serves every fleet, were there no queues to solve."""
        count, equipment = self.network.count, self.network.equipment
        load = self.network.workload(count, equipment, np.zeros(len(count)), trips_hold_channels=False)
        return 3 * self.steps * step_work(load, None)  # a pass, and another with its steps halved

    def __call__(self, policies: Policies) -> Floats:
        """Return a table of scores."""
        scores = np.zeros((len(policies), 3))
        for row, parts in enumerate(self.parts(policies)):
            readiness, cost, final, _, _ = zip(*parts, strict=True)
            scores[row] = sum(readiness), sum(cost), sum(final)
        scores[:, COST] += self.network.standing_cost(policies.brigades)
        shares = [READINESS, FINAL]
        scores[:, shares] = scores[:, shares].round(_READINESS_DIGITS) if self.network.count.size else 1.0
        return scores

    def parts(self, policies: Policies) -> Iterator[list[ZoneScore]]:
        """Yield, for each policy, the score of the fallback plant and of each zone."""
        for alpha, brigades, zone_km in policies.rows():
            zones, outside = self.layout(tuple(zone_km))
            yield [outside, *(self.score(zone, alpha[zone.centre], brigades[zone.centre]) for zone in zones)]

    def doubts(self, policies: Policies) -> Iterator[str | None]:
        """Yield, for each policy, a reason to think that its scores may miss their tolerance, or None."""
        for parts in self.parts(policies):
            yield next((part.doubt for part in parts if part.doubt), None)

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

    def _centre_solver(self) -> ZoneSolver:
        service = self.network.service
        return ZoneSolver(
            self.method, functools.partial(timeline_of, service, self._steps, service.calendar), self.meter
        )

    def _zones(self, zone_km: Floats) -> list[Zone]:
        centre_of = self.network.centres_of(zone_km)[self.network.unit]
        fleets = centre_of.argsort(kind="stable").astype(np.int64)
        sizes = np.bincount(centre_of - OUTSIDE, minlength=1).tolist()
        if sizes[0] and self.network.service.fallback is None:
            raise InputError("a policy leaves a unit in no zone. Widen a zone, or add a fallback.")
        ends = enumerate(itertools.pairwise(itertools.accumulate(sizes, initial=0)), OUTSIDE)
        return [Zone(centre, fleets[first:last].tobytes()) for centre, (first, last) in ends if last > first]

    def _layout_of(self, zone_km: tuple[float, ...]) -> tuple[list[Zone], ZoneScore]:
        zones = self._zones(np.array(zone_km))
        if not zones or zones[0].centre != OUTSIDE:
            return zones, ZoneScore(0.0, 0.0, 0.0)
        outside, each = zones[0].fleets, self._one_of_each_at_plant
        count = np.bincount(self.network.equipment[outside], self.network.count[outside], len(each.cost))
        return zones[1:], self._summed(Solution(count * each.uptime, count * each.cost, count * each.final_uptime))

    @functools.cached_property
    def _one_of_each_at_plant(self) -> Solution:
        kinds = len(self.network.service.equipment)
        return self._at_plant(np.ones(kinds), np.arange(kinds, dtype=np.int64))

    def _at_plant(self, count: Floats, equipment: Ints) -> Solution:
        plant = ZoneSolver(
            self.method, functools.partial(timeline_of, self.network.service, self._steps, None), self.meter
        )
        return plant.solve(self.network.fallback_workload(count, equipment), 1.0, _NO_QUEUE)

    def _fleets_of(self, zone: Zone) -> tuple[Floats, Ints, Floats]:
        network, fleets = self.network, zone.fleets
        return network.count[fleets], network.equipment[fleets], network.distance[network.unit[fleets], zone.centre]

    def _workload_of(self, zone: Zone) -> ZoneLoad:
        return self.network.workload(*self._fleets_of(zone), trips_hold_channels=self.method == "published")

    def _servers(self, zone: Zone, brigades: int) -> Floats:
        return np.array([brigades, self.network.service.centres[zone.centre].channels], dtype=float)

    def _solve(self, zone: Zone, alpha: float, brigades: int) -> Solution:
        return self._solver.solve(self._workload(zone), alpha, self._servers(zone, brigades))

    def _score_of(self, zone: Zone, alpha: float, brigades: int) -> ZoneScore:
        return self._summed(self._solve(zone, alpha, brigades))

    def _summed(self, solution: Solution) -> ZoneScore:
        readiness = float(solution.uptime.sum()) / self._machine_hours
        final = float(solution.final_uptime.sum()) / self._final_machine_hours
        return ZoneScore(readiness, float(solution.cost.sum()), final, solution.doubt, solution.blocking)


class RoughModel(ServiceModel):
    """A quick likeness of a model, good enough to steer a search.

    It makes one coarse pass, merges like fleets at like distances, and smooths the calendar and frequent pulses.
    """

    def __init__(self, network: ServiceNetwork, method: Method, meter: Meter | None = None) -> None:
        super().__init__(network, method, meter, _ROUGH_STEPS)
        self._start = functools.lru_cache(2048)(self._start_of)

    def _centre_solver(self) -> ZoneSolver:
        return ZoneSolver(self.method, lambda _: smoothed_timeline(self.network.service, self._steps), self.meter)

    def _fleets_of(self, zone: Zone) -> tuple[Floats, Ints, Floats]:
        count, equipment, km = super()._fleets_of(zone)
        band = (km / (km.max() * _PAST_THE_FARTHEST + _NO_DISTANCE) * _ROUGH_BANDS).astype(np.int64)
        keys, merged = np.unique(equipment * _ROUGH_BANDS + band, return_inverse=True)
        machines = np.bincount(merged, count).astype(float)
        return machines, keys // _ROUGH_BANDS, np.bincount(merged, count * km) / machines

    def _workload_of(self, zone: Zone) -> ZoneLoad:
        load, calendar = super()._workload_of(zone), self.network.service.calendar
        if calendar is None:
            return load
        # A short job waits for the next shift, which spread hours would miss. A long one averages the pauses out.
        wait = wait_for_opening(calendar)
        return load._replace(away_hours=load.away_hours + wait * wait / (wait + load.job_hours))

    def _start_of(self, zone: Zone, brigades: int) -> Start:
        """Set up coarse chains that will do at any α."""
        load, servers = self._workload(zone), self._servers(zone, brigades)
        if self.method == "published":
            return Start.of(load, servers, None)
        return Start.of(load, servers, stations_of(load, self._solver.jobs(load, 0.5), servers, _ROUGH_GROWTH))

    def _solve(self, zone: Zone, alpha: float, brigades: int) -> Solution:
        return self._solver.estimate(self._workload(zone), alpha, self._start(zone, brigades))
