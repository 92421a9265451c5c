"""Has Whisper write a window, and goes over it again in parts until all its speech is accounted for."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from fst.whisper.model import Encoding, Reading, WhisperModel, WindowDecoder
from fst.whisper.recording import Recording
from fst.whisper.voice_activity import Period
from fst.whisper.word_times import TimedWord, timed_words

# Seconds of speech without a token: more than a long word or an "um" between words, and a word between two pauses.
SKIPPED, _SKIPPED_ALONE = 1.7, 0.4
_MOST_CUTS = 4  # of a window, and of its parts in turn
_REACH = 0.7  # seconds from skipped speech within which a pause is the place to cut
# With less speech than this, a window may be music or noise. Its words must then have this mean log probability.
_LITTLE_SPEECH, _LEAST_LOGPROB = 0.32, -0.8
_TOKENS_A_SECOND, _WORDS_A_SECOND = 25, 8  # no one speaks so fast, in any script
_UNLIKELY = np.log(0.3)


class Passage(NamedTuple):
    """What one window gave."""

    window: Period
    words: list[TimedWord]
    tokens: list[int]
    cost: float  # of the tokens, to the model alone
    language: str  # in which it is written
    heard_as: str | None  # the language that it clearly has, if any
    skipped: list[Period]

    @property
    def lost(self) -> list[Period]:
        """Between words, a short sound that gave none even alone is a laugh or an "um"."""
        return [span for span in self.skipped if not self.words or span.end - span.start > SKIPPED]


@dataclass(frozen=True)
class Listener:
    model: WhisperModel
    recording: Recording
    beams: int
    prompt: str | None
    hook: Any  # a `LogitsProcessor`, if there is a model or a boost

    def passages(self, window: Period, cuts: int = 0) -> list[Passage]:
        """The parts take the place of the whole only if they have more words. So no word comes twice."""
        whole = self._passage(window)
        if not whole.skipped or cuts == _MOST_CUTS or not (cut := self._cut(whole)):
            return [whole]
        halves = Period(window.start, cut), Period(cut, window.end)
        parts = [part for half in halves for part in self.passages(half, cuts + 1)]
        return parts if sum(len(part.words) for part in parts) > len(whole.words) else [whole]

    def _cut(self, passage: Passage) -> float | None:
        """In the longest pause at the skipped speech, or else where the words end or go on."""
        activity, window = self.recording.activity, passage.window
        start, end = max(passage.skipped, key=lambda span: span.end - span.start)
        around = Period(max(start - _REACH, window.start), min(end + _REACH, window.end))
        cuts = [activity.quietest(around)] if len(activity.stretches(around)) > 1 else []
        cuts += [word.end for word in passage.words if word.start <= start][-1:]
        cuts += [word.start for word in passage.words if word.end >= end][:1]
        if end - start > 3 * SKIPPED:
            cuts.append(activity.quietest(Period(start + (end - start) / 3, end - (end - start) / 3)))
        for cut in cuts:
            if min(activity.seconds(window.start, cut), activity.seconds(cut, window.end)) >= _LITTLE_SPEECH:
                return cut
        return None

    def _passage(self, window: Period) -> Passage:
        recording, encoding = self.recording, self.recording.encoding(window)
        language, speech = recording.language_to_write(window, encoding), recording.activity.seconds(*window)
        with self.model.decoding(encoding) as decoder:
            tokens, reading, is_sound = self._best_try(decoder, window, language)
        logprob, limits = reading.logprobs.mean(), self.model.fallbacks
        is_no_speech = encoding.no_speech > (limits.no_speech or 1) and logprob < (limits.logprob or 0)
        if is_no_speech or (speech < _LITTLE_SPEECH and not (is_sound and logprob > _LEAST_LOGPROB)):
            tokens = []
        times = np.minimum(window.start + self.model.frame_shift * np.arange(encoding.frames + 1), window.end)
        words = timed_words(
            [self.model.texts[token] for token in tokens], reading, times, recording.activity.is_silent(times[:-1])
        )
        words, cost = list(self._with_ground(words)), -float(reading.logprobs.sum()) if tokens else 0.0
        return Passage(
            window, words, tokens, cost, language, self._heard_as(window, encoding), self._skipped(window, words)
        )

    def _best_try(self, decoder: WindowDecoder, window: Period, language: str) -> tuple[list[int], Reading, bool]:
        """The first that is no loop, and passes the checkpoint's thresholds; or else the likeliest, and False.

        A prompt or a boost may be what leads it astray, so the last try goes without.
        """
        limits, speech, failed = self.model.fallbacks, self.recording.activity.seconds(*window), []
        tries = [(temperature, self.prompt, self.hook) for temperature in limits.temperatures]
        for temperature, prompt, hook in [*tries, *[(0, None, None)] * bool(self.prompt or self.hook)]:
            opening, most = self.model.opening(language, prompt), round(_TOKENS_A_SECOND * (speech + 1))
            tokens, has_ended = decoder.write(opening, most, self.beams, temperature, hook)
            text = b"".join(self.model.texts[token] for token in tokens)
            is_loop = not has_ended or len(text.split()) > _WORDS_A_SECOND * (speech + 1)
            reading = decoder.read(opening, tokens := _before_loop(tokens) if is_loop else tokens)
            repeats = len(text) / len(zlib.compress(text)) > (limits.compression_ratio or np.inf)
            if not (is_loop or repeats or reading.logprobs.mean() < (limits.logprob or -np.inf)):
                return tokens, reading, True
            failed.append((tokens, reading, False))
        return max(failed, key=lambda each: each[1].logprobs.mean())

    def _with_ground(self, words: list[TimedWord]) -> Iterator[TimedWord]:
        """Without the runs of unlikely words that lie in no speech, or take no time: those come from the padding."""

        def is_groundless(word: TimedWord) -> bool:
            around = Period(word.start - 0.3, word.end + 0.3)
            return word.end - word.start < 0.03 or not len(self.recording.activity.stretches(around))

        for are_groundless, group in groupby(words, is_groundless):
            run = list(group)
            is_brief = len(run) == 1 and run[0].end - run[0].start < 0.03
            if not are_groundless or is_brief or np.mean([word.logprob for word in run]) > _UNLIKELY:
                yield from run

    def _skipped(self, window: Period, words: list[TimedWord]) -> list[Period]:
        activity = self.recording.activity
        marks = np.concatenate([[window.start], *(word.peaks for word in words if word.text.strip(".")), [window.end]])
        found = []
        for at in np.flatnonzero(activity.seconds(marks[:-1], marks[1:]) >= _SKIPPED_ALONE):
            stretches = activity.stretches(gap := Period(*marks[at : at + 2]))
            # Those that reach a token are partly its own.
            alone = stretches[
                ((stretches[:, 0] > gap.start) | (at == 0)) & ((stretches[:, 1] < gap.end) | (at == len(marks) - 2))
            ]
            if len(stretches) and activity.seconds(*gap) >= SKIPPED:
                found.append(Period(stretches[0, 0], stretches[-1, 1]))
            elif activity.seconds(*alone.T).sum() >= _SKIPPED_ALONE:
                found.append(Period(alone[0, 0], alone[-1, 1]))
        return found

    def _heard_as(self, window: Period, encoding: Encoding) -> str | None:
        code = self.recording.language_in(window, encoding)
        return code if encoding.languages[code] > 0.6 and self.recording.activity.seconds(*window) > 1 else None


def _before_loop(tokens: list[int]) -> list[int]:
    """Up to the end of the first turn of what they end by repeating: `a b c b c b c b` gives `a b c`."""
    ids, shortest = np.array(tokens), len(tokens)
    for period in range(1, len(tokens) // 3 + 1):
        start = int(np.flatnonzero(ids[period:] != ids[:-period]).max(initial=-1)) + 1
        if len(tokens) - start >= 3 * period:
            shortest = min(shortest, start + period)
    return tokens[:shortest]
