"""`build-graph` against mkgraph's steps, and its graphs in Vosk."""

import runpy
import sys
from pathlib import Path

import lmtools
from benchmarks.measuring import Bench, note, row
from benchmarks.rescoring import link_kaldi

# By name: the system, its lexicon, the width of its context, and the scale of its self-loops.
SYSTEMS = {
    "left biphones": ("kaldi-chain", "zcat kaldi-chain/lexicon.txt.gz", "kaldi-chain/phones.txt", 2, 1),
    "triphones": (
        "kaldi-an4",
        'awk \'NR == FNR { sub(/_.$/, "", $1); has[$1]; next } {'
        " for (i = 2; i <= NF; i++) if (!($i in has)) next } 1' "
        "kaldi-an4/lang/phones.txt data/cmudict/cmudict.txt",
        "kaldi-an4/lang/phones.txt",
        3,
        0.1,
    ),
}


def usual_size(bench: Bench) -> None:
    _against_mkgraph(bench, 2, "bigram")


def ten_times(bench: Bench) -> None:
    _against_mkgraph(bench, 4, "4-gram")


def _against_mkgraph(bench: Bench, order: int, name: str) -> None:
    """Both start from the same L and G. Memory is that of all processes together."""
    support = Path(__file__).parents[1] / "tests/support"
    sys.path.append(str(support))
    mkgraph = runpy.run_path(str(support / "kaldi.py"))["mkgraph"]
    bench.run(f"estimate -n {order} data/ptb/train.txt > lm")
    for context, (system, lexicon, phones, width, scale) in SYSTEMS.items():
        link_kaldi(bench, system)
        bench.run(
            f"mkdir -p lang; {lexicon} > lexicon; arpa2fst lm | compose-lexicon lexicon --loop - "
            f"--phones {phones} --silence SIL --write-phones lang/phones.txt --write-words lang/words.txt "
            "--write-lexicon-fst lang/L_disambig.fst > /dev/null; "
            "arpa2fst lm --words lang/words.txt --no-embed-symbols > G"
        )
        ours, theirs = bench.in_turn(
            f"build-graph G --kaldi {system}/final.mdl --lang lang -o graph",
            f"{mkgraph('lang', 'G', f'{system}/final.mdl', f'{system}/tree', width, 1, scale)} > HCLG.fst",
            repeats=1,
        )
        row(f"Penn Treebank's {name}, {context}", ours.summed(), "mkgraph's steps", theirs.summed())
        sizes = [(bench.folder / file).stat().st_size / 2**20 for file in ("graph/HCLG.fst", "HCLG.fst")]
        note("the file", f"{sizes[0]:.0f} MB", "", f"{sizes[1]:.0f} MB", sizes[0] / sizes[1])


def in_vosk(bench: Bench) -> None:
    """Errors in the characters, without blanks."""
    bench.link("korean")
    spoken, build = (
        lmtools.read_transcripts(bench.folder / "korean/text"),
        "--kaldi vosk/am/final.mdl --lang vosk/graph",
    )
    bench.run("ln -s data/vosk_ko vosk; mkdir mine; ln -s ../vosk/{am,conf,ivector} mine")

    def heard(model: str) -> tuple[dict[str, list[str]], int]:
        bench.run(f"python -m benchmarks.peers vosk {model} korean/audio > heard")
        found = lmtools.read_transcripts(bench.folder / "heard", layout="kaldi")
        joined = ({key: "".join(words) for key, words in side.items()} for side in (spoken, found))
        return found, lmtools.error_rate(*joined, unit="char").errors

    _, original = heard("vosk")
    usage = bench.run(f"build-graph vosk/graph/Gr.fst {build} -o mine/graph").summed()
    _, errors = heard("mine")
    note(
        f"rebuilt from its own Gr.fst in {usage}: errors", str(errors), "the original", str(original), errors / original
    )
    known = {line.split()[0] for line in bench.read("mine/graph/words.txt").splitlines()}
    texts = {
        "other clips": "cat korean/lm-train.txt",
        "these clips too": "cut -d ' ' -f 2- korean/text | cat - korean/lm-train.txt",
    }
    for name, text in texts.items():
        bench.run(f"{text} | estimate | mix-arpa vosk/graph/Gr.fst - > mixed")
        bench.run(f"build-graph mixed {build} --g2p auto -o mine/graph")
        found, errors = heard("mine")
        hits = [word in found[key] for key, words in spoken.items() for word in words if word not in known]
        note(f"mixed with a text of {name}: errors", str(errors), "the original", str(original), errors / original)
        note("words that the model lacked and that are recognized", f"{sum(hits)} of {len(hits)}")
    bench.run("rm -r mine/graph; cp -r vosk/graph mine; arpa2fst mixed --words vosk/graph/Gr.fst -o mine/graph/Gr.fst")
    _, errors = heard("mine")
    size = (bench.folder / "mine/graph/Gr.fst").stat().st_size / 2**20
    note(
        f"only a new Gr.fst of that, {size:.0f} MB: errors",
        str(errors),
        "the original",
        str(original),
        errors / original,
    )
