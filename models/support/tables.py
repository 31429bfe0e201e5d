"""The tables of the ``support`` section's result."""

from __future__ import annotations

from typing import TYPE_CHECKING

from repairplan.models.results.tables import Cell, Column, Table, rows_of_records, table_of
from repairplan.models.support.wording import CAUSES, change_in_words

if TYPE_CHECKING:
    from repairplan.models.support.result import SupportResult

_ITEM, _SITE = Column("item", "Item", "text"), Column("site", "Site", "text")
_READINESS, _COST = Column("readiness", "Readiness", "share"), Column("annual_cost", "Cost a year", "money")
_INVESTMENT = Column("investment", "Spent once", "money")
_DEPARTMENTS, _SPARES = Column("departments", "Departments", "count"), Column("spares", "Spares", "count")
_DOWN = Column("machines_down", "Machines down")
_COST_NAMES = {
    "holding": "Holding spares",
    "departments": "Departments",
    "facilities": "Repair facilities",
    "repairs": "Repairs",
    "purchases": "Replacing scrapped items",
    "transport": "Transport",
}
_KINDS = {
    "move": "Spares to move",
    "buy": "Spares to buy",
    "add": "Departments to add",
    "release": "Departments to release",
    "reroute": "Items with a new place of repair",
}


def support_tables(result: SupportResult) -> list[Table]:
    """Return the tables, the stocks first."""
    stocks: list[list[Cell]] = [
        [item, site, count] for item, sites in result.stocks.items() for site, count in sites.items()
    ]
    costs: list[list[Cell]] = [[_COST_NAMES[name], cost] for name, cost in result.costs or ()]
    return [
        Table("stocks", "Spares at each site", [_ITEM, _SITE, Column("stock", "Spares", "count")], stocks),
        changes_table(result),
        purchases_table(result),
        _shops(result),
        _repairs(result),
        _fleets(result),
        _sites(result),
        Table("costs", "Where the money goes", [Column("kind", "Cost", "text"), _COST], costs),
        *_downtime(result),
        _front(result),
    ]


def changes_table(result: SupportResult) -> Table:
    """Return the steps from today to the plan."""
    figures = [
        _INVESTMENT,
        _COST,
        Column("readiness_gain", "Readiness gained", "share"),
        Column("readiness", "Readiness then", "share"),
    ]
    words: list[list[Cell]] = [[step, change_in_words(change)] for step, change in enumerate(result.changes, 1)]
    rows = [[*start, *rest] for start, rest in zip(words, rows_of_records(result.changes, figures), strict=True)]
    columns = [Column("step", "Step", "count"), Column("change", "Change", "text"), *figures]
    return Table("changes", "From today to the plan, the most readiness for the money first", columns, rows)


def changes_by_kind(result: SupportResult) -> Table:
    """Return the steps added up by their kind."""
    rows: list[list[Cell]] = []
    for action, name in _KINDS.items():
        steps = [change for change in result.changes if change.action == action]
        if steps:
            count = sum(step.quantity or 1 for step in steps)
            once, yearly = sum(step.investment for step in steps), sum(step.annual_cost for step in steps)
            rows.append([name, count, round(once), round(yearly)])
    columns = [Column("change", "Change", "text"), Column("quantity", "How many", "count"), _INVESTMENT, _COST]
    return Table("changes_by_kind", "What changes", columns, rows)


def shelves_table(result: SupportResult) -> Table:
    """Return each site's spares, beside those that it holds today."""
    held = result.today.stocks if result.today and result.rule != "today" else None
    rows: list[list[Cell]] = []
    for site in result.sites:
        for item in result.stocks | (held or {}):
            stock = result.stocks.get(item, {}).get(site, 0)
            today = None if held is None else held.get(item, {}).get(site, 0)
            if stock or today:
                rows.append([site, item, stock, today])
    columns = [_SITE, _ITEM, Column("stock", "Spares", "count"), Column("held", "Today", "count")]
    return Table("stocks", "Spares to hold", columns, rows).without_empty_columns()


def purchases_table(result: SupportResult) -> Table:
    """Return the spares to buy, as a list to send on."""
    figures = [
        Column("quantity", "Quantity", "count"),
        Column("unit_cost", "Price", "money"),
        Column("cost", "Cost", "money"),
    ]
    columns = [_ITEM, *figures]
    places = [", ".join(f"{site} {count:,}" for site, count in row.sites.items()) for row in result.purchases]
    rows = [[*row, place] for row, place in zip(rows_of_records(result.purchases, columns), places, strict=True)]
    return Table("purchases", "Purchase list", [*columns, Column("sites", "Deliver to", "text")], rows)


def _shops(result: SupportResult) -> Table:
    load = [Column("usage", "Busy", "share"), Column("wait_hours", "Mean wait, h")]
    columns = [_SITE, Column("trade", "Trade", "text"), _DEPARTMENTS, Column("staffed", "Today", "count"), *load]
    return Table("shops", "Shops", columns, rows_of_records(result.shops, columns)).without_empty_columns()


def _repairs(result: SupportResult) -> Table:
    choice = [Column("optional", "Optional", "text"), Column("used", "Used", "text")]
    columns = [_ITEM, _SITE, Column("echelon", "Echelon", "count"), *choice]
    rows = rows_of_records(result.repairs, columns)
    return Table("repairs", "Where each item is repaired", columns, rows, detail=True).without_empty_columns()


def _fleets(result: SupportResult) -> Table:
    names = [Column("unit", "Unit", "text"), Column("equipment", "Make", "text"), _SITE]
    columns = [*names, Column("count", "Machines", "count"), _READINESS, Column("min_readiness", "Target", "share")]
    return Table("fleets", "Fleets", columns, rows_of_records(result.fleets, columns)).without_empty_columns()


def _sites(result: SupportResult) -> Table:
    place = Column("parent", "Supplied by", "text"), Column("machines", "Machines", "count")
    holding = _SPARES, Column("value", "Their price", "money"), _DEPARTMENTS
    return table_of("sites", "Sites", "Site", result.sites, *place, *holding, detail=True)


def _downtime(result: SupportResult) -> list[Table]:
    if result.downtime is None:
        return []
    causes: list[list[Cell]] = [[CAUSES[cause].capitalize(), down] for cause, down in result.downtime.by_cause.items()]
    items, sites = list(result.downtime.by_item.items()), list(result.downtime.by_site.items())
    return [
        Table("causes", "Down time by cause", [Column("cause", "Cause", "text"), _DOWN], causes),
        Table("down_by_item", "Down time by the item awaited", [_ITEM, _DOWN], items, detail=True),
        Table("down_by_site", "Down time by where the item is held up", [_SITE, _DOWN], sites, detail=True),
    ]


def _front(result: SupportResult) -> Table:
    rows = []
    for point in result.front:
        spares, departments = (
            sum(sum(group.values()) for group in plan.values()) for plan in (point.stocks, point.departments)
        )
        rows.append([point.annual_cost, point.readiness, point.investment, spares, departments])
    return Table(
        "front", "What each level of spending buys", [_COST, _READINESS, _INVESTMENT, _SPARES, _DEPARTMENTS], rows
    )
