"""Pronounces words by an n-gram model of pairs.

It follows Bisani and Ney, "Joint-sequence models for grapheme-to-phoneme conversion".
"""

import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from fst.language.model_words import ModelWords
from fst.pronouncing.kernels.guessing import Guesser
from fst.pronouncing.pairs import Entry, letters_of, paired, parsed
from lmtools.base.parallel import ordered_map
from lmtools.base.progress import tracked
from lmtools.errors import InputError, examples, log, without_warnings
from lmtools.models.model import Model

_BEAM, _WIDTH = 8.0, 16  # nats behind the best at a letter, and guesses that are kept there
TRIGRAM_WEIGHT = 0.35  # fitted by benchmarks/pronouncing.py
_NAME = re.compile(r"<.*>|\[.*\]|!SIL|#\d+")
_BLOCK = 256  # words
_ORDER, _MOST_ENTRIES = 8, 200_000  # of a model that is learned on the spot


def is_spoken(word: str) -> bool:
    """Or else it is a name such as <unk>, [noise], !SIL or #0."""
    return not _NAME.fullmatch(word)


class Guess(NamedTuple):
    phones: tuple[str, ...]
    cost: float  # in nats, beyond the word's best


class JointModel:
    """`renamed` gives each of the model's phones another name, or None if it is not to be used."""

    def __init__(self, model: Model, renamed: Callable[[str], str | None] = str) -> None:
        words = ModelWords(model)
        found = [
            (pair, word) for name, word in zip(words.words, words.ids.tolist(), strict=True) if (pair := parsed(name))
        ]
        if 2 * len(found) <= len(words.words):
            raise InputError(f"{words.query.name}: its words are no pairs such as c}}K; `align-lexicon` writes those")
        theirs = sorted({phone for (_, phones), _ in found for phone in phones})
        names = {phone: name for phone in theirs if (name := renamed(phone))}
        if 2 * len(names) < len(theirs):
            foreign = examples([phone for phone in theirs if phone not in names])
            raise InputError(f"{words.query.name}: its phones, such as {foreign}, are not the acoustic model's")
        found = [
            ((text, tuple(map(names.__getitem__, own))), word)
            for (text, own), word in found
            if names.keys() >= set(own)
        ]
        self._query, self._phones_of = words.query, [phones for (_, phones), _ in found]
        numbers = {phone: number for number, phone in enumerate(sorted({p for each in self._phones_of for p in each}))}
        self._pairs = [(word, len(letters), [numbers[p] for p in phones]) for (letters, phones), word in found]
        groups: dict[str, list[int]] = {"": []}
        for number, ((letters, _), _) in enumerate(found):
            groups.setdefault(letters, []).append(number)
        self._groups, self._group_of = list(groups.values()), {letters: number for number, letters in enumerate(groups)}
        self._alphabet, self._longest = set("".join(groups)), max(map(len, groups))
        self._known = cache(self._as_known)

    @staticmethod
    def learned(entries: Sequence[Entry], name: str) -> "JointModel":
        from lmtools.smoothing.estimation import estimate

        spoken = [(word, phones) for word, phones in entries if is_spoken(word)]
        lines = paired(spoken[:: len(spoken) // _MOST_ENTRIES + 1], name)
        order = min(_ORDER, max(line.count(" ") for line in lines) + 3)
        with without_warnings():  # of sparse counts, which the user can do nothing about
            return JointModel(estimate(io.BytesIO("\n".join(lines).encode()), order))

    def guesses(
        self, words: Iterable[str], most: int, jobs: int | None = None, names_failures: bool = True
    ) -> Iterator[tuple[str, list[Guess]]]:
        """Each word with its best pronunciations. Unknown letters, and words that get none, are named at the end."""
        words, passed, unknown, failed = list(words), dict[str, str](), dict[str, str](), list[str]()

        def guess(block: list[str]) -> list[tuple[str, list[Guess]]]:
            guesser = Guesser(
                self._query, self._pairs, self._groups, _BEAM + most / 4, _WIDTH + 2 * most, TRIGRAM_WEIGHT
            )
            return [(word, self._guesses(guesser, word, most)) for word in block]

        blocks = [words[at : at + _BLOCK] for at in range(0, len(words), _BLOCK)]
        for block in tracked(ordered_map(guess, blocks, jobs), "pronouncing", "word", len(words), len):
            for word, found in block:
                strange = {c: word for letter in letters_of(word) for c in self._known(letter)[1]}
                (passed if found else unknown).update(strange)
                failed += [] if found else [word]
                yield word, found
        if passed:
            log.warning(f"signs that the model has never seen are passed over: {_in_words(passed)}")
        if unknown and not names_failures:
            log.warning(f"words with these letters cannot be pronounced: {examples(list(unknown), 20)}")
        if failed and names_failures:
            reason = f"; the model has never seen {_in_words(unknown)}" if unknown else ""
            log.warning(f"{len(failed)} word(s) cannot be pronounced: {examples(failed)}{reason}")

    def _guesses(self, guesser: Guesser, word: str, most: int) -> list[Guess]:
        letters = "".join(self._known(letter)[0] for letter in letters_of(word))
        sizes, groups = range(1, self._longest + 1), self._group_of
        starting = [
            [groups[part] for size in sizes if len(part := letters[at : at + size]) == size and part in groups]
            for at in range(len(letters))
        ]
        found = guesser.guess(starting, most) if letters else []
        return [Guess(sum(map(self._phones_of.__getitem__, pairs), ()), cost - found[0][0]) for cost, pairs in found]

    def _as_known(self, letter: str) -> tuple[str, str]:
        """The model's letters for it, if need be in another case or without an accent; and what of it is unknown."""
        for form in (letter, letter.lower(), letter.upper(), *["'"] * (letter in "’ʼ")):
            if self._alphabet.issuperset(form):
                return form, ""
        if (parts := unicodedata.normalize("NFKD", letter)) != letter:
            known = list(map(self._known, parts))
            return "".join(form for form, _ in known), letter * any(strange for _, strange in known)
        is_sign = unicodedata.category(letter) in ("Mn", "Pd", "Pc", "Cf") or letter in ".'’"
        return "" if is_sign else letter, letter


def _in_words(words: dict[str, str]) -> str:
    return examples([f"{letter} (in {word})" for letter, word in words.items()], 10)
