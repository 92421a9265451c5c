"""OpenFst's text format: `source target input output [weight]` for an arc, `state [weight]` for a final state."""

import re

import numpy as np

from fst.machines.binary_fst import validate
from fst.machines.machine import Machine, make_arcs
from fst.machines.symbols import EPSILON, Symbols
from lmtools.base.arrays import Array
from lmtools.files.text import TextInput
from lmtools.kernels.parsing import tokenize
from lmtools.ngrams.vocabulary import VocabularyBuilder

_NOT_AN_FST = "this is not an FST: expected `source target input output [weight]` or `state [weight]`"


class _Fields:
    """The file as a table of ids, so that each distinct field is converted only once."""

    def __init__(self, text: TextInput) -> None:
        self.text = text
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

    def labels(self, rows: Array, index: int | Array, table: Symbols | None) -> tuple[Array, Symbols | None]:
        """Labels are ids if all of them are whole numbers, and else symbols."""
        used = np.unique(self.column(rows, index))
        if not np.isnan(self.integers[used]).any():
            return self.values(self.integers, rows, index), table
        table = table or Symbols.of(name for i in used.tolist() if (name := self.spellings[i]) != EPSILON)
        labels = np.array([table.labels.get(name, np.nan) for name in self.spellings])
        return self.values(labels, rows, index, "a symbol is not in the table that was given"), table


def _real(field: str) -> float:
    try:
        return float(field)
    except ValueError:
        return np.nan


def parse_text_fst(text: TextInput, inputs: Symbols | None, outputs: Symbols | None) -> Machine:
    fields = _Fields(text)
    sizes = fields.sizes
    if not len(sizes):
        raise text.error(None, "the input is empty; expected an FST")
    sources = fields.values(fields.integers, np.arange(len(sizes)), 0)
    for row in np.flatnonzero(sizes > 5)[:1]:
        raise text.error(fields.lines[row], _NOT_AN_FST)
    arcs, ends = np.flatnonzero(sizes > 2), np.flatnonzero(sizes <= 2)
    # An acceptor has lines of three fields, or fourth fields that are all weights and not all whole.
    fourths = fields.column(np.flatnonzero(sizes == 4), 3)
    are_weights = not np.isnan(fields.reals[fourths]).any() and np.isnan(fields.integers[fourths]).any()
    is_acceptor = bool((sizes == 3).any() or (are_weights and not (sizes == 5).any()))
    for row in np.flatnonzero(sizes == 5)[: int(is_acceptor)]:
        raise text.error(fields.lines[row], "five fields, but other arcs have only the three of an acceptor")
    targets = fields.values(fields.integers, arcs, 1)
    _, states = np.unique(np.r_[sources, targets], return_inverse=True)
    finals = np.full(states.max() + 1, np.inf)
    finals[states[ends]] = fields.weights(ends, 1)
    ilabels, inputs = fields.labels(arcs, 2, inputs)
    olabels, outputs = fields.labels(arcs, 3 - is_acceptor, outputs)
    table = make_arcs(ilabels, olabels, fields.weights(arcs, 4 - is_acceptor), states[len(sizes) :])
    machine = Machine.from_arcs(int(states[0]), finals, states[arcs], table).labelled(inputs, outputs, text.name)
    validate(machine)
    return machine
