"""What the ``exchange_fund`` section says on the brief."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from repairplan.models.results.brief import Brief, against, percent, rounded
from repairplan.models.results.tables import Table, counted, listed

if TYPE_CHECKING:
    from repairplan.optim.fund.result import FundResult

_NAMED_ITEMS = 6
DEMAND_AS_STATED = (
    "That takes each demand as known. Where it is estimated from a few past issues, expect a lower share of all "
    "units: a few unforeseen large orders hold many of them."
)


def fill_rates_in_words(mean_part: float, all_units: float, show: Callable[[float], str]) -> str:
    """Give both fill rates, and say so if that of all units is the lower."""
    if show(mean_part) == show(all_units):
        return f"The shelf meets {show(all_units)} of demand at once."
    words = f"The shelf meets {show(mean_part)} of the mean part's demand at once"
    if all_units > mean_part:
        return f"{words}, and {show(all_units)} of all units."
    return f"{words}. The share of all units is lower, {show(all_units)}."


def fund_brief(result: FundResult, purchase: Table) -> Brief:
    """Return the brief of a plan, given its purchase list."""
    return Brief(
        standing=_standing(result),
        action=_action(result),
        cost=_cost(result),
        outcome=_outcome(result),
        risk=_risk(result),
        lists=[replace(purchase, title="Purchase list", detail=False)],
    )


def _standing(result: FundResult) -> str:
    words = f"The list has {counted(len(result.items), 'item')}"
    if result.equipment:
        words += f", for {counted(round(sum(make.machines for make in result.equipment.values())), 'machine')}"
    today = result.today
    if today is not None:
        words += f". Today's stock of {counted(today.stock, 'spare')}"
        if today.availability is not None:
            return f"{words} gives an availability of {percent(today.availability)}."
        filled = 1.0 if today.unit_fill_rate is None else today.unit_fill_rate
        return f"{words} meets {percent(filled)} of demand at once."
    given = sum(item.stock for item in result.items.values() if item.fixed)
    if given:
        words += f", with a given stock of {counted(given, 'spare')}"
    return f"{words}."


def _action(result: FundResult) -> str:
    chosen = {name: item.to_buy for name, item in result.items.items() if item.to_buy}
    verb = "Stock" if result.today is None else "Buy"
    spares = counted(sum(chosen.values()), "spare")
    if not chosen and all(item.fixed for item in result.items.values()):
        words = "Every stock was given, so there is nothing to buy."
    elif not chosen:
        words = "Buy no spares."
    elif len(chosen) > _NAMED_ITEMS:
        words = f"{verb} {spares} of {len(chosen):,} items, as on the purchase list."
    else:
        words = f"{verb} {spares}: {listed([f'{name} {stock:,}' for name, stock in chosen.items()])}."
    channels = {name: item.channels for name, item in result.items.items() if item.channels is not None}
    if result.channel_cost and len(channels) > _NAMED_ITEMS:
        words += f" Run {counted(sum(channels.values()), 'repair channel')}, as in the stock by item."
    elif result.channel_cost:
        words += f" Repair channels: {listed([f'{name} {count:,}' for name, count in channels.items()])}."
    return words


def _cost(result: FundResult) -> str:
    sentences = []
    cash = (result.holding_cost or 0.0) + (result.channel_cost or 0.0)
    if result.shortage_cost is None:  # a result that was saved without the parts
        sentences.append(f"{rounded(result.annual_cost or 0.0)} a year, shortage penalties included.")
    elif result.shortage_cost > 0:
        sentences.append(f"{rounded(cash)} a year in cash, and {rounded(result.shortage_cost)} in shortage penalties.")
    elif cash > 0:
        sentences.append(f"{rounded(cash)} a year.")
    if result.purchase:
        unknown = ", less any already held" if result.today is None else ""
        sentences.append(f"{rounded(result.purchase)} once to buy the spares{unknown}.")
    elif result.investment:
        sentences.append(f"The stock is worth {rounded(result.investment)}.")
    elif result.investment is None:
        sentences.append("The purchase is not priced, since not every item has a unit_cost.")
    return " ".join(sentences)


def _outcome(result: FundResult) -> str:
    sentences = []
    if len(result.equipment) > 1:
        name, worst = min(result.equipment.items(), key=lambda pair: pair[1].availability)
        lowest = against(worst.availability, result.min_availability)
        sentences.append(f"An availability of {percent(result.availability or 0)}, lowest for {name} at {lowest}.")
    elif result.availability is not None:
        sentences.append(f"An availability of {against(result.availability, result.min_availability)}.")
    if result.fill_rate is not None and result.unit_fill_rate is not None:
        sentences.append(fill_rates_in_words(result.fill_rate, result.unit_fill_rate, percent))
        if not result.equipment:
            sentences.append(DEMAND_AS_STATED)
    return " ".join(sentences)


def _risk(result: FundResult) -> str:
    """Name the item that is missed most, and any growth of the stock with age."""
    name, item = max(result.items.items(), key=lambda pair: pair[1].backorders)
    sentences = []
    if item.backorders > 0:
        waiting = f"{percent(1 - item.fill_rate)} of its demands wait" if item.stock else "it is not stocked"
        missing = rounded(item.backorders, 2)
        sentences.append(f"The worst shortage is of {name}: {waiting}, and {missing} are missing on average.")
    if result.years:
        first, last = result.years[0].stock, result.years[-1].stock
        if last is None:
            sentences.append(f"As the assemblies age, no plan is found for year {len(result.years)}.")
        elif first is not None and last > first:
            sentences.append(f"As the assemblies age, year {len(result.years)} needs {counted(last, 'spare')}.")
    return " ".join(sentences)
