"""Reads ARPA and iARPA files into a model."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from lmtools.base.arrays import Array, offsets
from lmtools.errors import log
from lmtools.files.inputs import Source
from lmtools.files.kinds import Kind
from lmtools.files.text import TextBlock, TextInput, open_text
from lmtools.kernels.parsing import parse_ngrams
from lmtools.kernels.records import full_rows
from lmtools.models.arpa.sections import ArpaSections
from lmtools.models.closure import with_ngrams
from lmtools.models.model import Model
from lmtools.models.tables import ABSENT_UNK, ZERO, ModelTables
from lmtools.ngrams.storage import UNLIMITED, Workspace
from lmtools.ngrams.trie import Trie
from lmtools.ngrams.vocabulary import BOS, EOS, UNK, Vocabulary, VocabularyBuilder


@dataclass
class _Entries:
    parents: Array
    words: Array
    logprobs: Array
    backoffs: Array
    lines: Array  # always in the order of the file


def read_arpa(source: Source, *, encoding: str | None = None, order: int | None = None) -> Model:
    """Reads an ARPA file of any toolkit. With `order`, the higher orders are ignored."""
    with open_text(source, "an ARPA model", encoding, accept=[Kind.ARPA], prefer_utf8=True) as text:
        return Model(_Reader(text).read(order or UNLIMITED))


class _Reader:
    """Builds the trie a level at a time, as the sections come."""

    def __init__(self, text: TextInput) -> None:
        self.text = text
        self.sections = ArpaSections(text)
        self.workspace = Workspace(UNLIMITED)
        self.model: ModelTables

    def read(self, top: int) -> ModelTables:
        done = 0
        for order, parts in groupby(self.sections, lambda part: part[0]):
            blocks = (block for _, block in parts)
            if order == 1:
                self._read_unigrams(blocks)
            elif done and order <= top:
                self._add_empty_levels(order - 1)
                self._read_level(order, blocks)
            done += order == 1
        if not done:
            raise self.text.error(None, "the model has no unigrams")
        self._add_empty_levels(min(max(self.sections.declared, default=1), top))
        model = self.model
        model.backoffs.pop()
        if self.sections.is_iarpa:
            log.info(f"{self.text.name}: converting from IRSTLM's iARPA")
            return _interpolated(model)
        return model

    def _parse(self, block: TextBlock, order: int) -> tuple[Array, Array, _Entries]:
        with block.located():
            depths, spans, values, backoffs, lines = parse_ngrams(block.data, block.line_count, order)
        logprobs = values if len(values) == len(lines) else values.compress(depths == order)
        for index in np.flatnonzero((logprobs > 99) | (backoffs > 99))[:1]:
            raise block.error(lines[index], "a log probability or back-off weight above 99")
        for index in np.flatnonzero(logprobs > 0)[:1]:
            log.warning(block.error(lines[index], "a log probability above 0; using 0"))
        logprobs, backoffs = np.clip(logprobs, ZERO, 0), np.maximum(backoffs, ZERO)
        empty = np.empty(0, np.int64)
        lines = lines.astype(np.min_scalar_type(block.first_line + block.line_count))
        lines += lines.dtype.type(block.first_line)
        return depths, spans, _Entries(empty, empty, logprobs.astype("f4"), backoffs.astype("f4"), lines)

    def _read_unigrams(self, blocks: Iterable[TextBlock]) -> None:
        builder = VocabularyBuilder(markers=False)

        def parse(block: TextBlock) -> _Entries:
            _, spans, entries = self._parse(block, 1)
            entries.words = builder.add_spans(block.data, spans)
            entries.parents = np.zeros(len(spans), np.int64)
            return entries

        entries = _joined(self.workspace.map(parse, blocks))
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
        entries.words = self.ids[words]
        for word, spelling in ((vocabulary.bos, BOS), (vocabulary.eos, EOS)):
            if word not in entries.words:
                raise self.text.error(None, f"the model has no {spelling} unigram; add the line `-99 {spelling}`")
        trie = Trie(vocabulary, [], [], self.workspace)
        logprobs, backoffs = np.full(len(vocabulary), ABSENT_UNK, "f4"), np.zeros(len(vocabulary), "f4")
        self.model = ModelTables(trie, [np.zeros(1, "f4"), logprobs], [np.zeros(1, "f4"), backoffs])
        entries = self._sorted(entries, 1)
        logprobs[entries.words], backoffs[entries.words] = entries.logprobs, entries.backoffs
        if logprobs[vocabulary.bos] == 0:
            logprobs[vocabulary.bos] = ZERO  # KenLM's way to say that <s> is never predicted
        self.sections.compare(1, len(words))

    def _read_level(self, order: int, blocks: Iterable[TextBlock]) -> None:
        def parse(block: TextBlock) -> tuple[_Entries, Array]:
            depths, spans, entries = self._parse(block, order)
            words = self.ids.take(self.spellings.ids_in(block.data, spans))
            for start, length in spans[np.flatnonzero(words < 0)[:1]]:
                word = block.data[start : start + length].decode()
                raise block.error_at(start, f"the word '{word}' is not among the unigrams; add it there")
            rows = full_rows(depths, words, len(entries.lines), order)
            entries.parents, entries.words = self._histories(rows), rows[:, -1].copy()
            return entries, rows[entries.parents < 0]

        parsed = list(self.workspace.map(parse, blocks))
        orphans = np.concatenate([rows for _, rows in parsed])
        entries = _joined(entries for entries, _ in parsed)
        del parsed
        if len(orphans):
            log.debug(f"{self.text.name}: adding the missing prefixes of {len(orphans)} {order}-grams")
            self.model, old = with_ngrams(self.model, [orphans[:, :-1]])
            adopted = entries.parents < 0
            entries.parents[~adopted] = np.flatnonzero(old[order - 1])[entries.parents[~adopted]]
            entries.parents[adopted] = self._histories(orphans)
        self._add_level(self._sorted(entries, order))

    def _histories(self, rows: Array) -> Array:
        nodes = rows[:, 0].astype(np.int64)
        for order in range(2, rows.shape[1]):
            nodes = self.model.trie.find(order, nodes, rows[:, order - 1])
        return nodes

    def _sorted(self, entries: _Entries, order: int) -> _Entries:
        trie = self.model.trie
        keys = entries.parents * len(trie.vocabulary) + entries.words
        if (keys[1:] > keys[:-1]).all():
            return entries
        permutation, keys = _sorting_order(keys)
        columns = [entries.words, entries.logprobs, entries.backoffs]
        words, logprobs, backoffs = self.workspace.map(lambda column: column.take(permutation), columns)
        entries = _Entries(keys // len(trie.vocabulary), words, logprobs, backoffs, entries.lines)
        for at in np.flatnonzero(keys[1:] == keys[:-1])[:1]:
            ngram = f"{trie.spell(order - 1, entries.parents[at])} {trie.vocabulary.spell([entries.words[at]])}"
            earlier, later = sorted(entries.lines[permutation[at : at + 2]])
            raise self.text.error(later, f"'{ngram.strip(' ')}' is also on line {earlier}; keep one of them")
        return entries

    def _add_level(self, entries: _Entries) -> None:
        model, trie = self.model, self.model.trie
        trie.first.append(offsets(np.bincount(entries.parents, minlength=trie.size(trie.order))))
        trie.words.append(entries.words)
        model.logprobs.append(entries.logprobs)
        model.backoffs.append(entries.backoffs)
        self.sections.compare(trie.order, len(entries.words))

    def _add_empty_levels(self, up_to: int) -> None:
        while self.model.order < up_to:
            self._add_level(_Entries(*(np.empty(0, dtype) for dtype in ("i8", "i4", "f4", "f4", "i8"))))


def _joined(parts: Iterable[_Entries]) -> _Entries:
    return _Entries(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def _sorting_order(keys: Array) -> tuple[Array, Array]:
    """argsort, and the sorted keys. Sorting keys that carry their index is much faster, if both fit in 63 bits."""
    bits = len(keys).bit_length()
    if int(keys.max()).bit_length() + bits > 63:
        order = np.argsort(keys)
        return order, keys[order]
    packed = np.arange(len(keys))
    packed |= keys << bits
    packed.sort()
    return packed & ((1 << bits) - 1), packed >> bits


def _interpolated(model: ModelTables) -> ModelTables:
    """iARPA lists only the discounted share: p(w|h) = share + bow(h) p(w|h')."""
    model, listed = with_ngrams(model, [], suffixes=True)
    trie = model.trie
    for order in range(2, model.order + 1):
        weights = trie.inherited(order, model.backoffs[order - 1])[:].astype(np.float64)
        backed_off = 10 ** (weights + trie.at_suffixes(order, model.logprobs[order - 1])[:])
        shares = 10 ** model.logprobs[order][:].astype(np.float64) * listed[order]
        model.logprobs[order] = np.log10(shares + backed_off).astype(np.float32)
    return model
