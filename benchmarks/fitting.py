"""Fits the search's constants: the rule of `--alpha auto`, and the weights of confidences."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple
from unittest import mock

import numpy as np
from rapidfuzz.distance import Levenshtein

import fst
import lmtools
from benchmarks.conditions import FITTED, WAV2VEC2, Scores, Speech, log_posteriors, model_file, needed, open_speech
from benchmarks.lattices import judged
from benchmarks.measuring import Bench, note
from benchmarks.speech import fit_logistic, posteriors
from fst.search import auto_alpha
from fst.search.confidence import Calibration
from fst.search.decoder import parts_of
from lmtools.transcripts.transcript import WordsById

_ALPHAS, _PENALTIES = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1, 1.3), (-2, -1, 0)
_RULES = {
    "SLOPE": (0.3, 0.35, 0.4, 0.45, 0.5),
    "NO_DOUBT": (0.6, 0.8, 1),
    "MOST_DOUBT": (2.5, 3, 3.5, 4),
    "MISFIT_POWER": (0, 2, 3),
}


class Case(NamedTuple):
    decoder: fst.Decoder
    frames: Scores
    spoken: WordsById
    weight: int = 1


def _cases(bench: Bench, speech: dict[str, Speech], has_lm: bool = True, **options: bool) -> Iterator[Case]:
    """Speech as it was recorded counts twice. The LM of 100 lines is left out, as no one would use it."""
    model = fst.HfModel(WAV2VEC2)
    sets = [
        (model, log_posteriors(bench, model, name, needed(speech, each.speech)), each) for name, each in FITTED.items()
    ]
    quartznet = fst.Ctc(bench.folder / "ls/letters.json"), posteriors(bench, "other")
    for topology, scores, condition in [*sets, (*quartznet, FITTED["other"]._replace(models="lm-train en-us"))]:
        for name in condition.models.replace("100-lines", "").split() if has_lm else [None]:
            decoder = fst.Decoder(name and lmtools.read_model(model_file(bench, name)), topology, **options)
            yield Case(decoder, scores, speech[condition.speech].dev, 1 + (condition.change is np.asarray))


def _tables(case: Case) -> Iterator[tuple[float, float, np.ndarray]]:
    """For each utterance, its doubt, its misfit, and its weighted errors by α and penalty."""
    space = parts_of(case.decoder).recognizer
    grid = [space.defaults.given(alpha=a, penalty=p, beam=12) for a, p in product(_ALPHAS, _PENALTIES)]
    for key, words in case.spoken.items():
        scores, said = space.new_reader()(case.frames[key], False), [word.lower() for word in words]
        found = (space.search(scores, settings).hypotheses[0].text.lower().split() for settings in grid)
        errors = np.reshape([Levenshtein.distance(said, each) for each in found], (len(_ALPHAS), -1))
        doubt = auto_alpha.doubt_of(np.asarray(scores.rows), space.topology.table)
        yield doubt, space.misfit(scores), case.weight * errors


def alpha(bench: Bench) -> None:
    """Errors at an α between those of the grid are interpolated."""
    tables = [table for case in _cases(bench, open_speech(bench)) for table in _tables(case)]

    def errors(penalty=lambda doubt: -1) -> float:
        rows = ((auto_alpha.alpha_for(doubt, misfit), penalty(doubt), table) for doubt, misfit, table in tables)
        return sum(np.interp(p, _PENALTIES, [np.interp(a, _ALPHAS, each) for each in table.T]) for a, p, table in rows)

    found = []
    for values in product(*_RULES.values()):
        with mock.patch.multiple(auto_alpha, **dict(zip(_RULES, values, strict=True))):
            found.append((errors(), values))
    for count, values in [*sorted(found)[:5], min(each for each in found if not each[1][-1])]:
        note(", ".join(f"{name} {value}" for name, value in zip(_RULES, values, strict=True)), f"{count:.0f}")
    for penalty in _PENALTIES:
        note(f"the defaults, with a penalty of {penalty}", f"{errors(lambda _, fixed=penalty: fixed):.0f}")
    rising = errors(lambda doubt: np.interp(doubt, (2, 3.5), (-1, 0)))
    note("and with one that goes from -1 to 0 with the doubt", f"{rising:.0f}")


def _weights(cases: Iterable[Case], names: list[str]) -> str:
    """Each feature is read off as the confidence that it would give alone."""
    columns = []
    for decoder, frames, spoken, _ in cases:
        odds, said = [], {key: [word.lower() for word in words] for key, words in spoken.items()}
        for name in names:
            calibration = Calibration(**{"posterior": 0, name: 1})
            decoder._settings = replace(decoder._settings, calibration=calibration)  # noqa: SLF001
            found = {key: decoder.decode(frames[key]).words for key in spoken}
            found = {key: [fst.Word(w.word.lower(), 0, 0, w.confidence) for w in found[key]] for key in found}
            confidences, is_right = judged(said, found)
            odds.append(np.log((confidences + 1e-5) / (1 - confidences + 1e-5)))
        columns.append([*odds, is_right])
    *features, is_right = np.concatenate(columns, axis=1)
    weights = fit_logistic(features, is_right)
    return ", ".join(f"{name} {weight:.2f}" for name, weight in zip(["bias", *names], weights, strict=True))


def confidences(bench: Bench) -> None:
    speech, names = open_speech(bench), ["posterior", "certainty", "context"]
    note("spelled, open", _weights(_cases(bench, speech, confidence=True), names))
    note("without an LM", _weights(_cases(bench, speech, has_lm=False, confidence=True), names))
    note("spelled, closed", _weights(_cases(bench, speech, confidence=True, closed=True), names))
    bench.run("estimate -n 2 ls/lm-train.txt | arpa2fst | compose-lexicon ls/ctc-lexicon.txt --silence '<wb>' > net")
    network, tokens = fst.read_network(bench.folder / "net"), fst.Ctc(bench.folder / "ls/ctc-tokens.txt")
    phones = Case(fst.Decoder(network, tokens, confidence=True), posteriors(bench, "other", "ctc"), speech["other"].dev)
    note("a network of phones", _weights([phones], names[:2]))


def hmm_confidences(bench: Bench) -> None:
    speech, hmm, cases = open_speech(bench), fst.Hmm("en-us"), []
    for name, lm in {"other": "en-us", "AN4": "AN4"}.items():
        own, model = needed(speech, name), lmtools.read_model(model_file(bench, lm))
        decoder = fst.Decoder(model, hmm, confidence=True)
        cases.append(Case(decoder, {key: hmm.features(own.samples(key), 16000) for key in own.dev}, own.dev))
    note("HMMs", _weights(cases, ["posterior", "context"]))
