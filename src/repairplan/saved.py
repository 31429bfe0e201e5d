"""A result as a JSON file, and loading it again."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

from pydantic import ValidationError

from repairplan.models.errors import Fault, InputError, quoted
from repairplan.models.fleet.rates import DerivedRates
from repairplan.models.instance import FORMAT, Instance
from repairplan.models.results.records import Record
from repairplan.models.sections import SECTIONS, imported
from repairplan.readers.documents import is_result, parse_json, read_json
from repairplan.result import Result, Run
from repairplan.writers.destination import PathLike
from repairplan.writers.saving import json_bytes

MAX_RESULT_BYTES = 1 << 30
_MOST_FAULTS = 10


class _SavedRun(Record):
    instance: dict[str, Any]
    seed: int
    time_limit: float | None
    versions: dict[str, str]


def render_json(result: Result) -> bytes:
    """Return the result's ``to_dict`` with one more key, ``run``, as UTF-8."""
    data = result.to_dict()
    if result.run is not None:
        data["run"] = vars(result.run) | {"instance": result.run.instance.to_dict()}
    return json_bytes(data)


def load_result(path: PathLike | bytes | IO[bytes] | IO[str] | Mapping[str, Any]) -> Result:
    """Load a result that was saved as JSON, or printed by ``solve --json``, without solving again.

    Parameters
    ----------
    path
        A file's path, its content as bytes, an open file, or the dict that ``to_dict`` gives.

    Raises
    ------
    InputError
        If the file is not a result, is damaged, or comes from a later version.
    """
    if isinstance(path, Mapping):
        return _from_dict(dict(path))
    if not isinstance(path, str | os.PathLike):
        return _from_dict(parse_json(_text_of(path), Path("the result")))
    data = read_json(Path(path), MAX_RESULT_BYTES) if Path(path).suffix.casefold() not in (".toml", ".xlsx") else None
    try:
        return _from_dict(data)
    except InputError as error:
        raise InputError(Fault(f.path, f.message, f.row_name, str(path)) for f in error.faults) from None


def _text_of(source: Any) -> str:
    content = source.read(MAX_RESULT_BYTES) if hasattr(source, "read") else source
    if isinstance(content, str):
        return content.lstrip("\ufeff")
    if not isinstance(content, bytes | bytearray):
        raise InputError(f"expected a path, bytes, an open file or a dict, but got {quoted(source)}.")
    return content.decode(json.detect_encoding(content), errors="replace")


def _from_dict(data: Any) -> Result:
    if not is_result(data) or not data.keys() & SECTIONS.keys():
        raise InputError("this is not a saved result. Make one with: repairplan solve FILE --output result.json")
    if data["format"] != FORMAT:
        raise InputError(f"this version reads results of format {FORMAT}, not {quoted(data['format'])}. Upgrade it.")
    places = {name: section.result for name, section in SECTIONS.items()} | {"simulation": "verify.result:Verification"}
    parts = {name: _record(imported(place), data[name], name) for name, place in places.items() if name in data}
    rates = _record(DerivedRates, {"rates": data.get("derived_rates", ())}, "derived_rates").rates
    run = None
    if "run" in data:
        saved = _record(_SavedRun, data["run"], "run")
        try:
            run = Run(Instance.from_dict(saved.instance), saved.seed, saved.time_limit, saved.versions)
        except InputError as error:
            raise InputError(fault.under("run", "instance") for fault in error.faults) from None
    return Result(**parts, derived_rates=rates, run=run)


def _record(kind: type[Record], data: Any, name: str) -> Any:
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        lines = error.errors(include_url=False)[:_MOST_FAULTS]
        remedy = "The file was changed after it was saved; solve the instance again."
        raise InputError(Fault((name, *line["loc"]), f"{line['msg']}. {remedy}") for line in lines) from None
