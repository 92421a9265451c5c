import json
import math
import random
import sys

import kaldifst
import networks
import pytest
from helpers import LEXICON, TEXT, estimate, needs, pynini, pywrapfst, refusal, run, sh, stream, write, written
from hypothesis import given
from hypothesis import strategies as st
from networks import linear, random_lexicon, transcribe

import fst
import lmtools
from fst.networks.lexicon import read_lexicon


@pytest.fixture
def files():
    write("lexicon", LEXICON), write("G.fst", written(fst.arpa_to_fst(estimate(TEXT))))


def assert_equivalent(one, other):
    machines = [pywrapfst.Fst.read(path).set_input_symbols(None).set_output_symbols(None) for path in (one, other)]
    assert pywrapfst.randequivalent(*machines, npath=200, delta=0.02, seed=1, max_length=40)


@given(
    seed=st.integers(0, 9999), order=st.integers(1, 3), silence=st.sampled_from([None, "SIL"]), positions=st.booleans()
)
def test_the_three_networks_give_the_same_words_and_costs(seed, order, silence, positions):
    lexicon = random_lexicon(seed, ["p", "q", "r", "SIL"])
    network = linear(
        seed, order, "katz", lexicon, silence=silence, silence_prob=0.3 * bool(silence), word_position=positions
    )
    tree, reduced = fst.optimize_net(network, "tree"), fst.optimize_net(network)
    assert tree.to_pynini().properties(pynini.I_DETERMINISTIC, True)
    assert reduced.states <= tree.states
    rng = random.Random(seed)
    for _ in range(4):
        phones = [phone for line in rng.choices(lexicon.splitlines(), k=3) for phone in line.split()[1:]]
        expected = {text: cost for cost, text in transcribe(network, phones, 5000)}
        for other in (tree, reduced):
            found = transcribe(other, phones, 3)
            assert [cost for cost, _ in found] == pytest.approx(sorted(expected.values())[:3], abs=5e-3)
            assert all(cost == pytest.approx(expected[text], abs=5e-3) for cost, text in found)


@given(seed=st.integers(0, 9999))
def test_the_reduced_network_is_as_small_as_openfst_makes_it(seed):
    tree = fst.optimize_net(linear(seed, 3, lexicon=random_lexicon(seed, "pqr")), "tree")
    encoded = pynini.arcmap(tree.to_pynini(), map_type="quantize", delta=1 / 256)
    encoded.encode(pynini.EncodeMapper("standard", True, True)).minimize()
    assert fst.optimize_net(tree).states == encoded.num_states() - 1  # encoding adds a final state


def test_a_sentence_costs_lm_pronunciation_and_silence():
    model = estimate(TEXT)
    network = fst.compose_lexicon(
        stream("the 0.25 p\ncat 1.0 q r\n"), fst.arpa_to_fst(model), silence="SIL", silence_prob=0.2
    )
    expected = -math.log(10) * model.score("the cat") - math.log(0.25 * 0.8 * 0.2 * 0.8)
    assert transcribe(network, ["p", "SIL", "q", "r"]) == [(pytest.approx(expected, abs=1e-4), "the cat")]


def test_a_tree_has_the_best_cost_below_each_branch():
    grammar = fst.read_network(stream("0 1 a a 3\n0 1 b b 1\n1\n"))
    tree = fst.optimize_net(fst.compose_lexicon(stream("a p q\nb p r\n"), grammar), "tree").to_pynini()
    (trunk,) = tree.arcs(tree.start())
    assert [float(arc.weight) for arc in (trunk, *tree.arcs(trunk.nextstate))] == [1, 2, 0]


def test_any_number_of_homophones():
    words = [f"w{n}" for n in range(300)]
    grammar = fst.arpa_to_fst(estimate(" ".join(words) + "\n", 2))
    network = fst.optimize_net(fst.compose_lexicon(stream("".join(f"{word} p\n" for word in words)), grammar))
    assert len(transcribe(network, ["p"], 400)) == 300


def test_a_pronunciation_that_is_given_again_keeps_its_best_probability():
    lexicon, grammar = "a 0.25 p\na(2) 0.5 p\na(3) 0.125 p\n", fst.read_network(stream("0 1 a\n1\n"))
    network = fst.compose_lexicon(stream(lexicon), grammar)
    assert transcribe(network, ["p"]) == [(pytest.approx(math.log(2), abs=1e-3), "a")]


def test_cmudict_conventions():
    text = ";;; notes\n# more notes here\nread R IY1 D\nread(2) R EH1 D # past\n"
    text += "read(3) R IY2 D\n# R IY1\n(laughs) D\n<s> SIL\n"
    assert [(word, " ".join(phones)) for word, phones, _ in read_lexicon(stream(text), strip_stress=True)] == [
        ("read", "R IY D"),
        ("read", "R EH D"),
        ("#", "R IY"),
        ("(laughs)", "D"),
    ]


@pytest.mark.parametrize(
    ("lexicon", "message"),
    [
        ("the DH\ncat\n", "lexicon:2: 'cat' has no phones"),
        ("the 1.0 DH\ncat K AE\n", "lexicon:2: this lexicon has probabilities"),
        ("the 1.5 DH\n", "lexicon:1: this lexicon has probabilities"),
        ("the 1.0 0.2 DH\n", "cannot be a phone"),
        ("the DH #1\n", "lexicon:1: #1 cannot be a phone"),
        ("#0 DH\n", "lexicon:1: the word #0 collides"),
        (LEXICON.upper(), "letter case"),
        ("zebra Z\n", "is it the right lexicon"),
    ],
)
def test_bad_lexicons(files, lexicon, message):
    assert message in refusal(f"compose-lexicon {write('lexicon', lexicon)} G.fst")


def test_missing_pronunciations_are_reported(files):
    model = estimate(TEXT)
    shares = {word: 10 ** model.score(word, False, False) for word in set(TEXT.split())}
    write("lexicon", LEXICON.replace("dog", "hound"))
    share = shares["dog"] / sum(shares.values())
    message = f"1 of the LM's 7 words have no pronunciation, {share:.1%} of its unigram probability: dog"
    assert message in run("compose-lexicon lexicon G.fst").err
    write("numbers", TEXT.replace("dog", "42"))
    assert "write them as words" in run("estimate -q numbers | arpa2fst | compose-lexicon lexicon").err


def test_an_empty_result_is_an_error():
    pytest.importorskip("pynini")
    write("G", "0 1 a a\n1 2 b b\n2\n"), write("lexicon", "a p\n")
    assert "the result is empty" in refusal("compose-lexicon lexicon G")
    assert "empty" in refusal("echo '0 1 1 1' | optimize-net")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1 T two\n0 2 T too\n1 0 UW <eps>\n2 0 UW <eps>\n0\n", "'too' and 'two' have the same input"),
        ("0 0 p a\n0 1 p b\n1 0 p <eps>\n0\n", "have the same input"),
        ("0 1 p a\n0 2 p b\n1 1 p a\n2 2 p b\n1 3 q <eps>\n2 3 r <eps>\n3\n", "'a a a a' and 'b b b b'"),
        ("0 1 p a\n0 2 p a\n1 1 p <eps> 1\n2 2 p <eps> 2\n1 3 q <eps>\n2 3 r <eps>\n3\n", "cycles with the same input"),
    ],
)
def test_what_cannot_be_determinized_is_explained(text, message):
    assert message in refusal(f"optimize-net {write('net', text)}")


def test_paths_that_lead_nowhere_do_not_collide():
    assert fst.optimize_net(fst.read_network(stream("0 1 p a\n0 1 p b\n0 2 q c\n2\n"))).states == 2


def test_max_states_and_stats(files):
    assert "decode --lm" in refusal("compose-lexicon lexicon G.fst | optimize-net --max-states 5")
    sh("compose-lexicon lexicon G.fst | optimize-net --stats stats -o net")
    stats, network = json.loads(sh("cat stats")), fst.read_network("net")
    assert (stats["states"], stats["arcs"]) == (network.states, network.arcs)
    assert [step["step"] for step in stats["steps"]] == ["linear", "tree", "reduced"]


@pytest.mark.parametrize("symbol", ["", "<phi>"])
def test_any_back_off_symbol_gives_the_same_network(symbol):
    model = estimate(networks.random_text(0, 12, "abcde", 4))
    usual, other = (
        fst.optimize_net(fst.compose_lexicon(stream(networks.LEXICON), fst.arpa_to_fst(model, backoff_symbol=each)))
        for each in ("#0", symbol)
    )
    phones = ["p", "q", "r", "p"]
    assert transcribe(other, phones, 3) == [
        (pytest.approx(c, abs=1e-3), text) for c, text in transcribe(usual, phones, 3)
    ]


def test_kaldifst_builds_the_same_network_from_our_lang_files(files):
    flags = "--silence SIL --write-words words.txt --write-phones phones.txt --write-lexicon-fst L.fst"
    sh(f"compose-lexicon lexicon G.fst {flags} | optimize-net > ours.fst")
    network = kaldifst.compose(kaldifst.StdVectorFst.read("L.fst"), kaldifst.StdVectorFst.read("G.fst"))
    kaldifst.determinize_star(network)
    network.write("theirs.fst")
    assert_equivalent("ours.fst", "theirs.fst")
    sh("compose-lexicon L.fst G.fst --words words.txt --phones phones.txt > again.fst")
    assert_equivalent("ours.fst", "again.fst")
    assert kaldifst.StdFst.read("ours.fst").start == pynini.Fst.read("ours.fst").start()


def test_yesno_equals_kaldis_lg(data):
    folder = data / "kaldi-yesno"
    tables = f"--words {folder}/words.txt --phones {folder}/phones.txt"
    grammar = f"arpa2fst {folder}/lm_tg.arpa --words {folder}/words.txt"
    sh(f"{grammar} | compose-lexicon {folder}/lexiconp.txt --silence SIL | optimize-net > ours.fst")
    assert {name for _, name in pynini.Fst.read("ours.fst").input_symbols()} == {"<eps>", "SIL", "Y", "N", "#0", "#1"}
    sh(f"{grammar} | compose-lexicon {folder}/lexiconp.txt --silence SIL {tables} | optimize-net > ours.fst")
    sh(f"compose-lexicon {folder}/L_disambig.fst {folder}/G.fst {tables} | optimize-net > mixed.fst")
    write("phones", "u1 SIL Y N SIL N\nu2 Y\nu3 N SIL\n")
    results = [
        sh(f"decode {net} phones --symbols {tables} --format jsonl")
        for net in ("ours.fst", "mixed.fst", folder / "LG.fst")
    ]
    for lines in zip(*map(str.splitlines, results), strict=True):
        *ours, theirs = map(json.loads, lines)
        assert [(path["text"], path["cost"]) for path in ours] == [
            (theirs["text"], pytest.approx(theirs["cost"], abs=5e-3))
        ] * 2
    assert_equivalent("ours.fst", str(folder / "LG.fst"))


def test_turtle_differs_in_case(data):
    assert "letter case" in refusal(
        f"arpa2fst {data}/peers/sphinx_turtle.arpa | compose-lexicon {data}/peers/sphinx_turtle.dic"
    )


@needs("fstinfo")
def test_openfsts_tools_read_our_files_and_we_theirs(files):
    assert "words of a grammar" in sh("compose-lexicon lexicon G.fst | optimize-net | tee net.fst | fstinfo")
    assert "sttable" in sh("optimize-net net.fst -o net.far; farinfo net.far")
    for conversion in ("fstconvert --fst_type=const", "fstconvert --fst_type=const --fst_align"):
        assert run(f"{conversion} net.fst c.fst; optimize-net c.fst").stdout == run("optimize-net net.fst").stdout
    write("phones", "u DH AH K AE T\n")
    assert sh("fstprint net.fst | decode - phones --symbols") == "u the cat\n"
    assert "log arcs" in refusal("fstmap --map_type=to_log net.fst | optimize-net")


@pytest.mark.parametrize("kind", ["sttable", "stlist"])
def test_commands_map_over_archives(files, kind):
    with pynini.Far("in.far", "w", far_type=kind) as archive:
        for order in (1, 2):
            archive[f"order{order}"] = fst.arpa_to_fst(estimate(TEXT, order)).to_pynini()
    sh("compose-lexicon lexicon < in.far | optimize-net | compose-context --hmm en-us -o out.far")
    sh("compose-lexicon lexicon in.far --key order2 | optimize-net | compose-context --hmm en-us -o one.fst")
    members = dict(pynini.Far("out.far"))
    assert list(members) == ["order1", "order2"]
    assert pynini.equal(members["order2"], pynini.Fst.read("one.fst"))
    assert "--key: order1, order2" in refusal("optimize-net out.far -o net.fst")
    assert "no member 'x'" in refusal("optimize-net out.far --key x")


def test_opengrms_archives(data):
    sh(f"optimize-net {data}/peers/opengrm_cap.far -o cap.far")
    sh(f"optimize-net {data}/peers/opengrm_plaintext.far -o plain.far")
    assert (len(list(pynini.Far("cap.far"))), len(list(pynini.Far("plain.far")))) == (3, 10)


@pytest.mark.parametrize("name", ["net.fst", "net.far"])
def test_every_truncation_is_an_error(name):
    linear().write(name)
    with open(name, "rb") as file:
        content = file.read()
    for size in range(0, len(content), 7):
        with pytest.raises(lmtools.InputError):
            fst.read_network(stream(content[:size]))


def test_a_text_acceptor_with_a_weight_on_every_arc():
    network = fst.read_network(stream("0 1 the 0.5\n1 2 cat 1\n2\n"))
    best = fst.Decoder(network, fst.SymbolInput()).decode(["the", "cat"])
    assert (best.text, best.cost) == ("the cat", 1.5)


def test_an_unknown_type_loads_no_library():
    write("net", written(linear()).replace(b"vector", b"plugin"))
    message = refusal("optimize-net net")
    assert message == "optimize-net: net: cannot read an FST of type 'plugin'; convert it with `fstconvert`\n"


def test_pynini_loads_on_first_use_and_is_named_if_missing(monkeypatch):
    sh('python -c \'import sys, fst.networks.network; assert not {"pynini", "pywrapfst"} & set(sys.modules)\'')
    network = linear()
    for module in ("pynini", "pywrapfst"):
        monkeypatch.setitem(sys.modules, module, None)
    for call in (network.to_pynini, linear):
        with pytest.raises(lmtools.InputError, match="needs Pynini .*conda install -c conda-forge pynini"):
            call()
