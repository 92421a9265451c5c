import math
import pickle

import pytest
from helpers import arpa_entries, estimate, logprob, random_text, stream, written
from networks import said

import fst
import lmtools

PARTS = [estimate(random_text(0, 60, "abcde"), 4, "katz"), estimate(random_text(1, 40, "gfdca"), 2, "witten-bell")]
WEIGHTS, ENTRIES = [0.7, 0.3], [arpa_entries(written(part)) for part in PARTS]


@pytest.fixture
def mixture():
    PARTS[0].compile("probing"), PARTS[1].compile("trie", layout="trie")
    return lmtools.mixture([lmtools.read_model("probing"), lmtools.read_model("trie")], WEIGHTS)


def expected(words):
    """The sentence's log probability, from the ARPA entries."""
    total, tokens = 0.0, ["<s>", *words, "</s>"]
    for at, word in enumerate(tokens[1:], 1):
        shares = []
        for entries, weight in zip(ENTRIES, WEIGHTS, strict=True):
            own = tuple(token if (token,) in entries else "<unk>" for token in tokens[max(at - 3, 0) : at + 1])
            shares.append(weight * 10 ** logprob(entries, own) * ((word,) in entries or word == "z"))
        total += math.log10(sum(shares))
    return total


def test_scores_are_the_weighted_sums(mixture):
    lines = [*random_text(2, 30, "agzbfcde").splitlines(), " ".join("abgc" * 200)]
    right = [expected(line.split()) for line in lines]
    assert mixture.score_many(lines).tolist() == pytest.approx(right, abs=1e-3)
    assert lmtools.perplexity(mixture, stream("\n".join(lines))).logprob_with_oovs == pytest.approx(
        sum(right), abs=1e-2
    )
    assert pickle.loads(pickle.dumps(mixture)).score(lines[0]) == pytest.approx(right[0], abs=1e-4)


def test_each_history_sums_to_one(mixture):
    state = mixture.start()
    for word in "agbcdzf":
        assert sum(10 ** mixture.step(state, w)[0] for w in mixture.words if w != "<s>") == pytest.approx(1, abs=1e-4)
        state = mixture.step(state, word)[1]


def test_it_decodes_but_is_not_written(mixture):
    best = fst.Decoder(mixture, fst.Ctc(["<pad>", "|", *"abcdefg"])).decode(
        said("a|b|a|g|c", ["<pad>", "|", *"abcdefg"])
    )
    assert best.lm_cost == pytest.approx(-math.log(10) * expected("abagc"), abs=1e-3)
    with pytest.raises(lmtools.InputError, match="mixture"):
        mixture.write("lm")
