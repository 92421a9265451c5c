"""Checks that each history's probabilities sum to one."""

from dataclasses import dataclass

import numpy as np

from lmtools.models.closure import completed
from lmtools.models.model import Model, tables_of
from lmtools.models.normalization import history_sums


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
    for level, sums in enumerate(history_sums(tables)):
        live = trie.words[level][:] != trie.vocabulary.eos if level else np.ones(1, bool)
        errors = np.abs(sums - 1) * live
        if level == 1 and tables.predicts_start and sums[trie.vocabulary.bos] < 1:
            errors[trie.vocabulary.bos] = 0  # the rest is that of IRSTLM's `<s> <s>`, which rewriting drops
        histories, failures = histories + int(live.sum()), failures + int((errors > tolerance).sum())
        if len(errors) and errors.max() > worst[0]:
            node = int(errors.argmax())
            worst = (errors[node], trie.spell(level, node), float(sums[node]))
    return Normalization(histories, failures, *worst[1:])
