"""Users' own constraints, and export."""

import highspy
import pyomo.environ as pyo
import pytest
from support.allocation import Enumeration, dense, two_units

from repairplan.models.errors import InputError
from repairplan.optim.allocation.model import AllocationModel


def test_a_constraint_is_honoured_and_can_be_taken_away_again():
    allocation = dense(2, units=7, sites=3, trades=1, max_departments=3)
    truth, model = Enumeration(allocation), AllocationModel(allocation)
    free = model.solve(time_limit=None)
    site = free.assignments[0].site
    model.pyomo.few = pyo.Constraint(expr=sum(model.pyomo.assign[fleet, site] for fleet in range(7)) <= 1)
    result = model.solve(time_limit=None)
    truth.check(result)
    assert result.status == "optimal"
    assert free.cost < result.cost == pytest.approx(truth.cheapest(lambda sites: sites.count(site) <= 1))
    model.pyomo.few.deactivate()
    assert model.solve(time_limit=None).cost == pytest.approx(free.cost)


def test_departments_that_reliability_does_not_need_can_be_asked_for():
    model = AllocationModel(two_units())
    model.pyomo.reserve = pyo.Constraint(expr=model.pyomo.departments["post A", "wheeled"] >= 40)
    result = model.solve()
    assert (result.status, result.cost, result.sites["post A"].departments) == ("optimal", 413, {"wheeled": 40})


def test_fixed_variables_and_the_users_own_variables_count():
    model = AllocationModel(two_units())
    model.pyomo.assign[0, "depot"].fix(1)
    model.pyomo.pairs = pyo.Var(within=pyo.NonNegativeIntegers)
    model.pyomo.odd = pyo.Constraint(expr=model.pyomo.departments["depot", "wheeled"] == 2 * model.pyomo.pairs + 3)
    result = model.solve()
    assert (result.status, list(result.sites), result.sites["depot"].departments) == (
        "optimal",
        ["depot"],
        {"wheeled": 3},
    )


def test_infeasibility_is_laid_at_the_right_door():
    model = AllocationModel(two_units())
    model.pyomo.closed = pyo.Constraint(expr=sum(model.pyomo.open.values()) == 0)
    assert "constraints that were added" in model.solve().reason
    assert "has no route" in AllocationModel(two_units(routes=[])).solve().reason


def test_a_misspelt_index_is_no_new_variable():
    model = AllocationModel(two_units()).pyomo
    for variable, index in ((model.assign, (0, "post B")), (model.departments, ("depot", "wheled"))):
        with pytest.raises(KeyError):
            variable[index]


def test_what_highs_cannot_solve_is_refused():
    model = AllocationModel(two_units())
    model.pyomo.product = pyo.Constraint(expr=model.pyomo.open["depot"] * model.pyomo.open["post A"] == 0)
    with pytest.raises(InputError, match="product is not linear"):
        model.solve()
    model.pyomo.cost.sense = pyo.maximize
    with pytest.raises(InputError, match="objective must stay the cost"):
        model.solve()


@pytest.mark.parametrize("name", ["plan.lp", "plan.MPS"])
def test_an_exported_model_has_the_same_optimum_whatever_the_names(tmp_path, caplog, name):
    names = ["пост А", "пост Б", "a: b <= [c]"]
    routes = [
        {"unit": u, "site": s, "evacuation_hours": i, "cost_per_item": i} for u in "AB" for i, s in enumerate(names)
    ]
    model = AllocationModel(
        two_units(sites=[{"name": s, "echelon": 1, "opening_cost": 2} for s in names], routes=routes)
    )
    model.pyomo.shut = pyo.Constraint(expr=model.pyomo.open[names[0]] == 0)
    cost = model.solve().cost
    model.write(tmp_path / name)
    assert not caplog.records
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str((tmp_path / name).rename(tmp_path / f"read{name.lower()}")))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(cost)


def test_export_needs_a_known_extension(tmp_path):
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        AllocationModel(two_units()).write(tmp_path / "plan.txt")
