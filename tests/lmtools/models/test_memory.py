"""Work on a model gives the same bytes in any budget, and for its n-grams in any order."""

import io
import random
from unittest import mock

import numpy as np
import pytest
from helpers import estimate, random_text, run, sh, stream, write, written

import lmtools
from lmtools.ngrams.buckets import sorted_floats
from lmtools.ngrams.storage import Workspace

WORDS = [f"w{number}" for number in range(300)]
ARPA, OTHER = (
    written(estimate(random_text(0, 500, WORDS), 4)),
    written(estimate(random_text(1, 99, WORDS[99:] + ["x"]))),
)


def shuffled(arpa, share):
    """Only so many of the longer n-grams stay, so prefixes and suffixes are missing."""
    rng, (head, unigrams, *sections, end) = random.Random(0), arpa.decode().split("\n\n")
    for at, section in enumerate(sections):
        title, *lines = section.split("\n")
        sections[at] = "\n".join([title, *rng.sample(lines, int(share * len(lines)))])
    return "\n\n".join([head, unigrams, *sections, end]).encode()


def compiled(model, **settings):
    model.compile(file := io.BytesIO(), **settings)
    return file.getvalue()


def results(content, memory):
    def model(content=content):
        return lmtools.read_model(stream(content), memory=memory)

    return [
        written(model()),
        lmtools.check_model(model()),
        compiled(model()),
        compiled(model(), layout="trie"),
        compiled(model(), layout="trie", quantize=3, compress_pointers=True),
        written(lmtools.prune(model(), threshold=1e-4)),
        written(lmtools.prune(model(), size=1500, vocab=WORDS[::2], order=3)),
        written(lmtools.mix([model(), model(OTHER)])),
    ]


@pytest.mark.parametrize(
    "content",
    [ARPA, shuffled(ARPA, 0.7), b"iARPA\n" + ARPA, compiled(lmtools.read_arpa(stream(ARPA)), layout="trie")],
    ids=["whole", "with gaps", "iARPA", "trie"],
)
def test_any_budget(content):
    with mock.patch("lmtools.ngrams.buckets.BLOCK", 100):
        assert results(content, 3000) == results(content, 200_000) == results(content, None)


def test_any_order_of_a_model_of_many_blocks():
    arpa = written(estimate(random_text(0, 12_000, WORDS, 20), 4))
    expected = lmtools.read_model(stream(arpa))
    model = lmtools.read_model(stream(shuffled(arpa, 1)), memory=1 << 20)
    assert min(model.sizes[2:]) > 1 << 16 and written(model) == arpa
    assert compiled(model, layout="trie", quantize=8) == (trie := compiled(expected, layout="trie", quantize=8))
    assert compiled(lmtools.read_model(stream(trie), memory=1 << 20), layout="trie") == compiled(
        lmtools.read_model(stream(trie)), layout="trie"
    )
    text = random_text(1, 300, WORDS).splitlines()
    assert lmtools.read_model(stream(compiled(model, layout="trie"))).score_many(text) == pytest.approx(
        expected.score_many(text)
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_floats_are_sorted_on_disk(dtype):
    values = np.r_[np.random.default_rng(0).normal(size=3000), np.zeros(500), np.inf].astype(dtype)
    assert np.array_equal(sorted_floats(Workspace(4000), [values[:99], values[99:]])[:], np.sort(values))


@pytest.mark.parametrize(
    "command", ["compile-arpa --layout trie lm", "prune-arpa --size 900 lm", "mix-arpa lm lm", "check-arpa lm"]
)
def test_the_commands_spill_and_a_full_disk_leaves_nothing(command):
    write("lm", ARPA), sh("mkdir spill")
    assert "TMPDIR" in run(f"ulimit -f 9; trap '' XFSZ; TMPDIR=spill {command} --memory 9K -o out", status=1).err
    assert sh("ls -A . spill | grep -c -e out -e lmtools || true") == "0\n"
