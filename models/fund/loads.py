"""The loads that kinds of assembly put on their shops and roads, as arrays with one entry for each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from repairplan.models.fund.inputs import NO_QUEUE
from repairplan.models.numerics.jit import Flags, Floats, Ints, Kernel

_FULL = 1 - 1e-12  # a load that equals its channels may fall short of them by rounding
_LEAST_LOAD = 1e-100  # the recurrences divide by ratios of loads, which must not overflow
_NEGLIGIBLE = 1e-18  # of the sum, in a term of Erlang's formula
_OVERFLOW = 1e300


@dataclass(frozen=True)
class Loads:
    """What the distribution of the number away depends on.

    Attributes
    ----------
    installed, channels
        m and n.
    flow
        mλ, in units an hour.
    shop, road
        The flow times the mean repair time, a, and times the mean trip, t. With batches, these count batches.
    spread
        θ = (mλ·sd)²/t, by which an uncertain trip makes the variance of the road count t(1 + θ).
    batch
        The mean number of units in one demand.
    """

    installed: Ints
    channels: Ints
    flow: Floats
    shop: Floats
    road: Floats
    spread: Floats
    batch: Floats

    @classmethod
    def of(
        cls,
        installed: ArrayLike,
        mtbf_hours: ArrayLike,
        repair_hours: ArrayLike,
        channels: ArrayLike,
        transport_hours: ArrayLike,
        transport_sd_hours: ArrayLike,
        batch: ArrayLike = 1.0,
    ) -> Loads:
        """Work the loads out from columns of equal length."""
        machines = np.array(installed, dtype=np.int64)
        batches = np.full(machines.shape, batch, dtype=float)
        flow = machines / np.asarray(mtbf_hours, dtype=float) / batches
        means = (flow * np.asarray(hours, dtype=float) for hours in (repair_hours, transport_hours))
        shop, road = (np.where(mean > 0, np.maximum(mean, _LEAST_LOAD), 0.0) for mean in means)
        variance = (flow * np.asarray(transport_sd_hours, dtype=float)) ** 2
        spread = np.divide(variance, road, out=np.zeros_like(road), where=road > 0)
        return cls(machines, np.array(channels, dtype=np.int64), flow * batches, shop, road, spread, batches)

    def __getitem__(self, rows: Ints | Flags) -> Loads:
        return Loads(*(column[rows] for column in vars(self).values()))

    @property
    def fails(self) -> Flags:
        """Whether there is any demand."""
        return self.flow > 0

    @property
    def least_channels(self) -> Ints:
        """The fewest channels that keep up with a constant failure flow."""
        return np.where(self.fails, np.floor(self.shop / _FULL) + 1, 0).astype(np.int64)

    @property
    def overloaded(self) -> Flags:
        """Whether a constant failure flow would make the queue grow for ever."""
        return self.channels < self.least_channels

    @property
    def ever_short(self) -> Flags:
        """Whether some chance of a shortage is left at every stock."""
        return (self.shop + self.road > 0) | self.overloaded | (self.fails & (self.batch > 1))

    def erlang(self) -> tuple[Floats, Floats, Floats]:
        """Return Erlang's loss and waiting probabilities and the mean queue, which is infinite if overloaded."""
        queueing = self.fails & (self.channels < NO_QUEUE)
        load, channels = self.shop[queueing], self.channels[queueing]
        steps = float(np.sum(np.minimum(channels, 40 * np.sqrt(load) + 200)))
        loss = np.zeros(queueing.size)
        loss[queueing] = _ERLANG_LOSS.for_work(steps)(load, channels)
        stable = ~self.overloaded
        busy = np.where(stable, self.shop / np.maximum(self.channels, 1), 0.0)
        wait = np.where(stable, loss / (1 - busy + busy * loss), 1.0)
        return loss, wait, np.where(stable, wait * busy / (1 - busy), np.inf)


def _erlang_loss(load: Floats, channels: Ints) -> Floats:
    """Sum 1/B = Σ_j n!/((n − j)!·a^j) until its terms vanish or B does. All arrays have the shape (rows,)."""
    loss = np.empty(load.size)
    for row in range(load.size):
        total = term = 1.0
        busy = channels[row]
        while busy > 0 and _NEGLIGIBLE * total < term < _OVERFLOW:
            term *= busy / load[row]
            total += term
            busy -= 1
        loss[row] = 1 / total if term < _OVERFLOW else 0.0
    return loss


_ERLANG_LOSS = Kernel(_erlang_loss)
