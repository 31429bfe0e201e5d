"""The search itself: quick plans, then the programme on parts of the network, then on the whole of it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection

from repairplan.models.allocation.network import Network, Plan, risk_of
from repairplan.models.results import OPTIMALITY_GAP, Status
from repairplan.optim.allocation.formulation import Formulation
from repairplan.optim.allocation.greedy import Draft, break_ties
from repairplan.optim.allocation.relaxation import Answer, Proposal, Relaxation
from repairplan.optim.allocation.parts import Parts
from repairplan.optim.allocation.shops import scaled
from repairplan.optim.control import Control

_FIRST_NODES = 500
_IDLE_SWEEPS = 3
_TRIES_FOR_A_PART = 3
_MARGIN_KEPT = 0.9
_MOST_EXAMINED = 4  # of one solve's proposals


class Stopped(Exception):
    """Unwinds a search that is out of time or cancelled."""


class Watch:
    """A network's ``tick``: reports progress, and raises ``Stopped`` once the search under way must end."""

    def __init__(self, control: Control | None = None) -> None:
        self.control = control

    def __call__(self) -> None:
        if self.control is not None and self.control.should_stop():
            raise Stopped


class Search:
    """One search of one network. Whenever it is stopped, ``best`` and ``bound`` hold what it has reached.

    Parameters
    ----------
    formulation
        A model that the user may have added to. Without one, a model is built when it is first needed.
    """

    def __init__(self, network: Network, control: Control, seed: int, formulation: Formulation | None = None) -> None:
        self.network = network
        self.best: Plan | None = None
        self.cost = math.inf
        self.bound = 0.0
        self._control, self._seed, self._given = control, seed, formulation
        self._built: Relaxation | None = None
        self._margins: dict[int, float] = {}

    @property
    def status(self) -> Status:
        """What is known so far."""
        if self.best is None:
            return Status.INFEASIBLE if self.bound == math.inf else Status.TIMEOUT
        return Status.OPTIMAL if self.cost - self.bound <= OPTIMALITY_GAP * self.cost else Status.FEASIBLE

    @property
    def settled(self) -> bool:
        """Whether the answer is proved."""
        return self.status in (Status.OPTIMAL, Status.INFEASIBLE)

    def of(self, network: Network) -> Search:
        """Return a new search of another network, under the same clock and seed."""
        return Search(network, self._control, self._seed)

    def accepts(self, plan: Plan) -> bool:
        """Say whether a plan meets every rule by the exact evaluator, and the user's own constraints."""
        return self.network.allows(plan) and (self._given is None or self._relaxation.admits(plan))

    def offer(self, plan: Plan | None) -> None:
        """Keep a plan if it is the cheapest so far and meets every rule."""
        if plan is not None and self._cheaper(plan) and self.accepts(plan):
            self.best, self.cost = plan, self.network.cost(plan)

    def start(self) -> Search:
        """Find a first plan and a first bound without a solver."""
        network = self.network
        fares = [[legs[site].cost for site in network.reachable(fleet)] for fleet, legs in enumerate(network.legs)]
        if not all(fares):
            self.bound = math.inf
            return self
        self.bound = 0.0 if network.elastic else math.fsum(map(min, fares))
        for thrift in (0.0, 1.0 + 10 * max(map(max, fares))):
            if self.best is None and (draft := Draft(network, thrift)).complete():
                self.offer(draft.plan())
        return self

    def run(self, rounds: int | None = None) -> Search:
        """Go on until the answer is proved or the whole programme was solved so many times, or raise ``Stopped``."""
        parts = Parts(self.network, self._seed)
        if parts.per_sweep and not self.settled:
            self._round_off()
        nodes = _FIRST_NODES
        for _ in itertools.islice(itertools.count(), rounds):
            self._improve_parts(parts)
            if self.settled:
                break
            answer = self._relaxation.solve(self.best, nodes)
            self.bound = max(self.bound, answer.bound)
            refused = self._examine(answer, envelopes=True)
            if self.settled or (answer.finished and not refused):
                break
            self.network.tick()
            if refused and self.best is not None:
                self._improve(self.best, {f for f, s in enumerate(refused[0].plan.sites) if s != self.best.sites[f]})
            nodes = nodes if answer.finished else min(4 * nodes, 2**30)
        return self

    def break_ties(self) -> None:
        """Among staffings of equal cost, move to the one with the higher probability."""
        if self.best is not None and (plan := break_ties(self.network, self.best)) != self.best and self.accepts(plan):
            self.best, self.cost = plan, self.network.cost(plan)

    @property
    def _relaxation(self) -> Relaxation:
        if self._built is None:
            self._built = Relaxation(self._given or Formulation(self.network), self._control, self._seed)
        return self._built

    def _cheaper(self, plan: Plan) -> bool:
        return self.network.cost(plan) < self.cost * (1 - 1e-12)

    def _round_off(self) -> None:
        """Take a bound and a plan from the fractional programme, which is quick even for a large network."""
        answer = self._relaxation.solve_fractional(self.best)
        self.bound = max(self.bound, answer.bound)
        for plan, _ in answer.proposals:
            self._mend(Plan(plan.sites, {}))

    def _improve_parts(self, parts: Parts) -> None:
        """Solve one part after another, until a few sweeps over the network bring nothing."""
        failures = 0
        while self.best is not None and not self.settled and failures < _IDLE_SWEEPS * parts.per_sweep:
            before = self.cost
            self._improve(self.best, parts.draw(self.best))
            failures = 0 if self.cost < before else failures + 1

    def _improve(self, best: Plan, fleets: Collection[int]) -> None:
        """Solve one part. Where the programme proves too hopeful, try again with a margin. No bound comes of this."""
        network = self.network
        for _ in range(_TRIES_FOR_A_PART):
            network.tick()
            refused = self._examine(self._relaxation.solve_part(best, self.cost, fleets, self._margins), envelopes=False)
            if not refused:
                break
            plan, believed = refused[0]
            for site, load in network.loads(plan.sites).items():
                if (risk := scaled(network, risk_of(network.probability(site, load, plan.staff)))) > 1:
                    self._margins[site] = min(0.5, risk - sum(believed.get((site, trade), 0.0) for trade in load))
        for site in {site for fleet in fleets for site in network.choices[fleet]} & self._margins.keys():
            self._margins[site] *= _MARGIN_KEPT

    def _examine(self, answer: Answer, *, envelopes: bool) -> list[Proposal]:
        """Check the solver's plans. Cut off and return those that fail."""
        refused: list[Proposal] = []
        for plan, risks in answer.proposals[:_MOST_EXAMINED]:
            if self._cheaper(plan) and self.network.allows(plan):
                self.best, self.cost = plan, self.network.cost(plan)
            elif self._cheaper(plan):
                if envelopes:
                    self._mend(plan)
                self._relaxation.formulation.refuse(plan, risks, envelopes=envelopes and not refused)
                refused.append(Proposal(plan, risks))
        return refused

    def _mend(self, plan: Plan) -> None:
        """Offer what a plan becomes once its failing sites are restaffed and single fleets are moved."""
        draft = Draft(self.network)
        draft.follow(plan.sites, plan.staff)
        if draft.complete():
            self.offer(draft.plan())
            for _ in draft.descend():
                self.offer(draft.plan())
