"""Where words begin in a network, and which of its labels are silence.

Determinization moves word labels, so they do not tell. Position-dependent phones do. Without them the
states do: only between words can a path end or back off, and disambiguation symbols keep those states
from merging with others.
"""

from dataclasses import dataclass

import numpy as np

from fst.machines.machine import Machine
from fst.machines.phone_names import split_context, split_position
from fst.machines.symbols import BACKOFF_SYMBOL, Symbols, is_disambiguation
from lmtools.base.arrays import Array

_MOST_START_STATES = 16


def unit_names(table: Symbols) -> dict[int, str]:
    """The labels that take time: all but ε and the disambiguation symbols."""
    return {label: name for label, name in table.names.items() if label and not is_disambiguation(name)}


@dataclass(frozen=True)
class Boundaries:
    begins: Array  # for each arc, whether a word's first unit is on it
    is_silence: Array  # for each label


def by_position(names: dict[int, str], size: int) -> tuple[Array, Array] | None:
    """For each label, whether it begins a word and whether it is silence; None if labels have no positions."""
    positions = np.full(size, "", "U1")
    positions[list(names)] = [split_position(split_context(name)[1])[1] for name in names.values()]
    if not ((positions == "S").any() or ((positions == "B").any() and (positions == "E").any())):
        return None
    return np.isin(positions, ["B", "S"]), positions == ""


def find_boundaries(machine: Machine) -> Boundaries:
    table, ilabels = machine.input_table(), machine.arcs["ilabel"]
    names = unit_names(table)
    if marked := by_position(names, table.end):
        return Boundaries(marked[0][ilabels], marked[1])
    sources = machine.sources()
    between_words = machine.finals < np.inf
    between_words[sources[ilabels == table.labels.get(BACKOFF_SYMBOL, -1)]] = True
    takes_time, is_silence = np.zeros(table.end, bool), np.zeros(table.end, bool)
    takes_time[list(names)] = True
    is_silence[_silence_labels(machine, takes_time, between_words)] = True
    return Boundaries(between_words[sources] & (takes_time & ~is_silence)[ilabels], is_silence)


def _silence_labels(machine: Machine, takes_time: Array, between_words: Array) -> list[int]:
    """The units that lead from the start to a place between words, and write no word on the way."""

    def closure(state: int) -> list[int]:
        states = [state]
        for reached in states:
            arcs = machine.arcs_of(reached)
            targets = arcs["target"][~takes_time[arcs["ilabel"]] & (arcs["olabel"] == 0)]
            states += [t for t in dict.fromkeys(targets.tolist()) if t not in states][
                : _MOST_START_STATES - len(states)
            ]
        return states

    arcs = np.concatenate([machine.arcs_of(state) for state in closure(machine.start)])
    arcs = arcs[takes_time[arcs["ilabel"]] & (arcs["olabel"] == 0)]
    return [label for label, _, _, target in arcs.tolist() if between_words[closure(target)].any()]


def used_units(machine: Machine) -> dict[int, str]:
    names = unit_names(machine.input_table())
    return {label: names[label] for label in machine.used_labels("ilabel") if label in names}
