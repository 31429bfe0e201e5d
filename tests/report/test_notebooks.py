"""The notebooks run from top to bottom, and teach what is true."""

import ast
import json
import os
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import repairplan

FOLDER = Path(__file__).parents[2] / "notebooks"
FIRST_PLAN, FRONT, PAPERS, OPERATION = sorted(FOLDER.glob("*.ipynb"))
PLOT = "application/vnd.plotly.v1+json"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Return a function that runs a notebook and some more code, in a kernel of this interpreter."""
    kernel = tmp_path / "kernels" / "current"
    kernel.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(json.dumps({"argv": command, "display_name": "", "language": "python"}))
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, os.fspath(tmp_path))

    def execute(path, more):
        notebook = nbformat.read(path, as_version=4)
        notebook.cells.append(nbformat.v4.new_code_cell(more))
        resources = {"metadata": {"path": tmp_path}}
        NotebookClient(notebook, kernel_name="current", resources=resources, timeout=900, startup_timeout=300).execute()
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
        assert [output.text for output in outputs if output.get("name") == "stderr"] == []
        texts = [output.get("text") or output.data.get("text/plain", "") for output in outputs]
        return "\n".join(texts), [output.data[PLOT] for output in outputs if PLOT in output.get("data", {})]

    return execute


@pytest.mark.parametrize("path", [FIRST_PLAN, FRONT, PAPERS, OPERATION], ids=lambda path: path.stem)
def test_a_notebook_has_no_output_and_uses_public_names(path):
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    public = {"repairplan": dir(repairplan), "plot": repairplan.plot.__all__}
    for node in ast.walk(ast.parse("\n".join(cell.source for cell in cells))):
        if isinstance(node, ast.ImportFrom):
            assert not node.module.startswith("repairplan.")
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in public:
            assert node.attr in public[node.value.id]


def test_the_first_plan_is_solved_checked_and_saved(run, tmp_path):
    text, figures = run(FIRST_PLAN, "assert repairplan.load_result('first-plan.json') == checked")
    assert "the plan is optimal" in text
    assert "infeasible" in text
    assert "Simulation confirms" in text
    assert "A readiness of 98" in text
    assert len(figures) == 5
    assert sorted(path.suffix for path in tmp_path.glob("first-plan.*")) == [".html", ".json", ".xlsx"]


def test_the_sliders_choose_a_policy_and_redraw_its_course(run):
    moves = """
target.value = 0.8
budget.value = int(front.cheapest(0.7).cost) + 1
print(f"expected {front.best(budget.value).readiness:.2%}")
assert repairplan.evaluate_service(service, front.cheapest(0.8)).course.readiness[-1] < 0.78  # as "Try it" says
"""
    text, (_, chosen, course, _) = run(FRONT, moves)
    readiness = text.split("expected ")[1].strip()
    assert 70 <= float(readiness.rstrip("%")) < 80
    assert "No policy within the budget reaches 80.0%" in text
    assert chosen["data"][-1]["name"].startswith(f"Chosen: {readiness}")
    assert course["data"][0]["name"] == f"Readiness, {readiness} on average"


def test_the_papers_figures_are_as_the_text_says(run):
    findings = """
best = pd.DataFrame(peaks).T
assert best["best α"].between(0.1, 0.9).all() and best["best α"].iloc[-1] < best["best α"].iloc[0]
assert best["readiness"].is_monotonic_decreasing and best["cost"].is_monotonic_increasing
assert [round(make.survival, 4) for make in wear_only.equipment.values()] == [0.9503, 0.9074, 0.9804]
assert abs(left[0] - batch.probability(3)[0]) < 1e-9 and departments.saving > 0
"""
    text, _ = run(PAPERS, findings)
    for figure in ("36.94%", "14.81%", "24.04%", "σ = 1.33", "T = 37.3 and ε = 0.0511", "to 0.62", "infeasible"):
        assert figure in text


def test_the_sliders_move_the_course_of_the_operation(run):
    moves = """
usual = result.operation.lowest.readiness
assert follow(harder(1.5, 1), result, 200).lowest.readiness < usual - 0.03
losses.value = 10
budget.value = budget.max
"""
    text, (planned, moved, _, _) = run(OPERATION, moves)
    assert "Every phase's target holds on every day" in text
    assert "is the first under its target of 92.00%" in text  # as "Try it" says
    assert planned["data"][-1]["name"].startswith("Lowest: 92.")
    assert moved["data"][-1]["name"].startswith("Lowest: 8")
