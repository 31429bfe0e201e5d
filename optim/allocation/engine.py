"""One search of one network: a greedy start, and then the exact method that suits its shape."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping

from repairplan.models.allocation.network import Fleets, Network, Plan
from repairplan.models.departments.clearance import ERROR_BOUND
from repairplan.optim.allocation.annealing import Annealing
from repairplan.optim.allocation.columns.branch_and_price import BranchAndPrice
from repairplan.optim.allocation.greedy import GreedyPlan
from repairplan.optim.allocation.incumbent import Incumbent
from repairplan.optim.allocation.programme.branch_and_cut import BranchAndCut
from repairplan.optim.allocation.programme.formulation import Formulation
from repairplan.optim.allocation.programme.relaxation import Relaxation
from repairplan.optim.allocation.ties import break_ties
from repairplan.optim.allocation.tuning import TUNING
from repairplan.optim.control import Control


class Search(Incumbent):
    """An incumbent that can improve itself. Whenever it is stopped, ``plan`` and ``bound`` hold what it has reached.

    While there is no plan, ``nearest_miss`` may hold one that keeps every rule but the target.

    Parameters
    ----------
    formulation
        A model that the user may have added to. Without one, a model is built when it is first needed.
    """

    def __init__(self, network: Network, control: Control, seed: int, formulation: Formulation | None = None) -> None:
        super().__init__(network)
        self.nearest_miss: Plan | None = None
        self._control, self._seed, self._given = control, seed, formulation
        self._cutting: BranchAndCut | None = None
        self._annealing: Annealing | None = None

    @property
    def broken_row(self) -> str | None:
        """A constraint of the user's that the solver kept only within its tolerances, so that its plan was refused."""
        return None if self._cutting is None else self._cutting.broken_row

    def of(self, network: Network) -> Search:
        """Return a new search of another network, under the same clock and seed."""
        return Search(network, self._control, self._seed)

    def accepts(self, plan: Plan) -> bool:
        """Say whether a plan meets every rule by the exact evaluator, and the user's own constraints."""
        return super().accepts(plan) and (self._given is None or self._relaxation.admits(plan))

    def start(self) -> Search:
        """Find a first plan and a first bound without a solver."""
        network = self.network
        fares = [[legs[site].cost for site in network.reachable(fleet)] for fleet, legs in enumerate(network.legs)]
        if not all(fares) or any(_hopeless(network, *pair) for pair in network.forced_loads().items()):
            self.bound = math.inf
            return self
        self.bound = 0.0 if network.elastic else math.fsum(map(min, fares))
        above_any_fare = 1.0 + 10 * max(map(max, fares))
        for thrift in (0.0, above_any_fare):
            for rough in (True, False):
                if self.plan is None:
                    self._try_greedy(GreedyPlan(network, thrift, rough=rough))
        if self.plan is None and not all(_fits_alone(network, fleet) for fleet in range(len(fares))):
            self.bound = math.inf
        return self

    def run(self, rounds: int | None = None) -> Search:
        """Go on until the answer is proved or so many rounds are done, or raise ``Stopped``."""
        routes = sum(map(len, self.network.legs))
        if routes > TUNING.slow_routes:
            if self.plan is not None:
                self.offer_repaired(self.plan)
            self._anneal()
        too_large = routes > TUNING.most_routes and self.plan is not None and self._given is None
        if self.settled or too_large:
            return self
        if self._given is None and _suits_columns(self.network):
            finished = BranchAndPrice(self, self._control, self._seed).run(rounds)
            if self.settled or not finished:
                return self
        self._cutting = BranchAndCut(self, self._relaxation, self._seed, self._anneal)
        self._cutting.run(rounds)
        return self

    def salvage(self) -> None:
        """Make what can be made of the plans that the solver had found when the search was stopped."""
        if self._cutting is not None:
            self._cutting.salvage()

    def break_ties(self) -> None:
        """Among staffings of equal cost, move to the one with the higher probability."""
        if self.plan is None:
            return
        plan = break_ties(self.network, self.plan)
        if plan != self.plan and self.accepts(plan):
            self.keep(plan)

    @functools.cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self._given or Formulation(self.network), self._control, self._seed)

    def _try_greedy(self, draft: GreedyPlan) -> None:
        plan = draft.plan() if draft.complete() else None
        if plan is not None:
            self.offer_repaired(plan, descend=False)

    def _anneal(self) -> None:
        """If there is no plan yet, anneal towards one, for longer each time."""
        network = self.network
        if self.plan is not None or self.settled or network.elastic:
            return
        self._annealing = self._annealing or Annealing(network, self._seed)
        plan = self._annealing.cool()
        if network.allows(plan):
            self.offer(plan)
            self.offer_repaired(plan)
        elif self._given is None and network.variant(target=0.0).allows(plan):
            self.nearest_miss = max(plan, self.nearest_miss or plan, key=network.weakest)


def _suits_columns(network: Network) -> bool:
    """Say whether so many sites compete for each fleet that branch and price will do better than the programme."""
    fleets = len(network.legs)
    choices = sum(len(network.reachable(fleet)) for fleet in range(fleets))
    return (
        0 < network.target < 1 and fleets > TUNING.fleets_for_columns and choices > TUNING.choices_for_columns * fleets
    )


def _hopeless(network: Network, site: int, load: Mapping[int, Fleets]) -> bool:
    """Say whether a load misses the target even with a department for every machine."""
    ceiling = math.prod(network.curve((site, trade), fleets).ceiling for trade, fleets in load.items())
    return ceiling + ERROR_BOUND < network.target


def _fits_alone(network: Network, fleet: int) -> bool:
    """Say whether any site might clear a fleet within the limits, were it the only one."""
    shops = ((site, network.trade[fleet]) for site in network.reachable(fleet))
    best = (network.curve(shop, (fleet,)).probability(network.most(shop)) for shop in shops)
    return any(probability + ERROR_BOUND >= network.target for probability in best)
