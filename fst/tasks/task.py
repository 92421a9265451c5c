"""A decoding task as `decode` and `sweep` describe it: names of files, run here or on a cluster."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from fst.acoustics.token_tables import read_token_table, split_language
from fst.acoustics.utterances import InputOptions
from fst.networks.network import machine_of, read_network
from fst.search.settings import Settings
from fst.search.space import SearchSpace
from fst.search.topology import Topology
from fst.tasks.batch import Decoded, decode_utterance, list_utterances
from fst.topologies.hmm import Hmm
from fst.topologies.matrices import Ctc, Frames, Kaldi
from fst.topologies.symbol_input import SymbolInput
from lmtools.base.parallel import ordered_map
from lmtools.base.progress import tracked
from lmtools.errors import InputError, OptionError, log
from lmtools.files.inputs import Source
from lmtools.files.text import open_text
from lmtools.models.arpa.reader import read_arpa

_FILES = ("net", "ctc", "kaldi", "lm", "boost", "words", "phones")


@dataclass(frozen=True)
class Task:
    net: str
    hmm: str | None
    ctc: str | None
    kaldi: str | None
    symbols: bool
    blank: str | None
    scores: str
    lm: str | None
    boost: str | None
    words: str | None
    phones: str | None
    key: str | None
    frame_shift: float | None
    allow_commands: bool
    encoding: str | None
    segments: str | None = None

    @cached_property
    def topology(self) -> Topology:
        if sum(map(bool, (self.hmm, self.ctc, self.kaldi, self.symbols))) > 1:
            raise OptionError("give at most one of --hmm, --ctc, --kaldi and --symbols")
        if self.blank is not None and not self.ctc:
            raise OptionError("--blank goes with --ctc")
        if self.ctc:
            return Ctc(read_token_table(self.ctc, self.encoding), self.blank, self.scores)
        if self.kaldi:
            return Kaldi(self.kaldi, self.phones, self.scores)
        return Hmm(self.hmm) if self.hmm else SymbolInput() if self.symbols else Frames(self.scores)

    def build_space(self) -> SearchSpace:
        phones = None if self.kaldi else self.phones  # an HCLG reads transition ids, not phones
        return SearchSpace(
            machine_of(read_network(self.net, key=self.key, words=self.words, phones=phones, encoding=self.encoding)),
            self.topology,
            lm=read_arpa(self.lm, encoding=self.encoding) if self.lm else None,
            boost=read_boosts(self.boost, self.encoding) if self.boost else None,
            frame_shift=self.frame_shift,
        )

    def run(
        self, source: Source, grid: Sequence[Settings], nbest: int, jobs: int | None, scheduler: str | None
    ) -> Iterator[Decoded]:
        """Results in input order. An utterance that fails is named, and the others go on."""
        frame_shift = self.frame_shift or self.topology.defaults.frame_shift
        options = InputOptions(self.encoding, self.allow_commands, self.segments, frame_shift)
        utterances = list_utterances(self.topology, source, options)
        work = partial(decode_utterance, grid=grid, nbest=nbest)
        if scheduler:
            from lmtools.base.cluster import map_with_resource

            task = self._for_workers()
            results = map_with_resource(scheduler, task.build_space, work, utterances, task.files())
        else:
            results = ordered_map(partial(work, self.build_space()), utterances, jobs)
        for decoded in tracked(results, "decoding", "utterance"):
            if decoded.error:
                log.error(decoded.error)
            yield decoded

    def files(self) -> list[str]:
        return [split_language(path)[0] for name in _FILES if (path := getattr(self, name))]

    def _for_workers(self) -> "Task":
        for path in self.files():
            if path == "-":
                raise InputError(f"{path}: workers read their own files, so this must be one that they can open")
        paths = {name: os.path.abspath(path) for name in _FILES if (path := getattr(self, name))}
        return replace(
            self, hmm=os.path.abspath(self.hmm) if self.hmm and os.path.isdir(self.hmm) else self.hmm, **paths
        )


def read_boosts(source: Source, encoding: str | None) -> dict[str, float]:
    boosts = {}
    with open_text(source, "a list of words and bonuses", encoding) as text:
        for number, (word, *rest) in text.rows():
            try:
                (bonus,) = map(float, rest)
            except ValueError:
                bonus = math.nan
            if not abs(bonus) < 1e30:
                raise text.error(number, "expected a word and its bonus in nats, such as `Austen 5`")
            if word in boosts:
                raise text.error(number, f"'{word}' has a bonus already; keep one of them")
            boosts[word] = bonus
    return boosts
