"""What a sweep keeps of one section's result: its status, its main figures and its decisions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field

from repairplan.models.results.records import Optimised, Record, Status, Summary
from repairplan.models.results.tables import Cell, Column

if TYPE_CHECKING:
    from repairplan.models.allocation.inputs import Allocation
    from repairplan.models.allocation.result import AllocationResult
    from repairplan.models.departments.inputs import Departments
    from repairplan.models.fund.inputs import ExchangeFund
    from repairplan.models.service.inputs import Service
    from repairplan.optim.departments.result import DepartmentsResult
    from repairplan.optim.fund.result import FundResult
    from repairplan.optim.service.result import ServiceResult

State = Literal["invalid", "failed", "pending", "infeasible", "timeout", "feasible", "optimal"]
"""A section's status or the reason that it has none, worst first."""

Decisions = Iterator[tuple[str, Cell]]


class Outcome(Record):
    """One section under one scenario. With no plan, it has a ``reason`` in place of figures and decisions."""

    status: State
    reason: str | None = None
    figures: dict[str, float | None] = Field(default_factory=dict)
    decisions: dict[str, Cell] = Field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    cut_short: bool = False

    @property
    def solved(self) -> bool:
        """Whether there is a plan or a forecast."""
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)


@dataclass(frozen=True)
class Measures:
    """How to read a section's result.

    Attributes
    ----------
    figures
        Attributes of the result, or of its recommended policy: the cost, then what that achieves, then any others.
    decisions
        Takes the inputs and the result. A forecast has none.
    """

    figures: tuple[Column, ...]
    decisions: Callable[[Any, Any], Decisions] | None = None


def _fund(fund: ExchangeFund, result: FundResult) -> Decisions:
    yield from ((f"stock.{name}", item.stock) for name, item in result.items.items())
    for item in fund.items:
        if item.max_channels is not None:
            yield f"channels.{item.name}", result.items[item.name].channels


def _departments(_: Departments, result: DepartmentsResult) -> Decisions:
    yield from ((f"staff.{name}", plan.departments) for name, plan in result.types.items())


def _service(_: Service, result: ServiceResult) -> Decisions:
    for name, policy in result.recommended.centres.items() if result.recommended else ():
        yield from ((f"{decision}.{name}", value) for decision, value in policy)


def _allocation(allocation: Allocation, result: AllocationResult) -> Decisions:
    for site in allocation.sites:
        staff = result.sites[site.name].departments if site.name in result.sites else {}
        yield from ((f"staff.{site.name}.{trade.name}", staff.get(trade.name, 0)) for trade in allocation.types)
    seen: Counter[str] = Counter()
    for fleet in result.assignments:
        seen[name := f"site.{fleet.unit}.{fleet.type}"] += 1
        yield name if seen[name] == 1 else f"{name}.{seen[name]}", fleet.site


MEASURES = {
    "demand": Measures((Column("total", "Repair jobs"), Column("labour_hours", "Person-hours"))),
    "attrition": Measures((Column("repair_fund", "Repair fund"), Column("repairs_per_day", "Repairs a day"))),
    "exchange_fund": Measures(
        (
            Column("annual_cost", "Fund cost a year", "money"),
            Column("availability", "Availability", "share"),
            Column("investment", "Spares to buy", "money"),
        ),
        _fund,
    ),
    "departments": Measures(
        (Column("cost", "Workshop cost", "money"), Column("probability", "Workshop clears", "share")), _departments
    ),
    "service": Measures((Column("cost", "Service cost", "money"), Column("readiness", "Readiness", "share")), _service),
    "allocation": Measures(
        (
            Column("cost", "Allocation cost", "money"),
            Column("probability", "Each site clears", "share"),
            Column("bound", "Allocation bound", "money"),
        ),
        _allocation,
    ),
}


def leading(sections: tuple[str, ...]) -> tuple[str, ...]:
    """Return the sections that have a cost or, if there are none, the forecasts."""
    return tuple(name for name in sections if MEASURES[name].decisions) or sections


def outcome_of(section: str, inputs: Any, result: Summary) -> Outcome:
    """Return what is kept of a section's result."""
    measures = MEASURES[section]
    known: dict[str, Any] = {"status": "optimal", "warnings": [notice.message for notice in result.warnings]}
    if isinstance(result, Optimised):
        known |= {"status": result.status.value, "reason": result.reason, "cut_short": result.stopped is not None}
    if not (unplanned := Outcome(**known)).solved:
        return unplanned
    plan = getattr(result, "recommended", result)
    figures = {column.key: getattr(plan, column.key) for column in measures.figures}
    return Outcome(
        **known, figures=figures, decisions=dict(measures.decisions(inputs, result)) if measures.decisions else {}
    )
