"""Whisper with a word list or an n-gram model, beside the same run without, a prompt and `sequence_bias`."""

import contextlib
import copy
import json
import logging
import os
import random
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from typing import NamedTuple
from unittest import mock

import numpy as np
import torch
import transformers

import fst
import lmtools
from benchmarks.conditions import (
    WHISPER,
    Speech,
    common_voice,
    in_a_room,
    in_noise,
    model_file,
    needed,
    open_speech,
    sounds_without_speech,
)
from benchmarks.measuring import Bench, note
from fst.generation import bonuses, token_scorer
from lmtools.transcripts.transcript import WordsById

_BIASES = (1.0, 2.0, 3.0)
System = dict  # the arguments of a LogitsProcessor, with paths for models; or those that `_options` pops


def _as_librispeech(text: str) -> list[str]:
    """Without case and punctuation, and with Mr and Mrs spelled out."""
    words = (word.strip("'") for word in re.findall(r"[\w']+", text.lower().replace("’", "'")))
    return [{"mr": "mister", "mrs": "missus"}.get(word, word) for word in words if word]


@cache
def _opened() -> tuple:
    transformers.logging.set_verbosity(logging.CRITICAL)
    transformers.logging.disable_progress_bar()
    classes = transformers.AutoProcessor, transformers.AutoModelForSpeechSeq2Seq
    return tuple(each.from_pretrained(WHISPER) for each in classes)


def _options(system: System) -> Callable[[str], dict]:
    """Those of `generate`, for an utterance."""
    tokenizer, system = _opened()[0].tokenizer, dict(system)
    beams, prompts = system.pop("beams", 4), system.pop("prompt", None)
    biases, bias = system.pop("bias", (None, 0.0))
    language, constants = system.pop("language", "en"), system.pop("constants", {})
    models = {name: lmtools.read_model(system[name]) for name in ("model", "background") if name in system}
    with contextlib.ExitStack() as patches:
        for name, value in constants.items():
            patches.enter_context(mock.patch.object(bonuses if hasattr(bonuses, name) else token_scorer, name, value))
        hooks = [fst.LogitsProcessor(tokenizer, **system | models)] if system else []

    def options(key: str) -> dict:
        more = {"prompt_ids": tokenizer.get_prompt_ids(" ".join(prompts[key]), "pt")} if prompts else {}
        if biases:  # on every prefix of two spellings
            cuts = (
                tokenizer.encode(f" {w}", add_special_tokens=False) for x in biases[key] for w in (x, x.capitalize())
            )
            prefixes = {tuple(ids[:size]) for ids in cuts for size in range(1, len(ids) + 1)}
            more["sequence_bias"] = [[list(ids), bias] for ids in prefixes]
        return {"num_beams": beams, "language": language, "logits_processor": list(hooks), **more}

    return options


def _transcribe(recordings: dict[str, np.ndarray], systems: list[System]) -> list[dict[str, str]]:
    """Each recording is encoded once. All beams and systems attend to it alike, so they share its keys and values."""
    torch.set_num_threads(1)
    (processor, model), options, found = _opened(), list(map(_options, systems)), [{} for _ in systems]
    only_own = mock.patch.object(
        transformers.EncoderDecoderCache,
        "reorder_cache",
        lambda cache, rows: cache.self_attention_cache.reorder_cache(rows),
    )
    with torch.inference_mode(), only_own:
        for key, samples in recordings.items():
            encoded = model.get_encoder()(processor(samples, sampling_rate=16000, return_tensors="pt").input_features)
            for layer in model.get_decoder().layers:
                for projection in (layer.encoder_attn.k_proj, layer.encoder_attn.v_proj):
                    shared = torch.nn.Linear.forward(projection, encoded.last_hidden_state)
                    projection.forward = lambda states, shared=shared: shared.repeat(len(states), 1, 1)
            for each, texts in zip(options, found, strict=True):
                ids = model.generate(encoder_outputs=copy.copy(encoded), **each(key))
                texts[key] = processor.decode(ids[0], skip_special_tokens=True)
    return found


def _on_two_cores(recordings: dict[str, np.ndarray], systems: list[System]) -> list[dict[str, str]]:
    shares = [dict(list(recordings.items())[start::2]) for start in (0, 1)]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        return [one | other for one, other in zip(*pool.map(_transcribe, shares, [systems] * 2), strict=True)]


def against_peers(bench: Bench) -> None:
    """Figures are for the test halves. Our defaults, and the size of `sequence_bias`, are from the other halves."""
    speech = open_speech(bench)
    other, earnings, words = (
        needed(speech, "other"),
        needed(speech, "earnings"),
        bench.read("ls/other/boost.txt").split(),
    )
    general = {"background": model_file(bench, "en-us")}
    models = {
        "its trigram against `en-us`": {"model": model_file(bench, "earnings"), **general},
        "its trigram alone": {"model": model_file(bench, "earnings")},
        "an unrelated trigram against `en-us`": {"model": model_file(bench, "lm-train"), **general},
        "an unrelated trigram alone": {"model": model_file(bench, "lm-train")},
    }
    _lists(bench, other, words)
    _models(earnings, earnings.test, models)


class _Task(NamedTuple):
    """Speech as it is written, and a list of its rare words among those of `boost.txt`."""

    speech: Speech
    language: str
    words: list[str]

    def errors(self, half: WordsById, systems: list[System], change: Callable = np.asarray) -> np.ndarray:
        """For each system, those on listed words and on others."""
        systems = [system | {"language": self.language} for system in systems]
        found = _on_two_cores({key: change(self.speech.samples(key)) for key in half}, systems)
        said, listed = [_as_librispeech(" ".join(words)) for words in half.values()], list(map(str.lower, self.words))
        rates = (lmtools.error_rate(said, [_as_librispeech(texts[k]) for k in half], listed=listed) for texts in found)
        return np.array([(rate.listed.errors, rate.unlisted.errors) for rate in rates])


def _tasks(bench: Bench) -> dict[str, _Task]:
    """In English, a word is rare if it is not among the 5,000 likeliest of `en-us`; else if it takes three tokens."""
    speech, unsaid = open_speech(bench), bench.read("ls/other/boost.txt").split()
    general, encode = lmtools.read_model(model_file(bench, "en-us")), _opened()[0].tokenizer.encode
    common = set(sorted(general.words, key=lambda word: -general.score([word], False, False))[:5000])

    def task(speech: Speech, language: str) -> _Task:
        words = re.findall(r"[^\W\d_][\w']*", " ".join(map(" ".join, speech.whole.values())).replace("’", "'"))
        if language == "en":
            rare = [word for word in words if word.lower() not in common and word.isalpha() and word[2:]]
        else:
            rare = [word for word in words if len(encode(f" {word}", add_special_tokens=False)) >= 3]
        return _Task(speech, language, list(dict.fromkeys(rare + unsaid)))

    written = sorted(lmtools.read_transcripts(bench.folder / "earnings/text-written").items())
    calls = Speech(needed(speech, "earnings").recordings, dict(written[::2]), dict(written[1::2]))
    tasks = {"other": _Task(needed(speech, "other"), "en", unsaid), "earnings": task(calls, "en")}
    for language in ("en", "de", "tr"):
        tasks[f"Common Voice, {language}"] = task(common_voice(language), language)
    return tasks


def lists(bench: Bench) -> None:
    """On the test halves. No constant was fitted in a room or in noise."""
    tasks, total = _tasks(bench), np.zeros((2, 2), int)
    kept_out = [("Common Voice, en", ", in a room", in_a_room), ("other", ", in noise", in_noise(10))]
    for name, condition, change in [*((name, "", np.asarray) for name in tasks), *kept_out]:
        total += (counts := tasks[name].errors(tasks[name].speech.test, [{"boost": tasks[name].words}, {}], change))
        _note_lists(name + condition, *counts)
    _note_lists("all", *total)


def fit(bench: Bench) -> None:
    """On the development halves: the defaults, and each constant moved alone."""
    tasks = _tasks(bench)
    moved = [{}, {"PER_TOKEN": 0, "PER_WORD": 4}, {"PER_TOKEN": 2}, {"PER_TOKEN": 3}, {"MOST": 9}]
    moved += [{"STEEPNESS": 1.5}, {"STEEPNESS": 2.5}, {"MOST_ADVANCE": 8}]
    for beams in (4, 1):
        systems = [{"beams": beams, "constants": constants} for constants in moved]
        found = sum(t.errors(t.speech.dev, [each | {"boost": t.words} for each in systems]) for t in tasks.values())
        for constants, (listed, others) in zip(moved, found, strict=True):
            note(f"{beams} beam(s), {constants or 'the defaults'}", f"{listed} + {others}")
    other, sizes = tasks["other"], (1000, 2000, 20_000)
    long = other._replace(words=other.words + _with_long_lists(bench)["10,000 words and the trigram"]["boost"])
    systems = [{"boost": long.words, "constants": {"LONG_LIST": size}} for size in sizes]
    for size, (listed, others) in zip(sizes, long.errors(long.speech.dev, systems), strict=True):
        note(f"11,000 words, LONG_LIST {size}", f"{listed} + {others}")
    models = {"model": model_file(bench, "earnings"), "background": model_file(bench, "en-us")}
    calls = tasks["earnings"].speech
    _models(calls, calls.dev, {f"α = {alpha}": models | {"alpha": alpha} for alpha in (0.2, 0.3, 0.45)})


def _note_lists(name: str, own: np.ndarray, plain: np.ndarray) -> None:
    shown = ["{} + {}".format(*each) for each in (own, plain)]
    note(f"{name}: listed + other errors", shown[0], "without", shown[1], own[0] / plain[0])


def larger_model(bench: Bench) -> None:
    speech, words = open_speech(bench), bench.read("ls/other/boost.txt").split()
    other, earnings = (needed(speech, name) for name in ("other", "earnings"))
    model = {"model": model_file(bench, "earnings"), "background": model_file(bench, "en-us")}
    with mock.patch.dict(os.environ, WHISPER="openai/whisper-base"):  # for the processes that do the work
        _compare_lists(other, words, {"a beam of 4": {}, "`boost.txt`": {"boost": words}})
        _models(earnings, earnings.test, {"its trigram against `en-us`": model})


def _with_long_lists(bench: Bench) -> dict[str, System]:
    general = model_file(bench, "en-us")
    many = [word for word in lmtools.read_model(general).words if len(word) > 6 and word.isalpha()]
    both = {
        "model": model_file(bench, "earnings"),
        "background": general,
        "boost": random.Random(0).sample(many, 10_000),
    }
    return {"`boost.txt`": {"boost": bench.read("ls/other/boost.txt").split()}, "10,000 words and the trigram": both}


def _lists(bench: Bench, speech: Speech, words: list[str]) -> None:
    """The peers cannot take the whole list, so they get a short one for each utterance that has its rare words."""
    short = json.loads(bench.read("ls/other/biasing.json"))
    said = {key: [word for word in short[key] if word in speech.whole[key]] for key in speech.whole}
    prompts = {key: sorted(said[key] + [w for w in short[key] if w not in said[key]][:50]) for key in said}
    trials = _Task(speech, "en", words).errors(speech.dev, [{"bias": (short, each)} for each in _BIASES])
    bias = _BIASES[np.sum(trials, axis=1).argmin()]
    systems = {
        "greedy": {"beams": 1},
        "greedy, `boost.txt`": {"beams": 1, "boost": words},
        "a beam of 4": {},
        "`boost.txt`": {"boost": words},
        "a prompt of the said words and 50 others": {"prompt": prompts},
        f"a `sequence_bias` of {bias:g} on them and 100 others": {"bias": (short, bias)},
    }
    _compare_lists(speech, words, systems)


def _compare_lists(speech: Speech, words: list[str], systems: dict[str, System]) -> None:
    """Each is held against the last one before it that has no list."""
    counts = _Task(speech, "en", words).errors(speech.test, list(systems.values()))
    for (name, system), own in zip(systems.items(), counts, strict=True):
        if system.keys() <= {"beams"}:
            plain = own
        else:
            _note_lists(f"other, {name}", own, plain)


def _models(speech: Speech, test: WordsById, systems: dict[str, System]) -> None:
    normalize = _opened()[0].tokenizer.normalize
    reference = [normalize(" ".join(words)) for words in test.values()]
    found = _on_two_cores({key: speech.samples(key) for key in test}, [{}, *systems.values()])
    plain, *others = (lmtools.error_rate(reference, [normalize(texts[key]) for key in test]).errors for texts in found)
    for name, errors in zip(systems, others, strict=True):
        note(f"earnings, {name}", str(errors), "without", str(plain), errors / plain)


def without_speech(bench: Bench) -> None:
    open_speech(bench)
    sounds, systems = dict(enumerate(sounds_without_speech())), _with_long_lists(bench)
    found = _on_two_cores(sounds, [{}, *systems.values()])
    plain, *others = (sum(len(_as_librispeech(text)) for text in texts.values()) for texts in found)
    for name, count in zip(systems, others, strict=True):
        note(f"words in {len(sounds)} recordings without speech, {name}", str(count), "without", str(plain))


def speed(bench: Bench) -> None:
    """Plain `generate` on every eighth utterance, the systems in turn on each. Making the processor is apart."""
    speech, systems = needed(open_speech(bench), "other"), _with_long_lists(bench)
    (processor, model), options, making = _opened(), [], []
    for system in [{}, *systems.values()]:
        started = time.perf_counter()
        options.append(_options(system))
        making.append(time.perf_counter() - started)
    seconds = np.zeros(len(options))
    for turn, key in enumerate(sorted(speech.whole)[::8]):
        features = processor(speech.samples(key), sampling_rate=16000, return_tensors="pt").input_features
        if not turn:
            model.generate(features, **options[0](key))  # the first call is slower
        for at in np.roll(range(len(options)), turn):
            started = time.perf_counter()
            model.generate(features, **options[at](key))
            seconds[at] += time.perf_counter() - started
    for at, name in enumerate(systems, 1):
        ours = f"{seconds[at]:.1f} s, and {making[at]:.1f} s to make"
        note(f"time, {name}", ours, "without", f"{seconds[0]:.1f} s", seconds[at] / seconds[0])
