"""The sentences of the ``support`` section: its steps, its causes, and why a goal is out of reach."""

from __future__ import annotations

import numpy as np

from repairplan.models.results.records import Notice
from repairplan.models.results.tables import counted, listed, money, number, share
from repairplan.models.support.downtime import machines_down
from repairplan.models.support.evaluator import Evaluator, Score
from repairplan.models.support.records import Cause, Change
from repairplan.models.support.simulation import Measured

CAUSES: dict[Cause, str] = {
    "repair": "in repair",
    "queue": "waiting for a department",
    "road": "on the road",
    "supplier": "waiting for a supplier",
    "swap": "having a spare fitted",
    "stranded": "never repaired",
}
_REMEDIES: dict[Cause, str] = {
    "repair": "shorten those repairs, or give the item a unit_cost and a free stock so that spares can cover it",
    "queue": "allow more departments",
    "road": "repair nearer to the fleet, or shorten the trips",
    "supplier": "repair the item, or shorten its purchase_hours",
    "swap": "shorten the swap_hours",
}
_MOST_CAUSES = 4
_OVERLOADED = 1.0  # the load that a shop would have with every machine working, for each department


def joined(parts: list[str]) -> str:
    """Join some words with commas and a last "and"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def change_in_words(change: Change) -> str:
    """Say one step as an order."""
    if change.action == "move":
        return f"Move {change.quantity:,} × {change.item} from {change.from_site} to {change.site}"
    if change.action == "buy":
        return f"Buy {change.quantity:,} × {change.item} for {change.site}"
    if change.action == "reroute":
        after = f"Repair {change.item} at {change.site}" if change.site else f"Scrap and buy {change.item}"
        return f"{after} (today: {change.from_site or 'scrapped'})"
    departments = counted(change.quantity or 0, "department")
    return f"{change.action.capitalize()} {departments}: {change.trade} at {change.site}"


def holding_down(evaluator: Evaluator, score: Score) -> str:
    """Say what keeps most machines down under a plan, and what would help."""
    network = evaluator.network
    if score.stranded.any():
        return " ".join(stranding(evaluator, score))
    causes = machines_down(evaluator, score)
    pairs = [
        (float(down), cause, item) for cause, nodes in causes.items() for item, down in enumerate(nodes.sum(axis=1))
    ]
    largest = [pair for pair in sorted(pairs, reverse=True)[:_MOST_CAUSES] if pair[0] > 0]
    if not largest:
        return ""
    parts = [f"{network.names.items[item]} {CAUSES[cause]} ({number(down)})" for down, cause, item in largest]
    remedies = list(dict.fromkeys(_REMEDIES[cause] for _, cause, _ in largest))
    if _REMEDIES["queue"] in remedies:
        at_shops = network.repairs.shop_at >= 0
        worst = int(np.argmax(np.bincount(network.repairs.shop_at[at_shops], causes["queue"][at_shops])))
        remedies[remedies.index(_REMEDIES["queue"])] += f", first for {network.shop_name(worst)}"
    down = number(network.machines * (1 - score.readiness))
    blame = f"Of the {down} machines then down, most are held by: {'; '.join(parts)}."
    return f"{blame} To go higher, {'; or '.join(remedies)}."


def stranding(evaluator: Evaluator, score: Score) -> list[str]:
    """Say why some fleets end with no machine working."""
    network, routing = evaluator.network, evaluator.routing(score.plan.used)
    if not score.stranded.any():
        return []
    fleets = listed([network.fleet_name(fleet) for fleet in np.flatnonzero(score.stranded).tolist()])
    sentences = [f"In the long run no machine works in these fleets: {fleets}."]
    empty = (score.plan.departments == 0) & routing.work.jobs[:, score.stranded].any(axis=1)
    if empty.any() and evaluator.method == "queueing":
        shops = listed([network.shop_name(shop) for shop in np.flatnonzero(empty).tolist()])
        sentences.append(f"They send jobs to a shop with no departments: {shops}. Staff it, or repair elsewhere.")
    if routing.lost.any():
        items = listed(
            [
                network.names.items[item]
                for item in np.flatnonzero(np.isinf(routing.flows.travelling).any(axis=1)).tolist()
            ]
        )
        sentences.append(f"They scrap an item that cannot be bought: {items}. Repair it, or give its purchase_hours.")
    return sentences


def overloads(evaluator: Evaluator, score: Score) -> list[Notice]:
    """Warn of stranded fleets, and of each shop that could not keep up with a whole fleet at work."""
    network, departments = evaluator.network, score.plan.departments
    load = evaluator.routing(score.plan.used).work.load @ (network.fleets.machines * ~score.stranded)
    queues = evaluator.method == "queueing"
    messages = [" ".join(stranding(evaluator, score))] if score.stranded.any() else []
    for shop in np.flatnonzero((load >= _OVERLOADED * departments) & (load > 0)).tolist():
        name = f"The {network.names.trades[shop]} shop at {network.names.sites[network.shops.site[shop]]}"
        work = f"{counted(int(departments[shop]), 'department')}, and work for {load[shop]:,.2f} if every machine runs"
        effect = "It keeps up only because machines are down" if queues else "This method ignores that"
        messages.append(f"{name} has {work}. {effect}.")
    return [Notice(kind="overload", message=message) for message in messages]


def out_of_reach(evaluator: Evaluator, ceiling: Score, target: float | None) -> str:
    """Say which targets the best of all plans misses, and why."""
    network = evaluator.network
    missed = []
    if target is not None and ceiling.readiness < target:
        missed.append(f"the fleet reaches {share(ceiling.readiness)}, short of min_readiness {share(target)}")
    for fleet in np.flatnonzero(ceiling.fleet_readiness < network.fleets.target).tolist():
        reached, wanted = share(ceiling.fleet_readiness[fleet]), share(network.fleets.target[fleet])
        missed.append(f"{network.fleet_name(fleet)} reaches {reached}, short of its own {wanted}")
    opening = f"With ample spares and every department that is allowed, {listed(missed, 4)}."
    return f"{opening} {holding_down(evaluator, ceiling)} Otherwise lower the target."


def too_dear(cheapest: Score, budget: float | None, investment: float | None, affordable: Score | None) -> str:
    """Say that the targets cost more than there is, and what the money does buy."""
    passed = []
    if budget is not None and cheapest.annual_cost > budget:
        passed.append(f"costs {money(cheapest.annual_cost)} a year, against a budget_per_year of {money(budget)}")
    if investment is not None and cheapest.investment > investment:
        passed.append(f"buys spares for {money(cheapest.investment)}, against a max_investment of {money(investment)}")
    opening = f"The nearest plan found that meets the targets and fixed decisions {' and '.join(passed)}."
    if affordable is None:
        return f"{opening} Raise the limit, or free what is fixed."
    return (
        f"{opening} The money buys a readiness of {share(affordable.readiness)}. Raise the limit, or lower the target."
    )


def not_confirmed(evaluator: Evaluator, score: Score, seen: Measured | None) -> str:
    """Say that simulation shows the best plan found to miss a target which the equations say it meets."""
    simulated = "less" if seen is None else share(seen.readiness.mean)
    figures = f"The equations give the best plan found {share(score.readiness)}, but simulation gives {simulated}"
    ending = f"{holding_down(evaluator, score)} Otherwise lower the target, or raise the time limit."
    return f"{figures}, and no plan was found that holds every target there. Nothing is proved. {ending}"
