"""An operation: the time to a course, the plan against steady plans for a raised tempo, and a large network."""

import statistics
import sys
from pathlib import Path

from harness import Row, duration, in_fresh_process, timed

import repairplan
from repairplan import Support
from repairplan.models.support.build import build_network
from repairplan.models.support.evaluator import Evaluator
from repairplan.verify.support import plan_of

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from helpers.networks import random_network
from helpers.operations import forty_days

LONG_RUN_TARGET = 0.9
CASES = ((0, 0.85), (1, 0.85), (2, 0.9), (3, 0.8))  # the network's seed, and the target of the two hard phases
TEMPO_STEP, HIGHEST_TEMPO = 0.1, 4.0
UNSEEN = 99  # a seed that no search uses
LARGE_TIME_LIMIT = 120


def through_forty_days(seed, target, **sizes):
    return random_network(seed, min_readiness=LONG_RUN_TARGET, phases=forty_days(target), **sizes)


def followed(support, plan, **options):
    return repairplan.assess_operation(support, plan, seed=UNSEEN, compare_policies=False, workers=1, **options)


def steady_plans(section, tempo):
    """The plan that meets the long-run target with every failure rate raised, and the rest of its front."""
    items = [
        row | {"mtbf_hours": row["mtbf_hours"] / tempo} if "mtbf_hours" in row else row for row in section["items"]
    ]
    raised = repairplan.optimise_support(Support.from_dict(section | {"items": items, "phases": []}), time_limit=None)
    return raised, raised.front


def cheapest_steady_plan(section):
    """Raise the tempo until its plan holds the targets, and try every front on the way. Costs are at tempo 1."""
    support = Support.from_dict(section)
    network = build_network(support)
    evaluator = Evaluator(network)

    def holds(plan):
        return followed(support, plan).first_day_under_target is None

    points, tempo = [], 1.0
    while tempo <= HIGHEST_TEMPO:
        plan, front = steady_plans(section, tempo)
        points += front
        if plan.annual_cost is None or holds(plan):
            break
        tempo += TEMPO_STEP
    scored = [(evaluator.score(plan_of(network, point)), point) for point in points]
    for score, point in sorted(scored, key=lambda pair: pair[0].annual_cost):
        roughly_holds = min(day.readiness - (day.target or 0) for day in followed(support, point, histories=100).course)
        if score.readiness >= LONG_RUN_TARGET and roughly_holds > -0.02 and holds(point):
            return score.annual_cost
    raise AssertionError("no steady plan holds the targets")


def course_row():
    section = through_forty_days(*CASES[0])
    support, (plan, _) = Support.from_dict(section), steady_plans(section, 1.0)
    runs = [timed(lambda: followed(support, plan)) for _ in range(5)]
    seconds, seen = statistics.median(seconds for seconds, _ in runs), runs[0][1]
    measured = f"{duration(seconds)} for ±{seen.half_width:.4f}, from {seen.histories:,} histories"
    return Row("a course of 40 days, 5 sites and 20 items", "", measured)


def planned(section, histories, time_limit=60):
    """Plan, and then follow the plan on other luck. Return the result, its seconds, and its least margin there."""
    support = Support.from_dict(section)
    seconds, result = timed(lambda: repairplan.optimise_support(support, time_limit=time_limit))
    if result.annual_cost is None:
        raise AssertionError(result.reason)
    margin = min(
        day.readiness - day.target for day in followed(support, result, histories=histories).course if day.target
    )
    state = "confirmed" if result.operation.confirmed else "not confirmed"
    return (
        result.annual_cost,
        f"{state}, margin {margin:+.4f}, {duration(seconds)}{', cut short' * bool(result.stopped)}",
    )


def saving_row(seed, target):
    section = through_forty_days(seed, target)
    (ours, words), theirs = planned(section, 20_000), cheapest_steady_plan(section)
    measured = f"{1 - ours / theirs:.1%} cheaper ({ours:,.0f} against {theirs:,.0f}); {words}"
    return Row(f"a plan for {target:.0%} on every hard day, network {seed}", "the cheapest steady plan", measured)


def large_plan(time_limit):
    return planned(through_forty_days(0, 0.8, groups=4, units=4, items=2000), 600, time_limit)


def large_row(time_limit=LARGE_TIME_LIMIT):
    (cost, words), megabytes = in_fresh_process(large_plan, time_limit)
    work = f"a plan for 21 sites and 2,000 items, with a limit of {time_limit} s"
    return Row(work, "", f"{cost:,.0f}; {words}, {megabytes:.0f} MB")


def rows():
    yield course_row()
    for case in CASES:
        yield saving_row(*case)
    yield large_row()
