import math
from collections import Counter

import pytest
from helpers import arpa_entries, estimate, logprob, random_text, refusal, sh, stream, write, written

import lmtools

# After `a`, half is left for words that have a thousandth of the lower order. The unigrams sum to 1.2, with <s>.
SKEWED = (
    "\\data\\\nngram 1=5\nngram 2=2\n\\1-grams:\n-0.7 <s>\n-0.30146 </s>\n-0.30146 a 2.69897\n-3.1249 b\n-3.6021 c\n"
    "\\2-grams:\n-0.60206 a a\n-0.60206 a </s>\n\\end\\\n"
)


@pytest.mark.parametrize(
    "model",
    [
        estimate(random_text(0, 40, "abcd"), 4, "katz"),
        estimate(random_text(1, 9, "abc"), 3, "witten-bell"),
        estimate(random_text(2), 1),
        lmtools.read_arpa(stream(SKEWED)),
    ],
)
def test_each_word_comes_as_often_as_the_entries_say(model):
    entries, seen = arpa_entries(written(model)), {}
    for line in model.sample(20_000, 1):
        tokens = ["<s>", *line.split(), "</s>"]
        for at in range(1, len(tokens)):
            seen.setdefault(tuple(tokens[max(at - model.order + 1, 0) : at]), Counter())[tokens[at]] += 1
    words = [word for word in model.words if word != "<s>"]
    for history, counts in seen.items():
        shares = [10 ** logprob(entries, (*history, word)) for word in words]
        assert "<s>" not in counts
        for word, share in zip(words, shares, strict=True):
            mean = counts.total() * share / sum(shares)
            assert abs(counts[word] - mean) < 4.5 * math.sqrt(mean) + 2, (history, word)


def test_a_seed_gives_the_same_sentences_however_many_and_in_any_format():
    write("lm", written(estimate(random_text(0))))
    model, lines = lmtools.read_model("lm"), sh("sample-arpa lm --sentences 9000 --seed 3").split("\n")[:-1]
    assert (
        len(lines) == 9000
        and lines[:4096] != lines[4096:8192]
        and model.sample(20, 3) == lines[:20] != model.sample(20)
    )
    assert sh("compile-arpa lm --layout trie | sample-arpa --seed 3").splitlines() == lines[:10]
    assert "probing" in refusal("compile-arpa lm | sample-arpa")


def test_a_model_that_never_ends_is_named():
    endless = lmtools.read_arpa(stream("\\data\\\nngram 1=3\n\\1-grams:\n-99 <s>\n-99 </s>\n0 a\n\\end\\\n"))
    with pytest.raises(lmtools.InputError, match="</s>"):
        endless.sample(1)
