"""The constants that steer the search of the ``support`` section. None of them changes what a plan scores."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class SupportTuning:
    """Work is counted in nodes scored, and each score is charged ``overhead_nodes`` more, so a seed gives one result.

    Attributes
    ----------
    descent_work, exchange_work, proof_work, front_work, changes_work
        The work allowed for one descent over rows and departments, for the exchanges of one plan, for a proof, for
        the descent at one point of the front, and for ordering the steps from today.
    usual_scores
        About how many plans a search scores. If that is much work, its kernels are compiled at once.
    structures
        How many of the best sets of rows get their stocks finished.
    restarts
        How many times the descent starts again from a shaken plan.
    repricings
        How many prices are tried for rows and departments that can meet the goal, or for a bound.
    rough_rounds, fine_rounds
        Updates of the multipliers, while rows are still being chosen and at the end.
    exchange_rounds, exchange_columns, exchange_nodes
        The most MIPs for one plan, and the most columns and branch-and-bound nodes of each.
    most_choices
        A family with more ways to use its optional rows has only some of them priced, and adds nothing to the bound.
    structure_nodes, structure_gap
        When the MIP over rows and departments may stop.
    whole_choices
        Past so many choices, only its linear relaxation is solved.
    bound_rounds, narrowings
        How many ceilings are tried for the bound, and how often the shops' work is narrowed under each.
    tree_levels, deepest_tree
        The most stocks tried at a site that supplies others, and the most such sites on one path tried together.
    proof_nodes
        A proof is tried up to so many free stocks.
    front_points
        The points sought between the front's two ends.
    mending_rounds, most_failures
        How many times a plan is mended and simulated again, and the most failures of one simulation.
    search_share, front_share, mending_share, checking_share, changes_share
        The shares of the time limit by which the search, the front, the mending, the plan's simulation and the steps
        from today end, so that each has its turn.
    plain_usage
        Sherbrooke's methods see no queues, so shops are staffed to this load.
    """

    overhead_nodes: int = 1_000
    descent_work: float = 1.5e6
    exchange_work: float = 5e6
    proof_work: float = 3e7
    front_work: float = 6e4
    changes_work: float = 2e6
    usual_scores: int = 500
    structures: int = 3
    restarts: int = 4
    repricings: int = 6
    rough_rounds: int = 10
    fine_rounds: int = 20
    exchange_rounds: int = 8
    exchange_columns: int = 120
    exchange_nodes: int = 200
    most_choices: int = 256
    structure_nodes: int = 50
    structure_gap: float = 1e-3
    whole_choices: int = 200
    bound_rounds: int = 3
    narrowings: int = 3
    tree_levels: int = 24
    deepest_tree: int = 3
    proof_nodes: int = 12
    front_points: int = 14
    mending_rounds: int = 4
    most_failures: float = 1e7
    search_share: float = 0.65
    front_share: float = 0.75
    mending_share: float = 0.85
    checking_share: float = 0.9
    changes_share: float = 0.98
    plain_usage: float = 0.8


TUNING = SupportTuning()
