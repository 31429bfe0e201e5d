"""One search of one network: a greedy start, and then the exact method that suits its shape."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Mapping

from repairplan.models.allocation.network import Fleets, IndexedPlan, RouteNetwork
from repairplan.models.departments.clearance import ERROR_BOUND
from repairplan.models.results.records import Status
from repairplan.optim.allocation.annealing.cooling import Annealing, suits_annealing
from repairplan.optim.allocation.columns.branch_and_price import BranchAndPrice
from repairplan.optim.allocation.greedy import GreedyPlan
from repairplan.optim.allocation.incumbent import Incumbent
from repairplan.optim.allocation.programme.branch_and_cut import BranchAndCut
from repairplan.optim.allocation.programme.formulation import Formulation
from repairplan.optim.allocation.programme.relaxation import RelaxedProgramme
from repairplan.optim.allocation.ties import break_ties
from repairplan.optim.allocation.tuning import TUNING
from repairplan.optim.control import Control


class Search(Incumbent):
    """An incumbent that can improve itself. Whenever it is stopped, ``plan`` and ``bound`` hold what it has reached.

    While there is no plan, ``stretched`` may hold a search of the elastic network.

    Parameters
    ----------
    formulation
        A model that the user may have added to. Without one, a model is built when it is first needed.
    """

    def __init__(
        self, network: RouteNetwork, control: Control, seed: int, formulation: Formulation | None = None
    ) -> None:
        super().__init__(network)
        self.stretched: Search | None = None
        self._control, self._seed, self._given = control, seed, formulation
        self._cutting: BranchAndCut | None = None
        self._annealings: dict[bool, Annealing] = {}

    @property
    def broken_row(self) -> str | None:
        """A constraint of the user's that the solver kept only within its tolerances, so that its plan was refused."""
        return None if self._cutting is None else self._cutting.broken_row

    def of(self, network: RouteNetwork) -> Search:
        """Return a new search of another network, under the same clock and seed."""
        return Search(network, self._control, self._seed)

    def accepts(self, plan: IndexedPlan) -> bool:
        """Say whether a plan meets every rule by the exact evaluator, and the user's own constraints."""
        return super().accepts(plan) and (self._given is None or self._relaxation.admits(plan))

    def note_miss(self, plan: IndexedPlan) -> None:
        """Take note of a plan that misses the target, unless it might break a constraint of the user's too."""
        before = self.nearest_miss
        if self._given is None:
            super().note_miss(plan)
        if self.nearest_miss is not before:
            self._stretch_the_nearest_miss()

    def start(self) -> Search:
        """Find a first plan and a first bound without a solver."""
        network = self.network
        fares = [[legs[site].cost for site in network.reachable(fleet)] for fleet, legs in enumerate(network.legs)]
        if not all(fares) or any(_hopeless(network, *pair) for pair in network.forced_loads().items()):
            self.bound = math.inf
            return self
        if not network.elastic:
            self.bound = math.fsum(map(min, fares))
        above_any_fare = 1.0 + 10 * max(map(max, fares))
        for thrift in (0.0, above_any_fare):
            for rough in (True, False):
                if self.plan is None:
                    self._try_greedy(GreedyPlan(network, thrift, rough=rough))
        if self.plan is None and any(map(network.too_large, range(len(fares)))):
            self.bound = math.inf
        return self

    def run(self, rounds: int | None = None) -> Search:
        """Go on until the answer is proved or so many rounds are done, or raise ``Stopped``."""
        routes = sum(map(len, self.network.legs))
        if routes > TUNING.slow_routes:
            if self.plan is not None:
                self.offer_repaired(self.plan)
            self._find_a_plan()
        too_large = routes > TUNING.most_routes and self.plan is not None and self._given is None
        if self.settled or too_large:
            return self
        if self._given is None and _is_dense(self.network):
            if not self._take_turns(rounds):
                return self
        elif len(self.network.legs) > TUNING.many_fleets and routes <= TUNING.slow_routes:
            self._find_a_plan()
        if not self.settled:
            self._cutting = BranchAndCut(self, self._relaxation, self._seed, self._find_a_plan)
            self._cutting.run(rounds)
        return self

    def anneal(self, *, any_plan: bool = False) -> None:
        """Cool once, for longer than the last time, and offer each better plan on the way, or only the first."""
        network = self.network
        if self.settled or not suits_annealing(network) or not _has_a_choice(network):
            return
        priced = not (any_plan or network.elastic)
        if priced not in self._annealings:
            self._annealings[priced] = Annealing(network, self._seed, priced=priced)
        for plan, meets_target in self._annealings[priced].cool(self.plan):
            if meets_target:
                self.offer(plan)
            else:
                self.note_miss(plan)
            if self.settled or (any_plan and self.plan is not None):
                return

    def bound_by_trades(self) -> None:
        """Bound an elastic network's cost by what its scarce trades would each need, were the sites all theirs.

        Each trade's need is a whole number, so this often proves more than one relaxation of all of them.
        """
        if self.plan is None:
            return
        usages = self.network.usage(self.plan.staff)
        scarce = {usage.trade for usage in usages if usage.kind == "available" and usage.used > usage.limit}
        needed = 0.0
        for trade in sorted(set(self.network.trade) & scarce):
            alone = self.of(self.network.of_trade(trade)).start()
            alone.anneal()
            if alone.plan is not None:
                BranchAndPrice(alone, self._control).run(TUNING.nodes_for_a_trade)
            needed += alone.bound
            self.raise_bound(needed)

    def salvage(self) -> None:
        """Make what can be made of the plans that the solver had found when the search was stopped."""
        self._heed_stretched()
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
    def _relaxation(self) -> RelaxedProgramme:
        return RelaxedProgramme(self._given or Formulation(self.network), self._control, self._seed)

    def _try_greedy(self, draft: GreedyPlan) -> None:
        plan = draft.plan() if draft.complete() else None
        if plan is not None:
            self.offer_repaired(plan, descend=False)

    def _find_a_plan(self) -> None:
        """If there is no plan, anneal towards one. The first time that this fails, see what higher limits would do."""
        if self.plan is not None:
            return
        self.anneal(any_plan=True)
        if self.status is Status.TIMEOUT and self.stretched is None and self._given is None:
            self._stretch()
        if self.plan is not None:  # it was found with no thought of money
            self.offer_repaired(self.plan)

    def _stretch(self) -> None:
        """See by how much the limits must be passed. By nothing gives a plan, and a bound above that rules one out."""
        network = self.network
        if network.elastic:
            return
        self.stretched = stretched = self.of(network.variant(elastic=True))
        self._stretch_the_nearest_miss()
        stretched.anneal()
        if not stretched.settled and _is_dense(network) and _suits_columns(network):
            stretched.bound_by_trades()
        self._heed_stretched()

    def _stretch_the_nearest_miss(self) -> None:
        """Mend it with departments past the limits, which is often the least change."""
        if self.stretched is not None and self.nearest_miss is not None:
            self.stretched.offer_repaired(self.nearest_miss, descend=False)

    def _heed_stretched(self) -> None:
        if self.stretched is not None:
            self.offer(self.stretched.plan)
            if self.stretched.bound > 0:
                self.raise_bound(math.inf)

    def _take_turns(self, rounds: int | None) -> bool:
        """Take turns at annealing, for plans, and at the tree, for the bound. Say whether the programme is needed."""
        self.anneal()
        self._find_a_plan()
        unbounded = self.network.elastic and self.plan is None  # pricing needs a limit on the extra places
        if self.settled or unbounded or not _suits_columns(self.network):
            return True
        tree = BranchAndPrice(self, self._control)
        for turn in itertools.islice(itertools.count(), rounds):
            if tree.run(min(2**turn, TUNING.nodes_for_a_turn)):
                return True
            if self.plan is None:
                self._find_a_plan()
            else:
                self.anneal()
        return False


def _has_a_choice(network: RouteNetwork) -> bool:
    return any(len(sites) > 1 for sites in network.choices)


def _is_dense(network: RouteNetwork) -> bool:
    """Say whether so many sites compete for each fleet that the programme's bound would be weak."""
    fleets = len(network.legs)
    choices = sum(len(network.reachable(fleet)) for fleet in range(fleets))
    return fleets > TUNING.many_fleets and choices > TUNING.dense_choices * fleets


def _suits_columns(network: RouteNetwork) -> bool:
    return 0 < network.target < 1 and network.heaviest_trade() <= TUNING.arrivals_for_columns


def _hopeless(network: RouteNetwork, site: int, load: Mapping[int, Fleets]) -> bool:
    """Say whether a load misses the target even with a department for every machine."""
    ceiling = math.prod(network.curve((site, trade), fleets).ceiling for trade, fleets in load.items())
    return ceiling + ERROR_BOUND < network.target
