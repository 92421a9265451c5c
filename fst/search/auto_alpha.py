"""α for one utterance, from how unsure its CTC model is, and from how well the LM knows what is said.

A model is too sure of itself on speech that is strange to it, and needs a heavier LM there. But it is still less sure
there than at home. An LM of other matters should weigh little in any case. benchmarks/fitting.py fits the constants.
"""

import numpy as np

from fst.acoustics.ctc_columns import CtcColumns
from fst.hypotheses import Hypothesis
from lmtools.base.arrays import Array
from lmtools.files.scripts import spoken_length

SLOPE, NO_DOUBT, MOST_DOUBT, MISFIT_POWER = 0.45, 1.0, 3.0, 2.0
LEAST_ALPHA, MOST_ALPHA = 0.05, 1.3
TRIAL_ALPHA = 0.6  # of the search whose words the LM is judged by

_WORD = 5.3  # characters of English, with the blank
_CHARACTER_COST = 1.3  # nats, to a trigram of other English text
_LEAST_SURPLUS = 0.3  # of doubt: an LM helps a model that is quite sure, too
_PRIOR_WORDS, _PRIOR_DOUBT = 4, 1.5  # a short utterance says little, so these words of usual speech are added


def doubt_of(logs: Array, table: CtcColumns) -> float:
    """The entropy of the frames, in nats, for each word's worth of text on the best-token path."""
    blocks = np.array_split(logs, len(logs) // 1024 + 1)
    entropy = -sum(float((np.exp(block) * np.maximum(block, -100)).sum(dtype=np.float64)) for block in blocks)
    best = logs.argmax(axis=1)
    words = table.lengths[best[np.diff(best, prepend=-1) != 0]].sum() / _WORD
    return float((entropy + _PRIOR_WORDS * _PRIOR_DOUBT) / (words + _PRIOR_WORDS))


def misfit_of(trial: Hypothesis, unigram_cost: float) -> float:
    """The LM's cost of these words, over what is usual for their length: about 0.85 at home, and 1.5 for nonsense.

    Where a character says more than in English, what is usual is its cost under the LM's unigrams.
    """
    usual, prior = max(unigram_cost, _CHARACTER_COST), _PRIOR_WORDS * _WORD
    return (max(trial.lm_cost, 0) / usual + prior) / (spoken_length(trial.text) + 1 + prior)


def alpha_for(doubt: float, misfit: float) -> float:
    surplus = max(min(doubt, MOST_DOUBT) - NO_DOUBT, _LEAST_SURPLUS)
    return round(float(min(max(SLOPE * surplus / misfit**MISFIT_POWER, LEAST_ALPHA), MOST_ALPHA)), 2)
