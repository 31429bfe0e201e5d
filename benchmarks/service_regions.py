"""Fronts for several centres: time and memory by size, how much the seed matters, and the lead over plain NSGA-II."""

import time
from collections.abc import Iterator

import moocore
import numpy as np
from harness import Row, cpu_timed, in_fresh_process
from service_instances import region

from repairplan import Service, optimise_service

SEEDS = range(3)
_SHIFTS = {"hours_per_day": 12, "days_per_week": 6}


def rows() -> Iterator[Row]:
    for centres, units in ((30, 300), (3, 30)):
        yield from _region_rows(centres, units)
    shifts = region(0, 10, 100).replace(calendar=_SHIFTS, min_readiness=0.9)
    for work, service in (("1 centre and 60 units", region(0, 1, 60)), ("10 centres, 100 units, a calendar", shifts)):
        (seconds, _, front), peak = in_fresh_process(_solve, service, 0)
        yield Row(f"front, {work}", "", f"{seconds:.0f} s, {peak:,.0f} MB, {len(front)} policies")


def _region_rows(centres: int, units: int) -> Iterator[Row]:
    figures = []
    for seed in SEEDS:
        service = region(seed, centres, units)
        (seconds, cost, front), peak = in_fresh_process(_solve, service, 0)
        other_cost = optimise_service(service, seed=1, time_limit=None).recommended.cost
        plain = _plain_search(service, seed, seconds)
        plain_cost = plain[-plain[:, 0] >= service.min_readiness, 1].min(initial=np.inf)
        corner = front.max(axis=0)
        volume = moocore.hypervolume(plain, ref=corner) / moocore.hypervolume(front, ref=corner)
        figures.append((seconds, peak, abs(other_cost / cost - 1), plain_cost / cost - 1, volume))
    seconds, peak, seed_gap, excess, volume = np.array(figures).T
    measured = (
        f"{seconds.min():.0f} to {seconds.max():.0f} s, {peak.max():,.0f} MB; "
        f"another seed moves the target's cost by at most {seed_gap.max():.2%}"
    )
    yield Row(f"front, {centres} centres and {units} units, {len(SEEDS)} regions", "", measured)
    reached = excess[np.isfinite(excess)]
    measured = f"it finds {volume.min():.0%} to {volume.max():.0%} of the hypervolume, and "
    if reached.size:
        measured += f"reaches the target in {reached.size}, for {reached.min():.1%} to {reached.max():.1%} more"
    else:
        measured += "never reaches the target"
    yield Row("the same", "plain NSGA-II on `ServiceEvaluator`, for as long", measured)


def _solve(service: Service, seed: int) -> tuple[float, float, np.ndarray]:
    """Run a search to its own end. Return its processor time, the recommended cost, and (−readiness, cost)."""
    seconds, result = cpu_timed(lambda: optimise_service(service, seed=seed, time_limit=None))
    return seconds, result.recommended.cost, np.array([(-point.readiness, point.cost) for point in result.front])


def _plain_search(service: Service, seed: int, seconds: float) -> np.ndarray:
    from service_peers import PopulationProblem, generations

    end = time.process_time() + seconds
    return next(scored for scored in generations(PopulationProblem(service), seed) if time.process_time() > end)
