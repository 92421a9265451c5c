import json
import math
import random

import numpy as np
import pytest
from helpers import refusal, run, sh, write

import lmtools
from lmtools.error_rates import alignment
from lmtools.error_rates.scoring import Scoring

STM = """;; CATEGORY "0" "" ""
r A anna 0.0 1.0 <o,f0,female> a b
r A gap 1.0 2.0 IGNORE_TIME_SEGMENT_IN_SCORING
r A anna 2.0 3.0 c
r B ben 0.0 3.0 { d / e }
"""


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
        ("u1 a\u00a0b\n", "u1 a b\n", "", [0, 0, 0, 2]),
        ("u1 a\u00a0b\n", "u1 a b\n", "--sclite", [1, 0, 1, 1]),
        ("u1 今天天\n", "u1 今<unk>天\n", "--unit char", [1, 0, 0, 3]),
        ("u1 दिल मिला\n", "u1 दाल मिला\n", "--normalizer basic", [1, 0, 0, 2]),
        ("u1 a\nu2 b c\n", "u1 a\n", "--missing empty", [0, 2, 0, 3]),
        ("u1 a\nu2 b c\n", "u1 a\nu3 d\n", "--missing skip", [0, 0, 0, 1]),
        ("u1 \u00c9t\u00e9\n", "u1 e\u0301te\u0301\n", "--ignore-case --normalize", [0, 0, 0, 1]),
        ("a { b / c { d / e } } { f / @ } (u1)\n", "a c e (u1)\n", "", [0, 0, 0, 3]),
        ("a {b/c d} and/or (u1)\n", "u1 a c d and/or\n", "", [0, 0, 0, 4]),
        ("u1 a { b / c }\n", "u1 a c\n", "", [0, 0, 0, 2]),
        ("a { b / @ } (u1)\n", "a x (u1)\n", "", [0, 0, 1, 1]),
        ("{ ab / c } d (u1)\n", "a bd (u1)\n", "--unit char", [0, 0, 0, 3]),
        ("k { t @ {laugh} (u1)\n", "k t (u1)\n", "", [0, 3, 0, 5]),
        ("a @ b (u1)\n", "a b (u1)\n", "--sclite", [0, 0, 0, 2]),
        ("u1 a @ b\n", "u1 a b\n", "--sclite", [0, 1, 0, 3]),
        ("a (uh) (b) (u1)\n", "a b (u1)\n", "", [1, 1, 0, 3]),
        ("a (Uh) (b.) (u1)\n", "a b (u1)\n", "--optional-words --strip-punctuation", [0, 0, 0, 3]),
        ("u1 a\n;u2 c d\n", "u1 a\n;u2 x d\n", "", [1, 0, 0, 3]),
        (";; read speech\n** of 1993\na (u1)\n", ";; x\n;; y\nu1 a\n", "", [0, 0, 0, 1]),
        ("A (S_1)\nB (S_2)\n", "b (s_2)\na (s_1)\n", "--ignore-case", [0, 0, 0, 2]),
        ("u1 «Well», don’t—'re-do' it - U.S.\n", "u1 Well don't re-do it US\n", "--strip-punctuation", [0, 0, 0, 5]),
        ("u1 we're re-do\n", "u1 were redo\n", "--strip-punctuation", [2, 0, 0, 2]),
        ("u1 你好，世界。\n", "u1 你好世界\n", "--strip-punctuation --unit char", [0, 0, 0, 4]),
        ("{ a / , } b (u1)\n", "b (u1)\n", "--strip-punctuation", [0, 0, 0, 1]),
        (STM, "r A 0.1 0.2 a 0.9\nr A 1.2 0.1 x 0.2\nr A 2.1 0.1 c NA\nr B 0 1 d\n", "", [0, 1, 0, 4]),
        (STM, "R b 0.0 1 d\nR a 0.5 0.2 b\nR a 0.1 0.2 a\n", "", [0, 1, 0, 4]),
        (STM, "r B 0.0 1 d\n", "--missing skip", [0, 0, 0, 1]),
        (STM, "", "", [0, 4, 0, 4]),
        ("r A anna 0.0 1.0 a b\nr A ben 0.0 1.0 c\n", "r A 0.1 0.2 a\nr A 0.5 0.2 b\n", "", [0, 1, 0, 3]),
        ("r 1 7 0 1 5\n", "r 1 0 1 5\n", "--layout stm", [0, 0, 0, 1]),
        ("r 1 7 0.0 1.5 5\n", "r 1 0.1 0.2 5\n", "", [0, 0, 0, 1]),
        ("u1 a b\nu2 c\n", "u1 1 0.0 0.1 a\nu1 1 0.1 0.1 x\nu2 1 0.0 0.1 c\n", "", [1, 0, 0, 3]),
        ("u1 1 2 3 4 5\nu2 1 2 3 4 5\n", "u1 1 2 3 4\nu2 1 2 3 4\n", "", [0, 2, 0, 10]),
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


def test_an_alignment_is_wrapped_only_on_a_terminal():
    write("ref", "u1 the big cat sat\n"), write("hyp", "u1 the big cat sits\n")
    on_terminal = "python -c 'import pty, sys; pty.spawn(sys.argv[1:])'"
    assert sh("COLUMNS=12 score ref hyp --align").splitlines()[1] == "REF: the big cat sat"
    shown = sh(f"COLUMNS=13 {on_terminal} score -q ref hyp --align < /dev/null").splitlines()[1:7]
    assert shown == ["REF: the big", "HYP: the big", "", "REF: cat sat", "HYP: cat sits", "         S"]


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
    assert "cannot find any difference in 1 utterance" in run("score ref ref --compare bad --whole").err


@pytest.mark.parametrize("text", ["ten (laughs)\nyes no (noise)\n", "1 2 3\n4 5 6\n", "one cat\nthe dog\n"])
def test_a_guessed_layout_is_announced(text):
    assert "--layout plain" in run(f"score {write('ref', text)} ref").err


@pytest.mark.parametrize(
    ("reference", "hypothesis", "message"),
    [
        ("a (u1)\n{ a / b (u2)\n", "(u1)\n(u2)\n", "ref:2: a { is not closed"),
        ("{ a / b } } (u1)\n", "(u1)\n", "ref:1: a } has no {"),
        ("a (u1)\nb\nc (u3)\n", "a (u1)\nb (u2)\nc (u3)\n", "ref:2: expected `word… (id)`"),
        ("a (S_1)\n", "a (s_1)\n", "use --ignore-case"),
        ("one a\ntwo b\n", "one a\ntwo b\nsix c\n", "no reference for six"),
        ("one a\ntwo b\nten c\n", "two b\none a\nsix c\n", "no reference for six"),
        (STM + "r B ben 3,5 4 a\n", "r A 0.1 0.2 a\n", "ref:6: expected STM"),
        (STM + "r B ben 5 4 a\n", "r A 0.1 0.2 a\n", "ref:6: a segment cannot run from 5 to 4"),
        (STM, "r A 0.1 0.2 a\nr A 0.3 0.2 a\nr A 0.5 0.2 new york\n", "hyp:3: expected CTM"),
        (STM, "r A 0.1 0.2 a\nr A * * <ALT_BEGIN>\n", "hyp:2: the file ends without <ALT_END>"),
        (STM, "r 1 0.1 0.2 a\n", "no reference for r (channel 1)"),
    ],
)
def test_refusals(reference, hypothesis, message):
    assert message in refusal(f"score {write('ref', reference)} {write('hyp', hypothesis)}")


@pytest.mark.parametrize(
    ("reference", "hypothesis", "advice"),
    [
        ("go, go", "go go", "--strip-punctuation"),
        ("we go", "we go!", "--strip-punctuation"),
        ("(uh) go", "uh go", "--optional-words"),
        ("ab", "a\u200bb", "U+200B"),
    ],
)
def test_other_causes_of_errors_are_pointed_out(reference, hypothesis, advice):
    write("ref", f"u1 {reference}\n"), write("hyp", f"u1 {hypothesis}\n")
    assert advice in run("score ref hyp").err


@pytest.mark.parametrize(
    ("references", "hypotheses", "settings"),
    [
        ({"u": "we go home"}, {"u": ["we", "go", "hone"]}, {}),
        ("we { go / went } home", "we go hone", {}),
        (["We go,", "home"], ["we go", "hone"], {"ignore_case": True, "strip_punctuation": True}),
        ("a b c", "abd", {"unit": "char"}),
    ],
)
def test_strings_in_python(references, hypotheses, settings):
    result = lmtools.error_rate(references, hypotheses, **settings)
    assert (result.errors, result.reference_length) == (1, 3)


def test_alternatives_reach_python():
    references = lmtools.read_transcripts(write("ref", "a {b/@} (u1)\n"))
    assert lmtools.error_rate(references, {"u1": "a"}).errors == 0


def test_one_utterance_has_no_interval():
    write("ref", "u1 a b\n"), write("hyp", "u1 a\n")
    assert "interval" not in sh("score ref hyp")
    assert json.loads(sh("score ref hyp --json"))["interval"] is None
    assert all(map(math.isnan, lmtools.error_rate("a b", "a").interval()))


def test_any_iterable_of_utterances():
    assert lmtools.error_rate(np.array(["a b", "c"]), (text for text in ["a x", "c"])).errors == 1


@pytest.mark.parametrize(
    ("text", "loss"),
    [
        ("so (inaudible we sold tea (applause) thanks", "left open"),
        ("if a < b we go on and on for a long while until c > d", "left open"),
        ("we use C++ here", "C++"),
        ("दिल", "--normalizer basic"),
        ("so (laughs) we had café [noise] #1", None),
    ],
)
def test_what_a_normalizer_loses_is_pointed_out(text, loss, caplog):
    lmtools.error_rate([text.split()], [text.split()], normalizer="english")
    assert [loss in message for message in caplog.messages] == [True] * bool(loss)


@pytest.mark.parametrize("most_moves", [1, 300])
def test_a_band_gives_the_alignment_of_the_whole_table(most_moves, monkeypatch):
    rng, parts = random.Random(0), [*"aabbcc", "(a)", "{ a / b c }", "{ @ / a { b / c c c } }"]
    texts = [" ".join(rng.choices(parts, k=rng.randrange(40))) for _ in range(200)]
    scoring = Scoring(optional_words=True)
    pairs = scoring.paired(dict(enumerate(texts[:100])), dict(enumerate(texts[100:]))).values()
    whole = [alignment.align(*pair, sclite) for pair in pairs for sclite in (False, True)]
    monkeypatch.setattr(alignment, "_MOST_MOVES", most_moves)
    assert [alignment.align(*pair, sclite) for pair in pairs for sclite in (False, True)] == whole


def test_the_id_of_a_compressed_file():
    write("talk.srt", "1\n00:00:01,000 --> 00:00:02,000\nhello all\n"), write("hyp", "talk hello all\n")
    assert json.loads(sh("gzip talk.srt; score talk.srt.gz hyp --json"))["errors"] == 0


def test_a_no_break_space_after_an_id_is_named():
    write("ref", "u1\u00a0the cat\nu2 a dog\n"), write("hyp", "u1 the cat\nu2 a dog\n")
    assert "only a blank or a tab" in refusal("score ref hyp")
