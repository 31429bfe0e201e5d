"""The rates that a record supports, and the keys that carry them into an instance."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal

from repairplan.models.fit import figures
from repairplan.models.fit.figures import Basis, Direction, FailureCurve, Fitted, Part
from repairplan.models.fit.figures import Interval as Interval
from repairplan.models.fit.figures import TimeUnit as TimeUnit
from repairplan.models.fit.pooling import FEW_EVENTS
from repairplan.models.results.records import Notice, Record
from repairplan.models.results.tables import SUMMARY_ROWS, Cell, Column, Table, counted, listed, number

Law = Literal["exponential", "weibull"]

_LAW_NAMES = {"exponential": "exponential", "weibull": "Weibull"}
_BASIS = Column("basis", "Basis", "text")


class RateFigures(Record):
    """What lives and work orders both give.

    Attributes
    ----------
    exponential_mean
        The time watched over the failures. With no failure it is None, and its interval holds a one-sided bound.
    intervals
        Likelihood-ratio intervals at the level ``confidence``, by the name of the figure.
    trend, trend_p_value
        Whether a machine's failures come faster as time goes on, and the test of that.
    trend_shape, current_mean
        β of the power-law process, and its mean between failures at the highest age watched.
    planning_mean, basis
        The mean between failures that ``keys`` hold, and where it comes from.
    keys
        The keys for an instance, by the rows that take them.
    curve
        The mean cumulative failures.
    """

    unit: TimeUnit
    confidence: float
    failures: int
    exponential_mean: float | None
    intervals: dict[str, Interval]
    trend: Direction | None = None
    trend_p_value: float | None = None
    trend_shape: float | None = None
    current_mean: float | None = None
    planning_mean: float | None = None
    basis: Basis = "observed"
    keys: dict[str, dict[str, float]]
    curve: FailureCurve | None = None


class LifeFit(Fitted, RateFigures):
    """The exponential and Weibull laws of greatest likelihood for one kind of equipment.

    The Weibull figures are None if the data cannot fix that law; a warning then says why.

    Attributes
    ----------
    censored
        The lives that are still running.
    log_likelihood
        Of each law, at its peak.
    p_value
        Of the likelihood-ratio test that the shape is 1, so that the exponential law is enough.
    supported
        ``weibull`` if that test rejects the exponential law, else ``exponential``. None if a trend rules out both.
    """

    title: ClassVar[str] = "Life fit"

    censored: int
    weibull_scale: float | None = None
    weibull_shape: float | None = None
    weibull_mean: float | None = None
    log_likelihood: dict[Law, float]
    p_value: float | None = None
    supported: Law | None = None

    def _findings(self) -> list[str]:
        data = f"The log holds {counted(self.failures, 'failure')} and {self.censored:,} still running."
        if self.exponential_mean is None:
            return [figures.bound_in_words(self, "the mean life"), data]
        observed = f"{number(self.exponential_mean)} {self.unit}"
        if self.trend in ("rising", "falling"):
            why = f"Over the whole log it was {observed}. Each machine's rows are read as its lives, oldest first."
            return [*figures.trend_in_words(self), why, data]
        if self.weibull_shape is None or self.weibull_mean is None or self.p_value is None:
            return [f"Only the exponential law can be fitted, with a mean life of {observed}.", data]
        test = figures.p_in_words(self.p_value)
        if self.supported == "exponential":
            why = f"A Weibull law fits no better than chance would allow ({test})."
            return [f"The data support the exponential law, with a mean life of {observed}.", why, data]
        law = f"The data support a Weibull law, with shape {number(self.weibull_shape)}"
        if self.basis == "weibull":
            law += f" and a mean life of {number(self.weibull_mean)} {self.unit}."
        else:
            law += f". So far there has been one failure in {observed}."
        trend = "rises with age" if self.weibull_shape > 1 else "falls with age"
        return [law, f"The failure rate {trend}: a constant rate is rejected ({test}).", data]

    def _figure_tables(self) -> list[Table]:
        parts = list(self.parts())
        return [figures.estimates_table(parts), figures.keys_table(parts)]

    @staticmethod
    def overview(parts: Sequence[Part]) -> list[str]:
        """Sum up several fits."""
        sentences = [f"Fitted {figures.split_in_words(parts)}."]
        for law, label in _LAW_NAMES.items():
            if names := [part.name for part in parts if part.fit.supported == law]:
                sentences.append(f"The data support the {label} law for {listed(names)}.")
        return sentences + _exceptions(parts)

    @staticmethod
    def tabulate(parts: Sequence[Part]) -> list[Table]:
        """Tabulate several fits."""

        def verdict(fit: LifeFit) -> list[list[Cell]]:
            return [[fit.failures, fit.censored, fit.supported, fit.p_value]]

        counts = Column("failures", "Failures", "count"), Column("censored", "Running", "count")
        columns = *counts, Column("supported", "Law", "text"), Column("p_value", "p (shape 1)")
        laws, keys = (
            figures.table_of_parts("laws", "Supported laws", parts, columns, verdict),
            figures.keys_table(parts),
        )
        return [laws, figures.estimates_table(parts), replace(keys, detail=len(keys.rows) > SUMMARY_ROWS)]


class JobFigures(RateFigures):
    """The rate of one machine's jobs: all of them, or those on one item.

    Attributes
    ----------
    by
        What the time watched is measured by.
    watched
        The time, or the distance, over all the ``machines``.
    repair_hours
        The mean time from opening a job to closing it.
    use_per_day
        How far a machine's meter runs in a day, if the record has dates too.
    """

    by: Literal["meter", "date"]
    machines: int
    watched: float
    repair_hours: float | None = None
    use_per_day: float | None = None

    @staticmethod
    def overview(parts: Sequence[Part]) -> list[str]:
        """Sum up several fits."""
        fitted = f"Fitted {figures.split_in_words(parts)}."
        if parts[0].item is not None:
            fitted += " Each mean is for one machine, however many of the item it carries."
        return [fitted, *_exceptions(parts)]

    @staticmethod
    def tabulate(parts: Sequence[Part]) -> list[Table]:
        """Tabulate several fits."""

        def row(fit: JobFigures) -> list[list[Cell]]:
            span = fit.intervals["exponential_mean"]
            mean: list[Cell] = [fit.failures, fit.exponential_mean, span.lower, span.upper]
            return [[*mean, fit.trend, fit.trend_shape, fit.repair_hours, fit.planning_mean, fit.basis]]

        columns = (
            *(Column("failures", "Jobs", "count"), Column("exponential_mean", "Mean")),
            *(Column("lower", "From"), Column("upper", "To")),
            *(Column("trend", "Trend", "text"), Column("trend_shape", "Shape")),
            *(Column("repair_hours", "Open, h"), Column("planning_mean", "To plan on"), _BASIS),
        )
        estimates = figures.estimates_table(parts)
        title = estimates.title.replace("Estimates", "Means between jobs", 1)
        means = figures.table_of_parts("means", title, parts, columns, row).without_empty_columns()
        return [means, replace(estimates, detail=True)]


class WorkFit(Fitted, JobFigures):
    """The rate of jobs on one make of machine, in all and for each of its ``items``."""

    title: ClassVar[str] = "Work orders"

    items: dict[str, JobFigures] = {}  # noqa: RUF012

    def parts(self) -> Iterator[Part]:
        if not self.items:
            yield Part(None, None, self)
        yield from (Part(None, name, fit) for name, fit in self.items.items())

    def _findings(self) -> list[str]:
        mean = figures.bound_in_words(self, "the mean between jobs")
        if self.exponential_mean is not None:
            mean = f"A machine needs a job every {number(self.exponential_mean)} {self.unit}, on average."
        watched = f"{number(self.watched)} {self.unit} on {counted(self.machines, 'machine')}"
        sentences = [mean, *figures.trend_in_words(self), f"That counts {counted(self.failures, 'job')} in {watched}."]
        if self.repair_hours is not None:
            sentences.append(
                f"A job stays open for {number(self.repair_hours)} hours. That is the machine's wait: "
                "to stock a part, give the time that it takes to repair or buy the part itself."
            )
        return sentences + (self.overview(list(self.parts())) if self.items else [])

    def _figure_tables(self) -> list[Table]:
        parts = list(self.parts())
        return self.tabulate(parts) if self.items else [figures.estimates_table(parts), figures.keys_table(parts)]


class DemandFit(Record):
    """The demand for one item of a store.

    Attributes
    ----------
    demand_per_year
        The figure to plan on. It is ``observed_per_year`` unless the ``basis`` is ``borrowed``.
    variance_ratio
        The variance of a period's demand over its mean, and at least 1.
    units, events
        The units issued, and the number of the ``periods`` in which any was.
    """

    demand_per_year: float
    variance_ratio: float
    observed_per_year: float
    basis: Basis
    confidence: float
    intervals: dict[str, Interval]
    units: float
    events: int
    periods: int
    period: str

    @staticmethod
    def overview(parts: Sequence[Part]) -> list[str]:
        """Sum up several fits."""
        span = counted(max(part.fit.periods for part in parts), parts[0].fit.period)
        total = number(sum(part.fit.demand_per_year for part in parts))
        sentences = [f"Fitted {figures.split_in_words(parts)} over {span}: a demand of {total} units a year in all."]
        if lumpy := sum(part.fit.variance_ratio > 2 for part in parts):
            sentences.append(
                f"Demand comes in batches for {lumpy:,} of them (a variance ratio above 2). Stocks planned on these "
                "figures aim at the mean part's fill rate. Expect the share of all units that is filled to be lower, "
                "since rare large issues outrun any record."
            )
        return sentences + _exceptions(parts)

    @staticmethod
    def tabulate(parts: Sequence[Part]) -> list[Table]:
        """Tabulate several fits."""

        def row(fit: DemandFit) -> list[list[Cell]]:
            span = fit.intervals["demand_per_year"]
            return [[fit.demand_per_year, span.lower, span.upper, fit.variance_ratio, fit.units, fit.events, fit.basis]]

        columns = (
            *(Column("demand_per_year", "A year"), Column("lower", "From"), Column("upper", "To")),
            *(Column("variance_ratio", "Variance ratio"), Column("units", "Units")),
            *(Column("events", "Periods with issues", "count"), _BASIS),
        )
        title = f"Yearly demand, with {100 * parts[0].fit.confidence:g}% confidence intervals"
        return [figures.table_of_parts("demand", title, parts, columns, row)]


class ItemFits(Record):
    """The fits of one make's items."""

    items: dict[str, LifeFit | DemandFit]


class LogFit(Fitted):
    """A fit for each kind of ``equipment`` in a record, or for each of its ``items`` if it names no equipment."""

    title: ClassVar[str] = "Fitted rates"

    equipment: dict[str, LifeFit | WorkFit | ItemFits] = {}  # noqa: RUF012
    items: dict[str, LifeFit | DemandFit] = {}  # noqa: RUF012

    @classmethod
    def of(cls, parts: Sequence[Part], warnings: Sequence[Notice] = ()) -> LogFit:
        """Gather fits under their makes and items, with their warnings."""
        items: dict[str | None, dict[str, Any]] = {}
        equipment: dict[str, Any] = {}
        notices = list(warnings)
        for part in parts:
            if part.item is None:
                equipment[part.name] = part.fit
            else:
                items.setdefault(part.equipment, {})[part.item] = part.fit
            for notice in getattr(part.fit, "warnings", ()):
                notices.append(Notice(kind=notice.kind, message=f"{part.name}: {notice.message}"))
        equipment |= {make: ItemFits(items=fits) for make, fits in items.items() if make is not None}
        return cls(equipment=equipment, items=items.get(None, {}), warnings=tuple(notices))

    def parts(self) -> Iterator[Part]:
        yield from (Part(None, name, fit) for name, fit in self.items.items())
        for make, whole in self.equipment.items():
            items: Mapping[str, Any] = getattr(whole, "items", {})
            if not items:
                yield Part(make, None, whole)
            yield from (Part(make, name, fit) for name, fit in items.items())

    def _findings(self) -> list[str]:
        parts = list(self.parts())
        return parts[0].fit.overview(parts)

    def _figure_tables(self) -> list[Table]:
        parts = list(self.parts())
        return parts[0].fit.tabulate(parts)


def _exceptions(parts: Sequence[Part]) -> list[str]:
    """Name the parts whose figure to plan on is not simply the observed one."""
    reasons = {
        "current": "Wearing out, and so planned at the rate of today",
        "borrowed": f"With fewer than {FEW_EVENTS} events, and so borrowing strength from the rest by empirical Bayes",
        "bound": "With no failure, and so planned at the lower bound of the mean",
    }
    named = {basis: [part.name for part in parts if part.fit.basis == basis] for basis in reasons}
    return [f"{reasons[basis]}: {listed(names)}." for basis, names in named.items() if names]
