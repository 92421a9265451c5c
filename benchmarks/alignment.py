"""Forced alignment against PocketSphinx's, on one core."""

import random

import numpy as np
import soundfile

from benchmarks.measuring import Bench, note, row
from benchmarks.networks import LEXICON
from benchmarks.speech import link_speech, on_one_core, posteriors, read_ctm, references, roc_area

LETTERS = "--ctc ls/letters.json"


def against_pocketsphinx(bench: Bench) -> None:
    link_speech(bench)
    known = {line.split()[0] for line in bench.read(LEXICON).splitlines()}
    # PocketSphinx refuses a transcript with a word that its dictionary lacks.
    sayable = {key: words for key, words in references(bench, "clean").items() if known.issuperset(words)}
    _write(bench, "text", sayable)
    bench.run("mkdir audio; for key in $(cut -d ' ' -f 1 text); do cp ls/clean/audio/$key.* audio; done")
    with on_one_core():
        peer, ours = bench.in_turn(
            f"python -m benchmarks.peers pocketsphinx_align text {LEXICON} audio > peer.ctm",
            "align text audio --hmm en-us > ours.ctm",
        )
        mine, theirs = read_ctm(bench, "ours.ctm"), read_ctm(bench, "peer.ctm")
        whole = [key for key in theirs if len(theirs[key]) == len(sayable[key])]
        gaps = np.abs([a.start - b.start for key in whole for a, b in zip(mine[key], theirs[key], strict=True)])
        near = f"{np.mean(gaps < 0.0305):.1%} of {len(gaps)} word starts within 30 ms"
        row(f"`align --hmm en-us`, {len(sayable)} utterances: {near}", ours, "PocketSphinx", peer)
        _wrong_words(bench)
        _in_one_piece(bench)


def _write(bench: Bench, name: str, transcripts: dict[str, list[str]]) -> None:
    (bench.folder / name).write_text("".join(f"{key} {' '.join(words)}\n" for key, words in transcripts.items()))


def _wrong_words(bench: Bench) -> None:
    """One word in ten is replaced by another of the text's."""
    for part, inputs in (("clean", "audio --hmm en-us"), ("other", f"letters {LETTERS}")):
        right, rng = references(bench, part), random.Random(0)
        pool = sorted({word for words in right.values() for word in words})
        given = {key: [rng.choice(pool) if rng.random() < 0.1 else w for w in words] for key, words in right.items()}
        _write(bench, "wrong", given)
        bench.run(f"align wrong ls/{part}/{inputs} > ours.ctm || true")
        found = read_ctm(bench, "ours.ctm")
        pairs = [(w.confidence, w.word == r) for key in found for w, r in zip(found[key], right[key], strict=True)]
        note(f"scores that find wrong words, {part}, `{inputs.split()[1]}`", f"AUC {roc_area(*np.array(pairs).T):.2f}")


def _in_one_piece(bench: Bench) -> None:
    transcripts, scores = references(bench, "clean"), posteriors(bench, "clean")
    recordings = [
        soundfile.read(next(bench.folder.glob(f"ls/clean/audio/{key}.*")), dtype="int16")[0] for key in transcripts
    ]
    for times in (1, 9):
        _write(bench, f"{times}.txt", {str(times): [word for words in transcripts.values() for word in words] * times})
        soundfile.write(bench.folder / f"{times}.wav", np.concatenate(recordings * times), 16000)
        np.save(bench.folder / f"{times}.npy", np.concatenate([scores[key] for key in transcripts] * times))
    for inputs in ("wav --hmm en-us", f"npy {LETTERS}"):
        hour, part = bench.in_turn(*(f"align {n}.txt {n}.{inputs} > /dev/null" for n in (9, 1)), repeats=1)
        row(f"62 minutes in one piece, `{inputs.split()[1]}`", hour, "a ninth of it", part)
