"""Confidences with a fixed grammar, on speech of which most is outside it."""

import io
from dataclasses import replace

import numpy as np

import fst
from benchmarks.conditions import WAV2VEC2, log_posteriors, needed, open_speech
from benchmarks.lattices import judged
from benchmarks.measuring import Bench, note
from benchmarks.speech import fit_logistic, roc_area
from fst.search.confidence import Calibration
from lmtools.transcripts.transcript import WordsById

_DIGIT = "<digit> = zero | oh | one | two | three | four | five | six | seven | eight | nine;"
_RULES = ("<digit>+", "yes | no | stop | start | go | help | repeat | erase | (enter | rubout) <digit>+")


def rejection(bench: Bench) -> None:
    """Also prints each topology's `grammar_calibration`, from AN4's development speakers."""
    speech, neural, hmm = needed(open_speech(bench), "AN4"), fst.HfModel(WAV2VEC2), fst.Hmm("en-us")
    features = {key: hmm.features(speech.samples(key), 16000) for key in speech.whole}
    for name, topology, frames in (
        ("HMMs", hmm, features),
        ("wav2vec2", neural, log_posteriors(bench, neural, "AN4", speech)),
    ):
        confidences, is_right = _judged(topology, frames, speech.test)
        kept = confidences > 0.5
        shares = (
            f"{kept[is_right > 0].mean():.0%} of {is_right.sum():.0f} right words, {kept[is_right == 0].mean():.0%}"
        )
        note(
            f"{name}: above 0.5",
            f"{shares} of {(is_right == 0).sum()} wrong ones; AUC {roc_area(confidences, is_right):.2f}",
        )
        odds = []
        for alone in (Calibration(), Calibration(posterior=0, fit=1)):
            topology.defaults = replace(topology.defaults, grammar_calibration=alone)
            confidences, is_right = _judged(topology, frames, speech.dev)
            odds.append(np.log((confidences + 1e-5) / (1 - confidences + 1e-5)))
        note(f"{name}: the bias, the posterior's weight and the fit's", str(fit_logistic(odds, is_right).round(2)))


def _judged(topology: fst.Hmm | fst.HfModel, frames: dict[str, np.ndarray], spoken: WordsById) -> np.ndarray:
    spoken, parts = {key: [word.lower() for word in words] for key, words in spoken.items()}, []
    for rule in _RULES:
        grammar = fst.read_network(io.BytesIO(f"#JSGF V1.0; grammar g; {_DIGIT} public <s> = {rule};".encode()))
        decoder = fst.Decoder(grammar, topology, confidence=True)
        parts.append(judged(spoken, {key: list(decoder.decode(frames[key]).words) for key in spoken}))
    return np.concatenate(parts, axis=1)
