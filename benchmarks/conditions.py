"""Kinds of speech for wav2vec2, each with a half for development and one for the test, and LMs for them."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr

import fst
import lmtools
from benchmarks.measuring import Bench, Skipped, outside
from benchmarks.speech import halves, link_speech
from lmtools.transcripts.transcript import WordsById

WAV2VEC2 = "facebook/wav2vec2-base-960h"
WHISPER = os.environ.get("WHISPER", "openai/whisper-tiny")
MODELS = {
    "lm-train": "estimate ls/lm-train.txt",
    "100-lines": "head -100 ls/lm-train.txt | estimate",
    "en-us": "cat en-us.lm.bin",
    "GCIDE": "estimate data/gcide/text.txt",
    "earnings": "estimate earnings/lm-train.txt",
    "AN4": "estimate an4/train.txt",
}
Scores = dict[str, np.ndarray]


@dataclass(frozen=True)
class Speech:
    recordings: dict[str, Path]
    dev: WordsById
    test: WordsById

    @property
    def whole(self) -> WordsById:
        return self.dev | self.test

    def samples(self, key: str) -> np.ndarray:
        samples, rate = soundfile.read(self.recordings[key], dtype="float32")
        return samples if rate == 16000 else soxr.resample(samples, rate, 16000)


def open_speech(bench: Bench) -> dict[str, Speech]:
    """Those that the folder of outside data has: `other`, and perhaps `earnings`, `AN4` and `Common Voice`."""
    link_speech(bench)
    data, found = Path(os.environ["LMTOOLS_DATA"]).resolve(), {}
    for name, folder in {"other": data / "librispeech/other", "earnings": data / "earnings"}.items():
        if folder.is_dir():
            text, keys = (text := lmtools.read_transcripts(folder / "text")), sorted(text)
            parts = halves(text).values() if name == "other" else ({k: text[k] for k in keys[at::2]} for at in (0, 1))
            found[name] = Speech({path.stem: path for path in folder.glob("audio/*")}, *parts)
    (bench.folder / "earnings").symlink_to(data / "earnings")
    if (data / "an4").is_dir():
        bench.run(f"python {Path(__file__).parents[1]}/recipes/prepare.py an4 an4 {data}/an4")
        parts = (lmtools.read_transcripts(bench.folder / f"an4/{part}.ref") for part in ("dev", "test"))
        found["AN4"] = Speech({path.stem: path for path in data.glob("an4/wav/*/*/*")}, *parts)
    if (folder := data / "commonvoice/en").is_dir():  # all of it is for the test
        bench.run(f"normalize-text --ids {folder}/text > common-voice.txt")
        text = lmtools.read_transcripts(bench.folder / "common-voice.txt")
        found["Common Voice"] = Speech({path.stem: path for path in folder.glob("clips/*")}, {}, text)
    return found


def common_voice(language: str) -> Speech:
    """For Whisper. The first 48 clips are for development."""
    folder = outside(f"commonvoice/{language}")
    texts, paths = [*lmtools.read_transcripts(folder / "text").items()], folder.glob("clips/*")
    return Speech({path.stem: path for path in paths}, dict(texts[:48]), dict(texts[48:]))


def sounds_without_speech() -> list[np.ndarray]:
    """Silence, and white, brown and humming noise and a tune at three levels, for 5 and for 20 seconds."""
    rng, sounds = np.random.default_rng(4), []
    for size in (80_000, 320_000):
        white, brown = rng.normal(size=size), np.convolve(rng.normal(size=size), 0.99 ** np.arange(500), "same") / 7
        phases = np.cumsum(np.repeat(0.086 * 2 ** (rng.integers(0, 18, size // 5000) / 12), 5000))
        tune = sum(np.sin(phases * k) / k for k in range(1, 9)) * np.exp(-(np.arange(size) % 5000) / 3000)
        kinds = (white, brown, np.sin(np.arange(size) * 0.047) + white / 10, tune)
        sounds += [np.zeros(size), *(level * each for each in kinds for level in (0.001, 0.02, 0.2))]
    return [sound.astype(np.float32) for sound in sounds]


def needed(speech: dict[str, Speech], name: str) -> Speech:
    if name not in speech:
        raise Skipped(f"the folder of outside data lacks {name}")
    return speech[name]


def model_file(bench: Bench, name: str) -> Path:
    if not (path := bench.folder / f"{name}.bin").exists():
        bench.run(f"{MODELS[name]} | compile-arpa -o {path}")
    return path


def by_telephone(samples: np.ndarray) -> np.ndarray:
    return soxr.resample(soxr.resample(samples, 16000, 8000), 8000, 16000)


def in_noise(decibels: float) -> Callable[[np.ndarray], np.ndarray]:
    def add(samples: np.ndarray) -> np.ndarray:
        level = np.sqrt(np.mean(samples**2) / 10 ** (decibels / 10))
        return samples + np.random.default_rng(0).normal(0, level, len(samples)).astype(np.float32)

    return add


def in_a_room(samples: np.ndarray) -> np.ndarray:
    """Its echoes are as loud as the direct sound, and die away by 60 dB in 0.6 s."""
    echoes = np.random.default_rng(0).normal(size=9600) * 10 ** (-3 * np.arange(9600) / 9600)
    response, size = np.r_[1, echoes / np.linalg.norm(echoes)] / 2**0.5, len(samples) + 9600
    return np.fft.irfft(np.fft.rfft(samples, size) * np.fft.rfft(response, size), size).astype(np.float32)


def faster(samples: np.ndarray) -> np.ndarray:
    return soxr.resample(samples, 20000, 16000)


class Condition(NamedTuple):
    speech: str
    change: Callable[[np.ndarray], np.ndarray]
    models: str  # the names of its LMs


# Constants are fitted on the development halves of these, and on QuartzNet's scores for `other`.
FITTED = {
    "other": Condition("other", np.asarray, "lm-train en-us GCIDE 100-lines"),
    "other, noise": Condition("other", in_noise(10), "lm-train en-us"),
    "other, faster": Condition("other", faster, "lm-train en-us"),
    "earnings": Condition("earnings", np.asarray, "earnings en-us 100-lines"),
    "earnings, faster": Condition("earnings", faster, "earnings GCIDE"),
    "AN4": Condition("AN4", np.asarray, "AN4 en-us"),
}
KEPT_OUT = {
    "other, 8 kHz": Condition("other", by_telephone, "lm-train en-us"),
    "other, a room": Condition("other", in_a_room, "lm-train en-us"),
    "earnings, 8 kHz": Condition("earnings", by_telephone, "earnings GCIDE"),
    "earnings, noise": Condition("earnings", in_noise(15), "earnings en-us"),
    "Common Voice": Condition("Common Voice", np.asarray, "en-us lm-train 100-lines"),
    "Common Voice, a room": Condition("Common Voice", in_a_room, "en-us GCIDE"),
}


def log_posteriors(bench: Bench, model: fst.HfModel, name: str, speech: Speech) -> Scores:
    """In the condition of that name; of the test half alone if it is kept out. The logits are kept from run to run."""
    (folder := bench.data / "wav2vec2" / name).mkdir(parents=True, exist_ok=True)
    keys, change = speech.test if name in KEPT_OUT else speech.whole, (FITTED | KEPT_OUT)[name].change
    for key in keys:
        if not (folder / f"{key}.npy").exists():
            np.save(folder / f"{key}.npy", model.features(change(speech.samples(key)), 16000))
    logits = {key: np.load(folder / f"{key}.npy").astype(np.float32) for key in keys}
    return {key: rows - np.logaddexp.reduce(rows, axis=1, keepdims=True) for key, rows in logits.items()}


def errors(decode: Callable[[np.ndarray], str], scores: Scores, spoken: WordsById) -> int:
    return lmtools.error_rate(spoken, {key: decode(scores[key]).split() for key in spoken}, ignore_case=True).errors


def text_of(decoder: fst.Decoder) -> Callable[[np.ndarray], str]:
    return lambda scores: decoder.decode(scores).text
