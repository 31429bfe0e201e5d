"""What a planner would use instead: SimPy and Ciw for one unit at one centre, and pymoo's plain NSGA-II."""

import itertools
import random
from collections.abc import Iterator
from typing import Any

import ciw
import numpy as np
import simpy
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.repair import Repair
from pymoo.core.termination import NoTermination
from scipy.integrate import solve_ivp

from repairplan import Service, ServiceEvaluator
from repairplan.models.service.policy import Policies


def simpy_history(service: Service, seed: int) -> tuple[float, int]:
    """Return the readiness and the jobs of one history. The policy is that of the centre's row."""
    (kind,), (centre,), horizon = service.equipment, service.centres, service.horizon_hours
    trip = service.routes[0].distance_km / service.transport_kmh
    rng, env = random.Random(seed), simpy.Environment()
    brigades, channels = simpy.Resource(env, centre.brigades), simpy.Resource(env, centre.channels)
    uptime, jobs = 0.0, 0

    def machine() -> Iterator[Any]:
        nonlocal uptime, jobs
        while True:
            life = rng.expovariate(1 / kind.mtbf_hours)
            uptime += min(life, horizon - env.now)
            yield env.timeout(life)
            jobs += 1
            if sent := rng.random() < centre.alpha:
                yield env.timeout(trip)
            with (channels if sent else brigades).request() as turn:
                yield turn
                yield env.timeout(rng.expovariate(1 / (kind.centre_repair_hours if sent else kind.field_repair_hours)))
            if sent:
                yield env.timeout(trip)

    for _ in range(service.machines):
        env.process(machine())
    env.run(horizon)
    return uptime / (service.machines * horizon), jobs


def ciw_history(service: Service, seed: int) -> tuple[float, int]:
    """The same as a closed network of five nodes: at work, brigades, road out, channels and road back."""
    (kind,), (centre,), horizon = service.equipment, service.centres, service.horizon_hours
    road = ciw.dists.Deterministic(service.routes[0].distance_km / service.transport_kmh)
    means = kind.mtbf_hours, kind.field_repair_hours, kind.centre_repair_hours
    life, field, shop = (ciw.dists.Exponential(1 / mean) for mean in means)
    routing = np.zeros((5, 5))
    routing[0, 1:3] = 1 - centre.alpha, centre.alpha
    routing[[1, 2, 3, 4], [0, 3, 4, 0]] = 1
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([0.0, np.inf]), None, None, None, None],
        batching_distributions=[ciw.dists.Deterministic(service.machines)] * 5,
        service_distributions=[life, field, road, shop, road],
        number_of_servers=[np.inf, centre.brigades, np.inf, centre.channels, np.inf],
        routing=routing.tolist(),
    )
    ciw.seed(seed)
    run = ciw.Simulation(network)
    run.simulate_until_max_time(horizon)
    lives = [record.service_time for record in run.get_all_records() if record.node == 1]
    running = sum(horizon - machine.arrival_date for machine in run.nodes[1].all_individuals)
    return (sum(lives) + running) / (service.machines * horizon), len(lives)


class MeansProblem(ElementwiseProblem):
    """The dynamics of means for one centre with a fallback, one policy at a time. Genes: α, brigades and zone."""

    def __init__(self, service: Service) -> None:
        self.service, (self.centre,) = service, service.centres
        km = {route.unit: route.distance_km for route in service.routes}
        kinds = {row.name: row for row in service.equipment}
        self.km = np.array([km[fleet.unit] for fleet in service.fleets])
        self.radii = np.unique(self.km)
        self.kinds = [kinds[fleet.equipment] for fleet in service.fleets]
        super().__init__(n_var=3, n_obj=2, xl=[0, 0, 0], xu=[1, self.centre.max_brigades, len(self.radii) - 1])

    def _column(self, key: str) -> np.ndarray:
        return np.array([getattr(kind, key) for kind in self.kinds])

    def score(self, alpha: float, brigades: int, zone_km: float) -> tuple[float, float]:
        """Return readiness and cost. Every fleet has three states besides work: field, centre and fallback."""
        service, trip, inside, column = self.service, 2 * self.km, self.km <= zone_km, self._column
        count, plant = np.array([fleet.count for fleet in service.fleets], dtype=float), np.ones(len(trip))
        failing = np.array([(1 - alpha) * inside, alpha * inside, ~inside]) / column("mtbf_hours")
        called = np.array([0 * inside, inside, ~inside]) * column("overhaul_share")
        hours = np.array(
            [
                column("field_repair_hours") + trip / service.brigade_kmh,
                column("centre_repair_hours") + trip / service.transport_kmh,
                plant * service.fallback.turnaround_hours,
            ]
        )
        price = np.array(
            [
                column("field_repair_cost") + trip * service.brigade_cost_per_km,
                column("centre_repair_cost") + trip * service.transport_cost_per_km,
                plant * service.fallback.repair_cost,
            ]
        )
        servers = np.array([brigades, self.centre.channels, np.inf])

        def slope(_: float, state: np.ndarray) -> np.ndarray:
            down = state[:-2].reshape(3, -1)
            working = count - down.sum(axis=0)
            served = np.minimum(1, servers / np.maximum(down.sum(axis=1), 1e-12))
            jobs = failing * working
            return np.append(jobs - down * served[:, None] / hours, [working.sum(), (jobs * price).sum()])

        period = 24 * service.equipment[0].overhaul_period_days
        state = np.zeros(3 * len(count) + 2)
        for start, end in itertools.pairwise([*np.arange(0, service.horizon_hours, period), service.horizon_hours]):
            pulse = called * (count - state[:-2].reshape(3, -1).sum(axis=0)) * (start > 0)
            state = solve_ivp(slope, (start, end), state + np.append(pulse, [0, (pulse * price).sum()])).y[:, -1]
        standing = brigades * self.centre.brigade_cost_per_day * service.horizon_days
        return state[-2] / (count.sum() * service.horizon_hours), state[-1] + standing

    def _evaluate(self, genes: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        readiness, cost = self.score(genes[0], int(genes[1]), self.radii[int(genes[2])])
        out["F"] = [-readiness, cost]


class PopulationProblem(Problem):
    """Any number of centres, scored a population at a time by the package's public evaluator."""

    def __init__(self, service: Service) -> None:
        self.evaluator, centres = ServiceEvaluator(service), service.centres
        self.radii = [np.unique([0, *(r.distance_km for r in service.routes if r.centre == c.name)]) for c in centres]
        high = [1] * len(centres) + [c.max_brigades for c in centres] + [len(radii) - 1 for radii in self.radii]
        super().__init__(n_var=len(high), n_obj=2, xl=0, xu=np.array(high))

    def _evaluate(self, genes: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        alpha, crews, places = np.hsplit(genes, 3)
        zones = np.column_stack([radii[at] for radii, at in zip(self.radii, places.T.astype(int), strict=True)])
        readiness, cost = self.evaluator(Policies(alpha, crews, zones))
        out["F"] = np.column_stack([-readiness, cost])


class _WholeGenes(Repair):
    """Rounds crews and zones, and sends every job to a centre that has no crew."""

    def _do(self, problem: Problem, genes: np.ndarray, **kwargs: Any) -> np.ndarray:
        alpha, crews, places = np.hsplit(genes, 3)
        return np.hstack([np.where(crews.round() == 0, 1, alpha), crews.round(), places.round()])


def generations(problem: Problem, seed: int) -> Iterator[np.ndarray]:
    """Run pymoo's NSGA-II with its defaults, and yield (−readiness, cost) of all that it has scored so far."""
    algorithm = NSGA2(repair=_WholeGenes()).setup(problem, termination=NoTermination(), seed=seed)
    scored = np.empty((0, 2))
    while True:
        algorithm.next()
        scored = np.vstack([scored, algorithm.off.get("F")])
        yield scored
