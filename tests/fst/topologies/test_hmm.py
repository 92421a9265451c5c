import json
import math
import shutil
import struct
from pathlib import Path

import networks
import numpy as np
import pocketsphinx
import pytest
import soundfile
import soxr
from helpers import estimate, random_text, refusal, run, sh, stream, write
from hypothesis import given, settings
from hypothesis import strategies as st

import fst
import lmtools
from fst.kernels.scorers import MixtureScorer
from fst.topologies.hmm import GAUSSIAN_WINDOW

HMM = fst.Hmm("en-us")
MODEL, DEFINITION = HMM.hmms, HMM.hmms.definition
LEXICON = "a AH\nb B IY\nc S IY\nd S IY\ne B IY T\n"


def babble(seed=0, seconds=0.6):
    rng, time = np.random.default_rng(seed), np.arange(int(16000 * seconds)) / 16000
    tones = sum(np.sin(2 * np.pi * f * time * (1 + time)) for f in rng.uniform(200, 2500, 4))
    return (0.05 * tones * np.sin(9 * time) ** 2 + rng.normal(0, 0.003, len(time))).astype(np.float32)


def senones(features, window=GAUSSIAN_WINDOW):
    return MixtureScorer(MODEL.mixtures, features, window, False).all_senones()


@pytest.mark.parametrize("triphones", [False, True])
@settings(max_examples=6)
@given(seed=st.integers(0, 999), alpha=st.sampled_from([1, 8]), gamma=st.sampled_from([0.3, 1]))
def test_search_equals_the_shortest_path_through_the_expanded_graph(triphones, seed, alpha, gamma):
    network = fst.optimize_net(
        networks.linear(seed, lexicon=LEXICON, words="abcde", silence="SIL", word_position=seed % 2)
    )
    network = fst.compose_context(network) if triphones else network
    machine, arcs = network.to_pynini(), []
    for number, (source, name, word, weight, target) in enumerate(networks.arcs_of(machine)):
        weight = alpha * weight + 2 * bool(word)
        if name is None:
            arcs.append((source, 0, word, weight, target))
            continue
        phone = DEFINITION.phones[DEFINITION.phone_ids([name], "")[0]]
        labels, costs = (DEFINITION.sequences[phone["sequence"]] + 1, gamma * MODEL.transition_costs[phone["matrix"]])
        arcs.append((source, labels[0], word, weight, (number, 0)))
        arcs += [
            ((number, i), labels[j], 0, costs[i, j], (number, j)) for i in range(3) for j in range(i, min(i + 2, 3))
        ]
        arcs.append(((number, 2), 0, 0, costs[2, 3], target))
    features = HMM.features(babble(seed, 0.25), 16000)
    used = np.isin(np.arange(5126) + 1, [arc[1] for arc in arcs])
    lattice = networks.trellis(np.where(used, senones(features), -np.inf), gamma) @ networks.build(
        machine.start(), arcs, networks.finals_of(machine, alpha)
    )
    expected = float(networks.pynini.shortestdistance(lattice, reverse=True)[lattice.start()])
    best = fst.Decoder(network, HMM, alpha=alpha, gamma=gamma, penalty=2, beam=math.inf, max_active=0).decode(features)
    assert best.cost == pytest.approx(expected, rel=1e-5)


def test_senones_are_the_mixtures():
    features, mixtures = HMM.features(babble(), 16000)[:11], MODEL.mixtures
    chosen = np.arange(0, 5126, 97)
    books = mixtures.codebooks[chosen]
    distances = (features[:, None, :, None] - mixtures.means[books]) ** 2 * mixtures.precisions[books]
    logs = (
        mixtures.constants[books]
        - distances.reshape(11, -1, 3, 13, 128).sum(axis=3)
        + np.log(mixtures.levels[mixtures.weights.transpose(2, 0, 1)[chosen]])
    )
    assert senones(features, math.inf)[:, chosen] == pytest.approx(
        np.logaddexp.reduce(logs, axis=3).sum(axis=2), rel=1e-4
    )


def test_senones_follow_pocketsphinxs(data):
    samples, _ = soundfile.read(data / "an4/wav/an4_clstk/fash/an251-fash-b.wav", dtype="int16")
    decoder = pocketsphinx.Decoder(
        lm=None, senlogdir=".", compallsen=True, pl_window=0, keyphrase="a", loglevel="FATAL"
    )
    decoder.start_utt()
    decoder.process_raw(samples.tobytes(), full_utt=True)
    decoder.end_utt()
    content = next(Path().glob("*.sen")).read_bytes()
    theirs = -np.frombuffer(content[content.index(b"endhdr\n") + 11 :], np.int16).reshape(-1, 5127)[:, 1:]
    ours = senones(HMM.features(samples, 16000))
    assert np.median([np.corrcoef(a, b)[0, 1] for a, b in zip(ours, theirs, strict=True)]) > 0.95


@pytest.mark.parametrize("positions", [False, True])
def test_triphones_cross_word_boundaries(positions):
    grammar = fst.arpa_to_fst(estimate("e a c\n"))
    network = fst.optimize_net(
        fst.compose_lexicon(stream(LEXICON), grammar, silence="SIL", silence_prob=0.1, word_position=positions)
    )
    machine = fst.compose_context(network).to_pynini()
    path = networks.pynini.shortestpath(machine).topsort()
    found = [name for _, name, *_ in networks.arcs_of(path) if name]
    expected = ["SIL/B_B/IY", "B/IY_I/T", "IY/T_E/AH", "T/AH_S/S", "AH/S_B/IY", "S/IY_E/SIL"]
    hmms = [DEFINITION.hmm_of[DEFINITION.phone_ids(names, "")].tolist() for names in (found, expected)]
    assert hmms[0] == hmms[1]
    assert DEFINITION.phone_ids(expected, "").min() >= len(DEFINITION.names)


def test_features_do_not_depend_on_the_last_utterance_or_the_sample_type():
    first = HMM.features(babble(0), 16000)
    HMM.features(babble(1), 16000)
    assert np.array_equal(first, HMM.features(np.rint(babble(0) * 32768).astype(np.int16), 16000))
    assert [len(HMM.features(np.zeros(size), 16000)) for size in (0, 1, 1600)] == [0, 1, 9]


@pytest.fixture
def net():
    fst.compose_context(fst.optimize_net(networks.linear(lexicon=LEXICON, words="abcde", silence="SIL"))).write(
        "net.fst"
    )


def test_any_rate_and_channel_count(net):
    Path("in").mkdir()
    soundfile.write("in/a.wav", babble(), 16000)
    high = soxr.resample(babble(), 16000, 44100)
    soundfile.write("in/b c.FLAC", np.stack([1.5 * high, 0.5 * high], axis=1), 44100, "PCM_24")
    one, other = map(json.loads, sh("decode net.fst in --hmm en-us --format jsonl").splitlines())
    assert (one["id"], other["id"], other["text"]) == ("a", "b_c", one["text"])
    assert other["cost"] == pytest.approx(one["cost"], rel=0.005)
    assert sh("decode net.fst --hmm en-us < in/a.wav").split()[1:] == one["text"].split()


def test_bad_recordings_are_named_and_the_rest_decoded(net):
    soundfile.write("good.wav", babble(), 16000), soundfile.write("empty.wav", np.zeros(0), 16000)
    write("cut.wav", Path("good.wav").read_bytes()[:5000]), write("junk.wav", "not audio")
    write("wav.scp", "".join(f"{name} {name}.wav\n" for name in ("junk", "good", "absent", "cut", "empty")))
    result = run("decode net.fst wav.scp --hmm en-us -o out", status=1)
    assert [line.split()[0] for line in sh("cat out").splitlines()] == ["good", "empty"]
    assert all(f"wav.scp:{place}" in result.err for place in ("1: junk", "3: absent", "4: cut"))


def test_commands_run_only_when_allowed(net):
    soundfile.write("a.wav", babble(), 16000), write("wav.scp", "u touch ran; cat a.wav |\n")
    assert "--allow-commands" in refusal("decode net.fst wav.scp --hmm en-us")
    assert not Path("ran").exists()
    assert sh("decode net.fst wav.scp --hmm en-us --allow-commands").startswith("u")


def test_stress_marks_are_pointed_out():
    assert "--strip-stress" in refusal("echo 'a AH0' | compose-lexicon - --loop | compose-context --hmm en-us")


def test_a_continuous_model_with_a_text_definition():
    def parameters(name, header, values):
        write(
            f"model/{name}",
            b"s3\nendhdr\n"
            + struct.pack(f">{len(header) + 2}i", 0x11223344, *header, values.size)
            + values.astype(">f4").tobytes(),
        )

    Path("model").mkdir()
    write(
        "model/mdef",
        "0.3\n2 n_base\n# base lft rt p\nAH - - - n/a 0 0 1 N\nSIL - - - filler 0 2 2 N\nAH SIL SIL s n/a 0 1 0 N\n",
    )
    parameters("transition_matrices", [1, 2, 3], np.array([[1, 2, 1], [0, 1, 1]]))
    parameters("means", [3, 1, 2, 39], np.arange(3).repeat(2 * 39))
    parameters("variances", [3, 1, 2, 39], np.ones(3 * 2 * 39))
    parameters("mixture_weights", [3, 1, 2], np.array([[7, 0]] * 3))
    network = fst.compose_context(fst.compose_lexicon(stream("a AH\n"), loop=True), "model")
    best = fst.Decoder(network, fst.Hmm("model")).decode(np.ones((1, 39)))
    assert (best.text, best.cost) == ("a", pytest.approx(19.5 * math.log(2 * math.pi) + math.log(4), abs=1e-3))
    shutil.copy("model/means", "model/transition_matrices")
    with pytest.raises(lmtools.InputError, match="damaged"):
        fst.Decoder(network, fst.Hmm("model"))


def test_lm_in_the_search_agrees_with_the_static_network():
    model, features = estimate(random_text(0, 40, "abcde"), 2), HMM.features(babble(3, 1), 16000)
    paths = []
    for grammar in (fst.arpa_to_fst(model), None):
        network = fst.compose_lexicon(stream(LEXICON), grammar, loop=not grammar, silence="SIL")
        network = fst.compose_context(fst.optimize_net(network))
        paths.append(fst.Decoder(network, HMM, lm=None if grammar else model, alpha=1, beam=400).decode(features))
    assert paths[0].words == paths[1].words != ()
    assert paths[0].cost == pytest.approx(paths[1].cost, abs=0.01)


def test_a_lone_word_is_its_own_context():
    """Two homophones at odds of 3 to 1. So the word's posterior is 0.75, and so is the mean around it."""
    grammar = fst.read_network(stream(f"0 1 <eps>\n1 2 c\n1 2 d {math.log(3)}\n2\n"))  # it backs off, as a model does
    decoder = fst.Decoder(fst.compose_lexicon(stream(LEXICON), grammar), HMM, confidence=True)
    (word,) = decoder.decode(np.zeros((6, 39))).words
    logit = -1.7 + (0.45 + 0.7) * math.log(0.751 / 0.251)
    assert (word.word, word.confidence) == ("c", pytest.approx(1 / (1 + math.exp(-logit)), abs=1e-3))


def test_unscaled_floats_and_low_rates_are_pointed_out(caplog):
    with pytest.raises(lmtools.InputError, match="divide them"):
        HMM.features(babble() * 32768, 16000)
    HMM.features(babble(), 8000)
    assert "8000 Hz" in caplog.text


def test_forked_processes_do_not_share_a_folder(monkeypatch):
    hmm, samples = fst.Hmm(), np.random.default_rng(0).normal(0, 0.1, 4000)
    features, folder = hmm.features(samples, 16000), hmm._front_end._log_folder
    monkeypatch.setattr("os.getpid", lambda: 1)
    assert np.array_equal(hmm.features(samples, 16000), features) and hmm._front_end._log_folder != folder
