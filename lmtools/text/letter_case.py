"""How a word that the documents lack is likely to be written, from its letters: `Genentech`, `EGFR`, `reimaging`."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from lmtools.errors import without_warnings
from lmtools.smoothing.estimation import estimate
from lmtools.text.keys import capitalized

# Fitted by benchmarks/text.py: the order of the models of letters, and what a guess of capitals must win by, in log10.
LETTER_ORDER, CAPITALS_MARGIN = 4, 0.0
_FEWEST_EXAMPLES = 100  # with fewer, guesses do as much harm as good


def _in_capitals(word: str) -> str:
    stem, apostrophe, ending = word.partition("'")
    return stem.upper() + apostrophe + ending


class CaseGuesser:
    """Bayes' rule over a model of letters for each case. Each distinct word counts once, as new words are rare ones."""

    def __init__(self, tokens: Iterable[str]) -> None:
        known = {token for token in tokens if token.replace("'", "").isalpha()}
        own_case = sorted(token for token in known if token.islower() or token.lower() not in known)
        cases: list[Callable[[str], str]] = [str.lower, capitalized, _in_capitals]
        examples = {case: [[*word.lower()] for word in own_case if case(word.lower()) == word] for case in cases}
        self._cases = [case for case in cases if len(examples[case]) >= _FEWEST_EXAMPLES]
        self._cases = self._cases if str.lower in self._cases and self._cases[1:] else []
        with without_warnings():
            self._models = [estimate(examples[case], LETTER_ORDER) for case in self._cases]
        self._priors = [np.log10(len(examples[case])) + CAPITALS_MARGIN * (case is str.lower) for case in self._cases]

    def guesses(self, words: Sequence[str]) -> dict[str, str]:
        """For those of the words that are likely to have capitals. They are given in lower case."""
        words = [word for word in words if word.replace("'", "").isalpha()]
        if not (self._cases and words):
            return {}
        scores = np.array([model.score_many(list(map(list, words))) for model in self._models]).T + self._priors
        written = (self._cases[best](word) for word, best in zip(words, scores.argmax(axis=1).tolist(), strict=True))
        return {word: text for word, text in zip(words, written, strict=True) if text != word == text.lower()}
