"""Decodes text files: Unicode by its marks, and Windows-1251 or 1252 by the shape of the words."""

from __future__ import annotations

import codecs
import re
from itertools import islice
from pathlib import Path

from repairplan.models.errors import quoted
from repairplan.readers.files import MAX_FILE_BYTES, read_bytes, refusal

_MARKS = (  # UTF-32 comes first, as its mark starts with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_REMEDY = 'Save the file as UTF-8 (in Excel, "CSV UTF-8").'

_WORDS_SAMPLED = 5_000
# A run of letters with a byte above ASCII. The bytes left out are punctuation that both code pages share.
_HIGH = rb"[^\x00-\x7f\x82\x84\x85\x91-\x97\x99\xa0\xa7\xa9\xab\xad\xae\xb0\xb1\xb5\xb7\xbb]"
_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+%s(?:[A-Za-z]|%s)*+" % (_HIGH, _HIGH))
_UPPER, _LOWER = "[А-ЯЁЄІЇҐЎA-Z]", "[а-яёєіїґўa-z]"
_CYRILLIC_WORD = re.compile(f"{_UPPER}*+{_LOWER}*+№?|(?:{_UPPER}{_LOWER}++)++{_UPPER}*+|[км]{_UPPER}{_LOWER}?")
_WESTERN_WORD = re.compile("[A-Za-zÀ-ÿŒœŠšŽžŸ]++[²³ªº]?|[€£¥¢¼½¾²³ªº]|[¡¿].++")
_LOOK_CYRILLIC = frozenset(b"ABCEHIKMOPTXaceiopxy")  # often typed inside Cyrillic words
# Lone characters that their neighbours settle: Т-72 and № 5, against €, 4×4 and m².
_CYRILLIC_SIGN = re.compile(rb"(?<![A-Za-z\x80-\xff])(?:[\xc0-\xd6\xdd-\xdf]-\d|\xb9[ \xa0]?\d)")
_WESTERN_SIGN = re.compile(rb"\x80|\d ?\xd7 ?\d|m[\xb2\xb3](?![A-Za-z\x80-\xff])")
# Signs that part of the file is UTF-8. Mere validity is not one: "дії" in Windows-1251 is valid UTF-8.
_PART_UTF8 = {
    "cp1251": re.compile(rb"(?:[\xd0\xd1][\x80-\xbf]){3}|\xe2\x80"),
    "cp1252": re.compile(rb"[\xc2\xc3\xc5\xd0\xd1][\x80-\xbf]|\xe2[\x80\x82]"),
}


def read_text(
    path: Path, most: int = MAX_FILE_BYTES, *, encoding: str | None = None, notices: list[str] | None = None
) -> str:
    """Return a file's text, with no byte-order mark and every line ending in a line feed.

    A byte-order mark overrules a stated ``encoding``. A guess at the encoding is added to ``notices``.
    """
    data = read_bytes(path, most)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise refusal(path, "this is a workbook or an archive, not text. If it is a workbook, save it as .xlsx.")
    encoding = _marked_encoding(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise refusal(f"{path}, line {line}", f"this is not valid {encoding.upper()} text. {_REMEDY}") from None
        text = _decode_code_page(path, data, error.start)
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if (position := text.find("\0")) >= 0:
        line = text.count("\n", 0, position) + 1
        raise refusal(f"{path}, line {line}", f"there is a NUL character, so this is not plain text. {_REMEDY}")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each ASCII character.
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), min(len(data), 4000) / 20):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_code_page(path: Path, data: bytes, first_fault: int) -> str:
    words = [match[0][:100] for match in islice(_WORD.finditer(data), _WORDS_SAMPLED)]
    cyrillic = sum(map(_is_cyrillic, words)) + bool(_CYRILLIC_SIGN.search(data))
    western = sum(map(_is_western, words)) + bool(_WESTERN_SIGN.search(data))
    if not words:  # only shared punctuation, such as no-break spaces
        return data.decode("cp1252")
    for encoding, shape, votes, against in (
        ("cp1251", _CYRILLIC_WORD, cyrillic, western),
        ("cp1252", _WESTERN_WORD, western, cyrillic),
    ):
        # Another code page gives words that no language has.
        odd = sum(len(word) for word in words if not shape.fullmatch(word.decode(encoding, "replace")))
        likely = votes > 3 * against and 5 * odd <= sum(map(len, words)) and not _PART_UTF8[encoding].search(data)
        if likely and "\ufffd" not in (text := data.decode(encoding, "replace")):
            return text
    line = data.count(b"\n", 0, first_fault) + 1
    sample = data[max(first_fault - 8, data.rfind(b"\n", 0, first_fault) + 1) : first_fault + 12].splitlines()[0]
    readings = " or ".join(quoted(sample.decode(encoding, "replace")) for encoding in ("cp1251", "cp1252"))
    message = f"the encoding is not UTF-8, nor clearly Windows-1251 or 1252, which read {readings} here. {_REMEDY}"
    raise refusal(f"{path}, line {line}", message)


def _is_cyrillic(word: bytes) -> bool:
    latin = sum(byte < 128 for byte in word)
    return len(word) - latin >= (3 + latin if latin else 2)


def _is_western(word: bytes) -> bool:
    latin = [byte for byte in word if byte < 128]
    high = len(word) - len(latin)
    return len(latin) > 2 * high or (2 * len(latin) >= high and not _LOOK_CYRILLIC.issuperset(latin))
