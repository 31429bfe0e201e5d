"""Clearance probabilities against matrix exponentials, and how the section scales."""

import numpy as np
from harness import growth, race, timed
from scipy import linalg, stats

import repairplan

CYCLE = 24


def fleets(rng, machines):
    """Return five fleets' counts, times between failures and arrival times."""
    return rng.multinomial(machines, [0.2] * 5), rng.uniform(200, 600, 5), np.sort(rng.uniform(0, 6, 5))


def by_expm(repair, count, mtbf, arrival, staffings):
    """Carry the distribution with one ``expm`` for each M and interval, over only the states that matter."""
    k = np.arange(count.sum() + 1)
    batches = [stats.binom.pmf(k, n, -np.expm1(-CYCLE / life)) for n, life in zip(count, mtbf, strict=True)]
    total = np.ones(1)
    for batch in batches:
        total = np.convolve(total, batch)
    k = k[: np.searchsorted(np.cumsum(total), 1 - 1e-12) + 1]
    answers = []
    for staff in staffings:
        rates = np.minimum(k, staff) / repair
        generator = np.diag(-rates) + np.diag(rates[1:], -1)
        state = np.eye(1, k.size)[0]
        for batch, hours in zip(batches, np.diff(arrival, append=CYCLE), strict=True):
            state = np.convolve(state, batch[: k.size])[: k.size] @ linalg.expm(generator * hours)
        answers.append(state[0])
    return answers


def against_expm(machines):
    load = (2.0, *fleets(np.random.default_rng(1), machines))
    staffings = range(repairplan.Workload(CYCLE, *load).curve().size)
    return race(
        f"clearance probabilities for all {len(staffings)} M, {machines:,} machines",
        "`scipy.linalg.expm` for each M",
        lambda: repairplan.Workload(CYCLE, *load).curve(),
        lambda: by_expm(*load, staffings),
        lambda ours, theirs: np.allclose(ours, theirs, rtol=0, atol=1e-9),
        repeats=9 if machines < 1000 else 3,
    )


def solve_section(types):
    """Return the median time of validation and both methods, for types of 250 machines each."""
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
    runs = [timed(lambda: repairplan.optimise_departments(repairplan.Departments(**keys))) for _ in range(9)]
    if (status := runs[0][1].status) != "optimal":
        raise AssertionError(f"{types} types ended as {status}")
    return np.median([seconds for seconds, _ in runs])


def rows():
    yield against_expm(250)
    yield against_expm(2500)
    yield growth("`departments`, 250 machines a type", "types", 20, solve_section)
