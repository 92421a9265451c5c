"""What the output labels of a network write: whole words, or the letters of a CTC model's tokens."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fst.language.token_meanings import Meaning
from lmtools.base.arrays import Array
from lmtools.ngrams.vocabulary import spans_of, spans_of_bytes


@dataclass(frozen=True)
class Labels:
    """Arrays go by label. Label 0 writes nothing, and ends a word."""

    text: bytes
    spans: Array
    starts_word: Array
    are_words: bool
    has_spaces: bool = True  # or else nothing in the speech tells where a word ends, as in Chinese

    @staticmethod
    def of_words(names: Mapping[int, str]) -> "Labels":
        words = [names.get(label, "") for label in range(1, max(names, default=0) + 1)]
        return Labels(*spans_of(["", *words]), np.ones(len(words) + 1, np.uint8), True)

    @staticmethod
    def of_tokens(meanings: Sequence[Meaning], has_spaces: bool) -> "Labels":
        """From label 1 on."""
        starts = np.array([True, *(meaning.starts_word for meaning in meanings)], np.uint8)
        return Labels(*spans_of_bytes([b"", *(meaning.letters for meaning in meanings)]), starts, False, has_spaces)

    @property
    def nothing(self) -> Array:
        """For each label, no word of a model."""
        return np.full(len(self.spans), -1, np.int32)

    @property
    def free(self) -> Array:
        return np.zeros(len(self.spans), np.float32)
