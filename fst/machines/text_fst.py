"""OpenFst's text format: `source target input output [weight]` for an arc, `state [weight]` for a final state."""

import re

import numpy as np

from fst.machines.binary_fst import validate
from fst.machines.machine import Machine, make_arcs
from fst.machines.symbols import BACKOFF_SYMBOL, EPSILON, Symbols
from lmtools.base.arrays import Array
from lmtools.errors import log
from lmtools.files.text import TextInput
from lmtools.kernels.parsing import tokenize
from lmtools.ngrams.vocabulary import VocabularyBuilder

_NOT_AN_FST = (
    "this is not an FST: expected `source target input output [weight]` or `state [weight]`; "
    "if it is text, `estimate` makes a model of it"
)
_EPSILONS = (EPSILON, "<epsilon>", "<EPS>", "@0@", "@_EPSILON_SYMBOL_@")  # of Kaldi, OpenGrm and HFST


class _Fields:
    """The file as a table of ids, so that each distinct field is converted only once."""

    def __init__(self, text: TextInput) -> None:
        self.text = text
        self.doubtful: list[str] = []  # numbers that were read as ids, but could be other symbols
        builder = VocabularyBuilder(markers=False)
        blocks = [np.empty(0, np.int32)]
        for block in text.blocks():
            with block.located():
                blocks.append(builder.add_spans(block.data, tokenize(block.data, False)))
        vocabulary, ids = builder.finish()
        tokens = np.concatenate(blocks)
        ends = np.flatnonzero(tokens < 0)
        sizes = np.diff(ends, prepend=-1) - 1
        self.spellings, self.tokens = vocabulary.words, ids[tokens]
        self.lines, self.starts, self.sizes = (np.flatnonzero(sizes) + 1, (ends - sizes)[sizes > 0], sizes[sizes > 0])
        self.integers = np.array([int(f) if re.fullmatch(r"[0-9]{1,9}", f) else np.nan for f in self.spellings])
        self.reals = np.array(list(map(_real, self.spellings)))

    def column(self, rows: Array, index: int | Array) -> Array:
        ids: Array = self.tokens.take(self.starts[rows] + index)
        return ids

    def values(self, table: Array, rows: Array, index: int | Array, fault: str = _NOT_AN_FST) -> Array:
        values = table.take(self.column(rows, index))
        for at in np.flatnonzero(np.isnan(values))[:1]:
            raise self.text.error(self.lines[rows[at]], fault)
        return values

    def weights(self, rows: Array, index: int) -> Array:
        weights, given = np.zeros(len(rows)), self.sizes[rows] > index
        weights[given] = self.values(self.reals, rows[given], index)
        return weights

    def labels(self, rows: Array, index: int, other: int, table: Symbols | None) -> tuple[Array, Symbols | None]:
        """`other` is the column of the other side."""
        used = np.unique(self.column(rows, index))
        if self._are_ids(used, np.unique(self.column(rows, other)), table):
            return self.values(self.integers, rows, index), table
        table = table or Symbols.of(name for i in used.tolist() if (name := self.spellings[i]) not in _EPSILONS)
        labels = np.array([table.labels.get(name, 0 if name in _EPSILONS else np.nan) for name in self.spellings])
        return self.values(labels, rows, index, "a symbol is not in the table that was given"), table

    def _are_ids(self, used: Array, opposite: Array, table: Symbols | None) -> bool:
        """Whole numbers are ids, unless the other side or the table shows that they are symbols."""
        if np.isnan(self.integers[used]).any():
            return False
        names = [self.spellings[i] for i in used.tolist()]
        if table and not all(name in table.labels for name in names):
            return True
        if np.isnan(self.integers[opposite]).any() and np.isin(used, opposite).all():
            return False
        if table and not all(int(name) in table.names for name in names):
            return False
        self.doubtful += [name for name in names if table and table.labels[name] != int(name)]
        return True

    def is_acceptor(self, inputs: Symbols | None, outputs: Symbols | None) -> bool:
        """A line of three fields settles it. The fourth of four is a weight or an output."""
        rows = np.flatnonzero(self.sizes == 4)
        thirds, fourths = self.column(rows, 2), self.column(rows, 3)
        if (self.sizes == 3).any():
            return True
        if (self.sizes == 5).any() or np.isnan(self.reals[fourths]).any() or np.isin(fourths, thirds).all():
            return False
        if np.isnan(self.integers[fourths]).any():
            return True
        words = outputs.labels if outputs and outputs is not inputs else None
        symbols = {self.spellings[i] for i in np.unique(thirds).tolist()} - {*_EPSILONS, BACKOFF_SYMBOL}
        if (words and not symbols <= words.keys()) or not np.isnan(self.integers[thirds]).any():
            return False
        # These are symbols and whole numbers. A grammar may give each word's id after it.
        pairs = set(zip(thirds.tolist(), self.integers[fourths].tolist(), strict=True))
        if outputs and all(number == self._output_id(word, outputs) for word, number in pairs):
            return False
        log.info(f"{self.text.name}: the fourth fields are read as weights; if they are outputs, add a fifth field")
        return True

    def _output_id(self, word: int, table: Symbols) -> int | None:
        return 0 if self.spellings[word] in (*_EPSILONS, BACKOFF_SYMBOL) else table.labels.get(self.spellings[word])


def _real(field: str) -> float:
    try:
        value = float(field)
    except ValueError:
        return np.nan
    return value * np.inf if abs(value) > 3.4e38 else value  # weights have 32 bits


def parse_text_fst(text: TextInput, inputs: Symbols | None, outputs: Symbols | None) -> Machine:
    fields = _Fields(text)
    sizes = fields.sizes
    if not len(sizes):
        raise text.error(None, "the input is empty; expected an FST")
    sources = fields.values(fields.integers, np.arange(len(sizes)), 0)
    for row in np.flatnonzero(sizes > 5)[:1]:
        raise text.error(fields.lines[row], _NOT_AN_FST)
    arcs, ends = np.flatnonzero(sizes > 2), np.flatnonzero(sizes <= 2)
    is_acceptor = fields.is_acceptor(inputs, outputs)
    for row in np.flatnonzero(sizes == 5)[: int(is_acceptor)]:
        raise text.error(fields.lines[row], "five fields, but other arcs have only the three of an acceptor")
    targets = fields.values(fields.integers, arcs, 1)
    _, states = np.unique(np.r_[sources, targets], return_inverse=True)
    finals = np.full(states.max() + 1, np.inf)
    finals[states[ends]] = fields.weights(ends, 1)
    ilabels, inputs = fields.labels(arcs, 2, 3 - is_acceptor, inputs)
    olabels, outputs = fields.labels(arcs, 3 - is_acceptor, 2, outputs)
    if fields.doubtful:
        log.warning(
            f"{text.name}: labels such as {fields.doubtful[0]} are ambiguous, as the table has those numbers as "
            "symbols too; they are read as ids, so compile the file with fstcompile if they are symbols"
        )
    table = make_arcs(ilabels, olabels, fields.weights(arcs, 4 - is_acceptor), states[len(sizes) :])
    machine = Machine.from_arcs(int(states[0]), finals, states[arcs], table).labelled(inputs, outputs, text.name)
    validate(machine)
    return machine
