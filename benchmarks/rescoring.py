"""The second pass: speed against Kaldi's programs, what a default lattice is worth, and the neural LM."""

import random
import shutil
from functools import cache
from itertools import product
from unittest import mock

import fst
import lmtools
from benchmarks.conditions import MODELS, WAV2VEC2, log_posteriors, model_file, needed, open_speech
from benchmarks.measuring import Bench, Skipped, check, note, row
from fst.huggingface.causal_lm import CausalLm
from fst.rescoring import neural
from fst.rescoring.recognizer import RescoringSettings, SecondPass
from lmtools.transcripts.transcript import WordsById

NEURAL_LM = "HuggingFaceTB/SmolLM2-135M"
FIRST_PASSES = {"other": "en-us", "earnings": "earnings"}  # the speech, and its LM


def link_kaldi(bench: Bench, name: str = "kaldi-an4") -> None:
    if not shutil.which("lattice-lmrescore"):
        raise Skipped("it needs Kaldi's programs")
    bench.link(name)


def against_kaldi(bench: Bench) -> None:
    link_kaldi(bench)
    bench.run(
        "ln -s kaldi-an4/* .; cut -d ' ' -f 2- text | estimate -m witten-bell --vocab lang/words.txt > new.arpa; "
        "arpa2fst new.arpa --words lang/words.txt --no-embed-symbols | fstproject --project_type=output > new.fst; "
        "fstproject --project_type=output lang/G.fst > old.fst; lattice-copy 'ark:zcat <lat.1.gz|' ark,t:text.lat; "
        "for n in $(seq 30); do sed \"s/-b $/-$n /\" text.lat; done | lattice-copy ark:- 'ark:|gzip >many.gz'; "
        "latgen-faster-mapped --acoustic-scale=0.0833 --beam=15 --lattice-beam=10 final.mdl HCLG.fst ark:loglikes.ark "
        "'ark:|gzip >wide.gz'"
    )
    for name, lattices in {
        "130 lattices": "lat.1.gz",
        "30 times as many": "many.gz",
        "130 wide ones": "wide.gz",
    }.items():
        ours, theirs = bench.in_turn(
            f"rescore new.arpa {lattices} --old-lm lang/G.fst --lang lang --lattices ark:ours > words",
            f"lattice-lmrescore --lm-scale=-1 'ark:zcat <{lattices}|' old.fst ark:- | "
            "lattice-lmrescore ark:- new.fst ark:theirs",
        )
        paths = "<(lattice-best-path --acoustic-scale=0.1 ark:{} ark,t:-)"
        bench.run(f"score --json {paths.format('theirs')} {paths.format('ours')} > agreement")
        check('"errors": 0,' in bench.read("agreement"), "the best paths are Kaldi's")
        row(f"another LM, {name}", ours, "`lattice-lmrescore`, twice", theirs)
    ours, theirs = bench.in_turn(
        "sweep none lat.1.gz --lang lang --ref text --alpha 7:17 --gamma 1 > table",
        "for w in $(seq 7 17); do lattice-best-path --lm-scale=$w 'ark:zcat <lat.1.gz|' ark,t:paths; done",
    )
    row("eleven LM weights, with their error rates", ours, "`lattice-best-path`, without", theirs)
    _dense(bench)


def _dense(bench: Bench) -> None:
    """Each of 300 places has all of the 200 commonest words, so a 5-gram has endless histories."""
    bench.run("estimate -n 5 data/ptb/train.txt | compile-arpa -o five.bin")
    words, rng = (
        [word for word, _ in lmtools.read_model(bench.folder / "five.bin").predict("the", top=200)],
        random.Random(0),
    )
    links = enumerate(product(range(300), words))
    lines = [
        *(f"I={n} t={n}" for n in range(301)),
        *(f"J={j} S={n} E={n + 1} W={w} a={-9 * rng.random()}" for j, (n, w) in links),
    ]
    (bench.folder / "dense.slf").write_text("\n".join([*lines, ""]))
    note("60,000 arcs between 301 states, and a 5-gram", str(bench.run("rescore five.bin dense.slf > words")))


def _errors(spoken: WordsById, texts: dict[str, str]) -> int:
    return lmtools.error_rate(spoken, {key: texts[key].split() for key in spoken}, ignore_case=True).errors


def after_unigrams(bench: Bench) -> None:
    """Errors with a model's unigrams, with the whole model in a second pass, and with it in the search."""
    speech, acoustics = open_speech(bench), fst.HfModel(WAV2VEC2)
    for name, lm in [*FIRST_PASSES.items(), ("other", "lm-train"), ("earnings", "en-us"), ("AN4", "AN4")]:
        scores, path = log_posteriors(bench, acoustics, name, needed(speech, name)), bench.folder / "trie.bin"
        bench.run(f"{MODELS[lm]} | compile-arpa --layout trie -o {path}")
        model, spoken = lmtools.read_model(path), speech[name].whole
        first, rescorer = fst.Decoder(lmtools.read_model(path, order=1), acoustics), fst.Rescorer(model)
        one_pass = fst.Decoder(model, acoustics)
        texts = (
            {key: first.decode(rows).text for key, rows in scores.items()},
            {key: rescorer.decode(first.timed_lattice(rows)).text for key, rows in scores.items()},
            {key: one_pass.decode(rows).text for key, rows in scores.items()},
        )
        before, after, whole = (_errors(spoken, each) for each in texts)
        gain = (before - after) / (before - whole) if before > whole else None
        note(
            f"`{name}` with {lm}: errors, and the share of the gain",
            f"{before} → {after}",
            "one pass",
            str(whole),
            gain,
        )


def neural_lm(bench: Bench) -> None:
    speech, acoustics = open_speech(bench), fst.HfModel(WAV2VEC2)
    for name, lm in FIRST_PASSES.items():
        log_posteriors(bench, acoustics, name, needed(speech, name))
        bench.run(f"decode {model_file(bench, lm)} data/wav2vec2/{name} --hf-model {WAV2VEC2} --format slf > first.slf")
        bench.run("rescore none first.slf > before")
        usage = bench.run(f"rescore none first.slf --hf-lm {NEURAL_LM} > after")
        found = [lmtools.read_transcripts(bench.folder / file, layout="kaldi") for file in ("before", "after")]
        for half, spoken in {"dev": speech[name].dev, "test": speech[name].test}.items():
            before, after = (_errors(spoken, {key: " ".join(words) for key, words in each.items()}) for each in found)
            note(f"`{name}`, {half} half: errors", str(after), "the first pass", str(before), after / before)
        note(f"`{name}`: the second pass", str(usage))


def fit_neural_lm(bench: Bench) -> None:
    """Errors on the development halves, over those of the first pass, for each share, alpha and penalty."""
    speech, acoustics, model, sets = open_speech(bench), fst.HfModel(WAV2VEC2), CausalLm(NEURAL_LM, None), []
    costs = cache(model.costs)
    remembering = mock.Mock(costs=lambda texts, context: costs(tuple(texts), context))
    for name, lm in FIRST_PASSES.items():
        scores = log_posteriors(bench, acoustics, name, needed(speech, name))
        decoder = fst.Decoder(lmtools.read_model(model_file(bench, lm)), acoustics)
        sets.append((speech[name].dev, {key: decoder.timed_lattice(scores[key]) for key in speech[name].dev}))

    def errors(second: SecondPass) -> list[int]:
        best = lambda lattice: second.search(lattice, RescoringSettings()).hypotheses[0].text  # noqa: E731
        return [_errors(spoken, {key: best(each) for key, each in lattices.items()}) for spoken, lattices in sets]

    before = errors(SecondPass())
    for share, alpha, penalty in product((0.4, 0.6, 0.8), (0.8, 1.2, 1.6), (0, -1)):
        with mock.patch.multiple(neural, NEURAL_ALPHA=alpha, NEURAL_PENALTY=penalty):
            after = errors(SecondPass(neural=neural.NeuralRescoring(remembering, share)))
        mean = sum(ours / first for ours, first in zip(after, before, strict=True)) / len(before)
        note(f"share {share}, alpha {alpha}, penalty {penalty}", str(after), "the first pass", str(before), mean)
