"""A fund's items as arrays, grouped by the make that carries them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from repairplan.models.fund.inputs import NO_QUEUE, ExchangeFund, FundItem, Objective
from repairplan.models.fund.loads import Loads
from repairplan.models.numerics.jit import Flags, Floats, Ints

UNNAMED_MAKE = "(unnamed)"

_ALL_DOWN = 800.0  # of −ln availability: exp(−x) is already 0


class Catalogue:
    """The columns of ``fund.items``. Arrays have the shape (items,), unless stated.

    Attributes
    ----------
    fitted
        Whether the item is installed on machines, and so is no constant demand.
    makes, machines
        The makes' names, and the machines of each: the most that any of its items implies.
    make, quantity
        The item's place in ``makes`` and its number on a machine. A constant demand has ``len(makes)`` and 0.
    carriers
        The machines that carry the item.
    hours
        Its repair, its trip and the trip's deviation, with the shape (items, 3).
    fixed, stock
        Whether the row fixes the stock; and that stock, or else the spares held. No plan has fewer.
    held, held_value
        The spares owned today that every plan keeps, and the price of them all.
    most_investment
        What the whole stock may be worth: the budget, and the spares held.
    """

    def __init__(self, fund: ExchangeFund) -> None:
        self.fund = fund
        items = fund.items
        self.fitted: Flags = np.array([item.demand_per_year is None for item in items])
        self.sources: Ints = np.array([item.sources for item in items], dtype=np.int64)
        self.quantity: Ints = np.where(self.fitted, [item.quantity for item in items], 0)
        self.batch: Floats = np.array([(item.variance_ratio + 1) / 2 for item in items])
        self.hours: Floats = np.array([item.resupply_hours for item in items])
        self.holding: Floats = np.array([item.holding_cost_per_year for item in items])
        self.shortage: Floats = np.array([item.shortage_cost_per_year for item in items])
        self.channel_cost: Floats = np.array([item.channel_cost_per_year for item in items])
        self.price: Floats = np.array([item.unit_cost or 0.0 for item in items])
        self.priced = all(item.unit_cost is not None for item in items)
        self.fill_target: Floats = np.array([_fill_target(fund, item) for item in items])
        self.fixed: Flags = np.array([item.stock is not None for item in items])
        held = np.array([item.held or 0 for item in items], dtype=np.int64)
        self.stock: Ints = np.where(self.fixed, [item.stock or 0 for item in items], held)
        self.held: Ints = np.minimum(held, self.stock)
        self.held_value = math.fsum(self.price * self.held)
        self.most_investment = math.inf if fund.budget is None else fund.budget + self.held_value

        names = [item.equipment or UNNAMED_MAKE for item in items if item.demand_per_year is None]
        places = {name: place for place, name in enumerate(dict.fromkeys(names))}
        self.makes = tuple(places)
        self.make: Ints = np.full(len(items), len(places), dtype=np.int64)
        self.make[self.fitted] = [places[name] for name in names]
        self.carriers: Floats = self.fitted * self.sources / np.maximum(self.quantity, 1)
        self.machines: Floats = np.zeros(len(places))
        np.maximum.at(self.machines, self.make[self.fitted], self.carriers[self.fitted])
        self.objective = self._objective()

    def _objective(self) -> Objective:
        """With no yearly costs, a budget is spent in full unless every open stock has a target to meet."""
        fund = self.fund
        if any(item.has_yearly_costs for item in fund.items):
            return "annual_cost"
        if fund.budget is None or fund.min_availability or (self.fixed | (self.fill_target > 0)).all():
            return "investment"
        return "shortages"

    @property
    def mixed(self) -> Flags:
        """Which makes have items that only some of their machines carry."""
        fewer = (self.carriers > 0) & (self.carriers < np.append(self.machines, 0.0)[self.make])
        return self.by_make(fewer.astype(float)) > 0

    @property
    def spare_price(self) -> Floats:
        """What a spare counts for in a purchase: its price, or 1 in a list with no prices."""
        return self.price if self.priced or self.price.any() else np.ones(self.price.size)

    def constant_flow(self, method: str) -> Flags:
        """Return which items fail at a rate that does not fall as machines stand idle."""
        return ~self.fitted | (method == "published")

    def loads(self, items: Ints, channels: Ints, method: str, year: int) -> Loads:
        """Return the loads in one year of the horizon, for each pair of an item and a number of channels."""
        mtbf = np.array([item.mtbf_in_year(year) for item in self.fund.items])
        repair, trip, trip_sd = self.hours[items].T
        loads = Loads.of(self.sources[items], mtbf[items], repair, channels, trip, trip_sd, self.batch[items])
        # Only the published method makes all trips long or short together.
        return loads if method == "published" else replace(loads, spread=np.zeros(items.size))

    def log_unavailability(self, items: Ints, backorders: Floats) -> Floats:
        """Return −quantity·ln(1 − backorders/m), which adds up over a make's items to −ln of its availability."""
        missing = np.minimum(backorders / np.maximum(self.sources[items], 1), 1.0)
        with np.errstate(divide="ignore"):
            return np.minimum(-np.log1p(-missing), _ALL_DOWN) * self.quantity[items].astype(float)

    def by_make(self, values: Floats) -> Floats:
        """Add up a value of each item over each make."""
        return np.bincount(self.make, values, len(self.makes) + 1)[:-1].astype(float)

    def mean_over_machines(self, availability: Floats) -> float | None:
        """Return the mean of the makes' availabilities, weighted by their machines; None if there is no make."""
        if not self.makes:
            return None
        if not self.machines.any():
            return 1.0
        return float(availability @ (self.machines / self.machines.sum()))


def channels_or_none(channels: int) -> int | None:
    """Return a number of channels as results show it."""
    return None if channels == NO_QUEUE else channels


def _fill_target(fund: ExchangeFund, item: FundItem) -> float:
    """Return an item's own target, or else the section's. That one leaves a stock that the user fixed alone."""
    if "min_fill_rate" in item.model_fields_set or item.stock is not None:
        return item.min_fill_rate
    return fund.min_fill_rate
