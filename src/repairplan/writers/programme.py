"""Writes an allocation's Pyomo model as an LP or MPS file, with names that every solver can read."""

from __future__ import annotations

import json
import os
import re
import tempfile
import threading
from collections import Counter
from pathlib import Path
from typing import Any

from repairplan.models.allocation.inputs import Allocation
from repairplan.models.errors import InputError, quoted
from repairplan.optim.modelling import writer
from repairplan.writers.atomic import write_atomically

_COMMENT_MARKS = {"lp": "\\", "mps": "*"}
_LONGEST_ALIAS, _LONGEST_LABEL = 80, 200  # LP names end at 255 characters

_writing = threading.Lock()  # Pyomo's writers pause the garbage collector, which is global


def write_programme(model: Any, path: str | os.PathLike[str], allocation: Allocation) -> None:
    """Write the model in one step, below comments that map its names back. Raises ``InputError``."""
    kind = Path(path).suffix.lower()[1:]
    if kind not in _COMMENT_MARKS:
        raise InputError(f"{quoted(os.fspath(path))} is neither an LP nor an MPS file. End its name in .lp or .mps.")
    aliases = _aliases(allocation)
    with _writing, tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"model.{kind}")  # Pyomo's writers take only a file name
        try:
            # Not Block.write, which prints a warning when it guesses another format from the name.
            writer(kind)(model, str(draft), lambda _: True, {"labeler": _Labeller(aliases)})
        except (ValueError, RuntimeError) as error:
            cause = " ".join(str(error).split())
            raise InputError(f"an added component cannot be written as {kind.upper()}. Pyomo says: {cause}") from error
        programme = draft.read_bytes()
    mark = _COMMENT_MARKS[kind]
    legend = "".join(f"{mark} {alias} = {json.dumps(name, ensure_ascii=False)}\n" for name, alias in aliases.items())
    write_atomically(path, legend.encode() + programme)


def _aliases(allocation: Allocation) -> dict[str, str]:
    """Return a distinct ASCII alias for each site and trade: its own words if they survive, or else its row."""
    numbered = {site.name: f"site{row}" for row, site in enumerate(allocation.sites, 1)}
    for row, trade in enumerate(allocation.types, 1):
        numbered.setdefault(trade.name, f"type{row}")
    uses = Counter([*map(_ascii, numbered), *numbered.values()])
    aliases = {}
    for name, by_row in numbered.items():
        words = _ascii(name)
        survives = name.isascii() and 0 < len(words) <= _LONGEST_ALIAS and uses[words] == 1
        aliases[name] = words if survives else by_row
    return aliases


def _ascii(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")


class _Labeller:
    """Names each component after itself and the aliases of its index, and numbers any that come out alike."""

    def __init__(self, aliases: dict[str, str]) -> None:
        self._aliases = aliases
        self._uses = Counter[str]()

    def __call__(self, component: Any) -> str:
        parent = component.parent_component()
        words = [_ascii(parent.name) or "component"]
        if parent.is_indexed():
            index = component.index()
            parts = index if isinstance(index, tuple) else (index,)
            words += [self._aliases.get(part) or _ascii(str(part)) for part in parts]
        label = "_".join(words)[:_LONGEST_LABEL]
        self._uses[label] += 1
        if self._uses[label] == 1:
            return label
        return f"{label}.{self._uses[label]}"
