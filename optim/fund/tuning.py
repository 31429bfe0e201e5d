"""The tuning constants and tolerances of the search for stocks."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class FundTuning:
    """None of these changes which plan is called optimal, beyond the relative gap of 1e-6.

    Attributes
    ----------
    tie_break
        The share of the objective that is spread over the spares, so that the smaller stock wins a tie.
    rounding
        The relative error allowed in a sum over all items.
    resolution
        The least change in an availability that a float can show.
    recheck
        The relative error allowed when the evaluator checks a plan against its limits.
    least_shortage
        A shortage, in machines or units, that is not worth a spare even if that is free.
    most_options
        The most pairs of a row and a stock that one knapsack may list.
    most_branch_items
        The work that the branch and bound over makes may do: its knapsacks, times the items in each plus 100.
    narrowing
        The slopes and the cells with which it narrows a box.
    steps_per_second, grace_steps
        The speed assumed for the evaluator, and the work that may follow the time limit so as to finish a plan.
    seconds_per_entry
        The time to put one item, or one item's year, into the result. Optional work ends early enough to leave it.
    curve_steps, curve_growth
        The most prices tried on each side of the curve, and their ratio for short lists and for long ones.
    long_list
        The items from which a list is long.
    curve_reach
        The curve goes on until the plan's shortage has fallen by this factor.
    curve_fill_rates
        The targets on the curve of a list that is planned for its fill rates.
    stock_curves, stock_points
        How many items get a curve of cost against stock, and its points.
    """

    tie_break: float = 1e-10
    rounding: float = 1e-14
    resolution: float = 2e-16
    recheck: float = 1e-9
    least_shortage: float = 1e-9
    most_options: int = 3_000_000
    most_branch_items: int = 30_000
    narrowing: tuple[int, int] = (6, 256)
    steps_per_second: float = 3e8
    grace_steps: float = 3e8
    seconds_per_entry: tuple[float, float] = (2e-5, 2e-7)
    curve_steps: int = 60
    curve_growth: tuple[float, float] = (1.3, 1.7)
    long_list: int = 300
    curve_reach: float = 30.0
    curve_fill_rates: tuple[float, ...] = (0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99, 0.995, 0.999)
    stock_curves: int = 12
    stock_points: int = 25


TUNING = FundTuning()
