"""`normalize-text` and `restore-text`, on the transcripts of earnings calls."""

import time
from functools import cache
from itertools import product
from unittest import mock

import lmtools
from benchmarks.conditions import WAV2VEC2
from benchmarks.estimation import lmplz
from benchmarks.measuring import Bench, note, outside, row
from lmtools.text import letter_case, restoration
from lmtools.text.speaking import readings_of
from lmtools.transcripts.restoring import write_restored
from lmtools.transcripts.streaming import read_blocks
from lmtools.transcripts.writing import TimedFormat

# What Hugging Face's tutorial on wav2vec2 with n-grams does to its text.
TUTORIAL = """LC_ALL=C.UTF-8 sed -E 's/[,?.!;:"“%‘”—’…–-]//g' | tr '[:upper:]' '[:lower:]'"""


def _link_calls(bench: Bench) -> list[str]:
    """Returns the calls that a recognizer has heard."""
    bench.link("earnings")
    return sorted(path.stem for path in outside("earnings/recognized").glob("*.ctm"))


def normalizing(bench: Bench) -> None:
    _link_calls(bench)
    bench.run("for n in $(seq 15); do cat earnings/documents/*; done > calls")
    bench.run("zcat /usr/share/dictd/gcide.dict.dz | iconv -f latin1 -t utf-8 > gcide")
    for name, file in {"the calls 15 times over": "calls", "GCIDE as it is shipped": "gcide"}.items():
        ours, theirs = bench.in_turn(
            f"normalize-text < {file} > lines",
            f"{lmplz(3, '1G', file)} --discount_fallback --skip_symbols",
            repeats=1,
        )
        row(f"{name}, {len(bench.read(file).split()) / 1e6:.1f}M words", ours, "`lmplz`", theirs)
    rows = _accepted(bench)
    for name, most in {"its usual reading": 1, "one of its readings": 64}.items():
        right = sum(count for written, count, accepted in rows if accepted.intersection(readings_of(written, most)))
        note(f"numbers of which Rev's scorer accepts {name}", f"{right / sum(each[1] for each in rows):.1%}")
    for name, cleaning in {
        "raw": "cat",
        "a tutorial's expression": TUTORIAL,
        "`normalize-text`": "normalize-text",
    }.items():
        bench.run(
            f"cat earnings/documents/* | {cleaning} | estimate | "
            f"decode - earnings/wav2vec2 --hf-model {WAV2VEC2} > heard"
        )
        found, spoken = (lmtools.read_transcripts(bench.folder / file) for file in ("heard", "earnings/text"))
        note(
            f"wav2vec2's errors with a trigram of the calls, {name}",
            str(lmtools.error_rate(spoken, found, ignore_case=True).errors),
        )


def _accepted(bench: Bench) -> list[tuple[str, int, set[str]]]:
    rows = (line.split("\t") for line in bench.read("earnings/readings.tsv").splitlines()[1:])
    return [(written, int(count), set(readings.split("|"))) for written, _, count, readings in rows]


def against_nemo(bench: Bench) -> None:
    """NeMo reads each number alone, and one call. Its time leaves out the building of its grammars."""
    from nemo_text_processing.text_normalization.normalize import Normalizer

    calls, rows = _link_calls(bench), _accepted(bench)
    nemo, text = Normalizer("cased", lang="en"), bench.read(f"earnings/documents/{calls[0]}.txt")[:20_000]
    readers = {"NeMo": nemo.normalize, "lmtools": lambda text: " ".join(lmtools.normalize_text(text))}
    for name, read in readers.items():
        right = sum(count for written, count, accepted in rows if read(written).lower().replace("-", " ") in accepted)
        start = time.perf_counter()
        for sentence in nemo.split_text_into_sentences(text):
            read(sentence)
        speed = len(text.split()) / (time.perf_counter() - start)
        note(
            f"{name}, a sentence at a time",
            f"{right / sum(each[1] for each in rows):.1%} accepted; {speed:,.0f} words a second",
        )


def _model_without(bench: Bench, calls: list[str], name: str) -> lmtools.Model:
    others = [path.name for path in sorted(bench.folder.glob("earnings/documents/*")) if path.stem not in calls]
    bench.run(
        f"(cd earnings/documents; normalize-text --written {' '.join(others)}) | estimate -n 4 | compile-arpa -o {name}"
    )
    return lmtools.read_model(bench.folder / name)


@cache
def _true_words(text: str) -> str:
    return " ".join(lmtools.normalize_text(text))


def _written_wrong(bench: Bench, calls: list[str], model: lmtools.Model | None, restores: bool = True) -> float:
    """Of the true words. A call is one text, and a word counts with its marks."""
    texts = [bench.read(f"earnings/documents/{call}.txt") for call in calls]
    found = [lmtools.restore_text(words, model) if restores else words for words in map(_true_words, texts)]
    return _rate(texts, found)


def _rate(texts: list[str], found: list[str]) -> float:
    rate = lmtools.error_rate([text.split() for text in texts], [text.split() for text in found])
    return rate.errors / rate.reference_length


def _recognized_wrong(bench: Bench, calls: list[str], model: lmtools.Model, has_pauses: bool = True) -> float:
    found = []
    for call in calls:
        ctm = bench.folder / f"earnings/recognized/{call}.ctm"
        if has_pauses:
            write_restored(read_blocks(ctm, None, None), model, bench.folder / "restored", TimedFormat("text"))
            found.append(bench.read("restored").partition(" ")[2])
        else:
            found.append(lmtools.restore_text(" ".join(lmtools.read_transcripts(ctm)[call]), model))
    return _rate([bench.read(f"earnings/documents/{call}.txt") for call in calls], found)


def restoring(bench: Bench) -> None:
    """The model lacks the four recognized calls. Only the pauses' scores were fitted on one of them."""
    calls = _link_calls(bench)
    model, test = _model_without(bench, calls, "written.bin"), calls[2:]
    for name, wrong in {
        "as they are": _written_wrong(bench, calls, None, restores=False),
        "with `none`": _written_wrong(bench, calls, None),
        "with the model": _written_wrong(bench, calls, model),
    }.items():
        note(f"true words that are written wrong, {name}", f"{wrong:.1%}")
    heard = [
        " ".join(lmtools.read_transcripts(bench.folder / f"earnings/recognized/{call}.ctm")[call]) for call in test
    ]
    note(
        "a recognizer's words, as they are",
        f"{_rate([bench.read(f'earnings/documents/{c}.txt') for c in test], heard):.1%}",
    )
    note("with the model", f"{_recognized_wrong(bench, test, model, has_pauses=False):.1%}")
    note("and with their pauses", f"{_recognized_wrong(bench, test, model):.1%}")
    bench.run(f"for n in $(seq 40); do normalize-text earnings/documents/{{{','.join(calls)}}}.txt; done > lines")
    bench.run('for n in $(seq 40); do cat earnings/recognized/* | sed "s/^/$n-/"; done > words.ctm')
    for name, size, command in [
        ("lines", len(bench.read("lines").split()), "lines"),
        ("CTM to CTM", bench.read("words.ctm").count("\n"), "words.ctm --format ctm"),
    ]:
        usage = bench.run(f"restore-text written.bin {command} > restored")
        note(f"{name}, {size / 1e6:.1f}M words", f"{usage}; {size / usage.wall:,.0f} words a second")


def fit(bench: Bench) -> None:
    """Marks and capitals on every fifth of the other calls, and pauses on the second recognized one.

    The recognizer lost nearly half of the first one's words, so its gaps are no pauses.
    """
    calls = _link_calls(bench)
    dev = [path.stem for path in sorted(bench.folder.glob("earnings/documents/*")) if path.stem not in calls][::5]
    model = _model_without(bench, [*calls, *dev], "dev.bin")
    for comma, stop in product((0, 0.2, 0.4), (-0.4, -0.2, 0, 0.2)):
        with mock.patch.multiple(restoration, COMMA_SCORE=comma, STOP_SCORE=stop):
            note(f"comma {comma}, stop {stop}", f"{_written_wrong(bench, dev, model):.2%}")
    for order, margin in product((3, 4, 5), (-0.3, 0, 0.3)):
        with mock.patch.multiple(letter_case, LETTER_ORDER=order, CAPITALS_MARGIN=margin):
            fresh = lmtools.read_model(bench.folder / "dev.bin")  # the last model's guesser is kept
            note(f"letters of order {order}, margin {margin}", f"{_written_wrong(bench, dev, fresh):.2%}")
    for score, neutral, longest in product((1, 2, 3), (0.1, 0.3, 0.5), (1, 2, 3)):
        with mock.patch.multiple(
            restoration, STOP_SCORE_PER_SECOND=score, NEUTRAL_PAUSE=neutral, LONGEST_PAUSE=longest
        ):
            note(f"{score} a second, from {neutral} to {longest}", f"{_recognized_wrong(bench, calls[1:2], model):.2%}")
