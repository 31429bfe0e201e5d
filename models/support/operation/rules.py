"""The rules that tie an operation to its network. They are checked once the network itself is sound."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from repairplan.models.errors import Fault, quoted, suggestion
from repairplan.models.support.build import build_network
from repairplan.models.support.network import NONE, Network
from repairplan.models.support.operation.build import build_operation, fleets_of

if TYPE_CHECKING:
    from repairplan.models.support.inputs import Support

MAX_DAYS = 3_660
MAX_LEVELS = 100
MAX_MACHINES = 1_000_000
MAX_FLEET_DAYS = 200_000
MAX_ITEM_DAYS = 10_000_000
MAX_FAILURES = 3_000_000
"""In one history, which no time limit can interrupt."""

_KEYS = ("phase_fleets", "cuts", "down_at_start", "replacements", "cannibalise", "borrow", "prioritise")


def operation_faults(support: Support) -> Iterator[Fault]:
    """Yield every fault of the operation's tables."""
    if not support.phases:
        for name in _KEYS:
            if getattr(support, name):
                yield Fault((name,), "this bears only on an operation. Add the table phases, or remove this key.")
        return
    network = build_network(support)
    checks = _size_faults, _cut_faults, _fleet_faults, _down_faults
    faults = [fault for check in checks for fault in check(support, network)]
    yield from faults or _work_faults(support, network)


def _size_faults(support: Support, network: Network) -> Iterator[Fault]:
    days = math.fsum(phase.duration_days for phase in support.phases)
    most = min(MAX_DAYS, MAX_FLEET_DAYS // len(support.fleets), MAX_ITEM_DAYS // len(support.items))
    if days > most:
        yield Fault(("phases",), f"the phases last {days:,g} days. For this network, use at most {most:,}.")
    levels = np.ones(len(network.sites.parent), dtype=np.int64)
    for site in np.flatnonzero(network.sites.parent != NONE):
        levels[site] += levels[network.sites.parent[site]]
    if levels.max() > MAX_LEVELS:
        yield Fault(("sites",), f"the sites stand {levels.max():,} deep. For an operation, use at most {MAX_LEVELS}.")
    if network.machines > MAX_MACHINES:
        message = f"an operation follows each machine, and there are {network.machines:,}."
        yield Fault(("phases",), f"{message} Use at most {MAX_MACHINES:,}.")


def _cut_faults(support: Support, network: Network) -> Iterator[Fault]:
    sites = dict.fromkeys(network.names.sites)
    for table, column in (("phases", "cut_site"), ("cuts", "site")):
        for index, row in enumerate(getattr(support, table)):
            site = getattr(row, column)
            if site is not None and site not in sites:
                yield Fault((table, index, column), f"there is no site {quoted(site)}. {suggestion(site, sites)}")


def _fleet_faults(support: Support, network: Network) -> Iterator[Fault]:
    for table in ("phase_fleets", "down_at_start", "replacements"):
        for index, row in enumerate(getattr(support, table)):
            if not fleets_of(row, network).any():
                message = f"{quoted(row.unit)} holds no {quoted(row.equipment)}. Correct the row, or add the fleet."
                yield Fault((table, index, "equipment"), message)
    no_distance = np.array([not fleet.km_per_day for fleet in support.fleets])
    for index, row in enumerate(support.phase_fleets):
        lacking = np.flatnonzero(fleets_of(row, network) & no_distance)
        if row.km_per_day is not None and lacking.size:
            message = f"{network.fleet_name(lacking[0])} has no usual km_per_day. Add it in fleets, or give tempo here."
            yield Fault(("phase_fleets", index, "km_per_day"), message)


def _down_faults(support: Support, network: Network) -> Iterator[Fault]:
    left = network.fleets.machines.copy()
    items = {name: index for index, name in enumerate(network.names.items)}
    for index, row in enumerate(support.down_at_start):
        fleets = np.flatnonzero(fleets_of(row, network))
        if fleets.size > 1:
            column = "unit" if row.unit is None else "equipment"
            yield Fault(("down_at_start", index, column), f"{fleets.size} fleets fit this row. Name the {column}.")
        if fleets.size != 1 or row.count == 0:
            continue
        fleet = fleets[0]
        name, rates = network.fleet_name(fleet), network.fleets.rate[:, fleet]
        if row.item is not None and rates[items[row.item]] == 0:
            message = f"{name} does not fail through {quoted(row.item)}. Name an item that is part_of the make."
            yield Fault(("down_at_start", index, "item"), message)
        elif not rates.any():
            yield Fault(("down_at_start", index), f"{name} has no item that fails. Add one, or remove this row.")
        left[fleet] -= row.count
        if left[fleet] < 0 <= left[fleet] + row.count:
            message = (
                f"{name} has only {network.fleets.machines[fleet]:,} machines, and more are down. Lower the count."
            )
            yield Fault(("down_at_start", index, "count"), message)


def _work_faults(support: Support, network: Network) -> Iterator[Fault]:
    scenario = build_operation(support, network).scenario
    failures = scenario.most_failures(network, scenario.ends[-1])
    if not failures <= MAX_FAILURES:
        message = f"the operation would bring {failures:.3g} failures, past the limit of {MAX_FAILURES:,}."
        yield Fault(("phases",), f"{message} Check the tempo and the loss rates, or shorten it.")
