"""The allocation's Pyomo model, for users who need a constraint of their own or another solver."""

from __future__ import annotations

import os
import re
import tempfile
import threading
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import WriterFactory

from repairplan.models.allocation.inputs import Allocation
from repairplan.models.allocation.network import Network
from repairplan.models.allocation.result import AllocationResult
from repairplan.models.errors import InputError, quoted
from repairplan.optim.allocation.engine import Watch
from repairplan.optim.allocation.formulation import Formulation
from repairplan.optim.allocation.search import Job
from repairplan.optim.control import DEFAULT_TIME_LIMIT, Control, ProgressCallback, check_seed
from repairplan.writers.atomic import write_atomically

_writing = threading.Lock()  # Pyomo's writers pause the garbage collector, which is global


class AllocationModel:
    """An allocation as a Pyomo model, to add constraints to, solve again and export.

    Add any linear constraints and variables to ``pyomo``, and leave its own components as they are. Making the
    object builds the model. One object serves one thread at a time.

    Attributes
    ----------
    pyomo
        The ``ConcreteModel``. Its decisions are ``open[site]``, ``departments[site, type]`` and
        ``assign[fleet, site]``, where sites and types go by name and a fleet by its row, counted from 0. Its
        objective is ``cost``.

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
        self._allocation, self._watch = allocation, Watch()
        self._formulation = Formulation(Network(allocation, self._watch))
        self.pyomo: Any = self._formulation.model
        self._objective = self.pyomo.cost.expr

    def solve(
        self, *, seed: int = 0, time_limit: float | None = DEFAULT_TIME_LIMIT, progress: ProgressCallback | None = None
    ) -> AllocationResult:
        """Solve as ``optimise_allocation`` does, under the added constraints too. The alternatives ignore those.

        Raises
        ------
        InputError
            An added constraint is not linear, or the objective was changed.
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
        the old one whole.

        Raises
        ------
        InputError
            The name has another extension, or the file cannot be written.
        """
        if (kind := Path(path).suffix.lower()[1:]) not in ("lp", "mps"):
            raise InputError(
                f"{quoted(os.fspath(path))} is neither an LP nor an MPS file. End its name in .lp or .mps."
            )
        with _writing, tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, f"model.{kind}")  # Pyomo's writers take only a file name
            # Not Block.write, which prints a warning when it guesses another format from the name.
            WriterFactory(kind)(self.pyomo, str(draft), lambda _: True, {"labeler": _Labeller()})
            write_atomically(path, draft.read_bytes())


class _Labeller:
    """Gives components distinct ASCII names, which every solver can read, whatever alphabet the planner uses."""

    def __init__(self) -> None:
        self._uses: dict[str, int] = {}

    def __call__(self, component: Any) -> str:
        label = re.sub(r"[^A-Za-z0-9]+", "_", component.name).strip("_")[:200]
        self._uses[label] = uses = self._uses.get(label, 0) + 1
        return label if uses == 1 else f"{label}.{uses}"
