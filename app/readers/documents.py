"""Reads TOML and JSON files into plain data."""

from __future__ import annotations

import json
import tomllib
from pathlib import Path
from typing import Any

from repairplan.models.errors import Fault, InputError


def read_json(path: Path, *, max_bytes: int = 64 * 2**20) -> Any:
    """Return the data in a JSON file."""
    return _read(path, json.loads, max_bytes)


def read_toml(path: Path) -> dict[str, Any]:
    """Return the data in a TOML file."""
    return dict(_read(path, tomllib.loads, 64 * 2**20))


def _read(path: Path, parse: Any, max_bytes: int) -> Any:
    try:
        if path.stat().st_size > max_bytes:
            raise ValueError("the file is too large")
        return parse(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError, RecursionError) as error:
        raise InputError([Fault((), str(error), origin=str(path))]) from None
