"""A ``service`` section as arrays: who can reach which centre, and what a job then takes and costs."""

from __future__ import annotations

import numpy as np

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.models.service.inputs import Service
from repairplan.models.service.workload import CENTRE, FIELD, ZoneLoad

OUTSIDE = -1
"""Stands for the centre of a unit that lies in no zone."""

_INSTANT = 1e-10  # this share of the horizon stands in for a job time of zero


class ServiceNetwork:
    """The units, centres and fleets of one section. Fleets with no machines are left out.

    Attributes
    ----------
    distance
        Kilometres from each unit to each centre; infinite where there is no route.
    nearest, nearest_km
        For each unit, its centres from the nearest on, and their distances. Rows are padded with infinite ones.
    unit, equipment, count
        For each fleet, the numbers of its unit and its type, and its machines.
    """

    def __init__(self, service: Service) -> None:
        self.service = service
        fleets = [fleet for fleet in service.fleets if fleet.count > 0]
        self.units = {name: number for number, name in enumerate(dict.fromkeys(fleet.unit for fleet in fleets))}
        kinds = {row.name: number for number, row in enumerate(service.equipment)}
        centres = {centre.name: number for number, centre in enumerate(service.centres)}
        self.unit = np.array([self.units[fleet.unit] for fleet in fleets], dtype=np.int64)
        self.equipment = np.array([kinds[fleet.equipment] for fleet in fleets], dtype=np.int64)
        self.count = np.array([fleet.count for fleet in fleets], dtype=float)
        self.distance = np.full((len(self.units), len(centres)), np.inf)
        for route in service.routes:
            if route.unit in self.units:
                self.distance[self.units[route.unit], centres[route.centre]] = route.distance_km
        most_routes = np.isfinite(self.distance).sum(axis=1).max(initial=1)
        self.nearest = self.distance.argsort(axis=1, kind="stable")[:, :most_routes].copy()
        self.nearest_km = np.take_along_axis(self.distance, self.nearest, axis=1)

        rows = service.equipment
        self._rate = np.array([1 / row.calendar_mtbf_hours for row in rows])
        self._hours = np.array([(row.field_repair_hours, row.centre_repair_hours) for row in rows]).T
        self._cost = np.array([(row.field_repair_cost, row.centre_repair_cost) for row in rows]).T
        self._instant = _INSTANT * service.horizon_hours

    def centres_of(self, zone_km: Floats) -> Ints:
        """Return each unit's centre: the nearest whose zone reaches it, the first of equals, or OUTSIDE."""
        reached = (self.nearest_km <= zone_km[self.nearest]) & (self.nearest_km < np.inf)
        units, first = np.arange(len(reached)), reached.argmax(axis=1)
        return np.where(reached[units, first], self.nearest[units, first], OUTSIDE)

    def standing_cost(self, brigades: Ints) -> Floats:
        """Return the cost of keeping crews and channels for the whole horizon, for each row of ``brigades``."""
        centres = self.service.centres
        channels = sum(centre.channels * centre.channel_cost_per_day for centre in centres)
        daily: Floats = (brigades * np.array([centre.brigade_cost_per_day for centre in centres])).sum(axis=-1)
        return (daily + channels) * self.service.horizon_days

    def workload(self, count: Floats, equipment: Ints, km: Floats, trips_hold_channels: bool) -> ZoneLoad:
        """Return the workload that fleets at these distances give a centre."""
        service, trip = self.service, 2 * km
        hours, away = self._hours[:, equipment], np.zeros((2, len(count)))
        hours[FIELD] += trip / (service.brigade_kmh or np.inf)
        if trips_hold_channels:
            hours[CENTRE] += trip / service.transport_kmh
        else:
            away[CENTRE] = trip / service.transport_kmh
        cost = self._cost[:, equipment] + np.outer([service.brigade_cost_per_km, service.transport_cost_per_km], trip)
        return ZoneLoad(count, self._rate[equipment], equipment, np.maximum(hours, self._instant), cost, away)

    def fallback_workload(self, count: Floats, equipment: Ints) -> ZoneLoad:
        """Return the workload that these fleets give the fallback plant."""
        plant, shape = self.service.fallback, (2, len(count))
        assert plant is not None
        hours, cost = np.full(shape, max(plant.turnaround_hours, self._instant)), np.full(shape, plant.repair_cost)
        return ZoneLoad(count, self._rate[equipment], equipment, hours, cost, np.zeros(shape))
