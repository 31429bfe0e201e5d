"""The search itself: quick plans, then the programme on parts of the network, then on the whole of it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping

from repairplan.models.allocation.network import Fleets, Network, Plan
from repairplan.models.departments.clearance import ERROR_BOUND
from repairplan.models.results.records import OPTIMALITY_GAP, Status, status_of
from repairplan.optim.allocation.formulation import Formulation
from repairplan.optim.allocation.greedy import Draft
from repairplan.optim.allocation.parts import Part, Parts
from repairplan.optim.allocation.relaxation import Answer, Relaxation
from repairplan.optim.allocation.squeeze import Squeeze
from repairplan.optim.allocation.ties import break_ties
from repairplan.optim.control import Control

_SLOW_TO_BUILD, _TOO_LARGE_TO_BUILD = 20_000, 250_000  # pairs of a fleet and a route
_FIRST_NODES, _MOST_NODES = 500, 2**30
_FIRST_GAP = 0.005
_FAR_FROM_THE_BOUND = 1.1
_TRIES_FOR_A_PART = 2
_FIRST_COOLINGS, _FIRST_MOVES = 2, 25  # moves for each fleet, which triple with each cooling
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

    While there is no plan, ``nearest_miss`` may hold one that keeps every rule but the target. ``broken_row``
    names a constraint of the user's that the solver kept only within its tolerances, so that its plan was refused.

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
        self.nearest_miss: Plan | None = None
        self.broken_row: str | None = None
        self._control, self._seed, self._given = control, seed, formulation
        self._built: Relaxation | None = None
        self._unexamined: list[Plan] = []
        self._annealing: Squeeze | None = None
        self._moves = _FIRST_MOVES * len(network.legs)

    @property
    def status(self) -> Status:
        """What is known so far."""
        if self.best is None:
            return Status.INFEASIBLE if self.bound == math.inf else Status.TIMEOUT
        return status_of(self.cost, self.bound)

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
        if not all(fares) or any(_hopeless(network, *pair) for pair in network.forced_loads().items()):
            self.bound = math.inf
            return self
        self.bound = 0.0 if network.elastic else math.fsum(map(min, fares))
        for thrift in (0.0, 1.0 + 10 * max(map(max, fares))):
            for rough in (True, False):
                draft = Draft(network, thrift, rough=rough)
                if self.best is None and draft.complete() and (plan := draft.plan()) is not None:
                    self._mend(plan, descend=False)
        if self.best is None and not all(_fits_alone(network, fleet) for fleet in range(len(fares))):
            self.bound = math.inf
        return self

    def run(self, rounds: int | None = None) -> Search:
        """Go on until the answer is proved or the whole programme was solved so many times, or raise ``Stopped``."""
        routes = sum(map(len, self.network.legs))
        if self.best is not None and routes > _SLOW_TO_BUILD:
            self._mend(self.best)
        elif routes > _SLOW_TO_BUILD:
            self._squeeze()
        if self.settled or (routes > _TOO_LARGE_TO_BUILD and self.best is not None and self._given is None):
            return self
        parts = Parts(self.network, self._seed)
        if parts.per_sweep:
            self._round_off()
            for _ in range(_FIRST_COOLINGS):
                self._squeeze()
            if self.cost > _FAR_FROM_THE_BOUND * self.bound:  # the whole programme will be slow to help
                self._improve_parts(parts)
        # On a large network the first rounds only show where the programme is too hopeful, so they need no proof.
        nodes, gap = _FIRST_NODES, _FIRST_GAP if parts.per_sweep else 0.0
        for _ in itertools.islice(itertools.count(), rounds):
            if self.settled:
                break
            before = self.cost
            answer = self._relaxation.solve(self.best, nodes, 1.0 if gap and self.best is None else gap)
            self._raise_bound(answer.bound)
            refused = self._examine(answer, thorough=True)
            exhausted = (answer.finished and gap == 0) or nodes == _MOST_NODES
            if self.settled or (exhausted and not refused and self.cost == before):
                break
            self.network.tick()
            if parts.per_sweep or not answer.finished:
                self._squeeze()
            if refused and parts.per_sweep:
                self._follow_up(refused[0], parts)
            self._improve_parts(parts)
            nodes = nodes if answer.finished else min(4 * nodes, _MOST_NODES)
            gap = gap / 4 if gap == _FIRST_GAP else 0.0
        return self

    def salvage(self) -> None:
        """Make what can be made of the plans that the solver had found when the search was stopped."""
        for plan in self._unexamined:
            self.offer(plan)
        for plan in filter(self._cheaper, self._unexamined):
            self._mend(plan)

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

    def _raise_bound(self, bound: float) -> None:
        if bound <= self.cost * (1 + OPTIMALITY_GAP):  # a bound above a checked plan could only be a numerical fault
            self.bound = max(self.bound, bound)

    def _round_off(self) -> None:
        """Take a bound and a plan from the fractional programme, which is quick even for a large network."""
        answer = self._relaxation.solve_fractional(self.best)
        self._raise_bound(answer.bound)
        for proposal in answer.proposals:
            self._mend(Plan(proposal.plan.sites, {}))

    def _squeeze(self) -> None:
        """If there is no plan yet, anneal towards one, for longer each time."""
        network = self.network
        if self.best is not None or self.settled or network.elastic:
            return
        self._annealing = self._annealing or Squeeze(network, self._seed)
        self._annealing.cool(self._moves)
        self._moves *= 3
        if network.allows(plan := self._annealing.plan()):
            self.offer(plan)
            self._mend(plan)
        elif self._given is None and network.variant(target=0.0).allows(plan):
            self.nearest_miss = max(plan, self.nearest_miss or plan, key=network.weakest)

    def _follow_up(self, refused: Plan, parts: Parts) -> None:
        """Look for a real plan between a refused one and the best, or anywhere if there is no best yet."""
        if self.best is None:
            self._improve(refused, dict(enumerate(self.network.choices)))
        else:
            self._improve(self.best, parts.between(self.best, refused))

    def _improve_parts(self, parts: Parts) -> None:
        """Solve one part after another, until a whole sweep over the network brings nothing."""
        failures = 0
        while self.best is not None and not self.settled and failures < parts.per_sweep:
            before = self.cost
            self._improve(self.best, parts.draw(self.best))
            failures = 0 if self.cost < before else failures + 1

    def _improve(self, plan: Plan, part: Part) -> None:
        """Solve one part of a plan, with margins of risk for the programme's hopefulness. No bound comes of this."""
        formulation = self._relaxation.formulation
        sites = {site for options in part.values() for site in options}
        now = formulation.hopefulness(plan, sites)
        margins = {site: error for site, (_, error) in now.items()}
        widest = {
            site: 1 - risk + error for site, (risk, error) in now.items() if plan is self.best
        }  # keeps it allowed
        for _ in range(_TRIES_FOR_A_PART):
            self.network.tick()
            if not (refused := self._examine(self._relaxation.solve_part(plan, self.cost, part, margins))):
                break
            for site, (risk, error) in formulation.hopefulness(refused[0], sites).items():
                if risk > 1:
                    margins[site] = min(error, widest.get(site, error))

    def _examine(self, answer: Answer, *, thorough: bool = False) -> list[Plan]:
        """Check the solver's plans. Cut off and return those that fail."""
        refused: list[Plan] = []
        self._unexamined = [proposal.plan for proposal in answer.proposals[:_MOST_EXAMINED]]
        for plan, risks, broken_row in answer.proposals[:_MOST_EXAMINED]:
            if self._cheaper(plan) and self.network.allows(plan):
                if broken_row is None or self.accepts(plan):
                    self.best, self.cost = plan, self.network.cost(plan)
                else:
                    self.broken_row = broken_row
            elif self._cheaper(plan):
                if thorough or self.best is None:
                    self._mend(plan)
                self._relaxation.formulation.refuse(plan, risks, envelopes=thorough and not refused)
                refused.append(plan)
        self._unexamined = []
        return refused

    def _mend(self, plan: Plan, *, descend: bool = True) -> None:
        """Offer what a plan becomes once its failing sites are restaffed and, if asked, its fleets are moved."""
        draft = Draft(self.network)
        draft.follow(plan.sites, plan.staff)
        if draft.complete():
            self.offer(draft.plan())
            for _ in draft.descend() if descend else ():
                self.offer(draft.plan())


def _hopeless(network: Network, site: int, load: Mapping[int, Fleets]) -> bool:
    """Say whether a load misses the target even with a department for every machine."""
    ceiling = math.prod(network.curve((site, trade), fleets).ceiling for trade, fleets in load.items())
    return ceiling + ERROR_BOUND < network.target


def _fits_alone(network: Network, fleet: int) -> bool:
    """Say whether any site might clear a fleet within the limits, were it the only one."""
    shops = ((site, network.trade[fleet]) for site in network.reachable(fleet))
    best = (network.curve(shop, (fleet,)).probability(network.most(shop)) for shop in shops)
    return any(probability + ERROR_BOUND >= network.target for probability in best)
