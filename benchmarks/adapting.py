"""What KenLM cannot do with a finished model: mixing at each query, predicting and sampling."""

import json
import random
import time

import numpy as np

import lmtools
from benchmarks.conditions import model_file, needed, open_speech
from benchmarks.measuring import Bench, fastest, note, row
from benchmarks.speech import on_one_core


def predicting_and_sampling(bench: Bench) -> None:
    """GCIDE's trigram, on one core."""
    bench.run("estimate data/gcide/text.txt | tee lm.arpa | compile-arpa -o probing")
    lines = [line.split() for line in random.Random(0).sample(bench.read("data/gcide/text.txt").splitlines(), 500)]
    contexts = [words[: len(words) // 2] for words in lines]
    model = lmtools.read_model(bench.folder / "lm.arpa")
    words, state = model.words, model.start()
    with on_one_core():
        ((looping, _),) = fastest(lambda: sorted(model.step(state, word)[0] for word in words))
        for name in ("lm.arpa", "probing"):
            predict, times = lmtools.read_model(bench.folder / name).predict, []
            for context in [[], *contexts]:
                started = time.perf_counter()
                predict(context)
                times.append(1000 * (time.perf_counter() - started))
            shown = f"{np.mean(times[1:]):.2f} ms; 99% in {np.percentile(times[1:], 99):.2f}; the first {times[0]:.0f}"
            note(f"the ten best words, {name}", shown, "a loop over `step`", f"{1000 * looping:.0f} ms")
        (setting_up, _), (seconds, sentences) = fastest(model.sample, lambda: model.sample(200_000), repeats=1)
        rate = sum(len(sentence.split()) for sentence in sentences) / seconds / 1e6
        note("sampling", f"{rate:.1f}M words a second, after {setting_up:.1f} s")


def mixing(bench: Bench) -> None:
    """wav2vec2 on `earnings`. Each system has its own alpha, and the mixture its weight, from the development half."""
    speech = needed(open_speech(bench), "earnings")
    for name, part in (("dev", speech.dev), ("test", speech.test)):
        bench.write_transcripts(f"{name}.ref", part)
        bench.write_transcripts(f"{name}.scp", {key: [f"earnings/wav2vec2/{key}.npy"] for key in part})
    general, own, tokens = model_file(bench, "en-us"), model_file(bench, "earnings"), "--ctc ls/wav2vec2.json"
    bench.run("cut -d ' ' -f 2- test.ref > test.txt")
    for name, models in {"`en-us`": general, "its trigram": own, "both": f"{general} --mix {own}"}.items():
        grid = "--alpha 0.4:1.6:0.2" + " --mix-weight 0.1:0.9:0.2" * (name == "both")
        bench.run(f"sweep {models} dev.scp {tokens} --ref dev.ref {grid} -o dev.tsv")
        bench.run(f"sweep {models} test.scp {tokens} --ref test.ref --best-of dev.tsv -o test.tsv")
        best = dict(zip(*(line.split("\t") for line in bench.read("test.tsv").splitlines()), strict=True))
        weight = f" --mix-weight {best['mix_weight']}" if "mix_weight" in best else ""
        bench.run(f"perplexity {models}{weight} test.txt --json > figures")
        figures = json.loads(bench.read("figures"))
        shown = f"{best['errors']} errors; perplexity {figures['ppl']:.0f}, with {figures['oovs']} OOVs"
        note(f"earnings, test half, {name}, `--alpha {best['alpha']}{weight}`", shown)
    with on_one_core():
        for what, inputs in (("wav2vec2's scores", f"earnings/wav2vec2 {tokens}"), ("HMMs", "few --hmm en-us")):
            bench.run("mkdir -p few; cp $(ls ls/clean/audio/* | head -8) few")
            alone, mixed = bench.in_turn(
                *(f"decode {general} {inputs} {more} > /dev/null" for more in ("", f"--mix {own}"))
            )
            row(f"`decode --mix`, {what}", mixed, "`en-us` alone", alone)
