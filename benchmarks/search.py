"""The search against Kaldi's FasterDecoder and PocketSphinx, on one core."""

import json
import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import kaldi_decoder
import kaldifst
import numpy as np

import fst
from benchmarks.character_ctc import against_character_decoders
from benchmarks.measuring import REPEATS, Bench, check, note, row, timed
from fst.machines.machine import Machine, make_arcs
from fst.machines.openfst import compose
from fst.networks.boundaries import unit_names
from fst.networks.network import machine_of

CTC = "--ctc ls/ctc-tokens.txt"


def against_peers(bench: Bench) -> None:
    if "LMTOOLS_DATA" not in os.environ:
        note("skipped", "set LMTOOLS_DATA to the folder that holds librispeech/")
        return
    (bench.folder / "ls").symlink_to(Path(os.environ["LMTOOLS_DATA"], "librispeech").resolve())
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    bench.run("estimate -n 2 ls/lm-train.txt > lm.arpa; arpa2fst lm.arpa > G.fst")
    for name, source in (("ctc", "G.fst"), ("loop", "--loop")):
        bench.run(f"compose-lexicon ls/ctc-lexicon.txt {source} --silence '<wb>' | optimize-net > {name}.fst")
    _against_faster_decoder(bench)
    _against_pocketsphinx(bench)
    for part in ("clean", "other"):
        static, dynamic = bench.in_turn(
            f"decode ctc.fst ls/{part}/ctc {CTC} > static.txt",
            f"decode loop.fst --lm lm.arpa ls/{part}/ctc {CTC} > dynamic.txt",
            repeats=1,
        )
        row(
            f"`--lm`, CTC, {part}: {_wer(bench, part, 'dynamic.txt')}",
            dynamic,
            f"static: {_wer(bench, part, 'static.txt')}",
            static,
        )
    against_character_decoders(bench)
    os.sched_setaffinity(0, cores)


def _wer(bench: Bench, part: str, hypotheses: str) -> str:
    bench.run(f"score --json ls/{part}/text {hypotheses} > score.json")
    return f"WER {json.loads(bench.read('score.json'))['rate']:.1f}%"


def _against_pocketsphinx(bench: Bench) -> None:
    lexicon = "data/cmudict/cmudict.txt"
    build = f"arpa2fst lm.arpa | compose-lexicon {lexicon} --silence SIL --word-position | optimize-net"
    peer, ours = bench.in_turn(
        f"python -m benchmarks.peers pocketsphinx lm.arpa {lexicon} ls/clean/audio > peer.txt",
        f"{build} | compose-context --hmm en-us | decode - ls/clean/audio --hmm en-us > ours.txt",
        repeats=1,
    )
    task = f"411 s of audio to words, building the network too: {_wer(bench, 'clean', 'ours.txt')}"
    row(task, ours, f"PocketSphinx: {_wer(bench, 'clean', 'peer.txt')}", peer)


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
        matrices = [np.load(path).astype(np.float32) for path in sorted(bench.folder.glob(f"ls/{part}/ctc/*.npy"))]
        runs = [[timed(partial(list, map(f, matrices))) for f in (kaldi_cost, decoder.decode)] for _ in range(REPEATS)]
        (theirs, costs), (ours, found) = (min(side, key=lambda run: run[0]) for side in zip(*runs, strict=True))
        gaps = np.array([path.cost if path.final else np.inf for path in found]) - costs
        worse, better = int((gaps > 1e-2).sum()), int((gaps < -1e-2).sum())
        check(worse <= better, f"the paths are as good ({worse} worse, {better} better)")
        task = f"frame-level search, beam 16, {part}: {better} of {len(gaps)} paths better, {worse} worse"
        note(task, f"{ours:.2f} s", "`FasterDecoder`", f"{theirs:.2f} s", ours / theirs)
