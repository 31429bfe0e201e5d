"""Writes the reference pages from the package itself: its commands' help and its docstrings."""

import inspect
import typing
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
    "models.service.outcome:ServiceEvaluation",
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
        "classes": "\n\n".join(["# Classes", *map(_class, classes)]),
        "results": "\n\n".join(["# Result classes", *map(_record, _with_parts(results))]),
        "plots": _page("Plots", (f"repairplan.plot.{name}" for name in repairplan.plot.__all__)),
    }
    for name, content in pages.items():
        files.append(File.generated(config, f"reference/{name}.md", content=content))


def _page(title: str, names: Iterable[str]) -> str:
    return "\n\n".join([f"# {title}", *(f"::: {name}" for name in names)])


def _class(name: str) -> str:
    """Return a public class's entry. That of a section's inputs leads on to its keys."""
    sections = [key for key, section in SECTIONS.items() if section.inputs is getattr(repairplan, name)]
    links = [f"It takes [the keys of `{key}`](../format.md#{key})." for key in sections]
    return "\n\n".join([f"::: repairplan.{name}", *links])


def _with_parts(kinds: Iterable[type]) -> list[type]:
    """Return the classes, and then the records that their fields hold, each once."""
    found = list(kinds)
    for kind in found:
        waiting = [field.annotation for field in getattr(kind, "model_fields", {}).values()]
        for annotation in waiting:
            waiting += typing.get_args(annotation)
            is_record = isinstance(annotation, type) and hasattr(annotation, "model_fields")
            if is_record and annotation not in found and annotation.__name__ not in repairplan.__all__:
                found.append(annotation)
    return found


def _record(kind: type) -> str:
    """Return a class's entry. Its docstring explains only the fields that need it, so name them all."""
    inherited = Optimised.model_fields if Optimised in kind.__mro__[1:] else Summary.model_fields
    fields = [f"`{name}`" for name in getattr(kind, "model_fields", {}) if name not in inherited]
    entry = f"::: {kind.__module__}.{kind.__name__}"
    return f"{entry}\n\n**Fields of `{kind.__name__}`:** {', '.join(fields)}." if fields else entry


def _commands() -> Iterator[str]:
    for name, command in typer.main.get_command(app).commands.items():
        context = typer.Context(command, info_name=f"repairplan {name}", terminal_width=100)
        yield f"## {name}\n\n```text\n{command.get_help(context)}\n```"
