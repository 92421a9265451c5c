"""What takes a finished model, with time and memory: on GCIDE's 5-gram, and on one of ten times as much text."""

from benchmarks.estimation import TEXT, WORDS, generate, ngram_count
from benchmarks.measuring import Bench, row


def usual_size(bench: Bench) -> None:
    _with_a_model_of(bench, TEXT, "100M")


def ten_times(bench: Bench) -> None:
    generate(bench.folder / "ten.txt", 10 * WORDS)
    _with_a_model_of(bench, "ten.txt", "1G")


def _with_a_model_of(bench: Bench, text: str, budget: str) -> None:
    """Within the budget, each command must write the bytes that it writes without."""
    bench.run(f"estimate -n 5 {text} > lm.arpa; head -20000 {text} > some.txt; estimate some.txt > small.arpa")
    size, build = f"{ngram_count(bench, 'lm.arpa') / 1e6:.0f}M n-grams", "data/kenlm/build_binary -T ."
    for task, ours, name, peer in (
        ("`compile-arpa`, probing", "compile-arpa lm.arpa -o a", "`build_binary`", f"{build} probing lm.arpa a"),
        (
            "`perplexity` on ARPA",
            "perplexity lm.arpa some.txt > a",
            "`query`",
            "data/kenlm/query -v summary lm.arpa < some.txt > a",
        ),
        (
            f"`compile-arpa --layout trie --memory {budget}`",
            f"compile-arpa lm.arpa --layout trie --memory {budget} -o a",
            f"`build_binary -S {budget}`",
            f"{build} -S {budget} trie lm.arpa a",
        ),
    ):
        mine, theirs = bench.in_turn(ours, peer, repeats=1)
        row(f"{size}: {task}", mine, name, theirs)
    for command in ("prune-arpa --threshold 1e-7", "mix-arpa small.arpa", "check-arpa"):
        runs = (f"{command} lm.arpa {flag} | cksum > {out}" for flag, out in ((f"--memory {budget}", "a"), ("", "b")))
        spilled, held = bench.in_turn(*runs, repeats=1)
        bench.run("cmp a b")
        row(f"{size}: `{command.split()[0]} --memory {budget}`", spilled, "by default", held)
