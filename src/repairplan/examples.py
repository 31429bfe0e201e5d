"""The instances and records that ship with the package."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from repairplan import instances
from repairplan.models.errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from repairplan.models.instance import Instance

BY_AUTHOR = {
    "bubnov": "repair-demand",
    "kaptyukh": "workshop",
    "morozov": "spare-assemblies",
    "pyankov": "field-or-centre",
    "semenenko": "combat-losses",
}
"""The examples that also answer to their paper's first author. The folder holds a link under each such name."""


def example_paths() -> dict[str, Path]:
    """Return each shipped instance's file, by name."""
    paths = sorted(Path(instances.__file__).parent.glob("*.toml"))
    return {path.stem: path for path in paths if path.stem not in BY_AUTHOR}


def record_paths() -> dict[str, Path]:
    """Return each shipped table of records, by name."""
    return {path.stem: path for path in sorted(Path(instances.__file__).parent.glob("*.csv"))}


def example_path(name: str) -> Path:
    """Return a shipped instance's file, or raise ``InputError``."""
    paths = example_paths()
    stem = str(name).removesuffix(".toml")
    path = paths.get(BY_AUTHOR.get(stem, stem))
    if path is None:
        raise InputError(f"there is no example {quoted(name)}. {suggestion(str(name), paths)}")
    return path


def example(name: str) -> Instance:
    """Load an instance that ships with the package. ``repairplan example`` lists them.

    >>> list(example("spare-assemblies").sections())
    ['exchange_fund']
    """
    from repairplan.readers.instance import load

    return load(example_path(name))
