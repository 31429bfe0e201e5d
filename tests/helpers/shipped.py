"""The shipped instances, each solved once in a test process."""

import functools

import repairplan
from repairplan.examples import example_paths

NAMES = tuple(example_paths())


@functools.cache
def solved(name):
    """With no time limit, the result does not depend on the machine's speed."""
    return repairplan.solve(repairplan.example(name), time_limit=None)


def studies():
    """The brigade's separate studies, without the search of its whole network."""
    data = repairplan.example("brigade").to_dict()
    return repairplan.Instance.from_dict({name: value for name, value in data.items() if name != "support"})


@functools.cache
def solved_studies():
    return repairplan.solve(studies(), time_limit=None)
