"""α for one utterance, from how unsure its CTC model is.

A model is too sure of itself on speech that is strange to it, and needs a heavier LM there. But it is still less sure
there than at home. The constants were fitted as docs/findings.md tells.
"""

import numpy as np

from fst.acoustics.ctc_columns import CtcColumns
from lmtools.base.arrays import Array

LEAST_ALPHA, MOST_ALPHA = 0.1, 0.8
_SLOPE, _NO_DOUBT = 0.3, 0.6
_WORD = 5.3  # characters of English, with the blank
_PRIOR_WORDS, _PRIOR_DOUBT = 4, 1.5  # a short utterance says little, so these words of usual speech are added


def alpha_for(logs: Array, table: CtcColumns) -> float:
    """The doubt is the entropy of the frames, in nats, for each word's worth of text on the best-token path."""
    blocks = np.array_split(logs, len(logs) // 1024 + 1)
    entropy = -sum(float((np.exp(block) * np.maximum(block, -100)).sum(dtype=np.float64)) for block in blocks)
    best = logs.argmax(axis=1)
    words = table.lengths[best[np.diff(best, prepend=-1) != 0]].sum() / _WORD
    doubt = (entropy + _PRIOR_WORDS * _PRIOR_DOUBT) / (words + _PRIOR_WORDS)
    return round(float(np.clip(_SLOPE * (doubt - _NO_DOUBT), LEAST_ALPHA, MOST_ALPHA)), 2)
