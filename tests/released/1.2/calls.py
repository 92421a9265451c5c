"""Calls what the Python API gained in release 1.2, which printed calls.json."""

import dataclasses
import json

import numpy as np

import fst
import lmtools

scores, model, other = dict(np.load("logits.npz")), lmtools.read_model("lm.arpa"), lmtools.read_model("other.arpa")
mixture, ctc = lmtools.mixture([model, other], [0.7, 0.3]), fst.Ctc("vocab.json", boundary="|")
rate = lmtools.error_rate("Mr. Cot paid $5", "mister cat paid five dollars", normalizer="english", listed=["Cot"])
scorer = fst.TokenScorer(["▁the", "▁C", "▁c", "ot", "at", *"adgnrs"], model=model, boost=["Cot"], background=other)
state = scorer.step(scorer.step(scorer.start(), 0), 1)

results = {
    "mixture": [mixture.score("the cot sat"), mixture.predict("the", 2)],
    "sample": list(model.sample(3, seed=1)),
    "prune": lmtools.prune(model, vocab=["the", "cat"], order=2).sizes,
    "rate": [rate.rate, rate.listed.rate, rate.unlisted.rate],
    "auto": fst.Decoder(mixture, ctc, alpha="auto").decode(scores["u2"]).text,
    "no model": fst.Decoder(None, ctc).decode(scores["u2"]).text,
    "scorer": [int(scorer.scores(state, range(5)).argmax()), scorer.end(scorer.step(state, 3)) > 0],
    "transcripts": lmtools.read_transcripts("subtitles"),
}
print(json.dumps(results, default=dataclasses.asdict))
