"""Loads an instance from a file."""

from __future__ import annotations

import os
from pathlib import Path

from repairplan.models.errors import Fault, InputError
from repairplan.models.instance import Instance
from repairplan.readers.documents import read_json, read_toml


def load(path: str | os.PathLike[str]) -> Instance:
    """Read and validate an instance."""
    return load_with_sources(path)[0]


def load_with_sources(path: str | os.PathLike[str]) -> tuple[Instance, tuple[Path, ...]]:
    """Return an instance and every file that was read for it."""
    file = Path(path)
    data = read_json(file) if file.suffix.lower() == ".json" else read_toml(file)
    if isinstance(data, dict) and "format" not in data:
        raise InputError([Fault(("format",), "this key is missing. Add format = 1.", origin=str(file))])
    return Instance.from_dict(data), (file.resolve(),)
