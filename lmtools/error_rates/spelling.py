"""Differences of spelling that need not count as errors: how to fold them away, and when to point them out."""

import re
import unicodedata
from collections.abc import Callable

from lmtools.errors import log

_JOINERS = {"'": "'", "\u2019": "'", "-": "-", "\u2010": "-", "\u2011": "-"}
_BREAKS = re.compile(r"--+|\.\.\.+|[\u2012-\u2015\u2026]")
_UNSEEN = re.compile(r"[\s\u00ad\u200b\u2060]")


def composed(word: str) -> str:
    return unicodedata.normalize("NFC", word)


def without_parentheses(word: str) -> str:
    return word[1:-1] if len(word) > 2 and word[0] + word[-1] == "()" else word


def without_punctuation(word: str) -> list[str]:
    """An apostrophe or a hyphen inside a word stays, in its ASCII form. A dash or an ellipsis parts two words."""
    parts = (
        "".join(_JOINERS.get(c) or ("" if unicodedata.category(c)[0] == "P" else c) for c in part).strip("'-")
        for part in _BREAKS.split(word)
    )
    return [part for part in parts if part]


def warn_of_spelling(expected: set[str], found: set[str]) -> None:
    folds: dict[str, Callable[[str], str]] = {
        "Unicode normalization; use --normalize": composed,
        "letter case; use --ignore-case": str.casefold,
        "parentheses; if those mark a word that may be left out, use --optional-words": without_parentheses,
        "punctuation; use --strip-punctuation": lambda word: " ".join(without_punctuation(word)),
    }
    only_expected, only_found = sorted(expected - found), sorted(found - expected)
    for cause, fold in folds.items():
        originals = {fold(word): word for word in [*sorted(expected), *only_expected]}
        pairs = [(originals.get(fold(word)), word) for word in only_found]
        pairs += [(word, fold(word)) for word in only_expected if fold(word) in found]
        for original, word in [pair for pair in pairs if pair[0] and fold(pair[0])][:1]:
            log.warning(f"'{original}' in the reference and '{word}' differ only in {cause}")
    for match in [match for word in only_expected + only_found if (match := _UNSEEN.search(word))][:1]:
        name = f"U+{ord(match[0]):04X} ({unicodedata.name(match[0], 'a control character').lower()})"
        log.warning(f"'{match.string}' has {name}, which counts as a letter; replace it")
