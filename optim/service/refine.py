"""Moves the recommended policy onto its target: the cheapest that meets it, not just the nearest one sampled."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from repairplan.models.numerics.jit import Floats
from repairplan.models.service.policy import Scores
from repairplan.optim.service.archive import Archive
from repairplan.optim.service.polish import neighbours
from repairplan.optim.service.space import ALPHA, ALPHA_DIGITS, Space

Scorer = Callable[[Floats], Scores]

_NUDGE = 1e-5
_FRONT_STARTS = 6
_FINALISTS = 3
_MOST_ROUNDS = 12


@dataclass(frozen=True)
class Goal:
    """The least cost at a readiness of ``target`` or, if ``is_budget``, the most readiness at that cost."""

    target: float
    is_budget: bool
    cost_scale: float

    def loss(self, scores: Scores) -> Floats:
        """Return what is to be made small."""
        return -scores.readiness if self.is_budget else scores.cost / self.cost_scale

    def slack(self, scores: Scores) -> Floats:
        """Return the room left under the target, which is negative where it is missed."""
        return (self.target - scores.cost) / self.cost_scale if self.is_budget else scores.readiness - self.target

    def ranks(self, scores: Scores) -> list[tuple[float, float]]:
        """Return keys that sort policies from the best to the worst."""
        return list(zip(np.maximum(-self.slack(scores), 0).tolist(), self.loss(scores).tolist(), strict=True))

    def place_in(self, archive: Archive) -> int:
        """Return the place of the best policy on a front."""
        ranks = self.ranks(Scores(archive.readiness, archive.cost))
        return ranks.index(min(ranks))


def refine(goal: Goal, archive: Archive, rough: Archive) -> Iterator[float]:
    """Descend over brigades and zones, and tune every α for each setting tried. Yield the share done now and then.

    The rough evaluator, shifted to agree with the accurate one at the best policy so far, picks the settings that
    deserve the latter's time.
    """
    space, tried = archive.space, set()
    for turn in range(_MOST_ROUNDS):
        best = archive.genes[place := goal.place_in(archive)]
        shifted = _shifted(rough, best, archive.readiness[place], archive.cost[place])
        along = archive.genes[np.argsort(abs(np.arange(len(archive)) - place), kind="stable")]
        starts = _one_per_setting(space, along)[:_FRONT_STARTS] + list(neighbours(space, best, 0))
        tuned = []
        for start in _one_per_setting(space, np.array(starts)):
            if start[space.centres :].tobytes() not in tried:
                tuned.append(_tune(goal, shifted, space, start))
                yield turn / (turn + 2)
        for _, start in sorted(tuned, key=lambda entry: entry[0])[:_FINALISTS]:
            tried.add(start[space.centres :].tobytes())
            archive.score(_tune(goal, archive.probe, space, start)[1][None])
        if (archive.genes[goal.place_in(archive)] == best)[space.centres :].all():
            return


def _one_per_setting(space: Space, genes: Floats) -> list[Floats]:
    firsts: dict[bytes, Floats] = {}
    for row in genes:
        firsts.setdefault(row[space.centres :].tobytes(), row)
    return list(firsts.values())


def _shifted(rough: Archive, genes: Floats, readiness: float, cost: float) -> Scorer:
    there = rough.probe(genes[None])

    def score(rows: Floats) -> Scores:
        scores = rough.probe(rows)
        return Scores(scores.readiness + readiness - there.readiness[0], scores.cost + cost - there.cost[0])

    return score


def _tune(goal: Goal, score: Scorer, space: Space, start: Floats) -> tuple[tuple[float, float], Floats]:
    """Optimise every free α by sequential quadratic programming. Return the rank and genes of the best policy."""
    free = space.free_of(ALPHA)
    known: dict[bytes, Floats] = {}

    def genes_at(alphas: Floats) -> Floats:
        genes = np.tile(start, (len(alphas), 1))
        genes[:, free] = np.clip(alphas, 0, 1)
        return genes

    def figures(alphas: Floats) -> Floats:
        """Return the loss and the slack for each row of α, scaled to give a good first step."""
        if (key := alphas.tobytes()) not in known:
            scores = score(genes_at(alphas))
            known[key] = 10 * np.array([goal.loss(scores), goal.slack(scores)])
        return known[key]

    def slopes(alpha: Floats) -> Floats:
        nudges = np.where(alpha > 0.5, -_NUDGE, _NUDGE)
        return (figures(alpha + np.diag(nudges)) - figures(alpha[None])) / nudges

    candidates = start[None]
    if free.size:
        alpha = minimize(
            lambda alpha: figures(alpha[None])[0, 0],
            start[free],
            jac=lambda alpha: slopes(alpha)[0],
            method="SLSQP",
            bounds=[(0, 1)] * free.size,
            constraints={"type": "ineq", "fun": lambda a: figures(a[None])[1, 0], "jac": lambda a: slopes(a)[1]},
            options={"maxiter": 10 + 2 * free.size, "ftol": 1e-6},
        ).x
        # The solution lies on the target, so rounding it needs a step or two to the safe side.
        safer = np.sign(slopes(alpha)[1]) * (abs(alpha - 0.5) < 0.5 - _NUDGE) * 10.0**-ALPHA_DIGITS
        candidates = np.vstack([space.repaired(genes_at(alpha + np.outer([0, 1, 4, 30], safer))), start])
    ranks = goal.ranks(score(candidates))
    return min(ranks), candidates[ranks.index(min(ranks))]
