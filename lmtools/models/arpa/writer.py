"""Writes ARPA files in the form that KenLM, Kaldi, SRILM, OpenGrm and PocketSphinx all read."""

import numpy as np

from lmtools.base.arrays import Array
from lmtools.files.outputs import Target, open_output
from lmtools.kernels.printing import print_arpa
from lmtools.models.tables import ModelTables
from lmtools.ngrams.storage import BLOCK, blocks_of


def write_arpa(model: ModelTables, target: Target) -> None:
    trie, vocabulary = model.trie, model.trie.vocabulary

    def lines(part: tuple[int, slice]) -> Array:
        order, where = part
        rows = trie.rows(order, where)
        values, weights = np.clip(model.logprobs[order][where], -99, 0), None
        if order == 1 and not model.predicts_start:
            values[rows[:, 0] == vocabulary.bos] = -99
        if order < trie.order:
            weights = np.clip(model.backoffs[order][where], -99, 99) * (rows[:, -1] != vocabulary.eos)
        return print_arpa(vocabulary.table, rows, values, weights)

    with open_output(target) as output:
        output.write(("\\data\\\n" + "".join(f"ngram {n}={trie.size(n)}\n" for n in trie.orders)).encode())
        for order in trie.orders:
            output.write(f"\n\\{order}-grams:\n".encode())
            parts = [(order, where) for where in blocks_of(trie.size(order), BLOCK // 2)]
            for text in trie.workspace.map(lines, parts):
                output.write(text.data)
        output.write(b"\n\\end\\\n")
