"""The rules that tie the tables of the ``support`` section together."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from repairplan.models.errors import Fault, quoted, suggestion
from repairplan.models.schema.base import KEY_MISSING
from repairplan.models.support.layout import Fit, Layout

if TYPE_CHECKING:
    from repairplan.models.support.inputs import Repair, Support

MAX_NODES = 2_000_000
"""The most pairs of an item and a site, and of an item and a fleet."""
MAX_FLEETS = 2_000
_SHARE_ROUNDING = 1e-9
_MOST_SUGGESTIONS = 20  # each one scans every name


def support_faults(support: Support) -> Iterator[Fault]:
    """Yield every fault. The paths of failed items can be followed only once the structure is sound."""
    layout = Layout(support)
    checks = _size_faults, _site_faults, _fit_faults, _family_faults, _repair_faults, _stock_faults
    faults = [fault for check in checks for fault in check(layout)]
    yield from faults or _path_faults(layout)


def _size_faults(layout: Layout) -> Iterator[Fault]:
    fleets = layout.support.fleets
    if len(fleets) > MAX_FLEETS:
        yield Fault(("fleets",), f"{len(fleets):,} fleets are past the limit of {MAX_FLEETS:,}. Split the region.")
    for noun, count in (("site", len(layout.parents)), ("fleet", len(fleets))):
        if count * len(layout.items) > MAX_NODES:
            pairs = f"{count * len(layout.items):,} pairs of an item and a {noun}"
            yield Fault(("items",), f"{pairs} are past the limit of {MAX_NODES:,}. Split the region, or the list.")


def _site_faults(layout: Layout) -> Iterator[Fault]:
    support = layout.support
    placed = set(layout.site_order)
    for index, site in enumerate(support.sites):
        if site.name not in placed:
            message = f"its parent {quoted(site.parent)} leads round a cycle, and never to a top site."
            yield Fault(("sites", index, "parent"), f"{message} Leave the parent of the top site out.")
    for index, fleet in enumerate(support.fleets):
        if layout.site_of(fleet) not in layout.parents:
            message = f"{KEY_MISSING}, and no site is called {quoted(fleet.unit)}. Add such a site, or name one here."
            yield Fault(("fleets", index, "site"), message)
    for table in ("repairs", "shops", "stocks"):
        for index, row in enumerate(getattr(support, table)):
            if row.site is not None and row.site not in layout.parents:
                yield Fault((table, index, "site"), f"there is no site {quoted(row.site)}. Add it to the table sites.")


def _fit_faults(layout: Layout) -> Iterator[Fault]:
    hints: dict[str, str] = {}
    seen = set()
    for fit in layout.fits:
        place = (*fit.place, "part_of")
        if fit.part_of is None:
            yield Fault(place, f"{KEY_MISSING}, and there are several makes. Name the make or the assembly.")
        elif (fit.item, fit.part_of) in seen:
            yield Fault(place, "the table items fits it there already. Remove this row.")
        elif fit.part_of in layout.items:
            yield from _part_faults(fit)
        elif fit.part_of not in layout.makes:
            if fit.part_of not in hints and len(hints) < _MOST_SUGGESTIONS:
                hints[fit.part_of] = suggestion(fit.part_of, [*layout.makes, *layout.items])
            remedy = hints.get(fit.part_of, "Correct it.")
            yield Fault(place, f"{quoted(fit.part_of)} is neither a make in fleets nor an item. {remedy}")
        elif fit.row.share is not None:
            yield Fault((*fit.place, "share"), f"{quoted(fit.part_of)} is a make. Give mtbf_hours or mtbf_km instead.")
        seen.add((fit.item, fit.part_of))
    by_distance = {fit.part_of for fit in layout.fits if fit.row.mtbf_km is not None}
    for index, fleet in enumerate(layout.support.fleets):
        if fleet.equipment in by_distance and fleet.km_per_day is None:
            yield Fault(("fleets", index, "km_per_day"), f"{KEY_MISSING}, and the make's items give mtbf_km. Add it.")


def _part_faults(fit: Fit) -> Iterator[Fault]:
    if fit.row.share is None:
        message = f"{KEY_MISSING}. A part of {quoted(fit.part_of)} takes the chance that a repair of it needs one"
        yield Fault((*fit.place, "share"), f"{message}, in place of a time between failures.")


def _family_faults(layout: Layout) -> Iterator[Fault]:
    placed = {name for family in layout.families for name in family}
    for index, name in enumerate(layout.items):
        shares = math.fsum(fit.row.share or 0.0 for fit in layout.parts[name])
        if name in layout.makes:
            yield Fault(("items", index, "name"), f"{quoted(name)} is a make too. Rename the item.")
        elif name not in placed:
            yield Fault(("items", index, "part_of"), "this leads round a cycle of items. Fit the assembly to a make.")
        if shares > 1 + _SHARE_ROUNDING:
            message = f"the shares of its parts add up to {shares:g}, but a repair needs at most one part."
            yield Fault(("items", index), f"{message} Bring them to 1 or less.")


def _repair_faults(layout: Layout) -> Iterator[Fault]:
    shops = {(shop.site, shop.trade) for shop in layout.support.shops}
    first: dict[tuple[str, str], int] = {}
    for index, row in enumerate(layout.support.repairs):
        sites = layout.sites_of(row)
        if not sites:
            message = f"no site has the echelon {row.echelon}. Give it to some in the table sites, or name a site here."
            yield Fault(("repairs", index, "echelon"), message)
        taken = [site for site in sites if first.setdefault((row.item, site), index) != index]
        if taken:
            earlier = first[row.item, taken[0]] + 1
            message = f"row {earlier} repairs {quoted(row.item)} at {quoted(taken[0])} too. Keep one of the two."
            yield Fault(("repairs", index, "item"), message)
        without_shop = [site for site in sites if row.trade is not None and (site, row.trade) not in shops]
        if without_shop:
            message = f"{quoted(without_shop[0])} has no shop of the trade {quoted(row.trade)}."
            yield Fault(("repairs", index, "trade"), f"{message} Add one to shops, or leave the trade out.")


def _stock_faults(layout: Layout) -> Iterator[Fault]:
    surplus: Counter[str] = Counter()
    fixed_sites: Counter[str] = Counter()
    for index, row in enumerate(layout.support.stocks):
        if layout.items[row.item].unit_cost is None and (row.held or row.stock):
            message = f"{quoted(row.item)} has no unit_cost, so it cannot be stocked. Give it one, or remove this row."
            yield Fault(("stocks", index, "item"), message)
        if row.stock is not None and layout.support.optimise:
            surplus[row.item] += (row.held or 0) - row.stock
            fixed_sites[row.item] += 1
            if fixed_sites[row.item] == len(layout.parents) and surplus[row.item] > 0:
                message = f"this fixes fewer of {quoted(row.item)} than are held, and spares are not sold."
                yield Fault(("stocks", index, "stock"), f"{message} Raise the stock, or lower held.")


def _path_faults(layout: Layout) -> Iterator[Fault]:
    support = layout.support
    if support.optimise:
        scrapped, _ = follow_failures(layout, lambda row: True)
    else:
        scrapped, shops = follow_failures(layout, lambda row: not row.optional if row.in_use is None else row.in_use)
        for index, shop in enumerate(support.shops):
            if shop.staffed is None and shop.departments is None and (shop.site, shop.trade) in shops:
                message = f"{KEY_MISSING}, and optimise = false scores today. Give the departments that work there."
                yield Fault(("shops", index, "staffed"), message)
    for index, item in enumerate(support.items):
        if item.name in scrapped and item.purchase_hours is None:
            message = f"{KEY_MISSING}, and some of those that reach {quoted(scrapped[item.name])} are not repaired."
            yield Fault(("items", index, "purchase_hours"), f"{message} Add it, or repair them all somewhere.")


def follow_failures(layout: Layout, used: Callable[[Repair], bool]) -> tuple[dict[str, str], set[tuple[str, str]]]:
    """Return a top site where each scrapped item ends, and the shops that get work, with some rows in use."""
    support = layout.support
    rows = {(row.item, site): row for row in support.repairs if used(row) for site in layout.sites_of(row)}
    stations: dict[str | None, dict[str, None]] = defaultdict(dict)
    for fleet in support.fleets:
        if fleet.count > 0:
            stations[fleet.equipment][layout.site_of(fleet)] = None
    origins: dict[str, list[str]] = defaultdict(list)
    for fit in layout.fits:
        if math.inf not in (fit.row.mtbf_hours, fit.row.mtbf_km):
            origins[fit.item] += stations[fit.part_of]
    scrapped, shops = {}, set()
    for item in (name for family in layout.families for name in family):
        pending, reached = origins[item], set()
        while pending:
            site = pending.pop()
            if site in reached:
                continue
            reached.add(site)
            row, parent = rows.get((item, site)), layout.parents[site]
            if row is not None and row.share > 0:
                if row.trade is not None:
                    shops.add((site, row.trade))
                for fit in layout.parts[item]:
                    origins[fit.item] += [site] if fit.row.share else []
                if row.share == 1:
                    continue
            if parent is None:
                scrapped[item] = site
            else:
                pending.append(parent)
    return scrapped, shops
