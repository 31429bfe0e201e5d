"""The kinds of value that an input key may hold, with their limits."""

from __future__ import annotations

import math
import numbers
import re
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from repairplan.models.errors import quoted

MAX_ROWS = 200_000
MAX_COUNT = 10_000_000
MAX_NAME_LENGTH = 200
LARGEST = 1e15
SMALLEST = 1e-12
_VANISHING = 1e-100

# Control characters and lone surrogates cannot be stored in a workbook or shown safely on a terminal.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def key(description: str, default: Any = ..., *, unit: str = "", symbol: str = "", derived: bool = False) -> Any:
    """Declare an input key. The JSON Schema, the format reference and workbook notes are made from this.

    Parameters
    ----------
    description
        One or two sentences for a planner.
    default
        Leave out for a required key.
    unit
        ``"hours"`` or ``"days"`` marks a duration, which may then be given in either unit.
    symbol
        The symbol in the source paper.
    derived
        The key is required, but a file may leave it to the ``fleet`` section or to ``rate_from``.
    """
    notes: dict[str, Any] = {"unit": unit, "symbol": symbol, "derived": derived}
    return Field(default, description=description, json_schema_extra={k: v for k, v in notes.items() if v} or None)


def as_number(value: Any) -> float:
    """Return a real number as a float, and refuse booleans, text and NaN. Strict JSON spells infinity ``"inf"``."""
    if type(value) is not float:
        if isinstance(value, str) and value == "inf":
            return math.inf
        if isinstance(value, bool) or not isinstance(value, int | numbers.Real | Decimal):
            raise ValueError(f"{quoted(value)} is not a number. Write a plain number, such as 12.5.")
        try:
            value = float(value)
        except OverflowError:
            raise ValueError(f"the number is too large. Use at most {LARGEST:g}.") from None
    if value != value:
        raise ValueError("nan is not a number. Write a plain number, such as 12.5.")
    return float(value + 0.0)  # also turns -0.0 into 0.0


def is_whole(value: Any, least: int, most: int) -> bool:
    """Tell whether an argument is an integer, and not a boolean, within a range."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool) and least <= int(value) <= most


def _as_whole(value: Any) -> int:
    if type(value) is int:
        return value
    number = as_number(value)
    if not number.is_integer():
        raise ValueError(f"{quoted(value)} is not a whole number. Round it.")
    return int(number)


def _as_amount(value: Any) -> float:
    """Take a vanishing amount as 0, so that no model overflows in dividing by it."""
    number = as_number(value)
    return 0.0 if 0 < number < _VANISHING else number


def as_name(value: Any) -> str:
    """Return a name as trimmed text. A whole number, such as a part number, is taken as its digits."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool) and abs(int(value)) < 10**100:
        return str(value)
    if not isinstance(value, str):
        raise ValueError(f"{quoted(value)} is not text. Put the name in quotes.")
    name = value.strip()
    if not name:
        raise ValueError("the name is empty. Give one.")
    if len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"the name has {len(name)} characters. Use at most {MAX_NAME_LENGTH}.")
    if _UNPRINTABLE.search(name):
        raise ValueError(f"{quoted(name)} holds a line break or a control character. Remove it.")
    return str(name)


Name = Annotated[str, BeforeValidator(as_name)]
Count = Annotated[int, Field(ge=0, le=MAX_COUNT), BeforeValidator(_as_whole)]
PositiveCount = Annotated[int, Field(ge=1, le=MAX_COUNT), BeforeValidator(_as_whole)]
Amount = Annotated[float, Field(ge=0, le=LARGEST), BeforeValidator(_as_amount)]
Positive = Annotated[float, Field(ge=SMALLEST, le=LARGEST), BeforeValidator(as_number)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(as_number)]
Probability = Annotated[float, Field(ge=SMALLEST, le=1), BeforeValidator(as_number)]
# A life or a mileage norm, for which infinity means "never".
Unbounded = Annotated[float, Field(ge=SMALLEST), BeforeValidator(as_number)]
# A capacity, which may be zero or infinite.
Limit = Annotated[float, Field(ge=0), BeforeValidator(as_number)]
