"""How Whisper's written text is compared with spoken references."""

import re
from collections.abc import Collection, Iterable

import kaldialign


def as_librispeech(text: str) -> list[str]:
    """Without case and punctuation, and with Mr and Mrs spelled out."""
    words = (word.strip("'") for word in re.findall(r"[\w']+", text.lower().replace("’", "'")))
    return [{"mr": "mister", "mrs": "missus"}.get(word, word) for word in words if word]


def listed_and_other_errors(pairs: Iterable[tuple[list[str], list[str]]], listed: Collection[str]) -> tuple[int, int]:
    """As in Le et al. (2021). An insertion counts by the word that is inserted."""
    aligned = (pair for expected, found in pairs for pair in kaldialign.align(expected, found, ""))
    wrong = [(expected or found) in listed for expected, found in aligned if expected != found]
    return sum(wrong), len(wrong) - sum(wrong)
