"""A rough price of each shop's queue, by which staffing is proposed and bounded. The evaluator has the last word."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints, Kernel
from repairplan.models.support.evaluator import Evaluator, ratio
from repairplan.models.support.pipelines import Flows
from repairplan.models.support.queues import KNOTS, closed_queue, queue_factor
from repairplan.optim.support.tuning import TUNING

_CLOSED_QUEUE = Kernel(closed_queue, form="lean")
_STEPS_A_QUEUE = 2_000
_MOST_LEVELS = 30
_LIGHT_USAGE = 0.5  # past this few jobs a department, and three more departments, a queue is taken as gone


class ShopLoads(NamedTuple):
    """What comes to each shop. Each array is (K,).

    Attributes
    ----------
    jobs, load, load_hours
        Σ λ, Σ λτ and Σ λτ² over the items.
    slowing
        The share of the load that one idle machine takes away.
    """

    jobs: Floats
    load: Floats
    load_hours: Floats
    slowing: Floats

    @classmethod
    def of(cls, evaluator: Evaluator, used: Flags, working: Floats) -> ShopLoads:
        """Return the loads from so many working machines in each fleet."""
        work = evaluator.routing(used).work
        jobs, load, load_hours = (part @ working for part in work)
        overlap = (work.jobs * work.load) @ (working**2 / np.maximum(evaluator.network.fleets.machines, 1))
        return cls(jobs, load, load_hours, ratio(overlap, jobs * load))

    def mix(self) -> Floats:
        """Return E[S²] / 2·E[S]² of each shop's jobs."""
        return ratio(self.load_hours * self.jobs, self.load**2)


def by_shop(evaluator: Evaluator, values: Floats) -> Floats:
    """Add up values at the nodes (I, S) for each shop."""
    shop_at = evaluator.network.repairs.shop_at
    sums = np.bincount(shop_at[shop_at >= 0], values[shop_at >= 0], evaluator.network.shops.site.size)
    return sums.astype(float)


def job_prices(evaluator: Evaluator, flows: Flows, pipeline_prices: Floats) -> Floats:
    """Return the mean price of one job that waits at each shop."""
    return ratio(by_shop(evaluator, flows.repaired * pipeline_prices), by_shop(evaluator, flows.repaired))


def least_queue(departments: int, load: float, slowing: float, factor: float = 1.0) -> float:
    """Return the jobs waiting at a shop with this load and ``queue_factor``, if each of them stops a machine."""
    if load <= 0 or departments == 0:
        return 0.0
    slowing = max(slowing, 1 / KNOTS[-1]) if load < departments else max(slowing, 1 / _STEPS_A_QUEUE)
    kernel = _CLOSED_QUEUE.for_work(_STEPS_A_QUEUE)
    open_load = load * (1 + slowing * load)
    return kernel(int(departments), float(open_load), float(load * slowing), float(factor), KNOTS)[0]


def staffing_levels(fewest: int, most: int, least_load: float, most_load: float) -> list[int]:
    """Return the numbers of departments that are worth weighing, from the fewest that carry the least load."""
    low = int(min(max(fewest, math.ceil(least_load)), most))
    high = int(min(max(low, math.ceil(most_load / _LIGHT_USAGE) + 3 * (most_load > 0)), most))
    if high - low < _MOST_LEVELS:
        return list(range(low, high + 1))
    return sorted({low - 1 + round(step) for step in np.geomspace(1, high - low + 1, _MOST_LEVELS)})


def best_staffing(evaluator: Evaluator, loads: ShopLoads, job_price: Floats, cash_weight: float) -> Ints:
    """Return the departments at which each shop's own cost and that of its queue are least."""
    shops = evaluator.network.shops
    staffing = np.where(loads.jobs > 0, np.maximum(np.ceil(loads.load / TUNING.plain_usage), 1), 0)
    staffing = np.clip(staffing, shops.fewest, shops.most).astype(np.int64)
    if evaluator.method != "queueing":
        return staffing
    mix = loads.mix()
    for shop in np.flatnonzero((loads.load > 0) & (shops.fewest < shops.most)):
        load, best = loads.load[shop], math.inf
        for level in staffing_levels(shops.fewest[shop], shops.most[shop], load, load):
            waiting = queue_factor(level, load, mix[shop]) * least_queue(level, load, loads.slowing[shop])
            value = cash_weight * shops.cost_per_year[shop] * level + job_price[shop] * waiting
            if value >= best:
                break
            staffing[shop], best = level, value
    return staffing
