import json

import pytest
from helpers import TEXT, refusal, run, sh, stream, write, written
from hypothesis import given, settings
from hypothesis import strategies as st

import lmtools

GOOD = "café open\n<s> the cat </s> <s> sat </s>\n".encode()
BAD = {
    "a cut character": (b"cut \xe6\x97 here", "otherwise UTF-8"),
    "a surrogate": (b"\xc3\xa9 \xc3\xa9 \xed\xa0\x80", "otherwise UTF-8"),
    "a NUL": (b"odd \0 byte", "a NUL byte; --bad"),
    "HTML": (b"was <s> ten </s> now", "inside a line"),
    "words after the end": (b"done </s> more", "inside a line"),
    "a reserve marker": (b"new <backoff>", "reserve marker"),
    "a long word": (b"new " + b"x" * 70_000, "longer than the limit"),
    "a long line": (b"x" * (18 << 20), "longer than the limit"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_line_is_named_or_leaves_no_trace(name):
    line, cause = BAD[name]
    write("dirty", GOOD + line + b"\n" + GOOD + line), write("clean", GOOD * 2)
    message = refusal("count dirty")
    assert all(part in message for part in ("dirty:3:", cause, "--bad-lines skip"))
    assert "--encoding" not in message
    result = run("count dirty --bad-lines skip")
    assert (result.out, result.err) == (
        sh("count clean"),
        "count: warning: skipped 2 bad line(s), the first at dirty:3\n",
    )


PIECES = [
    b"a",
    b" ",
    b" ",
    b"<s>",
    b"</s>",
    b"<backoff>",
    b"\0",
    b"\xc3",
    b"\xe0",
    b"\xed",
    b"\xf0",
    b"\xf4",
    b"\x80",
    b"\x90",
    b"\xa9",
]


@settings(max_examples=300)
@given(
    lines=st.lists(st.lists(st.sampled_from(PIECES), max_size=6).map(b"".join)), unit=st.sampled_from(["word", "char"])
)
def test_exactly_the_lines_that_would_be_refused_are_skipped(lines, unit):
    def counted(lines, **options):
        return written(lmtools.count(stream(b"\n".join([b"start", *lines, b""])), unit=unit, **options))

    def is_good(line):
        try:
            return counted([line])
        except lmtools.InputError:
            return False

    assert counted(lines, bad_lines="skip") == counted(filter(is_good, lines))


@pytest.mark.parametrize(
    "command",
    [
        "estimate -q {}",
        "perplexity lm {}",
        "mix-arpa -q lm lm --tune {}",
        "count text | discount -q -m absolute --tune {}",
    ],
)
def test_every_reader_of_running_text_can_skip(command):
    write("text", TEXT), write("dirty", TEXT + "a \0\n"), sh("estimate -q text -o lm")
    assert sh(command.format("dirty --bad-lines skip")) == sh(command.format("text"))


@pytest.mark.parametrize(
    ("text", "advice"),
    [("<s>a b</s>\n", "blanks around <s>"), ("a b</s>\n", "'b</s>'"), ('{"text": "a"}\n', "--field")],
)
def test_likely_mistakes_are_pointed_out(text, advice):
    assert advice in run(f"count {write('text', text)}").err


def test_a_field_of_json_lines_is_text():
    records = [{"id": 1, "text": "the cat\r\n\nété\u2028x"}, {"text": ""}, {"text": "a dog", "other": "no"}]
    write("json", "\ufeff" + "\r\n\n".join(map(json.dumps, records))), write("text", "the cat\nété\u2028x\na dog\n")
    assert sh("count json --field text") == sh("count text")


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ('{"text": "cut', "JSON object"),
        ('["text"]', "JSON object"),
        ('{"body": "a"}', "the record has body"),
        ('{"text": null}', "is null"),
        ('{"text": "\\n\\na <s> b"}', "inside a line"),
        ('{"text": "\\n\\u0000"}', "NUL"),
    ],
)
def test_a_bad_record_is_named_by_its_line(record, message):
    write("json", f'{{"text": "a\\nb"}}\n{record}\n')
    assert all(part in refusal("count json --field text") for part in ("json:2:", message))
    assert sh("count json --field text --bad-lines skip") == sh("printf 'a\\nb' | count")


def test_a_skipped_record_is_given_a_reason():
    write("docs", '{"text": "a"}\n{"txt": "b"}\n')
    assert (
        "docs:2: no text in the field 'text'; the record has txt" in run("count docs --field text --bad-lines skip").err
    )


def test_utterance_ids_are_pointed_out():
    write("text", "".join(f"spk1-{number:03} the cat\n" for number in range(9)))
    assert "'spk1-000' is read as a word" in run("count text").err
    assert "'(spk1-000)' is read as a word" in run(r"sed -E 's/(\S+) (.*)/\2 (\1)/' text | count").err
    assert run("cut -d' ' -f2- text | count").err == ""
