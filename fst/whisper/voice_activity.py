"""Where a recording has speech, by Silero's detector. Whisper itself writes words for any sound, and for none."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fst.audio.sound import Spool
from fst.huggingface.checkpoints import Checkpoint
from lmtools.base.arrays import Array
from lmtools.errors import require

_RATE, _STEP = 16000, 512  # samples for which the detector gives one probability
FRAME = _STEP / _RATE
# In frames. The detector misses quiet speech, so each block is brought to one level. It runs up to the block first.
_BLOCK, _RUN_UP, _BATCH = 250, 32, 32
_PEAK, _FAINTEST = 0.5, 1e-4
# A stretch of speech stays above the first probability, and passes the second for so many frames.
_FAINT, _CLEAR, _LEAST_FRAMES = 0.25, 0.5, 3
_BREATH = 0.2  # seconds: a shorter pause does not part two stretches
_BRIEF = 1.0  # seconds of speech that are better heard with what is around them
_MARGIN = 1.0  # seconds of a window on each side of its speech


class Period(NamedTuple):
    """In seconds."""

    start: float
    end: float


class Activity:
    """The speech of one recording."""

    def __init__(self, probabilities: Array) -> None:
        self._probabilities, self._clear = probabilities, np.r_[0, np.cumsum(probabilities > _CLEAR)]
        runs = np.flatnonzero(np.diff(probabilities > _FAINT, prepend=False, append=False)).reshape(-1, 2)
        runs = _joined(runs, _BREATH / FRAME)
        self._stretches = FRAME * runs[np.diff(self._clear[runs]).ravel() >= _LEAST_FRAMES]

    def seconds(self, start: Any, end: Any) -> Any:
        """Of clear speech between two times, or between each of two arrays of them."""
        first, last = (
            np.clip(np.rint(np.divide(each, FRAME)).astype(int), 0, len(self._clear) - 1) for each in (start, end)
        )
        return FRAME * (self._clear[last] - self._clear[first])

    def is_silent(self, times: Array) -> Array:
        silent: Array = self._probabilities.take((times / FRAME).astype(int), mode="clip") <= _FAINT
        return silent

    def stretches(self, span: Period) -> Array:
        """A row of start and end for each, as far as it lies in the span."""
        first, last = (
            self._stretches[:, 1].searchsorted(span.start, "right"),
            self._stretches[:, 0].searchsorted(span.end),
        )
        found: Array = self._stretches[first:last].clip(*span)
        return found

    def quietest(self, span: Period) -> float:
        """The middle of its longest pause, or else the time that sounds least like speech."""
        if len(pauses := self.stretches(span).ravel()[1:-1].reshape(-1, 2)):
            return float(pauses[np.diff(pauses).argmax()].mean())
        first = min(int(span.start / FRAME), len(self._probabilities) - 1)
        return FRAME * (first + 0.5 + int(self._probabilities[first : max(int(span.end / FRAME), first + 1)].argmin()))

    def windows(self, whole: Period, pause: float, longest: float) -> Iterator[Period]:
        """They hold all its speech, and do not overlap. A `pause` ends one, but a word or two need twice that."""
        passages = _joined(self.stretches(whole), pause)
        is_brief = self.seconds(*passages.T) < _BRIEF
        passages = _joined(passages, np.where(is_brief[1:] | is_brief[:-1], 2 * pause, pause)).tolist()
        borders = [whole.start, *((one[1] + other[0]) / 2 for one, other in pairwise(passages)), whole.end]
        for (start, end), (first, last) in zip(passages, pairwise(borders), strict=False):
            # The little that would be left at a border comes too, so that a clip is heard as it is.
            start = first if start - first < 1.5 * _MARGIN else start - _MARGIN
            end = last if last - end < 1.5 * _MARGIN else end + _MARGIN
            while end - start > longest:
                cut = self.quietest(Period(start + longest / 3, min(start + longest, end - longest / 6)))
                yield Period(start, start := cut)
            yield Period(start, end)


def _joined(runs: Array, pause: float | Array) -> Array:
    """Runs that are parted by less than the pause become one."""
    is_parted = runs[1:, 0] - runs[:-1, 1] >= pause
    return np.c_[runs[:, 0][np.r_[True, is_parted][: len(runs)]], runs[:, 1][np.r_[is_parted, True][: len(runs)]]]  # type: ignore[no-any-return]


class Detector:
    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint, threads = checkpoint, checkpoint.torch.get_num_threads()
        with checkpoint.quiet():
            self._model: Any = require("silero_vad", "neural").load_silero_vad()
        checkpoint.torch.set_num_threads(threads)  # importing it sets them to one

    def __call__(self, samples: Spool) -> Activity:
        size, run_up, found = _BLOCK * _STEP, _RUN_UP * _STEP, [np.empty(0, np.float32)]
        starts = range(0, len(samples), size)
        for first in range(0, len(starts), _BATCH):
            blocks = [samples[max(start - run_up, 0) : start + size][:, 0] for start in starts[first : first + _BATCH]]
            rows = np.zeros((len(blocks), max(_STEP, *map(len, blocks))), np.float32)
            for row, block in zip(rows, blocks, strict=True):
                row[: len(block)] = block * (_PEAK / max(np.abs(block).max(), _FAINTEST))
            with self._checkpoint.running():
                heard = self._model.audio_forward(self._checkpoint.torch.from_numpy(rows), _RATE).numpy()
            found += [
                row[_RUN_UP if start else 0 :][:_BLOCK] for row, start in zip(heard, starts[first:], strict=False)
            ]
        return Activity(np.concatenate(found)[: -(-len(samples) // _STEP)])
