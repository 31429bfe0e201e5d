"""The programme as the search sees it: plans go in, and plans and bounds come out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from repairplan.models.allocation.network import IndexedPlan, Shop
from repairplan.models.numerics.jit import Floats
from repairplan.optim.allocation.programme.formulation import Formulation
from repairplan.optim.allocation.programme.parts import Part
from repairplan.optim.allocation.tuning import TUNING
from repairplan.optim.control import Control
from repairplan.optim.highs import Programme, SolverRun

_NODES_FOR_A_CHECK = 10_000
_RISK_TOLERANCE = 1e-6  # the solver's own
_LEAST_SAVING = 1e-7  # as a share of a plan's cost


class Proposal(NamedTuple):
    """A plan that the programme allows, with the risks that it believes the plan to have.

    ``broken_row`` names a constraint of the user's that the plan meets only within the solver's tolerances.
    """

    plan: IndexedPlan
    risks: Mapping[Shop, float]
    broken_row: str | None


class SolverAnswer(NamedTuple):
    """The proposals of one solve, cheapest first, its bound, and whether it ran to its end."""

    proposals: list[Proposal]
    bound: float
    finished: bool


class RelaxedProgramme:
    """A formulation together with its solver."""

    def __init__(self, formulation: Formulation, control: Control, seed: int) -> None:
        self.formulation = formulation
        self._network = formulation.network
        self._programme = Programme(formulation.model, control, self._network.tick, seed, formulation.own_rows)
        self._assign = [self._columns(sites) for sites in formulation.assign]
        self._staff = self._columns(formulation.departments)
        self._risk = self._columns(formulation.risk)
        self._site_risk = self._columns(dict(enumerate(formulation.site_risk)))

    def solve(self, best: IndexedPlan | None, nodes: int, gap: float) -> SolverAnswer:
        """Search the whole programme, from the best plan known, down to a relative gap."""
        start = None if best is None else self._values(best)
        return self._answer(self._programme.solve(reference=self._reference(best), nodes=nodes, gap=gap, start=start))

    def solve_for_safety(self, nodes: int) -> SolverAnswer:
        """Look for any plan. The likeliest to be real have the least risk where that is in doubt, so seek those.

        There is no bound, unless it is proved that there is no plan.
        """
        costs = {self._site_risk[site]: 1.0 for site in self.formulation.sites_with_envelopes}
        answer = self._answer(self._programme.solve(reference=1.0, nodes=nodes, gap=TUNING.safety_gap, costs=costs))
        return answer if answer.bound == math.inf else answer._replace(bound=-math.inf)

    def solve_fractional(self, best: IndexedPlan | None) -> SolverAnswer:
        """Solve without integrality. The proposal sends each fleet where most of it went."""
        return self._answer(self._programme.solve(reference=self._reference(best), nodes=None))

    def solve_part(self, plan: IndexedPlan, below: float, part: Part, margins: Mapping[int, float]) -> SolverAnswer:
        """Look for a plan below a cost that moves only this part and leaves a margin of risk at some sites."""
        sites = {site for options in part.values() for site in options}
        free = {self._assign[fleet][site] for fleet, options in part.items() for site in options}
        free |= {column for shop, column in self._staff.items() if shop[0] in sites}
        bounds = {column: (value, value) for column, value in self._values(plan).items() if column not in free}
        bounds |= {
            self._site_risk[site]: (0.0, max(0.0, 1 + _RISK_TOLERANCE - margin)) for site, margin in margins.items()
        }
        reference, cutoff = self._reference(plan), below * (1 - _LEAST_SAVING)
        run = self._programme.solve(reference=reference, nodes=TUNING.nodes_for_a_part, cutoff=cutoff, bounds=bounds)
        return self._answer(run)

    def admits(self, plan: IndexedPlan) -> bool:
        """Say whether the programme, with whatever the user added to it, was shown to allow a plan."""
        bounds = {column: (value, value) for column, value in self._values(plan).items()}
        run = self._programme.solve(reference=None, nodes=_NODES_FOR_A_CHECK, bounds=bounds)
        return any(self._programme.broken_row(solution) is None for solution in run.solutions)

    def _columns(self, variables: Mapping[Any, Any]) -> dict[Any, int]:
        return {index: self._programme.column(variable) for index, variable in variables.items()}

    def _reference(self, best: IndexedPlan | None) -> float | None:
        return None if best is None else self._network.cost(best)

    def _values(self, plan: IndexedPlan) -> dict[int, float]:
        values = {column: float(plan.staff.get(shop, 0)) for shop, column in self._staff.items()}
        for columns, chosen in zip(self._assign, plan.sites, strict=True):
            values |= {column: float(site == chosen) for site, column in columns.items()}
        return values

    def _answer(self, run: SolverRun) -> SolverAnswer:
        proposals: list[Proposal] = []
        for solution in reversed(run.solutions):
            proposal = self._proposal(solution)
            if proposal.plan not in (other.plan for other in proposals):
                proposals.append(proposal)
        return SolverAnswer(proposals, run.bound, run.finished)

    def _proposal(self, solution: Floats) -> Proposal:
        values = solution.tolist()
        sites = tuple(max((values[column], site) for site, column in each.items())[1] for each in self._assign)
        staff = {shop: count for shop, column in self._staff.items() if (count := round(values[column]))}
        risks = {shop: values[column] for shop, column in self._risk.items()}
        return Proposal(IndexedPlan(sites, staff), risks, self._programme.broken_row(solution))
