"""The result of the ``departments`` section."""

from __future__ import annotations

from typing import ClassVar

from pydantic import Field

from repairplan.models.departments.evaluate import TypeScore
from repairplan.models.results.brief import Brief
from repairplan.models.results.records import Optimised, Record, Status
from repairplan.models.results.tables import Cell, Column, Table, counted, listed, money, share, table_of
from repairplan.optim.departments.brief import departments_brief

_COST = Column("cost", "Cost a cycle", "money")
_TYPE_CLEARS = Column("probability", "This type clears", "share")
_ALL_CLEAR = Column("probability", "All types clear", "share")
_CEILING = Column("ceiling", "Ceiling", "share")
_ARRIVALS = Column("arrivals", "Arrivals a cycle")


class TypePlan(TypeScore):
    """One trade's plan. ``one_more`` and ``one_fewer`` are the whole workshop's probability after that change.

    Either is None if the time limit left no time for it.
    """

    one_more: float | None
    one_fewer: float | None


class StaffingCurve(Record):
    """One trade's probability at each of some numbers of departments, and the ceiling that none passes."""

    departments: tuple[int, ...]
    probability: tuple[float, ...]
    ceiling: float
    arrivals: float


class MethodStaffing(Record):
    """What one method gives."""

    status: Status
    reason: str | None = None
    cost: float | None = None
    probability: float | None = None
    departments: dict[str, int] = Field(default_factory=dict)


class DepartmentsResult(Optimised):
    """The departments of each trade.

    Attributes
    ----------
    ceiling
        The probability with a department for every machine.
    saving
        What ``joint`` saves against ``published``, if both have a plan.
    sufficient_cycle_hours
        If the target is out of reach: a longer cycle in which it can be met, if there is one.
    curves
        Each trade's probability against its departments. They are given for an infeasible target too.
    """

    title: ClassVar[str] = "Repair departments"

    method: str | None = None
    cycle_hours: float | None = None
    target_probability: float | None = None
    cost: float | None = None
    probability: float | None = None
    ceiling: float | None = None
    saving: float | None = None
    sufficient_cycle_hours: float | None = None
    types: dict[str, TypePlan] = Field(default_factory=dict)
    by_method: dict[str, MethodStaffing] = Field(default_factory=dict)
    curves: dict[str, StaffingCurve] = Field(default_factory=dict)

    def headline(self) -> list[str]:
        if self.cost is None or self.probability is None:
            return [self.reason or ""]
        total = counted(sum(plan.departments for plan in self.types.values()), "department")
        lines = [
            f"Staff {total}: {listed([f'{name} {plan.departments:,}' for name, plan in self.types.items()])}.",
            f"That costs {money(self.cost)} a cycle. The whole workshop, all types at once, clears a "
            f"{self.cycle_hours:g}-hour cycle's repairs with a probability of {share(self.probability)} "
            f"(target {share(self.target_probability or 0)}).",
            self._margin(),
        ]
        return [*lines, *self._gap_sentences(self.cost)]

    def brief(self) -> Brief:
        return departments_brief(self)

    def _margin(self) -> str:
        ceiling = f"No staffing passes {share(self.ceiling or 0)}."
        more = {name: plan.one_more for name, plan in self.types.items() if plan.one_more is not None}
        fewer = {name: plan.one_fewer for name, plan in self.types.items() if plan.one_fewer is not None}
        if not more:
            return ceiling
        name = max(more, key=more.__getitem__)
        words = f"At best, one more department ({name}) gives {share(more[name])}"
        if fewer:
            name = max(fewer, key=fewer.__getitem__)
            words += f", and one fewer ({name}) {share(fewer[name])}"
        return f"{words}. {ceiling}"

    def tables(self) -> list[Table]:
        columns = (
            Column("departments", "Departments", "count"),
            _COST,
            _ARRIVALS,
            Column("utilisation", "Utilisation", "share"),
            _TYPE_CLEARS,
            Column("one_more", "All, one more", "share"),
            Column("one_fewer", "All, one fewer", "share"),
        )
        tables = [table_of("types", "Departments by type", "Type", self.types, *columns)] if self.types else []
        if len({tuple(staffing.departments.values()) for staffing in self.by_method.values()}) > 1:
            heads = [Column("name", "Method", "text"), Column("status", "Status", "text"), _COST, _ALL_CLEAR]
            rows = [
                [name, s.status, s.cost, s.probability, listed([f"{k} {n}" for k, n in s.departments.items()]) or None]
                for name, s in self.by_method.items()
            ]
            title = f"The two methods side by side ({self.method} is in use)"
            table = Table("methods", title, [*heads, Column("departments", "Departments", "text")], rows)
            saving = f"The joint optimum saves {money(self.saving or 0)} a cycle against the published equal shares."
            tables.append(table.in_appendix(saving if self.saving else ""))
        title = "The most that each type can reach"
        tables.append(table_of("ceilings", title, "Type", self.curves, _ARRIVALS, _CEILING, detail=bool(self.types)))
        heads = [Column("name", "Type", "text"), Column("departments", "Departments", "count"), _TYPE_CLEARS]
        points: list[list[Cell]] = [
            [name, *p] for name, c in self.curves.items() for p in zip(c.departments, c.probability, strict=True)
        ]
        return [*tables, Table("curves", "Probability against departments", heads, points, detail=True)]
