"""Inputs of the ``demand`` section."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from repairplan.models.schema.base import Rows, Schema
from repairplan.models.schema.keys import Amount, Count, Limit, Name, Positive, Share, Unbounded, key


class DemandEquipment(Schema):
    """A make of equipment, with its mileage norms and the labour of its repairs."""

    name: Name = key("The make of equipment.")
    count: Count = key("Machines held.", unit="machines", symbol="N", derived=True)
    current_repair_km: Unbounded = key("Mileage between current repairs.", unit="km", derived=True)
    capital_repair_km: Unbounded = key("Mileage norm up to a capital repair.", unit="km", derived=True)
    write_off_km: Unbounded = key("Mileage norm up to write-off.", unit="km", derived=True)
    overhauled_share: Share = key("Share of machines that have had a capital repair.", 0.0, symbol="s")
    current_labour_hours: Positive = key(
        "Mean labour of a current repair, which is exponential; 35 suits armoured vehicles.", 25.0, unit="person-hours"
    )
    medium_labour_hours: Positive = key(
        "Mean of the normal law of a medium repair's labour, before it is cut off at 0.", 85.0, unit="person-hours"
    )
    medium_labour_sd_hours: Amount = key("Standard deviation of that law.", 65 / 3, unit="person-hours")
    medium_repair_hours: Amount | None = key("Mean duration of a medium repair, which is Rayleigh.", None, unit="hours")


class Echelon(Schema):
    """A level of repair, which restores the shortest jobs that reach it and evacuates the rest."""

    name: Name = key("The echelon.")
    max_labour_hours: Limit = key("The largest job that it accepts; inf for any.", unit="person-hours")
    capacity_hours_per_day: Limit = key("The labour that it has; inf for no limit.", unit="person-hours a day")


class Band(Schema):
    """The upper edge of a labour band."""

    max_labour_hours: Positive = key("The largest job in the band.", unit="person-hours")


class Demand(Schema):
    """How many repairs a march brings, and which echelon restores them."""

    unique: ClassVar = {"equipment": ("name",), "echelons": ("name",)}

    duration_days: Positive = key("Length of the operation.", unit="days", symbol="D")
    advance_km_per_day: Amount = key("Rate of advance.", unit="km a day", symbol="R")
    manoeuvre_factor: Amount = key("Distance driven over distance advanced.", 1.0, symbol="L")
    road_factor: Positive = key("Shortens the mileage norms on poor roads; usually 0.6 to 1.", 1.0, symbol="K₁")
    climate_factor: Positive = key("The same for the climate; usually 0.7 to 1.", 1.0, symbol="K₂")
    usage_factor: Positive = key("The same for hard use; usually 0.6 to 1.", 1.0, symbol="K₃")
    method: Literal["corrected", "published"] = key(
        "corrected divides by the product of the three factors; published multiplies, as the paper does.", "corrected"
    )
    equipment: Rows[DemandEquipment] = key("The makes of equipment.", derived=True)
    echelons: Annotated[tuple[Echelon, ...], Field(max_length=100)] = key("The levels of repair, lowest first.", ())
    bands: Annotated[tuple[Band, ...], Field(max_length=100)] = key(
        "The edges of the labour bands; by default 5, 20, 30, 70 and 150.", ()
    )
