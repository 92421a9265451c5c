"""Boost files: a word or a phrase on each line, and perhaps its bonus."""

import re

from lmtools.errors import examples, log
from lmtools.files.inputs import Source
from lmtools.files.text import open_text

_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_UNLIKELY_BONUS = 100


def read_boosts(source: Source, encoding: str | None) -> dict[str, float | None]:
    boosts: dict[str, float | None] = {}
    whole_numbers: dict[int, str] = {}
    with open_text(source, "a list of phrases and bonuses", encoding) as text:
        for number, fields in text.rows():
            given = fields.pop() if len(fields) > 1 and _NUMBER.fullmatch(fields[-1]) else None
            phrase = " ".join(fields)
            if given and ("," in given or not abs(float(given)) < 1e30):
                raise text.error(number, "expected words and perhaps a bonus in nats, such as `Jane Austen 4.5`")
            if given and given.isdigit():
                whole_numbers[number] = given
            if phrase in boosts and (given or boosts[phrase] is not None):
                raise text.error(number, f"'{phrase}' has a bonus already; keep one of them")
            boosts[phrase] = float(given) if given else None
        # `route 66` looks like a word and its bonus. That is surely meant only if all of several lines have one.
        is_column = len(boosts) > 1 and None not in boosts.values()
        if doubts := {n: given for n, given in whole_numbers.items() if not is_column or int(given) >= _UNLIKELY_BONUS}:
            first = doubts[min(doubts)]
            advice = f"write {first}.0 if it is one, or end the line with a bonus if {first} is a word"
            log.warning(text.error(min(doubts), f"taking {examples(list(doubts.values()))} for a bonus; {advice}"))
    return boosts
