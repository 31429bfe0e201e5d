"""The result of a sensitivity analysis."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import ClassVar

from pydantic import computed_field

from repairplan.models.results.records import Record
from repairplan.models.results.tables import Cell, Column, Table, counted, listed, number, rows_of_records
from repairplan.whatif.outcome import MEASURES, State, figure_of
from repairplan.whatif.study import Study

_LEAST_SHORTFALL = 1e-3  # or a move from 99.999% to 99.99% would outrank everything
_NOTABLE_FALL = 0.01  # of the shortfall
_INPUT, _SECTION = Column("input", "Input", "text"), Column("section", "Section", "text")
_ANY_VALUE = Column("value", "Value")


class Moved(Record):
    """An input and a section that it affects. If ``scaled``, the input's values are factors on its present cells."""

    input: str
    section: str
    scaled: bool
    now: float

    def show(self, value: float) -> str:
        """Write a value of the input for people."""
        if self.scaled:
            return f"×{value:.4g}"
        text = f"{value:,.6g}"
        return number(value) if "e+" in text else text


class Effect(Moved):
    """A section's cost and what that achieves, with the input low, as it is now, and high.

    ``cost_figure`` and ``achieved_figure`` name them in the section's result. A forecast has its main figure for a
    cost, and achieves nothing.
    """

    low: float
    high: float
    cost_low: float | None
    cost: float
    cost_high: float | None
    status_low: State
    status_high: State
    cost_figure: str | None = None
    achieved_figure: str | None = None
    achieved_low: float | None = None
    achieved: float | None = None
    achieved_high: float | None = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def swing(self) -> float | None:
        """The span of the costs, as a share of the present one or, if that is 0, of the largest."""
        costs = [cost for cost in (self.cost_low, self.cost, self.cost_high) if cost is not None]
        return (max(costs) - min(costs)) / (self.cost or max(costs) or 1) if len(costs) > 1 else None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def achieved_swing(self) -> float | None:
        """The span of what is achieved, as a share of what it now lacks of 100%, such as the machines that are down."""
        found = [value for value in (self.achieved_low, self.achieved, self.achieved_high) if value is not None]
        return (max(found) - min(found)) / self._scale() if self.achieved is not None and len(found) > 1 else None

    def measures(self) -> tuple[Column, Column | None]:
        """Return the descriptions of the cost and of what it achieves."""
        cost = figure_of(self.section, self.cost_figure) if self.cost_figure else MEASURES[self.section].figures[0]
        return cost, figure_of(self.section, self.achieved_figure) if self.achieved_figure else None

    def _scale(self) -> float:
        measure, now = self.measures()[1], self.achieved or 0.0
        if measure is not None and measure.kind == "share":
            return max(1 - now, _LEAST_SHORTFALL)
        return abs(now) or 1.0

    @property
    def weight(self) -> float:
        """The larger of the two swings, by which effects are ranked."""
        return max(self.swing or 0, self.achieved_swing or 0)

    def false_saving(self) -> float | None:
        """Return the value of the input at which the plan costs less but also achieves less, if there is one."""
        ends = (self.low, self.cost_low, self.achieved_low), (self.high, self.cost_high, self.achieved_high)
        for value, cost, achieved in ends:
            if cost is None or achieved is None or self.achieved is None:
                continue
            if cost < self.cost and self.achieved - achieved > _NOTABLE_FALL * self._scale():
                return value
        return None

    @property
    def breaks(self) -> bool:
        """Whether the targets cannot be met at one of the ends."""
        return "infeasible" in (self.status_low, self.status_high)

    def ends(self) -> tuple[str, str]:
        """Write the cost at each end, or why there is none."""
        return self._at_ends(self.measures()[0], self.cost_low, self.cost_high)

    def achieved_ends(self) -> tuple[str, str] | tuple[None, None]:
        """Write what is achieved at each end, if the section has such a figure."""
        measure = self.measures()[1]
        if measure is None or self.achieved is None:
            return None, None
        return self._at_ends(measure, self.achieved_low, self.achieved_high)

    def _at_ends(self, measure: Column, low: float | None, high: float | None) -> tuple[str, str]:
        return (
            self.status_low if low is None else measure.show(low),
            self.status_high if high is None else measure.show(high),
        )


class Edge(Record):
    """How far a decision holds as an input moves one way. The true edge lies between ``holds_to`` and ``changed_at``.

    Attributes
    ----------
    changed_at, becomes
        The nearest value at which the decision differed, and what it was there: a value, or a status if there was no
        plan. Both are None if it never differed.
    """

    holds_to: float
    changed_at: float | None = None
    becomes: Cell = None


class Range(Moved):
    """The values of one input over which one decision keeps its ``value``.

    A change of the input is measured against ``basis``: its present value or, for a target, its shortfall from 1.
    """

    decision: str
    value: Cell
    basis: float
    below: Edge
    above: Edge

    def change(self, value: float) -> float:
        """Return a value of the input as a relative change."""
        return (value - self.now) / self.basis

    @property
    def margin(self) -> float:
        """The least relative change at which the decision was found to differ; infinite if it never did."""
        changed = [edge.changed_at for edge in (self.below, self.above) if edge.changed_at is not None]
        return min((round(abs(self.change(value)), 9) for value in changed), default=math.inf)

    def in_words(self) -> str:
        """Say where the decision holds, and what comes beyond."""
        beyond = [
            f"{_ANY_VALUE.show(edge.becomes)} at {self.show(edge.changed_at)}"
            for edge in (self.below, self.above)
            if edge.changed_at is not None
        ]
        holds = (
            f"{_ANY_VALUE.show(self.value)} from {self.show(self.below.holds_to)} to {self.show(self.above.holds_to)}"
        )
        return "; ".join([holds, *beyond])


class SensitivityResult(Study):
    """Which inputs move cost or what it achieves most, and how far each decision holds.

    Attributes
    ----------
    inputs, spread, halvings
        What was searched: the inputs, the share by which each moved, and the most steps of bisection in each section.
    unsolved
        The reason of each section that has no plan to start from.
    effects
        One for each input and each section that it affects: first those that lose the plan, then by falling weight.
    ranges
        One for each such input and each decision of that section, the most fragile first.
    """

    title: ClassVar[str] = "Sensitivity"

    inputs: tuple[str, ...]
    spread: float
    halvings: dict[str, int]
    unsolved: dict[str, str]
    effects: tuple[Effect, ...]
    ranges: tuple[Range, ...]

    def headline(self) -> list[str]:
        lines = []
        for section in self.sections:
            if section in self.unsolved:
                lines.append(f"There is no plan to start from in {section}. {self.unsolved[section]}")
            else:
                lines += self._largest_in_words(section)
        if breaking := dict.fromkeys(effect.input for effect in self.effects if effect.breaks):
            lines.append(f"A target goes out of reach within the range of {listed([*breaking])}.")
        if self.ranges:
            decisions = {(found.section, found.decision) for found in self.ranges}
            fragile = {(found.section, found.decision) for found in self._changing()}
            lines.append(f"Decisions that change somewhere in the ranges: {len(fragile):,} of {len(decisions):,}.")
        return [*lines, self._searched()]

    def _largest_in_words(self, section: str) -> Iterator[str]:
        effects = [effect for effect in self.effects if effect.section == section]
        if not effects:
            yield f"None of the inputs moves {section}."
            return
        cost, achieved = effects[0].measures()
        top = max(effects, key=lambda effect: effect.swing or 0)
        if not top.swing:
            yield f"{cost.heading}: none of the inputs moves it."
        else:
            yield _moves_most(cost, top, top.ends())
        top = max(effects, key=lambda effect: effect.achieved_swing or 0)
        if achieved is None or not top.achieved_swing:
            return
        yield _moves_most(achieved, top, top.achieved_ends())
        savings = [f"{e.input} at {e.show(value)}" for e in effects if (value := e.false_saving()) is not None]
        if savings:
            yield f"No true saving, since less is achieved too: {listed(savings, 3)}."

    def _searched(self) -> str:
        words = (
            f"Searched: {counted(len(self.inputs), 'input')}, one at a time, {100 * self.spread:g}% down and up (for a "
            "target, its shortfall from 1)."
        )
        if self.ranges:
            steps = listed([f"{name} {halvings}" for name, halvings in self.halvings.items()])
            words += f" Each edge was then refined by bisection (most steps: {steps})."
            words += " A change that is undone between two values tried is not seen."
        for section in self.sections:
            for decision, tolerance in MEASURES[section].tolerances.items():
                words += f" {decision.capitalize()} counts as the same within {tolerance:g}."
        if idle := [path for path in self.inputs if all(effect.input != path for effect in self.effects)]:
            words += "" if self.unsolved else f" No effect was found from {listed(idle)}."
        return words

    def _changing(self) -> list[Range]:
        return [found for found in self.ranges if found.margin < math.inf]

    def tables(self) -> list[Table]:
        """Return the effects and the ranges as raw numbers, then each in brief."""
        columns = (
            _INPUT,
            _SECTION,
            Column("scaled", "As factors", "text"),
            *(Column(key, key.capitalize()) for key in ("low", "now", "high")),
            Column("cost_low", "Cost when low", "money"),
            Column("cost", "Cost now", "money"),
            Column("cost_high", "Cost when high", "money"),
            Column("swing", "Swing", "share"),
            Column("status_low", "Status when low", "text"),
            Column("status_high", "Status when high", "text"),
            Column("achieved_low", "Achieved when low", "share"),
            Column("achieved", "Achieved now", "share"),
            Column("achieved_high", "Achieved when high", "share"),
            Column("achieved_swing", "Swing of the shortfall", "share"),
        )
        effects = Table("effects", "All effects", columns, rows_of_records(self.effects, columns), detail=True)
        return [effects, self._all_ranges(), self._ranking(), self._fragile()]

    def _all_ranges(self) -> Table:
        shared = (
            _SECTION,
            Column("decision", "Decision", "text"),
            _ANY_VALUE,
            _INPUT,
            Column("scaled", "As factors", "text"),
            Column("now", "Now"),
        )
        edge = Column("holds_to", "holds to"), Column("changed_at", "changed at"), Column("becomes", "becomes")
        sides = [
            Column(f"{side}_{c.key}", f"{side.capitalize()}: {c.heading}") for side in ("below", "above") for c in edge
        ]
        rows = [
            [*row, *(cell for cells in rows_of_records((found.below, found.above), edge) for cell in cells)]
            for found, row in zip(self.ranges, rows_of_records(self.ranges, shared), strict=True)
        ]
        return Table("ranges", "All ranges", [*shared, *sides], rows, detail=True)

    def _ranking(self) -> Table:
        columns = (
            _INPUT,
            _SECTION,
            Column("moved", "Moved", "text"),
            Column("low", "Cost when low"),
            Column("high", "Cost when high"),
            Column("swing", "Swing", "share"),
            Column("achieved_low", "Achieves, low"),
            Column("achieved_high", "Achieves, high"),
            Column("achieved_swing", "Shortfall swing", "share"),
        )
        rows: list[list[Cell]] = []
        costs = {}
        for effect in self.effects:
            if effect.swing != 0 or effect.weight or effect.breaks:
                moved = f"{effect.show(effect.low)} to {effect.show(effect.high)}"
                cost, achieved = (*effect.ends(), effect.swing), (*effect.achieved_ends(), effect.achieved_swing)
                rows.append([effect.input, effect.section, moved, *cost, *achieved])
                costs[effect.section] = effect.measures()[0].heading
        note = " ".join(f'In {section}, the cost is "{heading}".' for section, heading in costs.items())
        title = "What moves cost, or what it achieves, most"
        return Table("ranking", title, columns, rows, note=note).without_empty_columns()

    def _fragile(self) -> Table:
        columns = Column("decision", "Decision", "text"), _INPUT, Column("holds", "The decision is", "text")
        rows = [[f"{found.section}.{found.decision}", found.input, found.in_words()] for found in self._changing()]
        return Table("changes", "Where decisions change, the nearest first", columns, rows)


def _moves_most(measure: Column, effect: Effect, ends: tuple[str | None, str | None]) -> str:
    values = f"{ends[0]} at {effect.show(effect.low)}, and {ends[1]} at {effect.show(effect.high)}"
    return f"{measure.heading}: {effect.input} moves it most. It is {values}."
