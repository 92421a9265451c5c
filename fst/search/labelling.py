"""From the labels on a path to its words and their frames."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fst.language.kernels.automaton import split_words
from fst.language.labels import Labels
from fst.language.tokens import TokenLanguage
from fst.lattices.lattice import Lattice
from fst.machines.symbols import Symbols
from fst.search.word_times import Mark, word_frames
from lmtools.base.arrays import Array

FramedWord = tuple[str, int, int]  # a word, its first frame, and the frame after its last


class Labelling:
    """As it is, the labels are no words."""

    letters: Labels | None = None  # if the labels spell words
    names: Mapping[int, str] = {}  # if they are words

    def words(self, marks: Sequence[Mark], speech_end: int, final: bool) -> list[FramedWord]:
        return []

    def cuts(self, marks: Sequence[Mark]) -> list[int]:
        """The places in the marks at which they can be parted, so that each part has its own words."""
        return []

    def named(self, lattice: Lattice, best: Sequence[FramedWord]) -> Lattice:
        """With its words as the output has them. `best` has those of the best path."""
        return lattice

    def written(self, words: list[str]) -> list[str]:
        """The same for the words of one of its paths."""
        return words

    def advance(self, state: int) -> float:
        """What the network's own weights have made a path pay in advance by this state."""
        return 0.0


class WordLabels(Labelling):
    """The labels are words. `potentials` has the advance of each state, if there is a look-ahead."""

    def __init__(self, table: Symbols, potentials: Array | None) -> None:
        self.names, self._potentials = table.names, potentials

    def words(self, marks: Sequence[Mark], speech_end: int, final: bool) -> list[FramedWord]:
        names = (self.names[mark[0]] for mark in marks if mark[0])
        return [(name, *frames) for name, frames in zip(names, word_frames(marks, speech_end, final), strict=True)]

    def cuts(self, marks: Sequence[Mark]) -> list[int]:
        """Where a word begins, and as many labels as words have come before."""
        labels, begins = np.array([(mark[0] != 0, mark[3]) for mark in marks]).T
        is_even = np.r_[0, labels.cumsum() - begins.cumsum()][:-1] == 0
        return list(np.flatnonzero(begins & is_even if begins.any() else labels).tolist())

    def advance(self, state: int) -> float:
        return 0.0 if self._potentials is None else float(self._potentials[state])


class TokenLabels(Labelling):
    """The labels are tokens, which spell words."""

    def __init__(self, language: TokenLanguage) -> None:
        self.letters, self._written = language.labels, language.written

    def words(self, marks: Sequence[Mark], speech_end: int, final: bool) -> list[FramedWord]:
        found, ends = split_words(self.letters, [mark[0] for mark in marks]), [*(m[2] for m in marks[1:]), speech_end]
        words = self._written([letters for letters, _, _ in found])
        return [(word, marks[first][1], ends[last]) for word, (_, first, last) in zip(words, found, strict=True)]

    def cuts(self, marks: Sequence[Mark]) -> list[int]:
        found = split_words(self.letters, [mark[0] for mark in marks])
        return [first for (_, _, last), (_, first, _) in pairwise(found) if last < first]

    def named(self, lattice: Lattice, best: Sequence[FramedWord]) -> Lattice:
        """A word that the model can write in several ways is written as it would be alone, or as the best path does."""
        arcs, numbers = lattice.arcs.copy(), dict[str, int]()
        # Bytes that are no UTF-8 can give two words one name.
        own = [numbers.setdefault(self.written([word])[0], len(numbers) + 1) for word in lattice.words.values()]
        labels = np.array([0, *own], np.int32)[np.searchsorted([0, *lattice.words], arcs["word"])]
        alone = {word: self.written([word])[0] for word, _, _ in best}
        if others := [span for span in best if alone[span[0]] != span[0] and alone[span[0]] in numbers]:
            keys = labels.astype(np.int64) << 32 | arcs["start"]
            keys = keys[order := keys.argsort()]
            for word, start, end in others:
                low, high = keys.searchsorted([numbers[alone[word]] << 32 | frame for frame in (start, end)])
                labels[order[low:high]] = numbers.setdefault(word, len(numbers) + 1)
        arcs["word"] = labels
        return replace(lattice, arcs=arcs, words=dict(enumerate(numbers, 1)))

    def written(self, words: list[str]) -> list[str]:
        return self._written([word.encode(errors="surrogateescape") for word in words])
