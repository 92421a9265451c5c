"""Reads ARPA and iARPA files into a model."""

import re
from collections.abc import Iterable
from functools import partial
from itertools import groupby

import numpy as np

from lmtools.base.arrays import Array
from lmtools.base.parallel import ordered_map
from lmtools.errors import LineError, log
from lmtools.files.inputs import ByteInput, Source
from lmtools.files.kinds import Kind
from lmtools.files.text import TextBlock, TextInput, open_text
from lmtools.kernels.parsing import parse_ngrams
from lmtools.kernels.records import full_rows
from lmtools.models.arpa.sections import ArpaSections
from lmtools.models.assembly import Assembly, Entries, joined
from lmtools.models.closure import with_ngrams
from lmtools.models.model import Model
from lmtools.models.tables import HUGE_BACKOFF, MOST_BACKOFF, ZERO, ModelTables
from lmtools.ngrams.storage import UNLIMITED, Workspace, computed
from lmtools.ngrams.vocabulary import BOS, EOS, UNK, Vocabulary, VocabularyBuilder


def read_arpa(
    source: Source | ByteInput, *, encoding: str | None = None, order: int | None = None, memory: int | None = None
) -> Model:
    """Reads an ARPA file of any toolkit. `order` and `memory` are as for `read_model`."""
    with open_text(source, "an ARPA model", encoding, accept=[Kind.ARPA], prefer_utf8=True) as text:
        return Model(_Reader(text, Workspace(memory or UNLIMITED)).read(order or UNLIMITED))


class _Reader:
    def __init__(self, text: TextInput, workspace: Workspace) -> None:
        self.text, self.workspace = text, workspace
        self.sections = ArpaSections(text)

    def read(self, top: int) -> ModelTables:
        assembly, found = None, {}
        for order, parts in groupby(self.sections, lambda part: part[0]):
            blocks = (block for _, block in parts)
            if order == 1:
                assembly, found[1] = self._read_unigrams(blocks)
            elif assembly and order <= top:
                found[order] = assembly.add_level(order, partial(self._ngrams, order), blocks)
        if not assembly:
            raise self.text.error(None, "the model has no unigrams")
        model = assembly.finish(min(max(*self.sections.declared, *found, 1), top))
        for order in model.trie.orders:
            self.sections.compare(order, found.get(order, 0))
        if self.sections.is_iarpa:
            log.info(f"{self.text.name}: converting from IRSTLM's iARPA")
            return _interpolated(model)
        return model

    def _parse(self, block: TextBlock, order: int) -> tuple[Array, Array, Entries]:
        try:
            depths, spans, values, backoffs, lines = parse_ngrams(block.data, block.line_count, order)
        except LineError as error:
            has_comma = re.search(rb"^\s*-?\d+,\d|\s-?\d+,\d+\s*$", block.data.split(b"\n")[error.index])
            advice = "; its decimal commas must be points, so write it with LC_ALL=C" if has_comma else ""
            raise block.error(error.index, error.message + advice) from None
        logprobs = values if len(values) == len(lines) else values.compress(depths == order)
        for index in np.flatnonzero((logprobs > 99) | (backoffs > MOST_BACKOFF))[:1]:
            raise block.error(lines[index], f"a log probability above 99, or a back-off weight above {MOST_BACKOFF}")
        for index in np.flatnonzero(backoffs > 99)[:1]:
            log.warning(block.error(lines[index], HUGE_BACKOFF))
        for index in np.flatnonzero(logprobs > 0)[:1]:
            log.warning(block.error(lines[index], "a log probability above 0; using 0"))
        lines = lines.astype(np.int64) + block.first_line
        return depths, spans, Entries(lines[:0], np.clip(logprobs, ZERO, 0), np.maximum(backoffs, ZERO), lines)

    def _read_unigrams(self, blocks: Iterable[TextBlock]) -> tuple[Assembly, int]:
        builder = VocabularyBuilder(markers=False)

        def parse(block: TextBlock) -> Entries:
            _, spans, entries = self._parse(block, 1)
            entries.words = builder.add_spans(block.data, spans)
            return entries

        entries = joined(ordered_map(parse, blocks))
        self.spellings, ids = builder.finish()
        vocabulary, words = self.spellings, ids[entries.words]
        # An id in the file's spelling to one in the model's, or -1 if the word is not a unigram.
        self.ids = np.full(len(vocabulary) + 1, -1, np.int32)
        self.ids[words] = words
        (upper,) = vocabulary.ids(["<UNK>"])
        if upper >= 0 and self.ids[vocabulary.unk] < 0:
            respelled = [UNK if word == "<UNK>" else word for word in vocabulary.words]
            vocabulary = Vocabulary.of(respelled)
            self.ids[:-1] = vocabulary.ids(respelled)
        entries.words = self.ids[words, None]
        for word, spelling in ((vocabulary.bos, BOS), (vocabulary.eos, EOS)):
            if word not in entries.words:
                raise self.text.error(None, f"the model has no {spelling} unigram; add the line `-99 {spelling}`")
        return Assembly(vocabulary, entries, self._repeated, self.workspace), len(words)

    def _ngrams(self, order: int, block: TextBlock) -> Entries:
        depths, spans, entries = self._parse(block, order)
        words = self.ids.take(self.spellings.ids_in(block.data, spans))
        for start, length in spans[np.flatnonzero(words < 0)[:1]]:
            word = block.data[start : start + length].decode()
            raise block.error_at(start, f"the word '{word}' is not among the unigrams; add it there")
        entries.words = full_rows(depths, words, len(entries.lines), order)
        return entries

    def _repeated(self, ngram: str, earlier: int, later: int) -> None:
        log.warning(self.text.error(later, f"'{ngram}' is also on line {earlier}, which is the one that counts"))


def _interpolated(model: ModelTables) -> ModelTables:
    """iARPA lists only the discounted share: p(w|h) = share + bow(h) p(w|h')."""
    model, listed = with_ngrams(model, [], suffixes=True)
    trie = model.trie

    def interpolate(weights: Array, lower: Array, shares: Array, is_listed: Array) -> Array:
        logprobs: Array = np.log10(10 ** shares.astype("f8") * is_listed + 10 ** (weights.astype("f8") + lower))
        return logprobs

    for order in range(2, model.order + 1):
        below = trie.inherited(order, model.backoffs[order - 1]), trie.at_suffixes(order, model.logprobs[order - 1])
        values = computed(interpolate, *below, model.logprobs[order], listed[order])
        model.logprobs[order] = trie.workspace.store(values, np.float32)
    return model
