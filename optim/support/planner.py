"""Seeks the best plan for one goal.

1. The multipliers are balanced on a first plan, which prices readiness.
2. At those prices a MIP chooses the rows and departments, and a descent with the evaluator improves them.
3. For the best few, the multipliers are balanced again, and exchanges of single spares close what is left.
4. A small network is then proved by branch and bound. A larger one is bounded by the MIP of step 2.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats
from repairplan.models.support.evaluator import Score
from repairplan.optim.support.descent import Descent
from repairplan.optim.support.exchange import exchange
from repairplan.optim.support.goal import Goal
from repairplan.optim.support.multipliers import Balanced, balance
from repairplan.optim.support.proof import prove
from repairplan.optim.support.relaxation import Relaxation
from repairplan.optim.support.stocks import ANYWHERE, Prices
from repairplan.optim.support.tuning import TUNING
from repairplan.optim.support.workbench import Workbench

_CAUTIONS = 1.5, 4.0  # how dear the MIP takes a queue to be, against its least price
_FINE_STEP = 0.25
_FAR_OFF, _FAR_INSIDE = 0.01, 0.05  # of a limit's size
_FIRST_RAISE = 3.0
_LOOSE_GAP = 0.08
_FEWEST_CHANGES = 200  # with work for fewer scores than this, a descent would not get round once


class Found(NamedTuple):
    """The best plan for a goal, which may miss it, with the multipliers and prices that it answers to.

    Attributes
    ----------
    bound
        On the objective of any plan that meets the goal, under the method's equations.
    proved
        No plan ranks better.
    """

    score: Score
    multipliers: Floats
    prices: Prices
    bound: float | None = None
    proved: bool = False


def usual_cost(bench: Workbench, score: Score) -> float:
    """Return the size of a plan's annual cost: its repairs and purchases, and a spare for each unit in a pipeline."""
    network, routing = bench.network, bench.evaluator.routing(score.plan.used)
    pipelines = np.where(np.isfinite(routing.flows.travelling), routing.flows.travelling, 0.0) + routing.flows.on_bench
    holding = max(network.holding_rate, 0.01) * network.items.price @ (pipelines.sum(axis=1) + 1)
    return float(holding + network.shops.cost_per_year.sum() + routing.cost_per_year) or 1.0


def seek(bench: Workbench, goal: Goal, start: Score, *known: Score, thorough: bool = True) -> Found:
    """Return the best plan that is found from a sound start. Out of time, return the best so far."""
    bench.aim_at(goal, start, *known)
    multipliers = goal.first_multipliers(usual_cost(bench, start) / max(bench.network.machines, 1))
    now = Balanced(start, multipliers, Prices.of(goal.weights(multipliers), np.ones(bench.machines.size)))
    bound, proved = None, False
    with bench.stoppable():
        now = balance(bench, goal, start, now.multipliers, TUNING.rough_rounds)
        staffed = Descent(bench, goal, now.prices).restaffed(now.score)
        now = balance(bench, goal, staffed, now.multipliers, TUNING.rough_rounds, 2 * _FINE_STEP)
        bench.fraction = max(bench.fraction, 0.1)
        now = _workable_structures(bench, goal, now, restarts=0)[0]
        if thorough:
            bench.fraction = max(bench.fraction, 0.25)
            finalists = _workable_structures(bench, goal, now, restarts=TUNING.restarts)
            now = finalists[0]
            bench.fraction = max(bench.fraction, 0.45)
            if _is_at_limit(goal, now):
                bound = _bound(bench, goal, now)
            for finalist in finalists:
                exchange(bench, goal, finalist.score, finalist.prices, TUNING.exchange_work / len(finalists))
            bench.fraction = max(bench.fraction, 0.6)
            proved = prove(bench, goal)
    assert bench.best is not None
    return Found(bench.best, now.multipliers, now.prices, bound, proved)


def adjust(bench: Workbench, goal: Goal, found: Found, *known: Score) -> Found:
    """Return a plan with the same rows for a goal whose limits have moved a little."""
    bench.aim_at(goal, found.score, *known)
    now = Balanced(found.score, found.multipliers, found.prices)
    with bench.stoppable():
        now = balance(bench, goal, now.score, now.multipliers, TUNING.fine_rounds, _FINE_STEP)
        exchange(bench, goal, now.score, now.prices, TUNING.exchange_work / 2)
    assert bench.best is not None
    return Found(bench.best, now.multipliers, now.prices)


def _far_off(goal: Goal, now: Balanced) -> Flags:
    """Tell which limits (C,) a plan misses by more than exchanges would mend."""
    return goal.excess(now.score) > _FAR_OFF


def _is_at_limit(goal: Goal, now: Balanced) -> bool:
    """Tell whether a plan just meets the goal. Only then may a bound hold its failure flows."""
    excess = goal.excess(now.score)
    return not excess.size or -_FAR_INSIDE <= excess.max() <= _FAR_OFF


def _bound(bench: Workbench, goal: Goal, now: Balanced) -> float | None:
    """Return the Lagrangian bound. Shops that barely suffice inflate the multipliers, so try lower ones too."""
    multipliers = now.multipliers
    bound = Relaxation(bench, now.score, now.prices).bound(goal, multipliers)
    for _ in range(TUNING.repricings):
        if bound is None or bound >= (1 - _LOOSE_GAP) * goal.value(now.score):
            break
        multipliers = multipliers / _FIRST_RAISE
        prices = _priced(bench, goal, now.score, multipliers).prices
        other = Relaxation(bench, now.score, prices).bound(goal, multipliers)
        if other is None or other < bound:
            break
        bound = other
    return bound


def _priced(bench: Workbench, goal: Goal, score: Score, multipliers: Floats) -> Balanced:
    return Balanced(score, multipliers, Prices.of(goal.weights(multipliers), bench.evaluator.response(score)))


def _workable_structures(bench: Workbench, goal: Goal, now: Balanced, restarts: int) -> list[Balanced]:
    """Return the best few sets of rows and departments whose stocks can meet the goal.

    Where spares are cheap, the price that balances them buys too few departments. It is then raised, ever faster.
    """
    priced, factor = now, _FIRST_RAISE
    for _ in range(TUNING.repricings):
        finalists = _choose_structure(bench, goal, priced, restarts)
        missed = _far_off(goal, finalists[0])
        if not missed.any() or _far_off(goal, now).any():
            return finalists
        priced = _priced(bench, goal, now.score, np.where(missed, factor, 1.0) * priced.multipliers)
        factor *= factor
    return [now]


def _choose_structure(bench: Workbench, goal: Goal, now: Balanced, restarts: int) -> list[Balanced]:
    """Return the best few sets of rows and departments at the present prices, each with its stocks balanced."""
    descent = Descent(bench, goal, now.prices)
    is_small = bench.scores_in(TUNING.descent_work) >= _FEWEST_CHANGES
    starts = [descent.restaffed(descent.settled(now.score.plan))]
    if bench.network.repairs.optional.any():
        relaxation = Relaxation(bench, now.score, now.prices)
        for caution in _CAUTIONS[: 1 + is_small] if restarts == 0 or not is_small else _CAUTIONS[:1]:
            plan = relaxation.proposal(caution)
            if plan is not None:
                starts.append(descent.restaffed(descent.settled(plan, ANYWHERE)))
    best = min(starts, key=descent.merit)
    if is_small:
        best = descent.run(best, TUNING.descent_work)
        for _ in range(restarts if bench.network.repairs.optional.any() else 0):
            best = min(best, descent.run(descent.shaken(best), TUNING.descent_work / 2), key=descent.merit)
    elif restarts and bench.evaluator.method == "queueing":
        best = descent.trimmed(best)
    plans = [best.plan]
    if is_small and restarts and bench.evaluator.method == "queueing":
        plans = [plan for merit, plan in descent.best_plans(TUNING.structures) if np.isfinite(merit)]
    rounds = TUNING.fine_rounds if restarts else TUNING.rough_rounds
    balanced = [balance(bench, goal, bench.score(plan), now.multipliers, rounds, _FINE_STEP) for plan in plans]
    return sorted(balanced, key=lambda each: goal.rank(each.score))
