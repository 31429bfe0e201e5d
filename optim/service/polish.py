"""Pareto local search: fills the gaps that a population leaves between its members."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from repairplan.models.numerics.jit import Floats
from repairplan.optim.service.archive import PolicyArchive
from repairplan.optim.service.space import ALPHA, CREWS, FIRST_CREW_ALPHA, ZONE, Space
from repairplan.optim.service.tuning import TUNING


def polish(archive: PolicyArchive) -> Iterator[float]:
    """Try the neighbours of points all along the front, in ever finer sweeps. Yield the share done after each."""
    space, front = archive.space, archive.front
    seen: set[bytes] = set()
    for sweep, alpha_step in enumerate(TUNING.alpha_steps, 1):
        fresh: dict[bytes, Floats] = {}
        for genes in front.genes[front.spread(TUNING.polished_points)]:
            if len(fresh) < TUNING.most_per_sweep:
                fresh |= {
                    row.tobytes(): row for row in neighbours(space, genes, alpha_step) if row.tobytes() not in seen
                }
                archive.checkpoint()
        seen.update(fresh)
        if fresh:
            archive.score(np.array(list(fresh.values())))
        yield sweep / len(TUNING.alpha_steps)


def neighbours(space: Space, genes: Floats, alpha_step: float) -> Floats:
    """Return the policies that differ from one by a step in a single decision. A step of 0 leaves α alone."""
    steps = np.zeros(len(genes))
    steps[space.free_of(ALPHA)] = alpha_step
    steps[space.free_of(CREWS)] = steps[space.free_of(ZONE)] = 1
    down, up = genes - np.diag(steps), genes + np.diag(steps)
    alpha, _, places = space.split(genes)
    for gene in space.free_of(ZONE):
        wider = space.gains(gene % space.centres, places)
        up[gene, gene] = wider[0] if wider else genes[gene]
    for centre in np.flatnonzero(alpha == 1).tolist():  # a first crew needs some jobs, or it would be dropped again
        up[space.gene(CREWS, centre), space.gene(ALPHA, centre)] = FIRST_CREW_ALPHA
    near = space.repaired(np.vstack([down[steps > 0], up[steps > 0]]))
    return np.compress((near != genes).any(axis=1), near, axis=0)
