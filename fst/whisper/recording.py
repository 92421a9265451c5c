"""A recording as Whisper hears it: the windows that hold its speech, and their languages."""

from collections import Counter
from functools import cached_property

import numpy as np

from fst.audio.sound import Spool
from fst.whisper.model import Encoding, WhisperModel
from fst.whisper.voice_activity import Activity, Period

EACH = "each"  # in place of a language: each window has its own

# Whisper skips sentences most where the speaker or the topic changes. So a pause of so many seconds ends a window.
PAUSE, _PAUSE_BETWEEN_LANGUAGES = 1.2, 0.4
_SURVEYED = 12  # windows, spread over the recording, that tell its language
_AUDIBLE = 0.01  # of full scale
_PRIOR = 0.05  # the share that any language is given, beside that which it has in the other windows


class Recording:
    seconds = 0.0  # no search works for another

    def __init__(
        self, model: WhisperModel, samples: Spool, activity: Activity, language: str | None, is_shared: bool
    ) -> None:
        self._model, self._samples, self._given, self._is_shared = model, samples, language, is_shared
        self.activity, self.frames = activity, len(samples) // model.checkpoint.extractor.hop_length
        whole, pause = (
            Period(0, len(samples) / model.checkpoint.rate),
            _PAUSE_BETWEEN_LANGUAGES if language == EACH else PAUSE,
        )
        self.windows = list(activity.windows(whole, pause, model.window_seconds))
        self._encodings: dict[Period, Encoding] = {}
        self._votes = self._survey()

    @property
    def has_sound(self) -> bool:
        return any(np.abs(block).max() > _AUDIBLE for block in self._samples.sound().blocks)

    def encoding(self, window: Period, keeps: bool = False) -> Encoding:
        """It is kept for the other searches of a sweep, and from the survey until the window's turn."""
        start, end = (round(time * self._model.checkpoint.rate) for time in window)
        found = self._encodings.pop(window, None) or self._model.encode(self._samples[start:end][:, 0])
        if keeps or self._is_shared:
            self._encodings[window] = found
        return found

    def _survey(self) -> dict[Period, Counter[str]]:
        """For some windows, their seconds of speech by language."""
        places = np.linspace(0, len(self.windows) - 1, min(len(self.windows), _SURVEYED)).round().astype(int)
        surveyed = ((self.windows[at], self.encoding(self.windows[at], keeps=True)) for at in places)
        return {
            window: Counter({code: share * self.activity.seconds(*window) for code, share in found.languages.items()})
            for window, found in surveyed
        }

    @cached_property
    def language(self) -> str | None:
        """That of most of the speech, unless one is given or is the checkpoint's own."""
        if self._given not in (None, EACH):
            return self._given
        votes = sum(self._votes.values(), Counter[str]()) if self._given or not self._model.own_language else None
        return self._model.own_language if votes is None else max(votes, key=votes.__getitem__, default=None)

    def language_in(self, window: Period, encoding: Encoding) -> str:
        """A few seconds are often mistaken, so the rest of the recording has a say."""
        others = sum((votes for span, votes in self._votes.items() if span != window), Counter[str]())
        priors = {code: _PRIOR + others[code] / (others.total() or 1) for code in encoding.languages}
        return max(priors, key=lambda code: priors[code] * encoding.languages[code])

    def language_to_write(self, window: Period, encoding: Encoding) -> str:
        return self.language_in(window, encoding) if self._given == EACH or not self.language else self.language
