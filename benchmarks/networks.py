"""Building networks against Kaldi's libraries."""

import fst
from benchmarks.measuring import Bench, check, note, row

LEXICON = "data/cmudict/cmudict.txt"


def against_kaldi(bench: Bench) -> None:
    bench.run("estimate data/ptb/train.txt > 3.arpa; estimate -n 2 data/ptb/train.txt > 2.arpa")
    peer, ours = bench.in_turn(
        "python -m benchmarks.peers arpa2fst 3.arpa peer.fst", "arpa2fst 3.arpa --write-words words.txt > G.fst"
    )
    grammars = [fst.read_network(bench.folder / name) for name in ("G.fst", "peer.fst")]
    check(len({each.arcs - each.states for each in grammars}) == 1, "both grammars have as many word arcs")
    row("`arpa2fst`, trigram", ours, "kaldilm", peer)
    bench.run(f"compose-lexicon {LEXICON} G.fst --write-lexicon-fst L.fst > /dev/null")
    peer, ours = bench.in_turn(
        "python -m benchmarks.peers optimize L.fst G.fst peer.fst",
        f"compose-lexicon {LEXICON} G.fst | optimize-net > LG.fst",
    )
    row("`compose-lexicon \\| optimize-net`, trigram", ours, "kaldifst", peer)
    note("its states and arcs", _size(bench, "LG.fst"), "kaldifst", _size(bench, "peer.fst"))
    for order, name in ((2, "bigram"), (3, "trigram")):
        bench.run(
            f"arpa2fst {order}.arpa | compose-lexicon {LEXICON} --silence SIL --word-position | optimize-net > LG.fst"
        )
        note(f"`compose-context`, {name}", str(bench.run("compose-context --hmm en-us LG.fst > CLG.fst")))


def _size(bench: Bench, name: str) -> str:
    network = fst.read_network(bench.folder / name)
    return f"{network.states:,} and {network.arcs:,}"
