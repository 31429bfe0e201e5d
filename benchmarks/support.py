"""The support section's search: against annealing, against deciding in turn, and at scale."""

import sys
from pathlib import Path

from harness import Row, cpu_timed, duration, in_fresh_process
from support_peers import annealed, levels_then_staff, with_fixed

from repairplan import Support, optimise_support
from repairplan.models.support.build import build_network
from repairplan.models.support.evaluator import Evaluator

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from helpers.networks import random_network

TARGET = 0.9
ANNEALING_STEPS = 200_000


def span(values, form):
    return f"{min(values):{form}} to {max(values):{form}}"


def solved(section, **options):
    return optimise_support(Support(**section), **options)


def small_rows(seeds=range(5)):
    solved(random_network(0, min_readiness=TARGET))
    seconds, gaps, annealing, annealing_seconds, in_turn = [], [], [], [], []
    for seed in seeds:
        section = random_network(seed, min_readiness=TARGET)
        took, result = cpu_timed(lambda section=section: solved(section, time_limit=None))
        seconds.append(took)
        gaps.append(1 - result.bound / result.annual_cost)
        evaluator = Evaluator(build_network(Support(**section)))
        start = levels_then_staff(evaluator)
        stocked = solved(with_fixed(section, start), time_limit=None)
        in_turn.append(1 - result.annual_cost / stocked.annual_cost if stocked.solved else None)
        job = evaluator, start, min(TARGET, result.calculated_readiness), ANNEALING_STEPS, seed
        took, cost = cpu_timed(lambda job=job: annealed(*job))
        annealing.append(1 - result.annual_cost / cost)
        annealing_seconds.append(took)
    work = f"5 sites, 20 items, {len(seeds)} networks"
    yield Row(work, "its bound", f"{span(seconds, '.1f')} s; gaps of {span(gaps, '.1%')}")
    against = f"{ANNEALING_STEPS:,} steps of annealing ({span(annealing_seconds, '.0f')} s)"
    yield Row("the same", against, f"{span(annealing, '.2%')} cheaper")
    savings = [saving for saving in in_turn if saving is not None]
    failed = f"; {len(in_turn) - len(savings)} cannot reach the target in turn" if None in in_turn else ""
    yield Row("the same", "levels, staff and stocks in turn", f"{span(savings, '.1%')} cheaper{failed}")


def large(items, seed):
    solved(random_network(0, min_readiness=TARGET))
    section = random_network(seed, groups=4, units=4, items=items, min_readiness=TARGET)
    seconds, result = cpu_timed(lambda: solved(section))
    return seconds, 1 - result.bound / result.annual_cost, result.stopped


def large_rows(seeds=range(3)):
    figures = {}
    for items in (200, 2000):
        runs, megabytes = zip(*(in_fresh_process(large, items, seed) for seed in seeds), strict=True)
        seconds, gaps, stopped = zip(*runs, strict=True)
        figures[items] = sum(seconds), max(megabytes)
        cut = f"; {sum(map(bool, stopped))} cut short" if any(stopped) else ""
        measured = f"gaps of {span(gaps, '.2%')}; up to {duration(max(seconds))} and {max(megabytes):.0f} MB{cut}"
        yield Row(f"21 sites, {items:,} items, {len(seeds)} networks", "its bound", measured)
    time, memory = (more / fewer for fewer, more in zip(figures[200], figures[2000], strict=True))
    yield Row("200 items", "ten times as many", f"{time:.1f}× the time, {memory:.1f}× the memory")


def rows():
    yield from small_rows()
    yield from large_rows()
