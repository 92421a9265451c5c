"""Timed text: cutting it into cues that can be read, and Praat's TextGrid."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from lmtools.files.scripts import width_of

_ROW, _LONGEST, _LONG_PAUSE = 42, 7.0, 1.5  # a cue has two rows of so many letters, and lasts so many seconds


class Interval(NamedTuple):
    text: str
    start: float
    end: float
    score: float | None = None


def joined(words: Sequence[Interval]) -> Interval:
    """The words have the blanks that follow them. The score is the mean of theirs."""
    scores = [word.score for word in words if word.score is not None]
    score = round(sum(scores) / len(scores), 4) if scores else None
    return Interval("".join(word.text for word in words).strip(), words[0].start, words[-1].end, score)


def spread(words: Sequence[Interval]) -> list[Interval]:
    """Words that all have the times of their segment, as Whisper's do, share it by their lengths."""
    result = []
    for (start, end), group in groupby(words, lambda word: (word.start, word.end)):
        some = list(group)
        shares = np.cumsum([0, *(len(word.text) for word in some)])
        times = pairwise((start + (end - start) * shares / shares[-1]).round(6).tolist())
        result += [word._replace(start=a, end=b) for word, (a, b) in zip(some, times, strict=True)]
    return result


def cues(words: Sequence[Interval]) -> Iterator[Interval]:
    """Cuts a line at its best pause, and the halves again, until each part can be read."""
    letters = np.cumsum([0, *(width_of(word.text) for word in words)])
    pauses = np.array([0, *(max(later.start - word.end, 0) for word, later in pairwise(words))])
    # Punctuation is worth so many seconds of a pause.
    marks = np.array(
        [0, *(0.4 * _ends_in(".?!。？！", w.text) + 0.2 * _ends_in(",;:，、；：—", w.text) for w in words)]
    )
    waiting = [(0, len(words))] * bool(words)
    while waiting:
        start, stop = waiting.pop()
        size, inside = letters[stop] - letters[start], slice(start + 1, stop)
        fits = size <= 2 * _ROW - 4 and words[stop - 1].end - words[start].start <= _LONGEST
        if stop - start == 1 or (fits and pauses[inside].max() < _LONG_PAUSE):
            yield _in_rows(words[start:stop])
            continue
        shorter = np.minimum(letters[inside] - letters[start], letters[stop] - letters[inside])
        # A word or two are left alone only for a long pause.
        worth = (pauses[inside] + marks[inside]) * np.minimum(shorter / 20, 1) + 0.1 * shorter / size
        cut = start + 1 + int((pauses[inside] if fits else worth).argmax())
        waiting += [(cut, stop), (start, cut)]


def _ends_in(marks: str, text: str) -> bool:
    return text.rstrip(" \n\"'”’»)」").endswith(tuple(marks))


def _in_rows(words: Sequence[Interval]) -> Interval:
    """Unless the text has its own line break, one that is too long gets one near its middle."""
    cue, letters = joined(words), np.cumsum([width_of(word.text) for word in words])
    if width_of(cue.text) <= _ROW or "\n" in cue.text or len(words) == 1:
        return cue
    cut = 1 + int(np.abs(letters[:-1] - letters[-1] / 2).argmin())
    return cue._replace(text=f"{joined(words[:cut]).text}\n{joined(words[cut:]).text}")


def textgrid_lines(tiers: Mapping[str, Sequence[Interval]], duration: float) -> Iterator[str]:
    """Praat's long text format."""
    end = max([duration, 0.001, *(each.end for tier in tiers.values() for each in tier)])
    yield from ('File type = "ooTextFile"', 'Object class = "TextGrid"', "")
    yield from (*_span("", 0, end), "tiers? <exists>", f"size = {len(tiers)}", "item []:")
    for number, (name, tier) in enumerate(tiers.items(), 1):
        intervals = _without_gaps(tier, end)
        yield from (f"    item [{number}]:", '        class = "IntervalTier"', f'        name = "{name}"')
        yield from (*_span(" " * 8, 0, end), f"        intervals: size = {len(intervals)}")
        for place, each in enumerate(intervals, 1):
            text = " ".join(each.text.split()).replace('"', '""')
            yield from (f"        intervals [{place}]:", *_span(" " * 12, each.start, each.end))
            yield f'            text = "{text}"'


def _span(indent: str, start: float, end: float) -> tuple[str, str]:
    return f"{indent}xmin = {start:.6f}", f"{indent}xmax = {end:.6f}"


def _without_gaps(tier: Sequence[Interval], end: float) -> list[Interval]:
    """A tier covers all the time, once. Text that has no time left joins the interval before it."""
    intervals = [Interval("", 0, 0)]
    for each in (*tier, Interval("", end, end)):
        if each.start > intervals[-1].end + 1e-6:
            intervals.append(Interval("", intervals[-1].end, each.start))
        last = intervals[-1]
        if min(each.end - last.end, last.end - last.start) > 1e-6:
            intervals.append(each._replace(start=last.end))
        else:
            intervals[-1] = Interval(f"{last.text} {each.text}", last.start, max(last.end, each.end))
    return [each for each in intervals if each.end]
