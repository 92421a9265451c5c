import json

import numpy as np
import pytest
from helpers import TEXT, estimate, run, sh, write, written
from networks import LETTERS, said

import fst
import lmtools

MODEL = estimate(TEXT)
SURE = said("the|cat|sat")
# Each of the nine letters is a toss-up between two.
UNSURE = said("the|cat|sat", doubts=[(place, "x", 0) for place in (0, 1, 2, 4, 5, 6, 8, 9, 10)])


def test_alpha_follows_the_entropy_for_each_word_and_the_lms_cost():
    decoder, words = fst.Decoder(MODEL, fst.Ctc(LETTERS), alpha="auto"), 11 / 5.3 + 4
    misfit = (-np.log(10) * MODEL.score("the cat sat") / 1.3 + 21.2) / (12 + 21.2)
    expected = [0.45 * surplus / misfit**2 for surplus in (0.3, (9 * np.log(2) + 6) / words - 1)]
    assert [decoder.decode(scores).alpha for scores in (SURE, UNSURE)] == pytest.approx(expected, abs=0.005)
    best = decoder.decode(UNSURE)
    assert best == fst.Decoder(MODEL, fst.Ctc(LETTERS), alpha=best.alpha, beam=12).decode(UNSURE)
    assert decoder.decode(np.empty((0, len(LETTERS)))).words == ()


def test_slow_speech_has_no_more_words():
    decoder = fst.Decoder(MODEL, fst.Ctc(LETTERS), alpha="auto")
    slow = np.concatenate([UNSURE, UNSURE[-1:].repeat(50, axis=0)])
    assert decoder.decode(slow).alpha == decoder.decode(UNSURE).alpha


def test_an_lm_of_other_matters_weighs_less():
    own, other = (fst.Decoder(lm, fst.Ctc(LETTERS), alpha="auto") for lm in (MODEL, estimate("a dog\na log")))
    assert other.decode(UNSURE).alpha < own.decode(UNSURE).alpha / 2


def test_a_stream_ends_as_the_whole_utterance_does():
    decoder = fst.Decoder(MODEL, fst.Ctc(LETTERS), alpha="auto")
    running = decoder.stream(2)
    for chunk in np.array_split(UNSURE, 4):
        running.feed(chunk)
    assert (running.partial().alpha, running.finish()) == (0.4, decoder.nbest(UNSURE, 2))


def test_it_goes_from_a_sweep_to_the_next_and_into_a_report():
    write("lm", written(MODEL)), write("vocab", "\n".join(LETTERS)), write("ref", "u the cat sat\n")
    np.save("u.npy", UNSURE + 0.01 * (np.array(LETTERS) == "x"))
    task = "lm u.npy --ctc vocab"
    alphas = [json.loads(sh(f"decode {task} --format jsonl {flag}"))["alpha"] for flag in ("", "--alpha auto")]
    assert alphas == [0.4, fst.Decoder(MODEL, fst.Ctc(LETTERS), alpha="auto").decode(UNSURE).alpha]
    assert "--alpha auto" in run(f"sweep {task} --ref ref --alpha 0,auto -o dev.tsv").err
    assert sh(f"sweep {task} --ref ref --best-of dev.tsv | cut -f 1").split() == ["alpha", "auto"]
    assert "auto α" in sh("report dev.tsv")


@pytest.mark.parametrize(("topology", "alpha"), [(fst.Frames(), "auto"), (fst.Ctc(LETTERS), "best")])
def test_it_needs_a_ctc_model(topology, alpha):
    with pytest.raises(lmtools.OptionError, match="auto"):
        fst.Decoder(None if topology.table else fst.arpa_to_fst(MODEL), topology, alpha=alpha)
