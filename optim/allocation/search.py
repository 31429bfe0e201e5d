"""Finds the cheapest allocation, and sets it beside the obvious alternatives."""

from __future__ import annotations

from typing import Any

from repairplan.models.allocation.evaluate import describe
from repairplan.models.allocation.inputs import Allocation
from repairplan.models.allocation.network import RouteNetwork
from repairplan.models.allocation.result import AllocationResult, Alternative, AlternativeName
from repairplan.models.results.records import Notice, Status, finite_or_none
from repairplan.optim.allocation.diagnosis import Diagnosis
from repairplan.optim.allocation.engine import Search
from repairplan.optim.allocation.programme.formulation import Formulation
from repairplan.optim.allocation.stopping import StopCheck
from repairplan.optim.allocation.tuning import TUNING
from repairplan.optim.control import DEFAULT_TIME_LIMIT, Control, ProgressCallback, check_seed

_LAST_SECONDS = 0.2  # for tidying up the best plan once a search is stopped
_USER_CONSTRAINTS = "No plan meets the constraints that were added to the model. Relax or remove some of them."
_IMPRECISE = (
    "The solver's best plan meets {} only within its tolerances, so it was refused. Bring that constraint's "
    "coefficients closer together, or round its limit."
)


def optimise_allocation(
    allocation: Allocation,
    *,
    seed: int = 0,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    progress: ProgressCallback | None = None,
) -> AllocationResult:
    """Choose the sites, their departments and each fleet's route at the least cost.

    Every site must clear its cycle with the target probability, which the exact evaluator checks. The plan is proved
    optimal if time allows, and otherwise comes with a proved lower bound.

    Parameters
    ----------
    time_limit
        Seconds for everything, model building included; None for no limit.
    progress
        Called now and then. Returning True stops the search and keeps the best plan, as Ctrl-C does.

    Examples
    --------
    >>> import repairplan
    >>> result = optimise_allocation(repairplan.example("echelons").allocation)
    >>> str(result.status), [row.echelon for row in result.echelons]
    ('optimal', [1, 2, 3])
    """
    return Job(allocation, Control("allocation", time_limit, progress), check_seed(seed)).solve()


class Job:
    """All the searches behind one result. Whenever they are stopped, it reports what they have reached."""

    def __init__(self, allocation: Allocation, control: Control, seed: int) -> None:
        self._allocation, self._control, self._seed = allocation, control, seed
        self._main: Search | None = None
        self._alternatives: dict[AlternativeName, Search] = {}
        self._diagnosis = Diagnosis()

    def solve(self, given: tuple[Formulation, StopCheck] | None = None) -> AllocationResult:
        """Search, on a model of the job's own or on one that the user may have added to."""
        formulation, watch = given or (None, StopCheck())
        with watch.under(self._control):
            network = RouteNetwork(self._allocation, watch) if formulation is None else formulation.network
            self._main = Search(network, self._control, self._seed, formulation)
            self._search(self._main, customised=formulation is not None)
        if self._control.stopped and self._main is not None:
            spare = self._control.remaining if self._control.stopped == "time_limit" else 0.0
            with watch.under(Control("allocation", max(spare, _LAST_SECONDS))):
                self._main.salvage()
            with watch.under(Control("allocation", _LAST_SECONDS)):
                self._main.break_ties()
                if self._main.plan is None and not self._diagnosis.sentences:
                    self._diagnosis.sum_up(self._main)
        return self._result()

    def _search(self, main: Search, *, customised: bool) -> None:
        network = main.network
        if main.start().status is not Status.INFEASIBLE:
            self._compare(main, "forward", _at_one_end(network, 1), TUNING.rounds_for_an_alternative)
            self._compare(main, "top", _at_one_end(network, -1), TUNING.rounds_for_an_alternative)
        if main.run().status is Status.INFEASIBLE:
            if customised:
                self._diagnosis.sentences = [_USER_CONSTRAINTS]
            if not customised or main.of(network).start().run().status is Status.INFEASIBLE:
                self._diagnosis = Diagnosis()
                self._diagnosis.investigate(main)
        elif main.plan is not None:
            main.break_ties()
        if self._allocation.pinned_assignments or self._allocation.pinned_staffing:
            self._compare(main, "unpinned", network.variant(unpinned=True), None)

    def _compare(self, main: Search, name: AlternativeName, network: RouteNetwork, rounds: int | None) -> None:
        other = self._alternatives[name] = main.of(network)
        other.offer(main.plan)
        main.offer(other.start().run(rounds).plan)

    def _result(self) -> AllocationResult:
        main, control = self._main, self._control
        status = Status.TIMEOUT if main is None else main.status
        fields: dict[str, Any] = {
            "status": status,
            "target_probability": self._allocation.target_probability,
            "stopped": control.stopped,
            "warnings": control.notices(),
            "alternatives": {
                name: Alternative(status=other.status, cost=finite_or_none(other.cost))
                for name, other in self._alternatives.items()
            },
        }
        imprecise = []
        if main is not None and main.broken_row is not None and not main.settled:
            imprecise = [_IMPRECISE.format(main.broken_row)]
            fields["warnings"] += (Notice(kind="accuracy", message=imprecise[0]),)
        if status is Status.INFEASIBLE:
            found = self._diagnosis
            fields |= {"shortfalls": found.shortfalls, "reachable_probability": found.reachable_probability}
            return AllocationResult(
                **fields, reason=found.reason or "No plan meets the target.", seconds=control.seconds
            )
        if main is None or main.plan is None:
            bound = None if main is None else main.bound
            found = self._diagnosis
            found.sentences[:0] = imprecise or [control.no_plan_reason()]
            fields |= {"shortfalls": found.shortfalls, "reachable_probability": found.reachable_probability}
            return AllocationResult(**fields, reason=found.reason, bound=bound, seconds=control.seconds)
        bound = min(main.bound, main.cost)
        fields |= {"bound": bound, "gap": 1 - bound / main.cost if main.cost > 0 else 0.0}
        return describe(main.network, main.plan).model_copy(update=fields | {"seconds": control.seconds})


def _at_one_end(network: RouteNetwork, upward: int) -> RouteNetwork:
    """Return the network in which each fleet must go to its lowest (1) or highest (−1) usable echelon."""
    other, sites = network.variant(unpinned=True), network.allocation.sites
    ranked = (
        sorted(
            (upward * sites[site].echelon, legs[site].hours, legs[site].cost, site) for site in other.reachable(fleet)
        )
        for fleet, legs in enumerate(network.legs)
    )
    other.choices = [[best[0][-1]] if best else [] for best in ranked]
    return other
