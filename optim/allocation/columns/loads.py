"""The loads known for one site's shops, from which its best column is put together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.optim.allocation.tuning import TUNING


class PricedLoads(NamedTuple):
    """N ways to run a site's shops.

    ``trade``, ``staff`` and ``risk``, a share of what the site may have, are (N,). ``members`` is (N, fleets).
    """

    trade: Ints
    staff: Ints
    risk: Floats
    members: Flags

    @classmethod
    def joined(cls, parts: Sequence[PricedLoads]) -> PricedLoads:
        """Return the loads of all these, in order."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def select(self, which: Flags | Ints | slice) -> PricedLoads:
        """Return some of the loads."""
        return PricedLoads(self.trade[which], self.staff[which], self.risk[which], self.members[which])

    def order(self) -> Ints:
        """Return the loads' numbers by trade, then staffing, then risk."""
        return np.lexsort((self.risk, self.staff, self.trade))


class LoadPool:
    """The real loads that pricing has found for a site. Trying them again is far cheaper than finding them."""

    def __init__(self, fleets: int) -> None:
        whole = np.zeros(0, dtype=np.int64)
        self.loads = PricedLoads(whole, whole, np.zeros(0), np.zeros((0, fleets), dtype=bool))

    def add(self, found: PricedLoads) -> None:
        """Add loads. Where there are too many, those that have not been found again for longest go."""
        loads = PricedLoads.joined([found, self.loads])
        keys = np.column_stack((loads.trade, loads.staff)).view(np.uint8)
        keys = np.hstack((keys, np.packbits(loads.members, axis=1)))
        _, first = np.unique(keys.view(f"V{keys.shape[1]}").ravel(), return_index=True)
        self.loads = loads.select(np.sort(first)[: max(TUNING.loads_for_a_site, found.risk.size)])
