"""The LibriSpeech utterances that the decoding benchmarks share."""

import contextlib
import json
import os
from collections.abc import Iterator

import numpy as np
import pocketsphinx

import fst
import lmtools
from benchmarks.measuring import Bench, outside
from lmtools.transcripts.transcript import WordsById


def link_speech(bench: Bench) -> None:
    """The data as ls/, and PocketSphinx's model as en-us.lm.bin."""
    (bench.folder / "ls").symlink_to(outside("librispeech"))
    (bench.folder / "en-us.lm.bin").symlink_to(pocketsphinx.get_model_path("en-us/en-us.lm.bin"))


@contextlib.contextmanager
def on_one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    yield
    os.sched_setaffinity(0, cores)


def references(bench: Bench, part: str) -> WordsById:
    return lmtools.read_transcripts(bench.folder / f"ls/{part}/text")


def posteriors(bench: Bench, part: str, kind: str = "letters") -> dict[str, np.ndarray]:
    return {p.stem: np.load(p).astype(np.float32) for p in sorted(bench.folder.glob(f"ls/{part}/{kind}/*.npy"))}


def halves(transcripts: WordsById) -> dict[str, WordsById]:
    """Defaults are chosen on every other speaker of `other`, and the rest are for testing."""
    speakers = sorted({key.split("-")[0] for key in transcripts})
    return {
        name: {key: words for key, words in transcripts.items() if key.split("-")[0] in speakers[start::2]}
        for start, name in enumerate(("dev", "test"))
    }


def wer(bench: Bench, part: str, hypotheses: str) -> str:
    bench.run(f"score --json ls/{part}/text {hypotheses} > score.json")
    return f"WER {json.loads(bench.read('score.json'))['rate']:.1f}%"


def read_ctm(bench: Bench, name: str) -> dict[str, list[fst.Word]]:
    words: dict[str, list[fst.Word]] = {}
    for key, _, start, duration, word, confidence in map(str.split, bench.read(name).splitlines()):
        words.setdefault(key, []).append(
            fst.Word(word, float(start), float(start) + float(duration), float(confidence))
        )
    return words


def roc_area(scores: np.ndarray, is_right: np.ndarray) -> float:
    """The chance that a right word scores above a wrong one."""
    return float(np.mean(np.sign(scores[is_right > 0, None] - scores[is_right == 0]) + 1) / 2)


def fit_logistic(features: list[np.ndarray], is_right: np.ndarray) -> np.ndarray:
    """The bias and the weights, by Newton's method."""
    columns = np.column_stack([np.ones(len(is_right)), *features])
    weights = np.zeros(columns.shape[1])
    for _ in range(20):
        guess = 1 / (1 + np.exp(-columns @ weights))
        weights += np.linalg.solve(columns.T * guess * (1 - guess) @ columns, columns.T @ (is_right - guess))
    return weights
