"""Decodes text files: Unicode by its marks, and Windows-1250, 1251, 1252 or 1257 by the words."""

from __future__ import annotations

import codecs
import re
from itertools import islice

from repairplan.models.errors import quoted
from repairplan.readers.files import MAX_FILE_BYTES, Source, read_bytes, refusal, shown

_MARKS = (  # UTF-32 comes first, as its mark starts with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_REMEDY = 'Save the file as UTF-8 (in Excel, "CSV UTF-8").'

_WORDS_SAMPLED = 5_000
_HEAD_START = 2
# A run of letters with a byte above ASCII. The bytes left out are punctuation that the code pages share.
_HIGH = rb"[^\x00-\x7f\x82\x84\x85\x91-\x97\x99\xa0\xa7\xa9\xab\xad\xae\xb0\xb1\xb5\xb7\xbb]"
_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+%s(?:[A-Za-z]|%s)*+" % (_HIGH, _HIGH))
_RARE_IN_THE_WEST = re.compile("[ÐðÞþÝý]".encode("cp1252"))
_PHRASE = re.compile(rb"[A-Za-z \x80-\xff]++")
_UPPER, _LOWER = "[А-ЯЁЄІЇҐЎA-Z]", "[а-яёєіїґўa-z]"
_CYRILLIC_WORD = re.compile(f"{_UPPER}*+{_LOWER}*+№?|(?:{_UPPER}{_LOWER}++)++{_UPPER}*+|[км]{_UPPER}{_LOWER}?")
_LETTER = "[A-Za-zÀ-ÿĀ-ž]"
_LATIN_WORD = re.compile(f"{_LETTER}++[ªº]?|[cdkm]?m[²³]|[A-Z]*[€£¥¢¼½¾²³ªº]|[¡¿].++")
_LOOK_CYRILLIC = frozenset(b"ABCEHIKMOPTXaceiopxy")  # often typed inside Cyrillic words
# Lone characters that their neighbours settle: Т-72 and № 5, against €, £, 4×4 and m².
_CYRILLIC_SIGN = re.compile(rb"(?<![A-Za-z\x80-\xff])(?:[\xc0-\xd6\xdd-\xdf]-\d|\xb9[ \xa0]?\d)")
_WESTERN_SIGN = re.compile(
    rb"\x80|(?<![A-Za-z\x80-\xff])\xa3(?![A-Za-z\x80-\xff])|\d ?\xd7 ?\d|m[\xb2\xb3](?![A-Za-z\x80-\xff])"
)
# Signs that part of the file is UTF-8. Mere validity is not one: "дії" in Windows-1251 is valid UTF-8.
_PART_UTF8 = {
    "cyrillic": re.compile(rb"(?:[\xd0\xd1][\x80-\xbf]){3}|\xe2\x80"),
    "latin": re.compile(rb"[\xc2\xc3\xc5\xd0\xd1][\x80-\xbf]|[a-z]\xc4[\x80-\xbf]|\xe2[\x80\x82]"),
}


def read_text(
    path: Source, most: int = MAX_FILE_BYTES, *, encoding: str | None = None, notices: list[str] | None = None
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
        text = _decode_code_page(path, data, error.start, [] if notices is None else notices)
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


def _decode_code_page(path: Source, data: bytes, first_fault: int, notices: list[str]) -> str:
    words = [match[0][:100] for match in islice(_WORD.finditer(data), _WORDS_SAMPLED)]
    if not words:  # only shared punctuation, such as no-break spaces
        return data.decode("cp1252")
    if fitting := _fitting_code_pages(data, words):
        best, *others = _ranked(fitting, data)
        notices.append(f"{shown(path)}: {_guess(best, others, words)}")
        return data.decode(best)
    line = data.count(b"\n", 0, first_fault) + 1
    sample = data[max(first_fault - 8, data.rfind(b"\n", 0, first_fault) + 1) : first_fault + 12].splitlines()[0]
    readings = " or ".join(quoted(sample.decode(encoding, "replace")) for encoding in ("cp1251", "cp1252"))
    problem = f"the encoding is not UTF-8, nor clearly a Windows code page. 1251 and 1252 read {readings} here."
    raise refusal(f"{path}, line {line}", f"{problem} {_REMEDY} Or state its encoding, as in --encoding cp866.")


def _fitting_code_pages(data: bytes, words: list[bytes]) -> list[str]:
    """Return the code pages that give words of a sound shape. The others give words that no language has."""
    cyrillic = sum(map(_is_cyrillic, words)) + bool(_CYRILLIC_SIGN.search(data))
    western = sum(map(_is_western, words)) + bool(_WESTERN_SIGN.search(data))
    if cyrillic > 3 * western and not _PART_UTF8["cyrillic"].search(data):
        encodings, shape = ["cp1251"], _CYRILLIC_WORD
    elif western > 2 * cyrillic and not _PART_UTF8["latin"].search(data):
        encodings, shape = ["cp1252", "cp1250", "cp1257"], _LATIN_WORD
    else:
        return []
    odd = {
        encoding: sum(len(word) for word in words if not shape.fullmatch(word.decode(encoding)))
        for encoding in encodings
        if "\ufffd" not in data.decode(encoding, "replace")
    }
    most = min(sum(map(len, words)) / 5, 2 * min(odd.values(), default=0))
    return [encoding for encoding in odd if odd[encoding] <= most]


def _ranked(encodings: list[str], data: bytes) -> list[str]:
    """Put the code page first whose pairs of letters are likeliest in some language, by the chardet library."""
    phrases = (match[0][:200] for match in _PHRASE.finditer(data) if not match[0].isascii())
    sample = b" ".join(dict.fromkeys(islice(phrases, _WORDS_SAMPLED)))
    if len({sample.decode(encoding) for encoding in encodings}) == 1:
        return encodings[:1]
    import chardet

    guesses = chardet.detect_all(sample, ignore_threshold=True, include_encodings=encodings)
    scores = {codecs.lookup(guess["encoding"]).name: guess["confidence"] for guess in guesses if guess["encoding"]}
    # The commonest code page has a head start, which shrinks as the evidence grows. Rare letters reverse it.
    if "cp1252" in scores:
        head_start = 1 + _HEAD_START / sum(byte > 127 for byte in sample)
        scores["cp1252"] *= 1 / head_start if _RARE_IN_THE_WEST.search(sample) else head_start
    return sorted(encodings, key=lambda encoding: -scores.get(encoding, 0))


def _guess(best: str, others: list[str], words: list[bytes]) -> str:
    """Say which code page was taken, with words from which a reader can judge it."""
    disputed = [word for word in words if any(word.decode(other) != word.decode(best) for other in others)]
    sample = list(dict.fromkeys(disputed or words))[:3]
    gives = ", ".join(quoted(word.decode(best)) for word in sample)
    rivals = [other for other in others if any(word.decode(other) != word.decode(best) for word in sample)]
    example = rivals[0] if rivals else "cp1250" if best != "cp1250" else "cp1252"
    remedy = f"If that is wrong, state the encoding, as in --encoding windows-{example[2:]}."
    return f"the file is not UTF-8, and is read as Windows-{best[2:]}, which gives {gives}. {remedy}"


def _is_cyrillic(word: bytes) -> bool:
    latin = sum(byte < 128 for byte in word)
    return len(word) - latin >= (3 + latin if latin else 2)


def _is_western(word: bytes) -> bool:
    latin = [byte for byte in word if byte < 128]
    high = len(word) - len(latin)
    return len(latin) > 2 * high or (2 * len(latin) >= high and not _LOOK_CYRILLIC.issuperset(latin))
