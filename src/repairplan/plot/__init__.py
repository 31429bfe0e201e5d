"""Figures of results, as the report shows them.

Each function takes one section's result and returns a ``plotly.graph_objects.Figure``, which a notebook shows and
the caller may change. It raises ``InputError`` if the result has nothing to draw, as when there is no plan.

>>> import repairplan
>>> result = repairplan.solve(repairplan.example("repair-demand"))
>>> [trace.name for trace in repairplan.plot.labour_bands(result.demand).data][:2]
['Current repairs', 'Medium repairs']
"""

from repairplan.plot.allocation import flows, staffing
from repairplan.plot.checks import simulation
from repairplan.plot.departments import clearance
from repairplan.plot.fit import cumulative_failures
from repairplan.plot.forecasts import labour_bands, losses
from repairplan.plot.fund import availability, stock_cost
from repairplan.plot.operation import operation_course, operation_downtime, operation_fleets
from repairplan.plot.service import course, front, zones
from repairplan.plot.support import downtime, network, spending
from repairplan.plot.whatif import ranges, scenarios, tornado

__all__ = [
    "availability",
    "clearance",
    "course",
    "cumulative_failures",
    "downtime",
    "flows",
    "front",
    "labour_bands",
    "losses",
    "network",
    "operation_course",
    "operation_downtime",
    "operation_fleets",
    "ranges",
    "scenarios",
    "simulation",
    "spending",
    "staffing",
    "stock_cost",
    "tornado",
    "zones",
]
