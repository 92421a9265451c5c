import json
import math
import random
import select
import subprocess

import pytest
from helpers import arpa_entries, estimate, logprob, random_text, sh, stream, write, written

import lmtools

WORDS = [f"{a}{b}{c}" for a in "abé" for b in "abcdefghijklmnopqrst" for c in "abcdefghijklmnopqrstuvwxyz"]
LARGE = estimate(random_text(0, 900, WORDS) + " ".join(WORDS), 4, "katz")
SMALL = estimate(random_text(1, 80, [*WORDS[:30], "new"]), 2, "witten-bell")


def probability(entries, context, word):
    history = tuple(each if (each,) in entries else "<unk>" for each in ["<s>", *context])
    return 10 ** logprob(entries, (*history, word)[-4:]) if (word,) in entries else 0


@pytest.mark.parametrize("layout", [None, "trie", "probing"])
@pytest.mark.parametrize("share", [0, 0.3])
def test_the_best_are_those_of_the_arpa_entries(layout, share):
    model, rng, entries = LARGE, random.Random(0), [arpa_entries(written(each)) for each in (LARGE, SMALL)]
    if layout:
        LARGE.compile("lm", layout=layout)
        model = lmtools.read_model("lm")
    model = lmtools.mixture([model, SMALL], [1 - share, share]) if share else model
    for line in random_text(0, 12, WORDS).splitlines():
        context = [*rng.choice([[], ["new"], ["x"]]), *line.split()[: rng.randrange(5)]]
        prefix, top = rng.choice(["", "", "a", "ab", "é", "n", "<"]), rng.choice([1, 3, 2000])
        words = [
            word
            for word in model.words
            if word.startswith(prefix) and (word[0] != "<" or (word == "</s>" and not prefix))
        ]
        right = {
            word: math.log10(
                (1 - share) * probability(entries[0], context, word) + share * probability(entries[1], context, word)
            )
            for word in words
        }
        found = model.predict(" ".join([*context, prefix]), top, complete=True)
        assert [score for _, score in found] == pytest.approx(sorted(right.values(), reverse=True)[:top], abs=1e-4)
        assert dict(found) == pytest.approx({word: right[word] for word, _ in found}, abs=1e-4)


def test_a_model_of_unigrams_and_one_that_lacks_a_suffix():
    assert estimate("b a a c", 1, "witten-bell").predict("c", 3)[0][0] == "a"
    arpa = "\\data\\\nngram 1=4\nngram 2=1\nngram 3=1\n\\1-grams:\n-99 <s>\n-1 </s>\n-0.5 a -0.1\n-2 b\n"
    arpa += "\\2-grams:\n-0.2 <s> a -0.2\n\\3-grams:\n-0.3 <s> a b\n\\end\\\n"
    found = lmtools.read_model(stream(arpa)).predict(["a"])
    assert found == [("b", pytest.approx(-0.3)), ("a", pytest.approx(-0.8)), ("</s>", pytest.approx(-1.3))]


def test_the_command_answers_each_line_at_once():
    write("lm", written(estimate("the cat\nthe cat\nthe cow\nthe dog\n")))
    rows = map(
        json.loads, sh("printf 'the c\\n\\nthe \\nthe x\\n' | predict lm --complete --top 2 --json").splitlines()
    )
    assert [[each["word"] for each in row["next"]][:1] for row in rows] == [["cat"], ["the"], ["cat"], []]
    with subprocess.Popen(["predict", "lm", "--top", "1", "--mix", "lm"], stdin=-1, stdout=-1, bufsize=0) as child:
        child.stdin.write(b"the\n")
        assert select.select([child.stdout], [], [], 60)[0]
        assert child.stdout.readline().startswith(b"cat -0.")
        child.communicate()
