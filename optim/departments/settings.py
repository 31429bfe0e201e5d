"""The constants that tune the search for departments."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DepartmentsSettings:
    """The search's tolerances, limits and the detail of its curves."""

    rounding: float = 1e-12
    """The share of its target by which the search lets a probability fall short."""
    recheck_tolerance: float = 1e-9
    """The same for the final check, where the rounding of many types has added up."""
    tie_break: float = 1e-9
    """The share of the least cost that is charged for risk, so that the higher probability wins a tie."""
    saturation: float = 1e-9
    """A type that costs nothing is staffed until its risk is this close to its least."""
    most_risk: float = 800.0
    """Risks are cut here, where exp(−risk) is 0 already."""
    most_options: int = 1_000_000
    """The most staffings that the knapsack search may list."""
    grace_seconds: float = 0.5
    """How long past the time limit the evaluator may run, so that a stopped search can describe its plan."""
    seconds_to_describe_a_type: float = 6e-5
    """The time that is kept back to build the result, which matters with tens of thousands of types."""
    curve_points: int = 40
    curve_ends: tuple[float, float] = (0.001, 0.999)
    """The shares of its ceiling between which a type's curve is drawn."""
    cycle_growth: float = 1.25
    """The factor by which a cycle is lengthened, in search of one that would do."""
    longest_cycle_hours: float = 1e18
    """Far past any arrival or repair time that the inputs allow."""


SETTINGS = DepartmentsSettings()
