"""Turns the tables of an operation into the simulator's scenario, with a target for each day."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.schema.base import HOURS_PER_DAY
from repairplan.models.support.network import NONE, Network
from repairplan.models.support.operation.inputs import DownAtStart, PhaseFleet, Replacement
from repairplan.models.support.simulation.scenario import Conditions, Orders

if TYPE_CHECKING:
    from repairplan.models.support.inputs import Support

_DIGITS = 9  # of a day, so that ten phases of 0.1 days end with the first day


@dataclass(frozen=True, eq=False)
class Operation:
    """An operation of D days on one network.

    Attributes
    ----------
    phase_names
        (P,).
    phase_of_day, targets
        (D,). The phase in force as each day ends, and the least readiness then, which is 0 where there is none.
    """

    network: Network
    scenario: Conditions
    policies: Orders
    phase_names: tuple[str, ...]
    phase_of_day: Ints
    targets: Floats

    @property
    def day_ends(self) -> Floats:
        """The hour at which each day ends."""
        return HOURS_PER_DAY * np.arange(1.0, len(self.targets) + 1)


def build_operation(support: Support, network: Network) -> Operation:
    """Return the operation of a section that has phases. The last phase runs on to the end of its day."""
    phases = support.phases
    ends = np.cumsum([phase.duration_days for phase in phases]).round(_DIGITS)
    days = max(math.ceil(ends[-1]), 1)
    ends[-1] = days
    targets = np.zeros(days)
    for phase, start, end in zip(phases, [0.0, *ends], ends, strict=False):
        first = min(math.floor(start), days - 1)
        span = targets[first : max(math.floor(end), first + 1)]  # a phase within one day answers for that day's end
        span[:] = np.maximum(span, phase.min_readiness or 0.0)
    reserves = sorted(support.replacements, key=lambda row: (row.day, row.unit is None, row.equipment is None))
    serves = np.array([fleets_of(row, network) for row in reserves], dtype=np.bool_)
    down = [_down(row, network) for row in support.down_at_start if row.count > 0]
    tempo, loss_rate, repairable_share = _rates(support, network)
    scenario = Conditions(
        ends=HOURS_PER_DAY * ends,
        tempo=tempo,
        loss_rate=loss_rate,
        repairable_share=repairable_share,
        cut=_cuts(support, network),
        down_at_start=np.array(down, dtype=np.int64).reshape(-1, 3),
        reserve_hours=np.array([HOURS_PER_DAY * (row.day - 1) for row in reserves], dtype=np.float64),
        reserve_machines=np.array([row.count for row in reserves], dtype=np.int64),
        reserve_serves=serves.reshape(len(reserves), len(support.fleets)),
    )
    policies = Orders(support.cannibalise, support.borrow, support.prioritise)
    phase_of_day = np.searchsorted(ends, np.arange(1, days + 1))
    return Operation(network, scenario, policies, tuple(phase.name for phase in phases), phase_of_day, targets)


def fleets_of(row: PhaseFleet | DownAtStart | Replacement, network: Network) -> Flags:
    """Return (F,): the fleets that a row's unit and make fit."""
    names = network.names
    in_unit = np.array([row.unit in (None, unit) for unit in names.units])
    of_make = np.array([row.equipment in (None, make) for make in names.makes])
    fitting: Flags = in_unit & of_make[network.fleets.make]
    return fitting


def _down(row: DownAtStart, network: Network) -> tuple[int, int, int]:
    item = NONE if row.item is None else network.names.items.index(row.item)
    return int(fleets_of(row, network).argmax()), item, row.count


def _rates(support: Support, network: Network) -> Floats:
    """Return (3, P, F): the tempo, the loss rate and the repairable share."""
    given = [(phase.tempo, phase.loss_rate_per_hour, phase.repairable_share) for phase in support.phases]
    rates = np.repeat(np.array(given).T[:, :, None], len(support.fleets), axis=2)
    index = {phase.name: number for number, phase in enumerate(support.phases)}
    usual_km = np.array([fleet.km_per_day or np.inf for fleet in support.fleets])
    usual_failures = HOURS_PER_DAY * network.fleets.rate.sum(axis=0)
    usual_failures[usual_failures == 0] = np.inf
    # The last to be written wins: the narrowest row, and among equals the first.
    narrowest_first = sorted(support.phase_fleets, key=lambda row: (row.unit is None, row.equipment is None))
    for row in reversed(narrowest_first):
        tempo: float | Floats | None = row.tempo
        if row.km_per_day is not None:
            tempo = row.km_per_day / usual_km
        elif row.failures_per_day is not None:
            tempo = row.failures_per_day / usual_failures
        fleets = fleets_of(row, network)
        for table, value in zip(rates, (tempo, row.loss_rate_per_hour, row.repairable_share), strict=True):
            if value is not None:
                np.copyto(table[index[row.phase]], value, where=fleets)
    return rates


def _cuts(support: Support, network: Network) -> Flags:
    phases = {phase.name: number for number, phase in enumerate(support.phases)}
    sites = {name: number for number, name in enumerate(network.names.sites)}
    cut = np.zeros((len(phases), len(sites)), dtype=np.bool_)
    own = [(phase.name, phase.cut_site) for phase in support.phases]
    for phase, site in own + [(row.phase, row.site) for row in support.cuts]:
        if site is not None:
            cut[phases[phase], sites[site]] = True
    return cut
