"""Prices every way to use each family's optional rows, and finds how much work the cheap ways can bring to a shop.

Each fleet's failure flow is held, and a choice gets its best stocks as if nothing waited for a department. A unit
that waits is charged the least that it can cost: one more spare of the assembly, or one more backorder.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.support.evaluator import Score, ratio
from repairplan.optim.support.goal import COST
from repairplan.optim.support.stocks import Prices
from repairplan.optim.support.tuning import TUNING
from repairplan.optim.support.workbench import Workbench

JOBS, LOAD, LOAD_HOURS, WAITING = range(4)
"""The parts of the work at a shop: Σ λ, Σ λτ, Σ λτ², and the price of an hour's wait for all those jobs."""

_ROUNDING = 1e-9
_MULTIPLIERS = np.geomspace(1e-3, 1.0, 16)  # of the one at which the slack buys the whole range
_LOAD_PRICES = np.array([0.0, 0.3, 0.6, 0.8, 1.0, 1.3, 2.0])  # of the mean of each part of the work, per unit of load


class Choice(NamedTuple):
    """One way to use a family's optional rows, with its stocks and its work (4,) at each shop that it uses."""

    rows: Ints
    value: float
    stock: Ints
    work: dict[int, Floats]


class WorkRange(NamedTuple):
    """The least and the most work (K, 4) at each shop, and the shops (K,) that get work under every choice.

    Attributes
    ----------
    intercepts, slopes
        (K, n, 4). Lines in a shop's load, which its work is never under.
    """

    least: Floats
    most: Floats
    needed: Flags
    intercepts: Floats
    slopes: Floats

    def least_with(self, shop: int, load: float) -> Floats:
        """Return the least work (4,) at a shop that has at least this load."""
        return (self.intercepts[shop] + self.slopes[shop] * load).max(axis=0)


def priced_choices(bench: Workbench, score: Score, prices: Prices) -> tuple[list[list[Choice]], list[bool]]:
    """Return each family's choices that no other beats, the cheapest first, and whether all its ways were tried.

    One pass prices every family's first way, the next every second way, and so on.
    """
    repairs, starts = bench.network.repairs, bench.network.items.family_start
    ways = [_ways(bench, score.plan.used[rows]) for rows in bench.optional_rows]
    families: list[list[Choice]] = [[] for _ in ways]
    cheapest_alone = np.full(len(ways), math.inf)  # of the choices that use no shop
    for turn in range(max(map(len, ways))):
        used = ~repairs.optional
        open_ = np.array([turn < len(own) for own in ways])
        for family in np.flatnonzero(open_):
            used[bench.optional_rows[family]] = ways[family][turn]
        cash = prices.weights[COST] * bench.evaluator.family_costs(used, bench.evaluator.flows(used, bench.machines))
        open_ &= cash < cheapest_alone
        if not open_.any():
            continue
        stocked, flows = bench.stocker.relax(score, used, prices, open_[bench.stocker.family])
        values = cash + np.add.reduceat(stocked.values, starts[:-1])
        load_hours, waiting = ratio(flows.on_bench**2, flows.repaired), flows.repaired * stocked.prices.pipeline
        work = np.stack([flows.repaired, flows.on_bench, load_hours, waiting], axis=-1)
        queued = (repairs.shop_at >= 0) & (flows.repaired > 0)
        for family in np.flatnonzero(open_ & np.isfinite(values)):
            span = slice(starts[family], starts[family + 1])
            rows = bench.optional_rows[family][ways[family][turn]]
            choice = Choice(rows, values[family], stocked.stock[span].copy(), {})
            for shop, part in zip(repairs.shop_at[span][queued[span]].tolist(), work[span][queued[span]], strict=True):
                choice.work[shop] = choice.work.get(shop, 0.0) + part
            families[family].append(choice)
            if not choice.work:
                cheapest_alone[family] = min(cheapest_alone[family], choice.value)
    complete = [2**rows.size <= TUNING.most_choices for rows in bench.optional_rows]
    return [_undominated(choices) for choices in families], complete


def _ways(bench: Workbench, now: Flags) -> list[Flags]:
    if 2**now.size <= TUNING.most_choices:
        return [np.array(way, dtype=np.bool_) for way in itertools.product((False, True), repeat=now.size)]
    flipped = bench.rng.permutation(now.size)[: TUNING.most_choices]
    return [now, np.zeros_like(now), np.ones_like(now), *(now ^ (np.arange(now.size) == row) for row in flipped)]


def _undominated(choices: list[Choice]) -> list[Choice]:
    """Drop each choice that costs no less than another, and brings no less work to any shop."""
    kept: list[Choice] = []
    for choice in sorted(choices, key=lambda choice: (choice.value, choice.rows.size)):
        if not any(_lighter(other, choice) for other in kept):
            kept.append(choice)
    return kept


def _lighter(one: Choice, other: Choice) -> bool:
    if not one.work.keys() <= other.work.keys():
        return False
    return all((work <= other.work[shop] * (1 + _ROUNDING)).all() for shop, work in one.work.items())


class ShopRanges:
    """How much work each shop can get from one choice for each family.

    A choice's *extra* is what it costs above its family's best, with each unit of load charged ``load_prices`` (K,).

    Attributes
    ----------
    floor
        The cost of the best choices, so charged.
    """

    def __init__(self, families: list[list[Choice]], load_prices: Floats) -> None:
        self.floor = 0.0
        self._count = load_prices.size
        users: dict[int, list[tuple[list[Choice], Floats]]] = defaultdict(list)
        for choices in families:
            charges = [sum(load_prices[shop] * work[LOAD] for shop, work in each.work.items()) for each in choices]
            values = np.array([choice.value for choice in choices]) + charges
            self.floor += values.min()
            for shop in {shop for choice in choices for shop in choice.work}:
                users[shop].append((choices, values - values.min()))
        self._tables: dict[int, tuple[Floats, Floats, Ints]] = {}  # work (n, 4), extra (n,), each family's first row
        for shop, own in users.items():
            work = np.array([choice.work.get(shop, np.zeros(4)) for choices, _ in own for choice in choices])
            starts = np.cumsum([0, *(len(choices) for choices, _ in own[:-1])])
            self._tables[shop] = work, np.concatenate([extra for _, extra in own]), starts

    def within(self, slack: float = math.inf) -> WorkRange:
        """Return limits on the work that hold for all choices whose extras add up to ``slack`` or less."""
        most = np.zeros((self._count, 4))
        intercepts, slopes = np.zeros((2, self._count, _LOAD_PRICES.size, 4))
        needed = np.zeros(self._count, dtype=np.bool_)
        for shop, (work, extra, starts) in self._tables.items():
            totals = work.sum(axis=0)
            slopes[shop] = np.outer(_LOAD_PRICES, totals / (totals[LOAD] or 1.0))
            for line, slope in enumerate(slopes[shop]):
                intercepts[shop, line] = _least_sum(work - np.outer(work[:, LOAD], slope), extra, starts, slack)
            most[shop] = -_least_sum(-work, extra, starts, slack)
            needed[shop] = np.minimum.reduceat(work[:, JOBS], starts).any()
        least = intercepts[:, 0]
        return WorkRange(least, np.maximum(most, least), needed, intercepts, slopes)


def _least_sum(work: Floats, extra: Floats, starts: Ints, slack: float) -> Floats:
    """Return the Lagrangian bound max over μ of Σ min(work + μ·extra) − μ·slack, for each part of the work."""
    least = np.minimum.reduceat(work, starts).sum(axis=0)
    if not 0 < slack < math.inf:
        return least
    reach = np.maximum.reduceat(work, starts).sum(axis=0) - least
    for multiplier in _MULTIPLIERS[:, None] * reach / slack:
        charged = np.minimum.reduceat(work + np.outer(extra, multiplier), starts).sum(axis=0)
        least = np.maximum(least, charged - multiplier * slack)
    return least
