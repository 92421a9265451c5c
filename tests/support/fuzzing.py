"""Feeds damaged files to every reader, and what they accept to the search: fuzzing.py SECONDS FOLDER [SEED].

`make fuzz` runs it under AddressSanitizer. Only InputError and OptionError may come out.
"""

import contextlib
import io
import logging
import os
import random
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pywrapfst
import soundfile
from helpers import TEXT, estimate, random_text, stream, written
from networks import LEXICON, TOKENS, linear, random_scores

import fst
import lmtools
from fst.acoustics.audio_files import list_recordings
from fst.acoustics.kaldi_tables import in_range
from fst.acoustics.score_files import list_scores
from fst.acoustics.transition_model import read_transition_model
from fst.acoustics.utterances import InputOptions
from fst.machines.binary_fst import serialize_far
from fst.networks.network import machine_of
from lmtools.smoothing.methods import METHODS

SIGNS = " |\t|\n|\r|\0|0|-|.|e|1e308|1e-320|-inf|nan|99|-99|9007199254740992|é|\ufeff|#0|#1|##"
WORDS = r"<s> </s> <unk> <UNK> <eps> <backoff> <interpolate> \end\ \2-grams: \5-grams:"
BYTES = [b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", b"\0\0\x80\x7f", b"\x01\0\0\0", b"a " * 70, b"x" * 70_000, b"9" * 40]
PIECES = [piece.encode() for piece in SIGNS.split("|") + WORDS.split()] + BYTES


def damaged(sample, rng):
    data = bytearray(sample)
    for _ in range(rng.choice([0, 1, 1, 1, 2, 2, 5])):
        at, kind = rng.randrange(len(data) + 1), rng.randrange(7)
        piece, lines = rng.choice(PIECES), data.split(b"\n")
        if kind == 0:
            data[at : at + 1] = bytes([rng.choice([rng.randrange(256), rng.randrange(8), rng.randrange(48, 58)])])
        elif kind == 1:
            data[at : at + rng.choice([0, len(piece)])] = piece
        elif kind == 2:
            del data[at : at + rng.choice([1, 4, 30, len(data)])]
        elif kind == 3:
            fields = data.replace(b"\t", b" ").replace(b"\n", b" \n").split(b" ")
            fields[rng.randrange(len(fields))] = rng.choice([piece, rng.choice(fields)])
            data = bytearray(b" ".join(fields))
        else:
            line = lines.pop(rng.randrange(len(lines)))
            for _ in range(kind - 4):
                lines.insert(rng.randrange(len(lines) + 1), line)
            data = bytearray(b"\n".join(lines))
    return bytes(data)


def use_model(model, rng):
    arpa = written(model)
    lmtools.perplexity(lmtools.read_arpa(stream(arpa)), stream(TEXT + random_text(0, 3)))
    lmtools.check_model(model)
    derived = rng.choice(
        [lambda: lmtools.prune(model, threshold=1e-3), lambda: lmtools.mix([model, MODEL]), lambda: model]
    )()
    lmtools.read_arpa(stream(written(derived)))
    fst.arpa_to_fst(derived, backoff_symbol=rng.choice(["#0", None]))
    search(LOOP, rng, lm=derived)


def use_counts(counts, rng):
    discounted = lmtools.discount(counts, rng.choice(list(METHODS)), cutoff=rng.choice([0, 0, 1]))
    use_model(lmtools.build_model(lmtools.read_discounted(stream(written(discounted)))), rng)


def search(network, rng, **options):
    topology = rng.choice([fst.Ctc(TOKENS), fst.Frames()])
    scores = random_scores(rng.randrange(99), rng.randrange(25), 5 if isinstance(topology, fst.Ctc) else 20)
    scores[scores < rng.choice([-4, -99])] = -np.inf
    settings = {
        "beam": rng.choice([0.1, 8, np.inf]),
        "max_active": rng.choice([0, 1, 7]),
        "alpha": rng.choice([0, 1, 9]),
    }
    running = fst.Decoder(network, topology, penalty=rng.choice([0, -3]), **settings, **options).stream(
        rng.choice([1, 4])
    )
    running.feed(scores)
    running.partial(), running.finish()


def use_network(network, rng):
    search(network, rng, lm=MODEL if rng.random() < 0.2 else None)
    search(fst.optimize_net(network, max_states=3000), rng)


def use_scores(file, rng):
    for utterance in list_scores(file, InputOptions()):
        DECODER.decode(utterance.load())


def use_audio(file, rng, segments=None):
    for utterance in list_recordings(file, InputOptions(segments=segments)):
        utterance.load()


def recording(kind):
    soundfile.write(file := io.BytesIO(), np.sin(np.arange(80)) / 2, 8000, format=kind)
    return file.getvalue()


def saved(save, *arrays):
    file = io.BytesIO()
    save(file, *arrays)
    return file.getvalue()


JSGF = '#JSGF V1.0;\ngrammar g;\n<x> = /2/ a {t} | /1/ "b c" ; // so\npublic <y> = [ d ] <x> + ( e | <NULL> ) * ;\n'
CORPUS = random_text(0, 8, "abcde")
MODEL, NETWORK, SCORES = estimate(CORPUS), linear(silence="SIL"), random_scores(0, 3, 5)
LOOP, DECODER = fst.compose_lexicon(stream(LEXICON), loop=True), fst.Decoder(NETWORK, fst.Ctc(TOKENS))
COUNTS = lmtools.count(stream(CORPUS))


def memory(rng):
    return rng.choice([None, None, None, 2000])


TARGETS = {
    "text": (
        [CORPUS.encode(), CORPUS.encode("utf-16")],
        lambda file, rng: use_counts(
            lmtools.count(file, rng.randint(1, 5), unit=rng.choice(["word", "char"]), memory=memory(rng)), rng
        ),
    ),
    "counts": ([written(COUNTS)], lambda file, rng: use_counts(lmtools.read_counts(file, memory=memory(rng)), rng)),
    "discounted": (
        [written(lmtools.discount(COUNTS, "katz"))],
        lambda file, rng: use_model(lmtools.build_model(lmtools.read_discounted(file, memory=memory(rng))), rng),
    ),
    "arpa": ([written(MODEL), b"iARPA\n" + written(MODEL)], lambda file, rng: use_model(lmtools.read_arpa(file), rng)),
    "network": (
        [
            written(NETWORK),
            written(LOOP),
            str(NETWORK.to_pynini()).encode(),
            b"".join(serialize_far({"a": machine_of(NETWORK)})),
            pywrapfst.convert(NETWORK.to_pynini(), "const").write_to_string(),
        ],
        lambda file, rng: use_network(fst.read_network(file), rng),
    ),
    "grammar": (
        [
            str(fst.arpa_to_fst(MODEL).to_pynini()).encode(),
            written(fst.arpa_to_fst(MODEL)),
            b"0 1 a 1\n1 2 <epsilon> 2\n2\n",
            pywrapfst.convert(fst.read_network(stream(JSGF)).to_pynini(), "compact_acceptor").write_to_string(),
            JSGF.encode(),
        ],
        lambda file, rng: use_network(fst.compose_lexicon(stream(LEXICON), fst.read_network(file)), rng),
    ),
    "lexicon": (
        [LEXICON.encode(), b"<eps> 1.0 0.0 0.0 0.0 sil\na 0.9 0.2 1.5 0.8 p\nb\tp q\nc 1 0.5 1 1 r\n"],
        lambda file, rng: use_network(fst.compose_lexicon(file, fst.arpa_to_fst(MODEL), silence="SIL"), rng),
    ),
    "scores": (
        [
            saved(np.save, SCORES),
            saved(np.savez_compressed, SCORES),
            b"u [\n 0 -1 -2 -3 -4 ]\n",
            b"u \0BFM \4\3\0\0\0\4\5\0\0\0" + SCORES.tobytes(),
            b"u \0BCM3 \0\0\0\0\0\0\x80?\2\0\0\0\5\0\0\0abcdefghij",
        ],
        use_scores,
    ),
    "ranges": (
        [b"0:1,2:4", b":,0:0"],
        lambda file, rng: in_range(SCORES, f"[{file.read().decode(errors='replace')}]", "scores"),
    ),
    "audio": (
        [b"u " + recording("WAV"), *map(recording, ["WAV", "RF64", "W64", "AIFF", "AU", "NIST", "FLAC", "OGG"])],
        use_audio,
    ),
    "segments": (
        [b"a u 0 0.005\nb u 0.005 -1 0\n"],
        lambda file, rng: use_audio(stream(b"u " + recording("WAV")), rng, file),
    ),
    "tokens": (
        [
            b"<blk> 0\na 1\n",
            b'{"<blk>": 0, "a": 1}',
            b'{"eng": {"<pad>": 0, "|": 1, "a": 2}}',
            b"| 9\na 7\nb 7\n",
            b"c\n##a\na\nb\n",
            "<unk>\t0\n▁\t-1\n▁a\t-2.5\nb\t-3\n<0x63>\t-4\n".encode(),
        ],
        lambda file, rng: fst.optimize_net(fst.compose_lexicon(file, fst.arpa_to_fst(MODEL), spell=True)),
    ),
    "transitions": (
        [
            b"<TransitionModel> <ForPhones> 1 </ForPhones> <State> 0 <Transition> 0 1 </TopologyEntry> "
            b"<Triples> 1 1 0 0 </Triples>"
        ],
        lambda file, rng: read_transition_model(file),
    ),
}


def trial(seed, folder=None):
    rng = random.Random(seed)
    name = rng.choice(list(TARGETS))
    samples, use = TARGETS[name]
    data = damaged(rng.choice(samples), rng)
    if folder:
        (folder / "last-input").write_bytes(data), (folder / "last-seed").write_text(f"{seed} {name}\n")
    with contextlib.suppress(lmtools.InputError, lmtools.OptionError, FileNotFoundError), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        use(stream(data), rng)
        return True
    return False


def main(seconds, folder, first="0"):
    logging.disable()
    # A kernel that cannot raise only prints a failed bounds check.
    sys.unraisablehook = lambda fault: (sys.__unraisablehook__(fault), os.abort())
    Path(folder).mkdir(parents=True, exist_ok=True)
    print(f"kernels from {Path(lmtools.__file__).parent}; a crash leaves its seed and input in {folder}")
    seed, accepted, deadline = int(first), 0, time.monotonic() + float(seconds)
    while time.monotonic() < deadline:
        accepted += trial(seed, Path(folder))
        seed += 1
    print(f"{seed - int(first)} inputs, {accepted} accepted, no fault")


if __name__ == "__main__":
    main(*sys.argv[1:])
