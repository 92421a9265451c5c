"""The search against Kaldi's FasterDecoder and PocketSphinx, on one core."""

from dataclasses import replace

import kaldi_decoder
import kaldifst
import numpy as np

import fst
from benchmarks.measuring import Bench, check, fastest, note, row
from benchmarks.networks import LEXICON
from benchmarks.speech import link_speech, on_one_core, posteriors, wer
from fst.machines.machine import Machine, make_arcs
from fst.machines.openfst import compose
from fst.networks.boundaries import unit_names
from fst.networks.network import machine_of


def against_peers(bench: Bench) -> None:
    link_speech(bench)
    bench.run("estimate -n 2 ls/lm-train.txt > lm.arpa; arpa2fst lm.arpa > G.fst")
    bench.run("compose-lexicon ls/ctc-lexicon.txt G.fst --silence '<wb>' | optimize-net > ctc.fst")
    build = (
        f"compose-lexicon {LEXICON} G.fst --silence SIL --word-position | optimize-net | compose-context --hmm en-us"
    )
    with on_one_core():
        _against_faster_decoder(bench)
        _against_pocketsphinx(bench, "clean", "lm.arpa", f"{build} | decode -", "a static bigram")


def against_pocketsphinx(bench: Bench) -> None:
    """With its own model."""
    link_speech(bench)
    with on_one_core():
        for part in ("clean", "other"):
            _against_pocketsphinx(bench, part, "en-us.lm.bin", "decode en-us.lm.bin", "`en-us.lm.bin`")


def _against_pocketsphinx(bench: Bench, part: str, model: str, decode: str, what: str) -> None:
    peer, ours = bench.in_turn(
        f"python -m benchmarks.peers pocketsphinx {model} {LEXICON} ls/{part}/audio > peer.txt",
        f"{decode} ls/{part}/audio --hmm en-us > ours.txt",
        repeats=1,
    )
    task = f"`{part}`, audio to words with {what}, building the network too: {wer(bench, part, 'ours.txt')}"
    row(task, ours, f"PocketSphinx: {wer(bench, part, 'peer.txt')}", peer)


def frame_level_graph(network: Machine, tokens: list[str]) -> Machine:
    """The CTC topology composed with a network: a state for each token read last, label = column + 1."""
    names = unit_names(network.input_table())
    labels = np.array([0, *names])
    columns = np.array([tokens.index(name) for name in ("<blank>", *names.values())])
    last, read = (index.ravel() for index in np.indices((len(labels), len(labels))))
    arcs = make_arcs(columns[read] + 1, np.where(last == read, 0, labels[read]), 0, read)
    plain = network.arcs.copy()
    plain["ilabel"][~np.isin(plain["ilabel"], labels)] = 0
    return compose(Machine.from_arcs(0, np.zeros(len(labels)), last, arcs), replace(network, arcs=plain))


def _against_faster_decoder(bench: Bench) -> None:
    tokens = [line.split(" ")[0] for line in bench.read("ls/ctc-tokens.txt").splitlines()]
    network = fst.Network(frame_level_graph(machine_of(fst.read_network(bench.folder / "ctc.fst")), tokens))
    network.write(bench.folder / "HLG.fst")
    graph = kaldifst.StdConstFst(kaldifst.StdFst.read(str(bench.folder / "HLG.fst")))
    # By default Kaldi widens its beam to keep 20 tokens, and the beams would not be the same.
    peer = kaldi_decoder.FasterDecoder(graph, kaldi_decoder.FasterDecoderOptions(beam=16, min_active=0))
    decoder = fst.Decoder(network, fst.Frames(), beam=16, max_active=0)

    def kaldi_cost(scores: np.ndarray) -> float:
        peer.decode(kaldi_decoder.DecodableCtc(scores))
        weight = kaldifst.get_linear_symbol_sequence(peer.get_best_path()[1])[3]
        return float(weight.value1 + weight.value2) if peer.reached_final() else np.inf

    for part in ("clean", "other"):
        matrices = posteriors(bench, part, "ctc").values()
        runs = (lambda f=f, matrices=matrices: list(map(f, matrices)) for f in (kaldi_cost, decoder.decode))
        (theirs, costs), (ours, found) = fastest(*runs)
        gaps = np.array([path.cost if path.final else np.inf for path in found]) - costs
        worse, better = int((gaps > 1e-2).sum()), int((gaps < -1e-2).sum())
        check(worse <= better, f"the paths are as good ({worse} worse, {better} better)")
        task = f"frame-level search, beam 16, {part}: {better} of {len(gaps)} paths better, {worse} worse"
        note(task, f"{ours:.2f} s", "`FasterDecoder`", f"{theirs:.2f} s", ours / theirs)
