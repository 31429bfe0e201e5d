"""What a section declares about itself.

Solvers, simulations and figures are named as ``module:name`` below ``repairplan``, not imported, so that a job loads
only the code that it uses.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any, NamedTuple

from repairplan.models.attrition.inputs import Attrition
from repairplan.models.demand.inputs import Demand
from repairplan.models.results.tables import Cell, Column
from repairplan.models.schema.base import Schema

Cells = dict[str, Any]
Decisions = Iterable[tuple[str, Cell]]

EXACT = ("time_limit", "progress")
SEEDED = ("seed", *EXACT)
MTBF_KEYS = ("mtbf_hours", "mtbf_days", "mtbf_km")
RATE_KEYS = (*MTBF_KEYS, "rate_from", "repair_class", "rate_share")


class Forecasts(NamedTuple):
    """An instance's validated forecasts. One that it lacks is None."""

    demand: Demand | None
    attrition: Attrition | None


@dataclass(frozen=True)
class FromEquipment:
    """The table ``equipment`` takes its rows, and the cells that a row lacks, from ``fleet.equipment``.

    Attributes
    ----------
    row
        The class of its rows, whose columns ``fleet.equipment`` gains.
    every_make
        Take all the makes, and not only those that have one of these columns.
    """

    row: type[Schema]
    every_make: bool = False


@dataclass(frozen=True)
class FromHoldings:
    """The table ``fleets`` takes a row for each of ``fleet.holdings``: its count, and cells of it and its make."""

    holding: tuple[str, ...]
    make: tuple[str, ...] = ()


@dataclass(frozen=True)
class FromRates:
    """A table whose rows may give ``rate_from`` in place of ``mtbf_hours``.

    Attributes
    ----------
    count
        The column of machines, which is filled in too if a row leaves it out.
    fitted
        The column that says how many one machine has. They share its rate, and ``mtbf_hours`` is that of one.
    make
        The column that names the row's make, by default that of ``rate_from``. The make gives its count and daily use.
    calendar
        The column to set, if rows must know that their rate is by the calendar and not by hours of use.
    """

    table: str
    count: str | None = None
    fitted: str | None = None
    make: str | None = None
    calendar: str | None = None


@dataclass(frozen=True)
class Links:
    """What a section may leave to ``fleet`` and to the forecasts.

    Attributes
    ----------
    exposure
        Takes the validated section and the name of a row with a chained rate. Gives the machines of that row and the
        section's horizon in hours, to count those that are taken as replaced. By default they are the forecasts' own.
    row_fillers
        By table, a function of a row, its section and the forecasts that completes the row in place. It sees both
        before they are validated, and may raise ``InputError`` with paths that start at the row's keys.
    """

    equipment: FromEquipment | None = None
    fleets: FromHoldings | None = None
    rates: FromRates | None = None
    exposure: Callable[[Any, str], tuple[int, float]] | None = None
    row_fillers: Mapping[str, Callable[[Cells, Mapping[str, Any], Forecasts], None]] = field(default_factory=dict)


@dataclass(frozen=True)
class Measures:
    """What sweeps and sensitivity analyses read from a result that has a plan or a forecast.

    Attributes
    ----------
    figures
        Attributes of the result: the cost, then what that achieves, then any others.
    decisions
        Takes the inputs and the result, and yields each decision's name and value. A forecast has none.
    usual_inputs
        The paths, within the section, that a sensitivity analysis moves by default.
    stand_ins
        For either of the first two figures, another that leads in its place where it is missing or 0.
    holder
        The attribute of the result that holds the figures, if it does not hold them itself.
    tolerances
        For a continuous decision, by the first part of its name, how far it may move and count as the same.
    """

    figures: tuple[Column, ...]
    decisions: Callable[[Any, Any], Decisions] | None = None
    usual_inputs: tuple[str, ...] = ()
    stand_ins: Mapping[str, str] = field(default_factory=dict)
    holder: str | None = None
    tolerances: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Section:
    """All that the rest of the package knows about one section.

    Attributes
    ----------
    name, description
        Its key in files and results, and a sentence for the format reference.
    solver, options
        A function of the inputs, and the arguments of ``solve`` that it takes.
    result
        The class that the solver returns: an ``Optimised`` for a search, or a ``Summary`` for a forecast.
    figures
        Functions of the result that each draw a figure for the report.
    simulation
        A function of the inputs, the result and the assumptions that gives a ``Trial``, or None if there is no plan.
    whole_plan
        Where it is present it is the plan, and the brief shows the other sections as separate studies.
    """

    name: str
    description: str
    inputs: type[Schema]
    solver: str
    result: str
    options: tuple[str, ...] = ()
    figures: tuple[str, ...] = ()
    simulation: str | None = None
    measures: Measures | None = None
    links: Links = field(default_factory=Links)
    whole_plan: bool = False


def imported(place: str) -> Any:
    """Import ``module:name`` from below ``repairplan``."""
    return resolve_name(f"repairplan.{place}")
