"""The knapsack's remaining options as a MIP, for the few problems that swamp the dynamic programme.

minimise    the base plan's cost + Σ_o change in cost_o · take_o
subject to  Σ_{o in g} take_o ≤ 1                    each group g leaves its base option at most once
            Σ_o change in use_ro · take_o ≤ room_r   for each resource r
"""

from __future__ import annotations

import numpy as np
from scipy import optimize, sparse

from repairplan.models.numerics.jit import Floats, Ints
from repairplan.optim.control import Control
from repairplan.optim.highs import Programme
from repairplan.optim.modelling import pyo

_ROW_SCALE = 1e3  # the largest coefficient of a limit, as the solver's tolerances are absolute


def shadow_prices(group: Ints, cost: Floats, used: Floats, limits: Floats, control: Control) -> Floats | None:
    """Return the limits' prices when each group may mix its options, or None if the solver found none.

    Any prices give a valid bound, so the solver's tolerances can only weaken it.
    """
    money, units = cost.max() or 1.0, np.where(limits > 0, limits, 1.0)  # the solver's tolerances are absolute
    one_each = sparse.csr_array((np.ones(group.size), (group, np.arange(group.size))))
    solution = optimize.linprog(
        cost / money,
        A_ub=sparse.csr_array((used / units).T),
        b_ub=limits / units,
        A_eq=one_each,
        b_eq=np.ones(one_each.shape[0]),
        options={"time_limit": control.remaining},
    )
    return np.maximum(-solution.ineqlin.marginals, 0.0) * money / units if solution.success else None


def best_swaps(
    group: Ints, changes: Floats, room: Floats, base_cost: float, nodes: int, control: Control
) -> tuple[list[Ints], float]:
    """Return sets of options to take, which the caller must recheck, and a lower bound on the cost.

    ``changes`` has a row for each option: its change in cost, then in the use of each resource.
    """
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(group.size), within=pyo.Binary)
    model.base = pyo.Var(bounds=(1, 1))  # carries the base cost, so that the solver's gap is a share of the whole
    take = list(model.take.values())
    model.cost = pyo.Objective(expr=base_cost * model.base + pyo.sum_product(changes[:, 0].tolist(), model.take))
    model.rules = pyo.ConstraintList()
    order = np.argsort(group, kind="stable")
    for options in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        model.rules.add(pyo.quicksum(take[option] for option in options) <= 1)
    for used, limit in zip(changes[:, 1:].T, room, strict=True):
        unit = np.abs(used).max() / _ROW_SCALE or 1.0
        model.rules.add(pyo.sum_product((used / unit).tolist(), model.take) <= limit / unit)
    programme = Programme(model, control, lambda: None, seed=0, well_scaled=[model.rules])
    columns = [programme.column(variable) for variable in take]
    run = programme.solve(reference=base_cost, nodes=nodes)
    return [np.flatnonzero(solution[columns] > 0.5) for solution in run.solutions], run.bound
