"""The result of the ``service`` section."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from repairplan.models.results.records import Optimised, Record
from repairplan.models.results.tables import Column, Table, counted, money, share, table_of
from repairplan.models.service.inputs import Method
from repairplan.models.service.outcome import COST, READINESS, ServiceEvaluation, decisions_in_words
from repairplan.models.service.policy import PolicyPoint
from repairplan.models.service.simulator import ServiceSimulation
from repairplan.optim.service.front import Front

Rule = Literal["min_readiness", "budget", "knee", "closest", "only"]

_OUTLINE_POINTS = 8
_METHODS_DIFFER = 5e-4


class Figures(Record):
    """Readiness and cost."""

    readiness: float
    cost: float


class BrigadeChange(Figures):
    """The recommended policy with one brigade more or fewer at one centre, and all else as it was."""

    centre: str
    change: int
    brigades: int


class ServiceResult(Optimised):
    """The trade-off between readiness and cost, and one recommended policy.

    Attributes
    ----------
    method
        ``"custom"`` if the caller's evaluator gave the scores, and ``"simulated"`` if every decision is fixed and
        ``check`` gave them because it contradicts the equations.
    rule
        Why ``recommended`` was chosen: the cheapest that meets ``min_readiness``, the best within ``budget``, the
        ``knee``, the ``only`` point, or the ``closest`` to a target that none meets.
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
    min_readiness: float | None = None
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
        lines += decisions_in_words(self.recommended, self.horizon_days)
        lines += self._choice_in_words()
        lines += self.evaluation.remarks() if self.evaluation else []
        if self.method == "simulated":  # what follows would compare the equations' figures with it
            return lines
        lines += self._changes_in_words(self.recommended)
        if self._methods_differ():
            ours, theirs = (share(self.by_method[method].readiness) for method in ("queueing", "published"))
            lines.append(f"The paper's dynamics of means gives this policy {theirs}; with random queues it is {ours}.")
        return lines

    def tables(self) -> list[Table]:
        if self.recommended is None:
            return []
        tables = [self.front.table(), *(self.evaluation.tables() if self.evaluation else ())]
        if self.brigade_changes:
            columns = Column("centre", "Centre", "text"), Column("brigades", "Brigades", "count"), READINESS, COST
            rows = [[getattr(change, column.key) for column in columns] for change in self.brigade_changes]
            title = "One brigade fewer or more"
            tables.append(Table("brigades", title, columns, rows, detail=len(self.recommended.centres) == 1))
        figures = dict(self.by_method)
        if self.check is not None:
            figures["simulated"] = Figures(readiness=self.check.readiness.mean, cost=self.check.cost.mean)
        if figures:
            title = f"The recommended policy by each method ({self.method} is in use)"
            tables.append(table_of("methods", title, "Method", figures, READINESS, COST))
        return tables + ([self._outline()] if len(self.front) > 1 else [])

    def _outline(self) -> Table:
        """Return a few points from end to end of the front, the recommended one among them."""
        places = set(np.linspace(0, len(self.front) - 1, _OUTLINE_POINTS).round().astype(int).tolist())
        table = Front([p for at, p in enumerate(self.front) if at in places or p == self.recommended]).table()
        width = len(table.columns) if len(self.front[0].centres) == 1 else 3
        title = f"The front in outline ({len(table.rows)} of {counted(len(self.front), 'policy', 'policies')})"
        rows = [row[:width] for row in table.rows]
        return replace(table, key="outline", title=title, columns=table.columns[:width], rows=rows, detail=False)

    def _choice_in_words(self) -> list[str]:
        if self.rule == "min_readiness" and self.min_readiness is not None:
            return [f"It is the cheapest policy found that reaches the target of {share(self.min_readiness)}."]
        if self.rule == "budget" and self.budget is not None:
            return [f"It is the most ready policy found within the budget of {money(self.budget)}."]
        if self.rule == "knee":
            return ["It is the knee of the front, beyond which money buys less. Set min_readiness or budget to choose."]
        return ["No policy found comes closer to the target."] if self.rule == "closest" else []

    def _changes_in_words(self, point: PolicyPoint) -> list[str]:
        """Tell of the brigade that is missed least, and the one that would help most."""
        sentences = []
        for step, word in ((-1, "fewer"), (1, "more")):
            if changes := [change for change in self.brigade_changes if change.change == step]:
                best = max(changes, key=lambda change: change.readiness)
                where = f" at {best.centre}" if len(point.centres) > 1 else ""
                gap = f"{money(abs(best.cost - point.cost))} {'more' if best.cost >= point.cost else 'less'}"
                sentences.append(f"One brigade {word}{where} gives {share(best.readiness)} and costs {gap}.")
        return [" ".join(sentences)] if sentences else []

    def _methods_differ(self) -> bool:
        readiness = [
            self.by_method[method].readiness for method in ("queueing", "published") if method in self.by_method
        ]
        return len(readiness) == 2 and abs(readiness[0] - readiness[1]) >= _METHODS_DIFFER
