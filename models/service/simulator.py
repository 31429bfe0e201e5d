"""Discrete-event simulation of a service policy. It works from the inputs alone, to be a check on the evaluators."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from repairplan.models.errors import InputError, quoted
from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.numerics.judging import Tally, complement
from repairplan.models.numerics.simulation import Assumptions, Estimate, history_rng
from repairplan.models.results.records import Record
from repairplan.models.schema.base import HOURS_PER_DAY
from repairplan.models.schema.keys import is_whole
from repairplan.models.service import events
from repairplan.models.service.inputs import Calendar, Service, final_days
from repairplan.models.service.policy import CentrePolicy, PolicyLike, read_policy
from repairplan.models.service.workload import Records

MAX_HISTORIES = 10_000_000
MAX_JOBS_PER_HISTORY = 1e9
_START_WORK = 600  # a new random stream takes as long as this many jobs
_ENDLESS_LIFE = 1e200  # in hours; unlike infinity, it can be multiplied by a draw of zero
_BEFORE_THE_END = 1 - 1e-9  # no pulse falls on the end of the horizon
_LAWS = {"exponential": events.EXPONENTIAL, "lognormal": events.LOGNORMAL, "fixed": events.FIXED}


class Histories(NamedTuple):
    """What each simulated history came to."""

    readiness: Floats
    cost: Floats
    final_readiness: Floats
    jobs: Floats


class ServiceSimulation(Record):
    """Means with 95% intervals, and the risk: one history in twenty is below ``readiness_p05`` or over ``cost_p95``."""

    histories: int
    readiness: Estimate
    final_readiness: Estimate | None = None
    cost: Estimate
    readiness_p05: float
    cost_p95: float

    @classmethod
    def of(cls, histories: Histories) -> ServiceSimulation:
        """Summarise two or more histories."""
        return cls(
            histories=len(histories.cost),
            readiness=Estimate.of(histories.readiness),
            final_readiness=Estimate.of(histories.final_readiness),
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
    return Simulator(service, policy, assumptions).run(history_rng(seed, number) for number in histories)


class Simulator:
    """One policy, set up for any number of histories."""

    def __init__(self, service: Service, policy: PolicyLike, assumptions: Assumptions | None = None) -> None:
        decided = read_policy(service, policy)
        jobs = most_jobs(service)
        if jobs > MAX_JOBS_PER_HISTORY:
            message = f"one history could hold {jobs:.1e} jobs, which is too many to simulate. Shorten the horizon."
            raise InputError(message)
        assumed, calendar = assumptions or Assumptions(), service.calendar or Calendar()
        power = 1 / assumed.life_shape
        self._process = events.Process(
            fleets=_fleet_records(service, decided, math.gamma(1 + power)),
            fleet_of=np.repeat(np.arange(len(service.fleets)), [fleet.count for fleet in service.fleets]),
            first_server=_first_servers(service, decided),
            pulses=_pulses(service),
            shift=float(calendar.hours_per_day),
            days=float(calendar.days_per_week),
            law=_LAWS[assumed.repair_law],
            sigma=math.sqrt(math.log1p(assumed.repair_cv**2)),
            life_power=power,
            final_start=service.horizon_hours - final_days(service) * HOURS_PER_DAY,
            horizon=service.horizon_hours,
        )
        self._standing_cost = service.horizon_days * sum(
            centre.brigade_cost_per_day * decided[centre.name].brigades + centre.channel_cost_per_day * centre.channels
            for centre in service.centres
        )

    def run(self, streams: Iterable[np.random.Generator]) -> Histories:
        """Run a history with each random stream."""
        process, run = self._process, events.history.compiled
        scales = process.fleets["life_scale"][process.fleet_of]
        machines, servers = len(scales), process.first_server[-1]
        outcomes = []
        for rng in streams:
            due = scales * _remaining_lives(rng, machines, process.life_power)
            pending = events.Pending(
                due, np.arange(machines), np.zeros(machines), np.zeros(servers), np.arange(servers)
            )
            outcomes.append(run(rng, process, pending))
        lost, cost, final_lost, jobs = np.reshape(outcomes, (-1, 4)).T
        readiness = 1 - lost / (max(1, machines) * process.horizon)
        final_readiness = 1 - final_lost / (max(1, machines) * (process.horizon - process.final_start))
        return Histories(readiness, cost + self._standing_cost, final_readiness, jobs)


def tallies(service: Service, seen: Histories) -> tuple[Tally, Tally, Tally]:
    """Return the evidence on readiness, cost and final readiness.

    A job may be so rare that no history held it. At worst, one more keeps a machine away for the whole horizon.
    """
    any_job = most_jobs(service) > 0 or (service.machines > 0 and len(_pulses(service)) > 1)
    machine, job = (1 / service.machines, _dearest_job(service)) if any_job else (0.0, 0.0)
    return (
        Tally.of(1 - seen.readiness, machine, complement),
        Tally.of(seen.cost, job),
        Tally.of(1 - seen.final_readiness, machine, complement),
    )


def most_jobs(service: Service) -> float:
    """Return the mean number of failures in a history if no machine were ever down."""
    mtbf = {row.name: row.calendar_mtbf_hours for row in service.equipment}
    return sum(fleet.count * service.horizon_hours / mtbf[fleet.equipment] for fleet in service.fleets)


def history_work(service: Service) -> float:
    """Return about how many jobs take as long to simulate as one history. Every pulse looks at every machine."""
    return most_jobs(service) + service.machines * len(_pulses(service)) + _START_WORK


def _dearest_job(service: Service) -> float:
    """Return a bound on what one job costs, its travel included."""
    farthest = max((route.distance_km for route in service.routes), default=0.0)
    trip = 2 * farthest * max(service.transport_cost_per_km, service.brigade_cost_per_km)
    repair = max(max(row.field_repair_cost, row.centre_repair_cost) for row in service.equipment)
    return max(repair + trip, service.fallback.repair_cost if service.fallback else 0.0)


def _remaining_lives(rng: np.random.Generator, size: int, power: float) -> Floats:
    """Draw what is left of Weibull lives of unit scale at a random moment."""
    return rng.standard_exponential(size) if power == 1 else rng.standard_gamma(power, size) ** power


def _fleet_records(service: Service, decided: Mapping[str, CentrePolicy], mean_life: float) -> Records:
    numbers = {name: number for number, name in enumerate(decided)}
    nearest: dict[str, tuple[float, int, float]] = {}
    for route in service.routes:
        if route.distance_km <= decided[route.centre].zone_km:
            offer = route.distance_km, numbers[route.centre], decided[route.centre].alpha
            nearest[route.unit] = min(offer, nearest.get(route.unit, offer))

    equipment = {row.name: row for row in service.equipment}
    records = np.zeros(len(service.fleets), events.FLEET)
    for row, fleet in zip(records, service.fleets, strict=True):
        kind = equipment[fleet.equipment]
        row["life_scale"] = min(kind.calendar_mtbf_hours, _ENDLESS_LIFE) / mean_life
        row["overhaul_share"], row["overhaul_period"] = kind.overhaul_share, kind.overhaul_period_days or 0
        if fleet.unit in nearest:
            km, centre, row["alpha"] = nearest[fleet.unit]
            crew_trip_hours = 2 * km / (service.brigade_kmh or math.inf)
            field_cost = kind.field_repair_cost + 2 * km * service.brigade_cost_per_km
            centre_cost = kind.centre_repair_cost + 2 * km * service.transport_cost_per_km
            row["station"] = 2 * centre, 2 * centre + 1
            row["trip_hours"] = km / service.transport_kmh
            row["job_hours"] = kind.field_repair_hours + crew_trip_hours, kind.centre_repair_hours
            row["job_cost"] = field_cost, centre_cost
        elif service.fallback is not None:
            row["alpha"], row["station"] = 1, events.NO_QUEUE
            row["job_hours"], row["job_cost"] = service.fallback.turnaround_hours, service.fallback.repair_cost
    return records


def _first_servers(service: Service, decided: Mapping[str, CentrePolicy]) -> Ints:
    sizes = [size for centre in service.centres for size in (decided[centre.name].brigades, centre.channels)]
    return np.cumsum([0, *sizes], dtype=np.int64)


def _pulses(service: Service) -> Floats:
    periods = {row.overhaul_period_days for row in service.equipment if row.overhaul_share > 0}
    pulses = [
        (HOURS_PER_DAY * period * count, period)
        for period in filter(None, periods)
        for count in range(1, math.ceil(service.horizon_days / period * _BEFORE_THE_END))
    ]
    return np.array([*sorted(pulses), (service.horizon_hours, 0.0)])
