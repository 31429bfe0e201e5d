"""Scores a given staffing of one workshop."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from repairplan.models.departments.clearance import Workload
from repairplan.models.departments.inputs import Departments
from repairplan.models.results.records import Record
from repairplan.models.schema.plans import counts_by_name


class TypeScore(Record):
    """What one trade's departments achieve.

    ``arrivals`` is the mean number of machines in a cycle, and ``utilisation`` their work over the departments' hours.
    """

    departments: int
    probability: float
    cost: float
    arrivals: float
    utilisation: float | None


class WorkshopScore(Record):
    """What all the departments cost in a cycle, and the probability that they leave nothing at the end of a cycle."""

    cost: float
    probability: float
    types: dict[str, TypeScore]


def evaluate_departments(departments: Departments, staffing: Mapping[str, int]) -> WorkshopScore:
    """Score a number of departments for each type, without optimising.

    Examples
    --------
    >>> types, fleets = [dict(name="radio", repair_hours=2.5)], [dict(type="radio", count=86, mtbf_hours=240)]
    >>> workshop = Departments(cycle_hours=24, target_probability=0.9, types=types, fleets=fleets)
    >>> round(evaluate_departments(workshop, {"radio": 2}).probability, 3)
    0.977
    """
    counts = counts_by_name("staffing", staffing, dict.fromkeys(kind.name for kind in departments.types))
    loads = departments.workloads()
    probabilities = [load.probability(count)[0] for load, count in zip(loads, counts, strict=True)]
    return score_workshop(departments, loads, counts, probabilities)


def score_workshop(
    departments: Departments, loads: Sequence[Workload], counts: Sequence[int], probabilities: Sequence[float]
) -> WorkshopScore:
    """Put together the score of a staffing from each type's evaluated probability."""
    types = {
        kind.name: TypeScore(
            departments=count,
            probability=probability,
            cost=kind.cost * count,
            arrivals=load.mean_arrivals,
            utilisation=load.mean_arrivals * kind.repair_hours / (count * departments.cycle_hours) if count else None,
        )
        for kind, load, count, probability in zip(departments.types, loads, counts, probabilities, strict=True)
    }
    cost = math.fsum(score.cost for score in types.values())
    return WorkshopScore(cost=cost, probability=math.prod(score.probability for score in types.values()), types=types)
