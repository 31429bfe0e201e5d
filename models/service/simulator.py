"""Discrete-event simulation of a service policy. It works from the inputs alone, to be a check on the evaluators."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from repairplan.models.errors import InputError, quoted
from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.numerics.simulation import Assumptions, Estimate, history_rng
from repairplan.models.results.records import Record
from repairplan.models.schema.keys import is_whole
from repairplan.models.service import events
from repairplan.models.service.inputs import Calendar, Service
from repairplan.models.service.policy import CentrePolicy, PolicyLike, read_policy

MAX_HISTORIES = 10_000_000
MAX_JOBS_PER_HISTORY = 1e9
_START_WORK = 600  # a new random stream takes as long as this many jobs
_LAWS = {"exponential": events.EXPONENTIAL, "lognormal": events.LOGNORMAL, "fixed": events.FIXED}


class Histories(NamedTuple):
    """What each simulated history came to."""

    readiness: Floats
    cost: Floats
    jobs: Floats


class ServiceSimulation(Record):
    """Means with 95% intervals, and the risk: one history in twenty is below ``readiness_p05`` or over ``cost_p95``."""

    histories: int
    readiness: Estimate
    cost: Estimate
    readiness_p05: float
    cost_p95: float

    @classmethod
    def of(cls, histories: Histories) -> ServiceSimulation:
        """Summarise two or more histories."""
        return cls(
            histories=len(histories.cost),
            readiness=Estimate.of(histories.readiness),
            cost=Estimate.of(histories.cost),
            readiness_p05=float(np.quantile(histories.readiness, 0.05)),
            cost_p95=float(np.quantile(histories.cost, 0.95)),
        )


def simulate_service(
    service: Service,
    policy: PolicyLike,
    *,
    histories: int = 400,
    seed: int = 0,
    assumptions: Assumptions | None = None,
) -> ServiceSimulation:
    """Run a policy through independent histories of failures, queues, trips and repairs.

    Parameters
    ----------
    policy
        A point of a front, or ``{centre: {"alpha": ..., "brigades": ..., "zone_km": ...}}``.
    assumptions
        Other laws for repair times and lives. With Weibull lives the fleet starts at mixed ages, as one long in
        service would, and every repair or overhaul renews the machine.
    """
    for name, value, least, most in (("histories", histories, 2, MAX_HISTORIES), ("seed", seed, 0, 2**63 - 1)):
        if not is_whole(value, least, most):
            raise InputError(f"{name} = {quoted(value)} is not valid. Use a whole number from {least} to {most:,}.")
    return ServiceSimulation.of(service_histories(service, policy, range(histories), seed, assumptions))


def service_histories(
    service: Service, policy: PolicyLike, histories: range, seed: int = 0, assumptions: Assumptions | None = None
) -> Histories:
    """Run the histories with these numbers. Each has its own random stream, so ranges can go to any workers."""
    decided = read_policy(service, policy)
    if (jobs := most_jobs(service)) > MAX_JOBS_PER_HISTORY:
        raise InputError(f"one history could hold {jobs:.1e} jobs, which is too many to simulate. Shorten the horizon.")
    assumed, calendar, horizon = assumptions or Assumptions(), service.calendar or Calendar(), service.horizon_hours
    power = 1 / assumed.life_shape
    fleets = _fleet_table(service, decided, math.gamma(1 + power))
    fleet_of = np.repeat(np.arange(len(fleets)), [fleet.count for fleet in service.fleets])
    scales = fleets[fleet_of, events.LIFE]
    stations, pulses = _stations(service, decided), _pulses(service)
    shifts = float(calendar.hours_per_day), float(calendar.days_per_week)
    laws = _LAWS[assumed.repair_law], math.sqrt(math.log1p(assumed.repair_cv**2)), power

    run = events.history.compiled
    outcomes = np.empty((3, len(histories)))
    for column, number in enumerate(histories):
        rng = history_rng(seed, number)
        due = scales * _remaining_lives(rng, len(scales), power)
        outcomes[:, column] = run(rng, fleets, fleet_of, due, stations, pulses, shifts, laws, horizon)
    daily = sum(
        centre.brigade_cost_per_day * decided[centre.name].brigades + centre.channel_cost_per_day * centre.channels
        for centre in service.centres
    )
    readiness = 1 - outcomes[0] / (max(1, len(scales)) * horizon)
    return Histories(readiness, outcomes[1] + daily * service.horizon_days, outcomes[2])


def most_jobs(service: Service) -> float:
    """Return the mean number of failures in a history if no machine were ever down."""
    mtbf = {row.name: row.calendar_mtbf_hours for row in service.equipment}
    return sum(fleet.count * service.horizon_hours / mtbf[fleet.equipment] for fleet in service.fleets)


def history_work(service: Service) -> float:
    """Return about how many jobs take as long to simulate as one history. Every pulse looks at every machine."""
    return most_jobs(service) + service.machines * len(_pulses(service)) + _START_WORK


def dearest_job(service: Service) -> float:
    """Return a bound on what one job costs, its travel included."""
    farthest = max((route.distance_km for route in service.routes), default=0.0)
    trip = 2 * farthest * max(service.transport_cost_per_km, service.brigade_cost_per_km)
    repair = max(max(row.field_repair_cost, row.centre_repair_cost) for row in service.equipment)
    return max(repair + trip, service.fallback.repair_cost if service.fallback else 0.0)


def _remaining_lives(rng: np.random.Generator, size: int, power: float) -> Floats:
    """Draw what is left of Weibull lives of unit scale at a random moment."""
    return rng.standard_exponential(size) if power == 1 else rng.standard_gamma(power, size) ** power


def _fleet_table(service: Service, decided: Mapping[str, CentrePolicy], mean_life: float) -> Floats:
    numbers = {name: number for number, name in enumerate(decided)}
    nearest: dict[str, tuple[float, int, float]] = {}
    for route in service.routes:
        if route.distance_km <= decided[route.centre].zone_km:
            offer = route.distance_km, numbers[route.centre], decided[route.centre].alpha
            nearest[route.unit] = min(offer, nearest.get(route.unit, offer))

    equipment = {row.name: row for row in service.equipment}
    table = np.zeros((len(service.fleets), events.PERIOD + 1))
    for row, fleet in zip(table, service.fleets, strict=True):
        kind = equipment[fleet.equipment]
        row[events.LIFE] = min(kind.calendar_mtbf_hours, 1e200) / mean_life
        row[events.OVERHAUL], row[events.PERIOD] = kind.overhaul_share, kind.overhaul_period_days or 0
        if fleet.unit in nearest:
            km, centre, row[events.ALPHA] = nearest[fleet.unit]
            row[events.FIELD], row[events.CENTRE] = 2 * centre, 2 * centre + 1
            row[events.TRIP] = km / service.transport_kmh
            row[events.FIELD_HOURS] = kind.field_repair_hours + 2 * km / (service.brigade_kmh or math.inf)
            row[events.CENTRE_HOURS] = kind.centre_repair_hours
            row[events.FIELD_COST] = kind.field_repair_cost + 2 * km * service.brigade_cost_per_km
            row[events.CENTRE_COST] = kind.centre_repair_cost + 2 * km * service.transport_cost_per_km
        elif service.fallback is not None:
            row[events.ALPHA], row[events.CENTRE] = 1, events.NO_QUEUE
            row[events.CENTRE_HOURS] = service.fallback.turnaround_hours
            row[events.CENTRE_COST] = service.fallback.repair_cost
    return table


def _stations(service: Service, decided: Mapping[str, CentrePolicy]) -> Ints:
    sizes = [size for centre in service.centres for size in (decided[centre.name].brigades, centre.channels)]
    return np.cumsum([0, *sizes], dtype=np.int64)


def _pulses(service: Service) -> Floats:
    periods = {row.overhaul_period_days for row in service.equipment if row.overhaul_share > 0}
    pulses = [
        (24 * period * count, period)
        for period in filter(None, periods)
        for count in range(1, math.ceil(service.horizon_days / period * (1 - 1e-9)))
    ]
    return np.array([*sorted(pulses), (service.horizon_hours, 0.0)])
