"""What a network goes through: its phases, the state at the start, and the orders in force."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.support.network import Network


class Orders(NamedTuple):
    """What a commander can order at no cost. The module ``policies`` gives the rules."""

    cannibalise: bool = False
    borrow: bool = False
    prioritise: bool = False


class Conditions(NamedTuple):
    """P phases, for F fleets at S sites, with B batches of replacements.

    Attributes
    ----------
    ends
        (P,). The hour at which each phase ends.
    tempo, loss_rate, repairable_share
        (P, F). The loss rate is the hits an hour on one working machine.
    cut
        (P, S). Whether the link from a site to its parent, or to its supplier, is closed.
    down_at_start
        Rows of a fleet, the item that has failed or -1 for any, and a number of machines.
    reserve_hours, reserve_machines, reserve_serves
        (B,), (B,) and (B, F), in order of time. From its hour on, a batch replaces destroyed machines of its fleets.
    """

    ends: Floats
    tempo: Floats
    loss_rate: Floats
    repairable_share: Floats
    cut: Flags
    down_at_start: Ints
    reserve_hours: Floats
    reserve_machines: Ints
    reserve_serves: Flags

    @classmethod
    def peace(cls, network: Network, hours: float = np.inf) -> Conditions:
        """Return one phase at tempo 1, with no losses and no cuts."""
        fleets, sites = len(network.fleets.site), len(network.sites.parent)
        return cls(
            ends=np.array([hours], dtype=np.float64),
            tempo=np.ones((1, fleets)),
            loss_rate=np.zeros((1, fleets)),
            repairable_share=np.zeros((1, fleets)),
            cut=np.zeros((1, sites), dtype=np.bool_),
            down_at_start=np.zeros((0, 3), dtype=np.int64),
            reserve_hours=np.zeros(0),
            reserve_machines=np.zeros(0, dtype=np.int64),
            reserve_serves=np.zeros((0, fleets), dtype=np.bool_),
        )

    def stop_rates(self, network: Network) -> Floats:
        """Return (P, F): the rate at which a working machine stops and can be repaired."""
        wear = network.fleets.rate.sum(axis=0)
        rates: Floats = self.tempo * wear + self.loss_rate * self.repairable_share * (wear > 0)
        return rates

    def most_failures(self, network: Network, hours: float) -> float:
        """Return the mean number of failures up to an hour, if no machine ever stood still."""
        durations = np.diff(np.minimum(self.ends, hours), prepend=0.0)
        return float(durations @ self.stop_rates(network) @ network.fleets.machines)
