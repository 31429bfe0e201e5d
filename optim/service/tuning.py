"""The tuning constants of the search for a front. None of them changes what a policy scores."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class FrontTuning:
    """The constants, stage by stage. They were set by trial on the instances in ``benchmarks/service_instances.py``.

    The evaluators' work is in inner-loop steps, and the simulator's in jobs. One core does about 1e8 steps or 1e7
    jobs a second.
    """

    # NSGA-II
    population: int = 100
    most_generations: int = 400
    evolve_work: float = 3e8
    """The most that it gets where there are more than ``few_centres``."""
    stall_generations: int = 10
    """It stops when so many generations have added less than ``stall_gain`` of the hypervolume."""
    stall_gain: float = 5e-4
    crossover_index: float = 5
    """Deb's distribution indices. Low ones throw offspring far, which suits whole-number genes."""
    mutation_index: float = 8
    crossover_chance: float = 0.9
    gene_margins: tuple[float, float, float] = (0.02, 0.499, 0.499)
    """α, crews and zones range this far past their bounds and are cut back, or a bound would rarely come up."""

    # The descent by centre
    descent_work: float = 2.5e9
    zoned_prices: int = 7
    """The prices along the front at which zones move too, besides its two ends and those near a goal."""
    goal_prices: int = 3
    filling_prices: int = 25
    """The prices at which only α and crews move."""
    end_price: float = 1e3
    """The ends of the front are sought at this many times its mean slope, and at the reciprocal."""
    alpha_parts: int = 40
    """α moves in steps of one over this."""
    most_sweeps: int = 3
    crossings: int = 400
    """The gaps in the front that are filled by crossing the policies at their ends."""

    # The search among neighbours, whose work grows with the square of the centres
    few_centres: int = 4
    """With more centres than this, the descent by centre takes its place."""
    alpha_steps: tuple[float, ...] = (0.08, 0.04, 0.02, 0.01, 0.04, 0.02, 0.01, 0.005)
    polished_points: int = 120
    most_per_sweep: int = 2000

    # Accurate scoring
    rough_batch: int = 25
    """The centres that the rough evaluator scores between two looks at the clock."""
    most_points: int = 400
    fewest_points: int = 40
    """So many are scored whatever the work, if there is time."""
    scoring_work: float = 2e9
    """For the front, and again for the recommended policy."""
    goal_guesses: int = 3
    """The points near a goal that are scored before the others."""

    # Refining the recommendation
    front_starts: int = 6
    finalists: int = 3
    most_rounds: int = 12
    most_iterations: int = 20
    """Of SLSQP, which stops sooner when an iteration gains less than ``least_gain``."""
    least_gain: float = 1e-6
    first_step: float = 10
    """SLSQP starts with a unit Hessian, so the loss is scaled by this to give a good first step."""
    nudge: float = 1e-5
    """The step in α for finite differences."""

    # Simulation. Precisions are half a 95% interval, as a share of the tolerance.
    first_jobs: float = 1e6
    most_jobs: float = 3e7
    """For one policy."""
    fewest_histories: int = 10
    precision: float = 0.25
    notable_blocking: float = 0.02
    """Above this, simulation must show the target to be met. Below, it must only not show it missed."""
    shortfall: float = 0.2
    """The share of the tolerance by which a target may then be missed."""
    front_precision: float = 0.6
    front_jobs: float = 8e7
    simulated_points: int = 40
    corrections: int = 5
    safety: float = 1.5
    """A corrected search aims this many half intervals inside its target."""
    same_policy: float = 0.02
    """Gaps that were seen at policies closer than this in α are averaged."""

    # The clock. A stage that is still running at its share of the time limit gives way to the next.
    stage_ends: tuple[float, ...] = (0.25, 0.7, 0.72, 0.82, 0.92, 0.98)
    """For evolving, descending, polishing, scoring, refining and simulating."""
    reserved_policies: float = 3
    """The time of scoring so many policies accurately is kept back to explain the recommendation."""
    grace_seconds: float = 1.0
    grace_work: float = 5e7
    """Past the limit, work is dropped once both graces are spent. So a slow start alone never costs the answer."""
    slowest_speed: float = 3e7
    """Bounds on the steps that a machine does in a second, for judging the time that a policy takes."""
    fastest_speed: float = 5e8


TUNING = FrontTuning()
