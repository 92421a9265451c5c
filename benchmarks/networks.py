"""Building networks against Kaldi's libraries."""

import json

import fst
from benchmarks.measuring import REPEATS, Bench, check, note, row

LEXICON = "data/cmudict/cmudict.txt"
FOR_SPEECH = "--silence SIL --word-position"


def against_kaldi(bench: Bench) -> None:
    """Memory is the most that all processes of a command hold at one time."""
    bench.run("estimate data/ptb/train.txt > 3.arpa; estimate -n 2 data/ptb/train.txt > 2.arpa")
    peer, ours = bench.in_turn(
        "python -m benchmarks.peers arpa2fst 3.arpa peer.fst", "arpa2fst 3.arpa --write-words words.txt > G.fst"
    )
    grammars = [fst.read_network(bench.folder / name) for name in ("G.fst", "peer.fst")]
    check(len({each.arcs - each.states for each in grammars}) == 1, "both grammars have as many word arcs")
    row("`arpa2fst`, trigram", ours, "kaldilm", peer)
    small = _build(bench, "Penn Treebank", REPEATS)
    for order, name in ((2, "bigram"), (3, "trigram")):
        bench.run(f"arpa2fst {order}.arpa | compose-lexicon {LEXICON} {FOR_SPEECH} | optimize-net > LG.fst")
        note(f"`compose-context`, {name}", str(bench.run("compose-context --hmm en-us LG.fst > CLG.fst").summed()))
    loop = f"compose-lexicon {LEXICON} --loop {FOR_SPEECH} | optimize-net | compose-context --hmm en-us > loop.fst"
    note("a loop of CMUdict's words, through `compose-context`", str(bench.in_turn(loop)[0].summed()))
    bench.run("estimate data/gcide/text.txt | arpa2fst > G.fst")
    for name, large in _build(bench, "GCIDE", 1).items():
        ratio = large / small[name]
        note(f"time per arc of {name}", f"GCIDE: {large:.2f} µs", "Penn Treebank", f"{small[name]:.2f} µs", ratio)


def _build(bench: Bench, corpus: str, repeats: int) -> dict[str, float]:
    """Compares the builds from G.fst. Returns our microseconds for each arc that is read, and that is built."""
    bench.run(f"compose-lexicon {LEXICON} G.fst --loop --write-lexicon-fst L.fst > /dev/null")
    peer, ours = bench.in_turn(
        "python -m benchmarks.peers optimize L.fst G.fst peer.fst",
        f"compose-lexicon {LEXICON} G.fst | optimize-net --stats steps.json > LG.fst",
        repeats=repeats,
    )
    row(f"`compose-lexicon \\| optimize-net`, trigram of {corpus}", ours.summed(), "kaldifst", peer.summed())
    note("its states and arcs", _size(bench, "LG.fst"), "kaldifst", _size(bench, "peer.fst"))
    linear = json.loads(bench.read("steps.json"))["steps"][0]["arcs"]
    sizes = {"G": fst.read_network(bench.folder / "G.fst").arcs, "the linear network": linear}
    return {name: 1e6 * ours.wall / arcs for name, arcs in sizes.items()}


def _size(bench: Bench, name: str) -> str:
    network = fst.read_network(bench.folder / name)
    return f"{network.states:,} and {network.arcs:,}"
