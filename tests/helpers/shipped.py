"""The shipped instances, each solved once in a test process."""

import functools

import repairplan
from repairplan.examples import example_paths

NAMES = tuple(example_paths())


@functools.cache
def solved(name):
    """With no time limit, the result does not depend on the machine's speed."""
    return repairplan.solve(repairplan.example(name), time_limit=None)
