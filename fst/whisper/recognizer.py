"""Whisper as a `Recognizer`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fst.audio.sound import Sound, Spool
from fst.generation.bonuses import bonuses_by_tokens
from fst.generation.logits_processor import LogitsProcessor
from fst.generation.token_scorer import ALPHA, ALPHA_WITHOUT_BACKGROUND
from fst.huggingface.checkpoints import Checkpoint
from fst.hypotheses import Hypothesis, UnspacedWord, Word
from fst.language.boosts import Boost
from fst.machines.machine import Machine
from fst.recognition.recognizer import Knowledge, Result
from fst.recognition.settings import RecognizerSettings
from fst.search.confidence import Calibration
from fst.whisper.listening import Listener, Passage
from fst.whisper.model import WhisperModel
from fst.whisper.recording import EACH, Recording
from fst.whisper.voice_activity import Detector
from lmtools.base.clocks import clocks
from lmtools.base.progress import tracked
from lmtools.errors import InputError, examples, log

# Of the product of a word's token probabilities. benchmarks/whisper_recordings.py fits it.
CALIBRATION = Calibration(0.81, 0.76)


@dataclass(frozen=True, kw_only=True)
class WhisperSettings(RecognizerSettings):
    recognizer = "Whisper"
    offers = frozenset({"background", "prompt", "confidence"})

    axes: tuple[str, ...] = ("alpha", "beam_size")
    beam_size: int = 4
    prompt: str | None = None


class WhisperFactory:
    def __init__(self, checkpoint: Checkpoint) -> None:
        self._model, language = WhisperModel(checkpoint), checkpoint.language
        self._language = language if language in (None, EACH) else self._model.code_of(str(language))

    def defaults(self, net: type | None, has_background: bool) -> WhisperSettings:
        shift = self._model.checkpoint.extractor.hop_length / self._model.checkpoint.rate
        defaults = WhisperSettings(ALPHA if has_background else ALPHA_WITHOUT_BACKGROUND, frame_shift=shift)
        defaults.refuse(network=net is Machine)
        return defaults

    def build(self, knowledge: Knowledge) -> "Whisper":
        model, background, checkpoint = knowledge.net, knowledge.background, self._model.checkpoint
        defaults = self.defaults(type(model), background is not None)
        defaults.refuse(lm=knowledge.lm)
        assert not isinstance(model, Machine)
        hook = LogitsProcessor(checkpoint.tokenizer, model, background=background) if model or background else None
        return Whisper(self._model, Detector(checkpoint), self._language, defaults, hook).boosted(knowledge.boost)


@dataclass(frozen=True)
class Whisper:
    model: WhisperModel
    detector: Detector
    language: str | None
    defaults: WhisperSettings
    hook: LogitsProcessor | None  # if there is a model or a boost

    def boosted(self, boost: Boost | None) -> "Whisper":
        if boost is None or not (bonuses := bonuses_by_tokens(boost, self.model.checkpoint.tokenizer)):
            return self
        if unwritable := self.model.unwritable(phrase for phrase in bonuses if bonuses[phrase] > 0):
            log.warning(f"cannot boost {examples(unwritable, 20)} as written: Whisper's settings forbid a sign in it")
        hook = self.hook or LogitsProcessor(self.model.checkpoint.tokenizer)
        return replace(self, hook=hook._with(bonuses, self.defaults.alpha))  # noqa: SLF001

    def prepare(self, loaded: Any, is_shared: bool = False) -> Recording:
        checkpoint = self.model.checkpoint
        if not isinstance(loaded, Sound) and np.ndim(loaded) != 1:
            raise InputError("Whisper takes what its `features` gives, and no saved scores")
        blocks = checkpoint.waveform(loaded, loaded.rate) if isinstance(loaded, Sound) else [np.asarray(loaded)]
        samples = Spool(blocks, checkpoint.rate)
        return Recording(self.model, samples, self.detector(samples), self.language, is_shared)

    def search(self, utterance: Any, settings: WhisperSettings) -> Result:
        recording = utterance if isinstance(utterance, Recording) else self.prepare(utterance)
        hook = self.hook and self.hook._with(None, settings.alpha)  # noqa: SLF001
        listener = Listener(self.model, recording, int(settings.beam_size), settings.prompt, hook)
        windows = tracked(recording.windows, "listening", "window", len(recording.windows))
        passages = [passage for window in windows for passage in listener.passages(window)]
        acoustic_cost = sum((passage.cost for passage in passages), 0.0)
        lm_cost, bonus = np.sum([(0, 0), *(hook._totals(each.tokens) for each in passages if hook)], axis=0).tolist()  # noqa: SLF001
        cost, words = acoustic_cost + settings.alpha * lm_cost - bonus, tuple(_words(passages, settings.confidence))
        best = Hypothesis(words, cost, acoustic_cost, float(lm_cost), 0.0, True, settings.alpha, recording.language)
        return Result([best], np.empty(0), warnings=list(self._warnings(recording, passages)))

    def _warnings(self, recording: Recording, passages: list[Passage]) -> Iterator[str]:
        if skipped := [span for passage in passages for span in passage.lost]:
            yield f"no words came out for the speech at {clocks(skipped)}"
        elif not any(passage.words for passage in passages) and recording.has_sound:
            yield "it has sound, but no speech was found in it"
        heard = Counter(passage.heard_as for passage in passages if passage.heard_as)
        others = [passage for passage in passages if passage.heard_as not in (None, passage.language)]
        # Whoever names a language that is not spoken at all is after a translation.
        if others and (len(heard) > 1 or not self.language):
            codes = examples(list(dict.fromkeys(str(passage.heard_as) for passage in others)))
            where = clocks([passage.window for passage in others])
            yield f"the speech at {where} seems to be {codes}, not {others[0].language}; try --language each"


def _words(passages: list[Passage], has_confidence: bool) -> Iterator[Word]:
    for word in (word for passage in passages for word in passage.words):
        confidence = round(float(CALIBRATION.confidences(np.exp([word.logprob]))[0]), 4) if has_confidence else None
        yield (UnspacedWord if word.is_unspaced else Word)(word.text, word.start, word.end, confidence)
