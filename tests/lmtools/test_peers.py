"""Against other toolkits: their programs where installed, and files that they wrote."""

import json
import math
import random
import re
import sys

import pytest
from helpers import arpa_entries, needs, random_text, refusal, run, sh, stream, write, written

import lmtools

WORDS = [f"w{rank}" for rank in range(3000)]
# lmplz counts the last new word's n-grams as raw, which a word seen only there makes harmless.
CORPUS = random_text(0, 3000, WORDS, longest=14) + "final\n"
FOUR = ["katz", "katz-hist", "witten-bell", "modified-kneser-ney"]


@needs("lmplz")
@pytest.mark.parametrize("order", [2, 3, 4, 5])
@pytest.mark.parametrize("cutoffs", ["0", "0 1", "1 2"])
def test_modified_kneser_ney_equals_lmplz(order, cutoffs):
    write("text", CORPUS)
    theirs = arpa_entries(run(f"lmplz -o {order} -S 50M -T . --discount_fallback --prune {cutoffs} < text").stdout)
    ours = arpa_entries(run(f"estimate -n {order} --cutoff {cutoffs.replace(' ', ',')} text").stdout)
    theirs["<s>",] = (-99, theirs["<s>",][1])
    assert ours.keys() == theirs.keys()
    assert max(abs(a - b) for ngram in ours for a, b in zip(ours[ngram], theirs[ngram], strict=True)) < 1e-4


@needs("query")
@pytest.mark.parametrize("method", FOUR)
def test_perplexity_equals_kenlms(method):
    write("text", CORPUS), write("test", random_text(1, 300, [*WORDS, "<unk>"]))
    report = sh(f"estimate -n 4 -m {method} text > lm; query -v summary lm < test")
    theirs = [float(line.split("\t")[1]) for line in report.splitlines()[:3]]
    ours = json.loads(sh("perplexity lm test --json"))
    assert [ours["ppl_with_oovs"], ours["ppl"], ours["oovs"]] == pytest.approx(theirs, rel=1e-5)


@pytest.mark.parametrize("method", FOUR)
def test_kaldilm_and_pocketsphinx_load_our_files(method):
    from pocketsphinx import LogMath, NGramModel

    model = lmtools.estimate(stream(CORPUS), 3, method)
    model.write("lm.arpa")
    assert "skipped" not in run(f"{sys.executable} -m kaldilm --disambig-symbol='#0' lm.arpa G.fst").err
    theirs = LogMath().log_to_log10(NGramModel.readfile("lm.arpa").prob(["w2", "w1", "w0"]))
    assert theirs == pytest.approx(model.score("w0 w1 w2", False, False) - model.score("w0 w1", False, False), abs=0.01)


@needs("sctk")
def test_sclite_mode_gives_sclites_totals():
    rng = random.Random(0)
    for name in ("ref", "hyp"):
        write(name, "".join(f"{' '.join(rng.choices('abc', k=rng.randint(1, 9)))} (s_{n})\n" for n in range(500)))
    line = sh("sctk sclite -r ref trn -h hyp trn -i spu_id -o rsum stdout | grep Sum")
    ours = json.loads(sh("score ref hyp --sclite --json"))
    assert [ours[key] for key in ("substitutions", "deletions", "insertions")] == list(
        map(int, re.findall(r"\d+", line)[3:6])
    )


def scores(model, sentence, bos=True):
    state = model.start(bos)
    for word in sentence.split():
        score, state = model.step(state, word)
        yield score


def test_kenlms_test_model(data):
    model = lmtools.read_arpa(data / "peers/kenlm_test.arpa")
    expected = [
        -0.484652,
        -0.348837,
        -0.0155266,
        -0.00306122,
        -4.04005,
        -1.9889,
        -2.29666,
        -21.20632,
        -0.51363,
        -0.0191651,
    ]
    assert list(scores(model, "looking on a little the biarritz not_found more . </s>")) == pytest.approx(
        expected, abs=1e-4
    )
    assert list(scores(model, "also would consider higher looking", False)) == pytest.approx(
        [-1.687872, -2, -3, -4, -5]
    )
    assert list(scores(lmtools.read_arpa(data / "peers/kenlm_test_nounk.arpa"), "x y", False))[1] == -100


@pytest.mark.parametrize(("name", "text"), [("toy0", "a a b a\nb a a b\n"), ("toy1", "a a b b b b b b b\nc\n")])
def test_kenlms_toy_models(data, name, text):
    theirs = arpa_entries(written(lmtools.read_arpa(data / f"peers/kenlm_{name}.arpa")))
    assert arpa_entries(written(lmtools.estimate(stream(text)))) == {
        g: pytest.approx(v, abs=1e-5) for g, v in theirs.items()
    }


@pytest.mark.parametrize(
    ("name", "ngram", "expected"),
    [
        ("sphinx_turtle_ug.arpa", "BACKWARD", -53008),
        ("sphinx_100.arpa.gz", "<UNK>", -75346),
        ("sphinx_100.arpa.gz", "sphinxtrain", -64208),
        ("sphinx_100.arpa.gz", "david huggins", -831),
        ("sphinx_100.arpa.gz", "david huggins daines", -9450),
    ],
)
def test_sphinx_models(data, name, ngram, expected):
    *_, score = scores(lmtools.read_arpa(data / "peers" / name), ngram, False)
    assert score / math.log10(1.0001) == pytest.approx(expected, abs=3)


def test_opengrms_perplexity(data):
    result = lmtools.perplexity(
        lmtools.read_arpa(data / "peers/opengrm_earnest.arpa.gz"), data / "peers/opengrm_earnest.txt.gz"
    )
    assert (result.sentences, result.words) == (1688, 17897)
    assert (result.logprob, result.ppl) == pytest.approx((-7104.39, 2.3054), rel=1e-4)


def test_iarpa_equals_irstlms_conversion(data):
    ours, theirs = (
        arpa_entries(written(lmtools.read_arpa(data / f"peers/irstlm_wb{end}")))
        for end in (".iarpa", "_from_iarpa.arpa")
    )
    assert ours == {ngram: pytest.approx(values, abs=1e-5) for ngram, values in theirs.items()}


def test_every_peer_model_is_checked_pruned_and_mixed_or_else_refused(data):
    refused = {"kaldi_missing_bos.arpa": "no <s>", "irstlm_wb.qarpa": "qARPA"}
    paths = sorted((data / "peers").glob("*arpa*"))
    assert len(paths) > 20
    for path in paths:
        if path.name in refused:
            assert refused[path.name] in refusal(f"check-arpa {path}")
            continue
        model = lmtools.read_arpa(path)
        for derived in (lmtools.prune(model, threshold=1e-5), lmtools.mix([model, model])):
            assert lmtools.read_arpa(stream(written(derived))).words == model.words
        if path.name.startswith(("opengrm", "mitlm", "kenlm_toy", "irstlm")):
            assert lmtools.check_model(model).failures == 0, path
