"""The output of `decode`."""

import json
import resource
import sys
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

from fst.machines.machine import Machine
from fst.search.hypotheses import Hypothesis
from fst.tasks.batch import Decoded, Totals
from lmtools.errors import log
from lmtools.reporting.tsv import cell


def ctm_line(key: str, word: str, start: float, end: float, confidence: float | None) -> str:
    return f"{key} 1 {start:.3f} {end - start:.3f} {word}" + ("" if confidence is None else f" {confidence:.4f}")


class Transcription:
    """Turns results into lines as they come, and keeps the totals."""

    def __init__(self, layout: str, nbest: int, trace: bool, lattice_beam: float | None) -> None:
        """Lattices are kept if they have a beam."""
        self.layout, self.nbest, self.lattice_beam = layout, nbest, lattice_beam
        self.lattices: dict[str, Machine] = {}
        self.totals = Totals()
        self.failures = 0
        self.trace = ["id\tframe\tactive"] if trace else []

    def lines(self, results: Iterable[Decoded]) -> Iterator[str]:
        for decoded in results:
            self.failures += decoded.error is not None
            for outcome in decoded.outcomes:
                self.totals.add(decoded, outcome)
                result = outcome.result
                if not result.hypotheses[0].final:
                    log.warning(f"{decoded.id}: no final state survived, so the path is partial; widen --beam?")
                if result.lattice and self.lattice_beam is not None:
                    self.lattices[decoded.id] = result.lattice.acceptor()
                    if result.lattice.beam < min(self.lattice_beam, 1e30):
                        log.warning(f"{decoded.id}: too many paths, so the lattice beam is {result.lattice.beam:g}")
                if self.trace:
                    key = cell(decoded.id)
                    self.trace += [f"{key}\t{frame}\t{size}" for frame, size in enumerate(result.active.tolist())]
                for rank, hypothesis in enumerate(result.hypotheses, 1):
                    yield from self._lines(decoded.id, rank, hypothesis)

    def _lines(self, key: str, rank: int, hypothesis: Hypothesis) -> Iterator[str]:
        ranked = f"{key}-{rank}" if self.nbest > 1 else key
        if self.layout == "jsonl":
            # Whisper tells no costs.
            fields: dict[str, Any] = {
                name: None if value != value else value for name, value in asdict(hypothesis).items()
            }
            words = [{name: value for name, value in word.items() if value is not None} for word in fields.pop("words")]
            yield json.dumps(
                {"id": key, "rank": rank, "text": hypothesis.text, **fields, "words": words}, ensure_ascii=False
            )
        elif self.layout == "ctm":
            yield from (ctm_line(ranked, word.word, word.start, word.end, word.confidence) for word in hypothesis.words)
        else:
            yield f"{ranked} {hypothesis.text}" if hypothesis.words else ranked

    def stats(self) -> str:
        names = ("utterances", "frames", "aan", "search_seconds", "rtf", "partial")
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss << (0 if sys.platform == "darwin" else 10)
        return json.dumps({**{name: getattr(self.totals, name) for name in names}, "peak_memory_mb": peak >> 20})
