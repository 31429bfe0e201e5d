"""Keeps what a search has scored, so that its front is not cut at the size of a population."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from repairplan.models.errors import InputError
from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.service.policy import COST, FINAL, READINESS, Evaluator, Policies
from repairplan.optim.dominance import undominated
from repairplan.optim.service.goal import PolicyGoal, goals_of
from repairplan.optim.service.space import Space

Scorer = Callable[[Floats], Floats]
"""Takes genes, and returns a table of scores."""

GENES = slice(FINAL + 1, None)
"""In a row of an archive, the genes follow the scores."""


class ParetoSet:
    """The policies that no other beats on both cost and a measure of merit, from the cheapest on.

    Attributes
    ----------
    rows
        Scores and genes in one array, so that Ctrl-C cannot leave them half changed.
    """

    def __init__(self, genes: int, merit: Callable[[Floats], Floats] = lambda rows: rows[:, READINESS]) -> None:
        self.rows = np.empty((0, GENES.start + genes))
        self._merit = merit

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def merit(self) -> Floats:
        """The merit of each policy."""
        return self._merit(self.rows)

    @property
    def cost(self) -> Floats:
        """The cost of each policy."""
        return self.rows[:, COST]

    @property
    def genes(self) -> Floats:
        """The genes of each policy."""
        return self.rows[:, GENES]

    def add(self, rows: Floats) -> None:
        """Keep those of the old and the new rows that nothing dominates."""
        rows = np.vstack([self.rows, rows])
        self.rows = rows[undominated(np.column_stack([-self._merit(rows), rows[:, COST]]))]

    def hypervolume(self, worst_merit: float, worst_cost: float) -> float:
        """Return the area that the set dominates, as far as a reference point."""
        widths = np.diff(np.minimum(self.cost, worst_cost), append=worst_cost)
        return float(widths @ np.maximum(self.merit - worst_merit, 0))

    def hull(self) -> Ints:
        """Return the places of the policies that are best at some price of merit, by Andrew's monotone chain."""
        merit, cost = self.merit.tolist(), self.cost.tolist()

        def price(low: int, high: int) -> float:
            return float((cost[high] - cost[low]) / (merit[high] - merit[low]))

        places: list[int] = []
        for place in range(len(self)):
            while len(places) > 1 and price(places[-2], places[-1]) >= price(places[-1], place):
                places.pop()
            places.append(place)
        return np.array(places, dtype=np.int64)

    def spread(self, most: int) -> Ints:
        """Return places, so ordered that the first few, however many, cover the set well.

        The ends come first. Each next one adds the most area to those before it.
        """
        merit, cost, size = self.merit, self.cost, len(self)
        taken = sorted({0, size - 1})[:most] if size else []
        gains = np.zeros(size)
        left, right = np.zeros(size, dtype=np.int64), np.full(size, size - 1)
        between = slice(0, size)
        while len(taken) < min(most, size):
            gains[between] = (merit[between] - merit[left[between]]) * (cost[right[between]] - cost[between])
            gains[taken] = -1
            place = int(gains.argmax())
            taken.append(place)
            between = slice(left[place] + 1, right[place])
            right[between.start : place], left[place + 1 : between.stop] = place, place
        return np.array(taken, dtype=np.int64)


class PolicyArchive:
    """Scores policies in one way, and holds the best of them.

    Parameters
    ----------
    checkpoint
        Called after each batch is safely kept. It may raise to end a stage of the search.
    batch
        The most policies to score in one call.

    Attributes
    ----------
    front
        The front of readiness against cost.
    """

    def __init__(self, space: Space, scorer: Scorer, checkpoint: Callable[[], None], batch: int = 1) -> None:
        self.space, self.scorer, self.checkpoint = space, scorer, checkpoint
        self._batch = batch
        self.evaluations = 0
        self.front = ParetoSet(len(space.low))
        # The cheapest policy that holds a final readiness need not lie on the front, so that goal has its own set.
        lasting = [goal for goal in goals_of(space.network.service) if FINAL in goal.limits]
        self._sets = [self.front, *(ParetoSet(len(space.low), goal.merit) for goal in lasting)]

    def toward(self, goal: PolicyGoal) -> ParetoSet:
        """Return the set that holds the best policy for a goal."""
        return self._sets[-1] if FINAL in goal.limits else self.front

    def rows(self) -> Floats:
        """Return every policy that is held, once."""
        return np.unique(np.vstack([held.rows for held in self._sets]), axis=0) if self._sets[1:] else self.front.rows

    def keep(self, genes: Floats) -> Floats:
        """Score repaired genes in one call, keep those that deserve it, and return the scores."""
        scores = self.scorer(genes)
        for held in self._sets:
            held.add(np.hstack([scores, genes]))
        self.evaluations += len(genes)
        return scores

    def score(self, genes: Floats) -> Floats:
        """Do the same in batches, with a checkpoint after each."""
        parts = []
        for start in range(0, len(genes), self._batch):
            parts.append(self.keep(genes[start : start + self._batch]))
            self.checkpoint()
        return np.vstack(parts)

    def probe(self, genes: Floats) -> Floats:
        """Score genes without keeping them."""
        self.checkpoint()
        self.evaluations += len(genes)
        return self.scorer(genes)


def checked_scores(evaluator: Evaluator, policies: Policies) -> Floats:
    """Call a user's evaluator, make sure of what it returns, and make a table of that."""
    answer = evaluator(policies)
    try:
        table = np.array(answer, dtype=float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.shape != (2, len(policies)) or not np.isfinite(table).all():
        raise InputError("the evaluator must return (readiness, cost), each with one finite number for every policy.")
    return np.column_stack([*table, np.full(len(policies), np.nan)])
