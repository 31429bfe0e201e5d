"""The allocation's Pyomo model, for users who need a constraint of their own or another solver."""

from __future__ import annotations

import os
from typing import Any

from repairplan.models.allocation.inputs import Allocation
from repairplan.models.allocation.network import RouteNetwork
from repairplan.models.allocation.result import AllocationResult
from repairplan.models.errors import InputError
from repairplan.optim.allocation.programme.formulation import Formulation
from repairplan.optim.allocation.search import Job
from repairplan.optim.allocation.stopping import StopCheck
from repairplan.optim.control import DEFAULT_TIME_LIMIT, Control, ProgressCallback, check_seed
from repairplan.optim.modelling import pyo
from repairplan.writers.programme import write_programme


class AllocationModel:
    """An allocation as a Pyomo model, to add constraints to, solve again and export.

    Add any linear constraints and variables to ``pyomo``, and leave its own components as they are. Making the
    object builds the model. One object serves one thread at a time.

    Attributes
    ----------
    pyomo
        The ``ConcreteModel``. Its decisions are ``open[site]``, ``departments[site, type]`` and
        ``assign[fleet, site]``, where sites and types go by name and a fleet by its place in a result's
        ``assignments``, counted from 0: its row, unless fleets are split. Its objective is ``cost``.

    Examples
    --------
    >>> import repairplan
    >>> from pyomo.environ import Constraint
    >>> model = AllocationModel(repairplan.example("echelons").allocation)
    >>> model.pyomo.few_sites = Constraint(expr=sum(model.pyomo.open.values()) <= 2)
    >>> len(model.solve().sites)
    2
    """

    def __init__(self, allocation: Allocation) -> None:
        self._allocation, self._watch = allocation, StopCheck()
        self._formulation = Formulation(RouteNetwork(allocation, self._watch))
        self.pyomo: Any = self._formulation.model
        self._objective = self.pyomo.cost.expr

    def solve(
        self, *, seed: int = 0, time_limit: float | None = DEFAULT_TIME_LIMIT, progress: ProgressCallback | None = None
    ) -> AllocationResult:
        """Solve as ``optimise_allocation`` does, under the added constraints too. The alternatives ignore those.

        Raises
        ------
        InputError
            An added constraint is not linear, or the objective was changed. SOS, logical and disjunctive components
            are refused until one of Pyomo's transformations has made them linear.
        """
        active = list(self.pyomo.component_data_objects(pyo.Objective, active=True))
        if len(active) != 1 or active[0].expr is not self._objective or not active[0].is_minimizing():
            raise InputError("the objective must stay the cost. Restore it, and state other aims as constraints.")
        job = Job(self._allocation, Control("allocation", time_limit, progress), check_seed(seed))
        return job.solve((self._formulation, self._watch))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the model as it stands to an ``.lp`` or ``.mps`` file.

        Its optimum is a lower bound on the true one. ``solve`` adds the rows that close the difference, so the two
        are equal in a file written after an ``optimal`` result. The file is replaced in one step, so a failure leaves
        the old one whole. Names are ASCII, and comments at the top say which site or trade each stands for.

        Raises
        ------
        InputError
            The name has another extension, or the file cannot be written.
        """
        write_programme(self.pyomo, path, self._allocation)
