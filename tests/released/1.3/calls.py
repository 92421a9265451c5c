"""Calls what the Python API gained in release 1.3, which printed calls.json."""

import json
from pathlib import Path

import numpy as np

import fst
import lmtools

scores, model = dict(np.load("logits.npz")), lmtools.read_model("lm.arpa")
lattices, rescorer = dict(fst.read_lattices("lattices.slf")), fst.Rescorer(model, alpha=0.5)
lattice = fst.Decoder(None, fst.Ctc("vocab.json")).timed_lattice(scores["u2"], 0.5)
fst.write_lattices({"u1": rescorer.lattice(lattices["u1"], beam=5)}, "again.slf")
lmtools.write_transcripts({"u1": rescorer.decode(lattices["u1"]).words}, "u1.vtt", format="vtt")
spoken = lattice.arcs[lattice.arcs["word"] != 0]

results = {
    "normalize": lmtools.normalize_text("We paid $15. It was 2019."),
    "restore": lmtools.restore_text("did costs grow they fell ten percent", lmtools.read_model("written.arpa")),
    "pairs": list(fst.align_lexicon("lexicon")),
    "pronounce": fst.pronounce(lmtools.read_model("g2p.arpa"), ["dat"]),
    "arcs": [[lattice.words[arc["word"]], int(arc["start"]), int(arc["end"])] for arc in spoken],
    "columns": [float(lattice.arcs[name].sum()) for name in ("acoustic", "lm", "lexicon", "bonus")],
    "nbest": [each.text for each in rescorer.nbest(lattices["u1"], 2)],
    "mbr": rescorer.decode(lattices["u1"], mbr=True).text,
    "oracle": rescorer.oracle(lattices["u1"], "the cot ran").text,
    "written": [fst.Rescorer().decode(each).text for _, each in fst.read_lattices("again.slf")],
    "subtitles": Path("u1.vtt").read_text(),
}
print(json.dumps(results))
