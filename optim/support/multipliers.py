"""Finds the multipliers at which the best stocks just meet the goal, with the rows and departments held."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from repairplan.models.numerics.jit import Floats
from repairplan.models.support.evaluator import Score
from repairplan.optim.support.goal import Goal
from repairplan.optim.support.stocks import ANYWHERE, Prices
from repairplan.optim.support.workbench import Workbench

_GROWTH, _SHRINKAGE = 1.6, 0.5  # of a step, while its limit stays on one side and when it changes sides
_LONGEST_STEP = 3.0  # in the multiplier's logarithm
_NEAR_STEP = 0.2  # under this, stocks are sought only near the last ones
_RANGE = 25.0  # how far a multiplier's logarithm may move in one call


class Balanced(NamedTuple):
    """A plan, with the multipliers (C,) and prices that its stocks answer to."""

    score: Score
    multipliers: Floats
    prices: Prices


def balance(
    bench: Workbench, goal: Goal, score: Score, multipliers: Floats, rounds: int, step: float = 1.0
) -> Balanced:
    """Raise the multiplier of each limit that is passed and lower the others, in Riedmiller and Braun's manner.

    Only the side of each limit counts, since whole spares make the figures jump. Return the round that ranks best.
    """
    steps, sides = np.full(multipliers.size, step), np.zeros(multipliers.size)
    steady = np.zeros(multipliers.size, dtype=np.bool_)  # on the same side for two rounds
    logs = start = np.log(multipliers)
    response = bench.evaluator.response(score)
    best = None
    for round_ in range(rounds if multipliers.size else 2):
        if round_ == rounds // 2:
            response = bench.evaluator.response(score)
        prices = Prices.of(goal.weights(np.exp(logs)), response)
        near = round_ > 0 and steps[np.abs(logs - start) < _RANGE].max(initial=0.0) < _NEAR_STEP
        stock = bench.stocker.restock(score, prices, 1 if near else ANYWHERE).stock
        if not np.array_equal(stock, score.plan.stock):
            score = bench.score(score.plan._replace(stock=stock))
        if best is None or goal.rank(score) <= goal.rank(best.score):
            best = Balanced(score, np.exp(logs), prices)
        side = np.where(goal.excess(score) > 0, 1.0, -1.0)
        same = side == sides
        steps *= np.where(side == -sides, _SHRINKAGE, np.where(same & steady, _GROWTH, 1.0))
        steps, sides, steady = np.minimum(steps, _LONGEST_STEP), side, same
        logs = np.clip(logs + side * steps, start - _RANGE, start + _RANGE)
    assert best is not None
    return best
