"""Words that are spelled in a CTC model's tokens, however they are cut: the model's words, and any others."""

import io
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from fst.acoustics.ctc_columns import CtcColumns
from fst.language.boosts import phrase_automaton
from fst.language.kernels.automaton import OpenVocabulary
from fst.language.kernels.prefix_tree import PrefixTree
from fst.language.model_words import ModelWords
from fst.search.language import Start
from fst.search.settings import Settings
from fst.search.tokens import TokenLabels
from lmtools.base.arrays import Array
from lmtools.errors import InputError, examples, log
from lmtools.kernels.query import Query
from lmtools.models.model import storage_of
from lmtools.ngrams.vocabulary import spans_of
from lmtools.smoothing.estimation import estimate

_FULL_VOCABULARY = 100_000
_SPELLING_ORDER = 5
_SPELLING_SAMPLE = 30_000  # words


class SpelledWords(TokenLabels):
    def __init__(self, table: CtcColumns, model: ModelWords, is_sentence: bool = True) -> None:
        super().__init__(table, (False, True))
        self._model, self._is_sentence = model, is_sentence
        self.query, self.rare_cost, self.unk_cost = model.query, model.rare_cost, model.unk_cost
        self._text = self.fold("\n".join([*model.words, ""])).encode(errors="surrogateescape")
        codes = np.frombuffer(self._text, np.uint8)
        ends = np.flatnonzero(codes == 10)
        is_foreign = np.ones(256, bool)
        is_foreign[list(self.labels.text + b"\n")] = False
        is_spellable = np.ones(len(ends), bool)
        is_spellable[np.searchsorted(ends, np.flatnonzero(is_foreign.take(codes)))] = False
        self._check_fit(is_spellable)
        self._places, starts = np.flatnonzero(is_spellable), np.r_[0, ends[:-1] + 1]
        self._spans = np.stack([starts, ends - starts], axis=1)[self._places].astype(np.uint32)
        self.tree, self.ids = PrefixTree(self._text, self._spans, model.costs[self._places]), model.ids[self._places]
        # The fewer words a model has, the likelier are others, and the less it knows of how they are spelled.
        self.spelling_weight = min(np.log(len(self.ids) + 1) / np.log(_FULL_VOCABULARY), 1)

    def _check_fit(self, is_spellable: Array) -> None:
        model, tokens = self._model, self._table.tokens
        if not model.words:
            raise InputError(
                f"{self.query.name}: it has no words, or none of those given; does their letter case match?"
            )
        shares = model.probabilities
        lost = float(shares[~is_spellable].sum() / max(shares.sum(), 1e-300))
        if lost > 0.1 or not is_spellable.any():
            likeliest = np.argsort(-shares * ~is_spellable, kind="stable")[: min(5, (~is_spellable).sum())]
            message = (
                f"{self.query.name}: the tokens cannot spell {lost:.0%} of its unigram probability, such as "
                f"{examples([model.words[at] for at in likeliest])}; for a model of tokens give --lm-unit, "
                "and for a table of phones --lexicon"
            )
            if lost > 0.9 or not is_spellable.any():
                raise InputError(message)
            log.warning(message)
        elif len(model.words) > 10 and np.mean(np.isin(model.words[:: len(model.words) // 200 + 1], tokens)) > 0.9:
            log.warning(f"{self.query.name}: nearly all of its words are tokens; is --lm-unit token missing?")
        elif self._has_phones():
            log.warning("the tokens look like phones, but words will be spelled in them; is --lexicon missing?")

    def _has_phones(self) -> bool:
        """Many tokens of several letters, of which none is marked as a piece."""
        written = [meaning for meaning in self._table.meanings if meaning.letters and not meaning.is_byte]
        long = sum(len(meaning.letters.decode()) > 1 for meaning in written)
        return 4 * long > len(written) and not any(meaning.starts_word for meaning in written)

    @cached_property
    def spellings(self) -> Query:
        """A model of the words' bytes, each of which is a word in hexadecimal. It counts types, not tokens."""
        sample = self._spans[:: len(self._spans) // _SPELLING_SAMPLE + 1]
        text = "".join(f"{self._text[start : start + size].hex(' ')}\n" for start, size in sample.tolist())
        order = min(_SPELLING_ORDER, int(sample[:, 1].max()) + 2)
        return storage_of(estimate(io.BytesIO(text.encode()), order, "witten-bell", jobs=1)).query

    @cached_property
    def letter_ids(self) -> Array:
        return self.spellings.ids_in(*spans_of(f"{byte:02x}" for byte in range(256)))

    @cached_property
    def _unfold(self) -> Callable[[str], str]:
        """An unknown word is written in the letter case that most of the model's words have."""
        sample = self._model.words[:: len(self._model.words) // 1000 + 1]
        lower, upper = sum(map(str.islower, sample)), sum(map(str.isupper, sample))
        return str if self.fold is str or lower == upper else str.lower if lower > upper else str.upper

    def spelling(self, letters: bytes) -> str:
        if (found := self.tree.find(letters)) >= 0:
            return self._model.words[int(self._places[found])]
        return self._unfold(letters.decode(errors="replace"))

    def boosted(self, bonuses: Mapping[str, float], most_advance: float) -> Start:
        phrases = phrase_automaton(self.folded(bonuses), self.labels, most_advance)
        wanted = (self.fold(word) for phrase, bonus in bonuses.items() if bonus >= 0 for word in phrase.split(" "))
        added = [word for word in dict.fromkeys(wanted) if self.tree.find(word.encode()) < 0]
        tree = PrefixTree(*spans_of(added), np.zeros(len(added), np.float32))

        def start(settings: Settings) -> OpenVocabulary:
            cost = np.inf if settings.unknown_cost is None else settings.unknown_cost
            return OpenVocabulary(self.labels, self, phrases, tree, cost, self._is_sentence)

        return start
