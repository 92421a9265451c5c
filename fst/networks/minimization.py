"""Merges the states that have the same future. No label or weight moves."""

from dataclasses import replace
from functools import partial

import numpy as np

from fst.kernels.signatures import sign
from fst.machines.machine import Machine, make_arcs
from fst.machines.openfst import minimize_acceptor
from fst.networks.chains import WEIGHT_STEP, Chains, contract, expand
from lmtools.base.arrays import Array
from lmtools.base.parallel import ordered_map
from lmtools.kernels.numbering import number_values

_BLOCK_STATES = 1 << 16
_LEAST_GAIN = 0.1  # the share of the candidates that a round of signatures must rule out, for another to follow


def minimize(machine: Machine, jobs: int | None = None) -> Machine:
    """The result is minimal if the machine is deterministic, and each state lies on a complete path."""
    return expand(merge_hubs(contract(machine), jobs), jobs)


def merge_hubs(chains: Chains, jobs: int | None = None) -> Chains:
    hubs, kinds = chains.hubs, chains.kinds[chains.tails]
    heirs = np.arange(hubs.states)
    candidates = _candidates(hubs, kinds, jobs)
    if len(candidates):
        _, firsts, classes = np.unique(_classes(hubs, kinds, candidates), return_index=True, return_inverse=True)
        heirs[candidates] = candidates[firsts[classes]]
    merged, kept = hubs.quotient(heirs == np.arange(hubs.states), heirs)
    return replace(chains, hubs=merged, tails=chains.tails[kept])


def _candidates(hubs: Machine, kinds: Array, jobs: int | None) -> Array:
    """The hubs that may have an equal. Most differ from all others within an arc or two."""
    signatures, states = np.zeros(hubs.states, np.int64), np.arange(hubs.states)
    signed = partial(sign, hubs.first, hubs.arcs, hubs.finals, kinds, WEIGHT_STEP, signatures)
    while True:
        blocks = np.array_split(states, len(states) // _BLOCK_STATES + 1)
        signatures[states] = fresh = np.concatenate(list(ordered_map(signed, blocks, jobs)))
        numbers = number_values(fresh)
        states = states[(np.bincount(numbers) > 1)[numbers]]
        if len(states) >= (1 - _LEAST_GAIN) * len(numbers):
            return states


def _ids(major: Array, minor: Array | int) -> Array:
    """Numbers the distinct pairs from 1."""
    return number_values(major.astype(np.int64) << 32 | minor) + 1


def _steps(weights: Array) -> Array:
    return np.rint(np.clip(weights.astype(np.float64) / WEIGHT_STEP, -(2**30), 2**30)).astype(np.int64) + 2**30


def _classes(hubs: Machine, kinds: Array, candidates: Array) -> Array:
    """A number for each candidate, equal for those that can be merged.

    OpenFst minimizes an acceptor of the candidates alone. A label stands for an arc's input, output, weight and
    tail. An arc to any other hub leads to a sink, and its label stands for that hub too.
    """
    start, sink = len(candidates), len(candidates) + 1
    index = np.full(hubs.states, sink, np.int32)
    index[candidates] = np.arange(start)
    degrees = np.diff(hubs.first)
    leaving = np.repeat(index != sink, degrees)
    arcs = hubs.arcs.compress(leaving)
    targets = index[arcs["target"]]
    labels = _ids(_ids(arcs["ilabel"], arcs["olabel"]), _steps(arcs["weight"]))
    labels = _ids(labels, _ids(kinds[leaving], np.where(targets == sink, arcs["target"] + 1, 0)))
    ending = np.flatnonzero(hubs.finals[candidates] < np.inf)
    end_labels = len(labels) + _ids(_steps(hubs.finals[candidates[ending]]), 0)
    # A new start state has an arc to each candidate. Where those arcs lead afterwards tells what was merged.
    first_probe = len(labels) + len(ending) + 1
    labels = np.r_[labels, end_labels, first_probe : first_probe + start]
    acceptor = Machine.from_arcs(
        start,
        np.r_[np.full(sink, np.inf), 0],
        np.r_[np.repeat(np.arange(start), degrees[candidates]), ending, np.full(start, start)],
        make_arcs(labels, labels, 0, np.r_[targets, np.full(len(ending), sink), :start]),
    )
    minimal = minimize_acceptor(acceptor)
    classes = np.zeros(start, np.int64)  # 0 for those that reach no end
    if minimal.states:
        probes = minimal.arcs_of(minimal.start)
        classes[probes["ilabel"] - first_probe] = probes["target"] + 1
    return classes
