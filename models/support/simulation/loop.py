"""The event loop, which serves the long run and operations alike."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from repairplan.models.numerics.jit import Floats, Ints, Kernel
from repairplan.models.support.network import NONE
from repairplan.models.support.simulation import events, machinery, policies
from repairplan.models.support.simulation.events import (
    arrive,
    bring_home,
    destroy,
    fail,
    finish,
    join_queue,
    send_for_repair,
    set_to_work,
    shelve,
    start_repair,
)
from repairplan.models.support.simulation.machinery import (
    ARRIVE,
    DESTROY,
    FAIL,
    FINISH,
    JOIN_QUEUE,
    REPLACE,
    RESTART,
    move_gauge,
    random_bits,
    schedule,
    take_earliest,
    uniform,
)
from repairplan.models.support.simulation.policies import share_with_sisters
from repairplan.models.support.simulation.world import (
    GAUGES_PER_FLEET,
    REPLACED,
    UP_AT_START,
    WORKING,
    Outset,
    World,
)


def _follow(
    world: World, outset: Outset, keys: NDArray[np.uint64], marks: Floats, averaged: bool, seen: Floats, failures: Ints
) -> bool:
    """Run one history for each key, and tell whether there were tokens enough.

    ``seen[history, mark]`` gets each gauge just before that hour or, if ``averaged``, its mean since the last mark.
    """
    run = world.run[0]
    most_new_tokens = len(world.sites) + 3
    for history in range(len(keys)):
        _clear(world, outset)
        _start_machines(world, outset, keys[history])
        last_mark = 0.0
        while run.mark < len(marks):
            token = run.due
            run.due = NONE
            if token == NONE:
                mark = marks[run.mark]
                if run.events == 0 or world.agenda[0].time >= mark:
                    for index in range(len(world.gauges)):
                        gauge = world.gauges[index]
                        move_gauge(gauge, mark, 0)
                        seen[history, run.mark, index] = gauge.area / (mark - last_mark) if averaged else gauge.level
                        gauge.area = 0.0
                    last_mark = mark
                    run.mark += 1
                    continue
                run.now = world.agenda[0].time
                token = take_earliest(run, world.agenda)
                while run.now >= world.phases[run.phase, 0].end:
                    run.phase += 1
            if run.spare_tokens < most_new_tokens:
                return False
            _step(world, outset, token)
        failures[history] = run.failures
    return True


def _step(world: World, outset: Outset, token: int) -> None:
    """Take a token's next step, and then those that follow from it at once."""
    run, subject = world.run[0], world.tokens[token]
    step, site = subject.step, subject.site
    removed = shelved = started = NONE
    if step == FAIL:
        removed = fail(world, token)
    elif step == ARRIVE:
        removed = arrive(world, token)
    elif step == JOIN_QUEUE:
        started = join_queue(world, token)
    elif step == FINISH:
        started = finish(world, token)
    elif step == DESTROY:
        destroy(world, outset, token)
    elif step in (RESTART, REPLACE):
        if step == REPLACE:
            move_gauge(world.gauges[subject.fleet * GAUGES_PER_FLEET + REPLACED], run.now, 1)
        life = -math.log(uniform(subject))
        if run.life_power != 1:
            life = run.life_scale * math.exp(run.life_power * math.log(life))
        set_to_work(world, token, life)
    elif subject.owner != NONE:
        bring_home(world, token)
    else:
        shelved = subject.item_index
        shelve(world, token)
    if started != NONE:
        start_repair(world, started)
    if removed != NONE:
        send_for_repair(world, token, removed)
    moved = shelved if removed == NONE else removed
    if run.borrow and moved != NONE:
        share_with_sisters(world, moved, site)


def _clear(world: World, outset: Outset) -> None:
    """Empty the agenda, the shops and the gauges."""
    run = world.run[0]
    run.stamp += 1
    run.now = 0.0
    run.phase = run.mark = run.events = run.failures = 0
    run.due = run.free = NONE
    run.unused = len(outset.failed)
    run.spare_tokens = len(world.tokens) - run.unused
    for index in range(len(world.shops)):
        world.shops[index].idle = world.shops[index].departments
        world.shops[index].first = NONE
    for index in range(len(world.gauges)):
        world.gauges[index].level = 0
        world.gauges[index].since = 0.0
    for index in range(len(outset.reserves)):
        outset.reserves[index].left = outset.reserves[index].machines


def _start_machines(world: World, outset: Outset, key: np.uint64) -> None:
    """Give each machine its random stream, and set it to work or have it fail at once."""
    run = world.run[0]
    seeder = world.tokens[run.unused]
    seeder.stream = key
    for index in range(len(world.fleets)):
        fleet = world.fleets[index]
        fleet.first = NONE
        fleet.stripped = 0
        world.gauges[index * GAUGES_PER_FLEET + WORKING].level = fleet.machines
        for token in range(fleet.first_machine, fleet.first_machine + fleet.machines):
            machine = world.tokens[token]
            machine.stream = random_bits(seeder)
            machine.fleet = index
            machine.site = fleet.site
            machine.state = WORKING
            machine.lacking_items = 0
            if outset.failed[token] != UP_AT_START:
                machine.step = FAIL
                machine.fit = outset.failed[token]
                schedule(run, world.agenda, token, run.now)
                continue
            chance = uniform(machine)
            ages = len(outset.residual_lives)
            set_to_work(world, token, outset.residual_lives[int(chance * ages)] if ages else -math.log(chance))


FOLLOW = Kernel(
    _follow, _step, _clear, _start_machines, *events.HELPERS, *policies.HELPERS, *machinery.HELPERS, form="in one piece"
)
