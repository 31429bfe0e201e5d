"""Why an allocation has no plan, in a planner's terms."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from repairplan.models.allocation.evaluate import fleet_name, named
from repairplan.models.allocation.network import IndexedPlan, RouteNetwork
from repairplan.models.allocation.result import LimitUse
from repairplan.models.errors import InputError
from repairplan.models.results.records import Status
from repairplan.models.results.tables import counted, listed, number, share
from repairplan.optim.allocation.engine import Search
from repairplan.optim.allocation.tuning import TUNING

_MOST_CAUSES = 5
_FEW_CHOICES = 100  # up to here, a question on the side is put to the solver, and not to annealing
_JUST_BELOW = 1 - 1e-12


@dataclass
class Diagnosis:
    """The findings so far. They are added one by one, so that a time limit loses only the later ones."""

    sentences: list[str] = field(default_factory=list)
    shortfalls: tuple[LimitUse, ...] = ()
    reachable_probability: float | None = None

    @property
    def reason(self) -> str:
        """All the findings in words."""
        if self.reachable_probability is None:
            return " ".join(self.sentences)
        reached = math.floor(self.reachable_probability * 1e4) / 1e4 or self.reachable_probability
        return " ".join([*self.sentences, f"As things stand, a target_probability of {reached:.4g} can be met."])

    def investigate(self, search: Search) -> None:
        """Explain a search that has proved its network infeasible."""
        network = search.network
        self.sentences.append(_no_plan(network))
        causes = list(dict.fromkeys(_stranded_fleets(network))) or list(_swamped_sites(network))
        self._note_nearest_miss(search)
        self.sentences += causes[:_MOST_CAUSES]
        if len(causes) > _MOST_CAUSES:
            self.sentences.append(f"There are {len(causes) - _MOST_CAUSES:,} more like these.")
        self._suggest_splitting(search)
        if not causes:
            self._stretch_limits(search)
        if all(network.choices):
            self._lower_target(search)

    def sum_up(self, search: Search) -> None:
        """Say what a search has that ended with no plan and was not investigated: higher limits, a lower target."""
        self._note_nearest_miss(search)
        if search.stretched is None:
            return
        if search.status is Status.INFEASIBLE:
            self.sentences.append(_no_plan(search.network))
            self._tell_shortfalls(search.stretched)
        elif raises := self._note_shortfalls(search.stretched):
            self.sentences.append(f"There is a plan if you raise {raises}.")

    def _note_nearest_miss(self, search: Search) -> None:
        if search.nearest_miss is not None:
            self.reachable_probability = search.network.weakest(search.nearest_miss) or None

    def _suggest_splitting(self, search: Search) -> None:
        """Name the fleets that are too large for any one site, and the fewest parts found that give a plan."""
        network, allocation = search.network, search.network.allocation
        divisible = (f for f, fleet in enumerate(network.fleets) if fleet.count > 1 and len(network.choices[f]) > 1)
        large = {network.rows[fleet]: fleet for fleet in divisible if network.too_large(fleet)}
        if not large:
            return
        names = listed([f"{fleet_name(network, fleet)} (row {row + 1})" for row, fleet in large.items()], _MOST_CAUSES)
        best = share(max(map(network.best_alone, large.values())))
        self.sentences.append(f"No one site can clear {names}: the best reaches {best}.")
        most_parts = max(network.rows.count(row) for row in large)
        for parts in (most_parts * factor for factor in TUNING.splits_tried):
            fleets = [f.replace(split_into=parts) if row in large else f for row, f in enumerate(allocation.fleets)]
            try:
                split = RouteNetwork(allocation.replace(fleets=fleets), network.tick)
            except InputError:  # too many parts
                return
            plan = _any_plan(search.of(split))
            if plan is not None:
                which = "that fleet" if len(large) == 1 else "those fleets"
                reached = share(split.weakest(plan))
                self.sentences.append(
                    f"Splitting would do: with split_into = {parts} for {which}, every site can reach {reached}."
                )
                return

    def _stretch_limits(self, search: Search) -> None:
        elastic = search.stretched or search.of(search.network.variant(elastic=True))
        elastic.raise_bound(1)  # the search has proved that the present limits will not do
        try:
            elastic.start().run(TUNING.rounds_for_a_diagnosis)
        finally:  # what was found before a time limit is worth telling too
            self._tell_shortfalls(elastic)

    def _note_shortfalls(self, elastic: Search) -> str:
        """Keep the limits that an elastic search's plan passes, and return them in words."""
        if elastic.plan is None:
            return ""
        passed = (usage for usage in elastic.network.usage(elastic.plan.staff) if usage.used > usage.limit)
        self.shortfalls = tuple(named(elastic.network, usage) for usage in passed)
        raises = [f"the {row.label} from {row.limit:,} to {row.used:,}" for row in self.shortfalls]
        return listed(raises) if raises else ""

    def _tell_shortfalls(self, elastic: Search) -> None:
        if raises := self._note_shortfalls(elastic):
            which = "The least change that would do" if elastic.settled else "The smallest change found that would do"
            self.sentences.append(f"There are too few departments or places. {which} is to raise {raises}.")
            if not elastic.settled:
                self.sentences.append(
                    f"That adds {elastic.cost:,.0f}, and no change adds less than {elastic.bound:,.0f}."
                )
        elif elastic.status is Status.INFEASIBLE:
            self.sentences.append(
                "More departments or places would not help: however the fleets are shared out, some site gets too "
                "many machines too late to finish. Add sites or routes, shorten evacuation or repairs, or lengthen "
                "the cycle."
            )

    def _lower_target(self, search: Search) -> None:
        """Bisect on the target. Only a plan that is found raises the figure, so it can always be met."""
        network = search.network
        low, high = self.reachable_probability or 0.0, network.target
        for _ in range(TUNING.target_halvings):
            target = (low + high) / 2
            plan = _any_plan(search.of(network.variant(target=target)))
            if plan is None:
                high = target
            else:
                # Rounding can lift a probability to 1, a target that was just proved out of reach.
                low = self.reachable_probability = min(network.weakest(plan), network.target * _JUST_BELOW)
                high = high if high > low else network.target


def _no_plan(network: RouteNetwork) -> str:
    return f"No plan gives every site a probability of {share(network.target)}."


def _any_plan(search: Search) -> IndexedPlan | None:
    """Return a plan of a new search, if one can be found quickly."""
    if search.start().plan is not None:
        return search.plan
    if sum(map(len, search.network.choices)) <= _FEW_CHOICES:
        search.run(TUNING.rounds_for_a_diagnosis)
    else:
        search.anneal(any_plan=True)
    return search.plan


def _stranded_fleets(network: RouteNetwork) -> Iterator[str]:
    sites = network.allocation.sites
    for fleet, row in enumerate(network.fleets):
        name = "T" + fleet_name(network, fleet)[1:]
        if not network.legs[fleet]:
            yield f"{name} has no route. Add one from its unit to a site."
        elif not network.high_enough(fleet):
            lowest = f"echelon {row.min_echelon} or higher"
            yield f"{name} has no route to a site of {lowest}. Add one, or lower its min_echelon."
        elif (pin := network.pins[fleet]) is not None and not network.choices[fleet]:
            lowest = f"its min_echelon of {row.min_echelon}"
            yield f"{name} is pinned to {sites[pin].name}, which is below {lowest}. Change the pin."
        elif not network.reachable(fleet):
            yield f"{name} {_too_late(network, fleet)}"


def _too_late(network: RouteNetwork, fleet: int) -> str:
    site = max((network.legs[fleet][site].ceiling, site) for site in network.choices[fleet])[1]
    if network.target == 1 and network.repair_hours((site, network.trade[fleet])) > 0:
        return "needs repairs of random length, which are never certain to end in time, so lower the target."
    leg, name = network.legs[fleet][site], network.allocation.sites[site].name
    return (
        f"arrives too late for any staffing: at best it reaches {name} at hour {number(leg.hours)}, where the "
        f"ceiling is {share(leg.ceiling)}. {_in_time(network, fleet, site)}"
    )


def _in_time(network: RouteNetwork, fleet: int, site: int) -> str:
    """Solve (1 − p·exp(−hours left / repair))^count = target for the latest arrival."""
    allowed = -math.expm1(math.log(network.target) / network.fleets[fleet].count)
    repair_hours = network.repair_hours((site, network.trade[fleet]))
    needed = repair_hours and repair_hours * math.log(-math.expm1(-network.exposure[fleet]) / allowed)
    if (latest := network.allocation.cycle_hours - needed) >= 0:
        return f"It would have to arrive before hour {number(latest)}."
    return f"Its repairs need {number(needed)} hours, so lengthen the cycle or speed them up."


def _swamped_sites(network: RouteNetwork) -> Iterator[str]:
    """Name the sites that fail on the fleets with nowhere else to go, even without limits."""
    for site, load in network.forced_loads().items():
        pins = {trade: network.pinned.get((site, trade), math.inf) for trade in load}
        best = math.prod(network.curve((site, trade), load[trade]).probability(pins[trade]) for trade in load)
        if best < network.target:
            fleets, name = counted(sum(map(len, load.values())), "fleet"), network.allocation.sites[site].name
            if min(pins.values()) < math.inf:
                staffing, remedy = "its pinned staffing", "Pin more departments there, or send some fleets elsewhere."
            else:
                staffing, remedy = (
                    "any staffing",
                    "Add routes to other sites, shorten evacuation, or lengthen the cycle.",
                )
            yield f"With {staffing}, {name} reaches at most {share(best)} on the {fleets} that must go there. {remedy}"
