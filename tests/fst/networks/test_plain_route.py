"""Chains, signatures, batches and workers must give what OpenFst gives when it does all the work."""

import os
import random
import signal
from pathlib import Path

import numpy as np
import pytest
from helpers import estimate, pynini, random_text, stream, write, written
from hypothesis import given
from hypothesis import strategies as st

import fst
import lmtools
from fst.machines import openfst
from fst.machines.files import Tables
from fst.machines.machine import Machine, make_arcs
from fst.networks import chains, determinization, minimization
from fst.networks.composition import with_backoff_symbol
from fst.networks.lexicon_fst import LexiconOptions
from fst.networks.lexicon_sources import open_lexicon
from fst.networks.network import Network, machine_of

WORDS = "abcdefgh"
seeds = st.integers(0, 99999)


def random_lexicon(seed):
    """With two or three phones, homophones, prefixes and shared ends are the rule. Some words have variants."""
    rng = random.Random(seed)
    phones = rng.choice([["p", "q"], ["p", "q", "SIL"]])
    return "".join(
        f"{word} {rng.choice([1.0, 0.5, 0.25])} {' '.join(rng.choices(phones, k=rng.randint(1, 5)))}\n"
        for word in [*WORDS[1:], *rng.choices(WORDS, k=3)]
    )


def random_machine(seed, acyclic=False):
    """Mostly links, with ε on both sides, and with states that lead nowhere or that nothing reaches."""
    rng = np.random.default_rng(seed)
    states = int(rng.integers(2, 14))
    sources = np.repeat(np.arange(states - acyclic), rng.choice([1, 1, 1, 2, 3], states - acyclic))
    size = len(sources)
    targets = rng.integers(sources + 1 if acyclic else 0, states, size)
    arcs = make_arcs(rng.integers(0, 3, size), rng.choice([0, 0, 1, 2], size), rng.choice([0, 0, 0.5], size), targets)
    return Machine.from_arcs(0, np.r_[rng.choice([np.inf] * 4 + [0.25], states - 1), 0], sources, arcs)


def plain(machine):
    return Network(machine.labelled(None, None)).to_pynini()


def size(machine):
    return machine.num_states(), sum(map(machine.num_arcs, machine.states()))


def minimal(machine):
    """OpenFst's minimization, with no weight moved."""
    mapper = pynini.EncodeMapper("standard", True, True)
    encoded = pynini.arcmap(machine, map_type="quantize", delta=chains.WEIGHT_STEP).encode(mapper)
    return encoded.minimize().decode(mapper)


def assert_equivalent(one, other, delta=1e-3):
    assert pynini.randequivalent(one, other, npath=50, delta=delta, seed=1, max_length=40)


@given(seed=seeds, order=st.integers(1, 4), silence=st.sampled_from([None, "SIL"]), positions=st.booleans())
def test_each_topology_is_what_openfst_builds(seed, order, silence, positions):
    options = LexiconOptions(silence, word_position=positions)
    lexicon = open_lexicon(stream(random_lexicon(seed)), options, False, False, Tables(), None)
    grammar = fst.arpa_to_fst(estimate(random_text(seed, 20, WORDS[::-1]), order, "witten-bell"))
    network = fst.compose_lexicon(stream(random_lexicon(seed)), grammar, silence=silence, word_position=positions)
    linear, tree, reduced = (
        plain(machine_of(each)) for each in (network, fst.optimize_net(network, "tree"), fst.optimize_net(network))
    )
    right = with_backoff_symbol(machine_of(grammar))
    left = lexicon.transducer_for(right.outputs, backoff=True)
    assert size(linear) == size(plain(minimization.minimize(left)) @ plain(right))
    # Rounding errors make OpenFst repeat a few subsets, so sizes are compared on weights that have none.
    exact = pynini.arcmap(linear, map_type="quantize", delta=1 / 64)
    exact_tree = fst.optimize_net(fst.read_network(stream(exact.write_to_string())), "tree")
    assert size(exact_tree.to_pynini()) == size(pynini.determinize(exact))
    assert size(reduced) == size(minimal(tree))
    assert tree.properties(pynini.I_DETERMINISTIC, True)
    for ours, delta in ((linear, 1e-3), (tree, 1e-3), (reduced, 0.02)):
        assert_equivalent(ours, plain(left) @ plain(right), delta)


@given(one=seeds, other=seeds)
def test_any_two_machines_compose(one, other):
    left, right = random_machine(one), random_machine(other, acyclic=True)
    ours, theirs = plain(chains.compose_chains(left, right)), plain(left) @ plain(right)
    assert bool(ours.num_states()) == bool(theirs.num_states())
    assert_equivalent(ours, theirs)


@given(seed=seeds)
def test_a_machine_is_determinized_unless_an_input_has_two_outputs(seed):
    machine = random_machine(seed, acyclic=True)
    machine.arcs["ilabel"] += 1
    expected = relation(plain(machine))
    if len({read for read, _ in expected}) < len(expected):
        with pytest.raises(lmtools.InputError, match="have the same input"):
            determinization.determinize(machine, 10_000)
    else:
        ours = plain(determinization.determinize(machine, 10_000))
        assert ours.properties(pynini.I_DETERMINISTIC, True)
        assert relation(ours) == expected


def relation(machine):
    """The best cost of each pair of an input and an output."""
    costs, paths = {}, machine.paths()
    while not paths.done():
        pair = tuple(filter(None, paths.ilabels())), tuple(filter(None, paths.olabels()))
        costs[pair] = min(float(paths.weight()), costs.get(pair, np.inf))
        paths.next()
    return costs


def test_output_that_is_owed_at_the_end_is_written():
    network = fst.read_network(stream("0 1 p a\n1 2 q b\n0 3 p c\n3 4 q <eps>\n4 5 r <eps>\n2 1.5\n5\n"))
    tree = fst.optimize_net(network, "tree").to_pynini()
    assert relation(tree) == relation(network.to_pynini())
    assert size(tree) == size(pynini.determinize(network.to_pynini()))


@given(seed=seeds)
def test_any_deterministic_machine_becomes_minimal(seed):
    machine = random_machine(seed)
    machine.arcs["ilabel"] = np.arange(len(machine.arcs)) - machine.first[machine.sources()] + 1
    # Two copies that lead into each other, so that there are cycles to merge.
    arcs = np.r_[machine.arcs, machine.arcs]
    arcs["target"] += machine.states * np.random.default_rng(seed).integers(0, 2, len(arcs))
    sources = np.r_[machine.sources(), machine.sources() + machine.states]
    doubled = Machine.from_arcs(0, np.tile(machine.finals, 2), sources, arcs)
    assert_equivalent(plain(minimization.minimize(doubled)), plain(doubled))
    if (trimmed := openfst.connect(doubled)).states:
        assert size(plain(minimization.minimize(trimmed))) == size(minimal(plain(trimmed)))


def test_a_weight_stays_unless_its_state_is_merged():
    network = fst.read_network(stream("0 1 p a\n0 2 q b\n1 3 r <eps> 0.5\n2 4 r <eps> 0.501\n3\n4 1\n"))
    assert relation(fst.optimize_net(network).to_pynini()) == relation(network.to_pynini())


def built(jobs):
    grammar = fst.arpa_to_fst(estimate(random_text(1, 200, WORDS), 3, "witten-bell"))
    linear = fst.compose_lexicon(stream(random_lexicon(1)), grammar, silence="SIL", jobs=jobs)
    return [written(each) for each in (linear, *(fst.optimize_net(linear, t, jobs=jobs) for t in ("tree", "reduced")))]


@pytest.mark.parametrize("jobs", [1, 2, 5])
def test_the_bytes_depend_neither_on_jobs_nor_on_blocks_nor_on_a_worker(monkeypatch, jobs):
    expected = built(1)
    monkeypatch.setattr(chains, "_BLOCK_HUBS", 3)
    monkeypatch.setattr(determinization, "_BATCH_PATHS", 4)
    monkeypatch.setattr(minimization, "_BLOCK_STATES", 5)
    monkeypatch.setattr(openfst, "_WORKER_ARCS", 0)
    assert built(jobs) == expected


@pytest.fixture
def worker(monkeypatch):
    """Puts a script in the place of OpenFst's process."""

    def install(script):
        monkeypatch.setattr(openfst, "_WORKER_ARCS", 0)
        monkeypatch.setattr(openfst.openfst_worker, "__file__", write("worker.py", f"import os, sys, time\n{script}"))

    return install


def test_an_interrupt_ends_the_worker(worker):
    worker(
        "sys.stdin.buffer.read()\nprint(os.getpid(), file=open('pid', 'w'))\nos.kill(os.getppid(), 2)\ntime.sleep(999)"
    )
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            openfst.connect(random_machine(0))
    finally:
        signal.signal(signal.SIGINT, previous)
    with pytest.raises(ProcessLookupError):
        os.kill(int(Path("pid").read_text()), 0)


@pytest.mark.parametrize(
    ("script", "error", "message"),
    [("os.kill(os.getpid(), 9)", MemoryError, None), ("sys.exit('no')", lmtools.InputError, "status 1: no")],
)
def test_a_worker_that_fails_is_reported(worker, script, error, message):
    worker(script)
    with pytest.raises(error, match=message):
        openfst.connect(random_machine(0))
