"""Checks that each history's probabilities sum to one."""

from dataclasses import dataclass

import numpy as np

from lmtools.models.closure import completed
from lmtools.models.model import Model, tables_of
from lmtools.models.normalization import history_sums
from lmtools.ngrams.storage import blocks_of


@dataclass(frozen=True)
class Normalization:
    """How far a model is from summing to one."""

    histories: int
    failures: int  # histories that are off by more than the tolerance
    worst_history: str
    worst_sum: float


def check_model(model: Model, tolerance: float = 1e-3) -> Normalization:
    """Sums the probabilities of all words after each history."""
    tables = completed(tables_of(model))
    trie = tables.trie
    histories = failures = 0
    worst = (-1.0, "", 1.0)
    levels = enumerate(history_sums(tables))
    for level, column, where in ((*each, where) for each in levels for where in blocks_of(len(each[1]))):
        sums, words = column[where], trie.words[level][where]
        live = words != trie.vocabulary.eos if level else np.ones(1, bool)
        errors = np.abs(sums - 1) * live
        if level == 1 and tables.predicts_start:
            # The rest is that of IRSTLM's `<s> <s>`, which rewriting drops.
            errors[(words == trie.vocabulary.bos) & (sums < 1)] = 0
        histories, failures = histories + int(live.sum()), failures + int((errors > tolerance).sum())
        if errors.max() > worst[0]:
            at = int(errors.argmax())
            worst = (errors[at], trie.spell(level, where.start + at), float(sums[at]))
    return Normalization(histories, failures, *worst[1:])
