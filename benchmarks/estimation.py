"""Estimation against KenLM."""

import re
from pathlib import Path

import numpy as np

import lmtools
from benchmarks.measuring import Bench, check, note, row
from lmtools.__main__ import COMMANDS
from lmtools.models.model import tables_of

TEXT = "data/gcide/text.txt"
WORDS = 5_400_000


def lmplz(order: int, memory: str, text: str) -> str:
    return f"data/kenlm/lmplz -o {order} -S {memory} -T . < {text} > peer.arpa"


def largest_difference(ours: Path, theirs: Path) -> float:
    one, other = lmtools.read_arpa(ours), lmtools.read_arpa(theirs)
    check(one.sizes == other.sizes and one.words == other.words, "both models have the same n-grams")
    pairs = zip(*(each.logprobs + each.backoffs for each in map(tables_of, (one, other))), strict=True)
    return max(float(np.abs(a[:] - b[:]).max()) for a, b in pairs)


def ngram_count(bench: Bench, arpa: str) -> int:
    with open(bench.folder / arpa) as file:
        return sum(map(int, re.findall(r"ngram \d+=(\d+)", file.read(1000))))


def against_kenlm(bench: Bench) -> None:
    for order in (3, 5):
        sizes = ("500M", "1G", "4G")
        _, memory = min(zip(bench.in_turn(*(lmplz(order, s, TEXT) for s in sizes), repeats=1), sizes, strict=True))
        estimate = f"estimate -n {order} {TEXT}"
        pipeline = f"count -n {order} {TEXT} | discount | build-arpa > piped.arpa"
        peer, ours, piped = bench.in_turn(lmplz(order, memory, TEXT), f"{estimate} > lm.arpa", pipeline)
        bench.run("cmp lm.arpa piped.arpa")
        difference = largest_difference(bench.folder / "lm.arpa", bench.folder / "peer.arpa")
        check(difference < 1e-4, f"the models agree to 1e-4 ({difference})")
        ngrams = ngram_count(bench, "lm.arpa")
        row(f"`estimate`, order {order}", ours, f"`lmplz -S {memory}`", peer)
        row(f"the pipeline, order {order}", piped, f"`lmplz -S {memory}`", peer)
        note(
            f"{ngrams / 1e6:.1f}M n-grams", f"{(ours.megabytes * 2**20 - 150e6) / ngrams:.0f} bytes each, beyond 150 MB"
        )
    for command in ("count", "estimate"):
        spilled, held = bench.in_turn(
            *(f"{command} -n 5 {flag} {TEXT} > {out}" for flag, out in (("--memory 100M", "a"), ("--memory 4G", "b")))
        )
        bench.run("cmp a b")
        row(f"`{command} --memory 100M`, order 5", spilled, "in memory", held)


def generate(path: Path, words: int) -> None:
    """Text whose vocabulary grows with it. Ranks follow a power law, and half the words depend on the last."""
    random = np.random.default_rng(0)
    with open(path, "wb") as file:
        for start in range(0, words, 2_000_000):
            size = min(2_000_000, words - start)
            ranks = np.minimum(4 * random.random(size) ** -2.2, 1e15).astype(np.int64)
            follows = random.random(size) < 0.5
            ranks[follows] = (np.roll(ranks, 1) * 31 + random.integers(0, 4, size))[follows] % 5000
            digits = ranks[:, None] // 26 ** np.arange(12)
            letters = np.where(digits > 0, digits % 26 + ord("a"), 0).astype(np.uint8)
            letters[:, 0] += ord("a") * (letters[:, 0] == 0).astype(np.uint8)
            letters[:, -1] = np.where(random.random(size) < 0.05, ord("\n"), ord(" "))
            file.write(letters[letters > 0].tobytes())
        file.write(b"end\n")


def at_scale(bench: Bench) -> None:
    for name, words in (("one.txt", WORDS), ("ten.txt", 10 * WORDS), ("large.txt", 100_000_000)):
        generate(bench.folder / name, words)
    for order in (3, 5):
        one, ten = bench.in_turn(
            *(f"estimate -n {order} {text}.txt > {text}.arpa" for text in ("one", "ten")), repeats=1
        )
        few, many = ngram_count(bench, "one.arpa"), ngram_count(bench, "ten.arpa")
        row(
            f"54M generated words, order {order}, {many / 1e6:.0f}M n-grams",
            ten,
            f"5.4M words, {few / 1e6:.1f}M n-grams",
            one,
        )
        scale = few / many
        note(
            "the same, per n-gram",
            f"time × {ten.wall / one.wall * scale:.2f}, memory × {ten.megabytes / one.megabytes * scale:.2f}",
        )
        bench.run("rm ten.arpa")
    peer, ours = bench.in_turn(
        lmplz(5, "1G --discount_fallback", "large.txt"), "estimate -n 5 --memory 1G large.txt > lm.arpa", repeats=1
    )
    ngrams = ngram_count(bench, "lm.arpa")
    check(ngrams == ngram_count(bench, "peer.arpa"), "both models have as many n-grams")
    row(f"100M generated words, order 5, {ngrams / 1e6:.0f}M n-grams, `--memory 1G`", ours, "`lmplz -S 1G`", peer)


def start_up(bench: Bench) -> None:
    base, *usages = bench.in_turn(
        "python -c 'import click'", *(f"{name} --help > a" for name in ("lmtools", *COMMANDS)), repeats=5
    )
    row("the slowest `--help`", max(usages), '`python -c "import click"`', base)
