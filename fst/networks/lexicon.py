"""Pronunciations: read from Kaldi's and Sphinx's dictionaries."""

import math
import re
from typing import NamedTuple

from fst.machines.symbols import BACKOFF_SYMBOL, EPSILON, is_disambiguation
from lmtools.files.inputs import ByteInput, Source
from lmtools.files.text import TextInput, open_text
from lmtools.ngrams.vocabulary import BOS, EOS

_VARIANT = re.compile(r"(.+)\([0-9]+\)")
_DECIMAL = re.compile(r"[-+]?([0-9]*\.[0-9]+|[0-9]+\.|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?")

Row = tuple[int, list[str]]


class Pronunciation(NamedTuple):
    word: str
    phones: tuple[str, ...]
    cost: float = 0.0


def read_lexicon(
    source: Source | ByteInput, strip_stress: bool = False, encoding: str | None = None
) -> list[Pronunciation]:
    """Reads lexicon.txt, lexiconp.txt or CMUdict. A pronunciation that is given twice counts once."""
    with open_text(source, "a lexicon", encoding) as text:
        rows = _without_comments(list(text.rows()))
        if not rows:
            raise text.error(None, "the lexicon is empty")
        seconds = [fields[1] if len(fields) > 2 else "" for _, fields in rows]
        weighted = any(map(_DECIMAL.fullmatch, seconds)) or set(seconds) == {"1"}
        costs: dict[tuple[str, tuple[str, ...]], float] = {}
        for number, (word, *phones) in rows:
            cost = _cost(text, number, phones.pop(0) if phones else "") if weighted else 0.0
            if word.endswith(")") and (variant := _VARIANT.fullmatch(word)):
                word = variant[1]
            if word in (BOS, EOS):
                continue  # Sphinx dictionaries list them as silence
            if word in (EPSILON, BACKOFF_SYMBOL):
                raise text.error(number, f"the word {word} collides with a symbol of the FST; respell it")
            if not phones:
                raise text.error(number, f"'{word}' has no phones; expected a word and its pronunciation")
            key = word, tuple([phone.rstrip("012") or phone for phone in phones] if strip_stress else phones)
            costs[key] = min(cost, costs.get(key, cost))
        for phone in {phone for _, phones in costs for phone in phones}:
            if phone == EPSILON or is_disambiguation(phone) or _DECIMAL.fullmatch(phone):
                number = next(number for number, fields in rows if phone in fields[1:])
                raise text.error(number, f"{phone} cannot be a phone; expected `word [probability] phone…`")
    return [Pronunciation(word, phones, cost) for (word, phones), cost in costs.items()]


def _cost(text: TextInput, number: int, field: str) -> float:
    if not ((field == "1" or _DECIMAL.fullmatch(field)) and 0 < float(field) <= 1):
        raise text.error(number, "this lexicon has probabilities, so the word needs one above 0 and at most 1")
    return -math.log(float(field))


def _without_comments(rows: list[Row]) -> list[Row]:
    """`#` is a word too, so a line that it starts is a comment only if the rest is not made of phones."""
    rows = [
        (number, fields[: fields.index("#", 2)] if "#" in fields[2:] else fields)
        for number, fields in rows
        if not fields[0].startswith(";;;")
    ]
    doubtful = {number for number, fields in rows if not fields[0].strip("#")}
    if not doubtful:
        return rows
    phones = {phone for number, fields in rows if number not in doubtful for phone in fields[1:]}
    return [
        (number, fields)
        for number, fields in rows
        if number not in doubtful or 2 * sum(phone in phones for phone in fields[1:]) > len(fields) - 1
    ]
