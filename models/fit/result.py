"""The life laws that a failure log supports, and the keys that carry them into an instance."""

from __future__ import annotations

from typing import ClassVar, Literal

from repairplan.models.results.records import Record, Summary
from repairplan.models.results.tables import SUMMARY_ROWS, Cell, Column, Table, counted, listed, number

TimeUnit = Literal["hours", "days", "km"]
Law = Literal["exponential", "weibull"]

_LAW_NAMES = {"exponential": "exponential", "weibull": "Weibull"}
_KEYS_COLUMNS = (Column("rows", "Paste into", "text"), Column("keys", "Keys", "text"))


class Interval(Record):
    """A confidence interval. ``upper`` is None where the data set no finite bound."""

    lower: float
    upper: float | None


class LifeFit(Summary):
    """The exponential and Weibull laws of greatest likelihood for one kind of equipment.

    The Weibull figures are None if the data cannot fix that law; a warning then says why.

    Attributes
    ----------
    failures, censored
        The lives that ended in a failure, and those still running.
    exponential_mean
        The total time over the failures.
    intervals
        Likelihood-ratio intervals at the level ``confidence``, by the name of the figure.
    log_likelihood
        Of each law, at its peak.
    p_value
        Of the likelihood-ratio test that the shape is 1, so that the exponential law is enough.
    supported
        ``weibull`` if that test rejects the exponential law, else ``exponential``.
    keys
        The keys to paste into an instance under the supported law, by the rows that take them.
    """

    title: ClassVar[str] = "Life fit"

    unit: TimeUnit
    confidence: float
    failures: int
    censored: int
    exponential_mean: float
    weibull_scale: float | None = None
    weibull_shape: float | None = None
    weibull_mean: float | None = None
    intervals: dict[str, Interval]
    log_likelihood: dict[Law, float]
    p_value: float | None = None
    supported: Law | None = None
    keys: dict[str, dict[str, float]]

    def headline(self) -> list[str]:
        data = f"The log holds {counted(self.failures, 'failure')} and {self.censored:,} still running."
        exponential = f"a mean life of {number(self.exponential_mean)} {self.unit}"
        if self.weibull_shape is None or self.weibull_mean is None or self.p_value is None:
            return [f"Only the exponential law can be fitted, with {exponential}.", data]
        test = "p < 0.0001" if self.p_value < 1e-4 else f"p = {self.p_value:.2g}"
        if self.supported == "exponential":
            why = f"A Weibull law fits no better than chance would allow ({test})."
            return [f"The data support the exponential law, with {exponential}.", why, data]
        law = f"shape {number(self.weibull_shape)} and a mean life of {number(self.weibull_mean)} {self.unit}"
        trend = "rises with age" if self.weibull_shape > 1 else "falls with age"
        why = f"The failure rate {trend}: a constant rate is rejected ({test})."
        return [f"The data support a Weibull law, with {law}.", why, data]

    def tables(self) -> list[Table]:
        return [
            Table("estimates", _estimates_title(self), _ESTIMATE_COLUMNS, _estimate_rows(self)),
            Table("keys", "Keys for an instance", _KEYS_COLUMNS, _key_rows(self)),
        ]


class LogFit(Summary):
    """A fit for each kind of equipment in a log. One with too few failures gets a warning instead."""

    title: ClassVar[str] = "Life fits"

    equipment: dict[str, LifeFit]

    def headline(self) -> list[str]:
        sentences = [f"Fitted {counted(len(self.equipment), 'kind')} of equipment."]
        for law, label in _LAW_NAMES.items():
            if names := [name for name, fit in self.equipment.items() if fit.supported == law]:
                sentences.append(f"The data support the {label} law for {listed(names)}.")
        return sentences

    def tables(self) -> list[Table]:
        fits, name = self.equipment.items(), Column("equipment", "Equipment", "text")
        counts = Column("failures", "Failures", "count"), Column("censored", "Running", "count")
        verdict = Column("supported", "Law", "text"), Column("p_value", "p (shape 1)")
        laws: list[list[Cell]] = [[kind, f.failures, f.censored, f.supported, f.p_value] for kind, f in fits]
        estimates = [[kind, *row] for kind, fit in fits for row in _estimate_rows(fit)]
        keys = [[kind, *row] for kind, fit in fits for row in _key_rows(fit)]
        title = _estimates_title(next(iter(self.equipment.values())))
        return [
            Table("laws", "Supported laws", (name, *counts, *verdict), laws),
            Table("estimates", title, (name, *_ESTIMATE_COLUMNS), estimates),
            Table("keys", "Keys for an instance", (name, *_KEYS_COLUMNS), keys, len(keys) > SUMMARY_ROWS),
        ]


_ESTIMATE_COLUMNS = (
    Column("figure", "Figure", "text"),
    Column("estimate", "Estimate"),
    Column("lower", "From"),
    Column("upper", "To"),
)


def _estimates_title(fit: LifeFit) -> str:
    return f"Estimates in {fit.unit}, with {100 * fit.confidence:g}% confidence intervals"


def _estimate_rows(fit: LifeFit) -> list[list[Cell]]:
    return [[name, getattr(fit, name), span.lower, span.upper] for name, span in fit.intervals.items()]


def _key_rows(fit: LifeFit) -> list[list[Cell]]:
    return [[rows, ", ".join(f"{key} = {value:g}" for key, value in keys.items())] for rows, keys in fit.keys.items()]
