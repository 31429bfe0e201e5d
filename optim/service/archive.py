"""Keeps what a search has scored, so that its front is not cut at the size of a population."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from repairplan.models.errors import InputError
from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.service.policy import Evaluator, Policies, Scores
from repairplan.optim.dominance import undominated
from repairplan.optim.service.space import Space


class Archive:
    """Scores policies with one evaluator, and holds those that nothing scored so far dominates, sorted by cost.

    Parameters
    ----------
    batch
        The most policies to score in one call.
    checkpoint
        Called after each batch is safely kept. It may raise to end a stage of the search.
    """

    def __init__(
        self, space: Space, evaluator: Evaluator, batch: int = 1000, checkpoint: Callable[[], None] = lambda: None
    ) -> None:
        self.space = space
        self.evaluator = evaluator
        self._batch, self._checkpoint = batch, checkpoint
        self.evaluations = 0
        self._front = np.empty((0, 2 + len(space.low)))  # one array, so that Ctrl-C cannot leave it half changed

    def __len__(self) -> int:
        return len(self._front)

    @property
    def readiness(self) -> Floats:
        """The readiness of each policy held."""
        return self._front[:, 0]

    @property
    def cost(self) -> Floats:
        """The cost of each policy held."""
        return self._front[:, 1]

    @property
    def genes(self) -> Floats:
        """The genes of each policy held."""
        return self._front[:, 2:]

    def score(self, genes: Floats) -> Scores:
        """Score repaired genes, and keep those that belong on the front."""
        parts = []
        for start in range(0, len(genes), self._batch):
            batch = genes[start : start + self._batch]
            parts.append(checked_scores(self.evaluator, self.space.policies(batch)))
            rows = np.vstack([self._front, np.column_stack([*parts[-1], batch])])
            self._front = rows[undominated(rows[:, :2] * [-1, 1])]  # more readiness is better
            self.evaluations += len(batch)
            self._checkpoint()
        return Scores(*np.hstack(parts))

    def probe(self, genes: Floats) -> Scores:
        """Score genes without keeping them."""
        self._checkpoint()
        self.evaluations += len(genes)
        return checked_scores(self.evaluator, self.space.policies(genes))

    def hypervolume(self, worst_readiness: float, worst_cost: float) -> float:
        """Return the area that the front dominates, as far as a reference point."""
        widths = np.diff(np.minimum(self.cost, worst_cost), append=worst_cost)
        return float(widths @ np.maximum(self.readiness - worst_readiness, 0))

    def spread(self, most: int) -> Ints:
        """Return places on the front, so ordered that the first few, however many, cover it well.

        The ends come first. Each next one adds the most area to those before it.
        """
        taken = sorted({0, len(self) - 1})[:most] if len(self) else []
        gains = np.zeros(len(self))
        left, right = np.zeros(len(self), dtype=np.int64), np.full(len(self), len(self) - 1)
        between = slice(0, len(self))
        while len(taken) < min(most, len(self)):
            rise = self.readiness[between] - self.readiness[left[between]]
            gains[between] = rise * (self.cost[right[between]] - self.cost[between])
            gains[taken] = -1
            taken.append(place := int(gains.argmax()))
            between = slice(left[place] + 1, right[place])
            right[between.start : place], left[place + 1 : between.stop] = place, place
        return np.array(taken, dtype=np.int64)


def checked_scores(evaluator: Evaluator, policies: Policies) -> Scores:
    """Call an evaluator, which may be the user's, and make sure of what it returns."""
    answer = evaluator(policies)
    try:
        table = np.array(answer, dtype=float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.shape != (2, len(policies)) or not np.isfinite(table).all():
        raise InputError("the evaluator must return (readiness, cost), each with one finite number for every policy.")
    return Scores(table[0], table[1])
