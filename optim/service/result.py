"""The result of the ``service`` section."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from repairplan.models.results.brief import Brief
from repairplan.models.results.records import Optimised, Record
from repairplan.models.results.tables import Column, Table, counted, money, share, table_of
from repairplan.models.service.inputs import Method
from repairplan.models.service.outcome import (
    READINESS,
    ServiceEvaluation,
    cost_column,
    days_in_words,
    decisions_in_words,
)
from repairplan.models.service.policy import PolicyPoint
from repairplan.models.service.simulator import ServiceSimulation
from repairplan.optim.service.brief import declines_under_target, service_brief
from repairplan.optim.service.front import Front

Rule = Literal["min_readiness", "budget", "knee", "closest", "only"]

_OUTLINE_POINTS = 8
_METHODS_NOTE = "The published method, the paper's dynamics of means, sees no queue below full load."


class Figures(Record):
    """Readiness and cost."""

    readiness: float
    cost: float


class BrigadeChange(Figures):
    """The recommended policy with one field crew more or fewer at one centre, and all else as it was."""

    centre: str
    change: int
    brigades: int


class ServiceResult(Optimised):
    """The trade-off between readiness and cost, and one recommended policy.

    Attributes
    ----------
    method
        ``"custom"`` if the caller's evaluator gave the scores, and ``"simulated"`` if simulation did, because the
        equations are off or miss the target. Policies that the equations score well then keep their figures.
    final_days
        The period at the horizon's end over which ``final_readiness`` is taken.
    rule
        Why ``recommended`` was chosen: the cheapest that meets the targets (``min_readiness``), the best within
        ``budget``, the ``knee``, the ``only`` point, or the ``closest`` to a target that none meets.
    evaluation
        The recommended policy's course over time, and its units, equipment and centres. A caller's evaluator gives
        none of this, so it then comes from the section's own method.
    by_method
        The recommended policy as each method scores it.
    check
        A simulation of the recommended policy. If it contradicts the evaluator, a warning says so.
    evaluations
        The policies that the search scored.
    """

    title: ClassVar[str] = "Readiness against cost"

    method: Method | Literal["custom", "simulated"] = "queueing"
    horizon_days: float = 0.0
    final_days: float | None = None
    min_readiness: float | None = None
    min_final_readiness: float | None = None
    budget: float | None = None
    recommended: PolicyPoint | None = None
    rule: Rule | None = None
    front: Front = Front()
    evaluation: ServiceEvaluation | None = None
    brigade_changes: tuple[BrigadeChange, ...] = ()
    by_method: dict[str, Figures] = {}  # noqa: RUF012 (pydantic copies it)
    check: ServiceSimulation | None = None
    evaluations: int = 0

    def headline(self) -> list[str]:
        lines = [self.reason] if self.reason else []
        if self.recommended is None:
            return lines
        lines += decisions_in_words(self.recommended, self.horizon_days, self.final_days)
        lines += self._choice_in_words()
        lines += self._decline_in_words(self.recommended)
        if self.evaluation is not None:
            lines += self.evaluation.remarks(self.min_readiness or self.min_final_readiness)
        if self.method == "simulated":  # what follows would compare the equations' figures with it
            return lines
        return lines + self._changes_in_words(self.recommended)

    def brief(self) -> Brief:
        return service_brief(self)

    def tables(self) -> list[Table]:
        if self.recommended is None:
            return []
        cost = cost_column(self.horizon_days)
        tables = [self._front_table(self.front), *(self.evaluation.tables() if self.evaluation else ())]
        if self.brigade_changes:
            columns = Column("centre", "Centre", "text"), Column("brigades", "Field crews", "count"), READINESS, cost
            rows = [[getattr(change, column.key) for column in columns] for change in self.brigade_changes]
            title = "One field crew fewer or more"
            tables.append(Table("brigades", title, columns, rows, detail=len(self.recommended.centres) == 1))
        figures = dict(self.by_method)
        if self.check is not None:
            figures["simulated"] = Figures(readiness=self.check.readiness.mean, cost=self.check.cost.mean)
        if figures:
            title = f"This policy by each method ({self.method} is in use)"
            tables.append(table_of("methods", title, "Method", figures, READINESS, cost).in_appendix(_METHODS_NOTE))
        return tables + ([self._outline()] if len(self.front) > 1 else [])

    def _front_table(self, front: Front) -> Table:
        table = front.table()
        return replace(table, columns=[cost_column(self.horizon_days), *table.columns[1:]])

    def _outline(self) -> Table:
        """Return a few points from end to end of the front, the recommended one among them."""
        places = set(np.linspace(0, len(self.front) - 1, _OUTLINE_POINTS).round().astype(int).tolist())
        table = self._front_table(
            Front([p for at, p in enumerate(self.front) if at in places or p == self.recommended])
        )
        shown = [0, 1, -1, 2, 3, 4, 5] if len(self.front[0].centres) == 1 else [0, 1, -1, 2]
        title = f"The front in outline ({len(table.rows)} of {counted(len(self.front), 'policy', 'policies')})"
        columns, rows = [table.columns[at] for at in shown], [[row[at] for at in shown] for row in table.rows]
        return replace(table, key="outline", title=title, columns=columns, rows=rows, detail=False)

    def _choice_in_words(self) -> list[str]:
        if self.fixed_plan:
            return ["The input fixes every decision, so this plan was only evaluated. Cheaper ones may exist."]
        if self.rule == "min_readiness":
            targets = {"on average": self.min_readiness, "at the end": self.min_final_readiness}
            words = " and ".join(f"{share(target)} {when}" for when, target in targets.items() if target is not None)
            return [f"It is the cheapest policy found that reaches the target of {words}."]
        if self.rule == "budget" and self.budget is not None:
            budget = f"{money(self.budget)} for {days_in_words(self.horizon_days)}"
            return [f"It is the most ready policy found within the budget of {budget}."]
        if self.rule == "knee":
            return ["It is the knee of the front, beyond which money buys less. Set min_readiness or budget to choose."]
        return ["No policy found comes closer to the target."] if self.rule == "closest" else []

    def _decline_in_words(self, point: PolicyPoint) -> list[str]:
        final = point.final_readiness
        if final is None or not declines_under_target(self):
            return []
        return [
            f"Its final readiness, {share(final)}, is under the target: the start with every machine working lifts "
            "the average. Set min_final_readiness to hold the target to the end."
        ]

    def _changes_in_words(self, point: PolicyPoint) -> list[str]:
        """Tell of the crew that is missed least, and the one that would help most."""
        sentences, period = [], f"over {days_in_words(self.horizon_days)}"
        for step, word in ((-1, "fewer"), (1, "more")):
            changes = [change for change in self.brigade_changes if change.change == step]
            if changes:
                best = max(changes, key=lambda change: change.readiness)
                where = f" at {best.centre}" if len(point.centres) > 1 else ""
                gap = f"{money(abs(best.cost - point.cost))} {'more' if best.cost >= point.cost else 'less'}"
                sentences.append(f"One crew {word}{where} gives {share(best.readiness)} and costs {gap} {period}.")
        return [" ".join(sentences)] if sentences else []
