"""Runs histories of a plan through a scenario."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.numerics.simulation import Assumptions, Laws
from repairplan.models.support.network import Network, Plan
from repairplan.models.support.simulation.loop import FOLLOW
from repairplan.models.support.simulation.scenario import Conditions, Orders
from repairplan.models.support.simulation.world import GAUGES_PER_FLEET, Outset, World, build_world

_STEPS_PER_FAILURE = 2_000  # an interpreted failure takes as long as so many plain steps
_FIRST_ROOM = 4096
# A history takes one step of SplitMix for each machine. Keys lie 2^32 steps apart, so that no two histories meet.
_KEY_STRIDE = np.uint64(0x7F4A7C15 << 32)


class Seen(NamedTuple):
    """What H histories show at M marks.

    Attributes
    ----------
    machines
        (H, M, F, 8). The machines of each fleet in each state of the module ``world``.
    queues
        (H, M, K). The jobs that wait for a department.
    holes
        (M, I). The spares that machines and repairs lack, summed over the histories.
    failures
        (H,).
    """

    machines: Floats
    queues: Floats
    holes: Ints
    failures: Ints


class NetworkSimulator:
    """One plan in one scenario, ready for any number of histories.

    Parameters
    ----------
    marks
        The hours at which to look, in rising order. A history ends at the last.
    averaged
        Report the means between the marks, and not the counts at them.
    """

    def __init__(
        self,
        network: Network,
        plan: Plan,
        scenario: Conditions,
        marks: Floats,
        *,
        averaged: bool = False,
        policies: Orders | None = None,
        assumptions: Assumptions | None = None,
    ) -> None:
        self._marks = np.array(marks, dtype=np.float64)
        self._averaged = averaged
        self._given = network, plan, scenario, policies or Orders(), Laws.of(assumptions or Assumptions())
        self._room = _FIRST_ROOM + len(network.sites.parent)
        self._work = scenario.most_failures(network, self._marks[-1]) + network.machines
        self.world, self._outset = self._build()

    def _build(self) -> tuple[World, Outset]:
        return build_world(*self._given, len(self._marks), self._room)

    def run(self, seed: int, histories: range) -> Seen:
        """Run the histories with these numbers. Each depends on nothing but the seed and its number."""
        count, fleets = len(histories), len(self.world.fleets)
        first_key = np.random.SeedSequence(seed).generate_state(1, np.uint64)
        keys = first_key + np.array(histories, dtype=np.uint64) * _KEY_STRIDE
        seen = np.zeros((count, len(self._marks), len(self.world.gauges)))
        failures = np.zeros(count, dtype=np.int64)
        follow = FOLLOW.for_work(_STEPS_PER_FAILURE * self._work * count)
        self.world.holes[:] = 0
        while fleets and not follow(self.world, self._outset, keys, self._marks, self._averaged, seen, failures):
            self._room *= 4
            self.world, self._outset = self._build()
        machines, queues = np.split(seen, [fleets * GAUGES_PER_FLEET], axis=2)
        machines = machines.reshape(count, len(self._marks), fleets, GAUGES_PER_FLEET)
        return Seen(machines, queues, self.world.holes.cumsum(axis=0), failures)
