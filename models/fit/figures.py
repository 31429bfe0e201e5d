"""What the fits of every kind of record share: units, intervals, curves, and the account of the file."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Self, get_args

from pydantic import PrivateAttr, SerializerFunctionWrapHandler, model_serializer

from repairplan.models.errors import Fault, InputError, quoted
from repairplan.models.results.records import Record, Summary
from repairplan.models.results.tables import Cell, Column, Table, counted, listed, number

TimeUnit = Literal["hours", "days", "km", "miles"]
Basis = Literal["observed", "weibull", "current", "borrowed", "bound"]
Direction = Literal["rising", "falling", "none"]

KM_PER_MILE = 1.609344
FEW_FAILURES = 10
SUFFIXES = (".csv", ".xlsx", ".html", ".json")
NO_TIME = "no time was watched, so there is no rate."
ANY_ROW = "any row with a failure rate"

_OF_THE_FILE = ("kind", "columns", "skipped_columns", "skipped_rows", "parts_columns")


class Interval(Record):
    """A confidence interval. ``upper`` is None where the data set no finite bound."""

    lower: float
    upper: float | None


class FailureCurve(Record):
    """Mean cumulative ``failures`` of one machine at some ``ages``, between ``low`` and ``high``."""

    start: float
    end: float
    ages: tuple[float, ...]
    failures: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]


class SkippedRow(Record):
    """A bad row that the fit went on without."""

    row: int
    reason: str


class Part(NamedTuple):
    """The figures of one make and item. A name is None if the record is not split that way."""

    equipment: str | None
    item: str | None
    fit: Any

    @property
    def name(self) -> str:
        """The item and its make, for messages."""
        if self.equipment and self.item:
            return f"{self.item} ({self.equipment})"
        return self.item or self.equipment or "all"


class Fitted(Summary):
    """A fit. One that was read from a file also says how.

    Attributes
    ----------
    kind
        The kind of record.
    columns, skipped_columns
        The heading that took each role, and the headings that took none.
    skipped_rows
        The bad rows that were left out on request.
    parts_columns
        The heading that took each role in the parts list, if the rates were joined onto one.
    """

    kind: Literal["lives", "work_orders", "store_issues"] | None = None
    columns: dict[str, str] | None = None
    skipped_columns: tuple[str, ...] | None = None
    skipped_rows: tuple[SkippedRow, ...] | None = None
    parts_columns: dict[str, str] | None = None

    _rates: Table | None = PrivateAttr(None)
    _sources: tuple[str, ...] = PrivateAttr(())
    __hash__: ClassVar[None] = None  # type: ignore[assignment]

    def parts(self) -> Iterator[Part]:
        """Yield the figures at the finest split."""
        yield Part(None, None, self)

    def headline(self) -> list[str]:
        sentences = self._findings()
        if self.columns is not None:
            unused = listed([quoted(heading) for heading in self.skipped_columns or ()], 30) or "none"
            sentences.append(f"Columns used: {_roles_in_words(self.columns)}. Not used: {unused}.")
        if self.parts_columns is not None:
            sentences.append(f"The rates are joined onto the parts list, with {_roles_in_words(self.parts_columns)}.")
        return sentences

    def tables(self) -> list[Table]:
        tables = self._figure_tables()
        if self._rates is not None:
            tables.append(self._rates)
        if self.skipped_rows:
            columns = Column("row", "Row", "text"), Column("reason", "Why", "text")
            rows: list[list[Cell]] = [[bad.row, bad.reason] for bad in self.skipped_rows]
            tables.append(Table("skipped_rows", "Rows left out", columns, rows))
        return tables

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table for an instance (``.csv``, ``.xlsx``), the report (``.html``) or the figures (``.json``)."""
        from repairplan.models.sections import imported

        imported("report.fit:save_fit")(self, path, self._sources)

    def of_file(self, rates: Table, sources: Sequence[str], **account: Any) -> Self:
        """Return this fit with the account of its file, and with its table for an instance."""
        fit = self.model_copy(update=account)
        fit._rates, fit._sources = rates, tuple(sources)
        return fit

    def _findings(self) -> list[str]:
        raise NotImplementedError

    def _figure_tables(self) -> list[Table]:
        raise NotImplementedError

    @model_serializer(mode="wrap")
    def _without_empty_account(self, dump: SerializerFunctionWrapHandler) -> Any:
        return {key: value for key, value in dump(self).items() if value is not None or key not in _OF_THE_FILE}

    def __eq__(self, other: object) -> bool:
        """Compare the figures, and not how their file was spelt."""
        if not isinstance(other, Fitted) or type(other) is not type(self):
            return False
        spelling = {*_OF_THE_FILE, "warnings"}
        return self.model_dump(exclude=spelling) == other.model_dump(exclude=spelling)


def _roles_in_words(columns: dict[str, str]) -> str:
    return ", ".join(f"{quoted(heading)} as {role}" for role, heading in columns.items())


def check_options(unit: str | None, confidence: float) -> None:
    """Raise ``InputError`` unless the unit and the level of confidence are valid."""
    faults = []
    if unit not in get_args(TimeUnit):
        faults.append(Fault(("unit",), f"{quoted(unit)} is not a unit. Use one of: {', '.join(get_args(TimeUnit))}."))
    if not (isinstance(confidence, float) and 0.5 <= confidence <= 0.9999):
        faults.append(Fault(("confidence",), f"{quoted(confidence)} is out of range. Use 0.5 to 0.9999, such as 0.95."))
    if faults:
        raise InputError(faults)


def rounded(value: float) -> float:
    """Return a figure with the digits that are worth writing into an instance."""
    return float(f"{value:.6g}")


def mtbf_key(unit: TimeUnit, mean: float) -> dict[str, float]:
    """Return a mean between failures under the key that an instance has for its unit."""
    if unit == "miles":
        return {"mtbf_km": rounded(mean * KM_PER_MILE)}
    return {f"mtbf_{unit}": rounded(mean)}


def p_in_words(p_value: float) -> str:
    """Write the outcome of a test."""
    return "p < 0.0001" if p_value < 0.0001 else f"p = {p_value:.2g}"


def bound_in_words(fit: Any, subject: str) -> str:
    """Say what a record with no failure shows."""
    bound = f"{number(fit.intervals['exponential_mean'].lower)} {fit.unit}"
    level = f"{100 * fit.confidence:g}% confidence"
    return f"With no failure there is only a bound: {subject} is at least {bound}, with {level}."


def trend_in_words(fit: Any) -> list[str]:
    """Say whether the machines of a fit fail more often as time goes on."""
    if fit.trend is None:
        return []
    test = p_in_words(fit.trend_p_value)
    if fit.trend == "none":
        return [f"There is no clear trend ({test})."]
    if fit.trend_shape is None:
        return [f"Failures have become {'more' if fit.trend == 'rising' else 'less'} frequent ({test})."]
    verdict = {"rising": "wearing out: failures come faster", "falling": "improving: failures come more slowly"}
    current = f"At the end, the mean between failures is {number(fit.current_mean)} {fit.unit}."
    return [f"The equipment is {verdict[fit.trend]} (trend shape {number(fit.trend_shape)}, {test}). {current}"]


def split_in_words(parts: Sequence[Part]) -> str:
    """Count the makes and items that were fitted."""
    makes = len({part.equipment for part in parts} - {None})
    kinds = f"{counted(makes, 'kind')} of equipment"
    if all(part.item is None for part in parts):
        return kinds
    return counted(len(parts), "item") + (f" on {kinds}" if makes else "")


def table_of_parts(key: str, title: str, parts: Sequence[Part], columns: Sequence[Column], rows_of: Any) -> Table:
    """Tabulate the rows that ``rows_of`` makes of each part's figures, after the part's make and item."""
    names = Column("equipment", "Equipment", "text"), Column("item", "Item", "text")
    used = [place for place in range(2) if any(part[place] is not None for part in parts)]
    rows = [[*(part[place] for place in used), *row] for part in parts for row in rows_of(part.fit)]
    return Table(key, title, [*(names[place] for place in used), *columns], rows)


def estimates_table(parts: Sequence[Part]) -> Table:
    """Tabulate every figure that has an interval."""

    def rows(fit: Any) -> list[list[Cell]]:
        has_trend = fit.trend in ("rising", "falling")  # then lives are not alike, as a Weibull law takes them to be
        names = [name for name in fit.intervals if not (has_trend and name.startswith("weibull"))]
        return [[name, getattr(fit, name), fit.intervals[name].lower, fit.intervals[name].upper] for name in names]

    units = " or ".join(dict.fromkeys(part.fit.unit for part in parts))
    title = f"Estimates in {units}, with {100 * parts[0].fit.confidence:g}% confidence intervals"
    ends = Column("lower", "From"), Column("upper", "To")
    columns = Column("figure", "Figure", "text"), Column("estimate", "Estimate"), *ends
    return table_of_parts("estimates", title, parts, columns, rows)


def keys_table(parts: Sequence[Part]) -> Table:
    """Tabulate the keys that carry each fit into an instance."""

    def rows(fit: Any) -> list[list[Cell]]:
        return [
            [place, ", ".join(f"{key} = {value:g}" for key, value in keys.items())] for place, keys in fit.keys.items()
        ]

    columns = Column("rows", "Paste into", "text"), Column("keys", "Keys", "text")
    return table_of_parts("keys", "Keys for an instance", parts, columns, rows)
