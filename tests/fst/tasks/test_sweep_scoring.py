import json

import numpy as np
import pytest
from helpers import TEXT, estimate, refusal, sh, stream, write, written
from networks import LETTERS, said

import fst
import lmtools
from lmtools.reporting.tsv import read_table

INPUT = "net phones --symbols"


@pytest.fixture(autouse=True)
def task():
    write("text", "a b\nb a\n"), write("lexicon", "a A\nb B\n"), write("phones", "u1 A B\nu2 B B A\n")
    sh("estimate -q -n 1 text | arpa2fst | compose-lexicon lexicon -o net")


@pytest.mark.parametrize(
    ("reference", "flags", "layout", "expected"),
    [
        ("U1 A B\nU2 B, a!\n", "--ignore-case --strip-punctuation", "text", (1, 4)),
        ("a { b / c } (u1)\nb (uh) b a (u2)\n", "--sclite --optional-words", "text", (0, 6)),
        ("u1 a b\nu3 a\n", "--missing empty", "text", (1, 3)),
        ("u1 a b\nu3 a\n", "--missing skip", "text", (0, 2)),
        ("a\nb b\nb\n", "--whole --unit char-and-space", "text", (2, 7)),
        ("path,text\nu1.wav,A (x) b.\nu2.wav,B\n", "--normalizer basic", "text", (2, 3)),
        ("u1 1 s 0.0 1.0 a\nu1 1 s 1.0 2.0 a b\nu2 1 s 0.0 3.0 b b a\n", "", "ctm", (1, 6)),
    ],
)
def test_sweep_counts_as_score_does(reference, flags, layout, expected):
    write("ref", reference)
    score = json.loads(sh(f"decode {INPUT} --format {layout} | score ref --json {flags}"))
    rows = read_table(stream(sh(f"sweep {INPUT} --ref ref --alpha 1,2 {flags}")))
    assert [(row["errors"], row["reference_length"]) for row in (score, *rows)] == [expected] * 3
    assert ("wer_low" in rows[0]) == (score["interval"] is not None)


def test_listed_words_have_their_own_columns():
    write("ref", "u1 a a\nu2 b b a\n"), write("names", "a\n")
    (row,) = read_table(stream(sh(f"sweep {INPUT} --ref ref --listed names")))
    assert (row["listed_wer"], row["unlisted_wer"]) == (pytest.approx(100 / 3), 0)


def test_plain_lines_pair_with_the_input_in_order():
    write("ref", "a b\nb a\n")
    assert read_table(stream(sh(f"sweep {INPUT} --ref ref --layout plain")))[0]["errors"] == 1
    assert "no reference for 'u1'" in refusal(f"sweep {INPUT} --ref ref")


def test_the_python_call_gives_the_commands_rows():
    scores = {"u1": said("the|cot", doubts=[(5, "a", 1)]), "u2": said("a|dog")}
    np.savez("in.npz", **scores), write("vocab", "\n".join(LETTERS)), write("ref", "u1 The cat\nu2 a dog\n")
    write("lm", written(model := estimate(TEXT)))
    expected = read_table(stream(sh("sweep lm in.npz --ctc vocab --ref ref --alpha 0,1 --penalty 0.5 --ignore-case")))
    decoder = fst.Decoder(model, fst.Ctc(LETTERS), penalty=0.5)
    for inputs in (("in.npz", "ref"), (scores, {"u1": "The cat", "u2": ["a", "dog"]})):
        rows = fst.sweep(decoder, *inputs, alpha=np.arange(2), ignore_case=True)
        assert [{**row, "rtf": 0} for row in rows] == [pytest.approx({**row, "rtf": 0}) for row in expected]
    assert [row["errors"] for row in rows] == [1, 0]
    with pytest.raises(lmtools.InputError, match="u1: .*columns"):
        fst.sweep(decoder, {"u1": np.zeros((2, 3))}, "ref")


def test_ids_that_become_one_are_refused():
    with pytest.raises(lmtools.InputError, match="must be unique"):
        fst.sweep(fst.Decoder(None, fst.Ctc(LETTERS)), {"a b": said("a"), "a_b": said("b")}, {"a_b": "a"})
