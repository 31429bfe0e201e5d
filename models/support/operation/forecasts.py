"""Lets a phase take its tempo from ``demand`` and its losses from ``attrition``, as rows of ``phase_fleets``."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeVar

from repairplan.models.attrition.inputs import Attrition
from repairplan.models.demand.forecast import repairs_per_machine
from repairplan.models.demand.inputs import Demand
from repairplan.models.errors import Fault, InputError
from repairplan.models.schema.base import HOURS_PER_DAY, name_in, rows_of
from repairplan.models.schema.keys import LARGEST, as_number

if TYPE_CHECKING:
    from repairplan.models.sections.declaration import Cells, Forecasts

_REPAIRS = ("current", "medium", "capital")
_Forecast = TypeVar("_Forecast", Attrition, Demand)


def fill_phase(row: Cells, section: Any, forecasts: Forecasts) -> None:
    """Replace a phase's ``tempo_from`` and ``losses_from`` by a row for each make that the forecast lists."""
    rows: list[Cells] = []
    days = None
    if row.get("losses_from") == "attrition":
        for name in ("loss_rate_per_hour", "repairable_share"):
            if row.get(name) is not None:
                raise InputError([Fault((name,), "losses_from is given too. Keep one of the two.")])
        attrition = _forecast(row, "losses_from", forecasts.attrition)
        rows += _taken(row, "losses_from", _losses(attrition, section))
        days = attrition.mission_hours / HOURS_PER_DAY
    if row.get("tempo_from") == "demand":
        demand = _forecast(row, "tempo_from", forecasts.demand)
        rows += _taken(row, "tempo_from", _tempos(demand, section, _number(row, "tempo", 1.0)))
        days = demand.duration_days
    if days and row.get("duration_days") is None and row.get("duration_hours") is None:
        row["duration_days"] = days
    given, phase = section.get("phase_fleets") or [], name_in(row, "name")
    if rows and phase is not None and isinstance(given, list | tuple):
        section["phase_fleets"] = [*given, *({"phase": phase} | each for each in rows)]


def _forecast(row: Cells, name: str, forecast: _Forecast | None) -> _Forecast:
    if forecast is None:
        raise InputError([Fault((name,), f"the instance has no section {row.pop(name)}. Add it, or remove this key.")])
    return forecast


def _taken(row: Cells, name: str, found: Iterator[Cells]) -> list[Cells]:
    forecast, rows = row.pop(name), list(found)
    if not rows:
        raise InputError([Fault((name,), f"{forecast} lists none of the makes in fleets. Add them there.")])
    return rows


def _losses(attrition: Attrition, section: Any) -> Iterator[Cells]:
    makes = {name_in(fleet, "equipment") for _, fleet in rows_of(section, "fleets")}
    for make in attrition.equipment:
        if make.name in makes:
            yield {
                "equipment": make.name,
                "loss_rate_per_hour": make.loss_rate_per_hour,
                "repairable_share": make.repairable_share,
            }


def _tempos(demand: Demand, section: Any, factor: float) -> Iterator[Cells]:
    """Give a make the distance on good roads that brings as many repairs, or with no usual distance the repairs."""
    for make in demand.equipment:
        fleets = [fleet for _, fleet in rows_of(section, "fleets") if name_in(fleet, "equipment") == make.name]
        if not fleets:
            continue
        repairs = repairs_per_machine(demand, make, demand.method)
        per_day = factor * sum(repairs[kind] for kind in _REPAIRS) / demand.duration_days
        one_good_km = Demand(duration_days=1, advance_km_per_day=1, equipment=(make,))
        per_km = sum(repairs_per_machine(one_good_km, make, demand.method)[kind] for kind in _REPAIRS)
        if per_km > 0 and all(_number(fleet, "km_per_day", 0.0) > 0 for fleet in fleets):
            yield {"equipment": make.name, "km_per_day": min(per_day / per_km, LARGEST)}
        else:
            yield {"equipment": make.name, "failures_per_day": min(per_day, LARGEST)}


def _number(row: Any, name: str, default: float) -> float:
    """Return a cell that is not validated yet, or the default for a bad one, which its own table reports."""
    with contextlib.suppress(ValueError):
        value = as_number(row.get(name))
        if 0 <= value <= LARGEST:
            return value
    return default
