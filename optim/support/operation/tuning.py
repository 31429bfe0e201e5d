"""The constants that steer the search for an operation's plan. None of them changes what a plan scores."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class OperationTuning:
    """Work is counted in plans tried, fewer for a larger network, so that a seed gives one result.

    Attributes
    ----------
    peacetime_share, search_share, mending_share, confirming_share
        The shares of the time limit by which the peacetime plan, the search, the mending and the last run must end.
    watched_days
        The most days whose pipelines are worked out. Each answers for the days of a target that lie nearest to it.
    first_usage, ample_staffing
        The load at the height of the operation to which shops are staffed at first, and the factor on that staffing
        if no stocks then hold the targets.
    dearest_machine
        The highest price of one machine down on a watched day, as a multiple of the whole plan's cost.
    most_descents, least_change, descent_work, fewest_tries, most_tries
        The searches over rows and departments, with a simulation after each. They end when one after the first
        changes the objective by less than a share. The work of one is in nodes.
    row_choices
        The most changes to one family's optional rows that are priced in one round.
    rounds, closing_rounds
        Updates of the multipliers in one balance, and the further ones that only raise them until the limits are kept.
    trimming_work
        The work, in nodes, of taking single spares from a plan that has room.
    confirming_error, error_of_shortfall, least_error
        The standard error of a day's readiness in a confirming run. Under a high target it is less: a share of what
        the target lacks of 100%.
    steering_histories
        The histories that steer, as a share of a confirming run.
    margin, most_of_headroom
        How many standard errors a plan aims above its target, so that it is likely to be confirmed; and at most, as a
        share of what ample support would give beyond the target.
    most_at_once
        A limit is never set under this share of what the pipelines hold now.
    settled_within
        A change of readiness so small is not worth another simulation.
    steering_rounds, confirming_rounds
        The most simulations of each kind after the last descent.
    """

    peacetime_share: float = 0.5
    search_share: float = 0.72
    mending_share: float = 0.88
    confirming_share: float = 0.97
    watched_days: int = 6
    first_usage: float = 0.85
    ample_staffing: float = 3.0
    dearest_machine: float = 3.0
    most_descents: int = 5
    least_change: float = 0.01
    descent_work: float = 1.5e6
    fewest_tries: int = 20
    most_tries: int = 200
    row_choices: int = 6
    rounds: int = 10
    closing_rounds: int = 8
    trimming_work: float = 3e4
    confirming_error: float = 0.0006
    error_of_shortfall: float = 0.02
    least_error: float = 1e-5
    steering_histories: float = 0.25
    margin: float = 3.5
    most_of_headroom: float = 0.75
    most_at_once: float = 0.02
    settled_within: float = 0.002
    steering_rounds: int = 4
    confirming_rounds: int = 5


TUNING = OperationTuning()
