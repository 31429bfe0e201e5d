"""Fills the sections in from the ``fleet`` section and the forecasts, before they are validated.

The sections themselves know nothing of this: each ends up with its own full tables and plain ``mtbf_hours``. The
work is done on data as given, so that one bad cell hides no other fault.
"""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from repairplan.models.attrition.inputs import Attrition
from repairplan.models.demand.inputs import Demand
from repairplan.models.errors import Fault, InputError, KeyPath, quoted
from repairplan.models.fleet.rates import DerivedRate, ForecastRates
from repairplan.models.schema.base import Schema, duration_twins, name_in, rows_of
from repairplan.models.schema.failing import USE_KEYS, FailingRow
from repairplan.models.schema.keys import as_name, as_number
from repairplan.models.schema.paths import spellings_of
from repairplan.models.sections import SECTIONS
from repairplan.models.sections.declaration import (
    MTBF_KEYS,
    RATE_KEYS,
    Cells,
    Forecasts,
    FromEquipment,
    FromHoldings,
    FromRates,
)

Forecast = TypeVar("Forecast", Demand, Attrition)

_LIFE_KEYS = ("mttf_hours", "mttf_days", "weibull_t")


class ChainedData:
    """One instance's data with everything filled in.

    Attributes
    ----------
    data
        What to validate. The data passed in is left as it was.
    """

    def __init__(self, data: Mapping[str, Any]) -> None:
        self.data = {name: dict(value) if isinstance(value, Mapping) else value for name, value in data.items()}
        self._rates: list[DerivedRate] = []
        self._forecasts: ForecastRates | None = None
        self._faults: list[Fault] = []
        self._sources: dict[KeyPath, tuple[KeyPath, str]] = {}  # a filled row or cell -> the fleet's row and its name
        self._makes: dict[str, tuple[int, Cells]] = {}
        self._holdings: list[tuple[int, str, str, Cells]] = []
        self._held: Counter[tuple[str | None, str]] = Counter()
        self._unfilled: set[KeyPath] = set()  # rows whose other faults would only follow from that

        if data.get("fleet") is not None:
            self._fill_from_fleet(data["fleet"])
        self._fill_from_forecasts()

    def faults(self, found: tuple[Fault, ...] = ()) -> list[Fault]:
        """Return the chain's own faults and those ``found`` in its data, each at the place where the user typed it."""
        found = tuple(fault for fault in found if fault.path[:3] not in self._unfilled)
        faults = [fault for fault in found if fault.path[:3] not in self._sources and fault.path not in self._sources]
        kept, places = set(faults), {fault.path for fault in faults}
        for fault in (*self._faults, *(fault for fault in found if fault not in kept)):
            if (source := self._sources.get(fault.path) or self._sources.get(fault.path[:3])) is not None:
                path, name = source
                message = f"for {fault.path[0]}, {fault.message}"
                fault = replace(fault, path=(*path, *fault.path[3:]), message=message, row_name=name)
            if fault.path not in places:
                places.add(fault.path)
                faults.append(fault)
        return faults

    def rates(self, sections: Mapping[str, Schema]) -> Iterator[DerivedRate]:
        """Yield the rates that were derived, each with the losses that it leaves out, given the validated sections."""
        for rate in self._rates:
            assert self._forecasts is not None
            name = rate.table.partition(".")[0]
            measure = SECTIONS[name].links.exposure
            exposure = measure(sections[name], rate.row) if measure else None
            yield rate.model_copy(update={"replaced": self._forecasts.replaced(rate.equipment, exposure)})

    def _fill_from_fleet(self, fleet: Any) -> None:
        if isinstance(fleet, Schema):
            self._read_fleet(fleet.to_dict())
        elif isinstance(fleet, Mapping):
            self._read_fleet(fleet)
        for name, section in SECTIONS.items():
            if section.links.equipment:
                self._fill_equipment(name, section.links.equipment)
            if section.links.fleets and self._lacks(name, "fleets"):
                self._fill_fleets(name, section.links.fleets)

    def _fill_from_forecasts(self) -> None:
        found = Forecasts(self._forecast("demand", Demand), self._forecast("attrition", Attrition))
        valid = all(self.data.get(name) is forecast for name, forecast in found._asdict().items())
        self._forecasts = ForecastRates(*found) if valid else None
        for name, section in SECTIONS.items():
            if section.links.rates:
                self._fill_rates(name, section.links.rates)
            for table, fill in section.links.row_fillers.items():
                self._fill_rows(name, table, fill, found if valid else None)

    def _read_fleet(self, fleet: Mapping[str, Any]) -> None:
        for index, row in rows_of(fleet, "equipment"):
            if (name := name_in(row, "name")) is not None:
                self._makes.setdefault(name, (index, {key: cell for key, cell in row.items() if cell is not None}))
        for index, row in rows_of(fleet, "holdings"):
            unit, make = name_in(row, "unit"), name_in(row, "equipment")
            if unit is not None and make is not None and make in self._makes:
                count = _count_in(row, "count")
                self._holdings.append((index, unit, make, {**row, "count": count}))
                self._held.update({(unit, make): count, (None, make): count})

    def _own_rows(self, section: str, table: str) -> Iterator[tuple[int, Cells]]:
        """Yield the rows of a table that was given as plain data, as copies that may be changed in place."""
        keys = self.data.get(section)
        if isinstance(keys, dict) and isinstance(keys.get(table), list | tuple):
            keys[table] = [dict(row) if isinstance(row, Mapping) else row for row in keys[table]]
            yield from ((index, row) for index, row in enumerate(keys[table]) if isinstance(row, dict))

    def _lacks(self, section: str, table: str) -> bool:
        return isinstance(self.data.get(section), dict) and self.data[section].get(table) is None

    def _take(self, place: KeyPath, row: Cells, make: str, columns: Collection[str]) -> None:
        """Copy a make's cells into a row. With no rate of its own, a make takes that of its forecast."""
        index, cells = self._makes[make]
        defaults = {"type": make} | ({} if cells.keys() & MTBF_KEYS else {"rate_from": make})
        for column, cell in (defaults | cells).items():
            if column in columns:
                row[column] = cell
                self._sources[*place, column] = ("fleet", "equipment", index), make
        for life, use in USE_KEYS.items():
            has_life = any(row.get(name) is not None for name in spellings_of(FailingRow, life))
            if has_life and use in cells and row.get(use) is None:
                row[use] = cells[use]
                self._sources[*place, use] = ("fleet", "equipment", index), make

    def _fill_equipment(self, section: str, link: FromEquipment) -> None:
        schema = link.row
        twins = duration_twins(schema)
        columns = {*schema.model_fields, *twins} - {"name", "count", *USE_KEYS.values()}
        if self._lacks(section, "equipment"):
            makes = [name for name, (_, cells) in self._makes.items() if link.every_make or cells.keys() & columns]
            self.data[section]["equipment"] = [{"name": name} for name in makes or self._makes]
            for index, name in enumerate(makes or self._makes):
                self._sources[section, "equipment", index] = ("fleet", "equipment", self._makes[name][0]), name
        alternatives = [*twins.items(), _LIFE_KEYS, RATE_KEYS]
        for index, row in self._own_rows(section, "equipment"):
            if (make := name_in(row, "name")) in self._makes and make is not None:
                given = {column for column, cell in row.items() if cell is not None}
                settled = given.union(*(group for group in alternatives if given.intersection(group[:4])))
                self._take((section, "equipment", index), row, make, columns - settled)
                if "count" in schema.model_fields and "count" not in given:
                    row["count"] = self._held[None, make]

    def _fill_fleets(self, section: str, link: FromHoldings) -> None:
        rows = self.data[section]["fleets"] = []
        for index, (source, unit, make, cells) in enumerate(self._holdings):
            rows.append({column: cells[column] for column in ("count", *link.holding) if column in cells})
            self._sources[section, "fleets", index] = ("fleet", "holdings", source), unit
            self._take((section, "fleets", index), rows[-1], make, link.make)

    def _forecast(self, section: str, schema: type[Forecast]) -> Forecast | None:
        """Validate a forecast section early. If it is invalid, the instance's own validation lists its faults."""
        if self.data.get(section) is not None:
            with contextlib.suppress(InputError):
                self.data[section] = valid = schema.from_dict(self.data[section])
                return valid
        return None

    def _fill_rows(self, section: str, table: str, fill: Callable[..., None], forecasts: Forecasts | None) -> None:
        for index, row in self._own_rows(section, table):
            place = section, table, index
            if forecasts is None:
                self._unfilled.add(place)
                continue
            try:
                fill(row, self.data[section], forecasts)
            except InputError as error:
                self._unfilled.add(place)
                name = name_in(row, "name") or ""
                self._faults += [replace(fault.under(*place), row_name=name) for fault in error.faults]

    def _fill_rates(self, section: str, link: FromRates) -> None:
        for index, row in self._own_rows(section, link.table):
            fitted = max(1, _count_in(row, link.fitted)) if link.fitted else 1
            make = name_in(row, link.make or "rate_from") or name_in(row, "rate_from")
            if link.make and make is not None:
                if row.get(link.make) is None:
                    row[link.make] = make
                if make in self._makes:
                    self._take((section, link.table, index), row, make, ())
            if link.count and make is not None and any(row.get(name) is not None for name in RATE_KEYS):
                self._fill_count(row, link.count, make, fitted)
            if row.get("rate_from") is not None:
                self._fill_rate((section, link.table, index), row, fitted)
                if link.calendar:
                    row[link.calendar] = True

    def _fill_count(self, row: Cells, column: str, make: str, fitted: int) -> None:
        if row.get(column) is not None:
            return
        if (place := (name_in(row, "unit"), make)) in self._held:
            row[column] = self._held[place] * fitted
        elif place[0] is None:
            for forecast in (self.data.get("attrition"), self.data.get("demand")):
                if isinstance(forecast, Demand | Attrition):
                    row.update((column, listed.count * fitted) for listed in forecast.equipment if listed.name == make)

    def _fill_rate(self, place: tuple[str, str, int], row: Cells, fitted: int) -> None:
        cells = {column: row.pop(column, None) for column in RATE_KEYS}
        row["mtbf_hours"] = math.inf  # stands in where the rate cannot be had, so that no second fault follows
        faults = []
        if any(cells[column] is not None for column in MTBF_KEYS):
            faults.append(Fault(("rate_from",), "a time between failures is given too. Keep one of the two."))
        for use in USE_KEYS.values():
            if row.pop(use, None) is not None:
                faults.append(Fault((use,), "the forecast of rate_from already allows for use. Remove this key."))
        values: Cells = {"repair_class": "all", "rate_share": 1.0}
        for column, read in (("rate_from", as_name), ("repair_class", as_name), ("rate_share", _as_share)):
            try:
                values |= {} if cells[column] is None else {column: read(cells[column])}
            except ValueError as error:
                faults.append(Fault((column,), str(error)))
        source = self._sources.get(place)
        label = source[1] if source else name_in(row, "name") or name_in(row, "unit") or ""
        if self._forecasts is not None and not faults:
            what = values["rate_from"], values["repair_class"], values["rate_share"] / fitted
            try:
                rate = self._forecasts.derive(".".join(place[:2]), label or f"row {place[2] + 1}", *what)
            except InputError as error:
                faults += error.faults
            else:
                self._rates.append(rate)
                row["mtbf_hours"] = rate.mtbf_hours or math.inf
        self._faults += [replace(fault.under(*place), row_name=label) for fault in faults]


def _count_in(row: Mapping[str, Any], column: str) -> int:
    """Return a count that is not validated yet, or 0 for a bad one, which its own table reports."""
    try:
        return max(0, int(as_number(row.get(column))))
    except (ValueError, OverflowError):
        return 0


def _as_share(value: Any) -> float:
    if not 0 <= (share := as_number(value)) <= 1:
        raise ValueError(f"{quoted(value)} is not a share. Use a number from 0 to 1.")
    return share
