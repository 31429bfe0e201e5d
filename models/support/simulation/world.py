"""The simulator's tables: the network, the plan and the scenario as arrays of records, with room for their state.

In each table the given fields come first, and then those that a history changes. Nodes and fits are too many to clear
for each history, so each bears the ``stamp`` of the history that last used it, and is cleared when another first does.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats, Ints
from repairplan.models.numerics.simulation import Laws
from repairplan.models.support.network import NONE, Network, Plan
from repairplan.models.support.simulation.scenario import Conditions, Orders

Table: TypeAlias = Any
"""An array of records."""
Row: TypeAlias = Any
"""One record of a table. Changing it changes the table."""

# What a machine is doing. Fitting a spare is kept apart from repair, because it is no backorder.
WORKING, AWAITING_SPARE, AWAITING_DEPARTMENT, IN_REPAIR, ON_ROAD, FITTING, DESTROYED = range(7)
REPLACED = 7
"""Not a state, but a running count that is kept beside them."""
GAUGES_PER_FLEET = 8

UP_AT_START, ANY_FIT = -2, -1
_RESIDUAL_LIVES = 4096


class World(NamedTuple):
    """Everything that an event reads or changes.

    Attributes
    ----------
    run
        One record: the clock, the counters, the laws and the policies.
    tokens
        The machines, and after them the jobs, orders and holes that come and go. Each has at most one event ahead.
    agenda
        The events ahead, as a binary heap.
    nodes
        (I, S). An item at a site: its shelf, the line that waits there, and how the site repairs it.
    fits
        The items that each fleet fails through, fleet after fleet.
    phases, opens
        (P + 1, F) and (P + 1, S), with a last phase in which nothing fails. ``opens`` is the hour at which a link
        that is cut in a phase opens again, and 0 for an open one.
    gauges
        The machines of each fleet in each state, and then the jobs in each shop's queue.
    holes
        (marks, I). The change in the machines and repairs that lack each item, summed over the histories.
    """

    run: Table
    tokens: Table
    agenda: Table
    nodes: Table
    items: Table
    links: Table
    sites: Table
    fleets: Table
    fits: Table
    shops: Table
    phases: Table
    opens: Floats
    gauges: Table
    holes: Ints


class Outset(NamedTuple):
    """What is needed only to start a history, or to replace a machine.

    Attributes
    ----------
    failed
        For each machine, the fit through which it is down at the start, ``ANY_FIT`` or ``UP_AT_START``.
    residual_lives
        Equally likely values of the life that is left in a machine of unknown age. Empty if lives are exponential.
    """

    failed: Ints
    residual_lives: Floats
    reserves: Table
    reserve_serves: Flags


def build_world(
    network: Network, plan: Plan, scenario: Conditions, policies: Orders, laws: Laws, marks: int, room: int
) -> tuple[World, Outset]:
    """Lay out the tables, with room for so many jobs, orders and holes at once."""
    items, fleets = network.items, network.fleets
    machines = network.machines
    fit_fleet, fit_item = np.nonzero(fleets.rate.T)
    fit_start = np.searchsorted(fit_fleet, np.arange(len(fleets.site) + 1))
    first_machine = np.cumsum(fleets.machines) - fleets.machines
    world = World(
        run=_run(network, scenario, policies, laws),
        tokens=_table(
            machines + room, "step next item_index site owner fleet fit state lacking_items", stream=np.uint64(0)
        ),
        agenda=_table(machines + room + 1, "token", time=0.0),
        nodes=_nodes(network, plan),
        items=_table(
            len(items.price),
            stockable=items.stockable,
            purchase_hours=items.purchase_hours,
            first_link=items.link_start[:-1],
            end_link=items.link_start[1:],
        ),
        links=_table(len(items.link_part), part=items.link_part, share=items.link_share),
        sites=_sites(network),
        fleets=_table(
            len(fleets.site),
            "first last stripped",
            site=fleets.site,
            first_machine=first_machine,
            machines=fleets.machines,
            first_fit=fit_start[:-1],
            end_fit=fit_start[1:],
        ),
        fits=_table(
            len(fit_item),
            "stamp holes",
            item_index=fit_item,
            rate_so_far=np.cumsum(fleets.rate, axis=0)[fit_item, fit_fleet],
            swap_hours=fleets.swap_hours[fit_item, fit_fleet],
            quantity=fleets.quantity[fit_item, fit_fleet].astype(np.int64),
        ),
        shops=_table(len(plan.departments), "idle first last", departments=plan.departments.astype(np.int64)),
        phases=_phases(network, scenario),
        opens=opening_hours(scenario),
        gauges=_table(len(fleets.site) * GAUGES_PER_FLEET + len(plan.departments), "level", area=0.0, since=0.0),
        holes=np.zeros((marks, len(items.price)), dtype=np.int64),
    )
    failed = np.full(machines, UP_AT_START, dtype=np.int64)
    next_machine = first_machine.copy()
    for fleet, item, count in scenario.down_at_start:
        fit = ANY_FIT
        if item != NONE:
            fit = np.flatnonzero((fit_fleet == fleet) & (fit_item == item))[0]
        failed[next_machine[fleet] : next_machine[fleet] + count] = fit
        next_machine[fleet] += count
    batches = len(scenario.reserve_hours)
    reserves = _table(batches, "left", hour=scenario.reserve_hours, machines=scenario.reserve_machines)
    return world, Outset(failed, _residual_lives(laws), reserves, np.array(scenario.reserve_serves, order="C"))


def opening_hours(scenario: Conditions) -> Floats:
    """Return (P + 1, S): the hour at which a link that is cut in a phase opens again, and 0 for an open one."""
    phases, sites = scenario.cut.shape
    opens = np.zeros((phases + 1, sites))
    for phase in reversed(range(phases)):
        opens[phase] = np.where(scenario.cut[phase], np.maximum(scenario.ends[phase], opens[phase + 1]), 0.0)
    return opens


def _table(shape: int | tuple[int, ...], counters: str = "", **given: Any) -> Table:
    """Return records with the given fields, and with whole-number fields that start at zero."""
    fields = [(name, np.asarray(values).dtype) for name, values in given.items()]
    fields += [(name, np.dtype(np.int64)) for name in counters.split()]
    # No field may share its name with a method of NumPy, such as item: the interpreter would find the method.
    table = np.zeros(shape, dtype=np.dtype(fields, align=True))
    for name, values in given.items():
        table[name] = values
    return table.view(np.recarray)


def _run(network: Network, scenario: Conditions, policies: Orders, laws: Laws) -> Table:
    return _table(
        1,
        "stamp phase mark events due free unused spare_tokens failures",
        now=0.0,
        repair_sigma=float(laws.repair_sigma),
        life_power=float(laws.life_power),
        life_scale=float(laws.life_scale),
        any_hits=scenario.loss_rate.any(),
        first_shop_gauge=np.int64(len(network.fleets.site) * GAUGES_PER_FLEET),
        **{name: bool(ordered) for name, ordered in policies._asdict().items()},
    )


def _nodes(network: Network, plan: Plan) -> Table:
    repairs = network.repairs
    # The index -1, for no row, finds the zero that is appended.
    share = np.append(repairs.share * plan.used, 0.0)[repairs.row_at]
    hours = np.append(repairs.hours, 0.0)[repairs.row_at]
    return _table(
        share.shape,
        "stamp shelf first last waiting inbound borrowed machines_held in_repair",
        stock=plan.stock.astype(np.int64),
        share=share,
        repair_hours=hours,
        shop=repairs.shop_at,
    )


def _sites(network: Network) -> Table:
    """Link the sites that share a parent into a ring. A top site has no sisters."""
    sites = network.sites
    sister = np.arange(len(sites.parent), dtype=np.int64)
    for parent in np.unique(sites.parent[sites.parent != NONE]):
        children = np.flatnonzero(sites.parent == parent)
        sister[children] = np.roll(children, -1)
    return _table(
        len(sister),
        parent=sites.parent,
        sister=sister,
        transport_hours=sites.transport_hours,
        return_hours=sites.return_hours,
    )


def _phases(network: Network, scenario: Conditions) -> Table:
    wear = network.fleets.rate.sum(axis=0)
    fatal = scenario.loss_rate * (1 - scenario.repairable_share)
    # A make with no items has nothing for a repairable hit to break.
    hits = np.where(wear > 0, scenario.loss_rate, fatal)
    calm = np.zeros(len(wear))
    return _table(
        (len(scenario.ends) + 1, len(wear)),
        end=np.append(scenario.ends, np.inf)[:, None],
        wear_rate=np.vstack([scenario.tempo * wear, calm]),
        hit_rate=np.vstack([hits, calm]),
        fatal_rate=np.vstack([fatal, calm]),
    )


def _residual_lives(laws: Laws) -> Floats:
    """Return quantiles of the equilibrium law of a Weibull life, so that a history does not start with new machines."""
    if laws.life_power == 1:
        return np.zeros(0)
    from scipy.special import gammaincinv

    shares = (np.arange(_RESIDUAL_LIVES) + 0.5) / _RESIDUAL_LIVES
    lives: Floats = laws.life_scale * gammaincinv(laws.life_power, shares) ** laws.life_power
    return lives
