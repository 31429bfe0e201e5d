"""The result of simulating a plan."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import ClassVar, Literal

from pydantic import Field

from repairplan.models.numerics.judging import TargetVerdict, Verdict
from repairplan.models.numerics.simulation import Assumptions, Estimate
from repairplan.models.results.brief import Brief
from repairplan.models.results.records import Record, Summary
from repairplan.models.results.tables import Cell, Column, Table, counted, listed

Unit = Literal["share", "money", "number"]

_WORST_FIRST: tuple[Verdict, ...] = ("differs", "undecided", "agrees")
_AGREEMENT = {
    "agrees": "Simulation confirms every prediction within its tolerance.",
    "undecided": "Simulation contradicts no prediction, but the run is too short to confirm them all.",
    "differs": "Simulation does NOT confirm every prediction.",
}
_MOST_NAMED = 3
_SECTION, _MEASURE = Column("section", "Section", "text"), Column("measure", "Measure", "text")
_SUBJECT = Column("subject", "Of", "text")


class Figure(Record):
    """Something that is measured.

    Attributes
    ----------
    measure
        What it is, in words, such as ``availability``.
    subject
        The item, trade or site; None for the whole plan.
    kind
        How to show its values.
    """

    measure: str
    subject: str | None = None
    kind: Unit

    @property
    def label(self) -> str:
        """The measure with its subject."""
        return self.measure if self.subject is None else f"{self.measure} of {self.subject}"

    def show(self, value: float) -> str:
        """Write one of this figure's values for people."""
        return Column("", "", self.kind).show(value)


class Comparison(Figure):
    """A prediction beside its simulated value.

    Attributes
    ----------
    tolerance
        The largest difference that counts as agreement, in the figure's own unit.
    verdict
        ``agrees`` if the whole interval lies within the tolerance of the prediction. ``differs`` if a wider interval,
        which allows for the number of comparisons, lies wholly outside it. Otherwise the run was too short to tell.
    target
        What the plan was asked for: the most for money, and else the least.
    target_verdict
        ``marginal`` means met to within the tolerance, as is usual for a plan that is optimised up to its target.
    """

    predicted: float
    simulated: Estimate
    tolerance: float
    verdict: Verdict
    target: float | None = None
    target_verdict: TargetVerdict | None = None

    def against_prediction(self) -> str:
        """Put the simulated and the predicted value in words."""
        return f"{self.label} came to {self.show(self.simulated.mean)} against {self.show(self.predicted)} predicted"

    def against_target(self) -> str:
        """Put the simulated value and the target in words."""
        return (
            f"{self.label} came to {self.show(self.simulated.mean)} against a target of {self.show(self.target or 0)}"
        )


class Risk(Figure):
    """What a mean hides: ``percent`` of the simulated periods came to ``value`` or less.

    ``period`` names one of them, such as ``year`` or ``cycle``.
    """

    period: str
    percent: int
    value: float
    mean: float


class SectionCheck(Record):
    """What simulation found for one section's plan.

    Attributes
    ----------
    broken
        The keys of the assumptions that were broken and that bear on this section.
    jobs
        The failures and repairs that were simulated.
    comparisons, risks
        Those of the whole plan come first.
    notes
        What a reader must know to judge the figures.
    """

    title: str
    histories: int
    jobs: int
    broken: tuple[str, ...] = ()
    comparisons: tuple[Comparison, ...]
    risks: tuple[Risk, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def verdict(self) -> Verdict:
        """The worst of the comparisons' verdicts."""
        return _worst(row.verdict for row in self.comparisons)

    def with_verdict(self, verdict: Verdict) -> list[Comparison]:
        """Return the comparisons with this verdict."""
        return [row for row in self.comparisons if row.verdict == verdict]

    def with_target(self, verdict: TargetVerdict) -> list[Comparison]:
        """Return the comparisons whose target has this verdict."""
        return [row for row in self.comparisons if row.target_verdict == verdict]

    def in_words(self) -> str:
        """Return a paragraph: agreement, targets, risk and notes."""
        first = f"{self.title}: {self.comparisons[0].against_prediction()}."
        return " ".join([first, *self._agreement(), *self._targets(), *self.bad_period(), *self.notes])

    def bad_period(self) -> Iterator[str]:
        """Yield a sentence on the worst period in 20, if the whole plan has such figures."""
        if risks := [risk for risk in self.risks if risk.subject is None and risk.percent in (5, 95)]:
            values = ", ".join(f"{risk.measure} {risk.show(risk.value)}" for risk in risks)
            yield f"In a bad {risks[0].period} (one in 20): {values}."

    def _agreement(self) -> Iterator[str]:
        figures = counted(len(self.comparisons), "figure")
        if differing := self.with_verdict("differs"):
            yield f"Beyond the tolerance: {len(differing):,} of {figures}."
        elif self.verdict == "agrees":
            yield "Every figure is within its tolerance."
        elif not self.broken:
            unsure = len(self.with_verdict("undecided"))
            yield f"Nothing is shown to differ, but {self.histories:,} histories cannot judge {unsure:,} of {figures}."

    def _targets(self) -> Iterator[str]:
        phrases: dict[TargetVerdict, str] = {
            "missed": "Target missed",
            "undecided": "Target too close to call",
            "marginal": "Target met only to within the tolerance",
        }
        for verdict, phrase in phrases.items():
            if rows := self.with_target(verdict):
                yield f"{phrase}: {named(f'{row.show(row.target or 0)} for {row.label}' for row in rows)}."


class Verification(Summary):
    """Each optimised section's plan, run through discrete-event simulation.

    Attributes
    ----------
    sections
        What was found, by the section's name.
    skipped
        Why each of the other optimised sections was not simulated.
    """

    title: ClassVar[str] = "Simulation"

    seed: int = 0
    assumptions: Assumptions = Field(default_factory=Assumptions)
    sections: dict[str, SectionCheck] = Field(default_factory=dict)
    skipped: dict[str, str] = Field(default_factory=dict)

    @property
    def verdict(self) -> Verdict | None:
        """The worst of the sections' verdicts; None if nothing was simulated."""
        return _worst(check.verdict for check in self.sections.values()) if self.sections else None

    @property
    def meets_targets(self) -> bool | None:
        """Whether every target is met, at least to within its tolerance; None if there is none or one is undecided."""
        found = {row.target_verdict for check in self.sections.values() for row in check.comparisons} - {None}
        return False if "missed" in found else None if not found or "undecided" in found else True

    def headline(self) -> list[str]:
        skipped = [f"The section {name} is skipped: {reason}" for name, reason in self.skipped.items()]
        if not self.sections:
            return ["Nothing was simulated." if skipped else "There is no plan to simulate, only forecasts.", *skipped]
        return [self._conclusion(), *(check.in_words() for check in self.sections.values()), *skipped]

    def brief(self) -> Brief:
        if not self.sections:
            return Brief(outcome=self.headline()[0])
        skipped = f" Not simulated: {named(self.skipped)}." if self.skipped else ""
        risk = ""
        if len(self.sections) == 1:
            (check,) = self.sections.values()
            risk = "".join(check.bad_period())
        return Brief(outcome=self._conclusion() + skipped, risk=risk)

    def _conclusion(self) -> str:
        broken, targets = any(check.broken for check in self.sections.values()), ""
        if self.meets_targets is not None:
            met = "still meets its targets" if broken else "meets its targets"
            if any(check.with_target("marginal") for check in self.sections.values()):
                met += ", if only to within the tolerance"
            targets = met if self.meets_targets else "does NOT meet all its targets"
        elif any(check.with_target("undecided") for check in self.sections.values()):
            targets = "may or may not meet its targets: the run is too short to tell"
        changes = " and ".join(self.assumptions.broken().values())
        if broken:
            return f"With {changes}, the plan {targets or 'has no target to miss'}."
        sentences = (
            _AGREEMENT[self.verdict or "undecided"],
            targets and f"The plan {targets}.",
            changes and f"No section here is affected by {changes}.",
        )
        return " ".join(filter(None, sentences))

    def tables(self) -> list[Table]:
        rows = [(name, row) for name, check in self.sections.items() for row in check.comparisons]
        rows.sort(key=lambda pair: _rank(pair[1]))
        risks = [(name, risk) for name, check in self.sections.items() for risk in check.risks]
        risks.sort(key=lambda pair: pair[1].subject is not None)
        runs: list[list[Cell]] = [
            [name, check.histories, check.jobs, check.verdict] for name, check in self.sections.items()
        ]
        heads = _SECTION, Column("histories", "Histories", "count"), Column("jobs", "Jobs", "count")
        return [
            *_comparison_tables(rows),
            *_risk_tables(risks),
            Table("runs", "The runs", [*heads, Column("verdict", "Verdict", "text")], runs, detail=True),
        ]


def named(phrases: Iterable[str]) -> str:
    """Join the first few phrases, and count the rest."""
    return listed(list(phrases), _MOST_NAMED)


def _worst(verdicts: Iterable[Verdict]) -> Verdict:
    return min(verdicts, key=_WORST_FIRST.index)


def _rank(row: Comparison) -> tuple[bool, bool, int]:
    """Order rows so that a table cut short keeps the totals and the bad news."""
    return row.subject is not None, row.target_verdict != "missed", _WORST_FIRST.index(row.verdict)


def _comparison_tables(rows: list[tuple[str, Comparison]]) -> list[Table]:
    """Return the raw numbers, and the same in words, since one column holds shares, money and counts."""
    raw: list[list[Cell]] = []
    shown: list[list[Cell]] = []
    for name, row in rows:
        values = row.predicted, row.simulated.mean, row.simulated.low, row.simulated.high, row.tolerance
        predicted, mean, low, high, tolerance = map(row.show, values)
        raw.append([name, row.measure, row.subject, *values, row.verdict, row.target, row.target_verdict])
        shown.append([row.label, name, predicted, mean, f"{low} to {high}", tolerance, row.verdict, row.target_verdict])
    keys = "predicted", "simulated", "low", "high", "tolerance"
    numbers = [Column(key, key.capitalize()) for key in keys]
    verdict, met = Column("verdict", "Verdict", "text"), Column("target_verdict", "Target is", "text")
    heads = [_SECTION, _MEASURE, _SUBJECT, *numbers, verdict, Column("target", "Target"), met]
    words = [_MEASURE, _SECTION, *numbers[:2], Column("interval", "95% interval"), numbers[-1], verdict, met]
    return [
        Table("comparisons", "Predicted beside simulated, as plain numbers", heads, raw, detail=True),
        Table("agreement", "Predicted beside simulated", words, shown).without_empty_columns(),
    ]


def _risk_tables(risks: list[tuple[str, Risk]]) -> list[Table]:
    period, percent = Column("period", "In a", "text"), Column("percent", "Point, %", "count")
    tail = period, Column("mean", "Mean"), percent, Column("value", "Value")
    raw: list[list[Cell]] = [[name, r.measure, r.subject, r.period, r.mean, r.percent, r.value] for name, r in risks]
    shown: list[list[Cell]] = [
        [r.label, name, r.period, r.show(r.mean), r.percent, r.show(r.value)] for name, r in risks
    ]
    return [
        Table("risks", "What the means hide, as plain numbers", [_SECTION, _MEASURE, _SUBJECT, *tail], raw, True),
        Table("tails", "What the means hide", [_MEASURE, _SECTION, *tail], shown),
    ]
