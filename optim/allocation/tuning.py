"""The allocation search's tuning constants. None of them bears on whether a plan or a bound is valid."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class AllocationTuning:
    """Work is counted in rounds, nodes, labels and moves, so a seed gives one result.

    Attributes
    ----------
    choices_for_columns, fleets_for_columns
        Branch and price takes a network with more sites than the first for the average fleet to choose from, and more
        fleets than the second. The programme takes any other.
    slow_routes, most_routes
        Pairs of a fleet and a route. Past the first, a plan is improved before any model is built. Past the second, a
        model is built only if there is no plan.
    rounds_for_an_alternative, rounds_for_a_diagnosis
        Solves of the programme, or nodes of branch and price, for a question on the side.
    target_halvings
        Steps of the bisection for a target that can be met.
    first_nodes, first_gap
        Where the first solve of a large programme stops. Later ones get four times the nodes.
    far_from_the_bound
        A plan this many times the programme's first bound is improved part by part before the whole is solved.
    proposals_examined
        How many plans of one solve go to the evaluator.
    fleets_for_a_part, tries_for_a_part, nodes_for_a_part, nodes_for_any_plan
        The size of a part that is solved again on its own, how often the programme may try it, and the nodes for one
        try when there is a plan to improve and when there is none.
    first_coolings, first_moves
        How often annealing runs before the programme, and its moves for each fleet, which triple each time.
    listed_sets
        The most sets of fleets for which a shop is described by patterns and not by envelopes.
    envelopes_for_a_shop, steps_for_an_envelope, steps_for_all_envelopes
        The most envelopes for one shop, and the inner-loop steps for one and for the first of every shop together.
    priced_levels, saturated_risk
        Pricing tries so many staffings of a shop, and stops sooner once more departments could remove only this share
        of a site's risk.
    least_core, core_load
        Quick pricing tries at least so many fleets, and otherwise those that would keep a shop this many times busy.
    quick_labels, full_labels, bound_labels
        The most labels kept at each effort of pricing.
    loads_for_a_site, pool_rounds
        The loads that are remembered, and the master's rounds on those alone before pricing looks for more.
    dual_step
        The share of the way from the best duals to the master's at which columns are priced.
    columns_for_a_row
        The columns that a branch passes on to its children, for each row of the master.
    node_tolerance, dive_tolerance
        The relative gap at which column generation ends, in the tree and in a dive.
    dive_nodes
        The relaxations of one dive.
    """

    choices_for_columns: float = 5
    fleets_for_columns: int = 20
    slow_routes: int = 20_000
    most_routes: int = 250_000
    rounds_for_an_alternative: int = 5
    rounds_for_a_diagnosis: int = 12
    target_halvings: int = 8

    first_nodes: int = 500
    first_gap: float = 0.005
    far_from_the_bound: float = 1.1
    proposals_examined: int = 4
    fleets_for_a_part: int = 40
    tries_for_a_part: int = 2
    nodes_for_a_part: int = 20
    nodes_for_any_plan: int = 2000
    first_coolings: int = 2
    first_moves: int = 25
    listed_sets: int = 32
    envelopes_for_a_shop: int = 6
    steps_for_an_envelope: float = 2e9
    steps_for_all_envelopes: float = 1e10

    priced_levels: int = 16
    saturated_risk: float = 0.02
    least_core: int = 4
    core_load: float = 1.1
    quick_labels: int = 24
    full_labels: int = 128
    bound_labels: int = 1024
    loads_for_a_site: int = 1500
    pool_rounds: int = 8
    dual_step: float = 0.2
    columns_for_a_row: int = 4
    node_tolerance: float = 2e-4
    dive_tolerance: float = 1e-3
    dive_nodes: int = 30


TUNING = AllocationTuning()
