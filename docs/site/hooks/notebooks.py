"""Runs each notebook, and makes a page of its cells and their output. The notebooks are kept without output."""

import html
import json
import tempfile
from pathlib import Path

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbclient import NotebookClient
from plotly.offline import get_plotlyjs

NOTEBOOKS = sorted((Path(__file__).resolve().parents[3] / "notebooks").glob("*.ipynb"))
PLOT = "application/vnd.plotly.v1+json"
WIDGET = "application/vnd.jupyter.widget-view+json"
SCRIPTS = '<script src="../site/assets/plotly.min.js"></script>\n<script src="../site/assets/figures.js"></script>'


def on_config(config: MkDocsConfig) -> None:
    """List the notebooks in the navigation."""
    entry = next(entry for entry in config.nav if "Notebooks" in entry)
    entry["Notebooks"] = [f"notebooks/{path.stem}.md" for path in NOTEBOOKS]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the pages, and the library that draws their figures."""
    files.append(File.generated(config, "site/assets/plotly.min.js", content=get_plotlyjs()))
    for path in NOTEBOOKS:
        notebook = nbformat.read(path, as_version=4)
        if config.extra["run_notebooks"]:
            with tempfile.TemporaryDirectory() as folder:
                resources = {"metadata": {"path": folder}}
                NotebookClient(notebook, timeout=900, resources=resources, coalesce_streams=True).execute()
        files.append(File.generated(config, f"notebooks/{path.stem}.md", content=as_markdown(notebook)))


def as_markdown(notebook: nbformat.NotebookNode) -> str:
    """Return a notebook as a page."""
    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(cell.source.replace("](../docs/", "](../").replace(".ipynb)", ".md)"))
        else:
            parts.append(f"```python\n{cell.source}\n```")
            parts += [f'<div class="output">{_as_html(output)}</div>' for output in cell.outputs]
    return "\n\n".join([*parts, SCRIPTS])


def _as_html(output: nbformat.NotebookNode) -> str:
    data = output.get("data", {})
    if PLOT in data:
        figure = json.dumps(data[PLOT]).replace("<", "\\u003c")
        return f'<div class="figure"></div><script type="application/json" data-search-exclude>{figure}</script>'
    if WIDGET in data:
        return "<em>In Jupyter, a slider stands here.</em>"
    if "text/html" in data:
        return "" if "<script" in data["text/html"] else data["text/html"]  # plotly's loader fetches from the web
    return f"<pre>{html.escape(output.get('text') or data.get('text/plain', ''))}</pre>"
