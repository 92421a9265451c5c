"""Spells words in the tokens of a letter or word-piece model."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fst.language.token_meanings import Meaning
from fst.networks.lexicon import Pronunciation, WithSilence

Pieces = dict[bytes, list[tuple[str, bool]]]  # the tokens that write these letters, and whether they start a word


class Cut(NamedTuple):
    """A piece of a word, from one of the places where the word can be cut to a later one."""

    start: int
    end: int
    token: str
    starts_word: bool = False


class InPieces(NamedTuple):
    """A word that is said by any path through its cuts. Its `phones` are its letters."""

    word: str
    phones: tuple[str, ...]
    cuts: tuple[Cut, ...]
    cost: float = 0.0


Entry = Pronunciation | WithSilence | InPieces


class Speller:
    """With `bare_starts`, a word may start with a piece that is not marked so, as it does after a boundary."""

    def __init__(self, tokens: Sequence[str], meanings: Sequence[Meaning], bare_starts: bool) -> None:
        written = [(token, meaning) for token, meaning in zip(tokens, meanings, strict=True) if meaning.letters]
        self._bare_starts = bare_starts
        self._longest = max((len(meaning.letters) for _, meaning in written), default=0)
        self._letters = {token for token, meaning in written if len(token) == 1 and not meaning.starts_word}
        self._has_pieces = len(self._letters) < len(written)
        # As in SentencePiece, bytes are for what no other piece can write.
        self._choices: list[Pieces] = [{}, {}]
        for token, meaning in written:
            for pieces in self._choices[meaning.is_byte :]:
                pieces.setdefault(meaning.letters, []).append((token, meaning.starts_word))
        self._known: dict[str, Entry | None] = {}

    def __call__(self, words: Iterable[str]) -> list[Entry]:
        """The words that can be written, if need be in the other letter case."""
        words = list(words)
        self._known.update({word: self._spell(word) for word in words if word not in self._known})
        return [spelling for word in words if (spelling := self._known[word])]

    def _spell(self, word: str) -> Entry | None:
        forms = dict.fromkeys((word, word.upper(), word.lower()))
        if not self._has_pieces:
            return next((Pronunciation(word, tuple(f)) for f in forms if f and self._letters.issuperset(f)), None)
        found = ((form, self._cuts(form.encode(), pieces)) for pieces in self._choices for form in forms)
        return next((InPieces(word, tuple(form), cuts) for form, cuts in found if cuts), None)

    def _cuts(self, letters: bytes, pieces: Pieces) -> tuple[Cut, ...]:
        """Every piece that lies on some way through the letters. The ways themselves can be too many to list."""
        reached, found = {0}, []
        for start in range(len(letters)):
            for end in range(start + 1, min(start + self._longest, len(letters)) + 1) if start in reached else ():
                for token, starts_word in pieces.get(letters[start:end], ()):
                    if not starts_word if start else starts_word or self._bare_starts:
                        reached.add(end)
                        found.append((start, end, token, starts_word))
        useful = {len(letters)}
        for start, end, _, _ in reversed(found):
            if end in useful:
                useful.add(start)
        nodes = {place: node for node, place in enumerate(sorted(useful))}
        return tuple(Cut(nodes[a], nodes[b], token, starts) for a, b, token, starts in found if b in useful)
