"""Forced alignment against PocketSphinx's, on one core."""

import json
import random

import numpy as np
import soundfile

from benchmarks.conditions import WAV2VEC2
from benchmarks.measuring import Bench, note, row
from benchmarks.networks import LEXICON
from benchmarks.speech import link_speech, on_one_core, posteriors, read_ctm, references, roc_area

LETTERS = "--ctc ls/letters.json"


def against_pocketsphinx(bench: Bench) -> None:
    link_speech(bench)
    known = {line.split()[0] for line in bench.read(LEXICON).splitlines()}
    # PocketSphinx refuses a transcript with a word that its dictionary lacks.
    sayable = {key: words for key, words in references(bench, "clean").items() if known.issuperset(words)}
    bench.write_transcripts("text", sayable)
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


def _wrong_words(bench: Bench) -> None:
    """One word in ten is replaced by another of the text's."""
    for part, inputs in (("clean", "audio --hmm en-us"), ("other", f"letters {LETTERS}")):
        right, rng = references(bench, part), random.Random(0)
        pool = sorted({word for words in right.values() for word in words})
        given = {key: [rng.choice(pool) if rng.random() < 0.1 else w for w in words] for key, words in right.items()}
        bench.write_transcripts("wrong", given)
        bench.run(f"align wrong ls/{part}/{inputs} --format jsonl > ours.json || true")
        found = {record["id"]: record["words"] for record in map(json.loads, bench.read("ours.json").splitlines())}
        pairs = [(w["score"], w["word"] == r) for key in found for w, r in zip(found[key], right[key], strict=True)]
        note(f"scores that find wrong words, {part}, `{inputs.split()[1]}`", f"AUC {roc_area(*np.array(pairs).T):.2f}")


def _in_one_piece(bench: Bench) -> None:
    transcripts, scores = references(bench, "clean"), posteriors(bench, "clean")
    recordings = [
        soundfile.read(next(bench.folder.glob(f"ls/clean/audio/{key}.*")), dtype="int16")[0] for key in transcripts
    ]
    for times in (1, 9):
        bench.write_transcripts(
            f"{times}.txt", {str(times): [word for words in transcripts.values() for word in words] * times}
        )
        soundfile.write(bench.folder / f"{times}.wav", np.concatenate(recordings * times), 16000)
        np.save(bench.folder / f"{times}.npy", np.concatenate([scores[key] for key in transcripts] * times))
    for inputs in ("wav --hmm en-us", f"npy {LETTERS}"):
        hour, part = bench.in_turn(*(f"align {n}.txt {n}.{inputs} > /dev/null" for n in (9, 1)), repeats=1)
        row(f"62 minutes in one piece, `{inputs.split()[1]}`", hour, "a ninth of it", part)
        words = bench.read("1.txt").split()
        bench.write_transcripts(
            "more.txt", {"1": [*words[1:500], *bench.read("ls/lm-train.txt").split()[:100], *words[500:]]}
        )
        row("that ninth with 100 unsaid words", bench.run(f"align more.txt 1.{inputs} > /dev/null"), "without", part)


def to_subtitles(bench: Bench) -> None:
    """An hour of `other` in random order, after a preface of `clean` without text, and with an unsaid chapter."""
    link_speech(bench)
    bench.run(f"align ls/other/text ls/other/wav2vec2 --hf-model {WAV2VEC2} > own.ctm")
    own, rng = read_ctm(bench, "own.ctm"), random.Random(0)
    keys = [key for _ in range(5) for key in rng.sample(sorted(own), len(own))]
    paths = sorted(bench.folder.glob("ls/clean/audio/*"))[:15]
    recordings = [soundfile.read(path, dtype="int16")[0] for path in paths]
    recordings += [soundfile.read(next(bench.folder.glob(f"ls/other/audio/{key}.*")), dtype="int16")[0] for key in keys]
    origins = np.cumsum([0, *map(len, recordings)])[len(paths) :] / 16000
    soundfile.write(bench.folder / "book.wav", np.concatenate(recordings), 16000)
    said = [(word.word, origin + word.start) for key, origin in zip(keys, origins, strict=False) for word in own[key]]
    words, middle = [word for word, _ in said], sum(len(own[key]) for key in keys[:200])
    words[middle:middle] = bench.read("ls/lm-train.txt").split()[:2000]
    (bench.folder / "book.txt").write_text(" ".join(words) + "\n")
    usage = bench.run(f"align book.txt book.wav --hf-model {WAV2VEC2} -o book.ctm")
    starts: dict[str, list[float]] = {}
    for word in (found := read_ctm(bench, "book.ctm")["book"]):
        starts.setdefault(word.word, []).append(word.start)
    near = sum(any(abs(start - right) <= 0.2 for start in starts.get(word, ())) for word, right in said)
    task = f"{origins[-1] / 60:.0f} minutes of audio: {near} of {len(said)} spoken words within 0.2 s"
    note(f"{task}, and {len(found) - near} other words", str(usage))
