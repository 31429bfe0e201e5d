"""What the ``exchange_fund`` section says on the brief."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from repairplan.models.results.brief import Brief, against, one_in, percent, rounded
from repairplan.models.results.tables import Table, counted, listed
from repairplan.optim.fund.tuning import TUNING

if TYPE_CHECKING:
    from repairplan.optim.fund.result import FundResult

_NAMED_ITEMS = 6
_LONGEST_DESCRIPTION = 40  # characters
_ALIKE = 0.0005  # two fill rates that are closer than this are given as one
DEMAND_AS_STATED = (
    "That takes each demand as known. Where it is estimated from a few past issues, expect a lower share of all "
    "units: a few unforeseen large orders hold many of them."
)


def fill_rates_in_words(mean_part: float, all_units: float, show: Callable[[float], str]) -> str:
    """Give both fill rates, and say so if that of all units is the lower."""
    if show(mean_part) == show(all_units) or abs(mean_part - all_units) < _ALIKE:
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
    elif result.investment is None and any(item.to_buy for item in result.items.values()):
        sentences.append("The purchase is not priced, since not every item has a unit_cost.")
    return " ".join(sentences)


def _outcome(result: FundResult) -> str:
    sentences = []
    if result.availability is not None:
        sentences.append(_availability(result, result.availability))
    if result.min_fill_rate:
        sentences.append(_fill_target(result, result.min_fill_rate))
    if result.fill_rate is not None and result.unit_fill_rate is not None:
        sentences.append(fill_rates_in_words(result.fill_rate, result.unit_fill_rate, percent))
        if not result.equipment:
            sentences.append(DEMAND_AS_STATED)
    return " ".join(sentences)


def _availability(result: FundResult, mean: float) -> str:
    """Give the mean over the makes, and the lowest make if it shows a difference."""
    target = result.min_availability
    if len(result.equipment) > 1:
        name, worst = min(result.equipment.items(), key=lambda pair: pair[1].availability)
        if percent(worst.availability, target) != percent(mean, target):
            return f"An availability of {percent(mean)}, lowest for {name} at {against(worst.availability, target)}."
    return f"An availability of {against(mean, target)}."


def _fill_target(result: FundResult, target: float) -> str:
    """Say whether each part meets the section's target. One with a fixed stock or its own target may not."""
    below = sum(item.fill_rate < target * (1 - TUNING.recheck) for item in result.items.values())
    parts = f"All but {counted(below, 'part')} meet" if below else "Each part meets"
    return f"{parts} the target of {percent(target)} of demand at once."


def _described(result: FundResult, name: str) -> str:
    """Add the first short text of the user's own columns to a name, which is often a bare part number."""
    for cell in result.carried.get("items", {}).get(name, {}).values():
        if isinstance(cell, str) and 0 < len(cell) <= _LONGEST_DESCRIPTION:
            return f"{name} ({cell})"
    return name


def _risk(result: FundResult) -> str:
    """Name the item that is missed most, and any growth of the stock with age."""
    name, item = max(result.items.items(), key=lambda pair: pair[1].backorders)
    sentences = []
    if item.backorders > 0:
        words = f"the shelf is empty for {one_in(1 - item.fill_rate, 'demand')}" if item.stock else "it is not stocked"
        if item.backorders >= 1:
            words += f", and {rounded(item.backorders, 2)} are missing on average"
        sentences.append(f"The worst shortage is of {_described(result, name)}: {words}.")
    if result.years:
        first, last = result.years[0].stock, result.years[-1].stock
        if last is None:
            sentences.append(f"As the assemblies age, no plan is found for year {len(result.years)}.")
        elif first is not None and last > first:
            sentences.append(f"As the assemblies age, year {len(result.years)} needs {counted(last, 'spare')}.")
    return " ".join(sentences)
