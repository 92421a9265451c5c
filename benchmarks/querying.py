"""Binary models and queries against KenLM, on the same files."""

import json
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any

import kenlm

import lmtools
from benchmarks.measuring import Bench, check, fastest, note, row
from lmtools.compat import kenlm as our_kenlm

TEXT = "data/gcide/text.txt"
QUERY = "data/kenlm/query"
# Our options, and those of build_binary.
LAYOUTS = {
    "probing": ("", "probing"),
    "trie": ("--layout trie", "trie"),
    "quantized": ("--layout trie --quantize 8 --compress-pointers", "-q 8 -b 8 -a 22 trie"),
}


def against_kenlm(bench: Bench) -> None:
    bench.run(f"estimate -n 5 {TEXT} > lm.arpa")
    bench.run("estimate data/ptb/train.txt > small.arpa; estimate data/ptb/valid.txt > tiny.arpa")
    for layout in LAYOUTS:
        _compiling(bench, layout)
    for model in (*LAYOUTS, "lm.arpa", "small.arpa", "tiny.arpa"):
        peer, ours = bench.in_turn(
            f"{QUERY} -v summary {model} < {TEXT} > peer.txt", f"perplexity --json {model} {TEXT} > ours.json"
        )
        ratio = json.loads(bench.read("ours.json"))["ppl_with_oovs"] / float(bench.read("peer.txt").split()[3])
        check(abs(ratio - 1) < 1e-5, "perplexities agree")
        row(f"`perplexity`, {model}", ours, "`query`", peer)
    for per in ("sentence", "word"):
        peer, ours = bench.in_turn(
            f"{QUERY} -v {per} probing < {TEXT} > /dev/null", f"perplexity --per {per} probing {TEXT} > /dev/null"
        )
        row(f"`perplexity --per {per}`, probing", ours, f"`query -v {per}`", peer)
    _in_python(bench)


def _compiling(bench: Bench, layout: str) -> None:
    flags, peer_flags = LAYOUTS[layout]
    peer, ours = bench.in_turn(
        f"data/kenlm/build_binary -T . {peer_flags} lm.arpa {layout}",
        f"compile-arpa {flags} lm.arpa -o ours",
        repeats=2,
    )
    sizes = [(bench.folder / name).stat().st_size for name in ("ours", layout)]
    check(sizes[0] <= sizes[1], "our file is no larger")
    row(f"`compile-arpa`, {layout}: {sizes[0] >> 20} MB", ours, f"`build_binary`: {sizes[1] >> 20} MB", peer)
    if layout == "quantized":
        held_out = bench.data / "ptb/test.txt"
        mine, theirs = (lmtools.perplexity(lmtools.read_model(bench.folder / m), held_out) for m in ("ours", layout))
        note("its perplexity on other text", f"{mine.ppl:.2f}", "`build_binary`", f"{theirs.ppl:.2f}")


def _word_by_word(module: ModuleType, model: Any, words: list[str]) -> float:
    state, following, total, score = module.State(), module.State(), 0.0, model.BaseScore
    model.BeginSentenceWrite(state)
    for word in words:
        total += score(state, word, following)
        state, following = following, state
    return total


def _in_python(bench: Bench) -> None:
    path, sentences = str(bench.folder / "probing"), bench.read(TEXT).splitlines()
    words = " ".join(sentences[:50_000]).split()
    theirs, mine, model = kenlm.Model(path), our_kenlm.Model(path), lmtools.read_model(path)

    def loop(score: Callable[[str], float]) -> Callable[[], float]:
        return lambda: sum([score(sentence) for sentence in sentences])

    for task, size, ours, peer in (
        ("`compat.kenlm`'s `score`, a sentence", len(sentences), loop(mine.score), loop(theirs.score)),
        ("`Model.score`, a sentence", len(sentences), loop(model.score), loop(theirs.score)),
        ("`score_many`, a sentence", len(sentences), lambda: model.score_many(sentences).sum(), loop(theirs.score)),
        (
            "`BaseScore`, a word",
            len(words),
            *(partial(_word_by_word, *p, words) for p in ((our_kenlm, mine), (kenlm, theirs))),
        ),
    ):
        (seconds, total), (their_seconds, their_total) = fastest(ours, peer)
        check(abs(total / their_total - 1) < 1e-5, "the scores agree")
        shown = [f"{1e6 * each / size:.2f} µs" for each in (seconds, their_seconds)]
        note(task, shown[0], "`kenlm`", shown[1], seconds / their_seconds)
    bench.run("compile-arpa tiny.arpa -o tiny")
    for name, what in (("tiny", "0.1M"), ("probing", "14.7M")):
        path = str(bench.folder / name)
        (seconds, _), (their_seconds, _) = fastest(partial(lmtools.read_model, path), partial(kenlm.Model, path))
        note(
            f"opening {what} n-grams",
            f"{1e3 * seconds:.2f} ms",
            "`kenlm`",
            f"{1e3 * their_seconds:.2f} ms",
            seconds / their_seconds,
        )
