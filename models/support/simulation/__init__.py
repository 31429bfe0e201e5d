"""The event simulator of the support network. It follows machines and items, and owes the evaluators nothing."""

from repairplan.models.support.simulation.histories import Seen, Simulator
from repairplan.models.support.simulation.long_run import Measured, measure_readiness
from repairplan.models.support.simulation.scenario import Policies, Scenario

__all__ = ["Measured", "Policies", "Scenario", "Seen", "Simulator", "measure_readiness"]
