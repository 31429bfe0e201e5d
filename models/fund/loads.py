"""The loads that kinds of assembly put on their shops and roads, as arrays with one entry for each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from repairplan.models.fund.inputs import FundItem
from repairplan.models.numerics.jit import Flags, Floats, Ints, Kernel

_FULL = 1 - 1e-12  # a load that equals its channels may fall short of them by rounding
_LEAST_LOAD = 1e-100  # the recurrences divide by ratios of loads, which must not overflow


@dataclass(frozen=True)
class Loads:
    """What the distribution of the number away depends on.

    Attributes
    ----------
    installed, channels
        m and n.
    fails
        Whether the failure flow mλ is above zero.
    shop, road
        mλ times the mean repair time, a, and times the mean trip, t.
    spread
        θ = (mλ·sd)²/t, by which an uncertain trip makes the variance of the road count t(1 + θ).
    """

    installed: Ints
    channels: Ints
    fails: Flags
    shop: Floats
    road: Floats
    spread: Floats

    @classmethod
    def of(
        cls,
        installed: ArrayLike,
        mtbf_hours: ArrayLike,
        repair_hours: ArrayLike,
        channels: ArrayLike,
        transport_hours: ArrayLike,
        transport_sd_hours: ArrayLike,
    ) -> Loads:
        """Work the loads out from columns of equal length."""
        machines = np.array(installed, dtype=np.int64)
        flow = machines / np.asarray(mtbf_hours, dtype=float)
        means = (flow * np.asarray(hours, dtype=float) for hours in (repair_hours, transport_hours))
        shop, road = (np.where(mean > 0, np.maximum(mean, _LEAST_LOAD), 0.0) for mean in means)
        variance = (flow * np.asarray(transport_sd_hours, dtype=float)) ** 2
        spread = np.divide(variance, road, out=np.zeros_like(road), where=road > 0)
        return cls(machines, np.array(channels, dtype=np.int64), flow > 0, shop, road, spread)

    @classmethod
    def of_items(cls, items: Sequence[FundItem], channels: ArrayLike, year: int = 1) -> Loads:
        """Work out the items' loads in one year of the horizon."""
        return cls.of(
            [item.installed for item in items],
            [item.mtbf_in_year(year) for item in items],
            [item.repair_hours for item in items],
            channels,
            [item.transport_hours for item in items],
            [item.transport_sd_hours for item in items],
        )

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
        return (self.shop + self.road > 0) | self.overloaded

    def erlang(self) -> tuple[Floats, Floats, Floats]:
        """Return Erlang's loss and waiting probabilities and the mean queue, which is infinite if overloaded."""
        steps = float(np.sum(np.minimum(self.channels, 40 * np.sqrt(self.shop) + 200)))
        loss = np.where(self.fails, _ERLANG_LOSS.for_work(steps)(self.shop, self.channels), 0.0)
        stable = ~self.overloaded
        busy = np.where(stable, self.shop / np.maximum(self.channels, 1), 0.0)
        wait = np.where(stable, loss / (1 - busy + busy * loss), 1.0)
        return loss, wait, np.where(stable, wait * busy / (1 - busy), np.inf)


def _erlang_loss(load: Floats, channels: Ints) -> Floats:
    """Sum 1/B = Σ_j n!/((n − j)!·a^j) until its terms vanish or B does."""
    loss = np.empty(load.size)
    for row in range(load.size):
        total = term = 1.0
        busy = channels[row]
        while busy > 0 and 1e-18 * total < term < 1e300:
            term *= busy / load[row]
            total += term
            busy -= 1
        loss[row] = 1 / total if term < 1e300 else 0.0
    return loss


_ERLANG_LOSS = Kernel(_erlang_loss)
