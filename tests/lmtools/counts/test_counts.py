import random

import pytest
import textbook
from helpers import TEXT, assert_sums_to_one, estimate, random_text, refusal, run, sh, stream, write, written
from hypothesis import given
from hypothesis import strategies as st

import lmtools

ODD_WORDS = [
    "a",
    "a!",
    "ab",
    "a\x01",
    "#1",
    "##ing",
    "3.5",
    "7",
    "nan",
    "\\data\\",
    "\\end\\",
    "\\2-grams:",
    "(laughs)",
]
ODD_WORDS += [
    "no\u00a0break",
    "全\u3000角",
    "v\x0bt",
    "<unk>",
    "longer-than-sixteen-bytes",
    "longer-than-sixteen-bytez",
]


def counts_of(text, order=3, **options):
    return written(lmtools.count(stream(text), order, **options)).decode()


def model_of(counts, method="witten-bell"):
    return written(lmtools.build_model(lmtools.discount(lmtools.read_counts(stream(counts)), method)))


@given(seed=st.integers(0, 9999), order=st.integers(1, 6))
def test_counts_are_those_of_a_dictionary_in_srilms_order(seed, order):
    text = random_text(seed, 1 + seed % 200, ["a", "a!", "ab", "é", "B", "1"])
    expected = sorted(textbook.count(text, order).items(), key=lambda item: [word.encode() for word in item[0]])
    assert counts_of(text, order) == "".join(f"{' '.join(ngram)}\t{c}\n" for ngram, c in expected)


@given(seed=st.integers(0, 9999), order=st.integers(1, 4))
def test_odd_words_survive_every_format(seed, order):
    text = random_text(seed, 20, random.Random(seed).sample(ODD_WORDS, 8))
    counts = counts_of(text, order)
    assert written(lmtools.read_counts(stream(counts))).decode() == counts
    discounted = written(lmtools.discount(lmtools.read_counts(stream(counts))))
    arpa = written(lmtools.build_model(lmtools.read_discounted(stream(discounted))))
    assert arpa == written(estimate(text, min(order, max(line.count(" ") + 3 for line in text.split("\n")))))
    model = lmtools.read_arpa(stream(arpa))
    assert written(model) == arpa
    assert set(model.words) == {*text.replace("\n", " ").strip(" ").split(" "), "<s>", "</s>", "<unk>"}


@given(seed=st.integers(0, 9999))
def test_lines_may_come_in_any_order_and_repeat(seed):
    one, other = random_text(seed), random_text(seed + 1)
    lines = (counts_of(one) + counts_of(other)).splitlines(keepends=True)
    random.Random(seed).shuffle(lines)
    assert written(lmtools.read_counts(stream("".join(lines)))).decode() == counts_of(one + other)


@given(st.floats(1e-30, 1e15))
def test_numbers_keep_ten_digits(number):
    line = written(lmtools.read_counts(stream(f"a\t{number!r}\n"))).decode().splitlines()[-1]
    assert float(line.split("\t")[1]) == pytest.approx(number, rel=1e-9)


def test_a_sorted_file_of_many_blocks_is_not_sorted_again(ptb, monkeypatch):
    counts = written(lmtools.count(ptb / "valid", 5))
    monkeypatch.setattr("lmtools.files.text.BLOCK_BYTES", 9973)
    monkeypatch.setattr("lmtools.ngrams.sorting.sort_records", None)
    assert written(lmtools.read_counts(stream(counts))) == counts


def test_sentence_marks_in_the_text_are_not_doubled():
    assert counts_of("<s> a b </s>\n\n<s> c\nd </s> <s> e </s>\n") == counts_of("a b\nc\nd\ne\n")
    write("text", "a\nb <s> c\n")
    assert "text:2: <s> or </s> stands inside" in refusal("count text")


def test_vocab_maps_others_to_unk_and_keeps_unseen_words():
    write("text", TEXT), write("vocab", "the\ncat\nzebra\n")
    assert "the <unk>\t1\n" in sh("count text --vocab vocab")
    model = lmtools.read_arpa(stream(sh("count text --vocab vocab | discount -m katz | build-arpa")))
    assert model.words == ["</s>", "<s>", "<unk>", "cat", "the", "zebra"]
    assert_sums_to_one(model)


def test_characters():
    assert counts_of("ab 你<\n<unk> é\n", 2, unit="char") == counts_of("a b 你 <\n<unk> é\n", 2)


def test_several_inputs_and_merging():
    texts = [write(f"t{seed}", random_text(seed).rstrip("\n")) for seed in range(5)]
    merged = sh("merge-counts " + " ".join(f"<(count {text})" for text in texts))
    assert merged == sh("count t?") == counts_of("".join(map(random_text, range(5))))


def test_more_inputs_than_the_process_may_open():
    for number in range(300):
        write(f"{number}.counts", f"a\t1\nw{number}\t2\n")
    assert sh("ulimit -n 64; merge-counts --memory 1K *.counts").startswith("a\t300\nw0\t2\n")


@pytest.mark.parametrize("method", ["witten-bell", "modified-kneser-ney"])
@pytest.mark.parametrize(
    "keep", [lambda n, line: n == 3, lambda n, line: n != 2, lambda n, line: not line.startswith("</s>")]
)
def test_missing_lower_orders_are_derived(method, keep, caplog):
    counts = counts_of(random_text(3, 200))
    lines = [line for line in counts.splitlines(keepends=True) if keep(line.count(" ") + 1, line)]
    assert model_of("".join(lines), method) == model_of(counts, method)
    assert "lower bound" not in caplog.text


def test_what_cannot_be_derived_is_named(caplog):
    assert_sums_to_one(lmtools.read_arpa(stream(model_of("a b c\t2\nb c d\t1\n", "kneser-ney"))))
    assert "'a b' has no count" in caplog.text
    assert "no word is seen before" in caplog.text


def test_fractional_counts_where_the_method_allows():
    counts = "a\t1.5\nb\t0.25\na b\t0.25\na a\t1.25\n"
    assert_sums_to_one(lmtools.read_arpa(stream(model_of(counts, "absolute"))))
    with pytest.raises(lmtools.InputError, match="'a' is fractional"):
        model_of(counts, "katz")


def test_awk_can_be_a_smoothing_method():
    write("counts", "a\t3\n</s>\t3\n<interpolate>\t3\na a\t1\na <backoff>\t3\n")
    model = lmtools.read_arpa(stream(sh("sort counts | build-arpa")))
    assert 10 ** model.step(model.step((), "a")[1], "a")[0] == pytest.approx(0.25)
    assert_sums_to_one(model)


@pytest.mark.parametrize(
    ("command", "content", "message"),
    [
        ("discount", "a\t1\nb\n", "in:2: expected words and then a count"),
        ("discount", "a\t1\nb\tnan\n", "in:2: expected"),
        ("discount", "a\t1\n\nb\t-1\n", "in:3: a count must be"),
        ("discount", "a\tinf\n", "in:1: a count must be"),
        ("discount", "<s> <s> a\t1\n", "in:1: <s> may only start"),
        ("discount", "a\t1\n<interpolate>\t1\n", "in:2: a reserve marker"),
        ("discount", "a " * 65 + "1\n", "in:1: more than 64 words"),
        ("count", "a\nb <backoff>\n", "in:2: the word <backoff> is a reserve marker"),
        ("count", "a\n" + "b" * 70000, "in:2: a word is longer"),
        ("build-arpa", "a\t1\n", "raw counts"),
        ("build-arpa", "a\t1\na b\t1\na <backoff>\t1\n", "truncated"),
        ("build-arpa", "a\t1\na b\t1\n<interpolate>\t1\n", "history 'a' needs exactly one"),
        ("build-arpa", "a b\t1\na <backoff>\t1\na <interpolate>\t1\n<interpolate>\t1\n", "history 'a' needs"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_lines_are_named(command, content, message):
    assert message in refusal(f"{command} {write('in', content)}")


def test_srilm_comments_are_skipped():
    assert run("merge-counts", stdin=b"## made by hand\n##ing\t2\n").out == "##ing\t2\n"


def test_counts_of_other_toolkits(data):
    peers = data / "peers"
    assert sh(f"discount {peers}/mitlm_small.counts") == sh(f"count {peers}/mitlm_small.txt | discount")
    theirs = sh(f"discount {peers}/opengrm_earnest.counts.gz")
    assert theirs == sh(f"count -n 5 {peers}/opengrm_earnest.txt.gz | discount")


def test_opengrms_rounding_is_not_taken_for_fractions():
    assert model_of("a\t62.99999\nb\t2.000001\n", "katz") == model_of("a\t63\nb\t2\n", "katz")


def test_a_vocabulary_that_does_not_fit_is_pointed_out():
    write("text", TEXT), write("upper", "THE\nCAT\n"), write("lexicon", "the DH AH\ncat K AE T\n")
    assert "15 of 15 tokens" in run("count text --vocab upper").err
    assert "15 of 15 tokens" in run("estimate -q upper | perplexity - text").err
    assert "lexicon:1: expected one word a line" in refusal("count text --vocab lexicon")
