"""A table of networks by size, speed, memory and accuracy: network_table.py TSV REF STEM…"""

import json
import sys
from pathlib import Path

import fst
import lmtools
from lmtools.reporting.tsv import Row, write_table


def row_of(stem: str, reference: str) -> Row:
    network, stats = fst.read_network(f"{stem}.fst"), json.loads(Path(f"{stem}.json").read_text())
    score = lmtools.error_rate(lmtools.read_transcripts(reference), lmtools.read_transcripts(f"{stem}.txt"))
    return {
        "corpus": "networks",
        "method": Path(stem).name,
        "set": "test",
        "states": network.states,
        "arcs": network.arcs,
        **dict(zip(("wer", "wer_low", "wer_high"), (score.rate or 0.0, *score.interval()), strict=True)),
        **{name: stats[name] for name in ("peak_memory_mb", "aan", "rtf")},
    }


if __name__ == "__main__":
    write_table(sys.argv[1], [row_of(stem, sys.argv[2]) for stem in sys.argv[3:]])
