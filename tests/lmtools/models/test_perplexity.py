import json
import select
import subprocess
import sys

import pytest
from helpers import TEXT, estimate, random_text, refusal, run, sh, stream, write

import lmtools

FIGURES = ("sentences", "words", "oovs", "zeroprobs", "logprob", "ppl", "ppl1", "ppl_with_oovs", "logprob_with_oovs")
MODEL = estimate(TEXT)


@pytest.fixture(autouse=True)
def model():
    MODEL.write("lm")


def rows(flags):
    return [json.loads(line) for line in sh(f"perplexity -q lm text --json {flags}").split("\n")[:-1]]


def figures(text):
    result = lmtools.perplexity(lmtools.read_arpa("lm"), stream(text)) if text.strip() else lmtools.Perplexity()
    return pytest.approx({name: getattr(result, name) for name in FIGURES})


def test_rows_of_lines_pair_with_the_input():
    lines = ["the cat", "", "a dog\rran", "bad \0", "  ", "<s> a </s> <s> cat </s>\r", 'say "\\\x01é"', "</s>"]
    write("text", "\n".join(lines))
    *found, total = rows("--per line --bad-lines skip")
    assert [row.pop("line") for row in found] == list(range(1, 9))
    assert [row.pop("text") for row in found] == ["the cat", "", "a dog ran", "", "", "a cat", lines[6], ""]
    assert found == [figures("" if "\0" in line else line) for line in lines]
    assert total == pytest.approx(rows("--bad-lines skip")[0])
    assert [row["line"] for row in rows("--per sentence --bad-lines skip")[:-1]] == [1, 3, 3, 6, 6, 7, 8]
    assert [(row["line"], row["word"]) for row in rows("--per word --bad-lines skip")[5:8]] == [
        (3, "</s>"),
        (3, "ran"),
        (3, "</s>"),
    ]
    assert (
        sh("perplexity lm text --per line --bad-lines skip").split("\n")[1]
        == "words=0 oovs=0 logprob=0.0000 ppl=undefined ppl1=undefined ppl_with_oovs=undefined\t"
    )


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_numbers_go_on_from_block_to_block(end):
    write("text", f"the cat sat{end}{end}" * 200_000)
    last = json.loads(sh("perplexity lm text --per word --json | tail -n 2").splitlines()[0])
    assert (last["sentence"], last["line"]) == (200_000, 399_999)


def test_documents_are_written_again_with_their_scores():
    records = ['{"id":  1.50, "text": "the cat\\n\\na dog é"}', '{"text": ""}', '{"lm": 1, "text": "a"}']
    write("text", "\n\n".join([*records, "[cut"]))
    lines = sh("perplexity lm text --field text --per document --bad-lines skip").splitlines()
    assert lines[0].startswith(records[0][:-1])
    assert [json.loads(line)["lm"] for line in lines] == [figures("the cat\na dog é"), figures(""), figures("a")]
    assert lines[2].count('"lm"') == 1
    assert "--field" in run("perplexity lm text --per document", status=2).err


def test_a_long_line_is_scored_whole_but_has_no_row():
    write("text", "the cat sat " * 1_500_000)
    (total,), once = rows(""), MODEL.score("the cat sat " * 3) - MODEL.score("the cat sat " * 2)
    assert total["logprob"] == pytest.approx(MODEL.score("the cat sat " * 2) + 1_499_998 * once)
    assert "text:1: the line is longer than the limit" in refusal("perplexity lm text --per sentence")


def test_rows_take_constant_memory():
    peak = "import os, sys; print(os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)[2].ru_maxrss)"
    write("small", TEXT * 150_000), write("large", TEXT * 900_000)
    small, large = (
        int(sh(f"{sys.executable} -c '{peak}' perplexity lm {name} --per sentence -o /dev/null"))
        for name in ("small", "large")
    )
    assert large < 1.3 * small


@pytest.mark.parametrize("marks", [(True, True), (False, True), (True, False), (False, False)])
def test_score_many_is_score_for_each(marks):
    sentences = [*random_text(0, 3000, [*TEXT.split(), "new"]).splitlines(), "", ["the", "a cat", ""], "the " * 600]
    assert MODEL.score_many(iter(sentences), *marks).tolist() == [MODEL.score(each, *marks) for each in sentences]
    assert MODEL.score_many([]).shape == (0,)


@pytest.mark.parametrize("per", ["", "--per line", "--per sentence"])
def test_json_has_the_total_with_unknown_words(per):
    model = estimate(TEXT)
    model.write("lm")
    rows = map(json.loads, sh(f"echo the cat sta | perplexity lm --json {per}").splitlines())
    assert {round(row["logprob_with_oovs"], 4) for row in rows} == {round(model.score("the cat sta"), 4)}


def test_rows_come_as_lines_do():
    MODEL.write("lm")
    with subprocess.Popen(["perplexity", "lm", "--per", "line"], stdin=-1, stdout=-1, bufsize=0) as child:
        for line in (b"the cat\n", b"\n", b"a dog\n"):
            child.stdin.write(line)
            assert select.select([child.stdout], [], [], 60)[0]
            assert child.stdout.readline().endswith(b"\t" + line)
        assert b"sentences      2" in child.communicate()[0]
    expected = sh(f"perplexity lm {write('text', TEXT * 9000)} --per line")
    assert sh("gzip < text | perplexity lm --per line") == sh("perplexity lm <(cat text) --per line") == expected
