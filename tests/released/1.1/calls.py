"""Calls the Python API and both stand-ins. Release 1.1 printed calls.json."""

import dataclasses
import json

import numpy as np

import fst
import lmtools
from fst.compat import pyctcdecode
from lmtools.compat import kenlm

EFFORT = ("beam", "max_active", "aan", "rtf")  # of the search, which is free to get better

scores, model, ctc = dict(np.load("logits.npz")), lmtools.read_model("probing.bin"), fst.Ctc("vocab.json")
decoder, stream = fst.Decoder(model, ctc, confidence=True), fst.Decoder(model, ctc, alpha=1, beam=30).stream(2)
stream.feed(scores["u1"][:13])
rows = fst.sweep(decoder, scores, "ref", alpha=[0, 1])

peer, before, after = kenlm.Model("trie.bin"), kenlm.State(), kenlm.State()
peer.BeginSentenceWrite(before)
ctcdecoder = pyctcdecode.build_ctcdecoder(["", "⁇", " ", *"acdeghnorst"], "probing.bin", alpha=0.6, beta=1.0)

results = {
    "score": [model.score("the cow"), model.score_many(["the cat", "a dog"]).tolist(), model.words, model.sizes],
    "nbest": decoder.nbest(scores["u1"], 2, boost={"cot": 1}),
    "stream": [stream.partial(), stream.finish()],
    "lattice": decoder.lattice(scores["u2"]).arcs,
    "align": fst.Aligner(ctc).align(scores["u2"], "A dog, ran!"),
    "sweep": [{name: value for name, value in row.items() if name not in EFFORT} for row in rows],
    "kenlm": [peer.order, peer.score("the cow"), peer.perplexity("a dog"), list(peer.full_scores("the cow"))],
    "states": [peer.BaseScore(before, "the", after), dataclasses.astuple(peer.BaseFullScore(after, "cat", before))],
    "decode": [ctcdecoder.decode(scores["u1"]), ctcdecoder.decode(scores["u1"], hotwords=["cot"])],
    "beams": [[beam[0], *beam[2:]] for beam in ctcdecoder.decode_beams(scores["u2"], beam_width=3)[:2]],
    "batch": [ctcdecoder.decode_batch(None, scores.values()), ctcdecoder.decode_beams_batch(None, scores.values(), 1)],
}
print(json.dumps(results, default=dataclasses.asdict))
