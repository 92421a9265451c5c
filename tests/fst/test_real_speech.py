import json
import math
import sys

import numpy as np
import pytest
from helpers import ROOT, needs, sh, stream

import lmtools
from lmtools.reporting.tsv import read_table

TRIPHONES = "optimize-net | compose-context --hmm en-us"


@pytest.mark.slow
def test_an4_with_alpha_chosen_on_the_development_speakers(data):
    sh(f"{sys.executable} {ROOT}/recipes/prepare.py an4 an4 {data}/an4")
    lexicon = "compose-lexicon an4/lexicon.txt --silence SIL --word-position"
    sh(f"estimate -n 2 -m witten-bell an4/train.txt | arpa2fst | {lexicon} | {TRIPHONES} > net")
    sh("sweep net an4/dev.scp --ref an4/dev.ref --hmm en-us --alpha 8:14:2 > dev.tsv")
    test = "sweep net an4/test.scp --ref an4/test.ref --hmm en-us"
    (chosen,), (unscaled,) = (
        read_table(stream(sh(f"{test} {flags}"))) for flags in ("--best-of dev.tsv", "--alpha 1 --beam 40")
    )
    assert chosen["wer"] <= 12
    assert unscaled["wer"] > 24


def test_librispeech_from_audio(data):
    folder = data / "librispeech"
    sh(f"{sys.executable} {ROOT}/recipes/prepare.py cmudict d")
    network = f"arpa2fst | compose-lexicon d/cmudict.txt --silence SIL --word-position | {TRIPHONES}"
    decode = f"decode - {folder}/clean/audio --hmm en-us | score {folder}/clean/text --json"
    assert json.loads(sh(f"estimate -n 2 {folder}/lm-train.txt | {network} | {decode}"))["rate"] <= 34


def ctc_words(folder, part):
    network = f"arpa2fst | compose-lexicon {folder}/ctc-lexicon.txt --silence '<wb>' | optimize-net"
    decode = f"decode - {folder}/{part}/ctc --ctc {folder}/ctc-tokens.txt"
    sh(f"estimate -n 2 {folder}/lm-train.txt | {network} | {decode} > hyp")


@pytest.mark.parametrize(("part", "most"), [("clean", 17.5), ("other", 33.5)])
@pytest.mark.slow
def test_librispeech_from_ctc_posteriors(data, part, most):
    ctc_words(data / "librispeech", part)
    assert json.loads(sh(f"score {data}/librispeech/{part}/text hyp --json"))["rate"] <= most


@needs("sctk")
def test_sclite_agrees_on_decoder_output(data):
    ctc_words(data / "librispeech", "other")
    for name, source in (("r", data / "librispeech/other/text"), ("h", "hyp")):
        sh(f"sed -E 's/^([^ ]+)(.*)/\\2 (\\1)/' {source} > {name}")
    line = sh("sctk sclite -r r trn -h h trn -i rm -o rsum stdout | grep Sum")
    ours = json.loads(sh("score r hyp --sclite --json"))
    assert [str(ours[key]) for key in ("substitutions", "deletions", "insertions")] == line.split("|")[3].split()[1:4]


def test_lm_cost_is_perplexitys(data):
    folder = data / "librispeech"
    sh(f"estimate -n 4 -m katz-hist {folder}/lm-train.txt > lm")
    loop = f"compose-lexicon {folder}/ctc-lexicon.txt --loop --silence '<wb>' | optimize-net"
    lines = sh(
        f"{loop} | decode - {folder}/clean/ctc --ctc {folder}/ctc-tokens.txt --lm lm --format jsonl"
    ).splitlines()
    model = lmtools.read_arpa("lm")
    assert len(lines) == 35
    for path in map(json.loads, lines):
        assert path["lm_cost"] == pytest.approx(
            -math.log(10) * lmtools.perplexity(model, stream(path["text"])).logprob, abs=1e-3
        )
        assert path["lexicon_cost"] == pytest.approx(math.log(2) * (len(path["words"]) + 1), abs=1e-3)


def test_yesno_gives_kaldis_words_and_likelihoods(data):
    folder = data / "kaldi-yesno"
    flags = f"--kaldi {folder}/final.mdl --words {folder}/words.txt --gamma 0.083333 --format jsonl --trace trace"
    paths = [json.loads(line) for line in sh(f"decode {folder}/HCLG.fst {folder}/loglikes.ark {flags}").splitlines()]
    frames = [line.split("\t")[0] for line in sh("cat trace").splitlines()]
    assert {path["id"]: path["text"].split() for path in paths} == lmtools.read_transcripts(folder / "text")
    expected = lmtools.read_transcripts(folder / "loglike-per-frame.txt")
    for path in paths:
        assert -path["cost"] / frames.count(path["id"]) == pytest.approx(float(expected[path["id"]][0]), abs=1e-3)


def test_hmms_and_a_neural_model_agree_on_when_words_start(data):
    folder = data / "librispeech"
    sh(f"mkdir audio letters; cp {folder}/clean/audio/19-* audio; cp {folder}/clean/letters/19-* letters")
    hmm, ctc = (
        [line.split() for line in sh(f"align {folder}/clean/text {inputs}").splitlines()]
        for inputs in ("audio --hmm en-us", f"letters --ctc {folder}/letters.json")
    )
    lags = np.array([float(b[2]) - float(a[2]) for a, b in zip(hmm, ctc, strict=True)])
    # This model's spikes all come about a quarter of a second after the sound.
    assert len(lags) > 100 and np.mean(abs(lags - 0.25) < 0.1) > 0.9


@pytest.mark.parametrize(("lines", "share"), [("cat", 0.97), ("head -100", 1)])
def test_even_a_small_model_does_a_letter_model_no_harm(data, lines, share):
    folder = data / "librispeech"
    sh(f"{lines} {folder}/lm-train.txt | estimate > lm")
    decode = f"decode lm {folder}/other/letters --ctc {folder}/letters.json"
    with_it, without = (
        json.loads(sh(f"{decode} {flags} | score {folder}/other/text --json"))["errors"]
        for flags in ("", "--alpha 0 --penalty 0")
    )
    assert with_it <= share * without
