"""What a worksheet's number format adds to a number: a percent sign, zeros, a prefix or a unit."""

from __future__ import annotations

import re
from dataclasses import dataclass

_PIECE = re.compile(r'"([^"]*)"|\\(.)|([_*].|\[[^\]]*\])|(General|.)', re.DOTALL | re.IGNORECASE)
_DIGIT = ("0", "#", "?")
_SIGNS = (*_DIGIT, ".", ",", "%", "E", "e", "@")


@dataclass(frozen=True, slots=True)
class NumberFormat:
    """The part of a format that is for positive numbers.

    Attributes
    ----------
    pieces
        Its characters in order, each with whether it is text that is shown as it stands.
    signs, words
        Its signs for digits, marks and exponents, and its text.
    """

    pieces: tuple[tuple[str, bool], ...]
    signs: str
    words: str

    @classmethod
    def of(cls, code: str) -> NumberFormat:
        """Take a format's code apart."""
        pieces = []
        for text, escaped, _, sign in _PIECE.findall(code):
            if sign == ";":
                break
            if sign.casefold() == "general":
                pieces.append(("#", False))
            elif text or escaped or sign:
                pieces.append((text or escaped or sign, sign not in _SIGNS))
        signs = "".join(piece for piece, is_text in pieces if not is_text)
        return cls(tuple(pieces), signs, "".join(piece for piece, is_text in pieces if is_text).strip())

    @property
    def has_exponent(self) -> bool:
        """Whether it shows numbers like 1.2E+05."""
        return "e" in self.signs.casefold()

    @property
    def is_telling(self) -> bool:
        """Whether it bears on what a number means, or on the name that the number stands for."""
        is_padded = self.signs != "0" and re.fullmatch(r"0+(\.0+)?", self.signs) is not None
        return "%" in self.signs or self.has_exponent or is_padded or bool(self.words)

    @property
    def is_for_codes(self) -> bool:
        """Whether it shows whole numbers with no grouping, as a part number is."""
        return set(self.signs) <= set(_DIGIT)

    def show(self, number: float) -> str:
        """Write a number as the cell shows it, less any grouping of thousands.

        >>> NumberFormat.of('"AB-"000-00').show(123)
        'AB-001-23'
        """
        whole, _, decimals = self.signs.replace(",", "").partition(".")
        digits = f"{number:.{len(decimals)}f}" if decimals else f"{number:.15g}"
        digits = digits.zfill(whole.count("0") + len(digits) - len(digits.partition(".")[0]))
        places = [index for index, (_, is_text) in enumerate(self.pieces) if not is_text]
        shown = [piece if is_text else "" for piece, is_text in self.pieces]
        for index in reversed(places[1:]):
            digits, shown[index] = digits[:-1], digits[-1:]
        if places:
            shown[places[0]] = digits
        return "".join(shown).strip()
