"""Writes KenLM's files. A trie comes out as `build_binary` would make it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lmtools.base.arrays import Array, offsets
from lmtools.base.parallel import ordered_map
from lmtools.errors import InputError, OptionError, log
from lmtools.files.outputs import Target, open_output
from lmtools.kernels.counting import group_positions
from lmtools.kernels.hashed import fill_table, ngram_hashes, word_hashes
from lmtools.kernels.packed_trie import pack
from lmtools.models.closure import completed
from lmtools.models.kenlm import layout
from lmtools.models.packing import Field, PackedLevel
from lmtools.models.tables import ABSENT_UNK, ModelTables
from lmtools.ngrams.storage import blocks_of
from lmtools.ngrams.trie import Trie
from lmtools.ngrams.vocabulary import spans_of

_KENLMS_ORDERS = 6
_SIGN = np.uint32(1 << 31)


@dataclass(frozen=True)
class KenlmFormat:
    layout: str = "probing"
    quantize: int | None = None
    compress_pointers: bool = False

    def __post_init__(self) -> None:
        if self.layout not in ("probing", "trie"):
            raise OptionError(f"the layout is probing or trie, not '{self.layout}'")
        if self.layout != "trie" and (self.quantize is not None or self.compress_pointers):
            raise OptionError("only the layout trie can be quantized or have its pointers compressed")
        if self.quantize is not None and not 2 <= self.quantize <= layout.MOST_QUANTIZER_BITS:
            raise OptionError(f"quantize to from 2 to {layout.MOST_QUANTIZER_BITS} bits, not {self.quantize}")


class _Sections:
    """A file in memory, in parts that start as zeros."""

    def __init__(self, header: layout.Header) -> None:
        self.parts: list[Array] = []
        self.at = 0
        self.append(header.packed())

    def take(self, size: int, content: bytes = b"") -> Array:
        self.parts.append(np.zeros(size, np.uint8))
        self.parts[-1][: len(content)] = np.frombuffer(content, np.uint8)
        self.at += size
        return self.parts[-1]

    def append(self, content: bytes) -> None:
        self.take(len(content), content)

    def check(self, sound: object) -> None:
        assert sound


class _Source:
    """A model with every suffix listed, and at least of order 2, as KenLM needs it."""

    def __init__(self, model: ModelTables) -> None:
        self.declared, self._free_start = [*model.sizes, 0][: max(model.order, 2)], model.free_start
        self.model = model = completed(model)
        if model.order == 1:
            trie, none = model.trie, np.empty(0, np.float32)
            trie = Trie(trie.vocabulary, [none.view("i4")], [np.zeros(trie.size(1) + 1, "i8")], trie.workspace)
            self.model = ModelTables(trie, [*model.logprobs, none], [*model.backoffs, np.zeros(trie.size(1), "f4")])
        if max(model.sizes) >= 2**31:
            raise InputError("an order has 2^31 n-grams or more, which is the limit; prune the model")
        self.trie = self.model.trie
        self.hashes = word_hashes(*spans_of(model.words))
        self.hashes[self.trie.vocabulary.unk] = 0
        self.words = np.argsort(self.hashes, kind="stable")  # in KenLM's numbering, which starts with <unk>
        self.ids = np.argsort(self.words).astype(np.int32)

    def logprobs(self, order: int) -> Array:
        values = self.model.logprobs[order][:]
        if order == 1 and self._free_start:
            return np.where(self.ids == self.ids[self.trie.vocabulary.bos], np.float32(0), values)
        return values

    def backoffs(self, order: int) -> Array:
        """A zero is negative unless the n-gram is the history of a longer one."""
        values, first = self.model.backoffs[order][:], self.trie.first[order][:]
        result = np.where(values != 0, values, np.where(first[1:] > first[:-1], np.float32(0), np.float32(-0.0)))
        if order == 1 and self.lacks_unk:
            result[self.trie.vocabulary.unk] = 0
        return result

    @property
    def lacks_unk(self) -> bool:
        return bool(self.model.logprobs[1][:][self.trie.vocabulary.unk] == ABSENT_UNK)

    def by_first_word(self) -> Iterator[tuple[int, Array]]:
        """Each order from 2 on, with where the n-grams that start with each word do."""
        bounds = np.arange(self.trie.size(1) + 1)
        for order in self.trie.orders[1:]:
            bounds = self.trie.first[order - 1][:][bounds]
            yield order, bounds

    def spellings(self) -> bytes:
        return "\0".join([*map(self.model.words.__getitem__, self.words.tolist()), ""]).encode()


def _probing(source: _Source) -> _Sections:
    # Suffixes that pruning had removed go into the tables' spare room if they can, as in KenLM.
    counts = [old if new < 1.3 * old else new for old, new in zip(source.declared, source.model.sizes, strict=True)]
    header = layout.Header((counts[0] - source.lacks_unk, *counts[1:]), layout.PROBING)
    file, trie = _Sections(header), source.trie
    tables = layout.probing_layout(file, header)
    tables.word_count[0] = len(source.words)
    fill_table(tables.words, source.hashes[source.words[1:]], np.arange(1, len(source.words), dtype="u4")[:, None])

    def values(order: int) -> Array:
        logprobs = source.logprobs(order).view(np.uint32) | _SIGN
        if order == trie.order:
            return logprobs[:, None]
        is_suffix = np.zeros(len(logprobs), bool)
        is_suffix[trie.suffixes(order + 1)[:]] = True
        return np.stack([logprobs ^ _SIGN * is_suffix, source.backoffs(order).view(np.uint32)], axis=1)

    def keys() -> Iterator[tuple[int, Array]]:
        hashes = source.ids.astype(np.uint64)
        for order, bounds in source.by_first_word():
            hashes = ngram_hashes(hashes.take(trie.suffixes(order)[:]), np.repeat(source.ids, np.diff(bounds)))
            yield order, hashes

    tables.tables[0].view(np.uint32)[source.ids] = values(1)
    trie.workspace.run(lambda level: fill_table(tables.tables[level[0] - 1], level[1], values(level[0])), keys())
    return file


def _trie(source: _Source, form: KenlmFormat) -> _Sections:
    kind = layout.TRIE + layout.QUANTIZED * bool(form.quantize) + layout.COMPRESSED * form.compress_pointers
    header = layout.Header(source.model.sizes, kind)
    file = _Sections(header)
    tables, size = layout.trie_layout(file, header, form.quantize or 0), len(source.words)
    tables.hash_count[0], tables.hashes[: size - 1] = size - 1, source.hashes[source.words[1:]]
    unigrams = tables.unigrams[:size]
    unigrams["logprob"], unigrams["backoff"] = source.logprobs(1)[source.words], source.backoffs(1)[source.words]

    def arranged() -> Iterator[tuple[int, Array, Array]]:
        """Sorts each level by first word, and then stably by its suffix's place in the level below."""
        places = source.ids
        for order, bounds in source.by_first_word():
            sizes = np.diff(bounds)[source.words]
            nodes = np.repeat((bounds[source.words] - offsets(sizes)[:-1]).astype("i4"), sizes)
            nodes += np.arange(len(nodes), dtype="i4")
            positions, first = group_positions(places.take(source.trie.suffixes(order)[:].take(nodes)), len(places))
            if order == 2:
                tables.unigrams["first"][: size + 1] = first
            else:
                pointers.append((tables.levels[order - 3], first))
            nodes, places = nodes.take(positions), np.empty(len(nodes), "i4")
            yield order, nodes, np.repeat(np.arange(size, dtype="u4"), sizes).take(positions)
            if order < source.trie.order:
                places[nodes] = np.arange(len(nodes), dtype="i4")

    def fill(part: tuple[int, Array, Array]) -> None:
        order, nodes, words = part
        level = tables.levels[order - 2]
        pack(level.data, level.width, level.word, words)
        pack(level.data, level.width, level.logprob, _codes(source.logprobs(order), level.logprob).take(nodes))
        if order < source.trie.order:
            pack(level.data, level.width, level.backoff, _backoff_codes(source.backoffs(order), level).take(nodes))

    pointers: list[tuple[PackedLevel, Array]] = []
    source.trie.workspace.run(fill, arranged())
    for level, first in pointers:
        pack(level.data, level.width, level.pointer, first)
        level.highs[1:] = np.searchsorted(first, np.arange(1, len(level.highs)) << level.pointer.bits)
    return file


def _codes(values: Array, field: Field) -> Array:
    return values.view(np.uint32) if field.centres is None else _quantized(values, field.centres)


def _backoff_codes(values: Array, level: PackedLevel) -> Array:
    """The two zeros keep codes of their own."""
    centres, codes = level.backoff.centres, values.view(np.uint32)
    if centres is not None:
        centres[:2], codes = (-0.0, 0.0), (codes == 0).astype(np.uint32)
        codes[values != 0] = 2 + _quantized(values[values != 0], centres[2:])
    return codes


def _quantized(values: Array, centres: Array) -> Array:
    """Sets the centres to the means of equally full bins (Federico and Bertoldi), and gives each value its nearest."""
    bounds = np.arange(len(centres) + 1) * len(values) // len(centres)
    full = np.flatnonzero(np.diff(bounds))
    centres[:] = -np.inf
    centres[full] = np.add.reduceat(np.sort(values), bounds[full], dtype=np.float64) / np.diff(bounds)[full]
    np.maximum.accumulate(centres, out=centres)  # an empty bin repeats the one before it

    def nearest(where: slice) -> Array:
        above = np.clip(np.searchsorted(centres, values[where]), 1, len(centres) - 1)
        codes: Array = above - (values[where] - centres[above - 1] < centres[above] - values[where])
        return codes.astype(np.uint32)

    return np.concatenate([np.empty(0, np.uint32), *ordered_map(nearest, blocks_of(len(values)))])


def _parts(model: ModelTables, form: KenlmFormat) -> list[Array]:
    source = _Source(model)
    file = _probing(source) if form.layout == "probing" else _trie(source, form)
    file.append(source.spellings())
    return file.parts


def write_kenlm(model: ModelTables, target: Target, form: KenlmFormat) -> None:
    if model.order > _KENLMS_ORDERS:
        log.warning(f"KenLM loads this model only if it was built with KENLM_MAX_ORDER={model.order} or more")
    with open_output(target) as output:
        for part in _parts(model, form):
            output.write(part.data)


def probing_bytes(model: ModelTables) -> memoryview:
    return np.concatenate(_parts(model, KenlmFormat())).data
