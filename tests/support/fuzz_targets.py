"""For each kind of file, sound samples and what is done with one that is accepted."""

import bz2
import io
import lzma
import tempfile
from functools import partial
from pathlib import Path

import av
import helpers
import numpy as np
import pocketsphinx
import soundfile
from helpers import TEXT, estimate, pywrapfst, random_text, stream, written
from kaldi import System
from lattices import random_links, slf
from networks import LEXICON, TOKENS, linear, random_scores
from ngram_fst import ngram_fst

import fst
import lmtools
from fst.acoustics.score_files import list_scores
from fst.acoustics.utterances import InputOptions
from fst.audio.recordings import list_recordings
from fst.kaldi.tables import in_range
from fst.kaldi.transition_model import read_transition_model
from fst.machines.binary_fst import serialize_far
from fst.networks.network import machine_of
from lmtools.commands.perplexity_lines import perplexity_lines
from lmtools.documents.normalizing import Normalizer
from lmtools.error_rates.scoring import UNITS
from lmtools.files.boosts import read_boosts
from lmtools.files.running_text import TextFormat
from lmtools.reporting.grids import grids_of
from lmtools.reporting.study import read_study
from lmtools.smoothing.methods import METHODS
from lmtools.transcripts.layouts import clips_of
from lmtools.transcripts.pairing import parse_together
from lmtools.transcripts.restoring import write_restored
from lmtools.transcripts.streaming import read_blocks
from lmtools.transcripts.transcript_file import TranscriptFile
from lmtools.transcripts.writing import TimedFormat


def use_model(model, rng):
    arpa = written(model)
    lmtools.perplexity(lmtools.read_arpa(stream(arpa)), stream(TEXT + random_text(0, 3)))
    lmtools.check_model(model)
    derived = rng.choice(
        [
            lambda: lmtools.prune(model, threshold=1e-3),
            lambda: lmtools.prune(model, vocab=["a", "c"], order=rng.randint(1, 3)),
            lambda: lmtools.mix([model, MODEL]),
            lambda: model,
        ]
    )()
    derived.sample(2), lmtools.mixture([derived, MODEL]).predict("a b", complete=rng.random() < 0.5)
    lmtools.read_arpa(stream(written(derived)))
    fst.arpa_to_fst(derived, backoff_symbol=rng.choice(["#0", None]))
    search(LOOP, rng, lm=derived)


def use_binary(model, rng):
    """Queries come first: they must be safe on a file that nobody has read through."""
    model.score_many(random_text(0, 9, "abcdex").splitlines())
    model.step(model.step(model.start(), "a")[1], "b"), model.predict("a b")
    search(model, rng, boost=["a b", "x"])
    use_model(model, rng)


def compiled(**settings):
    MODEL.compile(file := io.BytesIO(), **settings)
    return file.getvalue()


def use_counts(counts, rng):
    discounted = lmtools.discount(counts, rng.choice(list(METHODS)), cutoff=rng.choice([0, 0, 1]))
    use_model(lmtools.build_model(lmtools.read_discounted(stream(written(discounted)))), rng)


def search(network, rng, **options):
    is_model = isinstance(network, lmtools.Model)
    topology = fst.Ctc(PIECE_TABLE) if is_model else rng.choice([fst.Ctc(TOKENS), fst.Frames()])
    scores = random_scores(rng.randrange(99), rng.randrange(25), 5 if isinstance(topology, fst.Ctc) else 20)
    scores[scores < rng.choice([-4, -99])] = -np.inf
    settings = {
        "beam": rng.choice([0.1, 8, np.inf]),
        "max_active": rng.choice([0, 1, 7]),
        "alpha": rng.choice([0, 1, 9]),
    }
    decoder = fst.Decoder(
        network, topology, penalty=rng.choice([0, -3]), confidence=rng.random() < 0.3, **settings, **options
    )
    if rng.random() < 0.3:
        written(decoder.lattice(scores, rng.choice([0, 3])))
    running = decoder.stream(rng.choice([1, 4]))
    running.feed(scores)
    running.partial(), running.finish()


def use_network(network, rng):
    search(network, rng, lm=MODEL if rng.random() < 0.2 else None)
    search(fst.optimize_net(network, max_states=3000), rng)


def use_documents(file, rng):
    field, per = rng.choice([("text", "document"), ("text", "line"), (None, "line"), (None, "word")])
    text_format = TextFormat(rng.choice(["word", "char"]), None, rng.choice(["error", "skip"]), field)
    list(perplexity_lines(MODEL, file, text_format, per, rng.random() < 0.5))


def in_sphinx_format(model):
    with tempfile.TemporaryDirectory() as folder:
        model.write(f"{folder}/lm")
        loaded = pocketsphinx.NGramModel(pocketsphinx.Config(), pocketsphinx.LogMath(), f"{folder}/lm")
        loaded.write(f"{folder}/bin", pocketsphinx.NGramModel.str_to_type("bin"))
        return Path(folder, "bin").read_bytes()


def use_scores(file, rng):
    for utterance in list_scores(file, InputOptions()):
        DECODER.decode(utterance.load())


def use_audio(file, rng, segments=None):
    for utterance in list_recordings(file, InputOptions(segments=segments)):
        for _ in utterance.load().blocks:
            pass


def use_spellings(file, rng):
    """The first line has tokens, the second phrases, and the rest is an LM's text."""
    tokens, phrases, text = (*file.read().decode(errors="replace").split("\n", 2), "", "")[:3]
    tokens, boost = ["<pad>", *tokens.split()], phrases.split(";")
    model, scores = estimate(text, rng.choice([1, 3]), "witten-bell"), random_scores(rng.randrange(99), 70, len(tokens))
    decoder = fst.Decoder(rng.choice([model, None]), fst.Ctc(tokens), boost=boost, alpha=rng.choice([1, "auto"]))
    running = decoder.stream(3)
    for chunk in np.array_split(4 * scores, 3):
        running.feed(chunk), running.partial()
    running.finish(), decoder.lattice(scores[:9], 2)
    scorer = fst.TokenScorer(tokens, model, boost=boost, background=rng.choice([lmtools.mixture([MODEL, model]), None]))
    state = scorer.start()
    for token in rng.choices(range(len(tokens) + 1), k=30):
        scorer.scores(state := scorer.step(state, token), range(len(tokens))), scorer.end(state)


def from_a_phone(kind, codec):
    frame = av.AudioFrame.from_ndarray(np.arange(3000, dtype=np.int16)[None], "s16", "mono")
    frame.sample_rate = 16000
    with av.open(file := io.BytesIO(), "w", kind, {"fflags": "+bitexact"}) as container:
        sound = container.add_stream(codec, 16000, layout="mono")
        container.mux([*sound.encode(frame), *sound.encode(None)])
    return file.getvalue()


def recording(kind):
    soundfile.write(file := io.BytesIO(), np.sin(np.arange(80)) / 2, 8000, format=kind)
    return file.getvalue()


def use_transcripts(file, rng):
    files = [TranscriptFile.read(file)] * 2
    if rng.random() < 0.7:
        files[rng.randrange(2)] = TranscriptFile.read(stream(rng.choice(TRANSCRIPTS)))
    flags = {name: rng.random() < 0.5 for name in ("sclite", "ignore_case", "strip_punctuation", "optional_words")}
    choices = {"unit": list(UNITS), "normalizer": [None, None, "english", "basic"], "listed": [None, ["a b"]]}
    flags |= {name: rng.choice(values) for name, values in choices.items()}
    assert all(entry.segment for entry in clips_of(files[0]))
    lmtools.error_rate(*parse_together(files, None, "empty", rng.random() < 0.3), missing="empty", **flags).interval()


def saved(save, *arrays):
    file = io.BytesIO()
    save(file, *arrays)
    return file.getvalue()


JSGF = '#JSGF V1.0;\ngrammar g;\n<x> = /2/ a {t} | /1/ "b c" ; // so\npublic <y> = [ d ] <x> + ( e | <NULL> ) * ;\n'
PIECE_TABLE = ["▁a", "<blk>", "b", "▁", "<0x63>"]
CORPUS = random_text(0, 8, "abcde")
MODEL, NETWORK, SCORES = estimate(CORPUS), linear(silence="SIL"), random_scores(0, 3, 5)
LOOP, DECODER = fst.compose_lexicon(stream(LEXICON), loop=True), fst.Decoder(NETWORK, fst.Ctc(TOKENS))
COUNTS, SPHINX = lmtools.count(stream(CORPUS)), in_sphinx_format(MODEL)


TRANSCRIPTS = [
    b";; c\na { b / {c/d e} / @ } (f) g, (r)\n",
    b"r A s 0.0 1.0 <o> a { b / @ }\nr A s 1.0 2.0 IGNORE_TIME_SEGMENT_IN_SCORING\nr B s 0.0 2.0 c\n",
    b"r A 0.1 0.2 a 0.9\nr A * * <ALT_BEGIN>\nr A 0.4 0.1 b\nr A * * <ALT>\nr A 0.4 0.1 @\nr A * * <ALT_END>\n",
    b"1\n00:00:01,000 --> 00:00:02,000\n<i>a</i> &amp;\nb\n\n2\n00:00:03,000 --> 00:00:04,000\n{\\an8}c\n",
    b"WEBVTT\nKind: captions\n\nNOTE a\n\nx\n00:01.000 --> 00:02.000\n<v B>a<00:01.500><c> b</c>\n",
    b'{"id": 1, "audio_filepath": "r.wav", "offset": 0.5, "duration": 1, "text": "a b"}\n'
    b'{"id": "r", "wav": "a", "text": ""}',
    b'path,text,age\nr.wav,"a, ""b""\nc",1\nx/r.wav,twenty one dollars,2\n',
    b"id\tsentence\nr\ta b\n",
    b"r|a 1|a one\ns|b|b\n",
    b"r1,a b\nr2,c, d\n",
]


def use_lattices(file, rng):
    tables = {"words": stream("<eps> 0\na 1\nb 2\nc 3\nd 4\n")}
    if rng.random() < 0.5:
        tables |= {"kaldi": stream(TRANSITIONS), "phones": stream("1 singleton\n2 nonword\n")}
    old = rng.choice([MODEL, fst.arpa_to_fst(MODEL)])
    rescorer = rng.choice([fst.Rescorer(), fst.Rescorer(MODEL, old_lm=old, boost=["a b"], confidence=True)])
    for key, lattice in fst.read_lattices(file, **tables, skip_damaged=True):
        rescorer.nbest(lattice, 3), rescorer.decode(lattice, mbr=True), rescorer.oracle(lattice, "a x b")
        lattice_file(
            {key: rescorer.lattice(lattice, rng.choice([None, 1]))}, rng.choice(["slf", "ark", "ark,t", "far"])
        )


def lattice_file(lattices, format):
    fst.write_lattices(lattices, file := io.BytesIO(), format=format)
    return file.getvalue()


TRANSITIONS = (
    b"<TransitionModel> <ForPhones> 1 2 </ForPhones> <State> 0 <Transition> 0 1 <Transition> 1 1 </TopologyEntry> "
    b"<Triples> 2 1 0 0 2 0 1 </Triples>"
)
KALDI_LATTICES = [
    b"u \n0 1 1 1,2,4_2\n0 2 2 1,3,4\n1 3 3 0,0,1_2\n2 3 0 1,1,2_1_2\n2 4 1 0,1,2_2_1\n3 1,0,1\n4 0,0,3\n\nv \n0\n\n",
    b"u\n0 1 2 1 1,2\n0 2 2 0\n1 3 1 0 0,1\n2 3 4 2 1,1\n3\n\n",
]


def use_system(name, file, rng):
    """One file of a Kaldi system is damaged."""
    with tempfile.TemporaryDirectory() as folder:
        for each, data in (SYSTEM | {name: file.read()}).items():
            if each != ("tree" if name == "HCLr.fst" else "HCLr.fst"):
                Path(folder, each).write_bytes(data)
        lexicon = () if name == "HCLr.fst" else stream(helpers.LEXICON)
        model, g2p = estimate(f"{TEXT}the bat\n", 2), rng.choice([None, "auto"])
        fst.build_graph(model, f"{folder}/graph", kaldi=f"{folder}/final.mdl", lang=folder, lexicon=lexicon, g2p=g2p)


def kaldi_system():
    with tempfile.TemporaryDirectory() as folder:
        System(2, 1, "chain").write(folder)
        loop = fst.compose_lexicon(
            stream(helpers.LEXICON), loop=True, silence="SIL", phones=f"{folder}/lang/phones.txt"
        )
        fst.compose_context(loop, kaldi=f"{folder}/final.mdl").write(f"{folder}/HCLr.fst")
        names = ("final.mdl", "tree", "HCLr.fst", "lang/phones.txt", "lang/words.txt")
        return {Path(name).name: Path(folder, name).read_bytes() for name in names}


def use_pairs(file, rng):
    fst.pronounce(lmtools.estimate(file, rng.randint(1, 4)), ["ab", "b-a", "É", "abba" * 9], nbest=rng.choice([1, 5]))


SYSTEM = kaldi_system()
PROSE = "Dr. Lee paid $7.5 million, 3 1/2% or 1,200-1,300 km at 9:05 p.m. "
PROSE += "on Mar. 3rd, 2020-03-31. Q3's\n555-1234 ½ in the '90s?\n"
DOCUMENTS = [
    form.format(PROSE).encode()
    for form in (
        "{}",
        "<html><meta charset=utf-8><p>{}<script>a</script>",
        "# A\n\n| a |\n|---|\n\n`b` {}",
        "1\n00:01,000 --> 00:02,000\n{}",
    )
]
CTM_WORDS = b"u A 0 1 twenty 0.5\nu A 1 1 million\nu A 2.5 1 dollars 1\nu A 4 1 q\nu A 5 1 three\n"
WRITTEN = estimate("\n".join(lmtools.normalize_text(PROSE, written=True)))


def use_document(file, rng):
    options = rng.choice(
        [{}, {"written": True}, {"readings": "sample"}, {"ids": True}, {"language": rng.choice(["de", "ru", "ja"])}]
    )
    for line in "".join(Normalizer(**options).blocks([file])).splitlines():
        lmtools.restore_text(line, rng.choice([None, WRITTEN]))


def use_words(file, rng):
    format = TimedFormat(rng.choice(["text", "jsonl", "ctm", "srt"]))
    write_restored(read_blocks(file, None, None), rng.choice([None, WRITTEN]), io.BytesIO(), format)


def memory(rng):
    return rng.choice([None, None, None, 2000])


TARGETS = {
    "text": (
        [CORPUS.encode(), CORPUS.encode("utf-16")],
        lambda file, rng: use_counts(
            lmtools.count(file, rng.randint(1, 5), unit=rng.choice(["word", "char"]), memory=memory(rng)), rng
        ),
    ),
    "JSON lines": (
        [b'{"text": "a b\\nc \\u00e9", "lm": 1}\n{"text": "b"}\n\n{"id": 3, "text": "a a"}\n', CORPUS.encode()],
        use_documents,
    ),
    "counts": ([written(COUNTS)], lambda file, rng: use_counts(lmtools.read_counts(file, memory=memory(rng)), rng)),
    "counts from elsewhere": (
        [
            b"word\tcount\n<S>\t9\n</S>\t9\na\t90\n<S> a\t9\na a\t40\na </S>\t9\n",
            b"a b\t1950\t3\t1\na b\t1951\t4\t1\nb c\t1950\t5\t2\n",
            b"a b\t1950,3,1\t1951,4,1\nb c\t1950,5,2\n",
            b"      3 a b\n     12 b c\n      2 c\n",
            bz2.compress(b"a\t1\n") * 2,
            lzma.compress(b"a\t1\n") * 2,
        ],
        lambda file, rng: use_counts(lmtools.read_counts([file, stream(written(COUNTS))][: rng.randint(1, 2)]), rng),
    ),
    "transcripts": (TRANSCRIPTS, use_transcripts),
    "table": (
        [b'method,alpha,wer,wer_low,wer_high\n"a, b",1,9,8,10\nc,2,5,4,6\n', b"alpha;wer\n1;2,5\n2;3\n"],
        lambda file, rng: list(grids_of(read_study([file], None))),
    ),
    "discounted": (
        [written(lmtools.discount(COUNTS, "katz"))],
        lambda file, rng: use_model(lmtools.build_model(lmtools.read_discounted(file, memory=memory(rng))), rng),
    ),
    "arpa": ([written(MODEL), b"iARPA\n" + written(MODEL)], lambda file, rng: use_model(lmtools.read_arpa(file), rng)),
    "binary model": (
        [compiled(), compiled(layout="trie"), compiled(layout="trie", quantize=4, compress_pointers=True), SPHINX],
        lambda file, rng: use_binary(lmtools.read_model(file), rng),
    ),
    "boosts": (
        [b"a b 2.5\nc\nab -1\nb a b\n"],
        lambda file, rng: search(rng.choice([MODEL, NETWORK]), rng, boost=read_boosts(file, None)),
    ),
    "text to align": (
        ["“Ab,” a—c ab-b 4 b's 北京".encode(), b"a b ab c " * 25],
        lambda file, rng: fst.Aligner(fst.Ctc(PIECE_TABLE)).align(
            9 * random_scores(0, rng.choice([0, 30, 200]), 5), file.read().decode(errors="replace")
        ),
    ),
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
        [b"u " + recording("WAV"), *map(recording, ["WAV", "RF64", "W64", "AIFF", "AU", "NIST", "FLAC", "OGG", "MP3"])],
        use_audio,
    ),
    "media": ([from_a_phone("ipod", "aac"), from_a_phone("webm", "libopus"), from_a_phone("adts", "aac")], use_audio),
    "spellings": (
        [
            "| a b ß ı İ é ' [x]\nAb;“b a”;ıß\na A ab Ab é [x]\nAB a b's\n".encode(),
            "Ġa ĠA b B Ã © , . ' - Ġ aĠb\naB;a-b;é\na b. a-b\né a's\n".encode(),
            "<0xE5> <0x8C> <0x97> 北 京 ，\n北京\n北京 京\n北 京\n".encode(),
        ],
        use_spellings,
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
            b'{"labels": ["", " ", "a"], "is_bpe": false}',
            b'{"added_tokens": [{"id": 2, "content": "<pad>"}], "model": {"vocab": [["|", 0], ["a", -1]]}}',
            b"'a' => 1\n'|' => 2\n'~' => 0\n================\n'blank_label' => '~'\n",
            b"# The alphabet\n \na\n\\#\n",
            b"c\n##a\na\nb\n",
            "<unk>\t0\n▁\t-1\n▁a\t-2.5\nb\t-3\n<0x63>\t-4\n".encode(),
        ],
        lambda file, rng: fst.optimize_net(fst.compose_lexicon(file, fst.arpa_to_fst(MODEL), spell=True)),
    ),
    "transitions": ([TRANSITIONS], lambda file, rng: read_transition_model(file)),
    **{f"Kaldi's {name}": ([data], partial(use_system, name)) for name, data in SYSTEM.items()},
    "Gr.fst": ([ngram_fst(MODEL)], lambda file, rng: use_model(lmtools.read_model(file), rng)),
    "documents": (DOCUMENTS, use_document),
    "words to restore": (
        [b"u1 well it cost a hundred and five point two million dollars on may third\n", CTM_WORDS],
        use_words,
    ),
    "pairs": ([b"a}p b}q|r\na|b}p _}q\nb}_ a}p\n"], use_pairs),
    "lexicon to learn from": (
        [b"ab p q\nba q p\nbb q\na p q r s\n"],
        lambda file, rng: use_pairs(stream("\n".join(fst.align_lexicon(file))), rng),
    ),
    "lattices": (
        [
            *KALDI_LATTICES,
            lattice_file(fst.read_lattices(stream(KALDI_LATTICES[0])), "ark"),
            (slf(random_links(0), "UTTERANCE='a b' base=10 lmscale=2") + slf(random_links(1))).encode(),
            b"# PocketSphinx\nstart=1\nend=0\nN=2 L=1\nI=0 t=0.3 W=\\303\\251\nI=1 t=0 W=a\nJ=0 S=1 E=0 a=-1 p=1\n",
        ],
        use_lattices,
    ),
}
