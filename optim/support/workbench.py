"""What the steps of the search share: the evaluator, the clock, and the best plans so far."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from repairplan.models.numerics.jit import Flags, Floats
from repairplan.models.support.evaluator import Evaluator, Score
from repairplan.models.support.network import Plan
from repairplan.optim.control import Control
from repairplan.optim.support.goal import Goal
from repairplan.optim.support.stocks import Stocker
from repairplan.optim.support.tuning import TUNING


class OutOfTimeError(Exception):
    """Ends a step of the search. The workbench keeps the best plan so far."""


class Workbench:
    """Scores plans for a search, and keeps the one that ranks best under the present goal.

    Attributes
    ----------
    optional_rows
        The optional rows of each family.
    hopeless
        (F,). The fleets that are stranded whatever is chosen. No plan that strands another is kept.
    share_of_time
        A step stops once this share of the time limit has gone.
    """

    def __init__(self, evaluator: Evaluator, control: Control, seed: int = 0) -> None:
        self.evaluator, self.network, self.control, self.seed = evaluator, evaluator.network, control, seed
        self.rng = np.random.default_rng(seed)
        self.stocker = Stocker(evaluator, self.tick)
        self.machines: Floats = self.network.fleets.machines.astype(float)
        self.hopeless: Flags = np.ones(self.machines.size, dtype=np.bool_)
        self.share_of_time, self.fraction, self.cut_short = TUNING.search_share, 0.0, False
        self.goal: Goal | None = None
        self.best: Score | None = None
        self._best_rank: tuple[float, ...] = (math.inf,)
        rows = np.flatnonzero(self.network.repairs.optional)
        families = self.stocker.family[self.network.repairs.item[rows]]
        order = np.argsort(families, kind="stable")
        ends = np.searchsorted(families[order], np.arange(1, self.network.items.family_start.size - 1))
        self.optional_rows = np.split(rows[order], ends)

    def aim_at(self, goal: Goal, *known: Score) -> None:
        """Turn to another goal, starting from the best of some plans that are known."""
        self.goal, self.best, self._best_rank = goal, None, (math.inf,)
        for score in known:
            self.offer(score)

    def tick(self) -> None:
        """Report progress, and raise ``OutOfTimeError`` if the step must end."""
        control = self.control
        if control.should_stop(self.fraction) or control.seconds > self.share_of_time * control.time_limit:
            self.cut_short = True
            raise OutOfTimeError

    @contextlib.contextmanager
    def stoppable(self) -> Iterator[None]:
        """Let a step end early, for want of time or by Ctrl-C, and go on after it."""
        try:
            yield
        except OutOfTimeError:
            return
        except KeyboardInterrupt:
            self.control.cancel()
            self.cut_short = True

    def score(self, plan: Plan) -> Score:
        """Score a plan, and keep it if it is the best."""
        self.tick()
        score = self.evaluator.score(plan)
        self.offer(score)
        return score

    def offer(self, score: Score) -> None:
        """Keep a plan if it is the best."""
        if self.goal is not None and self.is_sound(score):
            rank = self.goal.rank(score)
            if rank < self._best_rank:
                self.best, self._best_rank = score, rank

    def is_sound(self, score: Score) -> bool:
        """Tell whether a plan strands no fleet that could work."""
        return not (score.stranded & ~self.hopeless).any()

    def scores_in(self, work: float) -> int:
        """Return how many plans so much work scores."""
        return int(work / (self.evaluator.nodes + TUNING.overhead_nodes))
