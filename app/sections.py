"""The register of sections. Code is named, not imported, so that a job loads only the solvers that it uses."""

from __future__ import annotations

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any


@dataclass(frozen=True)
class Section:
    """Where a section's solving function and result class are, below ``repairplan``."""

    solver: str
    result: str

    def load_solver(self) -> Any:
        """Import the function that solves the section."""
        return resolve_name(f"repairplan.{self.solver}")

    def load_result(self) -> Any:
        """Import the class of its result."""
        return resolve_name(f"repairplan.{self.result}")


SECTIONS = {
    "demand": Section("models.demand.forecast:forecast_demand", "models.demand.result:DemandResult"),
    "attrition": Section("models.attrition.forecast:forecast_attrition", "models.attrition.result:AttritionResult"),
    "exchange_fund": Section("optim.fund.search:optimise_fund", "optim.fund.result:FundResult"),
    "departments": Section("optim.departments.search:optimise_departments", "optim.departments.result:DepartmentsResult"),
    "service": Section("optim.service.search:optimise_service", "optim.service.result:ServiceResult"),
    "allocation": Section("optim.allocation.search:optimise_allocation", "optim.allocation.result:AllocationResult"),
}
