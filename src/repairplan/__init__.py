"""Plan the repair of a fleet: demand, spares, repair departments, echelons and readiness against cost.

>>> import repairplan
>>> result = repairplan.solve(repairplan.example("workshop"))
>>> print(result.departments.status)
optimal

The names below, and ``repairplan.plot``, are the public interface. Each is imported when it is first used.
"""

from __future__ import annotations

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"

if TYPE_CHECKING:
    from repairplan.allocation_model import AllocationModel as AllocationModel
    from repairplan.examples import example as example
    from repairplan.models.allocation.evaluate import evaluate_allocation as evaluate_allocation
    from repairplan.models.allocation.inputs import Allocation as Allocation
    from repairplan.models.attrition.forecast import forecast_attrition as forecast_attrition
    from repairplan.models.attrition.inputs import Attrition as Attrition
    from repairplan.models.demand.forecast import forecast_demand as forecast_demand
    from repairplan.models.demand.inputs import Demand as Demand
    from repairplan.models.departments.clearance import Workload as Workload
    from repairplan.models.departments.clearance import evacuation_coefficient as evacuation_coefficient
    from repairplan.models.departments.evaluate import evaluate_departments as evaluate_departments
    from repairplan.models.departments.inputs import Departments as Departments
    from repairplan.models.errors import InputError as InputError
    from repairplan.models.errors import MissingExtraError as MissingExtraError
    from repairplan.models.errors import RepairplanError as RepairplanError
    from repairplan.models.fit.lives import fit_lives as fit_lives
    from repairplan.models.fund.evaluate import evaluate_fund as evaluate_fund
    from repairplan.models.fund.inputs import ExchangeFund as ExchangeFund
    from repairplan.models.instance import Instance as Instance
    from repairplan.models.numerics.simulation import Assumptions as Assumptions
    from repairplan.models.results.records import Status as Status
    from repairplan.models.service.evaluate import evaluate_service as evaluate_service
    from repairplan.models.service.evaluator import ServiceEvaluator as ServiceEvaluator
    from repairplan.models.service.inputs import Service as Service
    from repairplan.models.service.simulator import simulate_service as simulate_service
    from repairplan.models.support.inputs import Support as Support
    from repairplan.optim.allocation.search import optimise_allocation as optimise_allocation
    from repairplan.optim.control import Progress as Progress
    from repairplan.optim.departments.search import optimise_departments as optimise_departments
    from repairplan.optim.fund.arrays import optimal_stock as optimal_stock
    from repairplan.optim.fund.search import optimise_fund as optimise_fund
    from repairplan.optim.service.search import optimise_service as optimise_service
    from repairplan.optim.support.search import optimise_support as optimise_support
    from repairplan.readers.instance import load as load
    from repairplan.readers.log import fit_log as fit_log
    from repairplan.result import Result as Result
    from repairplan.saved import load_result as load_result
    from repairplan.solving import solve as solve
    from repairplan.verify.operation import assess_operation as assess_operation
    from repairplan.verify.run import simulate as simulate
    from repairplan.whatif.grid import sweep as sweep
    from repairplan.whatif.sensitivity import sensitivity as sensitivity
    from repairplan.writers.reference import json_schema as json_schema

_HOMES = {
    "Allocation": "models.allocation.inputs",
    "AllocationModel": "allocation_model",
    "Assumptions": "models.numerics.simulation",
    "Attrition": "models.attrition.inputs",
    "Demand": "models.demand.inputs",
    "Departments": "models.departments.inputs",
    "ExchangeFund": "models.fund.inputs",
    "InputError": "models.errors",
    "Instance": "models.instance",
    "MissingExtraError": "models.errors",
    "Progress": "optim.control",
    "RepairplanError": "models.errors",
    "Result": "result",
    "Service": "models.service.inputs",
    "ServiceEvaluator": "models.service.evaluator",
    "Status": "models.results.records",
    "Support": "models.support.inputs",
    "Workload": "models.departments.clearance",
    "assess_operation": "verify.operation",
    "evacuation_coefficient": "models.departments.clearance",
    "evaluate_allocation": "models.allocation.evaluate",
    "evaluate_departments": "models.departments.evaluate",
    "evaluate_fund": "models.fund.evaluate",
    "evaluate_service": "models.service.evaluate",
    "example": "examples",
    "fit_lives": "models.fit.lives",
    "fit_log": "readers.log",
    "forecast_attrition": "models.attrition.forecast",
    "forecast_demand": "models.demand.forecast",
    "json_schema": "writers.reference",
    "load": "readers.instance",
    "load_result": "saved",
    "optimal_stock": "optim.fund.arrays",
    "optimise_allocation": "optim.allocation.search",
    "optimise_departments": "optim.departments.search",
    "optimise_fund": "optim.fund.search",
    "optimise_service": "optim.service.search",
    "optimise_support": "optim.support.search",
    "sensitivity": "whatif.sensitivity",
    "simulate": "verify.run",
    "simulate_service": "models.service.simulator",
    "solve": "solving",
    "sweep": "whatif.grid",
}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name == "plot":
            return _import_module("repairplan.plot")
        if name not in _HOMES:
            raise AttributeError(f"module 'repairplan' has no attribute {name!r}")
        return getattr(_import_module(f"repairplan.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "plot", "__version__"]
