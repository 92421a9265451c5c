"""wav2vec2 with an n-gram model: errors against peers, the automatic α, and speed from audio and in the search."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import product

import ctc_beam_decoder
import numpy as np
import pyctcdecode
import soundfile
import soxr

import fst
import lmtools
from benchmarks.conditions import (
    FITTED,
    KEPT_OUT,
    WAV2VEC2,
    Scores,
    Speech,
    errors,
    log_posteriors,
    model_file,
    needed,
    open_speech,
    text_of,
)
from benchmarks.ctc_peers import Decode, flashlight
from benchmarks.lattices import calibration, judged
from benchmarks.measuring import Bench, check, fastest, note, row
from benchmarks.speech import on_one_core, roc_area
from fst.compat.pyctcdecode import build_ctcdecoder
from lmtools.transcripts.transcript import WordsById

ALPHAS = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1, 1.3)


def _tuned(make: Callable[..., Decode], grid: Iterable[tuple], scores: Scores, speech: Speech) -> tuple:
    return min(grid, key=lambda point: errors(make(*point), scores, speech.dev))


def against_peers(bench: Bench) -> None:
    """Errors on the test halves, at the defaults and then at the best of 15 points on the development halves.

    To save time, pyctcdecode's point is found with its port to C++, and flashlight's at its default beam of 50. Tuned,
    flashlight is then given a beam of 500.
    """
    speech, model = open_speech(bench), fst.HfModel(WAV2VEC2)
    labels = [{"|": " ", "<pad>": ""}.get(token, token.lower()) for token in model.table.tokens]
    for name, lms in {"other": ("lm-train", "en-us"), "earnings": ("earnings", "en-us")}.items():
        own = needed(speech, name)
        scores = log_posteriors(bench, model, name, own)
        test = partial(errors, scores=scores, spoken=own.test)
        note(f"{name}, {sum(map(len, own.test.values()))} words, no LM", str(test(text_of(fst.Decoder(None, model)))))
        for lm in lms:
            words = lmtools.read_model(path := model_file(bench, lm))

            def ours(alpha: float | None = None, penalty: float | None = None, words=words) -> Decode:
                return text_of(fst.Decoder(words, model, alpha=alpha, penalty=penalty))

            def theirs(module, alpha: float = 0.5, beta: float = 1.5, path=path, words=words) -> Decode:
                return module.build_ctcdecoder(labels, str(path), words.words, alpha, beta).decode

            lexical, weights = flashlight(path, model.table.tokens), (0.2, 0.4, 0.6, 0.9, 1.3)
            mine = f"{test(ours())}, {test(ours(*_tuned(ours, product(weights, (-1, 0, 1)), scores, own)))}"
            point = _tuned(partial(theirs, ctc_beam_decoder), product(weights, (0, 1.5, 3)), scores, own)
            found = f"{test(theirs(pyctcdecode))}, {test(theirs(pyctcdecode, *point))}"
            note(f"{name}, {lm}: at the defaults, tuned", mine, "pyctcdecode", found)
            point = _tuned(lexical, product(np.log(10) * np.array(weights), (-1, 0, 1)), scores, own)
            note("", "", "flashlight", f"{test(lexical())}, {test(lexical(*point, 500))}")


def automatic_alpha(bench: Bench) -> None:
    """On the test halves. The best of the grid is chosen on those too, which favours it."""
    speech, model = open_speech(bench), fst.HfModel(WAV2VEC2)
    for group, conditions in {"fitted on the other halves": FITTED, "kept out of the fitting": KEPT_OUT}.items():
        totals = np.zeros(4, int)
        for name, (source, _, lms) in conditions.items():
            own = needed(speech, source)
            scores = {key: rows for key, rows in log_posteriors(bench, model, name, own).items() if key in own.test}
            alone = errors(text_of(fst.Decoder(None, model)), scores, own.test)
            for lm in lms.split():
                decoder = fst.Decoder(lmtools.read_model(model_file(bench, lm)), model)
                totals += (alone, *_against_the_grid(f"{name}, {lm}: {alone} with no LM", decoder, scores, own.test))
            if name in ("other", "earnings", "Common Voice"):
                useless = errors(
                    text_of(fst.Decoder(lmtools.read_model(model_file(bench, "AN4")), model)), scores, own.test
                )
                note(f"{name}, with AN4's LM of letters and digits", str(useless), "no LM", str(alone), useless / alone)
        alone, fixed, auto, best = totals
        note(f"all that are {group}: {alone} with no LM, {fixed} at 0.4", str(auto), "the best", str(best), auto / best)


def _against_the_grid(task: str, decoder: fst.Decoder, scores: Scores, spoken: WordsById) -> tuple[int, int, int]:
    """The errors at 0.4, with auto, and at the best point."""
    auto, fixed = (row["errors"] for row in fst.sweep(decoder, scores, spoken, alpha=["auto", 0.4], ignore_case=True))
    grid = fst.sweep(decoder, scores, spoken, alpha=ALPHAS, penalty=[-1, 0, 1], ignore_case=True)
    best, mean = min(grid, key=lambda row: row["errors"]), np.mean([decoder.decode(s).alpha for s in scores.values()])
    peer = f"the best, α = {best['alpha']}"
    note(f"{task}, {fixed} at 0.4", f"{auto}, α = {mean:.2f}", peer, str(best["errors"]), auto / best["errors"])
    return fixed, auto, best["errors"]


def confidences(bench: Bench) -> None:
    """On the test halves, each with its first LM."""
    speech, model = open_speech(bench), fst.HfModel(WAV2VEC2)
    for name, (source, _, lms) in ({key: FITTED[key] for key in ("other", "earnings")} | KEPT_OUT).items():
        own = needed(speech, source)
        scores, lm = log_posteriors(bench, model, name, own), lmtools.read_model(model_file(bench, lms.split()[0]))
        decoder = fst.Decoder(lm, model, confidence=True)
        found = {key: list(decoder.decode(scores[key]).words) for key in own.test}
        note(name, f"AUC {roc_area(*judged(own.test, found)):.3f}")
        calibration(own.test, found)


def memory_of_an_hour(bench: Bench) -> None:
    """Stereo at 44.1 kHz, as a recorder writes it."""
    speech = needed(open_speech(bench), "earnings")
    samples = soxr.resample(np.concatenate([speech.samples(key) for key in sorted(speech.whole)]), 16000, 44100)
    usages = []
    for minutes in (6, 60):
        with soundfile.SoundFile(bench.folder / "long.flac", "w", 44100, 2) as file:
            for minute in range(minutes):
                part = samples.take(np.arange(60 * 44100) + minute * 60 * 44100, mode="wrap")
                file.write(np.c_[part, part / 2])
        usages.append(bench.run(f"decode {model_file(bench, 'earnings')} long.flac --hf-model {WAV2VEC2} > long.txt"))
    row("an hour of stereo", usages[1], "six minutes", usages[0])


def speed(bench: Bench) -> None:
    speech, model = needed(open_speech(bench), "earnings"), fst.HfModel(WAV2VEC2)
    scores, lm = log_posteriors(bench, model, "earnings", speech), model_file(bench, "earnings")
    decode, keys = f"decode --hf-model {WAV2VEC2}", sorted(speech.whole)
    peer, ours = bench.in_turn(
        f"python -m benchmarks.peers transformers {WAV2VEC2} earnings/audio > peer.txt",
        f"{decode} {lm} earnings/audio > ours.txt",
        repeats=1,
    )
    row("100 clips from audio, with the LM", ours, "transformers' loop, without", peer)
    alone = {key: fst.Decoder(None, model).decode(scores[key]).text.split() for key in keys}
    check(alone == lmtools.read_transcripts(bench.folder / "peer.txt"), "without an LM the words are transformers'")
    soundfile.write(bench.folder / "long.wav", samples := np.concatenate(list(map(speech.samples, keys))), 16000)
    usage = bench.run(f"{decode} {lm} long.wav > long.txt")
    clips = lmtools.error_rate(speech.whole, lmtools.read_transcripts(bench.folder / "ours.txt")).errors
    spoken = {"long": [word for key in keys for word in speech.whole[key]]}
    whole = lmtools.error_rate(spoken, lmtools.read_transcripts(bench.folder / "long.txt")).errors
    note(
        f"as one of {len(samples) / 960_000:.1f} minutes",
        f"{whole} errors, {usage}",
        "the clips",
        str(clips),
        whole / clips,
    )
    with on_one_core():
        _heavy_model(lm, model, scores, speech)
        _long_search(lm, model, np.concatenate([scores[key] for key in keys]))


def _heavy_model(lm, model: fst.HfModel, scores: Scores, speech: Speech) -> None:
    ours = [text_of(fst.Decoder(lmtools.read_model(lm), model, alpha=1, closed=closed)) for closed in (False, True)]
    theirs = [flashlight(lm, model.table.tokens)(2.5, 1, beam) for beam in (50, 500)]
    found = fastest(*(partial(errors, each, scores, speech.whole) for each in (*ours, *theirs)), repeats=1)
    for at, (task, beam) in enumerate({"α = 1": 50, "α = 1, `--closed`": 500}.items()):
        mine, peer = (f"{count} errors, {seconds:.2f} s" for seconds, count in found[at::2])
        note(f"the search, {task}", mine, f"flashlight, beam {beam}", peer, found[at][0] / found[at + 2][0])


def _long_search(lm, model: fst.HfModel, frames: np.ndarray) -> None:
    def poll(part: np.ndarray) -> None:
        stream = decoder.stream()
        for start in range(0, len(part), 10):
            stream.feed(part[start : start + 10])
            stream.partial()

    decoder, beams = fst.Decoder(lmtools.read_model(lm), model), build_ctcdecoder(model.table.tokens, lm).decode_beams
    for task, call in {"`decode_beams`": beams, "`partial` every 10 frames": poll}.items():
        parts = np.array_split(frames, 8)
        (whole, _), (eighths, _) = fastest(
            partial(call, frames), partial(lambda f, parts: [*map(f, parts)], call, parts)
        )
        note(f"{task}, in one piece", f"{whole:.2f} s", "in eight", f"{eighths:.2f} s", whole / eighths)
