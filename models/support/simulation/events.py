"""What happens to machines and items: one function for each step of the process."""

from __future__ import annotations

import math

from repairplan.models.support.network import NONE
from repairplan.models.support.simulation.machinery import (
    ARRIVE,
    DELIVER,
    DESTROY,
    FAIL,
    FINISH,
    HOLE,
    JOIN_QUEUE,
    ORDER,
    REPLACE,
    RESTART,
    SHELVE,
    departure,
    join_line,
    leave_line,
    move_gauge,
    new_token,
    node_at,
    random_bits,
    release_token,
    repair_time,
    schedule,
    set_state,
    uniform,
)
from repairplan.models.support.simulation.policies import bring_forward, fill_gathered_hole, gather_hole
from repairplan.models.support.simulation.world import (
    ANY_FIT,
    AWAITING_DEPARTMENT,
    AWAITING_SPARE,
    DESTROYED,
    FITTING,
    IN_REPAIR,
    ON_ROAD,
    WORKING,
    Outset,
    Row,
    Table,
    World,
)


def set_to_work(world: World, token: int, life: float) -> None:
    """Start a machine with so many mean lives in it, and find when and how it will next stop."""
    run, machine = world.run[0], world.tokens[token]
    set_state(run, world.gauges, machine, WORKING)
    machine.step = FAIL
    machine.fit = ANY_FIT
    luck = -math.log(uniform(machine)) if run.any_hits else 1.0
    time = run.now
    for index in range(run.phase, len(world.phases)):
        phase = world.phases[index, machine.fleet]
        worn_out = time + life / phase.wear_rate
        hit = time + luck / phase.hit_rate
        if worn_out < phase.end or hit < phase.end:
            if run.any_hits and uniform(machine) * phase.hit_rate < phase.fatal_rate and hit < worn_out:
                machine.step = DESTROY
            schedule(run, world.agenda, token, hit if hit < worn_out else worn_out)
            return
        # Rounding must not leave less than nothing.
        life = abs(life - phase.wear_rate * (phase.end - time))
        luck = abs(luck - phase.hit_rate * (phase.end - time))
        time = phase.end


def destroy(world: World, outset: Outset, token: int) -> None:
    """Lose a machine, and claim the earliest replacement that is left for its fleet."""
    run, machine = world.run[0], world.tokens[token]
    set_state(run, world.gauges, machine, DESTROYED)
    for batch in range(len(outset.reserves)):
        reserve = outset.reserves[batch]
        if reserve.left > 0 and outset.reserve_serves[batch, machine.fleet]:
            reserve.left -= 1
            machine.step = REPLACE
            schedule(run, world.agenda, token, reserve.hour if reserve.hour > run.now else run.now)
            return


def fail(world: World, token: int) -> int:
    """Stop a machine and ask the shelf for a spare. Return the item that has failed."""
    run, machine = world.run[0], world.tokens[token]
    run.failures += 1
    if machine.fit == ANY_FIT:
        machine.fit = draw_fit(world.fleets[machine.fleet], world.fits, uniform(machine))
    fit = world.fits[machine.fit]
    item: int = fit.item_index
    machine.step = RESTART
    if not world.items[item].stockable:
        set_state(run, world.gauges, machine, ON_ROAD)
        return item
    node = node_at(run, world.nodes, item, machine.site)
    supplied = node.shelf > 0
    if supplied:
        node.shelf -= 1
    else:
        hole = new_token(run, world.tokens, HOLE, item, machine.site)
        world.tokens[hole].owner = token
        world.tokens[hole].fit = machine.fit
        wait_at_shelf(node, world.tokens, hole)
        count_hole(world, item, machine.site, 1)
        if run.cannibalise:
            supplied = gather_hole(run, world.tokens, world.fleets[machine.fleet], fit, token)
    set_state(run, world.gauges, machine, FITTING if supplied else AWAITING_SPARE)
    if supplied:
        schedule(run, world.agenda, token, run.now + fit.swap_hours)
    return item


def draw_fit(fleet: Row, fits: Table, chance: float) -> int:
    """Pick what fails, in proportion to the rates, by bisection."""
    low: int = fleet.first_fit
    high = fleet.end_fit - 1
    rate = chance * fits[high].rate_so_far
    while low < high:
        middle = (low + high) >> 1
        if fits[middle].rate_so_far < rate:
            low = middle + 1
        else:
            high = middle
    return low


def wait_at_shelf(node: Row, tokens: Table, token: int) -> None:
    """Join the line at an empty shelf."""
    node.waiting += 1
    join_line(node, tokens, token)


def count_hole(world: World, item: int, site: int, change: int) -> None:
    """Record that one more machine, or one fewer, lacks an item."""
    run = world.run[0]
    world.holes[run.mark, item] += change
    while run.prioritise and site != NONE:
        node_at(run, world.nodes, item, site).machines_held += change
        site = world.sites[site].parent


def send_for_repair(world: World, source: int, item: int) -> None:
    """Draw the fate of an item that was taken out of a machine or an assembly, and place the orders that follow.

    Work that cannot be stocked places no orders. Its job belongs to its source, and goes back there when it is done.
    """
    run, tokens = world.run[0], world.tokens
    site = tokens[source].site
    token = new_token(run, tokens, ARRIVE, item, site)
    job = tokens[token]
    job.stream = random_bits(tokens[source])
    stockable = world.items[item].stockable
    if not stockable:
        job.owner = source
    # The fate takes one draw however far the item goes, which keeps later draws the same under every plan.
    chance = uniform(job)
    arrival = run.now
    node = node_at(run, world.nodes, item, site)
    while chance >= node.share and node.share < 1:
        chance = (chance - node.share) / (1 - node.share)
        parent = world.sites[site].parent
        if parent == NONE:
            job.step = SHELVE
            arrival = departure(world, site, run.now) + world.items[item].purchase_hours
            show(world, job, AWAITING_SPARE)
            break
        node = node_at(run, world.nodes, item, parent)
        if stockable:
            order = new_token(run, tokens, ORDER, item, site)
            if node.shelf > 0:
                node.shelf -= 1
                ship(world, order)
            else:
                wait_at_shelf(node, tokens, order)
        arrival = departure(world, site, arrival) + world.sites[site].return_hours
        site = parent
    job.site = site
    schedule(run, world.agenda, token, arrival)


def ship(world: World, token: int) -> None:
    """Send a spare down to the site that is written on the token."""
    run, order = world.run[0], world.tokens[token]
    order.step = DELIVER
    node_at(run, world.nodes, order.item_index, order.site).inbound += 1
    arrival = departure(world, order.site, run.now) + world.sites[order.site].transport_hours
    schedule(run, world.agenda, token, arrival)


def show(world: World, job: Row, state: int) -> None:
    """Give a job's state to its machine, if it is work on a whole machine."""
    if job.owner != NONE and world.tokens[job.owner].step == RESTART:
        set_state(world.run[0], world.gauges, world.tokens[job.owner], state)


def arrive(world: World, token: int) -> int:
    """Inspect a job at the site that repairs it, and ask the shelf for the part that it needs. Return that, if any."""
    run, job = world.run[0], world.tokens[token]
    job.step = JOIN_QUEUE
    part = NONE
    chance = uniform(job)
    for link in range(world.items[job.item_index].first_link, world.items[job.item_index].end_link):
        chance -= world.links[link].share
        if chance < 0:
            part = world.links[link].part
            break
    if part != NONE:
        node = node_at(run, world.nodes, part, job.site)
        if node.shelf == 0:
            show(world, job, AWAITING_SPARE)
            if world.items[part].stockable:
                wait_at_shelf(node, world.tokens, token)
                world.holes[run.mark, part] += 1
            return part
        node.shelf -= 1
    schedule(run, world.agenda, token, run.now)
    return part


def join_queue(world: World, token: int) -> int:
    """Bring a job to its shop. Return it if its repair can start at once."""
    run, job = world.run[0], world.tokens[token]
    index = world.nodes[job.item_index, job.site].shop
    if index == NONE:
        return token
    shop = world.shops[index]
    if shop.idle > 0:
        shop.idle -= 1
        return token
    join_line(shop, world.tokens, token)
    move_gauge(world.gauges[run.first_shop_gauge + index], run.now, 1)
    show(world, job, AWAITING_DEPARTMENT)
    return NONE


def start_repair(world: World, token: int) -> None:
    """Put a job on the bench."""
    run, job = world.run[0], world.tokens[token]
    node = world.nodes[job.item_index, job.site]
    node.in_repair += 1
    job.step = FINISH
    show(world, job, IN_REPAIR)
    schedule(run, world.agenda, token, run.now + node.repair_hours * repair_time(job, run.repair_sigma))


def finish(world: World, token: int) -> int:
    """End a repair. Return the job that the department takes next, if any."""
    run, job = world.run[0], world.tokens[token]
    node = world.nodes[job.item_index, job.site]
    job.step = SHELVE
    schedule(run, world.agenda, token, run.now)
    following = NONE
    if node.shop != NONE:
        shop = world.shops[node.shop]
        if shop.first == NONE:
            shop.idle += 1
        else:
            if run.prioritise:
                bring_forward(shop, world.tokens, world.nodes)
            following = leave_line(shop, world.tokens)
            move_gauge(world.gauges[run.first_shop_gauge + node.shop], run.now, -1)
    node.in_repair -= 1  # only now, because the choice above must count on this item
    return following


def shelve(world: World, token: int) -> None:
    """Give a sound item to the first in line, or else put it on the shelf."""
    run, tokens = world.run[0], world.tokens
    spare = tokens[token]
    item = spare.item_index
    node = world.nodes[item, spare.site]
    if spare.step == DELIVER:
        node.inbound -= 1
    release_token(run, tokens, token)
    if node.first == NONE:
        node.shelf += 1
        return
    node.waiting -= 1
    first = leave_line(node, tokens)
    claim = tokens[first]
    if claim.step == ORDER:
        ship(world, first)
    elif claim.step == JOIN_QUEUE:
        world.holes[run.mark, item] -= 1
        schedule(run, world.agenda, first, run.now)
    else:
        count_hole(world, item, claim.site, -1)
        machine, fit = claim.owner, world.fits[claim.fit]
        release_token(run, tokens, first)
        if run.cannibalise:
            machine = fill_gathered_hole(tokens, world.fleets[tokens[machine].fleet], fit)
        if machine != NONE:
            set_state(run, world.gauges, tokens[machine], FITTING)
            schedule(run, world.agenda, machine, run.now + fit.swap_hours)


def bring_home(world: World, token: int) -> None:
    """Take finished work that cannot be stocked one leg towards its owner, or hand it over there."""
    run, job = world.run[0], world.tokens[token]
    owner = world.tokens[job.owner]
    if job.site == owner.site:
        show(world, job, FITTING)
        hours = world.fits[owner.fit].swap_hours if owner.step == RESTART else 0.0
        schedule(run, world.agenda, job.owner, run.now + hours)
        release_token(run, world.tokens, token)
        return
    site = owner.site
    while world.sites[site].parent != job.site:
        site = world.sites[site].parent
    job.site = site
    show(world, job, ON_ROAD)
    schedule(run, world.agenda, token, departure(world, site, run.now) + world.sites[site].transport_hours)


HELPERS = (
    set_to_work,
    destroy,
    fail,
    draw_fit,
    wait_at_shelf,
    count_hole,
    send_for_repair,
    ship,
    show,
    arrive,
    join_queue,
    start_repair,
    finish,
    shelve,
    bring_home,
)
