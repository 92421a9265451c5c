"""Where text and speech part ways: finding such stretches, and giving their words times or none."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from fst.alignment.forced import WILDCARD_COST, Alignment, Heard, own_units
from fst.machines.phone_names import ANY_UNIT
from fst.networks.transcript import EXTRA, UNSAID_COST

_WINDOW = 5  # words, over which one that was not said spreads its loss
_FEW_WORDS, _PASSAGE = 3, 10
_SECONDS_A_LETTER, _SECONDS_A_DIGIT = (0.03, 0.25), 1.2  # the least and the most; the most


def doubtful_stretches(path: Alignment) -> Iterator[tuple[int, int]]:
    """The words that lose so much that skipping some may be cheaper, with a few around them."""
    excess = [sum(map(_excess, heard)) for heard in path]
    is_centre = np.convolve(np.maximum(excess, 0), np.ones(_WINDOW))[_WINDOW // 2 :][: len(path)] > UNSAID_COST
    is_doubtful = np.convolve(is_centre, np.ones(_WINDOW))[_WINDOW // 2 :][: len(path)] > 0
    edges = np.flatnonzero(np.diff(np.r_[False, is_doubtful, False])).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def _excess(heard: Heard) -> float:
    """The loss beyond a wildcard's. Speech without text counts too, since words may have strayed into it."""
    if heard.is_wildcard:
        return heard.loss / 2 if heard.unit == EXTRA else 0
    return heard.loss - WILDCARD_COST * (heard.end - heard.start) if heard.unit else 0


def drop_chance_matches(path: Alignment, frame_shift: float) -> None:
    """Where an unwritten preface meets an unsaid one, some `the` of the one is found in the other.

    So a few words that speech without text sets apart, next to an unsaid passage, were not said either.
    """

    def extra_seconds(heard: Sequence[Heard]) -> float:
        return frame_shift * sum(each.end - each.start for each in heard if each.unit == EXTRA)

    is_said = [bool(own_units(heard)) for heard in path]
    # Whether such speech lies before each word, and after the last.
    opening = next((at for at, each in enumerate(path[0]) if own_units([each])), 0)
    is_apart = [extra_seconds(part) > 1 for part in (path[0][:opening], path[0][opening:], *path[1:])]
    edges = [0, *(at for at in range(1, len(path)) if is_apart[at] or is_said[at] != is_said[at - 1]), len(path)]
    is_firm = [False] * len(path)
    for start, stop in pairwise(edges):
        is_stray = stop - start <= _FEW_WORDS and (is_apart[start] or is_apart[stop])
        is_firm[start:stop] = [is_said[start] and not is_stray] * (stop - start)
    for firm, group in groupby(range(len(path)), is_firm.__getitem__):
        words = list(group)
        for at in words if not firm and sum(not is_said[at] for at in words) >= _PASSAGE else ():
            path[at] = [each._replace(unit=each.unit and EXTRA) for each in path[at]]


def share_speech(
    path: Alignment, words: Sequence[str], frame_shift: float, has_speech: Callable[[int, int], bool]
) -> None:
    """Words that cannot be pronounced share the speech between their neighbours, by their lengths.

    So do a few skipped ones, if there is about as much speech as they would take: they were said otherwise.
    Where there is no speech, none of them was said.
    """
    is_untimed = [all(each.is_wildcard for each in own_units(heard)) for heard in path]
    for untimed, group in groupby(range(len(path)), is_untimed.__getitem__):
        run = list(group)
        if not untimed:
            continue
        before = path[run[0] - 1] if run[0] else []
        kept = before.index(own_units(before)[-1]) + 1 if before else 0
        between = (each for heard in (before[kept:], *(path[at] for at in run)) for each in heard)
        speech = [each for each in between if each.is_wildcard and each.end > each.start]
        if speech and not has_speech(speech[0].start, speech[-1].end):
            path[run[0] : run[-1] + 1] = [[] for _ in run]
            continue
        skipped = [words[at] for at in run if not own_units(path[at])]
        seconds = frame_shift * (speech[-1].end - speech[0].start) if speech else 0
        least, most = (rate * sum(map(len, skipped)) for rate in _SECONDS_A_LETTER)
        most += 1 + _SECONDS_A_DIGIT * sum(len(words[at]) for at in run if own_units(path[at]))
        if not (len(skipped) <= _FEW_WORDS and seconds > 0 and least <= seconds <= most):
            continue
        del before[kept:]
        shares = np.cumsum([0, *(len(words[at]) for at in run)])
        frames = np.round(speech[0].start + (speech[-1].end - speech[0].start) * shares / shares[-1]).astype(int)
        for at, (start, end) in zip(run, pairwise(frames.tolist()), strict=True):
            path[at] = [Heard(ANY_UNIT, start, end, 0)]
