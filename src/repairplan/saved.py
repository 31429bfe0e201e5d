"""A result as a JSON file, and loading it again."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from repairplan.models.errors import Fault, InputError, quoted
from repairplan.models.fleet.rates import DerivedRates
from repairplan.models.instance import FORMAT, Instance
from repairplan.models.results.records import Record
from repairplan.models.sections import SECTIONS, imported
from repairplan.readers.documents import is_result, read_json
from repairplan.readers.sources import Input, as_source
from repairplan.result import Result, Run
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


def load_result(path: Input | Mapping[str, Any]) -> Result:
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
    source = as_source(path, most=MAX_RESULT_BYTES)
    data = None if source.suffix.casefold() in (".toml", ".xlsx") else read_json(source, MAX_RESULT_BYTES)
    try:
        return _from_dict(data)
    except InputError as error:
        raise InputError(Fault(f.path, f.message, f.row_name, str(source)) for f in error.faults) from None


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
