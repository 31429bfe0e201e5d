"""The multiple-choice knapsack problem, solved exactly: take one option from each group, within some limits.

    minimise Σ_g cost(g, x_g)    subject to    Σ_g used_r(g, x_g) ≤ limit_r for each resource r

Put a price on each resource (Everett's Lagrange multipliers). Then each group has a cheapest option, and together
these give a lower bound. Any plan costs that bound, plus its options' excess over the cheapest ones, plus the price
of what it leaves unused. So a plan within Δ of the bound takes only options with an excess below Δ. A dynamic
programme over those few options, with dominance and bounds in the manner of Pisinger's expanding core, finds every
such plan. Δ grows until one turns up, which proves it best. If the states grow too many, as they can under two
limits or among near-identical groups, HiGHS searches the same options instead. It always does under more than two
limits, whose prices come from column generation.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.optim.control import Control, NoPlanError
from repairplan.optim.dominance import undominated


@dataclass(frozen=True)
class KnapsackTuning:
    """The search's limits on work and memory, and its tolerances.

    Attributes
    ----------
    most_nested
        The most limits that are priced one inside the other and searched by the dynamic programme.
    most_states, most_pairs, most_history
        The states kept after one group; the pairs of a state and an option in memory; the states kept for tracing.
    most_nodes
        The nodes of HiGHS's search.
    first_reach
        The first Δ is the gap per group divided by this.
    rounding, limit_rounding, price_rounding
        The relative error in one sum; by which a plan may pass a limit; and below which a price improves nothing.
    """

    most_nested: int = 2
    most_states: int = 50_000
    most_pairs: int = 2_000_000
    most_history: int = 5_000_000
    most_nodes: int = 5_000
    first_reach: float = 16.0
    rounding: float = 4e-16
    limit_rounding: float = 1e-14
    price_rounding: float = 1e-13


_TUNING = KnapsackTuning()
_TINY = 1e-300  # keeps a divisor above 0
_NO_TRADE = 1e30  # the rate of an option that moves no priced resource


@dataclass(frozen=True)
class Options:
    """Some options: each one's group, the label by which its menu knows it, its cost, and its use of each resource.

    A plan is one option from each group, in the groups' order.
    """

    group: Ints
    label: Ints
    cost: Floats
    used: Floats

    def __getitem__(self, index: Ints | Flags) -> Options:
        return Options(self.group[index], self.label[index], self.cost[index], self.used[index])

    def totals(self) -> Floats:
        """Return the total cost, followed by the total use of each resource."""
        return np.array([self.cost.sum(), *(column.sum() for column in self.used.T)])

    def priced(self, prices: Floats) -> Floats:
        """Return each option's cost with its resources paid for."""
        return self.cost + (self.used * prices).sum(axis=1)

    def swapped(self, others: Options) -> Options:
        """Return this plan with other options in their groups' places."""
        plan = self[np.arange(self.group.size)]
        plan.label[others.group], plan.cost[others.group], plan.used[others.group] = (
            others.label,
            others.cost,
            others.used,
        )
        return plan


class Menu(Protocol):
    """The options on offer. There may be far too many to list."""

    def cheapest(self, prices: Floats) -> Options:
        """Return the plan that is cheapest when resources are paid for at these prices."""

    def at_most(self, prices: Floats, ceiling: Floats) -> Options | None:
        """Return the options whose priced cost is within their group's ceiling, or None if they are too many."""


def solve_knapsack(menu: Menu, limits: Floats, start: Options, control: Control) -> tuple[Options, float]:
    """Return the best plan found and a lower bound, which is the plan's cost unless the search had to stop.

    ``start`` is any plan within the limits. Costs are at least 0.
    """
    search = _KnapsackSearch(menu, limits, start, control)
    try:
        search.run()
    except KeyboardInterrupt:
        control.cancel()
    except NoPlanError:
        pass  # the menu ran out of time, and the best plan so far stands
    return search.best, min(search.bound, search.cost)


def limit_prices(menu: Menu, limits: Floats, start: Options, control: Control) -> Floats:
    """Return the prices of the resources that give the best bound."""
    return _KnapsackSearch(menu, limits, start, control).prices()


class _KnapsackSearch:
    def __init__(self, menu: Menu, limits: Floats, start: Options, control: Control) -> None:
        self.menu, self.limits, self.control = menu, limits, control
        self.best, self.cost, self.bound = start, float(start.cost.sum()), 0.0

    def prices(self) -> Floats:
        if self.limits.size > _TUNING.most_nested:
            return self._prices_by_lp()
        return self._best_prices(np.empty(0))[0]

    def run(self) -> None:
        nested = self.limits.size <= _TUNING.most_nested
        prices = self.prices()
        base = self.menu.cheapest(prices)
        priced = base.priced(prices)
        floor = float(priced.sum() - prices @ self.limits)
        rounding = _TUNING.rounding * float(priced.sum())
        self.bound = max(self.bound, floor)
        reach = max((self.cost - floor) / (_TUNING.first_reach * base.group.size), rounding)
        while self.cost > self.bound + rounding and not self.control.should_stop(message="proving the plan best"):
            reach = min(reach, self.cost - floor)
            options = self.menu.at_most(prices, priced + reach + rounding)
            if options is None:
                return
            programme = _DynamicProgramme(base, options, prices, self.limits, reach + rounding, rounding)
            plan = programme.run(self.control) if nested else None
            if plan is not None:
                self._offer(plan)
            if nested and programme.complete:
                self.bound = self.cost if plan is not None else floor + reach
            elif self.control.stopped or not self._by_mip(programme, floor + reach):
                return
            reach *= 2

    def _by_mip(self, programme: _DynamicProgramme, beyond: float) -> bool:
        """Search the programme's options with HiGHS, and say whether a wider reach is worth trying.

        ``beyond`` is the least that a plan with any other option costs.
        """
        from repairplan.optim.knapsack_mip import best_swaps

        base, options = programme.base, programme.options
        if not options.group.size:
            self._offer(base)
            self.bound = max(self.bound, min(self.cost, beyond))
            return True
        problem = options.group, programme.changes, programme.room, base.cost.sum()
        swaps, bound = best_swaps(*problem, _TUNING.most_nodes, self.control)
        for taken in swaps:
            self._offer(base.swapped(options[taken]))
        self.bound = max(self.bound, min(bound, beyond))
        return bound > beyond

    def _offer(self, plan: Options) -> Floats:
        totals = plan.totals()
        if totals[0] < self.cost and (totals[1:] <= self.limits * (1 + _TUNING.limit_rounding)).all():
            self.best, self.cost = plan, float(totals[0])
        return totals

    def _prices_by_lp(self) -> Floats:
        """Maximise the bound by column generation: an LP over the options seen so far sets the prices."""
        from repairplan.optim.knapsack_mip import shadow_prices

        prices, seen = np.zeros(self.limits.size), self.best
        while not self.control.should_stop(message="pricing the limits"):
            plan = self.menu.cheapest(prices)
            self._offer(plan)
            new = plan[~np.isin(plan.label, seen.label)]
            if not new.label.size:
                break
            seen = Options(
                *(np.concatenate(pair) for pair in zip(vars(seen).values(), vars(new).values(), strict=True))
            )
            found = shadow_prices(seen.group, seen.cost, seen.used, self.limits, self.control)
            if found is None:
                break
            prices = found
        return prices

    def _best_prices(self, fixed: Floats) -> tuple[Floats, Floats]:
        """Maximise the bound over the prices that follow ``fixed``, one inside the other.

        Each plan is a line in the next price, and the bound is their lower envelope: try the price at which a plan
        over the limit meets one under it. Also return the totals of the mixture of plans that attains the bound.
        """
        resource = fixed.size
        if resource == self.limits.size:
            return fixed, self._offer(self.menu.cheapest(fixed))
        weights, column, limit = np.array([1.0, *fixed]), resource + 1, self.limits[resource]
        prices, over = self._best_prices(np.append(fixed, 0.0))
        under = self.best.totals()
        if over[column] <= max(limit, under[column]):
            return prices, over
        while not self.control.should_stop(message="pricing the limits"):
            price = max(weights @ (under - over)[:column], 0.0) / (over - under)[column]
            prices, found = self._best_prices(np.append(fixed, price))
            line = np.append(weights, price)
            if line @ found[: column + 1] >= line @ over[: column + 1] * (1 - _TUNING.price_rounding):
                break
            over, under = (found, under) if found[column] > max(limit, under[column]) else (over, found)
        part = (over[column] - limit) / (over - under)[column]
        return prices, over + part * (under - over)


class _DynamicProgramme:
    """Finds the best plan within ``reach`` of the bound, by changing the base plan one group after another.

    A state is a whole plan, held as its change in cost and in resources. ``complete`` tells whether none was lost.
    """

    def __init__(
        self, base: Options, options: Options, prices: Floats, limits: Floats, reach: float, rounding: float
    ) -> None:
        self.base, self.prices, self.rounding, self.complete = base, prices, rounding, True
        self.options = options[options.label != base.label[options.group]]
        home = base[self.options.group]
        self.changes = np.column_stack([self.options.cost - home.cost, self.options.used - home.used])
        self.room = limits - base.totals()[1:]
        self.grain = np.array([rounding, *(_TUNING.rounding * limits)]) + _TINY
        self.to_beat = reach - float(prices @ self.room)  # the change in cost of a plan at ``reach``

    def run(self, control: Control) -> Options | None:
        stages, rates, relief = self._stages()
        states = np.zeros((1, self.changes.shape[1]))
        history: list[tuple[Ints, Ints]] = []
        best = (-1, 0) if (self.room >= 0).all() and self.to_beat >= 0 else None
        self.to_beat = 0.0 if best else self.to_beat
        held = 0
        for stage, offered in enumerate(stages):
            if control.should_stop(message="proving the plan best") or held > _TUNING.most_history:
                self.complete = False
                break
            states, parents, taken = self._extend(states, offered, rates[stage + 1], relief[stage + 1])
            if not self.complete:
                break
            history.append((parents.astype(np.int32), taken.astype(np.int32)))
            held += len(states)
            if not len(states):
                break
            costs = np.where((states[:, 1:] <= self.room).all(axis=1), states[:, 0], math.inf)
            if costs.min() < self.to_beat:
                best, self.to_beat = (stage, int(costs.argmin())), float(costs.min())
        return None if best is None else self._trace(history[: best[0] + 1], best[1])

    def _stages(self) -> tuple[list[Ints], Floats, Floats]:
        """Order the groups by their least excess per priced resource moved.

        Returns each group's options; and from each stage on, that least rate and the most use that can be shed.
        """
        moved = self.changes[:, 1:] @ self.prices
        excess = np.maximum(self.changes[:, 0] + moved, 0.0)
        with np.errstate(over="ignore"):
            rate = np.divide(excess, np.abs(moved), out=np.full(moved.size, _NO_TRADE), where=moved != 0)
        order = np.lexsort((rate, self.options.group))
        stages = np.split(order, np.flatnonzero(np.diff(self.options.group[order])) + 1) if order.size else []
        stages.sort(key=lambda offered: rate[offered[0]])
        shed = [self.changes[offered, 1:].min(axis=0, initial=0.0) for offered in stages]
        relief = np.cumsum([np.zeros(self.room.size), *reversed(shed)], axis=0)[::-1]
        return stages, np.minimum([*(rate[offered[0]] for offered in stages), _NO_TRADE], _NO_TRADE), relief

    def _extend(self, states: Floats, offered: Ints, rate: float, relief: Floats) -> tuple[Floats, Ints, Ints]:
        """Pair each state with each option, or with none (−1), and keep the pairs that may still win."""
        offered = np.append(-1, offered)
        changes = np.where(offered[:, None] < 0, 0.0, self.changes[offered])
        kept, pairs = states[:0], np.empty(0, np.int64)
        step = max(1, _TUNING.most_pairs // len(states))
        for first in range(0, offered.size, step):
            new = (changes[first : first + step, None] + states).reshape(-1, states.shape[1])
            fits = (new[:, 1:] + relief <= self.room + self.grain[1:]).all(axis=1)
            hopeful = np.flatnonzero(fits & (self._least_cost(new, rate) <= self.to_beat + self.rounding))
            kept, pairs = np.concatenate([kept, new[hopeful]]), np.append(pairs, hopeful + first * len(states))
            front = undominated(np.rint(kept / self.grain))
            if front.size > _TUNING.most_states:
                self.complete = False
                break
            kept, pairs = kept[front], pairs[front]
        return kept, pairs % len(states), offered[pairs // len(states)]

    def _least_cost(self, states: Floats, rate: float) -> Floats:
        """Bound the final change in cost: later groups trade priced resources no better than ``rate`` allows."""
        spare = (self.room - states[:, 1:]) @ self.prices
        return states[:, 0] - np.where(spare >= 0, spare * max(1 - rate, 0.0), spare * (1 + rate))

    def _trace(self, history: list[tuple[Ints, Ints]], state: int) -> Options:
        chosen = []
        for parents, taken in reversed(history):
            if taken[state] >= 0:
                chosen.append(taken[state])
            state = parents[state]
        return self.base.swapped(self.options[np.array(chosen, dtype=np.int64)])
