"""The second pass, against all paths of small lattices."""

import math
import random
from collections import Counter

import numpy as np
import pytest
from helpers import TEXT, estimate, pynini, random_text, stream
from hypothesis import given
from hypothesis import strategies as st
from lattices import Link, all_paths, lattice_of, random_links, ranked, slf, text_of
from networks import LETTERS, random_scores, said
from rapidfuzz.distance import Levenshtein

import fst
import lmtools
from fst.lattices import minimum_risk
from fst.rescoring import language

seeds = st.integers(0, 9999)


def plain_cost(path, alpha=1.0, gamma=1.0, penalty=0.0):
    return sum(gamma * link.acoustic + alpha * link.lm + penalty * bool(link.word) for link in path)


def model_cost(model, path):
    return -math.log(10) * model.score(text_of(path))


def assert_same(found, expected):
    assert [each.cost for each in found] == pytest.approx([cost for cost, _, _ in expected], abs=2e-3)
    costs = {text: cost for cost, text, _ in expected}
    assert {each.text: each.cost for each in found} == pytest.approx(costs, abs=2e-3)


@given(seed=seeds, alpha=st.sampled_from([0, 0.5, 7]), penalty=st.sampled_from([-1, 0, 2]))
def test_the_n_best_are_those_of_all_paths(seed, alpha, penalty):
    links, rescorer = random_links(seed), fst.Rescorer(alpha=alpha, gamma=1.5, penalty=penalty)
    expected, lattice = ranked(links, lambda path: plain_cost(path, alpha, 1.5, penalty)), lattice_of(slf(links))
    found = rescorer.nbest(lattice, 10_000)
    assert_same(found, expected)
    assert [each.cost for each in rescorer.nbest(lattice, 3)] == pytest.approx([each.cost for each in found[:3]])
    for each in found:
        times = [(word.word, word.start, word.end) for word in each.words]
        assert any(
            times == [(link.word, link.source / 10, link.target / 10) for link in path if link.word]
            and sum(link.acoustic for link in path) == pytest.approx(each.acoustic_cost)
            for path in all_paths(links)
        )


def test_the_scales_are_the_lattices_own_unless_they_are_given():
    links = [Link(0, 1, "a", 1, 2)]
    lattice = lattice_of(slf(links, "lmscale=10 acscale=0.5 wdpenalty=-3"))
    assert (fst.Rescorer().decode(lattice).cost, fst.Rescorer(alpha=1).decode(lattice).cost) == (23.5, 5.5)


@given(seed=seeds, order=st.integers(1, 5), method=st.sampled_from(["katz", "witten-bell"]))
def test_a_model_takes_the_place_of_the_lm_exactly(seed, order, method):
    links, model = random_links(seed, "abcdx"), estimate(random_text(seed, 40, "abcd"), order, method)
    model = lmtools.mixture([model, estimate("a b x\nd d\n")], [0.8, 0.2]) if seed % 3 == 0 else model
    boost = {"a b": 1.5, "c": -1}

    def cost(path):
        words = text_of(path).split()
        bonus = 1.5 * list(zip(words, words[1:], strict=False)).count(("a", "b")) - words.count("c")
        return plain_cost(path, 0) + 2 * model_cost(model, path) - bonus

    assert_same(fst.Rescorer(model, alpha=2, boost=boost).nbest(lattice_of(slf(links)), 10_000), ranked(links, cost))


@given(seed=seeds, as_grammar=st.booleans())
def test_an_old_lm_is_taken_out_first(seed, as_grammar):
    """Through a G, the best path counts, which may back off where the model would not."""
    links, new = random_links(seed), estimate(random_text(seed + 1, 40, "abcd"))
    old = estimate(random_text(seed, 40, "abcd") + "a b c d\n", 3, "katz")
    grammar = fst.arpa_to_fst(old, backoff_symbol=None)

    def old_cost(path):
        if not as_grammar:
            return model_cost(old, path)
        machine = grammar.to_pynini()
        words = pynini.accep(" ".join(f"<s> {text_of(path)} </s>".split()), token_type=machine.input_symbols())
        return float(pynini.shortestdistance(words @ machine, reverse=True)[0])

    found = fst.Rescorer(new, old_lm=grammar if as_grammar else old).nbest(lattice_of(slf(links)), 10_000)
    assert_same(found, ranked(links, lambda path: plain_cost(path) - old_cost(path) + model_cost(new, path)))


@given(seed=seeds)
def test_the_oracle_has_the_fewest_errors_and_then_the_least_cost(seed):
    links, reference = random_links(seed), random.Random(seed).choices("abcde", k=seed % 8)
    found = fst.Rescorer().oracle(lattice_of(slf(links)), reference)
    errors, cost = min((Levenshtein.distance(text_of(p).split(), reference), plain_cost(p)) for p in all_paths(links))
    assert (Levenshtein.distance(found.text.split(), reference), found.cost) == (errors, pytest.approx(cost))


def sausage(slots, words, seed=0):
    rng = random.Random(seed)
    return [Link(slot, slot + 1, word, rng.random() * 3, 0) for slot in range(slots) for word in words]


def test_the_oracle_of_a_long_lattice_is_found_in_a_band():
    reference = random.Random(1).choices("abx", k=6000)
    lattice = lattice_of(slf(sausage(6000, "ab")))
    found = fst.Rescorer().oracle(lattice, reference).text.split()
    assert Levenshtein.distance(found, reference) == reference.count("x")


@given(seed=seeds, beam=st.sampled_from([0, 1, 3]))
def test_pruning_keeps_the_arcs_of_the_paths_within_the_beam(seed, beam):
    links = random_links(seed)
    limit = min(map(plain_cost, all_paths(links))) + beam + 1e-9
    kept = {link for path in all_paths(links) if plain_cost(path) <= limit for link in path}
    arcs = fst.Rescorer().lattice(lattice_of(slf(links)), beam).arcs
    assert sorted(arcs["acoustic"][arcs["acoustic"] > 0]) == pytest.approx(sorted(link.acoustic for link in kept))


def test_minimum_risk_may_choose_what_no_path_has():
    """Xu, Povey, Mangu and Zhu's kind of example: each word of `a y c` is in most of the paths."""
    paths, links = {"a b c": 0.4, "a y x": 0.3, "z y c": 0.3}, []
    for number, (text, share) in enumerate(paths.items()):
        nodes = [0, 1 + number, 4 + number, 7]
        links += [Link(*nodes[n : n + 2], word, -math.log(share) * (n == 0), 0) for n, word in enumerate(text.split())]
    lattice, rescorer = lattice_of(slf(links)), fst.Rescorer(confidence=True)
    found = rescorer.decode(lattice, mbr=True)
    assert (rescorer.decode(lattice).text, found.text) == ("a b c", "a y c")
    assert [word.confidence for word in found.words] == pytest.approx([0.7, 0.6, 0.7], abs=1e-3)


def test_a_long_lattice_is_cut_where_its_paths_meet(monkeypatch):
    links = sausage(100, "abc")
    whole = fst.Rescorer(confidence=True).decode(lattice := lattice_of(slf(links)), mbr=True)
    monkeypatch.setattr(minimum_risk, "_MOST_WORDS", 15)
    parts = fst.Rescorer(confidence=True).decode(lattice, mbr=True)
    assert Levenshtein.distance(parts.text.split(), whole.text.split()) < 10
    assert len(parts.words) == 100 and parts.words[-1].end == 10


def test_a_confidence_is_the_share_of_the_paths_with_the_word():
    links = sausage(1, "abc") + [Link(1, 2, "d", 1, 1)]
    shares = Counter({link.word: math.exp(-link.acoustic) for link in links[:3]})
    first, second = fst.Rescorer(confidence=True).decode(lattice_of(slf(links))).words
    assert (first.confidence, second.confidence) == (pytest.approx(max(shares.values()) / shares.total(), abs=1e-4), 1)


def test_a_dense_lattice_grows_no_further_than_its_budget(monkeypatch, caplog):
    words = [f"w{n}" for n in range(7)]
    model, lattice = estimate(random_text(0, 3000, words, 20), 5), lattice_of(slf(sausage(30, words)))
    exact = fst.Rescorer(model).lattice(lattice)
    assert "too dense" not in caplog.text and len(exact.arcs) > 200_000
    monkeypatch.setattr(language, "_ARCS", 20_000)
    bounded = fst.Rescorer(model).lattice(lattice)
    assert "too dense" in caplog.text and len(bounded.arcs) < 22_000
    assert fst.Rescorer().decode(bounded).cost == pytest.approx(fst.Rescorer().decode(exact).cost)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("first", [None, 1])
def test_a_second_pass_gives_the_costs_of_a_search_with_that_model(seed, first):
    """Unknown words cost their spelling, and are written in the model's case."""
    table, text = ["<pad>", "|", *"AB"], random_text(seed, 20, ["a", "ab", "bb"], 4)
    scores, options = random_scores(seed, 6, 4), {"alpha": 0.6, "penalty": -0.5}
    search = {"beam": math.inf, "max_active": 0, **options}
    lattice = fst.Decoder(first and estimate(text, first), fst.Ctc(table), **search).timed_lattice(scores)
    expected = fst.Decoder(model := estimate(text), fst.Ctc(table), boost=["ba"], **search).nbest(scores, 30)
    found = fst.Rescorer(model, boost=["ba"], **options).nbest(lattice, 30)
    assert {each.text: each.cost for each in found} == pytest.approx({e.text: e.cost for e in expected}, abs=1e-3)


def test_a_model_sees_words_without_their_punctuation_and_case():
    table = [*LETTERS, "T", ",", "."]
    lattice = fst.Decoder(None, fst.Ctc(table)).timed_lattice(said("The|cat,|sat.", table))
    best = fst.Rescorer(model := estimate(TEXT)).decode(lattice)
    assert (best.text, best.lm_cost) == ("The cat, sat.", pytest.approx(-math.log(10) * model.score("the cat sat")))


def test_a_static_networks_lattice_needs_its_old_lm():
    model = estimate(TEXT, 2)
    lexicon = fst.compose_lexicon(stream("\n".join(LETTERS)), fst.arpa_to_fst(model), spell=True)
    lattice = fst.Decoder(lexicon, fst.Ctc(LETTERS)).timed_lattice(said("the|cat"))
    with pytest.raises(lmtools.OptionError, match="--old-lm"):
        fst.Rescorer(model).decode(lattice)
    best = fst.Rescorer(estimate(TEXT, 1), old_lm=model).decode(lattice)
    assert best.lm_cost == pytest.approx(-math.log(10) * estimate(TEXT, 1).score("the cat"), abs=1e-4)
    assert np.isclose(best.lexicon_cost, 0, atol=1e-4)
    with pytest.raises(lmtools.InputError, match="--old-lm lacks"):
        fst.Rescorer(model, old_lm=fst.arpa_to_fst(estimate("a dog\n"))).decode(lattice)
    with pytest.raises(lmtools.InputError, match="so it is no G"):
        fst.Rescorer(model, old_lm=lexicon)
