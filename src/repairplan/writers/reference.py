"""The JSON Schema of an instance file, and the format reference that is written from it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from repairplan.models.carried import CARRIED
from repairplan.models.instance import FORMAT, Instance
from repairplan.models.schema.base import Schema
from repairplan.models.schema.keys import LARGEST, MAX_NAME_LENGTH, MAX_ROWS, SMALLEST
from repairplan.readers.layout import Key, keys_of
from repairplan.readers.reading import OPTIONS

Json = dict[str, Any]

_TYPES: dict[type, str] = {int: "integer", float: "number", bool: "boolean"}
_GIVEN = {"not": {"type": "null"}}  # null stands for a key that is left out
_CARRIED = {
    "description": "Your own cells by heading, such as a part number. They are only passed on to the result.",
    "type": ["object", "null"],
    "additionalProperties": {"type": ["string", "number", "boolean"]},
}

_INTRODUCTION = f"""\
# Format reference

<!-- Generated from the JSON Schema. To update it, run: repairplan schema --markdown > docs/format.md -->

Every key of format {FORMAT}. [Files](files.md) shows how to write them as TOML, JSON, CSV tables or a workbook, and
`repairplan schema` prints this reference as a JSON Schema.

- A duration with two names may be given in either unit, but not in both. Its range and default are in the first.
- *Required unless shared* marks a key that may be left to the `fleet` section or to `rate_from`.
- A number with no upper limit shown may be up to {LARGEST:g}, and one above 0 must be at least {SMALLEST:g}.
- A row that has a `name` may also have `carried`: your own cells by heading, which are passed on to the result.
- Money has no unit: use one currency throughout. A symbol is the one in the section's source paper.
"""


def json_schema() -> Json:
    """Return the JSON Schema (draft 2020-12) of an instance file, for editors and host programs.

    Each key carries its ``description``, and where they apply its ``unit`` and the paper's ``symbol``. Rules that
    span keys or rows, such as references between tables, are checked only by loading the instance.

    Examples
    --------
    >>> json_schema()["$defs"]["FundItem"]["properties"]["repair_hours"]["unit"]
    'hours'
    """
    definitions: Json = {"TableFile": _table_file()}
    root = _object(Instance, definitions)
    root["required"] = ["format"]
    root["properties"]["format"] = {"description": keys_of(Instance)["format"].description, "enum": [FORMAT]}
    root["patternProperties"] = {r"^\$schema$": {"type": "string"}}
    heading = {"title": "repairplan instance", "description": "A planning problem, with any of the sections."}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **root, **heading, "$defs": definitions}


def format_reference() -> str:
    """Return the format reference as Markdown."""
    root = json_schema()
    return "\n".join([_INTRODUCTION, *_chapters(root, (), root["$defs"])])


def _table_file() -> Json:
    """Return the rules for an object that names a table's file. They bear on no other kind of value."""
    types = {"columns": "object", "values": "object", "carry": ["array", "string"], "keep": ["array", "string"]}
    options = {"file": "The path of a CSV file or workbook.", **OPTIONS}
    properties = {name: {"description": words, "type": types.get(name, "string")} for name, words in options.items()}
    return {"properties": properties, "required": ["file"], "additionalProperties": False}


def _object(schema: type[Schema], definitions: Json) -> Json:
    keys = keys_of(schema)
    needed = [key for name, key in keys.items() if name in schema.model_fields and key.required and not key.derived]
    required = [key.name for key in needed if key.twin is None]
    twins = [(name, twin) for name in schema.model_fields if (twin := keys[name].twin)]
    rules: list[Json] = [{"not": {"required": [*pair], "properties": dict.fromkeys(pair, _GIVEN)}} for pair in twins]
    rules += [{"anyOf": [{"required": [key.name]}, {"required": [key.twin]}]} for key in needed if key.twin]
    properties = {name: _notes(key) | _form(key, name in required, definitions) for name, key in keys.items()}
    if "name" in required:
        properties[CARRIED] = _CARRIED
    return {
        "description": (schema.__doc__ or "").strip().partition("\n")[0].replace("``", "`"),
        "type": "object",
        "properties": properties,
        "required": required,
        "additionalProperties": False,
    } | ({"allOf": rules} if rules else {})


def _notes(key: Key) -> Json:
    notes = {"description": key.description, "unit": key.unit, "symbol": key.symbol, "twin": key.twin}
    given: Json = {name: note for name, note in notes.items() if note} | ({"derived": True} if key.derived else {})
    return given if key.default is None else given | {"default": key.default}


def _form(key: Key, required: bool, definitions: Json) -> Json:
    """Return the values that a key takes. Each keyword bears only on its own type, so one object holds them all."""
    null = [] if required else ["null"]
    if key.holds_keys:
        definitions[key.type.__name__] = _object(key.type, definitions)
        inner = {"$ref": f"#/$defs/{key.type.__name__}"}
        if not key.is_table:
            return {"anyOf": [inner, *({"type": name} for name in null)]}
        rows = {"items": inner, "minItems": key.least or 0, "maxItems": key.most or MAX_ROWS}
        # A string is the path of a CSV file, and an object says how to read one.
        return {"type": ["array", "string", "object", *null], **rows, "$ref": "#/$defs/TableFile"}
    if key.choices:
        return {"enum": [*key.choices, *(None for _ in null)]}
    if key.type is str:
        return {"type": ["string", "integer", *null], "minLength": 1, "maxLength": MAX_NAME_LENGTH}
    bounds = {name: bound for name, bound in (("minimum", key.least), ("maximum", key.most)) if bound is not None}
    if key.type is float and key.most is None:
        return {"type": ["number", "string", *null], "pattern": "^inf$", **bounds}
    return {"type": [_TYPES[key.type], *null], **bounds}


def _chapters(schema: Json, path: tuple[str, ...], definitions: Json, is_table: bool = False) -> Iterator[str]:
    """Yield the lines that describe an object's keys, and then its groups and tables."""
    yield f"{'#' * (len(path) + 1)} `{'.'.join(path)}`\n" if path else "## Top level\n"
    about = schema["description"]
    yield f"A table. Each row: {about[:1].lower()}{about[1:]}\n" if is_table else f"{about}\n"
    yield "| key | values | default | unit | symbol | meaning |\n|---|---|---|---|---|---|"
    either = {name for rule in schema.get("allOf", ()) for one in rule.get("anyOf", ()) for name in one["required"]}
    listed: Json = {}
    for name, key in schema["properties"].items():
        if name != CARRIED and key.get("twin") not in listed:
            listed[name] = key
            names = " or ".join(f"`{spelling}`" for spelling in filter(None, (name, key.get("twin"))))
            default = "required" if name in schema["required"] or name in either else _default(key)
            cells = names, _values(key), default, key.get("unit", ""), key.get("symbol", ""), key["description"]
            yield f"| {' | '.join(cell.replace('|', '&#124;') for cell in cells)} |"
    yield ""
    for name, key in listed.items():
        if reference := key.get("items") or key.get("anyOf", [None])[0]:
            inner = definitions[reference["$ref"].rpartition("/")[2]]
            yield from _chapters(inner, (*path, name), definitions, "items" in key)


def _default(key: Json) -> str:
    if "default" not in key:
        return "required unless shared" if key.get("derived") else "optional"
    if isinstance(key["default"], bool):
        return f"`{str(key['default']).lower()}`"
    return f"{key['default']:.5g}" if isinstance(key["default"], float) else f"`{key['default']}`"


def _values(key: Json) -> str:
    if "enum" in key:
        return ", ".join(f"`{choice}`" for choice in key["enum"] if choice is not None)
    if "anyOf" in key:
        return "group of keys"
    if "items" in key:
        return f"table of {key['minItems']} to {key['maxItems']:,} rows"
    if "minimum" not in key:
        return "name" if "string" in key["type"] else key["type"][0]
    words = "whole number" if "integer" in key["type"] else "number"
    words += " above 0" if key["minimum"] == SMALLEST else f" from {key['minimum']:g}"
    if key.get("maximum", LARGEST) < LARGEST:
        words += f" to {key['maximum']:,.10g}"
    return f"{words}, or `inf`" if "pattern" in key else words
