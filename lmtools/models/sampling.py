"""Sentences drawn from a model's own distribution."""

from collections.abc import Iterator

import numpy as np

from lmtools.base.arrays import Array
from lmtools.base.parallel import ordered_map
from lmtools.errors import OptionError
from lmtools.kernels.drawing import Sampler, running_sums
from lmtools.models.closure import strict
from lmtools.models.normalization import history_sums, probabilities
from lmtools.models.tables import ModelTables

_BATCH = 4096  # sentences


def sampler_of(model: ModelTables) -> Sampler:
    """A history that does not sum to one is divided by its sum. <s> is never drawn."""
    model = strict(model).loaded()
    model = model.truncated(max(order for order, size in enumerate(model.sizes, 1) if size))
    trie, levels = model.trie, list[tuple[Array, ...]]()
    model.logprobs[1] = np.where(trie.words[1][:] == trie.vocabulary.bos, -np.inf, model.logprobs[1][:])
    for level, totals in enumerate(history_sums(model)):
        first, running = trie.first[level][:], probabilities(model.logprobs[level + 1][:])
        running_sums(running, first)
        suffixes = trie.suffixes(level + 1)[:]
        levels.append((first, totals[:], model.backoffs[level][:], trie.words[level + 1][:], running, suffixes))
    return Sampler(trie.vocabulary, levels)


def sampled_lines(sampler: Sampler, sentences: int, seed: int) -> Iterator[bytes]:
    """Many at a time."""
    if not (sentences >= 0 and 0 <= seed < 2**64):
        raise OptionError("the number of sentences and the seed must be 0 or more, and the seed below 2^64")
    starts = range(0, sentences, _BATCH)
    jobs = None if sentences > _BATCH else 1
    return ordered_map(lambda start: sampler.lines(seed, start, min(start + _BATCH, sentences)), starts, jobs)
