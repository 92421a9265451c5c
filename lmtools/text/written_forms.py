"""From words back to digits. A loose parser proposes forms, and the table of readings says which of them are right."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from lmtools.text.numerals import MOST_DIGITS, SCALES, VALUES, as_ordinal, as_plural, summed
from lmtools.text.readings import CENTS, CURRENCIES, MONTHS, PERCENT, form_of

Words = tuple[str, ...]

LONGEST = 30  # words of a form
_LONGEST_GAP = 4  # words from one form to the next that starts with it: two dollars | and twenty five cents

_ORDINALS = {as_ordinal(word): word for word in VALUES if word != "oh"}
_PLURALS = {as_plural(word): word for word, value in VALUES.items() if value >= 10}
_DENOMINATORS = {name: VALUES[word] for nth, word in _ORDINALS.items() for name in (nth, f"{nth}s")}
_DENOMINATORS |= {"half": 2, "halves": 2, "quarter": 4, "quarters": 4}
_SYMBOLS = {name: symbol for symbol, noun in CURRENCIES.items() for name in noun}
_CENT_SYMBOLS = {name: symbol for symbol, noun in reversed(CENTS.items()) for name in noun}
_SIGNS = {"minus": "-", "negative": "-"}
_HALF_DAYS = {("a", "m"): " a.m.", ("am",): " a.m.", ("p", "m"): " p.m.", ("pm",): " p.m.", ("o'clock",): ":00"}
_MONTHS = {name.lower(): name for name in MONTHS}

NUMERALS = frozenset([*VALUES, *_ORDINALS, *_PLURALS])  # each form has one
IN_FORMS = NUMERALS.union(
    _DENOMINATORS, _SYMBOLS, _CENT_SYMBOLS, _SIGNS, _MONTHS, *_HALF_DAYS, PERCENT, ("an", "and", "point")
)


class Candidate(NamedTuple):
    """Words that may be written as a form."""

    start: int
    end: int
    text: str
    kind: str  # its class


def _pairs(words: Words) -> Iterator[tuple[int, int]]:
    for cut in range(1, min(len(words), 3)):
        if (high := summed(words[:cut])) is not None and (low := summed(words[cut:])) and low < 100:
            yield high, low


def _row_of_digits(words: Words) -> list[str]:
    return ["".join(str(VALUES[word]) for word in words)] if all(VALUES.get(w, 10) < 10 for w in words) else []


def _integers(words: Words) -> list[int]:
    whole = summed(words)
    found = [*([] if whole is None else [whole]), *(100 * high + low for high, low in _pairs(words))]
    return [number for number in found if number < 10**MOST_DIGITS]


def _numbers(words: Words, has_unit: bool = True) -> Iterator[str]:
    if "point" in words:
        before, after = words[: words.index("point")], words[words.index("point") + 1 :]
        for whole, decimals in product(_integers(before), _row_of_digits(after) or _integers(after)):
            yield f"{whole:,}.{decimals}"
        return
    if words[-3:] == ("and", "a", "half"):
        yield from (f"{whole:,}.5" for whole in _integers(words[:-3]))
    is_count = has_unit or "thousand" in words
    for number in _integers(words):
        if 1900 <= number < 2100 and not has_unit:
            yield str(number)
        if is_count or not 1900 <= number < 2100:
            yield from (f"{number:,}", str(number))
    yield from _row_of_digits(words) if words[2:] else ()
    if len(words) >= 2 and (below := _DENOMINATORS.get(words[-1])):
        above = VALUES.get(words[-2], 1)
        wholes = [f"{whole} " for whole in _integers(words[:-3])] if words[2:] else [""]
        yield from (f"{whole}{above}/{below}" for whole in wholes)


def _amounts(words: Words) -> Iterator[str]:
    sign = _SIGNS.get(words[0], "")
    if not (words := words[1:] if sign else words):
        return
    symbol, percent = _SYMBOLS.get(words[-1], ""), "%" if words[-1] in PERCENT else ""
    bare = words[:-1] if symbol or percent else words
    in_millions = bare[1:] and SCALES.get(bare[-1], 0) > 1000
    if in_millions and max(SCALES.get(word, 0) for word in bare) == SCALES[bare[-1]]:
        yield from (f"{sign}{symbol}{number} {bare[-1]}{percent}" for number in _numbers(bare[:-1]))
    else:
        yield from (f"{sign}{symbol}{number}{percent}" for number in _numbers(bare, bool(sign or symbol or percent)))
    if bare[-1:] == ("thousand",) and "point" in bare:
        yield from (f"{sign}{symbol}{number} thousand" for number in _numbers(bare[:-1]))
    yield from (sign + price for price in _prices(words))


def _prices(words: Words) -> Iterator[str]:
    symbol = _CENT_SYMBOLS.get(words[-1])
    bare = words[:-1] if symbol else words
    if at := next((at for at, word in enumerate(bare) if word in _SYMBOLS), 0):
        symbol, pairs = _SYMBOLS[bare[at]], [*product(_integers(bare[:at]), _integers(bare[at + 1 :]))]
    else:
        pairs = [(0, cents) for cents in _integers(bare)] if symbol else [*_pairs(bare)]
    yield from (f"{symbol or '$'}{whole:,}.{cents:02}" for whole, cents in pairs if cents)


def _times(words: Words) -> Iterator[str]:
    ending = next((ending for ending in _HALF_DAYS if words[-len(ending) :] == ending), ())
    clock, suffix = words[: len(words) - len(ending)], _HALF_DAYS.get(ending, "")
    yield from (f"{hour}:{minute:02}{suffix}" for hour, minute in _pairs(clock))
    if suffix:
        yield f"{summed(clock)}{suffix}"
    elif words[-1] == "hundred":
        yield f"{summed(words[:-1])}:00"


def _proposals(words: Words) -> Iterator[str]:
    yield from _amounts(words)
    yield from _times(words)
    if "hundred" in words and (rows := _row_of_digits(tuple(" ".join(words).replace("hundred", "oh oh").split()))):
        yield f"{rows[0][:-10]}-{rows[0][-10:-7]}-{rows[0][-7:-4]}-{rows[0][-4:]}".lstrip("-")
    if last := _ORDINALS.get(words[-1]):
        for number in _integers((*words[:-1], last))[:1]:
            suffix = "th" if 10 < number % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
            yield f"{number:,}{suffix}"
    if last := _PLURALS.get(words[-1]):
        yield from (f"{number}s" for number in _integers((*words[:-1], last)))


@lru_cache(1 << 16)
def forms_of(words: Words) -> list[tuple[str, str]]:
    """The forms that can be read so, each with its class. Of each class there is one."""
    found, said = dict[str, str](), " ".join(words)
    for text in _proposals(words):
        if (form := form_of(text)) and said in form.readings:
            found.setdefault(form.tokens, text)
    return [(text, kind) for kind, text in found.items()]


@lru_cache(1 << 16)
def spans_in(words: Words) -> list[Candidate]:
    """By their start, and then by their end."""
    spans = []
    for start in range(len(words)):
        last = start
        for end in range(start + 1, min(len(words), start + LONGEST) + 1):
            if end > last + _LONGEST_GAP:
                break
            for text, kind in forms_of(words[start:end]):
                if kind == "<ordinal>" and start and words[start - 1] in _MONTHS and len(text) <= 4:
                    spans.append(Candidate(start, end, text[:-2], "<day>"))
                spans.append(Candidate(start, last := end, text, kind))
    return spans


@lru_cache(1 << 16)
def spans_by_rule(words: Words) -> list[Candidate]:
    """The longest form from each place on, unless it is small, an idiom, or has several values."""
    spans, chosen, seen = [span for span in spans_in(words) if not _may_be_two(words, span)], list[Candidate](), 0
    for start, end in sorted({span[:2] for span in spans}, key=lambda each: (each[0], -each[1])):
        if end > seen and (not chosen or start >= chosen[-1].end):
            rivals, seen = [span for span in spans if span[:2] == (start, end)], end
            if _is_written_with_digits(words[start:end], rivals):
                chosen.append(rivals[0])
    return chosen


def _may_be_two(words: Words, span: Candidate) -> bool:
    """As in `thirty | minus twenty`, and `ten dollars | twenty years ago`."""
    own = words[span.start : span.end]
    is_bare = span.kind not in ("<money>", "<percent>")
    return (own[0] in _SIGNS and is_bare) or (own[-1] in NUMERALS and not _SYMBOLS.keys().isdisjoint(own))


def _is_written_with_digits(words: Words, rivals: list[Candidate]) -> bool:
    text, kinds = rivals[0].text, {span.kind for span in rivals}
    if rivals[0].kind in ("<day>", "<year>"):
        return True
    is_doubtful = len(kinds) > 1 and not kinds.isdisjoint(("<money>", "<time>")) and not words[-1].endswith("hundred")
    is_small = kinds == {"<digit>"} or (kinds == {"<ordinal>"} and len(text) == 3) or rivals[0].kind == "<fraction>"
    is_idiom = len(words) <= 2 and words[0] in ("a", "point")  # thanks a million; at some point one may
    is_counting = 1 < len(words) < 5 and bool(_row_of_digits(words))
    is_other_noun = words[-1] in CURRENCIES["£"] or (words[-1] in _CENT_SYMBOLS and "0." in text[:4])
    return not (is_doubtful or is_small or is_idiom or is_counting or is_other_noun or words[0] in _PLURALS)
