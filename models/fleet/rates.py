"""Failure rates taken from the forecasts, with a record of where each came from."""

from __future__ import annotations

import math
from typing import ClassVar

from repairplan.models.attrition.forecast import wear_hazard
from repairplan.models.attrition.inputs import Attrition
from repairplan.models.demand.forecast import repairs_per_machine
from repairplan.models.demand.inputs import Demand
from repairplan.models.errors import Fault, InputError, quoted, suggestion
from repairplan.models.results.records import Record, Summary
from repairplan.models.results.tables import Column, Table, counted, number
from repairplan.models.schema.base import HOURS_PER_DAY
from repairplan.models.schema.keys import SMALLEST

_MILEAGE_CLASSES = ("current", "medium", "capital")
_CLASSES = (*_MILEAGE_CLASSES, "wear", "combat", "all")
_NEVER = 1e-300  # a lower rate has no finite inverse


class DerivedRate(Record):
    """A failure rate that a row took from the forecasts.

    Attributes
    ----------
    table, row
        The row that uses it, such as ``exchange_fund.items`` and ``gearbox``.
    parts
        The hourly rates of one machine that were added up, by source, such as ``demand.current``.
    share
        The share of their sum that concerns the row.
    mtbf_hours
        The outcome; None if the row never fails.
    """

    table: str
    row: str
    equipment: str
    parts: dict[str, float]
    share: float
    mtbf_hours: float | None


class DerivedRates(Summary):
    """All the rates that an instance derived."""

    title: ClassVar[str] = "Failure rates from the forecasts"

    rates: tuple[DerivedRate, ...]

    def headline(self) -> list[str]:
        return [f"The forecasts set the failure rate of {counted(len(self.rates), 'row')}."]

    def tables(self) -> list[Table]:
        equipment, share = Column("equipment", "Equipment", "text"), Column("share", "Share", "share")
        sources, mtbf = Column("sources", "Failures per 1,000 h", "text"), Column("mtbf_hours", "MTBF, h")
        rows = [[rate.equipment, _sources(rate), rate.share, rate.mtbf_hours] for rate in self.rates]
        columns = [equipment, sources, share, mtbf]
        users = [Column("table", "Table", "text"), Column("row", "Row", "text")]
        each = [[rate.table, rate.row, *row] for rate, row in zip(self.rates, rows, strict=True)]
        return [
            Table("rates", "Rates and their sources", columns, list(dict.fromkeys(map(tuple, rows)))),
            Table("rows", "The rate of each row", [*users, *columns], each, detail=True),
        ]


def _sources(rate: DerivedRate) -> str:
    return " + ".join(f"{number(1000 * part)} {source.split('.')[-1]}" for source, part in rate.parts.items())


class ForecastRates:
    """The hourly rates of one machine of each make, by repair class.

    Mileage gives current, medium and capital repairs; write-offs are no repair. Attrition gives combat damage at
    ε·repairable_share, and wear at its mean hazard over the mission, t^(a−1)/T. Mileage repairs are wear too, so
    the Weibull wear counts only for a make that ``demand`` does not list.
    """

    def __init__(self, demand: Demand | None, attrition: Attrition | None) -> None:
        self._rates: dict[str, dict[str, float]] = {}
        if demand is not None:
            hours = demand.duration_days * HOURS_PER_DAY
            for make in demand.equipment:
                repairs = repairs_per_machine(demand, make, demand.method)
                self._rates[make.name] = {f"demand.{kind}": repairs[kind] / hours for kind in _MILEAGE_CLASSES}
        if attrition is not None:
            for row in attrition.equipment:
                wear = wear_hazard(row, attrition.mission_hours) / attrition.mission_hours
                rates = self._rates.setdefault(row.name, {"attrition.wear": wear})
                rates["attrition.combat"] = row.loss_rate_per_hour * row.repairable_share

    def __contains__(self, equipment: str) -> bool:
        return equipment in self._rates

    def derive(self, table: str, row: str, equipment: str, repair_class: str, share: float) -> DerivedRate:
        """Add up the rates of the classes named, or raise ``InputError`` with paths relative to the row."""
        if equipment not in self._rates:
            hint = suggestion(equipment, self._rates) if self._rates else "Add it there, or give mtbf_hours."
            message = f"{quoted(equipment)} is not in the equipment of demand or attrition. {hint}"
            raise InputError([Fault(("rate_from",), message)])
        known = self._rates[equipment]
        chosen = {source for word in repair_class.split("+") for source in self._sources(equipment, word.strip())}
        parts = {source: rate for source, rate in known.items() if source in chosen}
        if not (rate := share * math.fsum(parts.values())) < 1 / SMALLEST:
            message = f"the forecast has {quoted(equipment)} failing all but at once. Check its life and mileage norms."
            raise InputError([Fault(("rate_from",), message)])
        mtbf = 1 / rate if rate > _NEVER else None
        return DerivedRate(table=table, row=row, equipment=equipment, parts=parts, share=share, mtbf_hours=mtbf)

    def _sources(self, equipment: str, word: str) -> list[str]:
        known = self._rates[equipment]
        if word in ("all", "wear"):
            return [source for source in known if word == "all" or source != "attrition.combat"]
        if word not in _CLASSES:
            message = f"{quoted(word)} is not a repair class. {suggestion(word, _CLASSES)}"
            raise InputError([Fault(("repair_class",), message)])
        section = "attrition" if word == "combat" else "demand"
        if f"{section}.{word}" not in known:
            message = f"{word} repairs need {quoted(equipment)} in {section}. Add it there, or choose another class."
            raise InputError([Fault(("repair_class",), message)])
        return [f"{section}.{word}"]
