"""Resolves the names in the section's tables: the order of sites and items, and what each row applies to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from repairplan.models.support.inputs import Fitting, Repair, Support, SupportFleet, SupportItem

ONLY_SITE = "store"


class Fit(NamedTuple):
    """An item on one make or assembly, with the table and row that say so."""

    item: str
    part_of: str | None
    row: SupportItem | Fitting
    place: tuple[str, int]


class Layout:
    """The structure of a section whose rows are each valid. Whatever is caught in a cycle is left out of an order."""

    def __init__(self, support: Support) -> None:
        self.support = support
        self.makes = tuple(dict.fromkeys(fleet.equipment for fleet in support.fleets))
        self.parents = {site.name: site.parent for site in support.sites} or {ONLY_SITE: None}
        self.items = {item.name: item for item in support.items}
        self._echelons: dict[int | None, list[str]] = defaultdict(list)
        for site in support.sites:
            self._echelons[site.echelon].append(site.name)

    def site_of(self, fleet: SupportFleet) -> str:
        """Return the site that a fleet draws on, which may not exist."""
        if fleet.site is not None:
            return fleet.site
        return next(iter(self.parents)) if len(self.parents) == 1 else fleet.unit

    def sites_of(self, repair: Repair) -> list[str]:
        """Return the sites that a row of repairs speaks for."""
        return self._echelons.get(repair.echelon, []) if repair.site is None else [repair.site]

    @cached_property
    def fits(self) -> list[Fit]:
        """Every place where an item is fitted."""
        only_make = self.makes[0] if len(self.makes) == 1 else None
        own = enumerate(self.support.items)
        further = enumerate(self.support.fittings)
        return [
            *(Fit(row.name, row.part_of or only_make, row, ("items", index)) for index, row in own),
            *(Fit(row.item, row.part_of, row, ("fittings", index)) for index, row in further),
        ]

    @cached_property
    def parts(self) -> dict[str, list[Fit]]:
        """The parts of each item."""
        parts: dict[str, list[Fit]] = {name: [] for name in self.items}
        for fit in self.fits:
            if fit.part_of is not None and fit.part_of in parts:
                parts[fit.part_of].append(fit)
        return parts

    @cached_property
    def site_order(self) -> list[str]:
        """The sites, depth first."""
        children: dict[str | None, list[str]] = defaultdict(list)
        for name, parent in reversed(self.parents.items()):
            children[parent].append(name)
        order, pending = [], children[None]
        while pending:
            order.append(pending.pop())
            pending += children[order[-1]]
        return order

    @cached_property
    def families(self) -> list[list[str]]:
        """The items that are linked as assembly and part, with each assembly before its parts."""
        relatives: dict[str, list[str]] = {name: [] for name in self.items}
        for assembly, fits in self.parts.items():
            for fit in fits:
                relatives[assembly].append(fit.item)
                relatives[fit.item].append(assembly)
        head: dict[str, str] = {}
        for name in self.items:
            pending = [name]
            while pending:
                member = pending.pop()
                if member not in head:
                    head[member] = name
                    pending += relatives[member]
        families: dict[str, list[str]] = {name: [] for name in head.values()}
        for name in self._assemblies_first():
            families[head[name]].append(name)
        return list(families.values())

    def _assemblies_first(self) -> Iterator[str]:
        """Sort the items by Kahn's method."""
        assemblies_left = dict.fromkeys(self.items, 0)
        for fits in self.parts.values():
            for fit in fits:
                assemblies_left[fit.item] += 1
        ready = [name for name, left in assemblies_left.items() if left == 0]
        for name in ready:
            yield name
            for fit in self.parts[name]:
                assemblies_left[fit.item] -= 1
                if assemblies_left[fit.item] == 0:
                    ready.append(fit.item)
