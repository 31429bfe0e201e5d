"""Puts the facts that the search for stocks returns into a planner's words."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from repairplan.models.errors import quoted
from repairplan.models.fund.catalogue import Catalogue
from repairplan.models.fund.evaluate import StockScores
from repairplan.models.fund.loads import Loads
from repairplan.models.numerics.jit import Ints
from repairplan.models.results.records import Notice
from repairplan.models.results.tables import counted, listed, money, number, share
from repairplan.models.schema.plans import MAX_PLANNED
from repairplan.optim.fund import obstacles

_MOST_EXPLAINED = 5


def reason(catalogue: Catalogue, obstacle: obstacles.Obstacle) -> str:
    """Say which target fails, the best that can be reached, and what to change."""
    fund = catalogue.fund
    target, budget = f"min_availability = {share(fund.min_availability or 0)}", f"budget = {money(fund.budget or 0)}"
    match obstacle:
        case obstacles.NoSteadyState(items, loads):
            least = loads.least_channels
            parts = [
                f"{_names(catalogue, items[[row]])} has {_load(loads, row)} and needs at least "
                f"{counted(least[row], 'channel')}"
                for row in range(items.size)
            ]
            subject, remedy = "A constant demand", "Add channels, or shorten the repair."
            if catalogue.fitted[items].all():
                subject, remedy = "The published method", 'Add channels, shorten the repair, or use method = "finite".'
            cause = "failures come at least as fast as repairs"
            return f"{subject} has no steady state, as {cause}: {listed(parts)}. {remedy}"
        case obstacles.NoFiniteOptimum(items):
            return (
                f"There is no finite optimum: spares of {_names(catalogue, items)} are free to hold and no budget "
                "limits them, so one more always lowers the cost. Give a holding_cost_per_year above 0, a budget with "
                "a unit_cost, or a fixed stock."
            )
        case obstacles.FillRateOutOfReach(ceilings):
            sentences = [
                f"{_names(catalogue, ceilings.items[[row]])} cannot reach min_fill_rate = "
                f"{share(catalogue.fill_target[item])}: {_ceiling(catalogue, ceilings, row)}"
                for row, item in enumerate(ceilings.items[:_MOST_EXPLAINED])
            ]
            if ceilings.items.size > _MOST_EXPLAINED:
                sentences.append(f"So it is with {counted(ceilings.items.size - _MOST_EXPLAINED, 'more item')}.")
            return " ".join(sentences)
        case obstacles.AvailabilityOutOfReach(make, best, tightest):
            whose = f" for {quoted(catalogue.makes[make])}" if len(catalogue.makes) > 1 else ""
            return (
                f"{target} cannot be met{whose}; the best is {share(best)}. The tightest item is "
                f"{_names(catalogue, tightest.items)}: {_ceiling(catalogue, tightest, 0)}"
            )
        case obstacles.CertaintyAsked(item):
            return (
                f"min_availability = 100% cannot be met: every stock of {quoted(fund.items[item].name)} leaves some "
                "chance of a shortage. Lower the target, say to 0.9999."
            )
        case obstacles.BudgetBelowFloor(needed):
            return (
                f"{budget} cannot be met: the fixed stocks and the fill-rate targets alone cost "
                f"{_rounded_up(needed - catalogue.held_value)}. Raise the budget to that, or relax them."
            )
        case obstacles.BudgetBelowTarget(needed, best):
            bought = f", which buys {share(best)} at best"
            if len(catalogue.makes) > 1:
                bought = f" for every make; spent on the fleet as a whole, it buys a mean of {share(best)}"
            return (
                f"{target} cannot be met within {budget}{bought}. A budget of "
                f"{_rounded_up(needed - catalogue.held_value)} would do; or else lower the target."
            )


def _ceiling(catalogue: Catalogue, ceilings: obstacles.Ceilings, row: int) -> str:
    """Say what holds an item down to its best, and what to change."""
    item, best = ceilings.items[row], share(ceilings.best[row])
    if catalogue.fixed[item]:
        return f"its fixed stock of {catalogue.stock[item]:,} gives {best}. Raise or remove the stock."
    if ceilings.loads.overloaded[row]:
        return (
            f"its shop has {_load(ceilings.loads, row)}, so no stock gives more than {best}. "
            f"It needs at least {ceilings.loads.least_channels[row]:,}."
        )
    if ceilings.most_stock[row] < MAX_PLANNED:
        return f"the whole budget buys {best}. Raise the budget."
    return "every stock leaves some chance of a shortage. Lower the target."


def notices(scores: StockScores) -> Iterator[Notice]:
    """Warn of overloaded shops, and of inputs that are valid but probably not what was meant."""
    catalogue, loads = scores.catalogue, scores.loads
    fund, least = catalogue.fund, loads.least_channels
    for item in np.flatnonzero(loads.overloaded).tolist():
        message = (
            f"{quoted(fund.items[item].name)} has {_load(loads, item)}, and spares cannot make up for an overloaded "
            f"shop. It needs at least {counted(least[item], 'channel')}."
        )
        yield Notice(kind="overload", message=message)
    chosen = loads.fails & ~catalogue.fixed
    traded = (catalogue.fitted & bool(fund.min_availability)) | (catalogue.objective == "shortages")
    penalised = np.array(["shortage_cost_per_year" in item.model_fields_set for item in fund.items])
    free = (catalogue.objective != "annual_cost") & catalogue.priced & (catalogue.price == 0)
    doubts = {
        "Nothing asks for spares of {}, so none are planned. Give min_fill_rate, min_availability or "
        "shortage_cost_per_year; or a budget and no yearly costs.": (
            chosen & ~traded & ~penalised & (catalogue.fill_target == 0)
        ),
        "A price of 0 lets the plan take spares of {} until they are all but never short. Give a price, or fix the "
        "stock.": chosen & traded & free & (scores.stock > catalogue.held),
        "With no lead time, nothing waits for {}, so the budget buys none. Give min_fill_rate to stock them.": (
            chosen & (catalogue.objective == "shortages") & (loads.shop + loads.road == 0) & (scores.stock == 0)
        ),
        "installed is no multiple of quantity for {}. It counts assemblies, not machines.": catalogue.carriers % 1 > 0,
    }
    for words, items in doubts.items():
        if items.any():
            yield Notice(kind="unusual_input", message=words.format(_names(catalogue, np.flatnonzero(items))))


def _names(catalogue: Catalogue, items: Ints) -> str:
    return listed([quoted(catalogue.fund.items[item].name) for item in items])


def _load(loads: Loads, row: int) -> str:
    return f"a load of {number(loads.shop[row])} on {counted(loads.channels[row], 'channel')}"


def _rounded_up(amount: float) -> str:
    """Write a sum that is enough when it is typed back in as the budget."""
    return money(math.ceil(float(f"{amount:.13g}")))
