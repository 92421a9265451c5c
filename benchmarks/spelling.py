"""Letter and word-piece CTC models against pyctcdecode and ctc-beam-decoder, each at its defaults."""

import io
import json
import random
from collections.abc import Callable
from functools import partial

import ctc_beam_decoder
import numpy as np
import pyctcdecode
import sentencepiece

import fst
import lmtools
from benchmarks.conditions import MODELS, text_of
from benchmarks.ctc_peers import Decode
from benchmarks.measuring import Bench, check, fastest, note
from benchmarks.speech import halves, link_speech, on_one_core, posteriors, references
from lmtools.transcripts.transcript import WordsById

_MODELS = {name: MODELS[name] for name in ("GCIDE", "lm-train", "100-lines")} | {
    "en-us": "check-arpa en-us.lm.bin -o -"
}


class _Speech:
    def __init__(self, bench: Bench) -> None:
        other, self.clean = references(bench, "other"), references(bench, "clean")
        self.sets = {**halves(other), "clean": self.clean}
        self.scores = {**posteriors(bench, "other"), **posteriors(bench, "clean")}
        self.words = {word for words in (other | self.clean).values() for word in words}

    def decoded(self, decode: Decode) -> WordsById:
        return {key: decode(scores).split() for key, scores in self.scores.items()}

    def errors(self, found: WordsById) -> np.ndarray:
        return np.array([lmtools.error_rate(s, {key: found[key] for key in s}).errors for s in self.sets.values()])


def _compare_errors(task: str, ours: np.ndarray, theirs: np.ndarray) -> None:
    shown = [f"{' + '.join(map(str, each))} = {each.sum()}" for each in (ours, theirs)]
    note(task, shown[0], "pyctcdecode", shown[1], ours.sum() / theirs.sum())


def _compare_times(task: str, ours: Callable[[], object], peer: Callable[[], object]) -> float:
    (seconds, _), (their_seconds, _) = fastest(ours, peer)
    note(task, f"{seconds:.2f} s", "ctc-beam-decoder", f"{their_seconds:.2f} s", seconds / their_seconds)
    return their_seconds


def against_peers(bench: Bench) -> None:
    link_speech(bench)
    for name, command in _MODELS.items():
        bench.run(f"{command} > {name}.arpa; compile-arpa {name}.arpa -o {name}.bin")
    with on_one_core():
        speech, tokens = _Speech(bench), list(json.loads(bench.read("ls/letters.json")))
        labels, ctc = [{"|": " ", "<pad>": ""}.get(token, token) for token in tokens], fst.Ctc(tokens)
        for name in _MODELS:
            arpa, model = str(bench.folder / f"{name}.arpa"), lmtools.read_model(bench.folder / f"{name}.bin")
            ours, theirs = text_of(fst.Decoder(model, ctc)), pyctcdecode.build_ctcdecoder(labels, arpa).decode
            errors = [speech.errors(speech.decoded(each)) for each in (ours, theirs)]
            _compare_errors(f"errors, {name}", *errors)
            compiled = ctc_beam_decoder.build_ctcdecoder(labels, arpa).decode
            seconds = _compare_times(
                f"the search, {name}", *(partial(speech.decoded, each) for each in (ours, compiled))
            )
            if name == "GCIDE":
                _whole_process(bench, seconds)
            if name == "lm-train":
                _boosting(bench, speech, model, ctc, theirs, compiled)
        greedy = speech.errors(speech.decoded(text_of(fst.Decoder(model, ctc, alpha=0, penalty=0))))
        note("errors without an LM", f"{' + '.join(map(str, greedy))} = {greedy.sum()}")
        for size in (1024, 5000):
            _pieces(bench, speech.clean, size)


def _whole_process(bench: Bench, peer_seconds: float) -> None:
    bench.run("mkdir both; cp ls/*/letters/*.npy both")
    (usage,) = bench.in_turn("decode GCIDE.bin both --ctc ls/letters.json > /dev/null")
    note("the whole process, GCIDE", str(usage), "its search alone", f"{peer_seconds:.2f} s", usage.wall / peer_seconds)


def _boosting(
    bench: Bench,
    speech: _Speech,
    model: lmtools.Model,
    ctc: fst.Ctc,
    theirs: Callable[..., str],
    compiled: Callable[..., str],
) -> None:
    lacking = sorted(word for word in speech.words if word not in model)
    others = [w for w in lmtools.read_model(bench.folder / "en-us.bin").words if w.isalpha() and w not in speech.words]
    unsaid = random.Random(0).sample(others, 500)
    ours, words = text_of(fst.Decoder(model, ctc, boost=lacking + unsaid)), lacking + unsaid
    found = speech.decoded(ours)
    intruders = sum(word in unsaid for each in found.values() for word in each)
    task = f"errors, lm-train, boosting {len(lacking)} words that it lacks and 500 unsaid, of which {intruders} appear"
    _compare_errors(task, speech.errors(found), speech.errors(speech.decoded(partial(theirs, hotwords=words))))
    _compare_times("that search", *(partial(speech.decoded, d) for d in (ours, partial(compiled, hotwords=words))))


def _pieces(bench: Bench, transcripts: WordsById, size: int) -> None:
    """Made-up posteriors: each piece of the reference and two blanks, every one 12 nats above noise."""
    sentencepiece.SentencePieceTrainer.train(
        input=bench.folder / "ls/lm-train.txt", model_writer=(file := io.BytesIO()), vocab_size=size, minloglevel=2
    )
    cutter, rng = sentencepiece.SentencePieceProcessor(model_proto=file.getvalue()), np.random.default_rng(0)
    tokens, matrices = [*map(cutter.id_to_piece, range(size))], []
    for words in transcripts.values():
        columns = [column for piece in cutter.encode(" ".join(words)) for column in (piece, size, size)]
        logits = rng.normal(0, 1.5, (len(columns), size + 1)).astype(np.float32)
        logits[range(len(columns)), columns] = 12
        matrices.append(logits - np.log(np.exp(logits).sum(axis=1, keepdims=True)))
    ours = text_of(fst.Decoder(lmtools.read_model(bench.folder / "lm-train.bin"), fst.Ctc(tokens)))
    theirs = ctc_beam_decoder.build_ctcdecoder([*tokens, ""], str(bench.folder / "lm-train.arpa")).decode
    found = dict(zip(transcripts, map(ours, matrices), strict=True))
    check((lmtools.error_rate(transcripts, found).rate or 0) < 2, "the pieces are read as their words")
    task = f"the search, {size:,} pieces, {sum(map(len, matrices)):,} made-up frames"
    _compare_times(task, lambda: list(map(ours, matrices)), lambda: list(map(theirs, matrices)))
