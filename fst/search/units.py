"""What a topology gives the search: a small graph of nodes that says what reading an arc means."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from lmtools.base.arrays import Array, offsets, records

NODE = np.dtype([("first_move", "i4"), ("junction", "i4"), ("barred", "i4"), ("is_speech", "i4"), ("exit_cost", "f4")])
MOVE = np.dtype([("column", "i4"), ("node", "i4"), ("cost", "f4")])

# The node that a search starts on, and that paths go to when they leave an arc unless told otherwise.
START = 0


def moves(columns: ArrayLike, nodes: ArrayLike, costs: ArrayLike = 0) -> Array:
    """A move reads one frame at a column of the scores, and goes to a node."""
    return records(MOVE, columns, nodes, costs)


@dataclass(frozen=True)
class Units:
    entries: Array  # the first move on an arc, by input label; a node of -1 if the label reads nothing
    nodes: Array
    moves: Array
    begins: Array | None  # for each arc of the network, whether a word starts on it, if that is known
    columns: int

    @staticmethod
    def of(
        entries: Array,
        begins: Array | None,
        is_speech: ArrayLike,
        exit_costs: ArrayLike = 0,
        sources: Array | None = None,
        inner: Array | None = None,
        junctions: ArrayLike = START,
        barred: ArrayLike = -1,
    ) -> "Units":
        """Takes a value for each node, and the moves within arcs with the nodes that they leave."""
        if sources is None or inner is None:
            sources, inner = np.empty(0, np.int64), np.empty(0, MOVE)
        nodes = records(NODE, 0, junctions, barred, is_speech, exit_costs)
        nodes = np.r_[nodes, nodes[-1:]]  # one more, where the last node's moves end
        nodes["first_move"] = offsets(np.bincount(sources, minlength=len(nodes) - 1))
        columns = int(max(entries["column"].max(initial=0), inner["column"].max(initial=0))) + 1
        return Units(entries, nodes, inner[np.argsort(sources, kind="stable")], begins, columns)

    def with_wildcard(self, label: int, column: int, cost: float, boundaries: list[int]) -> "Units":
        """The label reads any frames, each at that column and cost. It pauses in CTC's blank and `boundaries`."""
        speaking, pausing, first = len(self.nodes) - 1, len(self.nodes), self.nodes["first_move"]
        pauses = [*self.moves["column"][: first[START + 1]], *boundaries]
        own = np.r_[moves(column, speaking, cost), moves(pauses, pausing)]
        added = records(NODE, first[-1] + len(own) * np.arange(3), START, -1, [1, 0, 0], 0)
        entries = self.entries.copy()
        entries[label] = own[0]
        return replace(self, entries=entries, nodes=np.r_[self.nodes[:-1], added], moves=np.r_[self.moves, own, own])

    @staticmethod
    def of_single_frames(columns: Array, is_silence: Array, begins: Array | None) -> "Units":
        """Each label reads one frame at its column, or nothing if that is -1."""
        return Units.of(moves(columns, np.where(columns < 0, -1, ~is_silence)), begins, is_speech=[0, 1])

    @staticmethod
    def of_tokens(
        size: int, labels: Array, columns: Array, is_speech: Array, blank: int, begins: Array | None
    ) -> "Units":
        """CTC. Node 0 is the blank, and each label has a node that repeats its token.

        A path that leaves its arc without a blank passes a third node, which bars the same token.
        """
        nodes = 1 + np.arange(len(labels))
        entries = moves(0, np.full(size, -1))
        entries[labels] = moves(columns, nodes)
        return Units.of(
            entries,
            begins,
            is_speech=np.r_[False, is_speech, np.zeros(len(nodes))],
            sources=np.r_[START, nodes, nodes],
            inner=np.r_[moves(blank, START), moves(columns, nodes), moves(blank, START + 0 * nodes)],
            junctions=np.r_[START, nodes + len(nodes), nodes + len(nodes)],
            barred=np.r_[np.full(1 + len(nodes), -1), columns],
        )
