"""The other CTC decoders, each as a function from a matrix of log probabilities to its text."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

import lmtools

Decode = Callable[[np.ndarray], str]


def flashlight(model: Path, tokens: Sequence[str]) -> Callable[..., Decode]:
    """Its lexicon decoder over the model's words. The defaults are those of torchaudio's `ctc_decoder`."""
    from flashlight.lib.text import decoder as fl
    from flashlight.lib.text.decoder.kenlm import KenLM
    from flashlight.lib.text.dictionary import Dictionary

    columns = {token.lower(): column for column, token in enumerate(tokens)}
    words = [word for word in lmtools.read_model(model).words if set(word) <= columns.keys() - {"|"}]
    blank, boundary, dictionary = columns["<pad>"], columns["|"], Dictionary([*words, "<unk>"])
    lm, trie = KenLM(str(model), dictionary), fl.Trie(len(tokens), boundary)
    for number, word in enumerate(words):
        trie.insert([*map(columns.get, word), boundary], number, lm.score(lm.start(False), number)[1])
    trie.smear(fl.SmearingMode.MAX)

    def at(lm_weight: float = 2, word_score: float = 0, beam_size: int = 50) -> Decode:
        options = fl.LexiconDecoderOptions(
            beam_size, len(tokens), 50, lm_weight, word_score, -np.inf, 0, False, fl.CriterionType.CTC
        )
        search = fl.LexiconDecoder(options, trie, lm, boundary, blank, len(words), [], False)

        def decode(scores: np.ndarray) -> str:
            best = search.decode(scores.ctypes.data, *scores.shape)[0]
            return " ".join(words[number] for number in best.words if number >= 0)

        return decode

    return at
