"""Turns what the planner asks into goals for the search, and finds why there is no plan when there is none."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

from repairplan.models.support import wording
from repairplan.models.support.evaluator import Score
from repairplan.models.support.inputs import Support
from repairplan.models.support.network import Network
from repairplan.optim.control import NoPlanError
from repairplan.optim.support.ceiling import ample_plan, highest, workable_rows
from repairplan.optim.support.confirm import Checked, confirm
from repairplan.optim.support.front import Spend, efficient, knee, trace_front
from repairplan.optim.support.goal import Goal, Targets
from repairplan.optim.support.planner import Found, seek, usual_cost
from repairplan.optim.support.tuning import TUNING
from repairplan.optim.support.workbench import Workbench

Rule = Literal["cheapest", "readiest", "knee"]

_FIRST_AIM = 0.95  # of the ceiling: where a front is entered if there is no target
_NOT_PROVED = "No plan was found, and nothing is proved."


class Answer(NamedTuple):
    """The plan as simulation left it, the equations' best plan, and the front by the equations."""

    rule: Rule
    checked: Checked
    found: Found
    front: list[Spend]


class Question:
    """One section's targets and limits.

    Attributes
    ----------
    ceiling
        The plan with ample spares and departments that comes nearest to the targets.
    """

    def __init__(self, support: Support, bench: Workbench) -> None:
        self._bench, self._network = bench, bench.network
        self.targets = self.targets_of(support, bench.network)
        self.ceiling = ample_plan(bench.evaluator, workable_rows(bench.evaluator))
        self._money = usual_cost(bench, self.ceiling)
        self._good: Score | None = None  # a plan to trace the front from

    @staticmethod
    def targets_of(support: Support, network: Network) -> Targets:
        """Return what a plan must meet."""
        return Targets(support.min_readiness, network.fleets.target, support.budget_per_year, support.max_investment)

    def answer(self) -> Answer:
        """Return the plan, or raise ``NoPlanError``."""
        bench, targets = self._bench, self.targets
        self._check_reach()
        has_limit = targets.budget_per_year is not None or targets.investment is not None
        rule: Rule = "readiest" if has_limit and targets.readiness is None else "cheapest"
        front: list[Spend] = []
        if rule == "readiest":
            goal = Goal.readiest(self._network, targets, self._money)
        elif targets.readiness is None and not targets.fleets.any():
            rule, front = "knee", self.front_alone()
            goal = self._cheapest(targets._replace(readiness=knee(front).readiness))
        else:
            goal = self._cheapest(targets._replace(budget_per_year=None))
        known = [bench.evaluator.score(knee(front).plan)] if front else []
        found = seek(bench, goal, self.ceiling, *known)
        self._good = found.score
        if not self._cheapest(targets).is_met(found.score):
            raise self._too_dear(goal, found)
        bench.fraction, bench.share_of_time = 0.7, TUNING.front_share
        front = efficient([*front, *trace_front(bench, found.score)])
        assert bench.best is not None
        found = found._replace(score=bench.best)  # the front may have passed a better plan
        bench.fraction, bench.share_of_time = 0.85, TUNING.mending_share
        checked = confirm(bench, goal, targets._replace(budget_per_year=None) if rule == "cheapest" else targets, found)
        if not self._cheapest(targets._replace(readiness=None, fleets=0 * targets.fleets)).is_met(checked.score):
            raise NoPlanError(f"{_NOT_PROVED} {self._money_reason(checked.score, None)}", proved=False)
        if bench.evaluator.method == "queueing" and checked.misses(targets):
            raise NoPlanError(wording.not_confirmed(bench.evaluator, checked.score, checked.seen), proved=False)
        return Answer(rule, checked, found, front)

    def further_keys(self, today: Checked | None) -> dict[str, Any]:
        """Return what a wider question adds to the result, once it has been put."""
        return {}

    def front_alone(self) -> list[Spend]:
        """Return the front where there is no plan to trace it from."""
        if self._good is None:
            aim = Targets(_FIRST_AIM * self.ceiling.readiness, 0 * self.targets.fleets)
            self._good = seek(self._bench, self._cheapest(aim), self.ceiling, thorough=False).score
        return trace_front(self._bench, self._good)

    def _cheapest(self, targets: Targets) -> Goal:
        return Goal.cheapest(self._network, targets, self._money)

    def _check_reach(self) -> None:
        """Raise ``NoPlanError`` if no money reaches the targets."""
        bench = self._bench
        goal = self._cheapest(self.targets._replace(budget_per_year=None, investment=None))
        proved = False
        if self.ceiling.stranded.any() or not self._reaches(goal):
            with bench.stoppable():
                self.ceiling, proved = highest(bench, goal, self.ceiling)
            if bench.cut_short:
                raise NoPlanError(bench.control.no_plan_reason(), proved=False)
        bench.hopeless = self.ceiling.stranded
        if not self._reaches(goal):
            reason = wording.out_of_reach(bench.evaluator, self.ceiling, self.targets.readiness)
            raise NoPlanError(reason if proved else f"{_NOT_PROVED} {reason}", proved=proved)

    def _reaches(self, goal: Goal) -> bool:
        """Tell whether the ceiling meets the targets. No stock makes a wait impossible, though it rounds to none."""
        flows = self.ceiling.flows
        waits = (flows.travelling + flows.on_bench).any()
        return goal.is_met(self.ceiling) and not (waits and self.targets.readiness == 1)

    def _too_dear(self, goal: Goal, found: Found) -> NoPlanError:
        """Explain targets that can be reached, but were not within the money."""
        bench, targets = self._bench, self.targets
        if bench.cut_short:
            return NoPlanError(bench.control.no_plan_reason(), proved=False)
        cheapest, affordable = found, None
        if not (goal.is_about_cost and goal.is_met(found.score)):
            cheapest = seek(
                bench, self._cheapest(targets._replace(budget_per_year=None, investment=None)), self.ceiling
            )
        least = cheapest.score.annual_cost if cheapest.proved else cheapest.bound or 0.0
        proved = found.proved or (targets.budget_per_year is not None and least > targets.budget_per_year)
        if targets.investment is not None:
            proved |= bench.evaluator.investment(self._network.fixed_stock.clip(0)) > targets.investment
        if targets.readiness is not None:
            within = Goal.readiest(
                self._network, targets._replace(readiness=None, fleets=0 * targets.fleets), self._money
            )
            readiest = seek(bench, within, self.ceiling)
            affordable = readiest.score if within.is_met(readiest.score) else None
            proved |= within.rules_out(targets.readiness, readiest.bound, self.ceiling.annual_cost)
        self._good = cheapest.score
        reason = self._money_reason(cheapest.score, affordable)
        return NoPlanError(reason if proved else f"{_NOT_PROVED} {reason}", proved=proved)

    def _money_reason(self, score: Score, affordable: Score | None) -> str:
        return wording.too_dear(score, self.targets.budget_per_year, self.targets.investment, affordable)
