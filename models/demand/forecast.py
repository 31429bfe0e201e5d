"""Repairs from mileage, after Bubnov, Lazarev, Trifonov and Yanin."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from repairplan.models.demand.inputs import Demand, DemandEquipment
from repairplan.models.demand.result import BandLoad, DemandResult, EchelonLoad, EquipmentRepairs, RepairCounts
from repairplan.models.numerics.pace import Pace
from repairplan.models.results.records import Notice, finite_or_none

if TYPE_CHECKING:
    from repairplan.models.demand.labour import LabourMix

_DEFAULT_BAND_EDGES = (5.0, 20.0, 30.0, 70.0, 150.0)
_ROUNDING = 1e-9  # the share of all jobs that an echelon may seem to leave through rounding alone
_USUAL_LEAST = {"road_factor": 0.6, "climate_factor": 0.7, "usage_factor": 0.6}


def repairs_per_machine(demand: Demand, row: DemandEquipment, method: str) -> dict[str, float]:
    """Return one machine's expected repairs of each class over the whole operation."""
    km = demand.advance_km_per_day * demand.manoeuvre_factor * demand.duration_days
    conditions = demand.road_factor * demand.climate_factor * demand.usage_factor
    worn = km * conditions if method == "published" else km / conditions
    medium_per_capital = (1 - row.overhauled_share) / 0.6 + row.overhauled_share / 0.5
    return {
        "current": km / row.current_repair_km,
        "medium": worn * medium_per_capital / row.capital_repair_km,
        "capital": worn / row.capital_repair_km,
        "written_off": worn / row.write_off_km,
    }


def forecast_demand(demand: Demand, *, time_limit: float | None = None) -> DemandResult:
    """Forecast repairs by class and labour band, and what each echelon restores.

    N machines drive B = N·R·L·D km. Current repairs are B over their norm. Medium repairs, capital repairs and
    write-offs are B/K over theirs, where K is the product of the three condition factors; a medium repair comes at
    60% of the capital norm, or at 50% after an overhaul.
    ``RepairplanError`` is raised as soon as it is plain that the forecast cannot end within ``time_limit`` seconds.

    Examples
    --------
    >>> truck = dict(name="truck", count=80, current_repair_km=4000, capital_repair_km=160_000, write_off_km=320_000)
    >>> forecast_demand(Demand(duration_days=10, advance_km_per_day=50, equipment=[truck])).equipment["truck"].current
    10.0
    """
    from repairplan.models.demand.labour import LabourMix, rayleigh_point

    pace = Pace("demand", time_limit)
    equipment = {}
    for row in pace.through(demand.equipment):
        mean = row.medium_repair_hours
        equipment[row.name] = EquipmentRepairs(
            **{kind: row.count * each for kind, each in repairs_per_machine(demand, row, demand.method).items()},
            medium_median_hours=None if mean is None else rayleigh_point(mean, 0.5),
            medium_p90_hours=None if mean is None else rayleigh_point(mean, 0.9),
        )
    current, medium = np.array([(repairs.current, repairs.medium) for repairs in equipment.values()]).T
    mix = LabourMix(demand.equipment, current, medium)
    by_method = {method: _totals(demand, method, pace) for method in ("corrected", "published")}
    totals = by_method[demand.method]
    return DemandResult(
        method=demand.method,
        duration_days=demand.duration_days,
        total=totals.total,
        labour_hours=mix.up_to(math.inf)[-1],
        by_method=by_method,
        equipment=equipment,
        bands=tuple(_bands(demand, mix, pace)),
        echelons=dict(_echelons(demand, mix, totals, pace)),
        warnings=tuple(_unusual_factors(demand)),
    )


def _totals(demand: Demand, method: str, pace: Pace) -> RepairCounts:
    each = [(row.count, repairs_per_machine(demand, row, method)) for row in pace.through(demand.equipment)]
    return RepairCounts(
        **{kind: math.fsum(n * repairs[kind] for n, repairs in each) for kind in RepairCounts.model_fields}
    )


def _bands(demand: Demand, mix: LabourMix, pace: Pace) -> Iterator[BandLoad]:
    edges = sorted({band.max_labour_hours for band in demand.bands}) or _DEFAULT_BAND_EDGES
    for low, high in pace.through(list(itertools.pairwise([0.0, *edges, math.inf]))):
        current, medium, labour = np.maximum(mix.up_to(high) - mix.up_to(low), 0.0)
        yield BandLoad(
            from_hours=low, to_hours=finite_or_none(high), current=current, medium=medium, labour_hours=labour
        )


def _echelons(demand: Demand, mix: LabourMix, totals: RepairCounts, pace: Pace) -> Iterator[tuple[str, EchelonLoad]]:
    done, received = np.zeros(3), totals.current + totals.medium + totals.capital
    for echelon in pace.through(demand.echelons):
        capacity = echelon.capacity_hours_per_day * demand.duration_days
        after, largest, limit = mix.take(done, echelon.max_labour_hours, capacity, pace)
        current, medium, labour = after - done
        evacuated = max(received - current - medium, totals.capital)
        load = EchelonLoad(
            received=received,
            restored=current + medium,
            evacuated=evacuated,
            restored_current=current,
            restored_medium=medium,
            labour_hours=labour,
            utilisation=min(labour / capacity, 1.0) if 0 < capacity < math.inf else None,
            largest_job_hours=finite_or_none(largest) if labour > 0 else None,
            limited_by=limit if evacuated - totals.capital > _ROUNDING * totals.total else None,
        )
        yield echelon.name, load
        done, received = after, evacuated


def _unusual_factors(demand: Demand) -> Iterator[Notice]:
    for name, least in _USUAL_LEAST.items():
        if not least <= (value := getattr(demand, name)) <= 1:
            message = f"{name} = {value:g} is outside its usual range, {least:g} to 1. Check it."
            yield Notice(kind="unusual_input", message=message)
