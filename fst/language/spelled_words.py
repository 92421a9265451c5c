"""Words that are spelled in a model's tokens, however they are cut: those of an n-gram model, and any others."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Self

import numpy as np

from fst.language.kernels.prefix_tree import PrefixTree
from fst.language.kernels.word_costs import SpelledCosts, WordCosts
from fst.language.labels import Labels
from fst.language.model_words import ModelWords
from fst.language.token_meanings import Meaning, is_special
from fst.language.tokens import TokenLanguage
from fst.language.word_tree import WordTree
from lmtools.errors import InputError, examples, log
from lmtools.files.scripts import is_written_without_blanks
from lmtools.ngrams.vocabulary import UNK, spans_of
from lmtools.text.keys import (
    LETTER,
    SENTENCE_PUNCTUATION,
    KnownWords,
    Spelling,
    character_kind,
    composed,
    stripped,
)

_ONLY_IPA = "ɑɐɒɚɜɝɪɹɾʁʊʌʃʒʔˈˌː"  # or nearly: some alphabets have one or two of them
_PUNCTUATED = 0.03  # of the words of written text end in punctuation, at least


class SpelledWords(TokenLanguage):
    """Without `is_sentence`, the model sees no <s> and no </s>."""

    has_model = True
    _context: list[int] | None = None

    def __init__(
        self,
        tokens: Sequence[str],
        meanings: Mapping[int, Meaning],
        model: ModelWords,
        is_sentence: bool = True,
        cuts: Sequence[bool] = (False, True),
    ) -> None:
        if not model.words:
            raise InputError(f"{model.query.name}: it has no words, or none of those given; does their case match?")
        super().__init__(meanings, cuts)
        text, self.model, self._is_sentence = "\n".join(model.words), model, is_sentence
        self._spelling = Spelling(self._alphabet, text, has_bytes=self._has_bytes)
        events = _events(tokens, meanings, model) if "[" in text or "<" in text else {}
        if events:
            self.labels = Labels.of_tokens({**meanings, **events}, cuts)
        # Punctuation is passed over if the tokens write it and the model's text had none.
        self._hides = any(map(self._alphabet.__contains__, SENTENCE_PUNCTUATION)) and not _is_punctuated(model)
        self._in_events = set(b"".join(event.text for event in events.values()).decode())
        written = self._spelling.key(self.labels.text.decode(errors="ignore")).encode()
        self._tree = WordTree(model, self._spelling, set(self.labels.text + written))
        self._added = _tree_of([])
        self._rivals = lru_cache(1 << 16)(self._look_up)
        self._check_fit(tokens, meanings)

    def written(self, words: Sequence[bytes]) -> list[str]:
        """As the model writes them, unless the tokens have told their case and the model cannot."""
        if self._spelling.is_cased and not self._spelling.keeps_case:
            return super().written(words)
        sentence = list(map(self._rivals, words))
        if max(map(len, sentence), default=1) > 1:
            return self._tree.choose(sentence, self._is_sentence)
        return [rivals[0][0] for rivals in sentence]

    def after(self, context: Sequence[str]) -> Self:
        """A copy whose text goes on from these words of the model."""
        result = self._copy()
        result._context = self._tree.model.ids_of(context).tolist()  # noqa: SLF001
        return result

    def to_the_model(self, words: Sequence[str]) -> list[str]:
        """What the words of a result are to the model."""
        found = (dict(rivals).get(word, rivals[0][1]) for word in words for rivals in [self._rivals(word.encode())])
        return list(filter(None, found))

    def _look_up(self, letters: bytes) -> list[tuple[str, str]]:
        """The ways to write a word of the output, each with its word of the model, which punctuation alone lacks."""
        text = composed(letters.decode(errors="replace"))
        for core in [stripped(text), text] if self._hides else [text]:
            if core and (rivals := self._tree.rivals(self._spelling.key(core))):
                before, _, after = text.partition(core)
                return [(f"{before}{written}{after}", word) for written, word in rivals]
        written = text if self._spelling.is_cased else self._spelling.as_most_words(text)
        return [(written, UNK if stripped(text) or not self._hides else "")]

    def _for_model(self, character: str) -> tuple[str, int]:
        is_hidden = self._hides and character not in self._in_events
        return self._spelling.key(character), character_kind(character) if is_hidden else LETTER

    def _take_boosts(self) -> None:
        super()._take_boosts()
        wanted = (forms for phrase, forms in self._boost_forms.items() if self.bonuses[phrase] >= 0)
        text = " ".join(form for forms in wanted for form in forms)
        self._added = _tree_of(sorted({stripped(word) for word in self._spelling.key(text).split()} - {""}))

    def _word_costs(self, unknown_cost: float) -> WordCosts:
        return SpelledCosts(self._tree, self._added, unknown_cost, self._is_sentence, self._context)

    def _check_fit(self, tokens: Sequence[str], meanings: Mapping[int, Meaning]) -> None:
        model, is_spellable = self._tree.model, self._tree.is_spellable
        shares, written = model.probabilities, [m for m in meanings.values() if m.letters and not m.is_byte]
        lost = float(shares[~is_spellable].sum() / max(shares.sum(), 1e-300))
        pieces = [token for token in tokens if not is_written_without_blanks(token[:1])]  # those others may be words
        if lost > 0.1 or not is_spellable.any():
            likeliest = np.argsort(-shares * ~is_spellable, kind="stable")[: min(5, (~is_spellable).sum())]
            words = [model.words[at] for at in likeliest]
            advice = (
                "its text has punctuation or digits, which `normalize-text` takes out"
                if 2 * sum(bool(re.search(r"[\d,.?!;:]", word)) for word in words) > len(words)
                else "for a model of tokens give --lm-unit, and for a table of phones --lexicon"
            )
            message = (
                f"{model.query.name}: the tokens cannot spell {lost:.0%} of its unigram probability, such as "
                f"{examples(words)}; {advice}"
            )
            if lost > 0.9 or not is_spellable.any():
                raise InputError(message)
            log.warning(message)
        elif any(meaning.is_marked for meaning in written) and len(written) > 10_000:
            return
        elif len(model.words) > 10 and np.mean(np.isin(model.words[:: len(model.words) // 200 + 1], pieces)) > 0.9:
            log.warning(f"{model.query.name}: nearly all of its words are tokens; is --lm-unit token missing?")
        elif _look_like_phones(written):
            log.warning("the tokens look like phones, but words will be spelled in them; is --lexicon missing?")
        elif not self.labels.has_spaces and not any(map(is_written_without_blanks, self._alphabet)):
            log.warning("no token is known to part words, so the model alone does; if one does, give --boundary")


def _tree_of(words: Sequence[str]) -> PrefixTree:
    return PrefixTree(*spans_of(words), np.zeros(len(words), np.float32))


def _events(tokens: Sequence[str], meanings: Mapping[int, Meaning], model: ModelWords) -> dict[int, Meaning]:
    """A special token such as [laughter] writes itself if it is a word of the model."""
    known = KnownWords({word for word in model.words if is_special(word) and word[1:-1].lower() not in ("unk", "pad")})
    found = {token: known.closest(tokens[token]) for token, meaning in meanings.items() if not meaning.text}
    return {token: Meaning(f" {words[0]} ".encode()) for token, words in found.items() if words}


def _is_punctuated(model: ModelWords) -> bool:
    """`mr.` is no sign of it, unless there is `mr` too."""
    shares, ends, known = model.probabilities, tuple(SENTENCE_PUNCTUATION), {"", *model.words}
    is_sign = [word.endswith(ends) and (word[-1] != "." or word[:-1] in known) for word in model.words]
    return bool(shares[is_sign].sum() > _PUNCTUATED * shares.sum())


def _look_like_phones(written: Sequence[Meaning]) -> bool:
    """Many tokens of several letters or of the IPA's own, and none that is marked as a piece."""
    tokens = [meaning.letters.decode(errors="ignore") for meaning in written]
    long, phonetic = sum(len(token) > 1 for token in tokens), set(_ONLY_IPA).intersection("".join(tokens))
    return (4 * long > len(written) or len(phonetic) > 3) and not any(meaning.is_marked for meaning in written)
