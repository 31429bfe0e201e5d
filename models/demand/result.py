"""The result of the ``demand`` section."""

from __future__ import annotations

from typing import ClassVar, Literal

from repairplan.models.results.brief import Brief, rounded
from repairplan.models.results.records import Record, Summary
from repairplan.models.results.tables import Column, Table, listed, number, table_of

_CLASSES = (
    Column("current", "Current"),
    Column("medium", "Medium"),
    Column("capital", "Capital"),
    Column("written_off", "Written off"),
    Column("total", "Total"),
)
_LABOUR = Column("labour_hours", "Person-hours")


class RepairCounts(Record):
    """Expected jobs of each class."""

    current: float
    medium: float
    capital: float
    written_off: float

    @property
    def total(self) -> float:
        """All four classes together."""
        return self.current + self.medium + self.capital + self.written_off


class EquipmentRepairs(RepairCounts):
    """One make's jobs, with the median and 90% point of a medium repair's duration if its mean was given."""

    medium_median_hours: float | None
    medium_p90_hours: float | None


class BandLoad(Record):
    """The jobs whose labour lies in one band; the last band has no upper edge."""

    from_hours: float
    to_hours: float | None
    current: float
    medium: float
    labour_hours: float

    @property
    def label(self) -> str:
        """The band's edges in words."""
        return f"over {self.from_hours:g}" if self.to_hours is None else f"{self.from_hours:g} to {self.to_hours:g}"


class EchelonLoad(Record):
    """One echelon's jobs: ``received`` is ``restored`` plus ``evacuated``, and the latter holds all capital repairs."""

    received: float
    restored: float
    evacuated: float
    restored_current: float
    restored_medium: float
    labour_hours: float
    utilisation: float | None
    largest_job_hours: float | None
    limited_by: Literal["job_size", "capacity"] | None


class DemandResult(Summary):
    """The repairs that an operation brings. ``labour_hours`` covers current and medium repairs."""

    title: ClassVar[str] = "Repair demand"

    method: str
    duration_days: float
    total: float
    labour_hours: float
    by_method: dict[str, RepairCounts]
    equipment: dict[str, EquipmentRepairs]
    bands: tuple[BandLoad, ...]
    echelons: dict[str, EchelonLoad]

    def headline(self) -> list[str]:
        jobs = self.by_method[self.method]
        lines = [
            f"Expect {number(self.total)} jobs in {self.duration_days:g} days: {number(jobs.current)} current, "
            f"{number(jobs.medium)} medium and {number(jobs.capital)} capital repairs, and "
            f"{number(jobs.written_off)} write-offs.",
            f"Current and medium repairs need {number(self.labour_hours / self.duration_days)} person-hours a day.",
        ]
        if self.echelons:
            restored = listed([f"{name} {number(load.restored)}" for name, load in self.echelons.items()])
            left = list(self.echelons.values())[-1].evacuated
            lines.append(f"Restored: {restored}. That leaves {number(left)} to evacuate further, capital included.")
        return lines

    def brief(self) -> Brief:
        labour = rounded(self.labour_hours / self.duration_days, 2)
        standing = f"Mileage brings about {rounded(self.total, 2)} jobs in {self.duration_days:g} days"
        standing += f", and {labour} person-hours of current and medium repairs a day."
        full = [name for name, load in self.echelons.items() if load.limited_by == "capacity"]
        if not full:
            return Brief(standing=standing)
        left = rounded(list(self.echelons.values())[-1].evacuated, 2)
        risk = f"Capacity runs out at {listed(full, 3)}. About {left} jobs go to the rear, capital repairs included."
        return Brief(standing=standing, risk=risk)

    def tables(self) -> list[Table]:
        durations = Column("medium_median_hours", "Medium: median h"), Column("medium_p90_hours", "90% point h")
        tables = [table_of("equipment", "Repairs by equipment", "Equipment", self.equipment, *_CLASSES, *durations)]
        if self.echelons:
            columns = (
                *(Column(key, key.capitalize()) for key in ("received", "restored", "evacuated")),
                _LABOUR,
                Column("utilisation", "Utilisation", "share"),
                Column("largest_job_hours", "Largest job"),
                Column("limited_by", "Limited by", "text"),
            )
            tables.append(table_of("echelons", "Jobs by echelon", "Echelon", self.echelons, *columns))
        bands = {band.label: band for band in self.bands}
        tables.append(table_of("bands", "Jobs by labour band", "Person-hours a job", bands, *_CLASSES[:2], _LABOUR))
        if self.by_method["corrected"] != self.by_method["published"]:
            title = f"The two methods side by side ({self.method} is in use)"
            tables.append(table_of("methods", title, "Method", self.by_method, *_CLASSES).in_appendix())
        return tables
