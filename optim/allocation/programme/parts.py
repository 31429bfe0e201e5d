"""Chooses parts of a large network that are worth solving again on their own."""

from __future__ import annotations

import random
from collections.abc import Collection, Iterator, Mapping

from repairplan.models.allocation.network import IndexedPlan, RouteNetwork
from repairplan.optim.allocation.tuning import TUNING

Part = Mapping[int, Collection[int]]
"""The fleets that may move, each with the sites open to it."""

_NEAREST = 4
_ONE_TRADE = 0.25  # the share of parts that span a wide area for one trade


class Parts:
    """Seeded sets of fleets that compete for the same sites."""

    def __init__(self, network: RouteNetwork, seed: int) -> None:
        self._network, self._random = network, random.Random(seed)
        self._near: dict[int, list[int]] = {}
        self._candidates: list[list[int]] = [[] for _ in network.opening]
        for fleet in range(len(network.legs)):
            if len(sites := network.nearest(fleet)[:_NEAREST]) > 1:
                self._near[fleet] = sites
                for site in sites:
                    self._candidates[site].append(fleet)
        self._waiting: list[int] = []

    @property
    def per_sweep(self) -> int:
        """How many parts it takes to cover the fleets that have a choice."""
        return len(self._near) // TUNING.fleets_for_a_part

    def draw(self, plan: IndexedPlan) -> Part:
        """Return a part around a fleet that no recent part held."""
        if not self._waiting:
            self._waiting = self._random.sample(list(self._near), len(self._near))
        part: set[int] = set()
        first = self._waiting[-1]
        for fleet in (
            self._one_trade(first, plan) if self._random.random() < _ONE_TRADE else self._districts(first, plan)
        ):
            part.add(fleet)
            if len(part) == TUNING.fleets_for_a_part:
                break
        self._waiting = [fleet for fleet in self._waiting[:-1] if fleet not in part]
        return {fleet: self._options(fleet, plan) for fleet in sorted(part)}

    def between(self, first: IndexedPlan, second: IndexedPlan) -> Part:
        """Return the part in which two plans differ."""
        pairs = enumerate(zip(first.sites, second.sites, strict=True))
        return {fleet: {a, b, *self._near.get(fleet, ())} for fleet, (a, b) in pairs if a != b}

    def _options(self, fleet: int, plan: IndexedPlan) -> set[int]:
        """Return a fleet's own site, its nearest, and the nearest where its trade has departments."""
        staffed = [site for site in self._network.nearest(fleet) if (site, self._network.trade[fleet]) in plan.staff]
        return {plan.sites[fleet], *self._near[fleet], *staffed[:_NEAREST]}

    def _related(self, fleet: int, plan: IndexedPlan) -> list[int]:
        """Return this fleet, then in random order those that it could share a site with, and a few others."""
        sites = sorted({*self._near[fleet], plan.sites[fleet]})
        related = [other for site in sites for other in self._candidates[site]]
        self._random.shuffle(related)
        return [fleet, *related, *self._random.choices(list(self._near), k=TUNING.fleets_for_a_part)]

    def _one_trade(self, first: int, plan: IndexedPlan) -> Iterator[int]:
        trade = self._network.trade
        return (fleet for fleet in self._related(first, plan) if trade[fleet] == trade[first])

    def _districts(self, first: int, plan: IndexedPlan) -> Iterator[int]:
        """Yield fleets a site at a time, so that a small site can close or change its staffing."""
        for fleet in self._related(first, plan):
            yield fleet
            for site in self._near[fleet]:
                if len(self._candidates[site]) <= TUNING.fleets_for_a_part // 2:
                    yield from self._candidates[site]
            mates = [other for other in self._near if plan.sites[other] == plan.sites[fleet]]
            if len(mates) <= TUNING.fleets_for_a_part // 2:
                yield from mates
