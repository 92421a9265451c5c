import inspect
import json
import math
import pickle
import string
from pathlib import Path

import numpy as np
import pytest
from helpers import TEXT, estimate, write, written
from networks import spelled

from fst.compat import pyctcdecode as ours

LABELS = ["<pad>", "<unk>", "|", *string.ascii_lowercase]
MODEL = estimate(TEXT)


def said(text, doubt=None):
    scores = spelled([each for letter in text.replace(" ", "|") for each in (letter, "<pad>")], LABELS)
    if doubt:
        scores[2 * doubt[0], LABELS.index(doubt[1])] = -1
    return scores


@pytest.fixture(autouse=True)
def model():
    write("lm.arpa", written(MODEL))


@pytest.fixture
def theirs():
    pytest.importorskip("kenlm")
    return pytest.importorskip("pyctcdecode")


def test_the_signatures_are_pyctcdecodes(theirs):
    methods = [
        [getattr(m.BeamSearchDecoderCTC, name) for m in (ours, theirs)]
        for name in ("decode", "decode_beams", "reset_params", "load_from_dir")
    ]
    for pair in [(ours.build_ctcdecoder, theirs.build_ctcdecoder), *methods]:
        mine, other = ([(p.name, p.default) for p in inspect.signature(each).parameters.values()] for each in pair)
        assert mine == other


@pytest.mark.parametrize(
    "settings", [{}, {"alpha": 0.9, "beta": 0.2}, {"lm_score_boundary": False}, {"kenlm_model_path": None}]
)
def test_texts_frames_and_scores_are_pyctcdecodes(theirs, settings):
    decoders = (m.build_ctcdecoder(LABELS, **{"kenlm_model_path": "lm.arpa", **settings}) for m in (ours, theirs))
    mine, other = (decoder.decode_beams(said("the cot sat", (5, "a")))[0] for decoder in decoders)
    assert (mine[0], mine[2]) == (other[0], other[2])
    assert mine[3:] == pytest.approx(other[3:], abs=1e-3)


def test_alpha_and_beta_can_be_reset():
    decoder, scores = ours.build_ctcdecoder(LABELS, "lm.arpa"), said("the cat")
    decoder.reset_params(alpha=2.0, beta=3.0, lm_score_boundary=False)
    ((_, _, _, acoustic, total),) = decoder.decode_beams(scores, beam_width=1)
    assert total - acoustic == pytest.approx(2 * math.log(10) * MODEL.score("the cat", False, False) + 6)


def test_batches_hotwords_and_pickles():
    decoder = pickle.loads(pickle.dumps(ours.build_ctcdecoder(LABELS, "lm.arpa")))
    batch = [said("the cot", (5, "a")), np.exp(said("a dog"))]
    assert decoder.decode_batch(None, batch) == ["the cat", "a dog"]
    assert decoder.decode_batch(None, batch, hotwords=["big cot"]) == ["the cot", "a dog"]
    beams = decoder.decode_beams_batch(None, batch, 5)[0]
    assert [(beam[0], beam[1][1], len(beam)) for beam in beams] == [
        ("the cat", ("cat", (8, 13)), 4),
        ("the cot", ("cot", (8, 13)), 4),
    ]


def test_a_hugging_face_folder():
    Path("language_model").mkdir()
    MODEL.compile("language_model/3gram.bin"), write("language_model/unigrams.txt", "\n".join(MODEL.words))
    write("language_model/attrs.json", '{"alpha": 0.7, "beta": 0.1, "unk_score_offset": -10.0, "score_boundary": true}')
    write("alphabet.json", json.dumps({"labels": ["", "⁇", " ", *LABELS[3:]], "is_bpe": False}))
    scores, expected = said("the cot", (5, "a")), ours.build_ctcdecoder(LABELS, "lm.arpa", alpha=0.7, beta=0.1)
    found, wanted = (each.decode_beams(scores)[0] for each in (ours.BeamSearchDecoderCTC.load_from_dir("."), expected))
    assert (found[:3], found[3:]) == (wanted[:3], pytest.approx(wanted[3:]))


def test_the_folder_that_pyctcdecode_saves_for_pieces(theirs):
    labels = ["<unk>", "▁the", "▁", *"acdeghnorst"]
    Path("saved").mkdir(), theirs.build_ctcdecoder(labels, "lm.arpa").save_to_dir("saved")
    scores = spelled(["▁the", "▁", "c", "<unk>", "a", "t"], [*labels, ""])
    assert ours.BeamSearchDecoderCTC.load_from_dir("saved").decode(scores) == "the cat"


def test_hot_words_last_a_batch_and_chinese_has_no_blanks():
    decoder, scores = (
        ours.build_ctcdecoder(["", "再", "在", "京"]),
        np.log([[0.1, 0.5, 0.39, 0.01], [0.01, 0.01, 0.01, 0.97]]),
    )
    assert decoder.decode(scores) == "再京"
    assert decoder.decode_batch(None, [scores] * 2, hotwords=iter(["在京"])) == ["在京"] * 2
