"""The word sequences that a search kept within the lattice beam.

For `a cat` at a cost of 10, `the cat` at 12 and `a cot` at 15, a `Lattice` has these arcs and start costs:

    arcs: 1 -cat/0-> 0    2 -cot/5-> 0    3 -a/0-> 1    3 -the/2-> 1    3 -a/0-> 2        start costs: inf inf inf 0

Its acceptor has the same paths, with the states numbered from the start, and 10 on the final one. At a temperature
of 1, the posterior of `cat` is (1 + e^-2) / (1 + e^-2 + e^-5).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fst.kernels.traces import Traces
from fst.kernels.word_graph import WordGraph
from fst.machines.machine import Machine, make_arcs
from fst.machines.symbols import EPSILON, Symbols
from fst.search.labelling import Labelling, Span
from fst.search.settings import Settings
from lmtools.base.arrays import Array

_STEPS, _STEPS_PER_FRAME = 2_000_000, 5_000  # beyond these the beam is halved, as flat scores have endless sequences


@dataclass(frozen=True)
class Lattice:
    arcs: Array  # from the end backwards; state 0 is the end. Costs are beyond the best path's
    start_costs: Array  # for each state, of getting there without a word
    names: dict[int, str]
    cost: float  # of the best path
    beam: float

    @staticmethod
    def of(
        traces: Traces,
        ends: Sequence[tuple[int, float]],
        frames: int,
        labelling: Labelling,
        words: Sequence[Span],
        settings: Settings,
    ) -> "Lattice":
        """`ends` has the trace and the cost of each whole path, and `words` are those of the best one."""
        best, beam = min(cost for _, cost in ends), min(settings.lattice_beam or 0, 1e30)
        ends, budget = [(trace, cost - best) for trace, cost in ends], _STEPS + _STEPS_PER_FRAME * frames
        while not (graph := WordGraph(traces, labelling.letters, beam)).build(ends, budget if beam >= 0 else 1 << 62):
            # Even a beam of 0 may hold too many ties. Below it, no fork is taken.
            beam = min(beam, 64 * settings.temperature) / 2 if beam > 0.1 else -1
        arcs, start_costs = graph.arcs(settings.temperature)
        arcs["word"], names = labelling.named(arcs, graph, words)
        return Lattice(arcs, start_costs, names, best, max(beam, 0))

    def acceptor(self) -> Machine:
        """It has no ε, and one path for each sequence. The best path's cost is on the final state."""
        arcs = self.arcs
        # Each state's arcs are together, and later states come first.
        firsts = np.flatnonzero(np.diff(arcs["target"], prepend=-1))
        numbers = np.zeros(len(self.start_costs), np.int32)
        numbers[arcs["target"][firsts]] = np.arange(len(firsts), 0, -1)
        inner, opening = arcs[numbers[arcs["source"]] > 0], arcs[self.start_costs[arcs["source"]] < np.inf]
        opening["cost"] += self.start_costs[opening["source"]]
        sources, arcs = np.r_[np.zeros(len(opening), np.int32), numbers[inner["source"]]], np.r_[opening, inner]
        finals = np.full(len(firsts) + 1, np.inf)
        finals[numbers[0]], finals[0] = self.cost, self.cost + self.start_costs[0]
        arcs = make_arcs(arcs["word"], arcs["word"], arcs["cost"], numbers[arcs["target"]])
        words = Symbols({0: EPSILON, **self.names}, "words of a lattice")
        return Machine.from_arcs(0, finals, sources, arcs, by_label=True).labelled(words, words, "lattice")

    def posteriors(self, words: Sequence[str], frames: Array, reach: Array) -> Array:
        """For each word of a path, the share of the lattice that has it within `reach` of its frame."""
        labels = {name: label for label, name in self.names.items()}
        centres = np.array([labels.get(word, 0) for word in words], np.int64) << 32 | frames
        # A word that is said twice in a row takes only the arcs that are nearer to it.
        room = np.abs(np.diff(centres, prepend=-(1 << 40), append=-(1 << 40))) // 2
        keys = self.arcs["word"].astype(np.int64) << 32 | self.arcs["frame"]
        order = keys.argsort(kind="stable")
        bounds = [centres - np.minimum(reach, room[:-1]), centres + np.maximum(np.minimum(reach, room[1:]), 1)]
        low, high = np.concatenate([[0], self.arcs["posterior"][order].cumsum()])[keys[order].searchsorted(bounds)]
        shares: Array = np.minimum(high - low, 1)
        return shares
