"""Merges the states that have the same future. No label or weight moves."""

from dataclasses import replace

import numpy as np

from fst.machines.machine import Machine, make_arcs
from fst.machines.openfst import from_openfst, to_openfst
from lmtools.base.arrays import Array, offsets

# Weights that round to the same multiple of this count as equal. Kaldi rounds every weight to 1/1024.
# Here a weight changes only where two states that differ this little are merged, which is rare.
WEIGHT_STEP = 1 / 256

_LONGEST_CHAIN = 64


def minimize(machine: Machine) -> Machine:
    """The result is minimal if the machine is deterministic, and each state lies on a complete path."""
    classes = _classes(machine)
    stays = np.zeros(machine.states, bool)
    stays[np.unique(classes, return_index=True)[1]] = True
    renumbered = np.empty(classes.max() + 1, np.int32)
    renumbered[classes[stays]] = np.arange(stays.sum())
    states, degrees = renumbered[classes], np.diff(machine.first)
    arcs = machine.arcs.compress(np.repeat(stays, degrees))
    arcs["target"] = states[arcs["target"]]
    start, finals = int(states[machine.start]), machine.finals[stays]
    return replace(machine, start=start, finals=finals, first=offsets(degrees[stays]), arcs=arcs)


def _ids(major: Array, minor: Array | int) -> Array:
    """Numbers the distinct pairs from 1."""
    ids: Array = np.unique(major.astype(np.int64) << 32 | minor, return_inverse=True)[1] + 1
    return ids


def _steps(weights: Array) -> Array:
    return np.rint(np.clip(weights / WEIGHT_STEP, -(2**30), 2**30)).astype(np.int64) + 2**30


def _classes(machine: Machine) -> Array:
    """A number for each state, equal for those that can be merged.

    Most states are links of a chain: one arc, not final. OpenFst gets each chain as one arc, whose
    label stands for the chain's inputs, outputs and weights, and so a much smaller acceptor.
    """
    arcs, targets = machine.arcs, machine.arcs["target"]
    codes = _ids(_ids(arcs["ilabel"], arcs["olabel"]), _steps(arcs["weight"]))
    tails, ends = _chains(machine, codes)
    hubs, sources = np.flatnonzero(tails == 0), machine.sources()
    index = np.cumsum(tails == 0) - 1
    leaving = np.flatnonzero(tails[sources] == 0)
    labels = _ids(codes[leaving], tails[targets[leaving]])
    ending = np.flatnonzero(machine.finals[hubs] < np.inf)
    end_labels = len(labels) + _ids(_steps(machine.finals[hubs[ending]]), 0)
    # A new start state has an arc to each hub. Where those arcs lead afterwards tells what was merged.
    start, sink = len(hubs), len(hubs) + 1
    labels = np.r_[labels, end_labels, len(labels) + len(ending) + 1 + np.arange(len(hubs))]
    acceptor = Machine.from_arcs(
        start,
        np.r_[np.full(sink, np.inf), 0],
        np.r_[index[sources[leaving]], ending, np.full(len(hubs), start)],
        make_arcs(labels, labels, 0, np.r_[index[ends[targets[leaving]]], np.full(len(ending), sink), :start]),
    )
    minimal = from_openfst(to_openfst(acceptor).minimize(allow_nondet=True), machine.name)
    probes = minimal.arcs_of(minimal.start)
    hub_classes = np.zeros(len(hubs), np.int64)
    hub_classes[probes["ilabel"] - labels[-len(hubs)]] = probes["target"] + 1
    return _ids(tails, hub_classes[index[ends]])


def _chains(machine: Machine, codes: Array) -> tuple[Array, Array]:
    """For each state, a number for what its chain spells (0 if it is no link), and where the chain ends."""
    tails, ends = np.zeros(machine.states, np.int64), np.arange(machine.states)
    known = (np.diff(machine.first) != 1) | (machine.finals < np.inf)
    links, numbered = np.flatnonzero(~known), 0
    for _ in range(_LONGEST_CHAIN):
        following = machine.arcs["target"][machine.first[links]]
        ready = known[following]
        states, following, links = links[ready], following[ready], links[~ready]
        tails[states] = numbered + _ids(codes[machine.first[states]], tails[following])
        ends[states], known[states] = ends[following], True
        numbered += len(states)
    return tails, ends
