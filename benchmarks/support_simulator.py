"""The failures that the support simulator follows in a second, against a SimPy model of the same process."""

import statistics
import sys
from pathlib import Path

import numpy as np
from harness import Row, timed

from repairplan.models.support.simulation import Conditions, NetworkSimulator

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from helpers import support_simpy
from helpers.operations import network_of, stocked_network


def our_rate(section, hours):
    network = network_of(section)
    simulator = NetworkSimulator(network, network.today, Conditions.peace(network), np.array([hours]), averaged=True)
    seconds, seen = timed(lambda: simulator.run(0, range(4)))
    return seen.failures.sum() / seconds


def their_rate(section, hours):
    seconds, (_, failures) = timed(lambda: support_simpy.long_run(section, hours, 0))
    return failures / seconds


def rows():
    small = stocked_network(0)
    large = stocked_network(0, departments=30, groups=4, units=4, items=2000)
    our_rate(small, 1e5)
    for name, section, hours in (("5 sites and 20 items", small, 1e5), ("21 sites and 2,000 items", large, 5e3)):
        pairs = [(our_rate(section, 10 * hours), their_rate(section, hours)) for _ in range(3)]
        ratio = statistics.median(ours / theirs for ours, theirs in pairs)
        ours, theirs = map(statistics.median, zip(*pairs, strict=True))
        measured = f"{ratio:,.0f}× ({ours:,.0f} failures a second against {theirs:,.0f})"
        yield Row(f"`support`, the simulator: {name}", "SimPy", measured)
