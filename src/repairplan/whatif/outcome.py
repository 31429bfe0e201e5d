"""What a sweep keeps of one section's result: its status, its main figures and its decisions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

from pydantic import Field

from repairplan.models.errors import InputError
from repairplan.models.instance import Instance
from repairplan.models.results.records import Optimised, Record, Status, Summary
from repairplan.models.results.tables import Cell, Column, listed
from repairplan.models.sections import SECTIONS

State = Literal["invalid", "failed", "pending", "infeasible", "timeout", "feasible", "optimal"]
"""A section's status or the reason that it has none, worst first."""

MEASURES = {name: section.measures for name, section in SECTIONS.items() if section.measures}


class SectionOutcome(Record):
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

    def same_as(self, other: SectionOutcome) -> bool:
        """Whether two outcomes differ in nothing but their words."""
        return (self.status, self.figures, self.decisions) == (other.status, other.figures, other.decisions)


def main_figures(section: str, has_value: Callable[[str], object]) -> list[Column]:
    """Return a section's cost and what that achieves, given which of its figures have a value other than 0."""
    measures, columns = MEASURES[section], []
    for column in measures.figures[:2]:
        stand_in = measures.stand_ins.get(column.key)
        if stand_in and has_value(stand_in) and not has_value(column.key):
            column = figure_of(section, stand_in)
        columns.append(column)
    return columns


def figure_of(section: str, key: str) -> Column:
    """Return the description of one of a section's figures."""
    return next(column for column in MEASURES[section].figures if column.key == key)


def measured(instance: Instance) -> tuple[str, ...]:
    """Return the instance's sections that declare what to measure, or raise ``InputError`` if none does."""
    sections = tuple(name for name in instance.sections() if name in MEASURES)
    if not sections:
        names = listed([*instance.sections()])
        raise InputError(f"there is nothing to compare: {names} has no figures for a sweep. Solve each case instead.")
    return sections


def leading(sections: tuple[str, ...]) -> tuple[str, ...]:
    """Return the sections that have a cost or, if there are none, the forecasts."""
    return tuple(name for name in sections if MEASURES[name].decisions) or sections


def outcome_of(section: str, inputs: Any, result: Summary) -> SectionOutcome:
    """Return what is kept of a section's result."""
    measures = MEASURES[section]
    known: dict[str, Any] = {"status": "optimal", "warnings": [notice.message for notice in result.warnings]}
    if isinstance(result, Optimised):
        known |= {"status": result.status.value, "reason": result.reason, "cut_short": result.stopped is not None}
    if not (unplanned := SectionOutcome(**known)).solved:
        return unplanned
    plan = getattr(result, measures.holder) if measures.holder else result
    figures = {column.key: getattr(plan, column.key) for column in measures.figures}
    return SectionOutcome(
        **known, figures=figures, decisions=dict(measures.decisions(inputs, result)) if measures.decisions else {}
    )
