"""The rate of an item that a parts list holds, but that a record never names."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from repairplan.models.fit.figures import ANY_ROW, mtbf_key
from repairplan.models.fit.issues import PERIODS_A_YEAR
from repairplan.models.fit.pooling import FEW_EVENTS, pooled_counts
from repairplan.models.fit.result import DemandFit, JobFigures


def unseen_fit(peers: Sequence[Any], unseen: int) -> JobFigures | DemandFit | None:
    """Return the figures to plan on for each of ``unseen`` items that were watched as long as their fitted ``peers``.

    They are pooled with the peers as items with no event. Lives do not show how long others were watched, so give None.
    """
    if peers and isinstance(peers[0], JobFigures):
        return _unseen_jobs(peers, unseen)
    if peers and isinstance(peers[0], DemandFit):
        return _unseen_demand(peers, unseen)
    return None


def _expected(events: Sequence[int], unseen: int, confidence: float) -> tuple[float, str]:
    """Return the events that an item with none can expect, and the basis of that."""
    counts = np.append(np.array(events, float), np.zeros(unseen))
    pooled = pooled_counts(counts, np.ones(len(counts)))
    if pooled is None:
        return -math.log1p(-confidence), "bound"
    return float(pooled[-1]), "borrowed"


def _unseen_jobs(peers: Sequence[JobFigures], unseen: int) -> JobFigures:
    like = peers[0]
    jobs, basis = _expected([peer.failures for peer in peers], unseen, like.confidence)
    keys = like.keys[ANY_ROW] | mtbf_key(like.unit, like.watched / jobs)
    return like.model_copy(update={"failures": 0, "basis": basis, "keys": {ANY_ROW: keys}})


def _unseen_demand(peers: Sequence[DemandFit], unseen: int) -> DemandFit | None:
    issued = [peer for peer in peers if peer.events > 0]
    if not issued:
        return None
    rare = [peer for peer in issued if peer.events < FEW_EVENTS] or issued
    like = max(peers, key=lambda peer: peer.periods)
    events, basis = _expected([peer.events for peer in peers], unseen, like.confidence)
    size = float(np.median([peer.units / peer.events for peer in rare]))
    figures = {
        "demand_per_year": events * size * PERIODS_A_YEAR[like.period] / like.periods,
        "variance_ratio": float(np.median([peer.variance_ratio for peer in rare])),
    }
    return like.model_copy(update=figures | {"events": 0, "basis": basis})
