"""The parts of the event loop that know nothing of repair: random streams, the agenda, tokens, lines and gauges."""

from __future__ import annotations

import math

import numpy as np

from repairplan.models.support.network import NONE
from repairplan.models.support.simulation.world import GAUGES_PER_FLEET, Row, Table, World

# A token's next step. A machine fails, is destroyed, is replaced or restarts. A job arrives at the site that repairs
# it, joins the queue, finishes and is shelved. A hole in a machine, and a site's order, wait at a shelf.
UNUSED, FAIL, DESTROY, REPLACE, RESTART, ARRIVE, JOIN_QUEUE, FINISH, SHELVE, DELIVER, HOLE, ORDER = range(12)

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIXER, _SECOND_MIXER = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_SHIFTS = np.uint64(30), np.uint64(27), np.uint64(31), np.uint64(12)


def random_bits(token: Row) -> np.uint64:
    """Draw 64 bits from a token's own stream, by Steele, Lea and Flood's SplitMix.

    Each machine has a stream, and each job one that is split from it. So a machine's nth failure is of the same item,
    and takes the same work, under every plan.
    """
    token.stream += _GOLDEN_GAMMA
    bits: np.uint64 = token.stream
    bits = (bits ^ (bits >> _SHIFTS[0])) * _FIRST_MIXER
    bits = (bits ^ (bits >> _SHIFTS[1])) * _SECOND_MIXER
    return bits ^ (bits >> _SHIFTS[2])


def uniform(token: Row) -> float:
    """Draw a number strictly between 0 and 1."""
    return (float(random_bits(token) >> _SHIFTS[3]) + 0.5) * 2.0**-52


def repair_time(token: Row, sigma: float) -> float:
    """Draw a repair time whose mean is 1. A lognormal one uses Marsaglia's polar method."""
    if sigma < 0:
        return -math.log(uniform(token))
    while sigma > 0:
        x = 2 * uniform(token) - 1
        y = 2 * uniform(token) - 1
        square = x * x + y * y
        if square < 1:
            return math.exp(sigma * x * math.sqrt(-2 * math.log(square) / square) - sigma * sigma / 2)
    return 1.0


def schedule(run: Row, agenda: Table, token: int, time: float) -> None:
    """Put a token's next step on the agenda. One that is due at once skips the heap."""
    if time <= run.now and run.due == NONE:
        run.due = token
        return
    place = run.events
    run.events += 1
    while place > 0:
        above = (place - 1) >> 1
        if agenda[above].time <= time:
            break
        agenda[place].time = agenda[above].time
        agenda[place].token = agenda[above].token
        place = above
    agenda[place].time = time
    agenda[place].token = token


def take_earliest(run: Row, agenda: Table) -> int:
    """Remove the earliest event from the heap, and return its token."""
    token: int = agenda[0].token
    run.events -= 1
    last = run.events
    time = agenda[last].time
    place, below = 0, 1
    while below < last:
        below += agenda[below + 1].time < agenda[below].time
        if agenda[below].time >= time:
            break
        agenda[place].time = agenda[below].time
        agenda[place].token = agenda[below].token
        place = below
        below = 2 * place + 1
    agenda[place].time = time
    agenda[place].token = agenda[last].token
    return token


def new_token(run: Row, tokens: Table, step: int, item: int, site: int) -> int:
    """Take a token from the pool."""
    token: int = run.free
    if token == NONE:
        token = run.unused
        run.unused += 1
    else:
        run.free = tokens[token].next
    run.spare_tokens -= 1
    tokens[token].step = step
    tokens[token].item_index = item
    tokens[token].site = site
    tokens[token].owner = NONE
    return token


def release_token(run: Row, tokens: Table, token: int) -> None:
    """Return a token to the pool."""
    tokens[token].step = UNUSED
    tokens[token].next = run.free
    run.free = token
    run.spare_tokens += 1


def join_line(line: Row, tokens: Table, token: int) -> None:
    """Put a token at the back of the line of a node, a shop or a fleet."""
    tokens[token].next = NONE
    if line.first == NONE:
        line.first = token
    else:
        tokens[line.last].next = token
    line.last = token


def leave_line(line: Row, tokens: Table) -> int:
    """Take the token at the front of a line."""
    token: int = line.first
    line.first = tokens[token].next
    return token


def node_at(run: Row, nodes: Table, item: int, site: int) -> Row:
    """Return a node, with a full shelf if this history has not used it yet."""
    node = nodes[item, site]
    if node.stamp != run.stamp:
        node.stamp = run.stamp
        node.shelf = node.stock
        node.first = NONE
        node.waiting = node.inbound = node.borrowed = node.machines_held = node.in_repair = 0
    return node


def move_gauge(gauge: Row, now: float, change: int) -> None:
    """Change a count, and keep its integral over time."""
    gauge.area += gauge.level * (now - gauge.since)
    gauge.since = now
    gauge.level += change


def set_state(run: Row, gauges: Table, machine: Row, state: int) -> None:
    """Record what a machine does from now on."""
    first = machine.fleet * GAUGES_PER_FLEET
    move_gauge(gauges[first + machine.state], run.now, -1)
    move_gauge(gauges[first + state], run.now, 1)
    machine.state = state


def departure(world: World, site: int, ready: float) -> float:
    """Return the hour at which a trip between a site and its parent can start."""
    phase = world.run[0].phase
    while phase + 1 < len(world.opens) and ready >= world.phases[phase, 0].end:
        phase += 1
    opens: float = world.opens[phase, site]
    return opens if opens > ready else ready


HELPERS = (
    random_bits,
    uniform,
    repair_time,
    schedule,
    take_earliest,
    new_token,
    release_token,
    join_line,
    leave_line,
    node_at,
    move_gauge,
    set_state,
    departure,
)
