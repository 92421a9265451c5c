"""A decoding task as `decode` and `sweep` describe it: names of files, run here or on a cluster."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from fst.acoustics.token_tables import read_token_table, split_language
from fst.acoustics.utterances import InputOptions
from fst.language.boosts import read_boosts
from fst.machines.files import Tables, read_members
from fst.machines.machine import Machine
from fst.search.settings import Settings
from fst.search.space import SearchSpace, build_space, defaults_for
from fst.search.topology import Topology
from fst.search.wording import Wording
from fst.tasks.batch import Decoded, decode_utterance
from fst.tasks.inputs import list_utterances
from fst.topologies.hmm import Hmm
from fst.topologies.matrices import Ctc, Frames, Kaldi
from fst.topologies.symbol_input import SymbolInput
from lmtools.base.parallel import ordered_map
from lmtools.base.progress import tracked
from lmtools.errors import InputError, OptionError, log
from lmtools.files.inputs import Source, open_bytes
from lmtools.models.model import Model
from lmtools.models.reading import is_model, read_model

_FILES = ("net", "ctc", "kaldi", "lm", "boost", "words", "phones", "lexicon")


def choose_topology(
    hmm: str | None, ctc: str | None, blank: str | None, boundary: str | None, scores: str, encoding: str | None
) -> Topology:
    if ctc:
        return Ctc(read_token_table(ctc, encoding), blank, scores, boundary)
    if (blank, boundary) != (None, None) or not hmm:
        raise OptionError("--blank and --boundary go with --ctc")
    return Hmm(hmm)


@dataclass(frozen=True)
class Task:
    net: str
    hmm: str | None
    ctc: str | None
    kaldi: str | None
    symbols: bool
    blank: str | None
    boundary: str | None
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
    lexicon: str | None = None
    closed: bool = False
    lm_unit: str = "word"

    @cached_property
    def topology(self) -> Topology:
        if sum(map(bool, (self.hmm, self.ctc, self.kaldi, self.symbols))) > 1:
            raise OptionError("give at most one of --hmm, --ctc, --kaldi and --symbols")
        if self.hmm or self.ctc or (self.blank, self.boundary) != (None, None):
            return choose_topology(self.hmm, self.ctc, self.blank, self.boundary, self.scores, self.encoding)
        if self.kaldi:
            return Kaldi(self.kaldi, self.phones, self.scores)
        return SymbolInput() if self.symbols else Frames(self.scores)

    @cached_property
    def defaults(self) -> Settings:
        """A file tells what it is by its first bytes, but a pipe has to be read."""
        topology = self.topology
        if os.path.isfile(self.net):
            with open_bytes(self.net) as stream:
                has_network = not is_model(stream, self.encoding)
        else:
            has_network = isinstance(self._net, Machine)
        return defaults_for(topology, self._wording, has_network, self.frame_shift)

    @property
    def _wording(self) -> Wording:
        return Wording(self.lexicon, self.closed, self.lm_unit, self.encoding)

    @cached_property
    def _net(self) -> Machine | Model:
        with open_bytes(self.net) as stream:
            if is_model(stream, self.encoding):
                return read_model(stream, encoding=self.encoding)
            phones = None if self.kaldi else self.phones  # an HCLG reads transition ids, not phones
            return read_members(stream, Tables.read(phones, self.words, self.encoding), self.key, self.encoding).only()

    def build_space(self) -> SearchSpace:
        net = self._net
        del vars(self)["_net"]  # the space keeps what it needs of it
        lm = read_model(self.lm, encoding=self.encoding) if self.lm else None
        boost = read_boosts(self.boost, self.encoding) if self.boost else None
        space = build_space(net, self.topology, self._wording, lm, boost, self.frame_shift)
        return replace(space, remade=None)  # which would hold on to the lexicon

    def run(
        self, source: Source, grid: Sequence[Settings], jobs: int | None, scheduler: str | None
    ) -> Iterator[Decoded]:
        """Results in input order. An utterance that fails is named, and the others go on."""
        options = InputOptions(self.encoding, self.allow_commands, self.segments, self.defaults.frame_shift)
        utterances = list_utterances(self.topology, source, options)
        work = partial(decode_utterance, grid=grid)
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
