"""The real whisper-tiny on whole recordings."""

import json
import os
from itertools import pairwise
from pathlib import Path

import numpy as np
import pysubs2
import pytest
import soundfile
from helpers import TEXT, estimate, run, write
from neural import WHISPER, noise, real, transformers

import fst
import lmtools
from fst.audio.audio_files import open_audio
from fst.whisper import model, recording

SILLY, ACCOUNT = "1688-142285-0002", "1688-142285-0003"


@pytest.fixture(scope="module")
def whisper():
    return fst.HfModel(WHISPER, language="en")


def book(data, key):
    return soundfile.read(data / f"librispeech/other/audio/{key}.flac", dtype="float32")[0]


def voices(data, whisper, language, *rows):
    keys = list(lmtools.read_transcripts(folder := data / "commonvoice" / language / "text"))
    return np.concatenate(
        [whisper.features(*open_audio(folder.parent / f"clips/{keys[row]}.mp3").whole()) for row in rows]
    )


def aligned(data, key, text):
    aligner = fst.Aligner(fst.Ctc(data / "librispeech/wav2vec2.json"))
    return aligner.align(np.load(data / f"librispeech/other/wav2vec2/{key}.npy"), text)


def hiss(seconds):
    return np.random.default_rng(0).normal(0, 3e-4, 16000 * seconds).astype("f4")


def greedy(whisper, samples, **options):
    return fst.Decoder(None, whisper, beam_size=1, **options).decode(samples)


@real
def test_skipped_sentences_are_heard_again(data, whisper, monkeypatch):
    monkeypatch.setattr(recording, "PAUSE", 99)  # so that all four are in one window
    text = fst.Decoder(None, whisper).decode(voices(data, whisper, "en", 4, 5, 6, 7)).text
    assert [text.count(word) for word in ("name", "package", "sandwich", "phone")] == [1] * 4


@real
def test_speech_that_gives_nothing_is_named(data, whisper, monkeypatch, caplog):
    monkeypatch.setattr(model.WindowDecoder, "write", lambda *_: ([], True))
    assert greedy(whisper, np.r_[hiss(61), book(data, SILLY)]).words == ()
    assert "no words came out for the speech at 1:01." in caplog.text


@real
def test_silence_and_noise_give_no_words(whisper, caplog):
    for samples in (np.zeros(0, "f4"), np.zeros(100, "f4"), np.zeros(16000 * 40, "f4"), hiss(9)):
        assert greedy(whisper, samples).text == caplog.text == ""
    assert greedy(whisper, noise(9)).text == ""
    assert "no speech was found" in caplog.text


@real
def test_words_have_their_own_times_and_confidences(data, whisper):
    best = greedy(whisper, np.r_[hiss(40), book(data, ACCOUNT) / 100], confidence=True, boost={"account": 3})
    right = aligned(data, ACCOUNT, best.text)
    assert np.mean([abs(a.start - 40 - b.start) < 0.2 for a, b in zip(best.words, right, strict=True)]) > 0.85
    said = lmtools.read_transcripts(data / "librispeech/other/text")[ACCOUNT]
    assert all(word.start < word.end <= later.start for word, later in pairwise(best.words))
    assert min(best.words, key=lambda word: word.confidence).word.upper() not in said
    assert best.cost == pytest.approx(best.acoustic_cost - 3) and best.acoustic_cost > 0


@real
@pytest.mark.slow
def test_the_language_is_that_of_most_speech_or_of_each_stretch(data, whisper, caplog):
    samples = np.r_[hiss(31), voices(data, whisper, "en", 4), hiss(3), voices(data, whisper, "de", 6, 9)]
    best = greedy(fst.HfModel(WHISPER), samples)
    assert best.language == "de" and "Kandidat" in best.text
    assert "at 0:3" in caplog.text and "seems to be en, not de; try --language each" in caplog.text
    caplog.clear()
    text = greedy(fst.HfModel(WHISPER, language="each"), samples).text
    assert "name" in text and "Kandidat" in text and not caplog.text


@real
@pytest.mark.slow
def test_japanese_has_no_blanks_in_any_format(data, whisper):
    soundfile.write("u.wav", voices(data, whisper, "ja", 1), 16000)
    done = run(f"decode none u.wav --hf-model {WHISPER} --beam-size 1 --format jsonl --confidence")
    found = json.loads(done.out)
    assert found["language"] == "ja" and "the language is ja" in done.err
    assert "".join(word["word"] for word in found["words"]) == found["text"] and len(found["words"]) > 5
    best = greedy(fst.HfModel(WHISPER, language="Japanese"), soundfile.read("u.wav", dtype="float32")[0])
    lmtools.write_transcripts({"u": best.words}, "u.srt", format="srt", cue_width=10)
    assert "".join(cue.plaintext for cue in pysubs2.load("u.srt")).replace("\n", "") == found["text"]


@real
def test_a_prompt_lends_its_spelling_and_is_not_written(data, whisper):
    text = greedy(whisper, book(data, "367-130732-0005"), prompt="We cook lobster a la Newberg.").text
    assert "Newberg" in text and "We cook" not in text
    assert (
        "so silly"
        in greedy(whisper, book(data, SILLY), prompt="You don't mean that you thought me so silly. " * 60).text
    )
    with pytest.raises(lmtools.OptionError, match="--prompt is for Whisper"):
        fst.Decoder(None, fst.Ctc(["<pad>", "a"]), prompt="a")


@real
def test_a_list_neither_loops_nor_is_got_round(data, whisper, caplog):
    text = fst.Decoder(None, whisper, boost={"iPhone": 8}).decode(book(data, "1998-15444-0008")).text
    assert "adult" in text and text.count("iPhone") <= 1
    assert "so sil" in (text := greedy(whisper, book(data, SILLY), boost={"Silly": -100, "C#": 4}).text)
    assert "silly" not in text.lower() and "cannot boost C#" in caplog.text


def copied(without=(), **settings):
    """whisper-tiny, with other generation settings."""
    os.mkdir("w")
    for name in (
        "config.json",
        "model.safetensors",
        "preprocessor_config.json",
        "tokenizer.json",
        "tokenizer_config.json",
    ):
        if name not in without:
            os.symlink(transformers.utils.cached_file(WHISPER, name), f"w/{name}")
    if settings:
        usual = json.loads(Path(transformers.utils.cached_file(WHISPER, "generation_config.json")).read_text())
        write("w/generation_config.json", json.dumps(usual | settings))
    return "w"


@real
@pytest.mark.parametrize(
    ("settings", "language"),
    [
        ({}, "en"),
        ({"max_length": 5, "alignment_heads": [[30, 9]], "return_timestamps": True, "do_sample": True}, "en"),
        ({"logprob_threshold": -0.01, "temperature": [0, 0.2], "no_speech_threshold": 0.6}, "en"),
        ({"forced_decoder_ids": [[1, 50261], [2, 50359]]}, "de"),
        ({"language": "<|nl|>"}, "nl"),
    ],
)
@pytest.mark.slow
def test_checkpoints_with_other_settings(data, settings, language):
    best = greedy(fst.HfModel(copied(**settings)), book(data, SILLY))
    assert best.language == language
    if language == "en":
        assert best.words[-1].word == "silly."
        assert best.words[-1].start == pytest.approx(aligned(data, SILLY, best.text)[-1].start, abs=0.2)


@real
def test_the_checkpoints_own_threshold_of_speech(data, caplog):
    checkpoint = fst.HfModel(copied(no_speech_threshold=1e-9, logprob_threshold=-1e-9))
    assert greedy(checkpoint, book(data, SILLY)).text == "" and "no words came out" in caplog.text


@real
@pytest.mark.parametrize(
    ("without", "part"),
    [(("tokenizer.json", "tokenizer_config.json"), "tokenizer"), (("preprocessor_config.json",), "feature")],
)
def test_what_a_checkpoint_lacks_is_named(without, part):
    with pytest.raises(lmtools.InputError, match=f"w: it has no {part}"):
        fst.HfModel(copied(without))


@real
def test_a_sweep_encodes_each_recording_once(data, whisper):
    with whisper._checkpoint.running() as model:
        calls = []
        hook = model.get_encoder().conv1.register_forward_hook(lambda *_: calls.append(1))
    soundfile.write("u.wav", book(data, SILLY), 16000)
    rows = fst.sweep(fst.Decoder(estimate(TEXT), whisper), "u.wav", {"u": "a"}, alpha=[0, 0.3], beam_size=[1, 2])
    hook.remove()
    assert ([list(row)[:3] for row in rows], calls) == ([["alpha", "beam_size", "wer"]] * 4, [1])


@real
@pytest.mark.parametrize("name", ["gamma", "beam", "penalty", "max_active", "unknown_cost", "closed", "frame_shift"])
def test_options_without_a_meaning_are_refused_by_name(whisper, name):
    with pytest.raises(lmtools.OptionError, match=name.replace("_", "-")):
        fst.Decoder(estimate(TEXT), whisper, **{name: 1})


@real
@pytest.mark.parametrize("flags", ["--nbest 2", "--trace tsv"])
def test_outputs_and_files_without_a_meaning_are_refused_by_name(flags):
    refused = run(f"decode none u.wav --hf-model {WHISPER} {flags}", status=2).err
    assert f"{flags.split()[0]} has no meaning for Whisper" in refused


@real
def test_whisper_has_no_stream_and_takes_no_network(whisper):
    with pytest.raises(lmtools.OptionError, match="Whisper .* no stream"):
        fst.Decoder(None, whisper).stream()
    with pytest.raises(lmtools.OptionError, match="Whisper .* no network"):
        fst.Decoder(fst.arpa_to_fst(estimate(TEXT)), whisper)


@pytest.mark.parametrize("options", [{"beam_size": 2}, {"background": estimate(TEXT)}])
def test_whispers_options_are_refused_elsewhere(options):
    with pytest.raises(lmtools.OptionError, match="Whisper"):
        fst.Decoder(estimate(TEXT), fst.Ctc(["<pad>", "|", *"acdeghnorst"]), **options)
