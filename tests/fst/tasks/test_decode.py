import json
import pickle
import struct
from pathlib import Path

import kaldi_native_io
import numpy as np
import pytest
from helpers import refusal, run, sh, stream, write
from networks import TOKENS, linear, spelled

import fst
import lmtools
from fst.acoustics.token_tables import read_token_table
from fst.kaldi.transition_model import read_transition_model
from lmtools.reporting.tsv import read_table

SCORES = {"u1": spelled(["p", "<blk>", "r"]), "u2": spelled(["q", "r", "<blk>", "r", "p"]), "u3": spelled(["<blk>"])}
WORDS = "u1 a d\nu2 d a\nu3\n"
DECODE = "decode net.fst --ctc tokens"


@pytest.fixture(autouse=True)
def files(own_folder):
    fst.optimize_net(linear()).write("net.fst")
    write("tokens", "\n".join(TOKENS)), write("ref", WORDS), np.savez("all.npz", **SCORES)


@pytest.mark.parametrize(
    ("kind", "specifier"),
    [("Float", "ark,scp"), ("Double", "ark,scp"), ("Float", "ark,t,scp"), ("Compressed", "ark,scp")],
)
def test_kaldi_tables(kind, specifier):
    with getattr(kaldi_native_io, f"{kind}MatrixWriter")(f"{specifier}:in.ark,in.scp") as writer:
        for number, (key, matrix) in enumerate(SCORES.items()):
            methods = kaldi_native_io.CompressionMethod
            method = [methods.kSpeechFeature, methods.kTwoByteAuto, methods.kOneByteAuto][number]
            writer.write(key, matrix.astype("f8" if kind == "Double" else "f4"), *[method] * (kind == "Compressed"))
    assert sh(f"{DECODE} in.ark; {DECODE} scp:in.scp; gzip < in.ark | {DECODE}") == WORDS * 3
    assert "truncated" in refusal(f"head -c -9 in.ark | {DECODE} -o out")
    assert not Path("out").exists()
    assert "'u1' is also at" in refusal(f"cat in.ark in.ark | {DECODE}")


def test_threads_that_meet_their_first_compressed_matrix_together_do_not_hang():
    script = """
import sys, threading, time, types, kaldi_native_io
from fst.kaldi.tables import read_matrix
from lmtools.files.inputs import open_bytes

def read():
    with open_bytes("matrix") as matrix:
        start.wait()
        sys.stdout.write(str(read_matrix(matrix, "").size))

sys.meta_path.insert(0, types.SimpleNamespace(find_spec=lambda *_: time.sleep(0.1)))  # an import lets others run
start = threading.Barrier(16)
for _ in range(16):
    threading.Thread(target=read).start()
"""
    write("matrix", b"\0BCM3 " + struct.pack("<ffII", 0, 1, 2, 3) + bytes(6))
    assert sh(f"timeout -s KILL 60 python {write('race.py', script)}") == "6" * 16


def test_numpy_files():
    Path("in").mkdir()
    for key, matrix in SCORES.items():
        np.save(f"in/{key}.npy", np.asfortranarray(matrix[None], np.float16))
    assert sh(f"{DECODE} in; {DECODE} all.npz --jobs 3; cat all.npz | {DECODE} --jobs 1") == WORDS * 3
    assert sh(f"{DECODE} in/u1.npy") == "u1 a d\n"


def test_nothing_is_unpickled_or_run():
    np.save("a.npy", np.array([{}]), allow_pickle=True), write("b.pkl", pickle.dumps(SCORES))
    assert "pickles are never loaded" in refusal(f"{DECODE} a.npy")
    refusal(f"{DECODE} b.pkl")
    for line in ("u touch ran |", "u touch ran |:0", "u ark:touch ran |[0:1]"):
        refusal(f"{DECODE} {write('in.scp', line)}")
    refusal(f"{DECODE} 'ark:touch ran |'")
    assert not Path("ran").exists()


def test_a_huge_header_allocates_nothing():
    write("in.ark", b"u \0BFM " + struct.pack("<bibi", 4, 2**31 - 1, 4, 2**31 - 1))
    assert "truncated" in refusal(f"{DECODE} in.ark")


@pytest.mark.parametrize("blank", [0, 2, 4])
def test_probabilities_logs_and_logits_are_told_apart(blank):
    order = np.roll(range(5), blank - 1)
    logs = np.log(np.exp(SCORES["u2"] / 5) / np.exp(SCORES["u2"] / 5).sum(axis=1, keepdims=True))[:, order]
    decoder = fst.Decoder(fst.read_network("net.fst"), fst.Ctc([TOKENS[i] for i in order], blank))
    paths = [decoder.decode(scores) for scores in (logs, np.exp(logs), logs + np.arange(5)[:, None] + 3)]
    assert [(path.text, path.cost) for path in paths] == [("d a", pytest.approx(paths[0].cost))] * 3


@pytest.mark.parametrize(
    ("scores", "message"),
    [
        (np.zeros((9, 4)), "4 columns, but there are 5 tokens"),
        (SCORES["u1"].T, "transposed"),
        (np.r_[SCORES["u1"], np.full((1, 5), np.nan)], "frame 3 has a NaN"),
        (np.zeros(5), "shape"),
    ],
)
def test_bad_scores(scores, message):
    np.savez("in.npz", bad=scores, u1=SCORES["u1"])
    result = run(f"{DECODE} in.npz", status=1)
    assert message in result.err
    assert result.out == "u1 a d\n"


@pytest.mark.parametrize(
    "table", ["a 1\n<blk> 0\n  2\n#0 3\n", "<blk>\na\n \n", '{"a": 1, " ": 2, "<blk>": 0}', '["<blk>", "a", " "]']
)
def test_token_tables(table):
    assert read_token_table(stream(table)) == ["<blk>", "a", "<space>"]


@pytest.mark.parametrize("table", ["a 0\nb 2\n", "a 0\nb 0\n", "a 0\nb\n", '{"a": 0', '{"a": "b"}'])
def test_bad_token_tables(table):
    with pytest.raises(lmtools.InputError):
        read_token_table(stream(table))


def test_output_formats():
    assert sh(f"{DECODE} all.npz --format ctm").splitlines()[:2] == ["u1 1 0.000 0.020 a", "u1 1 0.040 0.020 d"]
    assert sh(f"{DECODE} all.npz --nbest 2 --beam 99").startswith("u1-1 a d\nu1-2 ")
    first = json.loads(sh(f"{DECODE} all.npz --format jsonl --stats stats --trace trace").splitlines()[0])
    assert first.keys() >= {"id", "text", "cost", "acoustic_cost", "lm_cost", "final", "words"}
    stats = json.loads(sh("cat stats"))
    assert (stats["utterances"], stats["frames"]) == (3, 9)
    assert stats["aan"] == pytest.approx(np.mean([row["active"] for row in read_table("trace")]))


def test_boosts_are_read_from_a_file():
    write("boost", "e 100\n")
    assert sh(f"{DECODE} all.npz --boost boost --beam 500").startswith("u1 e\n")
    write("boost", "e 1,5\n")
    assert "boost:1:" in refusal(f"{DECODE} all.npz --boost boost")


def test_a_recording_in_the_place_of_the_model():
    write("talk.wav", b"RIFF\0\0\0\0WAVEfmt ")
    assert "or `none` before it" in refusal("decode talk.wav --hmm en-us")


def test_sweep_equals_decode_and_score():
    result = run(
        "sweep net.fst all.npz --ctc tokens --ref ref --alpha 1,20:60:20 --penalty -1,0 "
        "--beam-factor 1e-30 --label 'm==x' -o t"
    )
    rows = read_table("t")
    assert [(row["m"], row["alpha"], row["penalty"]) for row in rows] == [
        ("=x", a, p) for a in (1, 20, 40, 60) for p in (-1, 0)
    ]
    assert "best: --alpha 1 " in result.err
    assert "edge of the grid in alpha" in result.err
    score = json.loads(sh(f"{DECODE} all.npz --alpha 60 --beam {rows[-1]['beam']} --stats stats | score ref --json"))
    assert (rows[-1]["wer"], rows[-1]["aan"]) == pytest.approx((score["rate"], json.loads(sh("cat stats"))["aan"]))
    assert rows[0]["wer"] == 0 < rows[-1]["wer"]
    (again,) = read_table(stream(sh("sweep net.fst all.npz --ctc tokens --ref ref --best-of t")))
    assert (again["alpha"], again["wer"]) == (1, 0)


TOPOLOGY = """<TransitionModel> <Topology> <TopologyEntry> <ForPhones> 1 2 </ForPhones>
<State> 0 {} <Transition> 0 0.5 <Transition> 1 0.5 </State> <State> 1 </State> </TopologyEntry> </Topology>"""


def binary_chain_model():
    def numbers(*values):
        return b"".join(struct.pack("<bi", 4, value) for value in values)

    vectors = numbers(2) + struct.pack("<2i", 1, 2) + numbers(3) + struct.pack("<3i", -1, 0, 0)
    entry = numbers(-1, 1, 2, 0, 1, 2, 0, 0, 1, 0, -1, -1, 0)
    tuples = numbers(2, 1, 0, 0, 1, 2, 0, 2, 3)
    return b"\0B<TransitionModel> <Topology> " + vectors + entry + b"</Topology> <Tuples> " + tuples + b"</Tuples> "


@pytest.mark.parametrize(
    ("model", "pdfs"),
    [
        (TOPOLOGY.format("<PdfClass> 0") + "<Triples> 2\n1 0 0\n2 0 1\n</Triples>", [0, 0, 1, 1]),
        (
            TOPOLOGY.format("<ForwardPdfClass> 0 <SelfLoopPdfClass> 1") + "<Tuples> 2 1 0 0 1 2 0 2 3 </Tuples>",
            [1, 0, 3, 2],
        ),
        (binary_chain_model(), [1, 0, 3, 2]),
    ],
    ids=["triples", "tuples", "binary"],
)
def test_transition_models(model, pdfs):
    assert read_transition_model(stream(model)).pdfs[1:].tolist() == pdfs
    with pytest.raises(lmtools.InputError):
        read_transition_model(stream(model[:-15]))


def test_kaldi_word_times_come_from_phone_positions():
    # The label of x comes two frames late, as determinization may leave it.
    graph = fst.read_network(stream("0 1 2 <eps>\n1 2 4 <eps>\n2 3 3 <eps>\n3 4 3 x\n4 5 2 <eps>\n5\n"))
    topology = fst.Kaldi(stream(binary_chain_model()), stream("<eps> 0\nSIL 1\nA_S 2\n"))
    assert fst.Decoder(graph, topology).decode(np.zeros((5, 4))).words == (fst.Word("x", 0.03, 0.12),)


def test_a_forgotten_topology_is_pointed_out():
    assert "is --ctc or --hmm missing?" in run("decode net.fst all.npz").err


def test_a_damaged_npz_index():
    content = Path("all.npz").read_bytes()
    assert "damaged" in refusal(f"{DECODE} {write('in.npz', content[:40] + content[44:])}")


@pytest.mark.parametrize(
    ("ranges", "result"),
    [
        ("[0:2,1:5]", "u a d\n"),
        ("[2:5,1:5]", "u d\n"),
        ("[:,1:5]", "u a d\n"),
        ("[,1:5]", "u a d\n"),
        *((ranges, None) for ranges in ("[0:6,1:5]", "[3:3,1:5]", "[2:1,1:5]", "[:,1:6]", "[1]", "[:,:,:]")),
    ],
)
def test_ranges_of_rows_and_columns(ranges, result):
    np.save("m.npy", np.c_[np.zeros(3), SCORES["u1"]])
    Path("data").mkdir(), write("data/feats.scp", f"u m.npy{ranges}\n")
    if result:
        assert sh(f"{DECODE} data") == result
    else:
        message = refusal(f"{DECODE} scp,p:data/feats.scp")
        assert ranges in message
        assert "the others" not in message


def test_segments_cut_scores():
    write("segments", "x u2 0 0.06\ny u2 0.08 -1\nz u9 0 1\n")
    result = run(f"{DECODE} all.npz --segments segments", status=1)
    assert result.out == "x d\ny a\n"
    assert "segments:3: z: the input has no recording 'u9'" in result.err
    assert "the others were" in result.err


@pytest.mark.parametrize("times", ["-0.02 0.06", "0.06 0.06", "0 inf", "0 0.06 -1"])
def test_a_segment_that_is_no_stretch_of_a_recording_is_refused(times):
    write("segments", f"x u2 0 0.06\ny u2 {times}\n")
    assert "segments:2: expected `id recording start end" in refusal(f"{DECODE} all.npz --segments segments")
