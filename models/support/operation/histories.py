"""Runs an operation many times over, in blocks, and adds up what the histories show."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.numerics.simulation import Assumptions
from repairplan.models.support.network import Plan
from repairplan.models.support.operation.build import Operation
from repairplan.models.support.simulation import NetworkSimulator
from repairplan.models.support.simulation.world import GAUGES_PER_FLEET, WORKING

Z_95 = 1.96
_BLOCK_WORK = 200_000  # failures
_FIGURES_PER_FAILURE = 25  # so many are written in the time of one failure
_FEWEST_HISTORIES = 2
_PILOT_HISTORIES, _MOST_PILOT_HISTORIES, _PILOT_WORK = 30, 2_000, 1e6
MOST_DAYS_KEPT = 10_000_000  # days of all histories
_MOST_WORK = 4e7


class Courses(NamedTuple):
    """H histories of D days.

    Attributes
    ----------
    readiness
        (H, D). The machines working, over those at the start.
    machines, queues, holes
        (D, F, 8), (D, K) and (D, I), summed over the histories: the machines in each of the simulator's states, the
        jobs that wait at each shop, and the spares of each item that machines and repairs lack.
    """

    readiness: Floats
    machines: Floats
    queues: Floats
    holes: Ints

    @classmethod
    def joined(cls, parts: Sequence[Courses]) -> Courses:
        """Put blocks together."""
        readiness, *sums = zip(*parts, strict=True)
        return cls(np.concatenate(readiness), *(functools.reduce(np.add, each) for each in sums))

    @property
    def size(self) -> int:
        """The number of histories."""
        return len(self.readiness)

    @property
    def mean(self) -> Floats:
        """(D,). The expected readiness."""
        mean: Floats = self.readiness.mean(axis=0)
        return mean

    @property
    def error(self) -> Floats:
        """(D,). The standard error of ``mean``."""
        error: Floats = self.readiness.std(axis=0, ddof=1) / math.sqrt(self.size)
        return error


class Spread(Protocol):
    """Runs blocks of histories somewhere, and returns the first few if ``stop``, given the count done, says so."""

    def __call__(
        self, job: Callable[[range], Courses], items: Sequence[range], *, stop: Callable[[int], bool]
    ) -> list[Courses]: ...


def in_turn(job: Callable[[range], Courses], items: Sequence[range], *, stop: Callable[[int], bool]) -> list[Courses]:
    """Run the blocks here, one after another."""
    parts: list[Courses] = []
    while len(parts) < len(items) and not stop(len(parts)):
        parts.append(job(items[len(parts)]))
    return parts


@dataclass(frozen=True)
class CourseRunner:
    """Where and how histories run.

    Attributes
    ----------
    should_stop
        Asked between blocks, with the share of a run that is done. A run that is stopped returns fewer histories,
        but never fewer than two.
    """

    should_stop: Callable[[float], bool] = lambda done: False
    spread: Spread = in_turn
    assumptions: Assumptions | None = None

    def run(self, operation: Operation, plan: Plan, seed: int, numbers: range) -> Courses:
        """Run the histories with these numbers. A number gives the same luck to every plan."""
        job = functools.partial(run_block, operation, plan, self.assumptions, seed)
        size = max(int(_BLOCK_WORK / history_work(operation)), _FEWEST_HISTORIES)
        blocks = [numbers[first : first + size] for first in range(0, len(numbers), size)]
        at_once = max(MOST_DAYS_KEPT // (len(operation.targets) * len(operation.network.names.items)), 1)
        parts: list[Courses] = []
        for first in range(0, len(blocks), at_once):
            batch = blocks[first : first + at_once]
            found = self.spread(job, batch, stop=functools.partial(self._stop, first, len(blocks)))
            parts = [Courses.joined(parts + found)] if found else parts
            if len(found) < len(batch):
                break
        return parts[0] if parts else job(numbers[:_FEWEST_HISTORIES])

    def to_precision(self, operation: Operation, plan: Plan, seed: int, error: float) -> Courses:
        """Run histories until each day's standard error is about so small or the work is spent."""
        count = _pilot_histories(operation)
        seen = self.run(operation, plan, seed, range(count))
        wanted = histories_for(operation, seen, error)
        if seen.size == count and wanted > count:
            seen = Courses.joined([seen, self.run(operation, plan, seed, range(count, wanted))])
        return seen

    def _stop(self, before: int, blocks: int, done: int) -> bool:
        return self.should_stop((before + done) / blocks)


def histories_for(operation: Operation, seen: Courses, error: float) -> int:
    """Return how many histories give each day so small a standard error, within the limits on work and memory."""
    most = min(_MOST_WORK / history_work(operation), MOST_DAYS_KEPT / len(operation.targets))
    return max(math.ceil(min(seen.size * (seen.error.max() / error) ** 2, most)), _pilot_histories(operation))


def _pilot_histories(operation: Operation) -> int:
    return int(np.clip(_PILOT_WORK / history_work(operation), _PILOT_HISTORIES, _MOST_PILOT_HISTORIES))


def history_work(operation: Operation) -> float:
    """Return about how many failures take as long to follow as one history."""
    network, ends = operation.network, operation.day_ends
    figures = len(ends) * (GAUGES_PER_FLEET * len(network.names.units) + len(network.names.trades))
    return operation.scenario.most_failures(network, ends[-1]) + network.machines / 4 + figures / _FIGURES_PER_FAILURE


def run_block(operation: Operation, plan: Plan, assumptions: Assumptions | None, seed: int, numbers: range) -> Courses:
    """Run some histories in this process."""
    network = operation.network
    simulator = NetworkSimulator(
        network, plan, operation.scenario, operation.day_ends, policies=operation.policies, assumptions=assumptions
    )
    seen = simulator.run(seed, numbers)
    working = seen.machines[..., WORKING].sum(axis=2)
    readiness = working / network.machines if network.machines else np.ones_like(working)
    return Courses(readiness, seen.machines.sum(axis=0), seen.queues.sum(axis=0), seen.holes)
