"""The rules of the three policies: cannibalising, borrowing, and repairing first what holds the most machines."""

from __future__ import annotations

from repairplan.models.support.network import NONE
from repairplan.models.support.simulation.machinery import (
    DELIVER,
    join_line,
    leave_line,
    new_token,
    node_at,
    schedule,
)
from repairplan.models.support.simulation.world import Row, Table, World

_JOBS_IN_VIEW = 1000  # the foreman chooses among so many at the front of the queue
_CLAIM_WITHOUT_MACHINE = 0.01  # an empty shelf counts for this much of a machine
_INSTANT = 1e-9  # hours


def gather_hole(run: Row, tokens: Table, fleet: Row, fit: Row, machine: int) -> bool:
    """Move a new hole to a machine of the fleet that is down already, and tell whether one had the item to give.

    Holes are gathered on as few machines as can bear them. The nth stripped machine lacks every item with more than
    n - 1 machines' worth of holes. The fleet's nth token keeps the count of those items, whichever machine that is.
    """
    if fit.stamp != run.stamp:
        fit.stamp = run.stamp
        fit.holes = 0
    place = fit.holes // fit.quantity
    if fit.holes % fit.quantity == 0:
        tokens[fleet.first_machine + place].lacking_items += 1
    fit.holes += 1
    if place < fleet.stripped:
        return True
    fleet.stripped += 1
    join_line(fleet, tokens, machine)
    return False


def fill_gathered_hole(tokens: Table, fleet: Row, fit: Row) -> int:
    """Fill a hole in a fleet that cannibalises, and return the machine that this makes whole, if any."""
    fit.holes -= 1
    if fit.holes % fit.quantity != 0:
        return NONE
    counter = tokens[fleet.first_machine + fit.holes // fit.quantity]
    counter.lacking_items -= 1
    if counter.lacking_items > 0:
        return NONE
    fleet.stripped -= 1
    return leave_line(fleet, tokens)


def share_with_sisters(world: World, item: int, site: int) -> None:
    """Move one spare between a site and a sister, by way of their parent, if both links are open.

    A site borrows when more wait there than there are spares on the road to it, from the sister with the most on
    its shelf. A site with a spare on its shelf lends it to the sister that is shortest, or else pays back a loan.
    """
    run = world.run[0]
    here = node_at(run, world.nodes, item, site)
    lending = here.shelf > 0
    if world.opens[run.phase, site] > 0 or not (lending or here.waiting > here.inbound):
        return
    chosen, best = NONE, 0.0
    sister = world.sites[site].sister
    while sister != site:
        there = node_at(run, world.nodes, item, sister)
        if not lending:
            merit = float(there.shelf)
        elif there.waiting > there.inbound:
            merit = float(there.waiting - there.inbound)
        else:
            merit = _CLAIM_WITHOUT_MACHINE * (here.borrowed > 0 and there.borrowed < 0)
        if merit > best and world.opens[run.phase, sister] == 0:
            chosen, best = sister, merit
        sister = world.sites[sister].sister
    if chosen == NONE:
        return
    source, target = (site, chosen) if lending else (chosen, site)
    world.nodes[item, source].shelf -= 1
    world.nodes[item, source].borrowed -= 1
    world.nodes[item, target].borrowed += 1
    world.nodes[item, target].inbound += 1
    hours = world.sites[source].return_hours + world.sites[target].transport_hours
    schedule(run, world.agenda, new_token(run, world.tokens, DELIVER, item, target), run.now + hours)


def bring_forward(shop: Row, tokens: Table, nodes: Table) -> None:
    """Move to the front of a queue the job whose item holds the most machines for each hour of its repair.

    An item holds the machines that lack it at the shop's site and below, less those that repairs in hand will free.
    """
    best, before_best = 0.0, NONE
    job, before = shop.first, NONE
    for _ in range(_JOBS_IN_VIEW):
        if job == NONE:
            break
        node = nodes[tokens[job].item_index, tokens[job].site]
        held = 0.0
        if tokens[job].owner != NONE:
            held = 1.0
        elif node.waiting > node.in_repair:
            machines = node.machines_held if node.machines_held < node.waiting else node.waiting
            held = float(machines - node.in_repair) if machines > node.in_repair else _CLAIM_WITHOUT_MACHINE
        merit = held / (node.repair_hours + _INSTANT)
        if merit > best:
            best, before_best = merit, before
        before = job
        job = tokens[job].next
    if before_best == NONE:
        return
    job = tokens[before_best].next
    tokens[before_best].next = tokens[job].next
    if shop.last == job:
        shop.last = before_best
    tokens[job].next = shop.first
    shop.first = job


HELPERS = (gather_hole, fill_gathered_hole, share_with_sisters, bring_forward)
