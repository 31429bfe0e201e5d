"""A small section that exists only here: how many kits to keep, at a site, for a make's failures."""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from repairplan.models.errors import Fault, InputError
from repairplan.models.numerics.judging import Tally
from repairplan.models.numerics.simulation import history_rng
from repairplan.models.results.records import Optimised
from repairplan.models.results.tables import Column, Table
from repairplan.models.schema.base import Rows, Schema
from repairplan.models.schema.failing import FailingRow
from repairplan.models.schema.keys import Count, Name, Positive, PositiveCount, key
from repairplan.models.sections.declaration import FromHoldings, FromRates, Links, Measures, Section


class StoreFleet(Schema):
    unit: Name = key("The unit.")
    count: Count = key("Machines.")


class Kit(FailingRow):
    named_by: ClassVar = ("item", "site", "echelon")

    item: Name = key("The kit.")
    site: Name | None = key("Where it is kept.", None)
    echelon: PositiveCount | None = key("Or at which echelon.", None)
    quantity: PositiveCount = key("How many a machine has.", 1)
    price: Positive = key("The price of one.")


class Spell(Schema):
    name: Name = key("The spell.")
    length_hours: Positive = key("Its length; by default, that of the mission.", unit="hours", derived=True)


class Stores(Schema):
    """Kits for some spells."""

    fleets: Rows[StoreFleet] = key("The machines.", derived=True)
    kits: Rows[Kit] = key("The kits.")
    spells: Rows[Spell] = key("The spells.")

    def used(self):
        hours = sum(fleet.count for fleet in self.fleets) * sum(spell.length_hours for spell in self.spells)
        return [hours * kit.quantity / kit.mtbf_hours for kit in self.kits]


class StoresResult(Optimised):
    title: ClassVar[str] = "Stores"

    kits: tuple[int, ...] = ()
    cost: float | None = None
    used: float | None = None

    def headline(self):
        return [f"Keep {sum(self.kits)} kits."]

    def tables(self):
        return [Table("kits", "Kits", [Column("kits", "Kits", "count")], [[count] for count in self.kits])]


class Used(NamedTuple):
    kits: np.ndarray


def plan(stores):
    kits = [math.ceil(round(used, 6)) for used in stores.used()]
    cost = sum(count * kit.price for count, kit in zip(kits, stores.kits, strict=True))
    return StoresResult(status="optimal", kits=kits, cost=cost, used=sum(stores.used()))


def draw(result):
    from repairplan.plot import style

    return style.new_figure("Kits on the shelf").add_bar(y=result.kits)


def trial(stores, result, assumptions):
    from repairplan.verify.judging import Claim
    from repairplan.verify.result import Figure
    from repairplan.verify.trial import Findings, Trial

    def run(seed, histories):
        return Used(np.array([history_rng(seed, history).poisson(stores.used()).sum() for history in histories]))

    def read(seen):
        claim = Claim(Figure(measure="kits used", kind="number"), result.used, Tally.of(seen.kits), 0.1 * result.used)
        return Findings(int(seen.kits.sum()), [claim], [])

    return Trial(run, read, histories=200, work=1, kept=1)


def fill_spell(row, section, forecasts):
    if "length_hours" not in row:
        if forecasts.attrition is None:
            raise InputError([Fault(("length_hours",), "there is no mission to take it from. Add it.")])
        row["length_hours"] = forecasts.attrition.mission_hours


STORES = Section(
    name="stores",
    description="Kits to keep.",
    inputs=Stores,
    solver="stores:plan",
    result="stores:StoresResult",
    figures=("stores:draw",),
    simulation="stores:trial",
    measures=Measures(
        figures=(Column("cost", "Cost of kits", "money"), Column("used", "Kits used")),
        decisions=lambda stores, result: [("kits", sum(result.kits))],
        usual_inputs=("kits.*.price",),
    ),
    links=Links(
        fleets=FromHoldings(("unit",)), rates=FromRates("kits", fitted="quantity"), row_fillers={"spells": fill_spell}
    ),
    whole_plan=True,
)
BARE = Section("bare", "Declares the least.", Stores, "stores:plan", "stores:StoresResult")
