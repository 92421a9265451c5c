"""Letters paired with phones, written as Phonetisaurus does: `c}K u}Y|UW s}Z e}_`."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from fst.pronouncing.kernels.pairing import Grids
from lmtools.base.arrays import Array, offsets
from lmtools.errors import InputError, examples, log

Entry = tuple[str, Sequence[str]]  # a word and its phones

# The signs of the notation, where they are letters or in phones, are written in their wide forms.
_WIDE, _NARROW = str.maketrans("}|", "｝｜"), str.maketrans("｝｜", "}|")
_NOTHING, _WIDE_NOTHING = "_", "＿"
_HANGUL = re.compile("[가-힣]+")
_LONGEST = 250  # letters, or phones
_MOST_LEFT_OUT = 0.02  # of the entries, for having more phones to a letter than a pair can
_ROUNDS = 12
LONG_PAIR_WEIGHT = 1.2  # benchmarks/pronouncing.py finds little to choose between 1 and 1.4


def letters_of(word: str) -> str:
    """A syllable of Hangul has up to four phones, so it is taken apart."""
    if word.isascii():
        return word
    return _HANGUL.sub(lambda found: unicodedata.normalize("NFD", found[0]), unicodedata.normalize("NFC", word))


def written(letters: Iterable[str], phones: Iterable[str]) -> str:
    sides = (
        [_WIDE_NOTHING if each == _NOTHING else each.translate(_WIDE) for each in side] for side in (letters, phones)
    )
    return "}".join("|".join(side) or _NOTHING for side in sides)


def parsed(pair: str) -> tuple[str, tuple[str, ...]] | None:
    """Its letters and its phones, if it is a pair."""
    sides = pair.split("}", 1)
    if len(sides) < 2 or not all(sides):
        return None
    parts = (
        [_NOTHING if p == _WIDE_NOTHING else p.translate(_NARROW) for p in s.split("|") if p != _NOTHING] for s in sides
    )
    return letters_of("".join(next(parts))), tuple(filter(None, next(parts)))


def paired(entries: Iterable[Entry], name: str) -> list[str]:
    """A line of pairs for each entry. A letter has up to two phones, or more if the script needs that; two have one."""
    spelled = [(word, letters_of(word), phones) for word, phones in entries]
    if not spelled:
        raise InputError(f"{name}: it has no word to learn from")
    needs = np.array([-(-len(phones) // len(letters)) for _, letters, phones in spelled])
    most = max(int(np.quantile(needs, 1 - _MOST_LEFT_OUT, method="higher")), 2)
    fits = [
        need <= most and max(len(each[1]), len(each[2])) <= _LONGEST for need, each in zip(needs, spelled, strict=True)
    ]
    if unfit := [each[0] for each, is_fit in zip(spelled, fits, strict=True) if not is_fit]:
        if not any(fits):
            raise InputError(f"{name}: each entry has over {_LONGEST} letters or phones")
        reason = f"have over {most} phones to a letter, so nothing is learned from them"
        log.info(f"{name}: {len(unfit)} entries {reason}: {examples(unfit)}")
    _, words, spoken = zip(*(each for each, is_fit in zip(spelled, fits, strict=True) if is_fit), strict=True)
    letters, phones = "".join(words), [phone for each in spoken for phone in each]
    numbers = {phone: number for number, phone in enumerate(dict.fromkeys(phones), 1)}
    grids = Grids(
        np.frombuffer(letters.encode("utf-32-le", "surrogatepass"), np.int32),
        offsets(np.fromiter(map(len, words), int)),
        np.fromiter(map(numbers.__getitem__, phones), np.int32),
        offsets(np.fromiter(map(len, spoken), int)),
        np.array([*((1, size) for size in range(most + 1)), (2, 1)]),
    )
    pairs = [(letters[at : at + size], phones[place : place + count]) for at, size, place, count in grids.examples]
    found = _best_pairings(grids, pairs)
    names = {pair: f"{written(*pairs[pair])} " for pair in np.unique(found)[1:].tolist()} | {-1: "\n"}
    return "".join(map(names.__getitem__, found.tolist())).split(" \n")[:-1]


def _best_pairings(grids: Grids, pairs: Sequence[tuple[str, Sequence[str]]]) -> Array:
    sizes = np.array([max(len(letters), len(phones)) for letters, phones in pairs])
    weights = np.array([1.0 if len(letters) == len(phones) else 0.1 for letters, phones in pairs])
    for _ in range(_ROUNDS):
        counts = grids.expected_counts(weights)
        weights = counts / counts.sum()
    # A long pair does the work of several, so it pays for them. Or rare ones would take the place of common ones.
    costs = -np.log(weights + 1e-300) * np.where(sizes > 1, LONG_PAIR_WEIGHT * sizes, 1)
    while True:
        found = grids.best_pairings(costs)
        used = {pairs[pair][0] for pair in np.unique(found)[1:].tolist()}
        # If q came only with u, no other word that has it could be pronounced.
        if not (bound := set("".join(used)) - used):
            return found
        costs[[len(letters) > 1 and not bound.isdisjoint(letters) for letters, _ in pairs]] = np.inf
