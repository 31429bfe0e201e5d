"""The register of sections. Code is named, not imported, so that a job loads only the solvers that it uses."""

from __future__ import annotations

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class Section:
    """Where a section's code is.

    Attributes
    ----------
    solver, result
        The solving function and its result class, as ``module:name`` below ``repairplan``.
    options
        The arguments of ``solve`` that the function takes.
    """

    solver: str
    result: str
    options: tuple[str, ...] = ()


def imported(place: str) -> Any:
    """Import ``module:name`` from below ``repairplan``."""
    return resolve_name(f"repairplan.{place}")


_EXACT = ("time_limit", "progress")
_SEEDED = ("seed", *_EXACT)

SECTIONS = {
    "demand": Section("models.demand.forecast:forecast_demand", "models.demand.result:DemandResult"),
    "attrition": Section("models.attrition.forecast:forecast_attrition", "models.attrition.result:AttritionResult"),
    "exchange_fund": Section("optim.fund.search:optimise_fund", "optim.fund.result:FundResult", _EXACT),
    "departments": Section(
        "optim.departments.search:optimise_departments", "optim.departments.result:DepartmentsResult", _EXACT
    ),
    "service": Section("optim.service.search:optimise_service", "optim.service.result:ServiceResult", _SEEDED),
    "allocation": Section(
        "optim.allocation.search:optimise_allocation", "models.allocation.result:AllocationResult", _SEEDED
    ),
}
