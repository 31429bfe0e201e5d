"""Whatever a user adds to the model is honoured or refused, and never dropped."""

import pyomo.environ as pyo
import pytest
from helpers.allocation import two_units
from pyomo.gdp import Disjunction

from repairplan import AllocationModel, InputError


def one_post_by_sos(model):
    model.rule = pyo.SOSConstraint(rule=lambda _: [model.open["post A"], model.open["post B"]], sos=1)


def one_post_by_piecewise(model, form="SOS2"):
    model.posts, model.fine = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(0, 1))
    model.count = pyo.Constraint(expr=model.posts == model.open["post A"] + model.open["post B"])
    points = {"pw_pts": [0, 0.5, 1, 2], "f_rule": [0, 1, 0, 9], "pw_constr_type": "EQ", "pw_repn": form}
    model.rule = pyo.Piecewise(model.fine, model.posts, **points)


def one_post_by_logic(model):
    model.used = pyo.BooleanVar(["post A", "post B"])
    for site, used in model.used.items():
        used.associate_binary_var(model.open[site])
    model.rule = pyo.LogicalConstraint(expr=pyo.atmost(1, model.used))


def one_post_by_disjunction(model):
    model.rule = Disjunction(expr=[[model.open["post A"] == 0], [model.open["post B"] == 0]])


def assert_one_post_at_most(model):
    result = model.solve(time_limit=None)
    assert result.status == "optimal"
    assert not {"post A", "post B"} <= result.sites.keys()


@pytest.mark.parametrize("add", [one_post_by_sos, one_post_by_piecewise, one_post_by_logic, one_post_by_disjunction])
def test_a_component_that_highs_cannot_take_is_refused_by_name(add):
    model = AllocationModel(two_units())
    add(model.pyomo)
    with pytest.raises(InputError, match=r"rule.* HiGHS cannot take"):
        model.solve()


@pytest.mark.parametrize(
    ("add", "transformation"),
    [
        (lambda model: one_post_by_piecewise(model, "DCC"), None),
        (one_post_by_logic, "core.logical_to_linear"),
        (one_post_by_disjunction, "gdp.bigm"),
    ],
)
def test_each_suggested_remedy_is_honoured(add, transformation):
    model = AllocationModel(two_units())
    add(model.pyomo)
    if transformation:
        pyo.TransformationFactory(transformation).apply_to(model.pyomo)
    assert_one_post_at_most(model)


def test_a_variable_with_gaps_in_its_domain_is_refused():
    model = AllocationModel(two_units())
    model.pyomo.sizes = pyo.Set(initialize=[0, 3, 5])
    model.pyomo.size = pyo.Var(within=model.pyomo.sizes)
    model.pyomo.rule = pyo.Constraint(expr=model.pyomo.departments["post A", "wheeled"] == model.pyomo.size)
    with pytest.raises(InputError, match="size has gaps"):
        model.solve()


@pytest.mark.parametrize("scale", [1e-30, 1e-7, 1e18])
@pytest.mark.parametrize("with_slack", [False, True])
def test_the_scale_of_a_row_does_not_matter(scale, with_slack):
    model = AllocationModel(two_units())
    model.pyomo.slack = pyo.Var(bounds=(0, 1))
    slack = 1e7 * scale * model.pyomo.slack if with_slack else 0
    model.pyomo.rule = pyo.Constraint(expr=scale * sum(model.pyomo.open.values()) + slack <= scale)
    assert_one_post_at_most(model)


def test_a_plan_that_meets_a_row_only_within_the_solvers_tolerance_is_not_returned():
    model = AllocationModel(two_units())
    model.pyomo.rule = pyo.Constraint(expr=sum(model.pyomo.open.values()) <= 2 - 1e-8)
    result = model.solve(time_limit=None)
    assert list(result.sites) == ["depot"]
    assert result.status == "optimal" or "meets rule only within" in result.warnings[0].message
