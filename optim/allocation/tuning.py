"""The allocation search's tuning constants. None of them bears on whether a plan or a bound is valid."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple


class MoveMix(NamedTuple):
    """How often each kind of move is made.

    Attributes
    ----------
    close_site, change_shop
        The shares of moves that close a site, and that close or open one department.
    relocate
        The share of closings after which the departments open at one of the ``near_sites`` cheapest of a fleet.
    every_trade
        The share of moves that take out fleets of all trades, and not of one.
    most_sites, pass_site, least_share, most_share
        Fleets are taken from up to so many sites, some of which are passed over, with a chance in this range.
    overlook
        The chance that a site is overlooked when a fleet is put back.
    redraws
        How often a move may draw its fleet again, to find one at a site that misses the target.
    """

    close_site: float = 0.08
    change_shop: float = 0.5
    relocate: float = 0.6
    near_sites: int = 10
    every_trade: float = 0.3
    most_sites: int = 4
    pass_site: float = 0.25
    least_share: float = 0.1
    most_share: float = 0.6
    overlook: float = 0.03
    redraws: int = 0


@dataclass(frozen=True)
class AllocationTuning:
    """Work is counted in rounds, nodes, labels and moves, so a seed gives one result.

    Attributes
    ----------
    many_fleets, dense_choices
        A network is dense if it has more fleets than the first, and the average fleet has more sites than the second
        to choose from. Annealing and branch and price take such a network, and the programme any other.
    arrivals_for_columns, arrivals_for_annealing
        The most machines of one trade in a cycle for which each is used. Past that, one step would outlast a limit.
    slow_routes, most_routes
        Pairs of a fleet and a route. Past the first, a plan is improved before any model is built. Past the second, a
        model is built only if there is no plan.
    rounds_for_an_alternative, rounds_for_a_diagnosis
        Solves of the programme, or turns of branch and price, for a question on the side.
    target_halvings
        Steps of the bisection for a target that can be met.
    splits_tried
        The numbers of parts that are tried for a fleet that is too large for any site.
    first_nodes, first_gap
        Where the first solve of a large programme stops. Later ones get four times the nodes.
    far_from_the_bound
        A plan this many times the programme's first bound is improved part by part before the whole is solved.
    proposals_examined
        How many plans of one solve go to the evaluator.
    fleets_for_a_part, tries_for_a_part, nodes_for_a_part
        The size of a part that is solved again on its own, how often the programme may try it, and the nodes for one
        try.
    first_cooling, cooling_growth, longest_cooling
        The inner-loop steps of the first cooling over the square of the fleets, their growth, and the most.
    least_stages, steps_for_a_stage
        A cooling has at least so many stages, and more if they would be longer than this.
    hot, cold, risk_price, overrun_price
        The first and last temperature, the price of a site's whole risk while fleets are put back, and that of a
        department past a limit. All are multiples of the mean cost of a department and a fleet's cheapest route.
    share_meeting_target, penalty_step, highest_penalty
        After each stage the penalty moves by a factor, to keep this share of plans within the target. It stays below
        a multiple of the temperature.
    most_removed, moves, mending_moves
        The most fleets that one move takes out, the mix of moves, and the mix until a cooling has met the target.
    listed_sets
        The most sets of fleets for which a shop is described by patterns and not by envelopes.
    envelopes_for_a_shop, steps_for_an_envelope, steps_for_all_envelopes
        The most envelopes for one shop, and the inner-loop steps for one and for the first of every shop together.
    sharper_steps
        A sharp envelope may take so many times the steps of another.
    nodes_for_safety, safety_gap
        The factor on the nodes, and the relative gap in risk, of a solve that seeks the safest plan.
    priced_levels, saturated_risk
        Pricing tries so many staffings of a shop, and stops sooner once more departments could remove only this share
        of a site's risk.
    least_core, core_load
        Quick pricing tries at least so many fleets, and otherwise those that would keep a shop this many times busy.
    quick_labels, full_labels, bound_labels
        The most labels kept at each effort of pricing.
    fine_labels
        The labels times the fleets of a shop, when a proof that there is no plan falls just short.
    loads_for_a_site, pool_rounds
        The loads that are remembered, and the master's rounds on those alone before pricing looks for more.
    dual_step
        The share of the way from the best duals to the master's at which columns are priced.
    columns_for_a_row
        The columns that a branch passes on to its children, for each row of the master.
    first_tolerance, node_tolerance
        The relative gaps at which column generation gives the root an early bound, and at which it ends.
    nodes_for_a_turn, nodes_for_a_trade
        The most nodes between two coolings, and for the bound on what one trade needs.
    """

    dense_choices: float = 5
    many_fleets: int = 20
    arrivals_for_columns: float = 600
    arrivals_for_annealing: float = 10_000
    slow_routes: int = 20_000
    most_routes: int = 250_000
    rounds_for_an_alternative: int = 5
    rounds_for_a_diagnosis: int = 12
    target_halvings: int = 8
    splits_tried: tuple[int, ...] = (2, 3, 4, 6, 8, 12, 16)

    first_nodes: int = 500
    first_gap: float = 0.005
    far_from_the_bound: float = 1.1
    proposals_examined: int = 4
    fleets_for_a_part: int = 40
    tries_for_a_part: int = 2
    nodes_for_a_part: int = 20
    listed_sets: int = 32
    envelopes_for_a_shop: int = 6
    steps_for_an_envelope: float = 2e9
    steps_for_all_envelopes: float = 1e10
    sharper_steps: float = 10.0
    nodes_for_safety: int = 16
    safety_gap: float = 0.03

    first_cooling: float = 1e5
    cooling_growth: float = 2.5
    longest_cooling: float = 1e10
    least_stages: int = 50
    steps_for_a_stage: float = 5e7
    hot: float = 0.2
    cold: float = 0.03
    risk_price: float = 0.28
    overrun_price: float = 3.0
    share_meeting_target: float = 0.4
    penalty_step: float = 1.15
    highest_penalty: float = 400.0
    most_removed: int = 24
    moves: MoveMix = field(default_factory=MoveMix)
    mending_moves: MoveMix = field(default_factory=lambda: MoveMix(redraws=10))

    priced_levels: int = 16
    saturated_risk: float = 0.02
    least_core: int = 4
    core_load: float = 1.1
    quick_labels: int = 24
    full_labels: int = 128
    bound_labels: int = 1024
    fine_labels: int = 250_000
    loads_for_a_site: int = 1500
    pool_rounds: int = 8
    dual_step: float = 0.2
    columns_for_a_row: int = 4
    first_tolerance: float = 0.03
    node_tolerance: float = 2e-4
    nodes_for_a_turn: int = 16
    nodes_for_a_trade: int = 6


TUNING = AllocationTuning()
