"""Solves the programme, cuts off the plans that the evaluator refuses, and solves it again until the two agree."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

from repairplan.models.allocation.network import IndexedPlan
from repairplan.optim.allocation.incumbent import Incumbent
from repairplan.optim.allocation.programme.parts import Part, Parts
from repairplan.optim.allocation.programme.relaxation import RelaxedProgramme, SolverAnswer
from repairplan.optim.allocation.tuning import TUNING

_MOST_NODES = 2**30


class BranchAndCut:
    """One search of a network by its programme. It passes plans and bounds to the incumbent as it goes.

    Parameters
    ----------
    find_a_plan
        Looks for a first plan in another way, for longer at each call. It does nothing once there is one.

    Attributes
    ----------
    broken_row
        A constraint of the user's that the solver kept only within its tolerances, so that its plan was refused.
    """

    def __init__(
        self, incumbent: Incumbent, relaxation: RelaxedProgramme, seed: int, find_a_plan: Callable[[], None]
    ) -> None:
        self.broken_row: str | None = None
        self._incumbent, self._network = incumbent, incumbent.network
        self._relaxation, self._formulation = relaxation, relaxation.formulation
        self._parts = Parts(self._network, seed)
        self._large = self._parts.per_sweep > 0
        self._find_a_plan = find_a_plan
        self._unexamined: list[IndexedPlan] = []

    def run(self, rounds: int | None) -> None:
        """Go on until the answer is proved, or the whole programme has been solved so many times."""
        incumbent = self._incumbent
        nodes, gap = TUNING.first_nodes, 0.0
        if self._large:
            self._warm_start()
            gap = TUNING.first_gap  # the first rounds only show where the programme is too hopeful
        for _ in itertools.islice(itertools.count(), rounds):
            if incumbent.settled:
                return
            before = incumbent.cost
            for_safety = self._large and incumbent.plan is None
            if for_safety:
                answer = self._relaxation.solve_for_safety(min(TUNING.nodes_for_safety * nodes, _MOST_NODES))
            else:
                answer = self._relaxation.solve(incumbent.plan, nodes, gap)
            incumbent.raise_bound(answer.bound)
            refused = self._examine(answer, thorough=True)
            if for_safety and incumbent.plan is not None:  # it may have departments to spare
                incumbent.offer_repaired(incumbent.plan)
            exhausted = (answer.finished and gap == 0) or nodes == _MOST_NODES
            if incumbent.settled or (exhausted and not refused and incumbent.cost == before):
                return
            self._network.tick()
            if not answer.finished:
                self._find_a_plan()
            if self._large and refused and (best := incumbent.plan) is not None:
                self._improve(best, self._parts.between(best, refused[0]))
            if not (self._network.elastic and incumbent.cost == incumbent.bound + 1):  # parts seldom find the last one
                self._improve_parts()
            if not answer.finished:
                nodes = min(4 * nodes, _MOST_NODES)
            gap = gap / 4 if gap == TUNING.first_gap else 0.0

    def salvage(self) -> None:
        """Make what can be made of the plans that the solver had found when the search was stopped."""
        for plan in self._unexamined:
            self._incumbent.offer(plan)
        for plan in filter(self._incumbent.is_beaten_by, self._unexamined):
            self._incumbent.offer_repaired(plan)

    def _warm_start(self) -> None:
        """Take a bound and a plan from the linear relaxation, which is quick even for a large network."""
        incumbent = self._incumbent
        answer = self._relaxation.solve_fractional(incumbent.plan)
        incumbent.raise_bound(answer.bound)
        for proposal in answer.proposals:
            incumbent.offer_repaired(IndexedPlan(proposal.plan.sites, {}))
        if incumbent.cost > TUNING.far_from_the_bound * incumbent.bound:  # the whole programme will be slow to help
            self._improve_parts()

    def _improve_parts(self) -> None:
        """Solve one part after another, until a whole sweep over the network brings nothing."""
        incumbent, failures = self._incumbent, 0
        while incumbent.plan is not None and not incumbent.settled and failures < self._parts.per_sweep:
            before = incumbent.cost
            self._improve(incumbent.plan, self._parts.draw(incumbent.plan))
            failures = 0 if incumbent.cost < before else failures + 1

    def _improve(self, plan: IndexedPlan, part: Part) -> None:
        """Solve one part of the best plan, with margins for the risk that the programme overlooks."""
        sites = {site for options in part.values() for site in options}
        now = self._formulation.hopefulness(plan, sites)
        margins = {site: overlooked for site, (_, overlooked) in now.items()}
        widest = {site: 1 - risk + overlooked for site, (risk, overlooked) in now.items()}  # more would bar the plan
        for _ in range(TUNING.tries_for_a_part):
            self._network.tick()
            refused = self._examine(self._relaxation.solve_part(plan, self._incumbent.cost, part, margins))
            if not refused:
                return
            for site, (risk, overlooked) in self._formulation.hopefulness(refused[0], sites).items():
                if risk > 1:
                    margins[site] = min(overlooked, widest.get(site, math.inf))

    def _examine(self, answer: SolverAnswer, *, thorough: bool = False) -> list[IndexedPlan]:
        """Check the solver's plans. Cut off and return those that fail."""
        incumbent, proposals = self._incumbent, answer.proposals[: TUNING.proposals_examined]
        refused: list[IndexedPlan] = []
        self._unexamined = [proposal.plan for proposal in proposals]
        for plan, risks, broken_row in proposals:
            if not incumbent.is_beaten_by(plan):
                continue
            if not self._network.allows(plan):
                incumbent.note_miss(plan)
                if thorough or incumbent.plan is None:
                    incumbent.offer_repaired(plan)
                sharp = incumbent.plan is None or self._network.elastic
                self._formulation.refuse(plan, risks, envelopes=thorough and not refused, sharp=sharp)
                refused.append(plan)
            elif broken_row is None or incumbent.accepts(plan):
                incumbent.keep(plan)
            else:
                self.broken_row = broken_row
        self._unexamined = []
        return refused
