"""Writes the reference pages from the package itself: its commands' help and its docstrings."""

import inspect
from collections.abc import Iterable, Iterator

import typer
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import repairplan
from repairplan.cli import app
from repairplan.models.results.records import Optimised, Summary
from repairplan.models.sections import SECTIONS, imported

OTHER_RESULTS = (
    "briefing:Briefing",
    "verify.result:Verification",
    "whatif.grid_result:SweepResult",
    "whatif.sensitivity_result:SensitivityResult",
    "models.fit.result:LogFit",
)


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add a page for each kind of public name."""
    classes = [name for name in repairplan.__all__ if inspect.isclass(getattr(repairplan, name))]
    functions = [name for name in repairplan.__all__ if name not in classes]
    places = [*(section.result for section in SECTIONS.values()), *OTHER_RESULTS]
    results = [Summary, Optimised, *map(imported, places)]
    pages = {
        "commands": "\n\n".join(["# Commands", *_commands()]),
        "functions": _page("Functions", (f"repairplan.{name}" for name in functions)),
        "classes": _page("Classes", (f"repairplan.{name}" for name in classes)),
        "results": _page("Result classes", (f"{kind.__module__}.{kind.__name__}" for kind in results)),
        "plots": _page("Plots", (f"repairplan.plot.{name}" for name in repairplan.plot.__all__)),
    }
    for name, content in pages.items():
        files.append(File.generated(config, f"reference/{name}.md", content=content))


def _page(title: str, names: Iterable[str]) -> str:
    return "\n\n".join([f"# {title}", *(f"::: {name}" for name in names)])


def _commands() -> Iterator[str]:
    for name, command in typer.main.get_command(app).commands.items():
        context = typer.Context(command, info_name=f"repairplan {name}", terminal_width=100)
        yield f"## {name}\n\n```text\n{command.get_help(context)}\n```"
