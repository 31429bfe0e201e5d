"""The ``support`` section's part of the one-page brief."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from repairplan.models.results.brief import Brief, against, percent, rounded
from repairplan.models.results.tables import counted
from repairplan.models.support import tables
from repairplan.models.support.records import SURGE, Change
from repairplan.models.support.wording import CAUSES, joined

if TYPE_CHECKING:
    from repairplan.models.support.result import SupportResult

BUSY = 0.85
"""A shop that is busy for more than this share of the time is pointed out."""

_MOST_NAMED = 4  # changes of staff
_MOST_STEPS = 10  # past this, the steps are summed up first
_MOST_CAUSES = 3


def support_brief(result: SupportResult) -> Brief:
    """Return the brief of the long run."""
    lists = [
        *([tables.changes_by_kind(result)] if len(result.changes) > _MOST_STEPS else []),
        replace(tables.changes_table(result), title="Steps from today"),
        tables.purchases_table(result),
        replace(result.table("shops"), title="Departments to staff"),
        tables.shelves_table(result),
    ]
    lists = [table for table in lists if table.rows]
    if result.rule == "today":
        standing = " ".join([_standing(result), *_causes(result), *_simulated(result)])
        action = "Nothing was chosen. Remove optimise = false to get a plan."
        return Brief(standing, action, risk=_risk(result), lists=lists)
    return Brief(_standing(result), _orders(result), _cost(result), _outcome(result), _risk(result), lists)


def _standing(result: SupportResult) -> str:
    machines, today = counted(result.machines, "machine"), result.today
    if today is None:
        return f"{machines} and {counted(len(result.sites), 'site')}, with no stock or staff given for today."
    working = f"{rounded(today.readiness * result.machines)} of the {machines}"
    return f"Today {working} work on average ({percent(today.readiness)}), for {rounded(today.annual_cost)} a year."


def _causes(result: SupportResult) -> list[str]:
    causes = list(result.downtime.by_cause.items() if result.downtime else ())[:_MOST_CAUSES]
    if not causes:
        return []
    return [f"Of the rest, {joined([f'{rounded(down, 2)} are {CAUSES[cause]}' for cause, down in causes])}."]


def _orders(result: SupportResult) -> str:
    if result.today is None:
        return _first_orders(result)

    def total(action: str) -> int:
        return sum(change.quantity or 1 for change in result.changes if change.action == action)

    orders = [f"{action} {counted(total(action), 'spare')}" for action in ("move", "buy") if total(action)]
    sentences = [f"{joined(orders).capitalize()}."] if orders else []
    staffing = [change for change in result.changes if change.action in ("add", "release")]
    for action in ("add", "release"):
        if total(action):
            shops = joined([_shop(change, total(action)) for change in staffing if change.action == action])
            named = f": {shops}" if len(staffing) <= _MOST_NAMED else ""
            sentences.append(f"{action.capitalize()} {counted(total(action), 'department')}{named}.")
    if total("reroute"):
        sentences.append(f"Change the place of repair for {counted(total('reroute'), 'item')}.")
    return " ".join(sentences) or "Change nothing."


def _first_orders(result: SupportResult) -> str:
    """Say what to set up where nothing is known of today."""
    sentences = [f"Hold {counted(sum(site.spares for site in result.sites.values()), 'spare')}."]
    if result.shops:
        sentences.append(f"Staff {counted(sum(shop.departments for shop in result.shops), 'department')}.")
    optional = [row.used for row in result.repairs if row.optional]
    if optional:
        sentences.append(f"Use {sum(optional):,} of the {counted(len(optional), 'optional repair')}.")
    return " ".join(sentences)


def _shop(change: Change, total: int) -> str:
    return f"{change.trade} at {change.site}" + (f" ({change.quantity})" if change.quantity not in (1, total) else "")


def _cost(result: SupportResult) -> str:
    cost = result.annual_cost or 0.0
    once = f" The spares to buy cost {rounded(result.investment)}, once." if result.investment else ""
    if result.today is None:
        return f"{rounded(cost)} a year.{once}"
    extra = _as_shown(cost) - _as_shown(result.today.annual_cost)  # so that the reader's own subtraction agrees
    change = f"{rounded(abs(extra))} {'more' if extra > 0 else 'less'} than" if extra else "about the same as"
    return f"{rounded(cost)} a year, which is {change} today.{once}"


def _as_shown(money: float) -> float:
    return float(f"{money:.3g}")


def _outcome(result: SupportResult) -> str:
    readiness = result.readiness or 0.0
    working = rounded(readiness * result.machines)
    sentences = [f"A readiness of {against(readiness, result.min_readiness)}: {working} machines working."]
    if result.rule == "knee":
        sentences.append("No target was given; past this point readiness gets dear.")
    return " ".join([*sentences, *_simulated(result)])


def _simulated(result: SupportResult) -> list[str]:
    if result.simulated_readiness is None:
        return []
    if result.readiness != result.calculated_readiness:
        return ["The figure is simulated."]
    simulated = percent(result.simulated_readiness.mean)
    return ["Simulation agrees." if simulated == percent(result.readiness or 0.0) else f"Simulation gives {simulated}."]


def _risk(result: SupportResult) -> str:
    """Say what higher failure rates would do, and name a shop with little in hand and the weakest fleet."""
    risks = []
    if result.surge_readiness is not None:
        fallen = percent(result.surge_readiness)
        risks.append(f"If failures come {SURGE:.0%} more often than stated, readiness is {fallen}.")
    busiest = max(result.shops, key=lambda shop: shop.usage or 0.0, default=None)
    if busiest is not None and (busiest.usage or 0.0) > BUSY:
        risks.append(f"The {busiest.trade} shop at {busiest.site} is busy {busiest.usage:.0%} of the time.")
    return " ".join([*risks, *result.weakest(percent)])
