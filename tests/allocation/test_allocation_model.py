"""Users' own constraints, and export."""

import json
import os
import re

import highspy
import pyomo.environ as pyo
import pytest
from helpers.allocation import Enumeration, dense, two_units
from helpers.command import command

from repairplan import AllocationModel
from repairplan.models.errors import InputError
from repairplan.optim.allocation.engine import Search


def optimum(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    return highs.getInfo().objective_function_value if highs.getSolution().value_valid else None


def saved(allocation, path):
    path.write_text(json.dumps({"format": 1, "allocation": allocation.to_dict()}), encoding="utf-8")
    return path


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
    assert optimum((tmp_path / name).rename(tmp_path / f"read{name.lower()}")) == pytest.approx(cost)


def test_export_needs_a_known_extension(tmp_path):
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        AllocationModel(two_units()).write(tmp_path / "plan.txt")


def test_a_failed_export_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "plan.lp").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        AllocationModel(two_units()).write(path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@pytest.mark.parametrize("name", ["plan.lp", "plan.mps"])
def test_the_command_exports_a_programme_with_the_true_optimum(tmp_path, name):
    allocation = dense(1, units=7, sites=3, trades=1, max_departments=2)
    code, out, _ = command("export", saved(allocation, tmp_path / "in.json"), "--output", tmp_path / name)
    assert (code, out.startswith("Its optimum is the least cost")) == (0, True)
    assert optimum(tmp_path / name) == pytest.approx(Enumeration(allocation).cheapest())


@pytest.mark.parametrize("name", ["plan.lp", "plan.mps"])
@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({"routes": []}, None),
        ({"target_probability": 0}, 3),
        ({"types": [{"name": "wheeled", "repair_hours": 2.5, "available": 0}]}, None),
    ],
)
def test_the_command_exports_degenerate_programmes(tmp_path, name, changes, cost):
    code, out, _ = command("export", saved(two_units(**changes), tmp_path / "in.json"), "-o", tmp_path / name)
    assert (code, "infeasible" in out, optimum(tmp_path / name)) == (0, cost is None, cost)


def test_the_command_says_when_the_programme_is_only_a_bound(tmp_path):
    source = saved(two_units(), tmp_path / "in.json")
    code, out, _ = command("export", source, "-o", tmp_path / "plan.lp", "--time-limit", 1e-9)
    assert (code, "only a lower bound" in out) == (0, True)
    assert optimum(tmp_path / "plan.lp") <= 23 + 1e-6


def test_ctrl_c_leaves_an_earlier_export_as_it_was(tmp_path, monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    (path := tmp_path / "plan.lp").write_text("old")
    monkeypatch.setattr(Search, "start", interrupted)
    assert command("export", saved(two_units(), tmp_path / "in.json"), "-o", path).code == 130
    assert path.read_text() == "old"


def test_the_command_refuses_an_input_and_an_instance_with_no_allocation(tmp_path):
    source = saved(two_units(), tmp_path / "in.json")
    os.link(source, tmp_path / "same.lp")
    code, _, err = command("export", source, "-o", tmp_path / "same.lp")
    assert (code, "this file is an input" in err) == (2, True)
    workshop = {"cycle_hours": 24, "target_probability": 0.9, "types": [{"name": "a", "repair_hours": 1}]}
    fleets = [{"type": "a", "count": 1, "mtbf_hours": 300}]
    source.write_text(json.dumps({"format": 1, "departments": workshop | {"fleets": fleets}}))
    code, _, err = command("export", source, "-o", tmp_path / "plan.lp")
    assert (code, "no allocation section" in err) == (2, True), err


@pytest.mark.parametrize("name", ["plan.lp", "plan.mps"])
def test_exported_names_map_back_to_the_sites(tmp_path, name):
    costs = {"пост А": 2, "пост Б": 3, "Łódź": 4, "a b": 5, "a-b": 6, "site1": 7, "depot": 8}
    sites = [{"name": site, "echelon": 1, "opening_cost": cost} for site, cost in costs.items()]
    routes = [{"unit": unit, "site": site, "evacuation_hours": 0} for unit in "AB" for site in costs]
    AllocationModel(two_units(sites=sites, routes=routes)).write(tmp_path / name)
    legend = re.findall(r'^[\\*] (\w+) = "(.*)"$', (tmp_path / name).read_text(encoding="utf-8"), re.MULTILINE)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / name))
    written = dict(zip(highs.getLp().col_names_, highs.getLp().col_cost_, strict=True))
    assert {site: written[f"open_{alias}"] for alias, site in legend if site in costs} == costs
    assert "open_depot" in written
