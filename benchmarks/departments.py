"""Clearance probabilities against NumPy and matrix exponentials, and how the section scales."""

import numpy as np
from harness import Row, cpu_timed, duration, growth, race
from scipy import linalg, stats

import repairplan

CYCLE = 24


def compile_kernel():
    """Bring enough work that the kernel is compiled, or a small size would be interpreted and a large one not."""
    repairplan.Workload(CYCLE, 2.0, [2500], [400], [0]).curve()


def fleets(rng, machines):
    """Return five fleets' counts, times between failures and arrival times."""
    return rng.multinomial(machines, [0.2] * 5), rng.uniform(200, 600, 5), np.sort(rng.uniform(0, 6, 5))


def batches_of(count, mtbf):
    """Return each fleet's distribution, and the number of states that hold all but 1e-12 of their sum."""
    shares = -np.expm1(-CYCLE / mtbf)
    states = int(stats.poisson.isf(1e-12, count @ shares)) + 1
    return stats.binom.pmf(np.arange(states), count[:, None], shares[:, None]), states


def by_expm(repair, count, mtbf, arrival, staffings):
    """Carry the distribution with one ``expm`` for each M and interval."""
    batches, states = batches_of(count, mtbf)
    answers = []
    for staff in staffings:
        rates = np.minimum(np.arange(states), staff) / repair
        generator = np.diag(-rates) + np.diag(rates[1:], -1)
        state = np.eye(1, states)[0]
        for batch, hours in zip(batches, np.diff(arrival, append=CYCLE), strict=True):
            state = np.convolve(state, batch)[:states] @ linalg.expm(generator * hours)
        answers.append(state[0])
    return answers


def by_numpy(repair, count, mtbf, arrival, staffings):
    """Carry the distributions for all M at once, by uniformisation on one array."""
    batches, states = batches_of(count, mtbf)
    most = max(staffings)
    ending = np.minimum(np.arange(states), np.array(staffings)[:, None]) / most
    state = np.tile(np.eye(1, states), (len(staffings), 1))
    for batch, hours in zip(batches, np.diff(arrival, append=CYCLE), strict=True):
        stepped, state = state @ np.triu(linalg.toeplitz(batch)), np.zeros_like(state)
        events = most * hours / repair
        for weight in stats.poisson.pmf(np.arange(stats.poisson.isf(1e-12, events) + 1), events):
            state += weight * stepped
            ended = stepped * ending
            stepped -= ended
            stepped[:, :-1] += ended[:, 1:]
    return state[:, 0]


def against(baseline, name, machines):
    load = (2.0, *fleets(np.random.default_rng(1), machines))
    staffings = range(repairplan.Workload(CYCLE, *load).curve().size)
    return race(
        f"clearance probabilities for all {len(staffings)} M, {machines:,} machines, once compiled",
        name,
        lambda: repairplan.Workload(CYCLE, *load).curve(),
        lambda: baseline(*load, staffings),
        lambda ours, theirs: np.allclose(ours, theirs, rtol=0, atol=1e-9),
        repeats=9 if machines < 1000 else 3,
    )


def overrun():
    """Solve a workload near the largest that is accepted, under a short limit."""
    fleet = {"type": "all", "count": 4_000_000, "mtbf_hours": 1000}
    types = [{"name": "all", "repair_hours": 1}]
    workshop = repairplan.Departments(cycle_hours=CYCLE, target_probability=0.9, types=types, fleets=[fleet])
    seconds, result = cpu_timed(lambda: repairplan.optimise_departments(workshop, time_limit=5))
    return Row("`departments`, 95,000 arrivals a cycle, limit 5 s", "", f"{duration(seconds)}, {result.status}")


def solve_section(types):
    """Return the median time of validation and both methods, for types of 250 machines each."""
    compile_kernel()
    rng = np.random.default_rng(2)
    kinds = [
        {"name": f"t{h}", "repair_hours": rng.uniform(0.5, 1.8), "cost": rng.integers(5, 40)} for h in range(types)
    ]
    served = [
        {"type": kind["name"], "count": count, "mtbf_hours": mtbf, "evacuation_hours": arrival}
        for kind in kinds
        for count, mtbf, arrival in zip(*fleets(rng, 250), strict=True)
    ]
    keys = {"cycle_hours": CYCLE, "target_probability": 0.9, "types": kinds, "fleets": served}
    runs = [cpu_timed(lambda: repairplan.optimise_departments(repairplan.Departments(**keys))) for _ in range(9)]
    if (status := runs[0][1].status) != "optimal":
        raise AssertionError(f"{types} types ended as {status}")
    return np.median([seconds for seconds, _ in runs])


def rows():
    compile_kernel()
    for machines in (2500, 250):
        yield against(by_numpy, "uniformisation in NumPy, all M at once", machines)
    yield against(by_expm, "`scipy.linalg.expm` for each M", 250)
    yield overrun()
    yield growth("`departments`, 250 machines a type", "types", 20, solve_section)
