"""Whisper on whole recordings: clips that are joined, word times, confidences, and sound without speech.

Thresholds were chosen, and the confidences fitted, on the first 48 clips of each language and on the development half
of `other`. Figures are from the rest.
"""

import logging
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
import torch
import transformers

import fst
import lmtools
from benchmarks.conditions import WAV2VEC2, WHISPER, common_voice, needed, open_speech, sounds_without_speech
from benchmarks.measuring import Bench, note
from benchmarks.speech import fit_logistic, roc_area
from fst.audio.audio_files import open_audio
from fst.whisper.recognizer import CALIBRATION
from lmtools.error_rates.alignment import align
from lmtools.error_rates.folding import whisper_normalizer

_RATE, _TOGETHER = 16000, 4
_SHORT_PAUSE, _LONG_PAUSE = 0.2, 150  # seconds, beside the silence that the clips have themselves


class Clip(NamedTuple):
    text: str
    samples: np.ndarray


@cache
def _model(language: str) -> fst.HfModel:
    return fst.HfModel(WHISPER, language=language)


@cache
def _pipeline() -> transformers.Pipeline:
    transformers.logging.set_verbosity(logging.CRITICAL)
    return transformers.pipeline("automatic-speech-recognition", WHISPER)


def _ours(language: str, samples: np.ndarray) -> tuple[fst.Word, ...]:
    return fst.Decoder(None, _model(language), confidence=True).decode(samples).words


def _theirs(language: str, samples: np.ndarray) -> tuple[fst.Word, ...]:
    options = {"language": language, "num_beams": 4}
    chunks = _pipeline()(samples, return_timestamps="word", generate_kwargs=options)["chunks"]
    return tuple(fst.Word(chunk["text"].strip(), *chunk["timestamp"]) for chunk in chunks if chunk["text"].strip())


def _ours_with_long_pauses(language: str, clips: list[Clip]) -> tuple[fst.Word, ...]:
    return _ours(language, _joined(clips, _LONG_PAUSE).samples)


def _in_one_thread() -> None:
    torch.set_num_threads(1)
    logging.disable()


def _clips(language: str, half: str) -> list[Clip]:
    speech, features = common_voice(language), _model(language).features
    texts = getattr(speech, half).items()
    return [Clip(" ".join(words), features(*open_audio(speech.recordings[key]).whole())) for key, words in texts]


def _joined(clips: list[Clip], seconds: float) -> Clip:
    hiss = np.random.default_rng(0).normal(0, 3e-4, round(seconds * _RATE)).astype(np.float32)
    parts = [part for clip in clips for part in (hiss, clip.samples)][1:]
    return Clip(" ".join(clip.text for clip in clips), np.concatenate(parts))


def _normalizer(language: str) -> str:
    return "english" if language == "en" else "basic"


def _errors(language: str, texts: list[str], found: list[tuple[fst.Word, ...]]) -> int:
    heard = [" ".join(word.word for word in words) for words in found]
    return lmtools.error_rate(texts, heard, normalizer=_normalizer(language)).errors


def _judged(language: str, clips: list[Clip], found: list[tuple[fst.Word, ...]]) -> np.ndarray:
    """A row of each word's confidence, and one of whether it is right."""
    normalize, rows = whisper_normalizer(_normalizer(language)), []
    for clip, words in zip(clips, found, strict=True):
        tokens = [(token, word.confidence) for word in words for token in normalize(word.word).split()]
        said = [token for word in clip.text.split() for token in normalize(word).split()]
        pairs = [pair for pair in align(said, [token for token, _ in tokens]) if pair[1]]
        rows += [(confidence, right == heard) for (_, confidence), (right, heard) in zip(tokens, pairs, strict=True)]
    return np.array(rows).T


def _starts_near(task: str, clips: list[Clip], ours: list, theirs: list | None) -> None:
    """wav2vec2 aligns the words that each system wrote. It is English, and spells those of another language."""
    model = fst.HfModel(WAV2VEC2)
    aligner, logits = fst.Aligner(model), [model.features(clip.samples, _RATE) for clip in clips]

    def share(found: list[tuple[fst.Word, ...]]) -> str:
        gaps = []
        for frames, words in zip(logits, found, strict=True):
            words = [word for word in words if any(map(str.isalnum, word.word))]
            try:
                aligned = aligner.align(frames, [word.word for word in words])
            except lmtools.InputError:
                continue
            gaps += [a.start - b.start for a, b in zip(words, aligned, strict=True) if b.start is not None]
        return f"{np.mean(np.abs(gaps) <= 0.2005):.1%} of {len(gaps)}"

    note(
        f"{task}: words that start within 0.2 s of wav2vec2's",
        share(ours),
        *["the pipeline", share(theirs)] if theirs else (),
    )


def _report_confidence(task: str, judged: np.ndarray) -> None:
    means = f"a mean of {judged[0].mean():.2f}, with {judged[1].mean():.2f} right"
    note(f"{task}: confidences", f"AUC {roc_area(*judged):.2f}; {means}")


def _with_two_cores(work: Callable[[Callable], None]) -> None:
    with ProcessPoolExecutor(2, get_context("spawn"), _in_one_thread) as pool:
        work(lambda function, language, items: list(pool.map(function, [language] * len(items), items)))


def joined_clips(bench: Bench) -> None:
    """Common Voice's clips alone, and four at a time."""

    def work(each: Callable) -> None:
        for language in os.environ.get("LANGUAGES", "en de").split():
            clips = _clips(language, "test")
            groups = [clips[at : at + _TOGETHER] for at in range(0, len(clips), _TOGETHER)]
            joined, alone = (
                [_joined(group, _SHORT_PAUSE) for group in groups],
                each(_ours, language, [c.samples for c in clips]),
            )
            parts, texts = _errors(language, [clip.text for clip in clips], alone), [clip.text for clip in joined]
            ours, theirs = (each(system, language, [clip.samples for clip in joined]) for system in (_ours, _theirs))
            far = each(_ours_with_long_pauses, language, groups)
            for name, found in (
                ("short pauses", ours),
                ("pauses of 150 s", far),
                ("short pauses, the pipeline", theirs),
            ):
                errors = _errors(language, texts, found)
                note(f"{language}, joined with {name}: errors", str(errors), "clip by clip", str(parts), errors / parts)
            _starts_near(f"{language}, joined", joined, ours, theirs)
            _report_confidence(language, _judged(language, clips, alone))

    _with_two_cores(work)


def _plain(language: str, samples: np.ndarray) -> tuple[fst.Word, ...]:
    """transformers' `generate` on one window."""
    pipeline = _pipeline()
    features = pipeline.feature_extractor(samples, sampling_rate=_RATE, return_tensors="pt").input_features
    ids = pipeline.model.generate(features, num_beams=4, language=language)
    return tuple(fst.Word(word, 0, 0) for word in pipeline.tokenizer.decode(ids[0], skip_special_tokens=True).split())


def single_clips(bench: Bench) -> None:
    """Errors against one plain call of `generate`, and the time of every fifth clip, in turn."""
    speech = open_speech(bench)

    def work(each: Callable) -> None:
        for name in ("other", "earnings"):
            part = needed(speech, name)
            clips = [Clip(" ".join(words), part.samples(key)) for key, words in part.test.items()]
            ours, plain = (each(system, "en", [clip.samples for clip in clips]) for system in (_ours, _plain))
            mine, theirs = (_errors("en", [clip.text for clip in clips], found) for found in (ours, plain))
            note(f"{name}: errors", str(mine), "`generate`", str(theirs), mine / theirs)
            _starts_near(name, clips, ours, None)
            _report_confidence(name, _judged("en", clips, ours))
            seconds = np.zeros(2)
            for turn, clip in enumerate([clips[0], *clips[::5]]):
                for at, system in enumerate((_ours, _plain)):
                    started = time.perf_counter()
                    system("en", clip.samples)
                    seconds[at] += (time.perf_counter() - started) * bool(turn)  # the first call loads the model
            note(f"{name}: time", f"{seconds[0]:.1f} s", "`generate`", f"{seconds[1]:.1f} s", seconds[0] / seconds[1])

    _with_two_cores(work)


def without_speech(bench: Bench) -> None:
    sounds = sounds_without_speech()

    def work(each: Callable) -> None:
        found = (each(system, "en", sounds) for system in (_ours, _plain))
        ours, plain = (sum(word.word.strip(".") != "" for words in some for word in words) for some in found)
        note(f"words in {len(sounds)} recordings without speech", str(ours), "`generate`", str(plain))

    _with_two_cores(work)


def fit_confidence(bench: Bench) -> None:
    """Prints the `CALIBRATION` of fst/whisper/recognizer.py, from the development clips."""
    other = needed(open_speech(bench), "other")
    sets = [(language, _clips(language, "dev")) for language in ("en", "de")]
    sets.append(("en", [Clip(" ".join(words), other.samples(key)) for key, words in other.dev.items()]))

    def work(each: Callable) -> None:
        judged = [_judged(code, clips, each(_ours, code, [clip.samples for clip in clips])) for code, clips in sets]
        confidences, is_right = np.concatenate(judged, axis=1)
        odds = (np.log(confidences / (1 - confidences)) - CALIBRATION.bias) / CALIBRATION.posterior
        weights = fit_logistic([odds], is_right)
        note("the bias, and the weight of the log odds", f"{weights[0]:.2f}, {weights[1]:.2f}")

    _with_two_cores(work)
