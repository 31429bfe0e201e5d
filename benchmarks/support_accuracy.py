"""The support section's readiness against long simulations, on random networks with random and optimised plans."""

import sys
from pathlib import Path

import numpy as np
from harness import Row

from repairplan import Support
from repairplan.models.support.build import build_network
from repairplan.models.support.evaluator import Evaluator
from repairplan.models.support.network import Plan
from repairplan.models.support.simulation import measure_readiness
from repairplan.optim.control import Control
from repairplan.optim.support.confirm import check, tolerance
from repairplan.optim.support.goal import Goal
from repairplan.optim.support.planner import seek, usual_cost
from repairplan.optim.support.question import Question
from repairplan.optim.support.workbench import Workbench

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from helpers.networks import random_network

CASES, OPTIMISED_EVERY = 200, 4
_JUDGE = 12345  # a seed that the product's own check does not use


def random_plan(evaluator, rng):
    """Use most optional rows, staff shops to a load of 50% to 110%, and stock from none to twice each pipeline."""
    network = evaluator.network
    used = ~network.repairs.optional | (rng.random(network.repairs.optional.size) < 0.7)
    routing = evaluator.routing(used)
    load = routing.work.load @ network.fleets.machines
    departments = np.ceil(load / rng.uniform(0.5, 1.1, load.size)).astype(np.int64)
    pipelines = routing.flows.travelling + routing.flows.on_bench
    stock = rng.poisson(rng.uniform(0, 2) * (pipelines + np.sqrt(pipelines)))
    return Plan(np.where(network.fixed_stock < 0, stock, 0), departments, used)


def optimised_plan(section, bench, rng):
    question = Question(Support(**section), bench)
    targets = question.targets._replace(readiness=rng.uniform(0.85, 0.995) * question.ceiling.readiness)
    goal = Goal.cheapest(bench.network, targets, usual_cost(bench, question.ceiling))
    return seek(bench, goal, question.ceiling, thorough=False).score.plan


def errors(seed):
    """Return the simulated readiness, and the errors of VARI-METRIC, of the equations and of the reported figure."""
    rng = np.random.default_rng([seed, 1])
    groups, units, items = (int(rng.integers(*ends)) for ends in ((1, 3), (1, 4), (4, 25)))
    section = random_network(seed, groups, units, items, machines=((3, 9), (15, 45), (40, 90))[seed % 3])
    network = build_network(Support(**section))
    bench = Workbench(Evaluator(network), Control("support"))
    plan = random_plan(bench.evaluator, rng) if seed % OPTIMISED_EVERY else optimised_plan(section, bench, rng)
    score = bench.evaluator.score(plan)
    seen = measure_readiness(network, plan, half_width=tolerance(score.readiness) / 5, seed=_JUDGE).readiness.mean
    plain = Evaluator(network, "vari-metric").score(plan).readiness
    return seen, plain - seen, score.readiness - seen, check(bench, score).readiness - seen


def rows():
    seen, *methods = np.array([errors(seed) for seed in range(CASES)]).T
    allowed = np.array([tolerance(readiness) for readiness in seen])
    work = (
        f"{CASES} plans, {CASES // OPTIMISED_EVERY} optimised, with a readiness of {seen.min():.2f} to {seen.max():.2f}"
    )
    names = f"{work}: `vari-metric`", "the same: the `queueing` equations", "the same: the reported `readiness`"
    for name, error in zip(names, methods, strict=True):
        within = np.count_nonzero(np.abs(error) <= allowed)
        yield Row(
            name, "simulation", f"{within} within tolerance; errors from {error.min():+.4f} to {error.max():+.4f}"
        )
