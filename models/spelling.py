"""Finds the valid name that a user meant, and names that differ only in ways that a screen hides."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable

_CYRILLIC_AND_GREEK = "авекмнорстухіјѕαβεζηικμνορτυχ‐‑‒–—−’"
_LOOK_ALIKE = str.maketrans(_CYRILLIC_AND_GREEK, "abekmhopctyxijsabezhikmnoptyx------'")
# A space or hyphen between a letter and a digit, and a stop at the end.
_IDLE_MARKS = re.compile(r"(?<=[^\W\d_])[ -](?=\d)|(?<=\d)[ -](?=[^\W\d_])|(?<=\w)[.,;]$")
_KEY = re.compile(r"[a-z][a-z0-9]*(?:[_.][a-z0-9]+)*")
_UNITS = {"minute", "hour", "day", "week", "month", "year", "km", "mile"}
_OTHER_WORDS = {"mttr": "repair", "hrs": "hours", "hr": "hours", "h": "hours", "yr": "year", "qty": "quantity"}
_OTHER_WORDS |= {"minimum": "min", "maximum": "max"}
_CLOSE = 0.6
_SAME_WORD = 0.7
_SAME_LETTERS = 0.85
_MOST_TRIED = 8
_SHORT_WORD = 7  # a longer one may have two slips


def appearance(name: str) -> str:
    """Return what two names share if they differ only by case, spacing, punctuation or letters that look alike.

    >>> appearance("KA 12-3"), appearance("Ка-12-3.")
    ('ka12-3', 'ka12-3')
    """
    plain = " ".join(unicodedata.normalize("NFKC", name).casefold().translate(_LOOK_ALIKE).split())
    return _IDLE_MARKS.sub("", plain)


def difference(first: str, second: str) -> str:
    """Say how two names of the same appearance differ.

    >>> difference("Т-72", "T-72")
    'character 1 is Cyrillic in the first and Latin in the second'
    """
    pairs = zip(" ".join(first.split()), " ".join(second.split()), strict=False)
    for place, (one, other) in enumerate(pairs, 1):
        if one.casefold() != other.casefold():
            if appearance(one) != appearance(other):
                break
            return f"character {place} is {_kind_of(one)} in the first and {_kind_of(other)} in the second"
    is_same = "".join(first.casefold().split()) == "".join(second.casefold().split())
    return "they differ only in case or spacing" if is_same else "they differ in punctuation"


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """Return the valid name that ``word`` is most likely a typo of, if any is close.

    A name that means something else is never offered, however alike it is: ``mtbf_days`` for ``mtbf_km``,
    ``min_stock`` for ``max_stock``, or ``T-64`` for ``T-72``.
    """
    word = word[:200]
    folded = {choice.casefold(): choice for choice in choices}
    if word.casefold() in folded:
        return folded[word.casefold()]
    looks = appearance(word)
    for choice in folded.values():
        if appearance(choice) == looks:
            return choice
    spelt_out = "_".join(_words(word))
    tried = difflib.get_close_matches(word.casefold(), folded, _MOST_TRIED, _CLOSE)
    if spelt_out != word.casefold():
        tried += difflib.get_close_matches(spelt_out, folded, _MOST_TRIED, _CLOSE)
    tried += in_each_unit(word, folded)
    return next((folded[choice] for choice in tried if _may_mean(word, folded[choice])), None)


def misspelt_key(heading: str, keys: Iterable[str]) -> str | None:
    """Return the key that a heading misspells, where it could as well be a word of the user's own.

    >>> [misspelt_key(word, ["held", "count", "mtbf_km"]) for word in ("hled", "mtbf", "shelf", "account")]
    ['held', 'mtbf_km', None, None]
    """
    key = nearest(heading, keys)
    typed = _words(heading)
    if key is None or len(typed) != 1 or appearance(heading) == appearance(key):
        return key
    words = _words(key)
    for valid in ("".join(words), "".join(word for word in words if not _units([word]))):
        shared = sum(block.size for block in difflib.SequenceMatcher(None, typed[0], valid).get_matching_blocks())
        if max(len(typed[0]), len(valid)) - shared <= 1 + (len(valid) > _SHORT_WORD):
            return key
    return None


def in_each_unit(word: str, choices: Iterable[str]) -> list[str]:
    """Return the keys that add a unit to a word that has none, such as ``mtbf_hours`` and ``mtbf_km`` to ``mtbf``."""
    stem = "_".join(_words(word)).removesuffix("_time")
    return [key for key in choices if key.rpartition("_")[0] == stem and _units(_words(key)[-1:])]


def _may_mean(word: str, choice: str) -> bool:
    numbers = [re.findall(r"\d+", name) for name in (word, choice)]
    if all(numbers) and numbers[0] != numbers[1]:
        return False
    if not _KEY.fullmatch(choice):
        return True
    typed, valid = _words(word), _words(choice)
    if _units(valid) and _units(typed) - _units(valid):
        return False
    if {"min", "max"} <= {*typed, *valid}:
        return False
    if len(typed) == len(valid) == 1 or _likeness("".join(typed), "".join(valid)) >= _SAME_LETTERS:
        return True
    if _units(valid):
        valid.append("time")
    return all(any(_is_same_word(one, other) for other in valid) for one in typed)


def _words(name: str) -> list[str]:
    return [_OTHER_WORDS.get(word, word) for word in re.findall(r"[^\W_]+", name.casefold())]


def _units(words: Iterable[str]) -> set[str]:
    return {word.removesuffix("s") for word in words} & _UNITS


def _likeness(one: str, other: str) -> float:
    return difflib.SequenceMatcher(None, one, other).ratio()


def _is_same_word(one: str, other: str) -> bool:
    """Tell two words that are only a slip of the hand apart."""
    if len(one) == len(other) > 2 and (sorted(one) == sorted(other) or sum(map(str.__ne__, one, other)) == 1):
        return True
    return abs(len(one) - len(other)) <= 2 and _likeness(one, other) >= _SAME_WORD


def _kind_of(character: str) -> str:
    name = unicodedata.name(character, "another sign")
    return name.partition(" ")[0].capitalize() if character.isalpha() else f"the {name.lower()}"
