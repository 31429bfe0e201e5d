"""Other ways to a support plan: annealing every decision at once, and deciding levels, staff and stocks in turn."""

import itertools
import math

import numpy as np

from repairplan.models.support.network import Plan

_USAGE = 0.8
_HOT, _COLD = 3e-3, 2e-5  # temperatures, as shares of the first plan's cost
_PENALTY = 8.0  # of that cost, for a whole unit of readiness short


def annealed(evaluator, start, target, steps, seed):
    """Return the cost of the cheapest plan met that reaches the target, by the same equations as the search's."""
    rng, network = np.random.default_rng(seed), evaluator.network
    demand = evaluator.routing(np.ones_like(start.used)).flows.demand
    nodes = np.argwhere((network.fixed_stock < 0) & (demand > 0))
    now = evaluator.score(start)
    size, best = now.annual_cost, math.inf

    def energy(score):
        return score.annual_cost + _PENALTY * size * max(target - score.readiness, 0.0)

    for temperature in size * np.geomspace(_HOT, _COLD, steps):
        plan = _neighbour(now.plan, network, nodes, rng)
        if plan is None:
            continue
        score = evaluator.score(plan)
        if score.readiness >= target:
            best = min(best, score.annual_cost)
        if energy(score) - energy(now) < -temperature * math.log(1 - rng.random()):
            now = score
    return best


def _neighbour(plan, network, nodes, rng):
    stock, departments, used = plan = plan.copy()
    draw, step = rng.random(), 1 - 2 * rng.integers(2)
    item, site = nodes[rng.integers(len(nodes))]
    if draw < 0.85:
        stock[item, site] += step
        if draw < 0.5:  # trade it for another spare, often of the same item
            others = nodes[nodes[:, 0] == item] if draw < 0.25 else nodes
            stock[tuple(others[rng.integers(len(others))])] -= step
    elif draw < 0.92:
        departments[rng.integers(departments.size)] += step
    else:
        row = rng.choice(np.flatnonzero(network.repairs.optional))
        used[row] ^= True
        stock[network.repairs.item[row], 0] += rng.integers(4) * (-1 if used[row] else 1)
        shops = network.repairs.shop_at[network.repairs.row_at == row]
        departments[shops] = np.maximum(departments[shops], used[row])
    inside = (network.shops.fewest <= departments) & (departments <= network.shops.most)
    return plan if inside.all() and stock.min() >= 0 else None


def levels_then_staff(evaluator):
    """Choose each family's rows for the least cash, departments included, and staff each shop to 80% load."""
    network, machines = evaluator.network, evaluator.network.fleets.machines
    repairs, shops = network.repairs, network.shops

    def staff(used):
        return evaluator.routing(used).work.load @ machines / _USAGE

    def cash(used):
        routing = evaluator.routing(used)
        return math.inf if routing.lost.any() else routing.cost_per_year + shops.cost_per_year @ staff(used)

    used = np.ones_like(repairs.optional)
    for first, end in itertools.pairwise(network.items.family_start):
        rows = np.flatnonzero(repairs.optional & (first <= repairs.item) & (repairs.item < end))
        ways = np.tile(used, (2**rows.size, 1))
        ways[:, rows] = list(itertools.product((False, True), repeat=rows.size))
        used = min(ways, key=cash)
    return Plan(np.zeros_like(network.fixed_stock), np.ceil(staff(used)).astype(np.int64), used)


def with_fixed(section, plan):
    """Return a section in which only the stocks are left to choose."""
    repairs = [row | {"optional": False} for row, used in zip(section["repairs"], plan.used, strict=True) if used]
    shops = [
        {"site": row["site"], "trade": row["trade"], "cost_per_year": row["cost_per_year"], "departments": int(count)}
        for row, count in zip(section["shops"], plan.departments, strict=True)
    ]
    return section | {"repairs": repairs, "shops": shops}
