"""Discrete-event simulation of a workshop's cycles. It works from the inputs alone, to be a check on the evaluator.

The machines that fail in one cycle arrive in the next, each fleet's together, and queue for their trade's departments,
first come, first served. A machine fails at most once in a cycle, and starts the next one as good as new. With a
carried backlog every machine is followed: one that is still away when a cycle ends cannot have failed in that cycle.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints, Kernel
from repairplan.models.numerics.simulation import Assumptions, Laws, history_rng

_STREAM = 2
_MOST_JOBS = 3_000_000  # in one history
_FEWEST_CYCLES, _MOST_CYCLES = 20, 12_500
CYCLES_KEPT = 400
_WARM_UP_SHARE = 0.25
_RELAXATIONS = 4.0
_NEVER = 1e100  # a mean life, in cycles, whose draws could overflow
_ON_TIME = 1e-9  # of a cycle: fixed repairs that fill it exactly may overrun by rounding


class Source(NamedTuple):
    """A fleet as its shop sees it."""

    machines: int
    mtbf_hours: float
    evacuation_hours: float
    cost_per_item: float = 0.0


class TradeShop(NamedTuple):
    """The departments of one trade at one site, and the fleets that they serve."""

    departments: int
    repair_hours: float
    sources: Sequence[Source]


class WorkshopHistories(NamedTuple):
    """What each history came to, in its own row. A miss is a cycle that ends with something unrepaired.

    Attributes
    ----------
    shop_misses, site_misses, any_misses
        The share of cycles missed by each shop, site after site; by each site; and by at least one site.
    transport_cost, jobs
        The mean cost of sending machines in a cycle, and the machines sent in all.
    left, cycle_cost
        For evenly spaced cycles: the machines left at each site, and the cost of sending machines.
    """

    shop_misses: Floats
    site_misses: Floats
    any_misses: Floats
    transport_cost: Floats
    jobs: Floats
    left: Ints
    cycle_cost: Floats


@dataclass(frozen=True)
class WorkshopSimulator:
    """Some sites, each with its shops, ready to run.

    Attributes
    ----------
    cycles
        Those that are observed in a history. A carried backlog adds a warm-up before them.
    """

    cycle_hours: float
    sites: Sequence[Sequence[TradeShop]]
    assumptions: Assumptions
    cycles: int

    @classmethod
    def of(
        cls, cycle_hours: float, sites: Sequence[Sequence[TradeShop]], assumptions: Assumptions
    ) -> WorkshopSimulator:
        """Set up histories of as many cycles as a fixed amount of work allows."""
        cycles = int(_MOST_JOBS / (_cycle_work(cycle_hours, sites) + 1))
        return cls(cycle_hours, sites, assumptions, min(max(cycles, _FEWEST_CYCLES), _MOST_CYCLES))

    @property
    def warm_up(self) -> int:
        """The cycles that are thrown away."""
        return math.ceil(_WARM_UP_SHARE * self.cycles) if self.assumptions.carry_backlog else 0

    @property
    def work(self) -> float:
        """About how many events one history takes."""
        ages = sum(source.machines for site in self.sites for shop in site for source in shop.sources)
        cycle = _cycle_work(self.cycle_hours, self.sites)
        return cycle * (self.warm_up + self.cycles) + (0 if self.assumptions.life_shape == 1 else ages)

    def overloaded(self, shop: TradeShop) -> bool:
        """Say whether a shop gets more work than it has hours, so that a carried backlog never clears."""
        sent = _sent(self.cycle_hours, shop)
        return sent > 0 and sent * shop.repair_hours >= shop.departments * self.cycle_hours

    def settled(self, shop: TradeShop) -> bool:
        """Say whether the warm-up is long enough for a carried backlog to build up, by a random walk's time scale."""
        if not self.assumptions.carry_backlog or self.overloaded(shop) or (sent := _sent(self.cycle_hours, shop)) == 0:
            return True
        job = shop.repair_hours / self.cycle_hours
        variance = sent * job**2 * (1 + Laws.of(self.assumptions).repair_variance)
        return _RELAXATIONS * (job + 2 * variance / (shop.departments - sent * job) ** 2) <= self.warm_up

    def run(self, seed: int, histories: range) -> WorkshopHistories:
        """Run the histories with these numbers. Each has its own random stream, so ranges can go to any workers."""
        outcomes = [self._history(history_rng(seed, _STREAM, number)) for number in histories]
        return WorkshopHistories(*map(np.array, zip(*outcomes, strict=True)))

    def _history(self, rng: np.random.Generator) -> tuple[object, ...]:
        laws, observed = Laws.of(self.assumptions), slice(self.warm_up, None)
        left = np.zeros((len(self.sites), self.cycles), np.int64)
        cost, shop_misses, jobs = np.zeros(self.cycles), [], 0
        for site, shops in zip(left, self.sites, strict=True):
            for shop in shops:
                batches, unrepaired = self._shop_history(rng, shop, laws)
                unrepaired = unrepaired[observed]
                site += unrepaired
                shop_misses.append(np.mean(unrepaired > 0))
                jobs += int(batches[:, observed].sum())
                for source, sent in zip(shop.sources, batches, strict=True):
                    cost += source.cost_per_item * sent[observed]
        kept = slice(None, None, math.ceil(self.cycles / CYCLES_KEPT))
        misses = shop_misses, np.mean(left > 0, axis=1), np.mean(left.any(axis=0))
        return *misses, cost.mean(), jobs, left[:, kept].copy(), cost[kept].copy()

    def _shop_history(self, rng: np.random.Generator, shop: TradeShop, laws: Laws) -> tuple[Ints, Ints]:
        """Return the machines that each fleet sends in each cycle, and those in the shop or on the road at its end."""
        cycles, carry = self.warm_up + self.cycles, self.assumptions.carry_backlog
        lives = np.array([source.mtbf_hours / self.cycle_hours for source in shop.sources])
        batches = np.zeros((len(shop.sources), cycles), np.int64)
        for sent, source, life in zip(batches, shop.sources, lives.tolist(), strict=True):
            _add_failures(rng, source.machines, life, laws, not carry, sent)
        delay = np.minimum([source.evacuation_hours / self.cycle_hours for source in shop.sources], cycles)
        late = delay.astype(np.int64)  # whole cycles on the road
        if not carry:
            late[late > 0] = cycles  # such machines are forgotten at the end of the cycle, and never arrive
        order = np.argsort(delay % 1, kind="stable")
        repair = _REPAIR.for_work(5.0 * (_sent(self.cycle_hours, shop) * cycles + batches.size))
        job = shop.repair_hours / self.cycle_hours
        away = repair(rng, batches, order, late, delay % 1, lives, shop.departments, job, laws, carry)
        for fleet in np.flatnonzero(late):
            if carry:
                so_far = np.cumsum(batches[fleet])
                away += so_far
                away[late[fleet] :] -= so_far[: cycles - late[fleet]]
            else:
                away += batches[fleet]
        return batches, away


def _add_failures(rng: np.random.Generator, machines: int, life: float, laws: Laws, renew: bool, sent: Ints) -> None:
    """Add a fleet's failures to their cycles: all of them, or without ``renew`` only each machine's first."""
    if life > _NEVER:
        return
    share = -math.expm1(-1 / life)
    if laws.life_power != 1:
        _WEAR.for_work(10 * machines * (1 + sent.size / max(life, 1)))(rng, machines, life, laws, renew, sent)
    elif renew:  # with no memory, there is no need to follow each machine
        sent += rng.binomial(machines, share, sent.size)
    else:
        first_fails_in = share * np.exp(-np.arange(sent.size) / life)
        sent += rng.multinomial(machines, np.append(first_fails_in, 0.0))[:-1]  # the last takes what is left


def _sent(cycle_hours: float, shop: TradeShop) -> float:
    """Return the mean number of machines that a shop gets in a cycle, if their lives are exponential."""
    return sum(-source.machines * math.expm1(-cycle_hours / source.mtbf_hours) for source in shop.sources)


def _cycle_work(cycle_hours: float, sites: Sequence[Sequence[TradeShop]]) -> float:
    return sum(_sent(cycle_hours, shop) + len(shop.sources) + 1 for site in sites for shop in site)


def _wear(rng: np.random.Generator, machines: int, life: float, laws: Laws, renew: bool, sent: Ints) -> None:
    """As ``_add_failures``, for Weibull lives. ``life`` is the mean life in cycles, and ``sent`` has shape (cycles,).

    A machine that has long been in use is at a uniform place in a life of N whole cycles, which is picked in
    proportion to N. That life is drawn in proportion to its length plus one, and kept with the chance N/(length + 1).
    """
    scale, power = life * laws.life_scale, laws.life_power
    for _ in range(machines):
        while True:
            by_length = rng.random() * (life + 1) < life
            length = scale * rng.standard_gamma(1 + power if by_length else 1.0) ** power
            whole = np.floor(length) + 1
            if rng.random() * (length + 1) < whole:
                break
        cycle = np.floor(rng.random() * whole)
        while cycle < sent.size:
            sent[int(cycle)] += 1
            if not renew:
                break
            cycle += np.floor(scale * rng.standard_exponential() ** power) + 1


def _repair(
    rng: np.random.Generator,
    batches: Ints,
    order: Ints,
    late: Ints,
    offsets: Floats,
    lives: Floats,
    departments: int,
    job: float,
    laws: Laws,
    carry: bool,
) -> Ints:
    """Return the machines in the shop at the end of each cycle. A job ends at max(arrival, first free) + its length.

    ``batches`` has shape (fleets, cycles), and the other arrays (fleets,). A batch arrives ``late`` whole cycles and
    ``offsets`` of one after it is sent; ``order`` sorts the fleets by the latter. With ``carry``, a repaired machine
    gets a new life from the start of the cycle in which its job ends, and its next failure is added to ``batches``.
    Times are in cycles from the start of the current one, so that rounding does not grow over a long history.
    """
    cycles, sigma = batches.shape[1], laws.repair_sigma
    changes = np.zeros(cycles + 1, np.int64)
    free_at = [0.0 if departments > 0 else math.inf]  # a heap of the departments used so far
    for cycle in range(cycles):
        for fleet in order:
            if cycle < late[fleet]:
                continue
            now = offsets[fleet]
            for _ in range(batches[fleet, cycle - late[fleet]]):
                length = job * (rng.standard_exponential() if sigma < 0 else rng.lognormal(-sigma * sigma / 2, sigma))
                if free_at[0] > now and len(free_at) < departments:
                    end = now + length
                    heapq.heappush(free_at, end)
                else:
                    end = max(now, free_at[0]) + length
                    heapq.heapreplace(free_at, end)
                ends_missed = int(min(end - _ON_TIME, cycles - cycle if carry else 1))
                changes[cycle] += 1
                changes[cycle + ends_missed] -= 1
                if carry:
                    life = lives[fleet] * laws.life_scale * rng.standard_exponential() ** laws.life_power
                    sent_again = cycle + ends_missed + 1 + int(min(life, cycles))
                    if sent_again < cycles:
                        batches[fleet, sent_again] += 1
        for place in range(len(free_at) if departments > 0 else 0):
            free_at[place] = free_at[place] - 1 if carry else 0.0
    return np.cumsum(changes[:cycles])


_WEAR = Kernel(_wear)
_REPAIR = Kernel(_repair)
