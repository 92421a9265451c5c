import json
import math

import pytest
from helpers import (
    TEXT,
    arpa_entries,
    assert_sums_to_one,
    estimate,
    logprob,
    random_text,
    refusal,
    run,
    sh,
    stream,
    write,
    written,
)

import lmtools

ARPA = """\\data\\
ngram 1=5
ngram 2=3
ngram 3=1

\\1-grams:
-1\t</s>\t0
-99\t<s>\t-0.5
-2\t<unk>\t0
-0.5\ta\t-0.25
-0.75\tb\t0.125

\\2-grams:
-0.25\t<s> a\t-0.0625
-0.375\ta b\t0
-0.125\tb </s>\t0

\\3-grams:
-0.03125\t<s> a b

\\end\\
"""
PROSE = "A model. Its format is\n\\data\\\nngram 1=nr  # so many\n\\1-grams:\np w\n\\end\\\n\n"
DIALECTS = {
    "prose": PROSE + ARPA,
    "comments": "# made today\n" + ARPA + "trailing words\n",
    "padded counts": ARPA.replace("ngram 1=", "ngram  1=     "),
    "blanks": ARPA.replace("\t", "  ").replace("\n", " \n "),
    "tabs": ARPA.replace(" ", "\t"),
    "no empty lines": ARPA.replace("\n\n", "\n"),
    "more empty lines": ARPA.replace("\n", "\n\n"),
    "-inf": ARPA.replace("-99", "-inf"),
    "KenLM's <s>": ARPA.replace("-99", "0"),
    "exponents": ARPA.replace("-0.03125", "-3.125E-02").replace("-0.5\t", "-.5\t").replace("\t0.125", "\t+1.25e-1"),
    "absent back-offs": ARPA.replace("\t0\n", "\n"),
    "top-order back-off": ARPA.replace("<s> a b", "<s> a b\t0"),
    "<UNK>": ARPA.replace("<unk>", "<UNK>"),
    "unsorted": ARPA.replace("-0.125\tb </s>\t0\n", "").replace("\\2-grams:\n", "\\2-grams:\n-0.125\tb </s>\n"),
    "wrong counts": ARPA.replace("2=3", "2=99000000000").replace("1=5", "1=2"),
    "two sentences": ARPA.replace("\\2-grams:\n", "\\2-grams:\n-1\t</s> <s>\n-1\t<s> <s>\n"),
}


def read(text):
    return lmtools.read_arpa(stream(text))


def test_scores_worked_out_by_hand():
    model = read(ARPA)
    assert model.score("a b") == -0.25 - 0.03125 - 0.125
    assert model.score("b a") == (-0.5 - 0.75) + (0.125 - 0.5) + (-0.25 - 1)
    assert model.score(["a", "new"], eos=False) == -0.25 + (-0.0625 - 0.25 - 2)
    assert model.score("a", bos=False, eos=False) == -0.5


def test_steps_add_up_and_forget_what_does_not_matter():
    model, text = estimate(random_text(0), 4, "katz"), "a b a a new g c </s>"
    state, total = model.start(), 0
    for word in text.split():
        score, state = model.step(state, word)
        total += score
    assert total == pytest.approx(model.score(text, eos=False))
    assert model.step(model.start(), "new")[1] == model.step(state, "other")[1]


def test_perplexities_worked_out_by_hand():
    write("lm", ARPA), write("text", "a b\n\na new\n")
    known = -0.40625 - 0.25 - 1
    expected = {"sentences": 2, "words": 4, "oovs": 1, "zeroprobs": 0, "logprob": known}
    expected |= {"ppl": 10 ** (-known / 5), "ppl1": 10 ** (-known / 3), "ppl_with_oovs": 10 ** (-(known - 2.3125) / 6)}
    expected["logprob_with_oovs"] = known - 2.3125
    assert json.loads(sh("perplexity lm text --json")) == pytest.approx(expected)
    *sentences, total = map(json.loads, sh("perplexity lm text --json --per sentence").splitlines())
    assert [(s["text"], s["logprob"]) for s in sentences] == [("a b", -0.40625), ("a new", -1.25)]
    assert total == pytest.approx(expected)
    assert "logprob=-2.3125 order=1 oov=1\tnew" in sh("perplexity lm text --per word")


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects_are_rewritten_in_the_strict_form(dialect):
    result = run(f"check-arpa {write('lm', DIALECTS[dialect])} -o -")
    assert result.out == ARPA
    assert ("header declares" in result.err) == (dialect in ("wrong counts", "two sentences"))


def test_missing_prefixes_and_suffixes_change_no_score():
    model = read(ARPA.replace("-0.03125\t<s> a b", "-0.03125\t<s> a b\n-0.5\tb a a"))
    assert model.score("b a a", eos=False) == (-0.5 - 0.75) + (0.125 - 0.5) - 0.5
    entries = arpa_entries(run("check-arpa -o -", stdin=written(model)).stdout)
    assert (entries["b", "a"], entries["a", "a"]) == ((-0.375, 0), (-0.75, 0))


def test_empty_orders_and_order_one():
    assert read(ARPA.replace("-0.03125\t<s> a b\n", "")).sizes == (5, 3, 0)
    assert read("\\data\\\nngram 1=2\n\\1-grams:\n-1 <s>\n-0.5 </s>\n\\end\\").score("x") == -100.5


def test_iarpa_is_converted():
    score, _ = (model := read("iARPA\n\n" + ARPA)).step(model.start(), "a")
    assert 10**score == pytest.approx(10**-0.25 + 10**-0.5 * 10**-0.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\end\\\n", "", "lm:20: the file ends before"),
        ("-0.375\ta b", "nan\ta b", "lm:15: expected a log probability"),
        ("-0.375\ta b", "-0,375\ta b", "decimal commas"),
        ("a b\t0", "a b\t-0,5", "decimal commas"),
        ("a b\t0", "a b c", "lm:15: expected"),
        ("a b\t0", "a", "lm:15: expected"),
        ("a b\t0", "a z", "lm:15: the word 'z' is not among"),
        ("-99\t<s>\t-0.5\n", "", "no <s>"),
        ("\\3-grams", "\\2-grams", "lm:18: sections must rise"),
        ("ngram 3=1", "ngram 3000=1", "lm:4: the order must be"),
        ("ngram 3=1", "ngram three", "lm:4: expected `ngram N=count`"),
        ("\\data\\", "", "not an ARPA model"),
    ],
)
def test_faults_are_named(old, new, message):
    assert message in refusal(f"check-arpa {write('lm', ARPA.replace(old, new))}")


def test_check_names_the_worst_history():
    assert "sum to one" in sh(f"estimate -q {write('text', TEXT)} | check-arpa")
    total = 10**-0.125 + 10**0.125 * (10**-2 + 10**-0.5 + 10**-0.75)
    assert f"the worst, 'b', sums to {total:.6g}" in refusal(f"check-arpa {write('lm', ARPA)}")


@pytest.mark.parametrize(("last", "status"), [("-0.30103 a", 0), ("-0.5 a", 1)])
def test_rewriting_keeps_the_verdict_on_a_model_that_predicts_its_start(last, status):
    bigrams = "\\2-grams:\n-0.30103 <s> <s>\n-0.30103 <s> a\n"
    write(
        "lm", f"\\data\\\nngram 1=3\nngram 2=2\n\\1-grams:\n-0.60206 <s> -99\n-0.60206 </s>\n{last}\n{bigrams}\\end\\\n"
    )
    run("check-arpa lm", status), run("check-arpa -q lm -o - | check-arpa", status)


def test_a_byte_order_mark_in_a_word_makes_it_another_word():
    model = read("\ufeff" + ARPA.replace("-2\t<unk>", "-3\t\ufeffa\t0\n-2\t<unk>"))
    assert (model.sizes[0], model.score("a", bos=False, eos=False)) == (6, -0.5)


def test_a_mixture_lists_the_weighted_sums():
    models = [estimate(random_text(0), 3), estimate(random_text(1, words="abxy"), 2, "katz")]
    one, other = (arpa_entries(written(model)) for model in models)
    mixed = arpa_entries(written(lmtools.mix(models, [0.3, 0.7])))
    assert mixed.keys() == one.keys() | other.keys()
    for ngram in mixed.keys() - {("<s>",)}:
        known = [
            10 ** logprob(entries, tuple(w if (w,) in entries else "<unk>" for w in ngram)) * (ngram[-1:] in entries)
            for entries in (one, other)
        ]
        assert 10 ** mixed[ngram][0] == pytest.approx(0.3 * known[0] + 0.7 * known[1], rel=1e-5)


def test_em_finds_the_shares_of_the_held_out_text():
    (
        write("a", written(estimate(random_text(0, 300, "abc")))),
        write("x", written(estimate(random_text(0, 300, "xyz")))),
    )
    write("dev", random_text(1, 300, "abc") + random_text(2, 100, "xyz"))
    result = run("mix-arpa a x --tune dev")
    weights = result.err.split()[-1]
    assert float(weights.split(",")[0]) == pytest.approx(0.75, abs=0.05)
    assert sh(f"mix-arpa a x --weights {weights}") == result.out


def test_pruning_drops_by_relative_entropy():
    model = estimate(random_text(5, 60), 2)
    entries = arpa_entries(written(model))
    words = [ngram for ngram in entries if len(ngram) == 1 and ngram != ("<s>",)]

    def loss(ngram):
        rest = [g for g in entries if len(g) == 2 and g[0] == ngram[0] and g != ngram]
        weight = (1 - sum(10 ** entries[g][0] for g in rest)) / (1 - sum(10 ** entries[g[1:]][0] for g in rest))
        before = {w: 10 ** logprob(entries, ngram[:1] + w) for w in words}
        after = {w: before[w] if ngram[:1] + w in rest else weight * 10 ** entries[w][0] for w in words}
        history = 10 ** entries[("</s>",) if ngram[0] == "<s>" else ngram[:1]][0]
        return history * sum(before[w] * math.log(before[w] / after[w]) for w in words)

    expected = {ngram for ngram in entries if len(ngram) == 1 or math.expm1(loss(ngram)) >= 3e-4}
    assert len(words) + 5 < len(expected) < len(entries) - 5
    assert arpa_entries(written(lmtools.prune(model, threshold=3e-4))).keys() == expected


@pytest.mark.parametrize("size", [10, 11, 57, 150])
def test_pruning_to_a_size(size):
    assert_sums_to_one(pruned := lmtools.prune(estimate(random_text(5, 60), 4), size=size))
    assert sum(pruned.sizes) == size
