import json

import pytest
from helpers import refusal, run, sh, write

import lmtools


def score(reference, hypothesis, flags=""):
    result = json.loads(sh(f"score {write('ref', reference)} {write('hyp', hypothesis)} --json {flags}"))
    return [result[key] for key in ("substitutions", "deletions", "insertions", "reference_length")]


@pytest.mark.parametrize(
    ("reference", "hypothesis", "flags", "expected"),
    [
        ("u1 a b c d e\n", "u1 d e x y z\n", "", [5, 0, 0, 5]),
        ("u1 a b c d e\n", "u1 d e x y z\n", "--sclite", [0, 3, 3, 5]),
        ("u1 a b\n", "u1 b c\n", "", [0, 1, 1, 2]),
        ("u1\nu2 a b\n", "u2\nu1 x\n", "", [0, 2, 1, 2]),
        ("u1 你好 世界\n", "u1 你 好 是 界\n", "--unit char", [1, 0, 0, 4]),
        ("<s> a b </s> (u1)\n(u2)\n", "u2\nu1 a c\n", "", [1, 0, 0, 2]),
        ("u1 a (laughs)\nu2 b (laughs)\n", "u1 a\nu2 b (laughs)\n", "", [0, 1, 0, 4]),
        ("u1 a (laughs)\n", "u1 a (laughs)\n", "", [0, 0, 0, 2]),
        ("the cat sat\nthe dog\n", "the cat\n\n", "", [0, 3, 0, 5]),
        ("the cat\none dog\n", "a cat\none dog\n", "", [1, 0, 0, 4]),
        ("x1 a\n", "x1 a\n", "--layout plain", [0, 0, 0, 2]),
        ("u1 a\u00a0b\n", "u1 a b\n", "", [1, 0, 1, 1]),
        ("u1 a\nu2 b c\n", "u1 a\n", "--missing empty", [0, 2, 0, 3]),
        ("u1 a\nu2 b c\n", "u1 a\nu3 d\n", "--missing skip", [0, 0, 0, 1]),
        ("u1 \u00c9t\u00e9\n", "u1 e\u0301te\u0301\n", "--ignore-case --normalize", [0, 0, 0, 1]),
    ],
)
def test_counts(reference, hypothesis, flags, expected):
    assert score(reference, hypothesis, flags) == expected


@pytest.mark.parametrize(
    ("hypothesis", "message"),
    [
        ("u1 a\n", "no hypothesis for u2"),
        ("u1\nu2\nu9\n", "no reference for u9"),
        ("u1\nu2\nu1\n", "hyp:3: the id 'u1' is also on line 1"),
    ],
)
def test_ids_must_agree(hypothesis, message):
    write("ref", "u1 a\nu2 b\n"), write("hyp", hypothesis)
    assert message in refusal("score ref hyp")


@pytest.mark.parametrize(("word", "cause"), [("CAF\u00c9", "letter case"), ("cafe\u0301", "Unicode normalization")])
def test_differences_of_spelling_alone_are_pointed_out(word, cause):
    write("ref", "u1 caf\u00e9\n"), write("hyp", f"u1 {word}\n")
    assert cause in run("score ref hyp").err


def test_alignment():
    write("ref", "u1 the big cat sat\n"), write("hyp", "u1 the cat sits down\n")
    assert sh("score ref hyp --align --sclite").splitlines()[1:4] == [
        "REF: the big cat ***  sat",
        "HYP: the *** cat sits down",
        "         D       I    S",
    ]


def test_no_reference_words_give_no_rate():
    assert lmtools.error_rate({"u": []}, {"u": ["a"]}).rate is None


def system(wrong):
    return lmtools.error_rate(
        {str(n): ["a"] for n in range(400)}, {str(n): ["b" if n in wrong else "a"] for n in range(400)}
    )


def test_the_interval_is_close_to_the_binomial_one():
    assert system(range(100)).interval() == pytest.approx((25 - 4.24, 25 + 4.24), abs=0.4)


def test_the_paired_test_is_the_sign_test_where_differences_are_one():
    assert system(range(9)).p_value(system([8, 9])) == pytest.approx(2 * (1 + 9) / 2**9, abs=0.008)
    assert system(range(5)).p_value(system(range(5, 10))) == 1


def test_compare():
    for name, word in (("ref", "a"), ("bad", "b")):
        write(name, "".join(f"u{n} {word}\n" for n in range(20)))
    result = json.loads(sh("score ref ref --compare bad --json"))
    assert (result["rate"], result["compare"]["rate"]) == (0, 100)
    assert result["compare"]["p_value"] < 0.001


@pytest.mark.parametrize("text", ["ten (laughs)\nyes no (noise)\n", "1 2 3\n4 5 6\n", "one cat\nthe dog\n"])
def test_a_guessed_layout_is_announced(text):
    assert "--layout plain" in run(f"score {write('ref', text)} ref").err
