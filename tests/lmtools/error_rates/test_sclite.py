"""Random files with all of sclite's markup, scored by sclite too."""

import json
import random
import re

import pytest
from helpers import needs, sh, write

pytestmark = needs("sctk")


def phrase(rng, most, depth):
    def item():
        if depth and rng.random() < 0.3:
            branches = (phrase(rng, 2, depth - 1) or "@" for _ in range(rng.randint(2, 3)))
            return f"{{ {' / '.join(branches)} }}"
        return rng.choice(["a", "b", "c", "A", "(a)", "(b)", "é", "É"])

    return " ".join(item() for _ in range(rng.randint(0, most)))


def assert_same_totals(layouts, ours, theirs):
    line = sh(f"sctk sclite -r ref {layouts[0]} -h hyp {layouts[1]} {theirs} -o rsum stdout | grep Sum")
    length, _, *edits = map(int, re.findall(r"\d+", line)[1:6])
    result = json.loads(sh(f"score ref hyp --sclite --json {ours}"))
    assert [result[key] for key in ("reference_length", "substitutions", "deletions", "insertions")] == [length, *edits]


FLAGS = [("", "-s"), ("--ignore-case", ""), ("--ignore-case --optional-words", "-D")]


@pytest.mark.parametrize(("ours", "theirs"), FLAGS)
@pytest.mark.parametrize("depths", [(1, 0), (3, 0), (2, 2)])
def test_alternatives(depths, ours, theirs):
    rng = random.Random(0)
    for name, depth in zip(("ref", "hyp"), depths, strict=True):
        write(name, ";; a comment\n" + "".join(f"{phrase(rng, 8, depth)} (s_{n})\n" for n in range(1000)))
    assert_same_totals(("trn", "trn"), ours, f"-i spu_id {theirs}")


@pytest.mark.parametrize(("ours", "theirs"), FLAGS)
@pytest.mark.parametrize("seed", range(3))
def test_stm_against_ctm(seed, ours, theirs):
    """Segments have gaps and overlaps, words lie on their borders, and some channels have no words."""
    rng, stm, ctm = random.Random(seed), [";; a comment"], []
    for channel in (f"r{number:02} {side}" for number in range(30) for side in "AB"):
        for start in sorted(rng.sample(range(80), 6)):
            text = phrase(rng, 6, 2) if rng.random() < 0.9 else "IGNORE_TIME_SEGMENT_IN_SCORING"
            label = rng.choice(["", "<o,f0,male>"])
            stm.append(f"{channel} s {start / 10} {(start + rng.randint(1, 20)) / 10} {label} {text}")
        for start in sorted(rng.sample(range(100), rng.choice([0, 20, 30, 30]))):
            lines = [f"{start / 10} {rng.randint(1, 4) / 10} {rng.choice('abc')} 0.5"]
            if rng.random() < 0.1:
                other = f"{start / 10} 0.2 {rng.choice('ab@')} 0.5"
                lines = ["* * <ALT_BEGIN>", *lines, "* * <ALT>", *rng.choice([[other], []]), "* * <ALT_END>"]
            ctm += [f"{channel} {line}" for line in lines]
    write("ref", "\n".join(stm) + "\n"), write("hyp", "\n".join(ctm) + "\n")
    assert_same_totals(("stm", "ctm"), ours, theirs)
