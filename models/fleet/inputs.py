"""Inputs of the ``fleet`` section: the equipment list and the holdings that every other section can share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import create_model

from repairplan.models.errors import Fault
from repairplan.models.schema.base import Rows, Schema, key_notes
from repairplan.models.schema.failing import FailingRow
from repairplan.models.schema.keys import Amount, Count, Name, PositiveCount, key
from repairplan.models.sections import SECTIONS


class _Identity(Schema):
    name: Name = key("The make of equipment.")
    type: Name | None = key("The trade that repairs it, in departments and allocation; by default its name.", None)
    min_echelon: PositiveCount | None = key("The lowest echelon that can repair it, in allocation.", None)

    @classmethod
    def _key_faults(cls, data: Mapping[str, Any]) -> Iterator[Fault]:
        given = [name for name in FailingRow.rate_keys if name in data]
        if len(given) > 1:
            yield Fault((given[1],), f"{given[0]} is given too. Keep one of the two.")
        for name in ("rate_from", "repair_class", "rate_share"):
            if given and name in data:
                yield Fault((name,), f"{given[0]} is given too. Keep either it or the forecast's rate.")


def _shared_columns() -> Iterator[tuple[str, Any]]:
    """Yield every column of the sections' own equipment tables, made optional."""
    rows = {name: section.links.equipment.row for name, section in SECTIONS.items() if section.links.equipment}
    for section, row in rows.items():
        for name, field in row.model_fields.items():
            if name not in ("name", "count"):
                kind: Any = Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
                notes = key_notes(row, name)
                users = "departments, service and allocation" if name in FailingRow.model_fields else section
                words = f"For {users}. {field.description}"
                yield name, (kind | None, key(words, None, unit=notes.get("unit", ""), symbol=notes.get("symbol", "")))


if TYPE_CHECKING:
    FleetEquipment = _Identity
else:
    FleetEquipment = create_model(
        "FleetEquipment",
        __base__=_Identity,
        __module__=__name__,
        __doc__="A make of equipment, with whichever columns of the sections' equipment tables it needs.",
        **dict(_shared_columns()),
    )


class Holding(Schema):
    """The machines of one make that one unit holds."""

    unit: Name = key("The unit.")
    equipment: Name = key("A name in the table equipment.")
    count: Count = key("Machines held.", unit="machines")
    evacuation_hours: Amount = key("How far into the cycle they reach the workshop of departments.", 0.0, unit="hours")


class Fleet(Schema):
    """The equipment and who holds it, typed once. A section that leaves out its own table takes it from here."""

    unique: ClassVar = {"equipment": ("name",), "holdings": ("unit", "equipment")}
    references: ClassVar = {("holdings", "equipment"): ("equipment", "name")}

    equipment: Rows[FleetEquipment] = key("The makes of equipment.")
    holdings: Rows[Holding] = key("What each unit holds.")
