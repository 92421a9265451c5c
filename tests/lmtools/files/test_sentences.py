import io

import pytest
from helpers import TEXT, estimate, refusal, run, stream, write, written

import lmtools

LINES = (TEXT + "ein müder hund\n").splitlines()
MODEL = estimate("\n".join(LINES))


@pytest.mark.parametrize(
    "text",
    [
        lambda: open(write("text", "\n".join(LINES).encode("latin-1")), encoding="latin-1"),  # noqa: SIM115
        lambda: io.StringIO("\n".join(LINES)),
        lambda: (f"{line}\n" for line in LINES),
        lambda: [line.split() for line in LINES],
        lambda: [write("first", LINES[0]), iter(LINES[1:])],
    ],
)
def test_text_comes_as_python_holds_it(text):
    assert written(lmtools.estimate(text(), encoding="latin-1")) == written(MODEL)
    assert lmtools.perplexity(MODEL, text()) == lmtools.perplexity(MODEL, stream("\n".join(LINES)))


def test_many_sentences_and_bad_ones():
    assert lmtools.perplexity(MODEL, iter(LINES * 20_000)).sentences == 100_000
    with pytest.raises(lmtools.InputError, match="the cat sat: No such file"):
        lmtools.estimate(LINES)
    for text in (iter([1, 2]), b"a b", None):
        with pytest.raises(lmtools.OptionError):
            lmtools.estimate(text)


def test_messages_name_the_cause():
    MODEL.write("lm"), write("zh", "我们在北京学习中文已经三年了\n" * 30), write("null", '{"text": null}')
    assert "--unit char" in run("count zh").err and run("count zh --unit char").err == ""
    assert "is null" in refusal("perplexity lm null --field text")
    assert "`estimate`" in refusal(f"decode {write('text', TEXT)} zh --symbols")
