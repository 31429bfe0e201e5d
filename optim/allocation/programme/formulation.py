"""The mixed-integer programme, in Pyomo.

A *shop* is one trade h at one site s. Its ``risk`` stands for −ln P_h / −ln target.

    minimise   Σ opening_s·open_s + Σ cost_sh·departments_sh + Σ transport_fs·assign_fs

    Σ_s assign_fs = 1                                  each fleet f goes to one site
    assign_fs ≤ open_s,  departments_sh ≤ U·open_s     a site in use is open
    open_s ≤ Σ_f assign_fs + Σ_h departments_sh        and no other is
    Σ_h departments_sh ≤ places_s·open_s,  Σ_s departments_sh ≤ available_h,  departments_sh ≤ places_sh
    Σ_h risk_sh = site_risk_s ≤ open_s                 Π_h P_h ≥ target

A shop with few possible loads picks one ``pattern`` j, a set of fleets F_j with M_j departments, whose risk r_j comes
from the exact evaluator:

    Σ_j pattern_j ≤ open_s,  assign_fs = Σ_{j: f ∈ F_j} pattern_j,  departments_sh ≥ Σ M_j·pattern_j,
    risk_sh ≥ Σ r_j·pattern_j

Any other shop picks one ``level`` j of staffing, and its risk is held up by the ceiling and by proved envelopes:

    Σ_j level_j ≤ open_s,  assign_fs ≤ Σ_{j: capacity_j ≥ weight_f} level_j
    departments_sh ≥ Σ M_j·level_j,  risk_sh ≥ Σ_f ceiling_fs·assign_fs
    load = Σ_f weight_f·assign_fs ≤ Σ_j capacity_j·level_j,  risk_sh ≥ slope·load + Σ_j offset_j·level_j

No row cuts off a plan that the evaluator accepts, so the programme's bound is valid. Where it lets through a plan that
the evaluator refuses, ``Formulation.refuse`` adds rows against that plan, until the two agree.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from repairplan.models.allocation.network import Fleets, IndexedPlan, RouteNetwork, Shop, risk_of
from repairplan.optim.allocation.programme.shops import (
    Candidates,
    Facets,
    Level,
    Pattern,
    level_of,
    scaled,
    steps_for_each,
    survey,
)
from repairplan.optim.allocation.tuning import TUNING
from repairplan.optim.modelling import pyo

_SURPLUS = 1000  # departments past any use, which a user's constraint might still ask for
_WORTH_A_CUT, _WORTH_SHARPENING = 1e-6, 0.004  # as shares of a site's risk


class Formulation:
    """The Pyomo model of a network, and the rows that tighten it."""

    def __init__(self, network: RouteNetwork) -> None:
        self.network = network
        self.model = model = pyo.ConcreteModel("allocation")
        self._site_names = [site.name for site in network.allocation.sites]
        self._trade_names = [kind.name for kind in network.allocation.types]
        model.open = pyo.Var(self._site_names, within=pyo.Binary)
        model.site_risk = pyo.Var(self._site_names, bounds=(0, 1))
        routes = [(fleet, self._site_names[site]) for fleet, legs in enumerate(network.legs) for site in legs]
        model.assign = pyo.Var(routes, dense=False, within=pyo.Binary)
        model.departments = pyo.Var(self._site_names, self._trade_names, dense=False, within=pyo.NonNegativeIntegers)
        model.risk = pyo.Var(pyo.Any, dense=False, bounds=(0, 1))
        model.pattern, model.level = pyo.VarList(within=pyo.Binary), pyo.VarList(within=pyo.Binary)
        model.total, model.extra = pyo.VarList(bounds=(0, None)), pyo.VarList(within=pyo.NonNegativeIntegers)
        model.exceeds = pyo.Var(pyo.Any, dense=False, within=pyo.Binary)
        model.structure, model.limits = pyo.ConstraintList(), pyo.ConstraintList()
        model.reliability, model.cuts = pyo.ConstraintList(), pyo.ConstraintList()
        self.own_rows = model.structure, model.limits, model.reliability, model.cuts

        self.open = list(model.open.values())
        self.site_risk = list(model.site_risk.values())
        self.assign: list[dict[int, Any]] = []
        self.departments: dict[Shop, Any] = {}
        self.risk: dict[Shop, Any] = {}
        self._levels: dict[Shop, tuple[Candidates, list[Level], list[Any]]] = {}
        self._envelopes: dict[Shop, list[Facets]] = defaultdict(list)
        self._refused: set[tuple[Any, ...]] = set()
        self._add_decisions()
        self._add_limits()
        self._add_reliability()
        model.cost = pyo.Objective(expr=pyo.quicksum(model.extra.values()) if network.elastic else self._cost())

    @property
    def sites_with_envelopes(self) -> list[int]:
        """The sites whose risk the programme may understate by more than a trace."""
        return sorted({site for site, _ in self._levels})

    def refuse(self, plan: IndexedPlan, risks: Mapping[Shop, float], *, envelopes: bool, sharp: bool = False) -> None:
        """Add valid rows that the plan breaks, at each site where it misses the target.

        ``risks`` are what the solver believed. New ``envelopes`` cut off the plan's neighbours too, but take time.
        ``sharp`` ones take more, and serve a proof that turns on a hair.
        """
        network = self.network
        for site, load in network.loads(plan.sites).items():
            if network.probability(site, load, plan.staff) >= network.target:
                continue
            escapes = []
            for trade, fleets in load.items():
                shop, staff = (site, trade), plan.staff.get((site, trade), 0)
                if not (fleets := tuple(fleet for fleet in fleets if network.arrivals[fleet] > 0)):
                    continue
                # A shop's risk falls only if it loses a fleet or gains a department.
                escapes.append(sum(1 - self.assign[fleet][site] for fleet in fleets) + self._exceeds(shop, staff))
                risk = scaled(network, network.curve(shop, fleets).risk(staff))
                if risk > risks[shop] + _WORTH_A_CUT and (shop, fleets, staff) not in self._refused:
                    self._refused.add((shop, fleets, staff))
                    self.model.cuts.add(self.risk[shop] >= risk * (1 - escapes[-1]))
                    if envelopes and shop in self._levels:
                        self._add_envelope_at(shop, fleets, staff, sharp=sharp)
            self.model.cuts.add(sum(escapes) >= 1)

    def hopefulness(self, plan: IndexedPlan, sites: Collection[int]) -> dict[int, tuple[float, float]]:
        """Return, for each of these sites with envelopes, a plan's risk and by how much they understate it."""
        network, found = self.network, {}
        for site, load in network.loads(plan.sites).items():
            if site in sites and (shops := [(site, trade) for trade in load if (site, trade) in self._levels]):
                error = sum(self._error(shop, load[shop[1]], plan.staff.get(shop, 0)) for shop in shops)
                found[site] = scaled(network, risk_of(network.probability(site, load, plan.staff))), error
        return found

    def _error(self, shop: Shop, fleets: Fleets, staff: int) -> float:
        network, levels = self.network, self._levels[shop][1]
        level = level_of(levels, staff)
        believed = [sum(scaled(network, risk_of(network.legs[fleet][shop[0]].ceiling)) for fleet in fleets)]
        for facets in self._envelopes[shop]:
            load = sum(facets.weights.get(fleet, 0.0) for fleet in fleets)
            believed += [slope * load + offsets[level] for slope, offsets in facets.lines]
        return scaled(network, network.curve(shop, fleets).risk(staff)) - max(believed)

    def _name(self, shop: Shop) -> tuple[str, str]:
        return self._site_names[shop[0]], self._trade_names[shop[1]]

    def _add_decisions(self) -> None:
        network, model = self.network, self.model
        users: list[list[Any]] = [[] for _ in self.open]
        for fleet, legs in enumerate(network.legs):
            network.tick()
            reachable = set(network.reachable(fleet))
            self.assign.append({site: model.assign[fleet, self._site_names[site]] for site in legs})
            for site, assign in self.assign[fleet].items():
                assign.setub(int(site in reachable))
                users[site].append(assign)
                if network.arrivals[fleet] == 0 or network.target == 0:  # else its shop implies this
                    model.structure.add(assign <= self.open[site])
            # With no route the row would be 0 = 1, which Pyomo refuses, so another impossible row stands in.
            model.structure.add(pyo.quicksum(self.assign[fleet].values()) == 1 if legs else self.open[0] >= 2)
        useful = 2 * math.ceil(sum(network.arrivals)) + _SURPLUS
        for site, is_open in enumerate(self.open):
            network.tick()
            for shop in ((site, trade) for trade in range(len(self._trade_names))):
                staff = self.departments[shop] = model.departments[self._name(shop)]
                staff.setub(min(network.most(shop), max(useful, network.pinned.get(shop, 0))))
                model.structure.add(staff <= staff.ub * is_open)
                users[site].append(staff)
                if shop in network.pinned:
                    model.structure.add(staff == network.pinned[shop])
            model.structure.add(is_open <= pyo.quicksum(users[site]))

    def _add_limits(self) -> None:
        network, sites, trades = self.network, range(len(self._site_names)), range(len(self._trade_names))
        for usage in network.usage({}):
            network.tick()
            staff = pyo.quicksum(
                self.departments[site, trade]
                for site in (sites if usage.site is None else [usage.site])
                for trade in (trades if usage.trade is None else [usage.trade])
            )
            room = usage.limit * (1 if usage.site is None else self.open[usage.site])
            self.model.limits.add(staff <= room + (self.model.extra.add() if network.elastic else 0))

    def _cost(self) -> Any:
        network = self.network
        terms = list(zip(network.opening, self.open, strict=True))
        terms += [(network.price(shop), staff) for shop, staff in self.departments.items()]
        terms += [(network.legs[f][site].cost, x) for f, sites in enumerate(self.assign) for site, x in sites.items()]
        return pyo.quicksum(cost * variable for cost, variable in terms)

    def _add_reliability(self) -> None:
        shops = survey(self.network)
        self._steps = steps_for_each(sum(sets is None for _, sets in shops))
        by_site = defaultdict(list)
        for candidates, sets in shops:
            self.network.tick()
            self.risk[candidates.shop] = self.model.risk[self._name(candidates.shop)]
            by_site[candidates.shop[0]].append(self.risk[candidates.shop])
            if sets is None:
                self._add_levels(candidates)
            else:
                self._add_patterns(candidates, list(candidates.patterns(sets)))
        for site, risks in by_site.items():
            self.model.reliability.add(pyo.quicksum(risks) == self.site_risk[site])
            self.model.reliability.add(self.site_risk[site] <= self.open[site])

    def _add_patterns(self, candidates: Candidates, patterns: Sequence[Pattern]) -> None:
        shop, rows = candidates.shop, self.model.reliability
        picks = [self.model.pattern.add() for _ in patterns]
        rows.add(pyo.quicksum(picks) <= self.open[shop[0]])
        rows.add(self.departments[shop] >= _dot((pattern.staff for pattern in patterns), picks))
        rows.add(self.risk[shop] >= _dot((pattern.risk for pattern in patterns), picks))
        for fleet in candidates.forced + candidates.free:
            rows.add(self.assign[fleet][shop[0]] == _dot((fleet in pattern.fleets for pattern in patterns), picks))

    def _add_levels(self, candidates: Candidates) -> None:
        network, shop, rows = self.network, candidates.shop, self.model.reliability
        levels = candidates.levels()
        picks = [self.model.level.add() for _ in levels]
        self._levels[shop] = candidates, levels, picks
        fleets = candidates.forced + candidates.free
        assigned = [self.assign[fleet][shop[0]] for fleet in fleets]
        active = self.model.total.add()
        rows.add(active == pyo.quicksum(picks))
        rows.add(active <= self.open[shop[0]])
        rows.add(self.departments[shop] >= _dot((level.least for level in levels), picks))
        ceilings = (scaled(network, risk_of(network.legs[fleet][shop[0]].ceiling)) for fleet in fleets)
        rows.add(self.risk[shop] >= _dot(ceilings, assigned))
        too_small: dict[int, list[Any]] = {}
        if levels:
            facets = candidates.facets(levels, [network.arrivals[fleet] for fleet in candidates.free], self._steps)
            self._add_facets(shop, facets, rows)
            for fleet, weight in facets.weights.items():
                too_small[fleet] = [pick for pick, most in zip(picks, facets.capacity, strict=True) if most < weight]
        # Without the levels that are too small, a fraction of a fleet could ride on a level with no department.
        for fleet, assign in zip(fleets, assigned, strict=True):
            rows.add(assign + sum(too_small.get(fleet, ())) <= active)

    def _add_envelope_at(self, shop: Shop, fleets: Fleets, staff: int, *, sharp: bool) -> None:
        candidates, levels, _ = self._levels[shop]
        if len(self._envelopes[shop]) < TUNING.envelopes_for_a_shop:
            facets = candidates.facets(levels, candidates.effects(fleets, staff), self._steps)
            self._add_facets(shop, facets, self.model.cuts)
        if sharp and self._error(shop, fleets, staff) > _WORTH_SHARPENING:
            sharper = candidates.sharp_facets(levels, fleets, staff, TUNING.sharper_steps * self._steps)
            if sharper is not None:
                self._add_facets(shop, sharper, self.model.cuts)

    def _add_facets(self, shop: Shop, facets: Facets, rows: Any) -> None:
        self._envelopes[shop].append(facets)
        picks, load = self._levels[shop][2], self.model.total.add()
        rows.add(load == _dot(facets.weights.values(), [self.assign[fleet][shop[0]] for fleet in facets.weights]))
        rows.add(load <= _dot(facets.capacity, picks))
        for slope, offsets in facets.lines:
            rows.add(self.risk[shop] >= slope * load + _dot(offsets, picks))

    def _exceeds(self, shop: Shop, staff: int) -> Any:
        """Return a binary that can be 1 only if the shop has more departments than this."""
        if staff >= self.network.most(shop):
            return 0
        index = *self._name(shop), staff
        if index not in self.model.exceeds:
            self.model.cuts.add(self.departments[shop] >= (staff + 1) * self.model.exceeds[index])
        return self.model.exceeds[index]


def _dot(coefficients: Iterable[float], variables: Sequence[Any]) -> Any:
    return pyo.quicksum(float(c) * variable for c, variable in zip(coefficients, variables, strict=True) if c)
