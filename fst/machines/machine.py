"""A weighted transducer as arrays."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fst.machines.symbols import Symbols
from lmtools.base.arrays import Array, offsets, records
from lmtools.errors import InputError
from lmtools.kernels.levels import owners

# OpenFst's standard arc, byte for byte.
ARC = np.dtype([("ilabel", "<i4"), ("olabel", "<i4"), ("weight", "<f4"), ("target", "<i4")])


def make_arcs(ilabels: ArrayLike, olabels: ArrayLike, weights: ArrayLike, targets: ArrayLike) -> Array:
    return records(ARC, ilabels, olabels, weights, targets)


@dataclass(frozen=True, eq=False)
class Machine:
    """Weights are costs in nats. A state that is not final has the final weight inf."""

    start: int
    finals: Array
    first: Array
    arcs: Array
    inputs: Symbols | None = None
    outputs: Symbols | None = None
    name: str = "network"  # for messages

    @staticmethod
    def from_arcs(start: int, finals: Array, sources: Array, arcs: Array, by_label: bool = False) -> "Machine":
        """Takes arcs in any order. Each state's keep their order, or are sorted by input label."""
        keys = sources.astype(np.int64) << 32 | arcs["ilabel"] if by_label else sources
        first = offsets(np.bincount(sources, minlength=len(finals)))
        return Machine(start, finals.astype(np.float32), first, arcs.take(np.argsort(keys, kind="stable")))

    @property
    def states(self) -> int:
        return len(self.finals)

    def sources(self) -> Array:
        """The state that each arc leaves."""
        return owners(self.first, 0, len(self.arcs))

    def arcs_of(self, state: int) -> Array:
        return self.arcs[self.first[state] : self.first[state + 1]]

    def quotient(self, stays: Array, heirs: Array) -> tuple["Machine", Array]:
        """Only the states that stay, and a mask of their arcs. What led to a state leads to its heir, which stays."""
        numbers, degrees = (np.cumsum(stays, dtype=np.int32) - 1)[heirs], np.diff(self.first)
        kept = np.repeat(stays, degrees)
        arcs = self.arcs.view("V16")[kept].view(ARC)  # without fields, whole runs are copied at once
        arcs["target"] = numbers[arcs["target"]]
        start, first = int(numbers[self.start]), offsets(degrees[stays])
        return replace(self, start=start, finals=self.finals[stays], first=first, arcs=arcs), kept

    def labelled(self, inputs: Symbols | None, outputs: Symbols | None, name: str | None = None) -> "Machine":
        return replace(self, inputs=inputs, outputs=outputs, name=name or self.name)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.name}: {message}")

    def input_table(self) -> Symbols:
        if self.inputs is None:
            raise self.error("it has no table of input symbols; give Kaldi's phones.txt with --phones")
        return self.inputs

    def output_table(self) -> Symbols:
        if self.outputs is None:
            raise self.error("it has no table of words; give Kaldi's words.txt with --words")
        return self.outputs

    def used_labels(self, side: str) -> list[int]:
        """The labels other than 0 on the side "ilabel" or "olabel"."""
        used = np.zeros(self.arcs[side].max(initial=0) + 1, bool)
        used[self.arcs[side]] = True
        return [label for label in np.flatnonzero(used).tolist() if label]
