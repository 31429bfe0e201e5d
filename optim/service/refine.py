"""Moves the recommended policy onto its target: the cheapest that meets it, not just the nearest one sampled."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize

from repairplan.models.numerics.jit import Floats
from repairplan.optim.service.archive import GENES, PolicyArchive, Scorer
from repairplan.optim.service.goal import PolicyGoal
from repairplan.optim.service.polish import neighbours
from repairplan.optim.service.space import ALPHA, ALPHA_DIGITS, Space
from repairplan.optim.service.tuning import TUNING

_SAFE_STEPS = (0, 1, 4, 30)  # in α's last digit


def refine(goal: PolicyGoal, archive: PolicyArchive, rough: PolicyArchive, *, widely: bool) -> Iterator[float]:
    """Try settings of crews and zones, and tune every α for each. Yield the share done now and then.

    The settings are those nearby on the front and, if ``widely``, the best one's neighbours too, for as long as that
    gains. The rough evaluator, shifted to agree with the accurate one at the best policy so far, picks the settings
    that deserve the latter's time.
    """
    space, held = archive.space, archive.toward(goal)
    cost_scale = abs(float(held.cost[-1])) or 1.0
    tried: set[bytes] = set()
    for turn in range(TUNING.most_rounds if widely else 1):
        place = goal.best(held.rows)
        best = held.rows[place]
        along = held.genes[np.argsort(abs(np.arange(len(held)) - place), kind="stable")]
        starts = list(_by_setting(space, along).values())[: TUNING.front_starts]
        if widely:
            starts += list(neighbours(space, best[GENES], 0))
        fresh = [genes for key, genes in _by_setting(space, np.array(starts)).items() if key not in tried]
        if widely:
            shifted, tuned = _shifted(rough, best), []
            for start in fresh:
                tuned.append(_tune(goal, shifted, space, start, cost_scale))
                yield turn / (turn + 2)
            fresh = [genes for _, genes in sorted(tuned, key=lambda entry: entry[0])]
        for start in fresh[: TUNING.finalists]:
            tried.add(_setting(space, start))
            archive.score(_tune(goal, archive.probe, space, start, cost_scale)[1][None])
        if _setting(space, held.genes[goal.best(held.rows)]) == _setting(space, best[GENES]):
            return


def _setting(space: Space, genes: Floats) -> bytes:
    """Return a key for a policy's crews and zones."""
    return genes[space.centres :].tobytes()


def _by_setting(space: Space, genes: Floats) -> dict[bytes, Floats]:
    firsts: dict[bytes, Floats] = {}
    for row in genes:
        firsts.setdefault(_setting(space, row), row)
    return firsts


def _shifted(rough: PolicyArchive, row: Floats) -> Scorer:
    shift = row[: GENES.start] - rough.probe(row[None, GENES])
    return lambda genes: rough.probe(genes) + shift


def _tune(
    goal: PolicyGoal, score: Scorer, space: Space, start: Floats, cost_scale: float
) -> tuple[tuple[float, float], Floats]:
    """Optimise every free α by sequential quadratic programming. Return the rank and genes of the best policy."""
    crews = space.split(start)[1]
    free = np.extract(crews[space.free_of(ALPHA)] > 0, space.free_of(ALPHA))  # with no crew, α must stay at 1
    loss_scale, slack_scale = (1.0, cost_scale) if goal.is_budget else (cost_scale, 1.0)
    known: dict[bytes, Floats] = {}

    def genes_at(alphas: Floats) -> Floats:
        genes = np.tile(start, (len(alphas), 1))
        genes[:, free] = np.clip(alphas, 0, 1)
        return genes

    def figures(alphas: Floats) -> Floats:
        """Return a row for the loss and one for each slack, with a column for each row of α."""
        key = alphas.tobytes()
        if key not in known:
            scores = score(genes_at(alphas))
            unscaled = np.vstack([goal.loss(scores) / loss_scale, goal.slacks(scores) / slack_scale])
            known[key] = TUNING.first_step * max(1, free.size / TUNING.few_centres) * unscaled
        return known[key]

    def slopes(alpha: Floats) -> Floats:
        nudges = np.where(alpha > 0.5, -TUNING.nudge, TUNING.nudge)
        return (figures(alpha + np.diag(nudges)) - figures(alpha[None])) / nudges

    candidates = start[None]
    if free.size:
        alpha = minimize(
            lambda alpha: figures(alpha[None])[0, 0],
            start[free],
            jac=lambda alpha: slopes(alpha)[0],
            method="SLSQP",
            bounds=[(0, 1)] * free.size,
            constraints={"type": "ineq", "fun": lambda a: figures(a[None])[1:, 0], "jac": lambda a: slopes(a)[1:]},
            options={"maxiter": min(10 + 2 * free.size, TUNING.most_iterations), "ftol": TUNING.least_gain},
        ).x
        # The solution lies on the target, so rounding it needs a step or two to the safe side.
        tightest = 1 + figures(alpha[None])[1:, 0].argmin()
        inside = abs(alpha - 0.5) < 0.5 - TUNING.nudge
        safer = np.sign(slopes(alpha)[tightest]) * inside * 10.0**-ALPHA_DIGITS
        candidates = np.vstack([space.repaired(genes_at(alpha + np.outer(_SAFE_STEPS, safer))), start])
    ranks = goal.ranks(score(candidates))
    return min(ranks), candidates[ranks.index(min(ranks))]
