"""Failure rates taken from the forecasts, with a record of where each came from."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import ClassVar, Self

from repairplan.models.attrition.forecast import wear_hazard
from repairplan.models.attrition.inputs import Attrition
from repairplan.models.demand.forecast import repairs_per_machine
from repairplan.models.demand.inputs import Demand
from repairplan.models.errors import Fault, InputError, quoted, suggestion
from repairplan.models.fleet import losses
from repairplan.models.results.brief import Brief
from repairplan.models.results.records import Notice, Record, Summary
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
    replaced
        The machines that are lost for good over the section's horizon, if any. The rate takes them as replaced.
    """

    table: str
    row: str
    equipment: str
    parts: dict[str, float]
    share: float
    mtbf_hours: float | None
    replaced: losses.Replacements | None = None


class DerivedRates(Summary):
    """All the rates that an instance derived."""

    title: ClassVar[str] = "Failure rates from the forecasts"

    rates: tuple[DerivedRate, ...]

    @classmethod
    def of(cls, rates: Iterable[DerivedRate]) -> Self:
        """Gather the rates, and warn where it matters that lost machines are taken as replaced."""
        gathered = cls(rates=tuple(rates))
        for makes in losses.by_horizon(gathered._replaced()):
            if any(make.share_gone >= losses.MATERIAL_SHARE for make in makes):
                message = f"{losses.replaced_in_words(makes)} {losses.unreplaced_in_words(makes)}"
                return gathered.model_copy(update={"warnings": (Notice(kind="assumption", message=message),)})
        return gathered

    def _replaced(self) -> list[losses.Replacements]:
        """Return each make once for each horizon, however many rows take its rate."""
        found = sorted((rate.replaced for rate in self.rates if rate.replaced), key=lambda make: make.machines)
        return list({(make.horizon_days, make.equipment): make for make in found}.values())

    def headline(self) -> list[str]:
        warned = " ".join(warning.message for warning in self.warnings)
        sentences = map(losses.replaced_in_words, losses.by_horizon(self._replaced()))
        replaced = [sentence for sentence in sentences if sentence not in warned]
        return [f"The forecasts set the failure rate of {counted(len(self.rates), 'row')}.", *replaced]

    def brief(self) -> Brief:
        if self.warnings:
            return Brief(risk=self.warnings[0].message)
        return Brief(standing=" ".join(self.headline()[1:2]))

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
            losses.replacements_table(self._replaced()),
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
        self._machines: dict[str, int] = {}
        self._destroyed: dict[str, float] = {}
        self._written_off: dict[str, float] = {}
        self._hours = 0.0
        if demand is not None:
            self._hours = hours = demand.duration_days * HOURS_PER_DAY
            for make in demand.equipment:
                repairs = repairs_per_machine(demand, make, demand.method)
                self._rates[make.name] = {f"demand.{kind}": repairs[kind] / hours for kind in _MILEAGE_CLASSES}
                self._machines[make.name] = make.count
                self._written_off[make.name] = repairs["written_off"] / hours
        if attrition is not None:
            self._hours = max(self._hours, attrition.mission_hours)
            for row in attrition.equipment:
                wear = wear_hazard(row, attrition.mission_hours) / attrition.mission_hours
                rates = self._rates.setdefault(row.name, {"attrition.wear": wear})
                rates["attrition.combat"] = row.loss_rate_per_hour * row.repairable_share
                self._machines[row.name] = row.count
                self._destroyed[row.name] = row.loss_rate_per_hour * (1 - row.repairable_share)

    def replaced(self, equipment: str, exposure: tuple[int, float] | None) -> losses.Replacements | None:
        """Count a make's losses, for some machines and hours or else those of the longer forecast."""
        machines, hours = exposure or (self._machines[equipment], self._hours)
        found = losses.Replacements(
            equipment=equipment,
            machines=machines,
            horizon_days=hours / HOURS_PER_DAY,
            destroyed=machines * hours * self._destroyed.get(equipment, 0.0),
            written_off=machines * hours * self._written_off.get(equipment, 0.0),
        )
        return found if found.total > 0 else None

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
