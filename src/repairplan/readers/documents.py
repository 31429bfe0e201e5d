"""Reads TOML and JSON files into plain data."""

from __future__ import annotations

import json
import re
import tomllib
from collections import Counter
from itertools import accumulate
from typing import Any

from repairplan.models.errors import Fault, InputError, quoted
from repairplan.models.schema.keys import MAX_ROWS
from repairplan.readers.encoding import read_text
from repairplan.readers.files import MAX_FILE_BYTES, MAX_NESTING, Source, refusal, shown, too_many_rows

# Closing quotes are optional and nothing backtracks, so broken text is scanned in linear time too.
_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_JSON_FILLER = re.compile(rf'(?:{_STRING}|[^"\[\]{{}}]++)++')
_TOML_TEXT = re.compile(
    rf'''"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{{0,5}}|{_STRING}|'''
    r"""'''(?:[^']++|'(?!''))*+'{0,5}|'[^'\n]*+'?|#.*+"""
)
_DEEP_KEY = re.compile(rf"\.(?:[\w \t-]++\.){{{MAX_NESTING - 1}}}")
_LONG_WORD = re.compile(r"\b\w{2000}")
_ROW_HEADING = re.compile(r"\[\[[a-z][a-z_.]*+\]\]")
_STEPS = {"[": 1, "{": 1, "]": -1, "}": -1}
_TOO_DEEP = f"the data is nested more than {MAX_NESTING} levels deep. An instance needs 4; check its brackets."
_TOO_LONG = "a number or key has thousands of digits or letters. Shorten it."

_HINTS = (
    (re.compile("[“”„‘’«»]"), 'Use straight quotes, like "name".'),
    (re.compile("[\xa0\u202f]"), "Replace the no-break spaces with plain ones."),
    (re.compile(r"[=:]\s*-?[\d.]+[, ]\d"), "Write numbers with a decimal point and no separators, like 1234.5."),
    (re.compile(r"\d\s*%"), "Write a share like 0.95."),
    (re.compile(r"\\"), "In a path, write / in place of \\."),
)


def read_json(path: Source, max_bytes: int = MAX_FILE_BYTES) -> Any:
    """Return the data in a JSON file.

    Raises
    ------
    InputError
        The file cannot be read, is past ``max_bytes`` or the limit on nesting, repeats a key or is not JSON.
    """
    return parse_json(read_text(path, max_bytes), path)


def is_result(data: Any) -> bool:
    """Tell a result's data from an instance's, which has no ``warnings``."""
    return isinstance(data, dict) and "warnings" in data and "format" in data


def parse_json(text: str, path: Source) -> Any:
    """Return the data in the JSON text of the file at ``path``."""
    _check_nesting(text, path)
    repeats: list[Fault] = []

    def to_dict(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(data := dict(pairs)) < len(pairs):
            where = f" in the row {quoted(data['name'])}" if "name" in data else ""
            repeats.extend(
                Fault((), f"the key {quoted(name)} is a duplicate{where}. Keep one.", origin=shown(path))
                for name, count in Counter(name for name, _ in pairs).items()
                if count > 1
            )
        return data

    try:
        data = json.loads(text, object_pairs_hook=to_dict)
    except json.JSONDecodeError as error:
        raise _syntax_error(path, text, "JSON", error.msg.removesuffix(" at"), error.lineno, error.colno) from None
    except ValueError:
        raise refusal(path, _TOO_LONG) from None
    if repeats:
        raise InputError(repeats)
    return data


def parse_toml(text: str, path: Source) -> dict[str, Any]:
    """Return the data in the TOML text of the file at ``path``."""
    bare = _TOML_TEXT.sub("_", text)
    if _DEEP_KEY.search(bare):  # the parser's memory grows with the square of a dotted key's length
        raise refusal(path, _TOO_DEEP)
    if _LONG_WORD.search(bare):  # and it takes over a hundred bytes for each digit
        raise refusal(path, _TOO_LONG)
    brackets = _check_nesting(bare, path)
    # Parsing is slow, so the rows are counted first, in both ways of writing a table.
    if "{}" * (MAX_ROWS + 1) in brackets or max(Counter(_ROW_HEADING.findall(bare)).values(), default=0) > MAX_ROWS:
        raise too_many_rows(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).rpartition(" (at ")
        line, column = map(int, re.findall(r"\d+", place) or (text.rstrip().count("\n") + 1, 1))
        raise _syntax_error(path, text, "TOML", cause[:200], line, column) from None
    except ValueError:  # a host program can lower Python's own limit on digits
        raise refusal(path, _TOO_LONG) from None


def _check_nesting(text: str, path: Source) -> str:
    """Refuse text that is nested too deeply, and return its brackets."""
    brackets = _JSON_FILLER.sub("", text)
    if any(map(MAX_NESTING.__lt__, accumulate(map(_STEPS.__getitem__, brackets)))):
        raise refusal(path, _TOO_DEEP)
    return brackets


def _syntax_error(path: Source, text: str, language: str, cause: str, line: int, column: int) -> InputError:
    near = text.split("\n", line)[line - 1][max(0, column - 30) : column + 20]
    hint = next((hint for pattern, hint in _HINTS if pattern.search(near)), "Check its quotes, commas and brackets.")
    return refusal(f"{path}, line {line}", f"this is not valid {language} near {quoted(near.strip())}: {cause}. {hint}")
