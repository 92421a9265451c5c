import itertools
import json
import math

import networks
import numpy as np
import pytest
from helpers import TEXT, estimate, needs, pynini, random_text, run, sh, stream, write, written
from hypothesis import assume, given
from hypothesis import strategies as st
from networks import LETTERS, TOKENS, best_sentences, ctc_topology, linear, over_columns, random_scores, said, trellis

import fst

EXACT = {"beam": math.inf, "max_active": 0}
MODEL = estimate(TEXT)
seeds = st.integers(0, 9999)


def paths_of(lattice):
    table = lattice.input_symbols()
    paths = [(text, float(weight)) for _, text, weight in lattice.paths(table, table).items()]
    assert len(dict(paths)) == len(paths)
    return dict(paths)


def assert_holds(lattice, expected, beam):
    """Every sequence within the beam at its own cost, and none at less."""
    found, best = paths_of(lattice.to_pynini()), min(expected.values())
    within = {text: cost for text, cost in expected.items() if cost < best + beam - 0.01}
    assert {text: found.get(text) for text in within} == pytest.approx(within, abs=5e-3)
    assert all(cost > expected[text] - 5e-3 for text, cost in found.items())
    assert min(found.values()) == pytest.approx(best, abs=1e-3)


@given(seed=seeds, beam=st.sampled_from([0, 2, 6, math.inf]), optimized=st.booleans())
def test_a_lattice_equals_exhaustive_search(seed, beam, optimized):
    network = linear(seed, 3, "katz", silence="SIL" if seed % 2 else None)
    network, scores = fst.optimize_net(network) if optimized else network, random_scores(seed, seed % 6, len(TOKENS))
    everything = trellis(scores, 0.5) @ ctc_topology(len(TOKENS), 1) @ over_columns(network, TOKENS, 2, -1)
    decoder = fst.Decoder(network, fst.Ctc(TOKENS), alpha=2, gamma=0.5, penalty=-1, **EXACT)
    assert_holds(decoder.lattice(scores, beam), {t: c for c, t in best_sentences(everything, network, 50_000)}, beam)


@given(seed=seeds)
def test_words_on_null_arcs_and_paths_that_meet_late(seed):
    rng = np.random.default_rng(seed)
    arcs = [(s, rng.integers(1, 4), rng.integers(3), rng.random() * 3, rng.integers(5)) for s in range(5) for _ in "ab"]
    arcs += [(s, 0, rng.integers(3), rng.random(), rng.integers(s)) for s in range(1, 5)]
    text = "".join(f"{s} {t} {i} {['<eps>', 'x', 'y'][o]} {w}\n" for s, i, o, w, t in arcs) + "0 0.5\n"
    network, scores = fst.read_network(stream(text)), random_scores(seed, 3, 3)
    labels = [0, *(networks.machine_of(network).outputs.labels.get(word) for word in "xy")]
    everything = trellis(scores, 1) @ networks.build(0, [(s, i, labels[o], w, t) for s, i, o, w, t in arcs], [(0, 0.5)])
    expected = {text: cost for cost, text in best_sentences(everything, network, 50_000)}
    assert_holds(fst.Decoder(network, fst.Frames(), **EXACT).lattice(scores, 4), expected, 4)


@pytest.mark.parametrize("table", [["<pad>", "|", "a", "b"], ["<blk>", "▁a", "b", "▁", "ab", "<unk>"]])
@pytest.mark.parametrize("beam", [3, math.inf])
@pytest.mark.parametrize("seed", range(4))
def test_spelled_words_appear_once_however_they_are_cut(table, beam, seed):
    model, scores = estimate(random_text(seed, 20, ["a", "ab", "bb"], 4)), random_scores(seed, 5, len(table))
    decoder = fst.Decoder(model, fst.Ctc(table), boost={"a ab": 2}, **EXACT)
    assert_holds(decoder.lattice(scores, beam), {path.text: path.cost for path in decoder.nbest(scores, 5000)}, beam)


@given(seed=seeds, max_active=st.sampled_from([2, 5, 0]))
def test_asking_for_more_never_changes_the_best_path(seed, max_active):
    scores, options = random_scores(seed, 12, len(LETTERS)), {"max_active": max_active, "alpha": 0.8, "beam": 6}
    best = fst.Decoder(MODEL, fst.Ctc(LETTERS), **options).decode(scores)
    found = fst.Decoder(MODEL, fst.Ctc(LETTERS), confidence=True, **options).nbest(scores, 20)
    assert (found[0].text, found[0].cost) == (best.text, best.cost)
    assert all(before.cost <= after.cost + 1e-6 for before, after in itertools.pairwise(found))


@given(seed=seeds, kind=st.sampled_from(["linear", "reduced", "positions", "model", "letters", "pieces"]))
def test_each_path_has_the_times_and_costs_that_it_would_have_as_the_best(seed, kind):
    """A boost of its whole text makes it the best, whose times do not come from the lattice."""
    lexicon, model = "a p\nb p q\nc p q\nd q r r\ne r p q\n", estimate(random_text(seed, 20, [*"abcde", "ab", "cd"], 4))
    table = {"letters": ["<pad>", "|", *"abc"], "pieces": ["<blk>", "▁a", "b", "▁", "▁cd"]}.get(kind, TOKENS)
    options = {"lexicon": stream(lexicon)} if kind == "model" else {"closed": table != TOKENS}
    if kind in ("linear", "reduced", "positions"):
        model = linear(seed, 2, "katz", lexicon, "abcde", silence="SIL", word_position=kind == "positions")
        model = model if kind == "linear" else fst.optimize_net(model)
    decoder = fst.Decoder(model, fst.Ctc(table), alpha=0.7, gamma=1.5, penalty=0.3, **EXACT, **options)
    scores, checked = random_scores(seed, 7, len(table)), 0
    for path in decoder.nbest(scores, 8):
        for bonus in (0.5, 1, 2, 4, 8) if path.words else ():
            if (best := decoder.decode(scores, boost={path.text: bonus})).text == path.text:
                assert path.words == best.words
                costs = [(each.acoustic_cost, each.lm_cost, each.lexicon_cost) for each in (path, best)]
                assert costs[0] == pytest.approx(costs[1], abs=1e-4)
                checked += 1
    assume(checked > 5)


def test_a_long_lattice_survives_the_collection_of_traces():
    decoder = fst.Decoder(fst.optimize_net(linear(order=3)), fst.Ctc(TOKENS), **EXACT)
    scores = random_scores(0, 3000, len(TOKENS))
    lattice, expected = decoder.lattice(scores, 0.05).to_pynini(), decoder.nbest(scores, 3)
    found = paths_of(pynini.shortestpath(lattice, nshortest=3))
    assert sorted(found.values()) == pytest.approx([path.cost for path in expected], abs=5e-3)


@pytest.mark.slow
def test_cycles_of_null_arcs_and_flat_scores_end():
    network = fst.read_network(stream("0 1 0 <eps>\n1 0 0 <eps>\n0 0 1 a\n1 1 2 b 1\n0\n"))
    lattice = fst.Decoder(network, fst.Frames()).lattice(-np.ones((2, 2)))
    assert paths_of(lattice.to_pynini()) == {"a a": 2, "a b": 3, "b a": 3, "b b": 4}
    decoder, flat = fst.Decoder(MODEL, fst.Ctc(LETTERS), alpha=0), np.tile(np.r_[-9.0, -9, -9, np.zeros(26)], (40, 1))
    assert min(paths_of(decoder.lattice(flat).to_pynini()).values()) == pytest.approx(decoder.decode(flat).cost)


def test_a_partial_path_and_an_empty_one_have_lattices():
    decoder = fst.Decoder(fst.read_network(stream("0 1 p a 2\n1 2 q b\n2\n0 3\n")), fst.SymbolInput(), confidence=True)
    assert [paths_of(decoder.lattice(symbols).to_pynini()) for symbols in (["p"], [])] == [{"a": 2}, {"": 3}]
    assert decoder.decode([]).words == ()


def test_the_lattice_of_a_partial_path_leaves_out_the_look_ahead():
    """After q, a path has paid ahead for b or c, which are rarer than a. It has no word yet, and so no cost."""
    loop = fst.optimize_net(fst.compose_lexicon(stream("a p\nb q p\nc q r\n"), loop=True))
    decoder = fst.Decoder(loop, fst.SymbolInput(), lm=estimate("a a a a a b c\n", 1), alpha=2)
    assert paths_of(decoder.lattice(["q"]).to_pynini()) == {"": pytest.approx(0, abs=1e-5)}


def test_a_confidence_is_the_words_share_of_the_lattice():
    arcs = f"0 1 p a\n0 1 p b {math.log(3)}\n1 2 q a\n2 3 q a\n2 3 q c {math.log(9)}\n3\n"
    paths = fst.Decoder(fst.read_network(stream(arcs)), fst.SymbolInput(), confidence=True).nbest(["p", "q", "q"], 2)
    assert [word.confidence for word in paths[0].words] == pytest.approx([0.75, 1, 0.9], abs=2e-3)
    assert [word.confidence for word in paths[1].words] == pytest.approx([0.25, 1, 0.9], abs=2e-3)


def test_a_word_without_rivals_is_as_sure_as_its_own_frames():
    network = fst.compose_lexicon(stream("a p q\n"), fst.arpa_to_fst(estimate("a a", 1, "witten-bell")))
    scores = np.array([[0, 0.7, 0, 0, 0.3], [0.8, 0, 0, 0.2, 0], [0, 0, 0.5, 0.3, 0.2], [0, 0.7, 0, 0, 0.3]])
    (word,) = fst.Decoder(network, fst.Ctc(TOKENS), confidence=True).decode(scores).words
    # The posterior is 1, and p and q have 0.8 × 0.5. Odds get 0.001 on each side.
    logit = -0.8 + 0.55 * math.log(1001) + 0.35 * math.log(0.401 / 0.601)
    assert word.confidence == pytest.approx(1 / (1 + math.exp(-logit)), abs=1e-4)


def test_a_word_of_a_fixed_grammar_is_as_sure_as_it_fits():
    network = fst.compose_lexicon(stream("a p q\n"), fst.read_network(stream("0 1 a\n1\n")))
    scores = np.array([[0.8, 0, 0, 0.2, 0], [0, 0, 0.1, 0.9, 0]])
    (word,) = fst.Decoder(network, fst.Ctc(TOKENS), confidence=True, penalty=2, gamma=3).decode(scores).words
    # q is 9 times less likely than r, which over two frames is a fit of 1/3.
    logit = -0.5 + 0.07 * math.log(1001) + 0.6 * math.log((1 / 3 + 0.001) / (2 / 3 + 0.001))
    assert word.confidence == pytest.approx(1 / (1 + math.exp(-logit)), abs=1e-4)


@pytest.fixture
def decode():
    write("lm", written(MODEL)), write("vocab", "\n".join(LETTERS))
    np.savez("in.npz", u2=said("the|cat|ran", doubts=[(8, "s", 0.1), (10, "t", 0.1)]), u1=said("a|dog"))
    return "decode lm in.npz --ctc vocab"


def test_the_archive_has_each_hypothesis_as_its_shortest_path(decode):
    lines = sh(f"{decode} --format jsonl --lattices out.far")
    assert lines == sh(f"{decode} --format jsonl") and "confidence" not in lines
    archive = pynini.Far("out.far")
    for path in map(json.loads, lines.splitlines()):
        assert all(archive[path["id"]].properties(each, True) == each for each in (pynini.ACYCLIC, pynini.ACCEPTOR))
        assert paths_of(pynini.shortestpath(archive[path["id"]])) == {path["text"]: pytest.approx(path["cost"])}
    assert {"the cat sat", "the cat ran"} <= paths_of(archive["u2"]).keys()
    sh(f"{decode} --lattices narrow.far --lattice-beam 0")
    assert len(paths_of(pynini.Far("narrow.far")["u2"])) == 1
    assert "goes with" in run(f"{decode} --lattice-beam 3", status=2).err


@needs("farextract")
def test_openfsts_commands_read_it(decode):
    sh(f"{decode} --lattices out.far; farextract out.far")
    assert sh("fstshortestpath u1 | fsttopsort | fstprint | cut -sf 3").split() == ["a", "dog"]


def test_the_doubtful_word_has_the_least_confidence(decode):
    words = json.loads(sh(f"{decode} --confidence --format jsonl").splitlines()[0])["words"]
    assert [word["confidence"] > 0.95 for word in words] == [True, True, False]
    rows = [line.split() for line in sh(f"{decode} --confidence --format ctm").splitlines()]
    assert [float(row[5]) for row in rows[:3]] == [word["confidence"] for word in words]


@needs("sctk")
def test_sclite_reads_the_confidences(decode):
    write("ref.stm", "u1 1 s 0 9 a dog\nu2 1 s 0 9 the cat rat\n")
    sh(f"{decode} --confidence --format ctm | sort -s -k 1,1 > hyp.ctm")
    total = sh("sctk sclite -r ref.stm stm -h hyp.ctm ctm -o sum stdout | grep Sum/Avg").split("|")
    assert float(total[3].split()[4]) == 20
    assert float(total[4]) > 0.2  # the normalized cross entropy
