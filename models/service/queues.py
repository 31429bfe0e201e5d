"""The ``queueing`` method: each queue's own forward equations, coupled through the mean state of every fleet.

A station is a centre's field crews or its channels. Each step has three parts, all implicit, so that repairs of any
length are stable. Start reading at ``_integrate``; the rest of the file follows these parts.

1. The fleets' means give each station its arrival and service rates.
2. The station's chain moves on. Its state is a level, the machines present, and a phase, the long jobs in hand.
3. The chain says what share of the jobs is still waiting, and the fleets' means move on with that.

Jobs are in two groups, short and long. A station with no long group has one phase, and is a birth–death chain.
In the shapes below, K counts the fleets and S the states of a chain.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats, Kernel
from repairplan.models.service.stations import LONG, SHORT, Stations
from repairplan.models.service.timeline import Timeline
from repairplan.models.service.workload import (
    BUSY,
    CENTRE,
    FIELD,
    FINAL_UPTIME,
    FLEET_FIELDS,
    JOB_COST,
    ON_ROAD,
    REPAIRS,
    UPTIME,
    WAITING,
    Records,
    ZoneLoad,
)

# The resolution of the model. No theory fixes these two; benchmarks/service_accuracy.py measures their effect.
_LEGS = 4  # a fixed trip is taken as an Erlang law of this order, whose deviation is half its mean
_STRETCHES = 6  # a queue is cut into this many equal parts, so that jobs leave in about the order that they came

# Guards on the arithmetic, which only keep nearly empty or nearly full stations finite.
_TINY = 1e-30  # added to a divisor that may be zero
_NO_MACHINES = 1e-9  # a mean or a variance of machines below this is rounding error
_NO_JOBS = 1e-12  # and so is a mean of waiting jobs below this
_NO_FLOW = 1e-20  # and a product of a variance and an arrival rate below this
_NO_CHANCE = 1e-100  # a chance below this becomes zero, because subnormal numbers are slow
_ALL_AND_A_TRACE = 1.000001  # lets a trace of the queue weight the mean job time while no job can start
_MOST_ELASTICITY = 50.0  # each of these four bounds a ratio, and its reciprocal bounds it from below
_MOST_ODDS = 1e9
_MOST_ODDS_FACTOR = 1e3
_MOST_ODDS_STEP = 2.0

_FLEET = np.dtype(
    [
        *FLEET_FIELDS,
        ("group", "i8"),  # SHORT or LONG
        ("working", "f8"),  # the same at both stations
        ("waiting", "f8"),
        ("in_hand", "f8"),
        ("queue", "f8", _STRETCHES),  # the waiting machines in each stretch, from the head back
        ("road", "f8", _LEGS),  # the machines on each leg
    ]
)
_GROUP = np.dtype(
    [
        ("machines", "f8"),
        ("outside", "f8"),  # the machines that are not at this station
        ("arrivals", "f8"),  # in the step
        ("elasticity", "f8"),  # of arrivals, with respect to the machines outside
        ("service", "f8"),  # the jobs that one server does in the step
        ("candidates", "f8"),  # the jobs that could start in the step
        ("delayed", "f8"),  # the share of those that do not
        ("in_hand", "f8"),  # this and the next are the chain's means at the end of the last step
        ("waiting", "f8"),
        ("onward", "f8", _STRETCHES),  # the share that moves on from each stretch of the queue
    ]
)
_STATION = np.dtype(
    [
        ("servers", "f8"),
        ("stride", "f8"),
        ("unevenness", "f8"),  # of both stations together, as in ``Stations``
        ("phases", "i8"),
        ("states", "i8"),
        ("reach", "i8"),  # a move changes the number of the state by at most this
        ("variance", "f8"),  # of the machines present
        ("coupling", "f8"),  # the factor that the other station puts on the elasticity of arrivals
        ("odds_factor", "f8"),  # corrects the odds that a waiting job is long
    ]
)
_STATE = np.dtype(
    [
        ("present", "f8"),
        ("phase", "i8"),
        ("chance", "f8"),
        ("long_waiting", "f8"),
        ("arrivals", "f8", 2),  # in the step, of each group
    ]
)


class QueueState(NamedTuple):
    """What the kernel carries from step to step. The record types above name the fields.

    Attributes
    ----------
    fleets, groups, stations, states
        Shapes (2, K), (2, 2), (2,) and (2, S). The first index is the station. States run by level, then by phase.
    band
        Shape (S, 2 · reach + 1): room for one station's matrix.
    totals
        Shape (4, K).
    """

    fleets: Records
    groups: Records
    stations: Records
    states: Records
    band: Floats
    totals: Floats


def start(load: ZoneLoad, layout: Stations) -> QueueState:
    """Return the state in which every machine works."""
    fleets = load.records(_FLEET)
    fleets["group"] = layout.group
    fleets["working"] = load.machines
    sizes = [len(chain.levels) * chain.phases for chain in layout.chains]
    groups, stations, states = np.zeros((2, 2), _GROUP), np.zeros(2, _STATION), np.zeros((2, max(1, *sizes)), _STATE)
    for index, (chain, size) in enumerate(zip(layout.chains, sizes, strict=True)):
        reach = chain.phases + (chain.phases > 1)
        stations[index] = chain.servers, chain.stride, layout.unevenness, chain.phases, size, reach, _TINY, 1.0, 1.0
        groups["onward"][index] = chain.servers > 0  # a station with no chain serves all at once, or nobody
        states["present"][index, :size] = chain.levels.repeat(chain.phases)
        if chain.phases > 1:
            states["phase"][index, :size] = np.arange(size) % chain.phases
    states["chance"][:, 0] = 1.0
    band = np.zeros((states.shape[1], 2 * max(chain.phases for chain in layout.chains) + 3))
    totals = np.zeros((FINAL_UPTIME + 1, len(load.machines)))
    return QueueState(fleets, groups, stations, states, band, totals)


def _integrate(timeline: Timeline, alpha: float, state: QueueState, log: Floats) -> None:
    """Take a step for each row of ``log``, of shape (steps, 7), and add to the totals."""
    fleets, groups, stations, states, band, totals = state
    for step in range(len(log)):
        hours, worked = timeline.hours[step], timeline.worked[step]
        for index in range(fleets.shape[1]):
            field, centre = fleets[FIELD, index], fleets[CENTRE, index]
            overhauls = timeline.calls[timeline.pulse[step], centre["equipment"]]
            failures = hours * field["failure_rate"]
            field["jobs_per_machine"] = (1 - alpha) * failures
            centre["jobs_per_machine"] = alpha * failures + overhauls
        _couple_stations(fleets, stations[FIELD], stations[CENTRE])

        for index in range(2):
            station = stations[index]
            if station["states"] > 0:
                chain, pair = states[index], groups[index]
                _sum_groups(fleets[index], pair, station["coupling"], worked)
                _arrival_rates(station, pair, chain)
                _fill_band(station, pair, chain, band)
                total = _solve_band(station, chain, band)
                _read_chain(station, pair, chain, total)

        for index in range(fleets.shape[1]):
            field, centre = fleets[FIELD, index], fleets[CENTRE, index]
            back_field, gone_field = _returns(field, groups[FIELD, field["group"]], hours, worked)
            back_centre, gone_centre = _returns(centre, groups[CENTRE, centre["group"]], hours, worked)
            working = (field["working"] + back_field + back_centre) / (1 + gone_field + gone_centre)
            totals[UPTIME, index] += hours * working
            totals[FINAL_UPTIME, index] += timeline.final[step] * working
            for side in range(2):
                fleet = fleets[side, index]
                fleet["working"] = working
                jobs = fleet["jobs_per_machine"] * working
                repaired, on_road = _move_jobs(fleet, groups[side, fleet["group"]], hours, worked)
                totals[side, index] += jobs
                log[step, ON_ROAD] += on_road
                log[step, WAITING + side] += fleet["waiting"]
                log[step, BUSY + side] += fleet["in_hand"]
                log[step, REPAIRS] += repaired
                log[step, JOB_COST] += jobs * fleet["job_cost"]


def _within(ratio: float, most: float) -> float:
    return min(max(ratio, 1 / most), most)


# 1. From the fleets' means to each station's rates


def _couple_stations(fleets: Records, field: Any, centre: Any) -> None:
    """Set how strongly each station's queue thins its arrivals, as against independent machines.

    When one queue is long the other tends to be short, which gives some machines back. Independent machines would
    give the two lengths the variances f and c and the covariance −b. In a closed network the lengths interact only
    through the working machines, so the off-diagonal of their precision matrix stays 1 / s, with s = fc / b − b.
    With the chains' own variances F and C, the covariance −x then solves x² + s·x = F·C.

    What long jobs add to a variance is that station's own affair, so s is multiplied by ``unevenness``. That factor
    was chosen by comparison with simulation. ``fleets`` has the shape (2, K).
    """
    free_field, free_centre, free_both = _TINY, _TINY, 0.0
    for index in range(fleets.shape[1]):
        in_field = fleets[FIELD, index]["waiting"] + fleets[FIELD, index]["in_hand"]
        in_centre = fleets[CENTRE, index]["waiting"] + fleets[CENTRE, index]["in_hand"]
        each = 1 / fleets[FIELD, index]["machines"]
        free_field += in_field * (1 - in_field * each)
        free_centre += in_centre * (1 - in_centre * each)
        free_both += in_field * in_centre * each
    field["coupling"] = centre["coupling"] = 1.0
    both_vary = min(min(field["variance"], centre["variance"]), free_both) >= _NO_MACHINES
    if both_vary and min(free_field, free_centre) > free_both * (1 + _NO_MACHINES):
        slack = (free_field * free_centre / free_both - free_both) * field["unevenness"]
        product = field["variance"] * centre["variance"]
        opposed = 2 * product / (slack + math.sqrt(slack * slack + 4 * product))
        field["coupling"] = (1 - opposed / field["variance"]) / (1 - free_both / free_field)
        centre["coupling"] = (1 - opposed / centre["variance"]) / (1 - free_both / free_centre)


def _sum_groups(fleets: Records, groups: Records, coupling: float, worked: float) -> None:
    """Sum a station's fleets, of shape (K,), into its groups, of shape (2,).

    The machines that fail most are the first to be missing, so arrivals can fall faster than the count does. With
    a_k arrivals and a share p_k of fleet k's N_k machines present, regressing arrivals on the count gives::

        elasticity = coupling · Σ a_k p_k / Σ N_k p_k (1 − p_k) · outside / arrivals
    """
    for which in range(2):
        group = groups[which]
        machines = present = arrivals = candidates = covariance = variance = jobs_done = server_hours = 0.0
        for index in range(len(fleets)):
            fleet = fleets[index]
            if fleet["group"] == which:
                here = fleet["waiting"] + fleet["in_hand"]
                coming = fleet["jobs_per_machine"] * fleet["working"]
                share = here / fleet["machines"]
                machines += fleet["machines"]
                present += here
                arrivals += coming
                candidates += fleet["waiting"] + coming
                covariance += coming * share
                variance += here * (1 - share)
                starting = (_ALL_AND_A_TRACE - group["delayed"]) * (fleet["waiting"] + coming)
                turnover = (fleet["in_hand"] + starting + _TINY) / (fleet["job_hours"] + worked)
                jobs_done += turnover * worked
                server_hours += turnover * fleet["job_hours"]
        elasticity = 1.0
        if variance * arrivals > _NO_FLOW:
            elasticity = covariance * (machines - present) / (variance * arrivals)
        group["machines"] = machines
        group["outside"] = max(machines - present, _NO_MACHINES)
        group["arrivals"] = arrivals
        group["candidates"] = candidates
        group["service"] = jobs_done / server_hours if machines > 0 else 0.0
        group["elasticity"] = _within(elasticity * coupling, _MOST_ELASTICITY)


def _arrival_rates(station: Any, groups: Records, chain: Records) -> None:
    """Give each state of the chain, of shape (S,), its long jobs waiting and its arrivals in this step.

    A group's arrivals are its mean arrivals times g(x) · g(E[x]) / E[g(x)], where g is ``_thinning`` and x is the
    machines outside over their mean. The ratio keeps the curve from shifting the flow of jobs.
    """
    short, long = groups[SHORT], groups[LONG]
    short_odds = (short["candidates"] + _TINY) / short["outside"]
    long_odds = (long["candidates"] + _TINY) / long["outside"]
    odds = _within(station["odds_factor"] * long_odds / short_odds, _MOST_ODDS)
    for which in range(1 + (station["phases"] > 1)):
        group = groups[which]
        per_machine = 1 / group["outside"]
        mean_outside = mean_thinning = 0.0
        for index in range(station["states"]):
            state = chain[index]
            if which == SHORT:
                in_hand = min(state["present"], station["servers"])
                short_left = max(0.0, short["machines"] - in_hand + state["phase"])
                long_left = long["machines"] - state["phase"]
                state["long_waiting"] = _long_waiting(state["present"] - in_hand, short_left, long_left, odds)
            long_here = state["phase"] + state["long_waiting"]
            here = long_here if which == LONG else state["present"] - long_here
            outside = max(0.0, group["machines"] - here) * per_machine
            thinning = _thinning(outside, group["elasticity"])
            state["arrivals"][which] = thinning
            mean_outside += state["chance"] * outside
            mean_thinning += state["chance"] * thinning
        at_mean = _thinning(mean_outside, group["elasticity"])
        scale = group["arrivals"] * (at_mean + _TINY) / (mean_thinning + _TINY)
        for index in range(station["states"]):
            chain[index]["arrivals"][which] *= scale


def _thinning(outside: float, elasticity: float) -> float:
    """Return g(x) = x / (e + (1 − e)·x), which passes through (0, 0), and through (1, 1) with the slope e.

    Where it would run into its pole, its tangent at 1 takes over.
    """
    if outside > 1 and elasticity > 1:
        return 1 + elasticity * (outside - 1)
    return outside / (elasticity + (1 - elasticity) * outside)


def _long_waiting(waiting: float, short: float, long: float, odds: float) -> float:
    """Return how many of the waiting jobs are long, if a long machine has ``odds`` times the odds of being there.

    That is the x with x · (short − waiting + x) = odds · (long − x) · (waiting − x), Cornfield's approximation to
    the mean of Fisher's noncentral hypergeometric law.
    """
    if waiting <= 0 or long <= 0:
        return 0.0
    if waiting >= short + long:
        return waiting * long / (short + long)
    middle = short - waiting + odds * (long + waiting)
    root = math.sqrt(max(0.0, middle * middle + 4 * (1 - odds) * odds * long * waiting))
    return 2 * odds * long * waiting / (middle + root)


# 2. One step of a station's chain


def _fill_band(station: Any, groups: Records, chain: Records, band: Floats) -> None:
    """Write I − hQ, where Q is the chain's generator. Row i of ``band`` holds the moves to i − reach … i + reach.

    Between levels that lie far apart, the rates keep the drift and, as far as they can, the variance::

        up · above − down · below = births − deaths
        up · above² + down · below² = births · stride + deaths · stride
    """
    phases, servers, reach = station["phases"], station["servers"], station["reach"]
    higher, lower = reach + phases, reach - phases  # the columns of the same phase, one level up and one down
    for index in range(station["states"]):
        state = chain[index]
        present, phase = state["present"], state["phase"]
        at_top, at_bottom = index + phases >= station["states"], index < phases
        above = 1.0 if at_top else chain[index + phases]["present"] - present
        below = 1.0 if at_bottom else present - chain[index - phases]["present"]
        long_in = state["arrivals"][LONG]
        short_out = max(0.0, min(present, servers) - phase) * groups[SHORT]["service"]
        long_out = 0.0 if at_bottom else phase * groups[LONG]["service"]
        deaths = short_out + long_out
        births = up = 0.0
        if not at_top:
            births = state["arrivals"][SHORT] + long_in
            stride_up = min(above, station["stride"]) if present >= servers else 1.0
            stride_down = min(below, station["stride"]) if present > servers else 1.0
            up = (births * (stride_up + below) - deaths * (below - stride_down)) / (above * (above + below))
            up = max(up, max(births - deaths, 0.0) / above)
        down = (up * above - births + deaths) / below

        row = band[index]
        if phases > 1:
            for column in range(2 * reach + 1):
                row[column] = 0.0
        row[higher], row[lower], row[reach] = -up, -down, 1 + up + down
        if phases == 1:
            continue
        can_rise = phase + 1 < phases
        if present < servers and can_rise:  # a long job that finds a free server raises the phase with the level
            row[higher] += long_in
            row[higher + 1] -= long_in
        # A server that ends a job may take one of the other group, which changes the phase, and mostly the level.
        next_is_long = state["long_waiting"] / (present - servers) if present > servers else 0.0
        rise = short_out * next_is_long if can_rise else 0.0
        fall = long_out * (1 - next_is_long)
        leaves_level = down / (deaths + _TINY)
        row[lower] += (rise + fall) * leaves_level
        row[lower + 1] -= rise * leaves_level
        row[lower - 1] -= fall * leaves_level
        row[reach] += (rise + fall) * (1 - leaves_level)
        row[reach + 1] -= rise * (1 - leaves_level)
        row[reach - 1] -= fall * (1 - leaves_level)


def _solve_band(station: Any, chain: Records, band: Floats) -> float:
    """Replace the chances p by the x with x · (I − hQ) = p. Return their total, which rounding moves away from 1.

    The diagonal dominates, so no pivoting is needed.
    """
    size, reach = station["states"], station["reach"]
    for index in range(size):  # eliminate forward
        inverse = 1 / band[index, reach]
        chance = chain[index]["chance"] * inverse
        chain[index]["chance"] = chance
        width = min(reach, size - 1 - index)
        for ahead in range(1, width + 1):
            chain[index + ahead]["chance"] -= chance * band[index, reach + ahead]
            factor = band[index + ahead, reach - ahead] * inverse
            band[index + ahead, reach - ahead] = factor
            if factor != 0:
                for column in range(reach + 1, reach + width + 1):
                    band[index + ahead, column - ahead] -= factor * band[index, column]
    total = 0.0
    for index in range(size - 1, -1, -1):  # substitute back
        chance = chain[index]["chance"]
        for ahead in range(1, min(reach, size - 1 - index) + 1):
            chance -= chain[index + ahead]["chance"] * band[index + ahead, reach - ahead]
        chain[index]["chance"] = chance if chance > _NO_CHANCE else 0.0
        total += chance
    return total


# 3. From the chain back to the fleets' means


def _read_chain(station: Any, groups: Records, chain: Records, total: float) -> None:
    """Scale the chances to 1, take the chain's moments, and note how each group's queue has moved up in this step.

    By the balance of the servers, started = in_hand · (1 + service) − in_hand before, and the share of a group's
    jobs that is delayed is waiting / (waiting + started).
    """
    busy = long_in_hand = waiting = long_waiting = square = 0.0
    for index in range(station["states"]):
        state = chain[index]
        state["chance"] /= total
        in_hand = min(state["present"], station["servers"])
        busy += state["chance"] * in_hand
        long_in_hand += state["chance"] * state["phase"]
        waiting += state["chance"] * (state["present"] - in_hand)
        long_waiting += state["chance"] * state["long_waiting"]
        square += state["chance"] * state["present"] * state["present"]
    station["variance"] = max(square - (busy + waiting) * (busy + waiting), _TINY)

    short, long = groups[SHORT], groups[LONG]
    short_waiting = max(0.0, waiting - long_waiting)
    _move_queue(short, busy - long_in_hand, short_waiting, station["phases"] == 1)
    _move_queue(long, long_in_hand, long_waiting, station["phases"] == 1)
    if min(min(short_waiting, long_waiting), min(short["candidates"], long["candidates"])) > _NO_JOBS:
        # The chain does not count the long jobs that wait, so its guess is steered toward the fleets' own balance.
        wanted = long["delayed"] * long["candidates"] / (short["delayed"] * short["candidates"])
        correction = _within(wanted * short_waiting / long_waiting, _MOST_ODDS_STEP)
        station["odds_factor"] = _within(station["odds_factor"] * correction, _MOST_ODDS_FACTOR)


def _move_queue(group: Any, in_hand: float, waiting: float, in_order: bool) -> None:
    """Set a group's shares from its new means. A chain with phases takes its queue as mixed, so as one stretch."""
    started = max(0.0, in_hand * (1 + group["service"]) - group["in_hand"])
    growth = waiting - group["waiting"]
    group["in_hand"], group["waiting"] = in_hand, waiting
    group["delayed"] = waiting / (waiting + started + _TINY)
    if not in_order:
        group["onward"][0] = 1 - group["delayed"]
        return
    for stretch in range(_STRETCHES):
        # Each stretch passes on what leaves the queue, and what the stretches ahead of it grow by.
        passed = max(0.0, _STRETCHES * started + stretch * growth) + _TINY
        group["onward"][stretch] = passed / (passed + waiting)


def _returns(fleet: Any, group: Any, hours: float, worked: float) -> tuple[float, float]:
    """Follow a fleet's jobs at one station through queue, repair and road, without moving them.

    Return the machines that are back by the step's end, and those newly gone for each one then working, so that
    working = (working before + back) / (1 + gone).
    """
    queue, road, onward = fleet["queue"], fleet["road"], group["onward"]
    done, arrived = _progress(fleet, hours, worked)
    old, new = 0.0, 1.0  # what gets this far of the jobs already there, and of each new one
    for stretch in range(_STRETCHES - 1, -1, -1):
        old = (old + queue[stretch]) * onward[stretch]
        new *= onward[stretch]
    old = (old + fleet["in_hand"]) * done
    new *= done
    for leg in range(_LEGS):
        old = (old + road[leg]) * arrived
        new *= arrived
    return old, fleet["jobs_per_machine"] * (1 - new)


def _move_jobs(fleet: Any, group: Any, hours: float, worked: float) -> tuple[float, float]:
    """Take the path of ``_returns`` and leave each machine where it stops. Return those repaired and on the road."""
    queue, road, onward = fleet["queue"], fleet["road"], group["onward"]
    done, arrived = _progress(fleet, hours, worked)
    moving = fleet["jobs_per_machine"] * fleet["working"]
    waiting = on_road = 0.0
    for stretch in range(_STRETCHES - 1, -1, -1):
        moving += queue[stretch]
        queue[stretch] = moving * (1 - onward[stretch])
        waiting += queue[stretch]
        moving *= onward[stretch]
    moving += fleet["in_hand"]
    fleet["waiting"], fleet["in_hand"] = waiting, moving * (1 - done)
    repaired = moving = moving * done
    for leg in range(_LEGS):
        moving += road[leg]
        road[leg] = moving * (1 - arrived)
        on_road += road[leg]
        moving *= arrived
    return repaired, on_road


def _progress(fleet: Any, hours: float, worked: float) -> tuple[float, float]:
    """Return the shares that finish a repair, and a leg of the road, in a step h: each is h / (h + mean time)."""
    travelled = _LEGS * hours + _TINY
    return worked / (worked + fleet["job_hours"]), travelled / (travelled + fleet["away_hours"])


integrate = Kernel(
    _integrate,
    _within,
    _couple_stations,
    _sum_groups,
    _arrival_rates,
    _thinning,
    _long_waiting,
    _fill_band,
    _solve_band,
    _read_chain,
    _move_queue,
    _returns,
    _move_jobs,
    _progress,
    form="lean",
)
