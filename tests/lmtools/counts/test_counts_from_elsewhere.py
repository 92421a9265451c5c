import math

import pytest
from helpers import arpa_entries, assert_sums_to_one, random_text, refusal, run, sh, stream, write, written

import lmtools
from lmtools.smoothing.methods import METHODS

WORDS = [f"w{rank}" for rank in range(300)]
TEXT, HELD_OUT = random_text(0, 3000, WORDS), random_text(1, 300, WORDS)


def lines(text, order=3):
    return written(lmtools.count(stream(text), order)).decode().splitlines(keepends=True)


def order_of(line):
    return line.count(" ") + 1


def cut(cutoffs):
    return "".join(line for line in lines(TEXT) if int(line.split("\t")[1]) > cutoffs[order_of(line) - 1])


def model(counts, method, memory=None, **settings):
    counts = lmtools.read_counts(stream(counts), memory=memory)
    return lmtools.build_model(lmtools.discount(counts, method, **settings))


def merged(*contents):
    lmtools.merge_counts([stream(content) for content in contents], "merged")
    return sh("cat merged")


@pytest.mark.parametrize(
    "method", ["witten-bell", "absolute", "linear", "linear-loo", "katz", "kneser-ney", "modified-kneser-ney"]
)
def test_singletons_that_were_cut_off_give_the_model_of_cutoff(method):
    theirs, ours = model(cut([0, 0, 1]), method), model(cut([0, 0, 0]), method, cutoff=[0, 0, 1])
    expected = arpa_entries(written(ours))
    assert arpa_entries(written(theirs)) == {key: pytest.approx(value, abs=1e-5) for key, value in expected.items()}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cutoffs", [[0, 1, 1], [0, 4, 4]])
def test_other_cut_offs_give_nearly_that_model(method, cutoffs):
    theirs, ours = model(cut(cutoffs), method), model(cut([0, 0, 0]), method, cutoff=cutoffs)
    perplexities = [math.log(lmtools.perplexity(each, stream(HELD_OUT)).ppl) for each in (theirs, ours)]
    assert perplexities[0] < perplexities[1] + 0.03
    assert lmtools.check_model(theirs).failures == 0


def test_tuning_sees_what_was_cut_off():
    def tuned(counts, **settings):
        return lmtools.tune(lmtools.read_counts(stream(counts)), "absolute", stream(HELD_OUT), **settings)

    assert tuned(cut([0, 0, 1])) == tuned(cut([0, 0, 0]), cutoff=[0, 0, 1])


def test_cut_counts_give_the_same_model_from_disk_and_through_a_pipe():
    counts = write("counts", cut([0, 2, 2]))
    expected = written(model(cut([0, 2, 2]), "modified-kneser-ney")).decode()
    assert sh(f"discount {counts} --memory 20K | build-arpa") == expected


def test_what_a_history_lacks_is_in_its_reserve():
    counts = "<s>\t9\n</s>\t9\na\t1000\nb\t9\n<s> a\t9\na b\t9\nb </s>\t9\n"
    assert "a b\t8.5\na <interpolate>\t991.5\n" in sh(f"discount -m absolute --param b=0.5 {write('c', counts)}")
    assert_sums_to_one(model(counts, "katz"))


@pytest.mark.parametrize("block_bytes", [7, 1 << 20])
@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("<S> a\t2\na </S>\t3\n<UNK>\t4\nx<S>\t1\n", "<s> a\t2\n<unk>\t4\na </s>\t3\nx<S>\t1\n"),
        ("<S>\t1\n<UNK>\t1\n<s>\t2\n", "<S>\t1\n<UNK>\t1\n<s>\t2\n"),
        ("a b\t1950\t30\t4\na b\t1951\t40\t6\n_START_ a\t1950\t1\t1\n", "<s> a\t1\na b\t70\n"),
        ("a\t1950\t30\t9\t4\n1984\t1951\t40\t9\t6\n", "1984\t40\na\t30\n"),
        ("a b\t1950,30,4\t1951,40,6\nb _END_\t1950,1,1\n", "a b\t70\nb </s>\t1\n"),
        ("ngram\tyear\tmatch_count\tvolume_count\na\t1950\t30\t4\n", "a\t30\n"),
        ("\nword\tFrequency\ncount\t2\n", "count\t2\n"),
        ("      3 \n      2 a b\n12345678 the\n      4 1984\n", "1984\t4\na b\t2\nthe\t12345678\n"),
        ("   2 7\n  14 8\n", "7\t2\n8\t14\n"),
        ("1984\t2\n1984 1985\t1\n", "1984\t2\n1984 1985\t1\n"),
        ("12345678 2\n12345679 1\n", "12345678\t2\n12345679\t1\n"),
        ("1984 2\n1985 1\n", "1984\t2\n1985\t1\n"),
    ],
)
def test_dialects(content, expected, block_bytes, monkeypatch):
    monkeypatch.setattr("lmtools.files.text.BLOCK_BYTES", block_bytes)
    assert merged(content) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\t1950\t3\t1\nb\t1950\t3\t1\nc\t7\n", "in:3: expected Google Books'"),
        ("      2 a\n      1 b\nc 7\n", "in:3: expected a count and then words"),
        ("a\t30\t0.75\nb\t10\t0.25\n", "in:1: there are several columns"),
        ("1\ta\t30\n2\tb\t10\n", "in:1: there are several columns"),
        ("1 In the beginning\n2 And the earth\n", "in:1: the count must come last"),
        ("word,count\na,3\nb,2\n", "in:1: expected a tab"),
        ("Wort\tAnzahl\na\t3\n", "in:1: expected words and then a count; if this is a header"),
        ("word\tcount\na\t3\nb\n", "in:3: expected words"),
        ("a <S> b\t3\n", "in:1: <s> may only start"),
    ],
)
def test_other_tables_are_refused(content, message):
    assert message in refusal(f"merge-counts {write('in', content)}")


ONE, TWO = random_text(2), random_text(3, words="abxyz")
SPLITS = {
    "whole": lambda rows: [rows],
    "no </s>": lambda rows: [[row for row in rows if not row.startswith("</s>")]],
    "no short n-grams with </s>": lambda rows: [
        [row for row in rows if order_of(row) == 3 or "</s>" not in row or row.startswith("</s>")]
    ],
    "top order": lambda rows: [[row for row in rows if order_of(row) == 3]],
    "stretches": lambda rows: [rows[:20], rows[20:24], rows[24:77], rows[77:]],
    "by order": lambda rows: [[row for row in rows if order_of(row) == n] for n in (1, 2, 3)],
}


@pytest.mark.parametrize("first", SPLITS)
@pytest.mark.parametrize("second", ["whole", "no </s>"])
def test_each_corpus_is_completed_before_the_sum(first, second):
    files = ["".join(rows) for rows in (*SPLITS[first](lines(ONE)), *SPLITS[second](lines(TWO)))]
    expected = "".join(lines(ONE + TWO))
    assert merged(*files) == written(lmtools.read_counts(list(map(stream, files)), memory=2000)).decode() == expected


@pytest.mark.parametrize(
    "split",
    [
        SPLITS["by order"],
        SPLITS["stretches"],
        lambda rows: [[row for row in rows if (order_of(row) == 3) == top] for top in (False, True)],
    ],
)
def test_parts_of_one_file_are_not_counted_twice(split):
    assert merged(*map("".join, split(lines(ONE)))) == "".join(lines(ONE))


@pytest.mark.parametrize("first", ["n", "in total", "word\tcount"])
def test_the_first_line_of_uniq_is_no_header(first):
    lines = f"      3 {first}\n      2 {first.replace('n', 'm')}\n"
    assert f"{' '.join(first.split())}\t3\n" in run("merge-counts -", stdin=lines.encode()).out
