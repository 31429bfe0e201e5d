"""Pareto local search: fills the gaps that a population leaves between its members."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from repairplan.models.numerics.jit import Floats
from repairplan.optim.service.archive import Archive
from repairplan.optim.service.space import ALPHA, BRIGADES, ZONE, Space

_ALPHA_STEPS = (0.08, 0.04, 0.02, 0.01, 0.04, 0.02, 0.01, 0.005)
_POINTS = 120
_MOST_PER_SWEEP = 2000


def polish(archive: Archive) -> Iterator[float]:
    """Try the neighbours of points all along the front, in ever finer sweeps. Yield the share done after each."""
    space = archive.space
    seen: set[bytes] = set()
    for sweep, alpha_step in enumerate(_ALPHA_STEPS):
        fresh: dict[bytes, Floats] = {}
        for genes in archive.genes[archive.spread(_POINTS)]:
            if len(fresh) < _MOST_PER_SWEEP:
                fresh |= {
                    key: row for row in neighbours(space, genes, alpha_step) if (key := row.tobytes()) not in seen
                }
        seen.update(fresh)
        if fresh:
            archive.score(np.array(list(fresh.values())))
        yield (sweep + 1) / len(_ALPHA_STEPS)


def neighbours(space: Space, genes: Floats, alpha_step: float) -> Floats:
    """Return the policies that differ from one by a step in a single gene. A step of 0 leaves α alone."""
    steps = np.zeros(len(genes))
    steps[space.free_of(ALPHA)] = alpha_step
    steps[space.free_of(BRIGADES)] = steps[space.free_of(ZONE)] = 1
    onward = np.concatenate([steps[: ZONE * space.centres], space.widening(genes)])
    near = space.repaired(np.vstack([genes - np.diag(steps)[steps > 0], genes + np.diag(onward)[onward > 0]]))
    return np.compress((near != genes).any(axis=1), near, axis=0)
