"""A network laid out for the search."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fst.machines.machine import Machine
from fst.machines.symbols import NOT_WORDS
from fst.search.units import Units
from lmtools.base.arrays import Array, offsets


@dataclass(frozen=True)
class SearchGraph:
    start: int
    first: Array  # for each state, the offsets into `arcs` and into `null_arcs`
    arcs: Array
    null_arcs: Array
    finals: Array
    units: Units
    unigrams: Array  # by label, if a model's words are looked ahead to; else empty


def with_plain_words(machine: Machine) -> Machine:
    """Kaldi's graphs may write #0, <s> or </s>, which are not words of the result."""
    labels = machine.output_table().labels
    is_no_word = np.isin(machine.arcs["olabel"], [labels[name] for name in NOT_WORDS if labels.get(name)])
    if not is_no_word.any():
        return machine
    arcs = machine.arcs.copy()
    arcs["olabel"][is_no_word] = 0
    return replace(machine, arcs=arcs)


def compile_graph(machine: Machine, units: Units, unigrams: ArrayLike = ()) -> SearchGraph:
    possible = machine.arcs["weight"] < np.inf
    reads = units.entries["node"][machine.arcs["ilabel"]] >= 0
    masks = [reads & possible, ~reads & possible]
    first = np.stack([offsets(mask)[machine.first] for mask in masks], axis=1)
    arcs, null_arcs = (machine.arcs.compress(mask) for mask in masks)
    arcs["ilabel"] *= 2
    if units.begins is not None:
        arcs["ilabel"] += units.begins[masks[0]]
    if np.size(unigrams):  # a loop's states have many arcs, and the search stops at the first that is too dear
        arcs = arcs[np.lexsort((arcs["weight"], machine.sources()[masks[0]]))]
    return SearchGraph(machine.start, first, arcs, null_arcs, machine.finals, units, np.array(unigrams, np.float32))
