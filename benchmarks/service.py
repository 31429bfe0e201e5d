"""Readiness against cost: speed against the peers, and one centre's front against a grid."""

import itertools
import math
import statistics
import time
from collections.abc import Iterator

import moocore
import numpy as np
from harness import Row, cpu_timed, duration, race
from service_instances import random_case, region

import repairplan
from repairplan import Service, ServiceEvaluator, optimise_service
from repairplan.models.service.policy import Policies
from repairplan.models.service.simulator import service_histories


def rows() -> Iterator[Row]:
    yield from _against_simulators()
    yield _against_elementwise()
    yield _against_grids()


def _against_simulators() -> Iterator[Row]:
    """Pyankov's fleet near full load, without the overhauls, which Ciw cannot express."""
    from service_peers import ciw_history, simpy_history

    paper = repairplan.example("field-or-centre").service
    service = paper.replace(
        equipment=[paper.equipment[0].replace(overhaul_share=0)],
        centres=[paper.centres[0].replace(alpha=0.3, brigades=3)],
    )
    pilot = service_histories(service, {}, range(4000))
    spread, peers = pilot.readiness.std(), {}
    for name, history in (("SimPy", simpy_history), ("Ciw", ciw_history)):
        seconds, runs = cpu_timed(lambda history=history: np.array([history(service, seed) for seed in range(20)]))
        if abs(runs[:, 0].mean() - pilot.readiness.mean()) > 4 * spread / math.sqrt(len(runs)):
            raise AssertionError(f"{name} disagrees with the simulator")
        peers[seconds / runs[:, 1].sum()] = name, history
    name, history = peers[min(peers)]

    optimise_service(paper)  # a process's first few policies are scored by the interpreter, to spare the compiler
    needed = math.ceil((1.96 * spread / 0.005) ** 2)
    yield race(
        "readiness of one policy to ±0.005, once compiled",
        f"{needed} {name} histories",
        lambda: ServiceEvaluator(service)(Policies.of(service, [{}])).readiness[0],
        lambda: statistics.mean(history(service, seed)[0] for seed in range(needed)),
        lambda ours, theirs: abs(ours - theirs) <= 0.01,
    )
    yield race(
        f"simulating {100 * pilot.jobs.mean():,.0f} jobs, one core",
        f"{name}, the faster of SimPy and Ciw",
        lambda: service_histories(service, {}, range(100)).jobs.mean(),
        lambda: statistics.mean(history(service, seed)[1] for seed in range(100)),
        lambda ours, theirs: abs(ours / theirs - 1) <= 0.02,
    )


def _objectives(service: Service, **options: float | None) -> np.ndarray:
    return np.array([(-p.readiness, p.cost) for p in optimise_service(service, **options).front]).reshape(-1, 2)


def _grid_front(service: Service) -> np.ndarray:
    """Score α in steps of 0.01 with every number of field crews and every zone, and keep what is not dominated."""
    zones = {route.distance_km for route in service.routes} | ({0.0} if service.fallback else set())
    grid = np.array(list(itertools.product(np.arange(101) / 100, range(service.centres[0].max_brigades + 1), zones)))
    staffed = grid[(grid[:, 0] == 1) | (grid[:, 1] > 0)]
    readiness, cost = ServiceEvaluator(service)(Policies(*np.hsplit(staffed, 3)))
    return moocore.filter_dominated(np.column_stack([-readiness, cost]))


def _volume(points: np.ndarray, best: np.ndarray) -> float:
    """Return the hypervolume as a share of the best front's, measured from that front's worst corner."""
    corner = best.max(axis=0)
    return moocore.hypervolume(points, ref=corner) / moocore.hypervolume(best, ref=corner) if len(points) else 0.0


def _against_elementwise() -> Row:
    """Our time is that of a whole call, with the shortest time limit of a ladder that returns a front so good."""
    from service_peers import MeansProblem, generations

    service = region(0, 1, 6).replace(method="published")
    point = optimise_service(service).recommended
    if not np.allclose(
        MeansProblem(service).score(**dict(point.centres["centre 0"])), (point.readiness, point.cost), 1e-3
    ):
        raise AssertionError("solve_ivp disagrees with the published method")
    best = moocore.filter_dominated(np.vstack([_grid_front(service), _objectives(service)]))
    pairs = []
    for seed in range(3):
        for limit in 0.05 * 1.3 ** np.arange(30):
            ours, front = cpu_timed(lambda seed=seed, limit=limit: _objectives(service, seed=seed, time_limit=limit))
            if _volume(front, best) >= 0.99:
                break
        start = time.process_time()
        next(scored for scored in generations(MeansProblem(service), seed) if _volume(scored, best) >= 0.99)
        theirs = time.process_time() - start
        pairs.append((theirs / ours, ours, theirs))
    ratio, ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    measured = f"{ratio:.0f}× ({duration(ours)} against {duration(theirs)})"
    against = "pymoo element by element, `solve_ivp` on the same `published` equations"
    return Row("time to 99% of the best hypervolume", against, measured)


def _against_grids() -> Row:
    services = [repairplan.example("field-or-centre").service, region(0, 1, 6)]
    services += [random_case(3, regime)[0] for regime in ("unlike repair times", "large pulses", "20 machines")]
    shares = []
    for service in services:
        grid = _grid_front(service)
        shares += [_volume(_objectives(service, seed=seed, time_limit=None), grid) for seed in range(5)]
    work = f"hypervolume of one-centre fronts, {len(services)} instances × 5 seeds"
    measured = f"least {min(shares):.2%}, median {statistics.median(shares):.2%}"
    return Row(work, "an exhaustive grid", measured)
