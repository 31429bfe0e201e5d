"""The event simulator of the support network. It follows machines and items, and owes the evaluators nothing."""

from repairplan.models.support.simulation.histories import NetworkSimulator, Seen
from repairplan.models.support.simulation.long_run import Measured, measure_readiness
from repairplan.models.support.simulation.scenario import Conditions, Orders

__all__ = ["Conditions", "Measured", "NetworkSimulator", "Orders", "Seen", "measure_readiness"]
