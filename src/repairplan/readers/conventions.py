"""What a user may state about a file, where its content cannot tell."""

from __future__ import annotations

import codecs
from dataclasses import dataclass

from repairplan.models.errors import InputError, quoted

DATE_ORDERS = ("dmy", "mdy", "ymd")

_MARKS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}
_NOT_FOR_FILES = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")


@dataclass(frozen=True)
class Conventions:
    """How a file spells its text, numbers and dates. Whatever is None is worked out from the content.

    Attributes
    ----------
    encoding
        A name that Python knows, such as ``windows-1250``.
    decimal
        ``.`` or ``,``, which may be given as ``point`` or ``comma``.
    date_order
        One of ``DATE_ORDERS``.
    """

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        if self.encoding is not None and not _is_text_encoding(self.encoding):
            raise InputError(f"{quoted(self.encoding)} is not an encoding. Use one such as utf-8 or windows-1250.")
        if self.decimal is not None:
            if str(self.decimal).casefold() not in _MARKS:
                raise InputError(f"{quoted(self.decimal)} is not a decimal mark. Use point or comma.")
            object.__setattr__(self, "decimal", _MARKS[self.decimal.casefold()])
        if self.date_order is not None:
            if str(self.date_order).casefold() not in DATE_ORDERS:
                raise InputError(f"{quoted(self.date_order)} is not an order of dates. Use dmy, mdy or ymd.")
            object.__setattr__(self, "date_order", self.date_order.casefold())


def _is_text_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, TypeError, ValueError):
        return False
    return codecs.lookup(name).name not in _NOT_FOR_FILES


UNSTATED = Conventions()
