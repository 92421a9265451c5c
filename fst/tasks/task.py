"""A decoding task as `decode` and `sweep` describe it: names of files, run here or on a cluster."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from fst.acoustics.token_tables import read_token_table, split_language
from fst.acoustics.utterances import InputOptions, Utterance
from fst.kaldi.folders import LangFolder
from fst.machines.files import Tables, read_members
from fst.machines.machine import Machine
from fst.recognition.inputs import list_utterances
from fst.recognition.recognizer import Factory, Knowledge
from fst.recognition.settings import RecognizerSettings
from fst.search.space import factory_for
from fst.search.topology import Topology
from fst.search.wording import Wording
from fst.tasks.batch import Batch, attempt
from fst.tasks.decoding import Decoded, Recognizers, decode_utterance, with_warnings
from fst.topologies.hf_model import HfModel
from fst.topologies.hmm import Hmm
from fst.topologies.matrices import Ctc, Frames, Kaldi
from fst.topologies.symbol_input import SymbolInput
from lmtools.base.parallel import ordered_map
from lmtools.errors import InputError, OptionError, log
from lmtools.files.boosts import read_boosts
from lmtools.files.inputs import Source, open_bytes
from lmtools.files.kinds import Kind, kind_of
from lmtools.models.mixture import usual_share, with_share
from lmtools.models.model import Model
from lmtools.models.reading import is_model, read_model
from lmtools.transcripts.transcript_file import TranscriptFile

_FILES = ("ctc", "kaldi", "lm", "boost", "words", "phones", "lexicon", "background")
_FOLDERS = ("hmm", "hf_model")  # or names


@dataclass(frozen=True, kw_only=True)
class Acoustics:
    """The options that choose a topology."""

    hmm: str | None = None
    ctc: str | None = None
    hf_model: str | None = None
    kaldi: str | None = None
    symbols: bool = False
    blank: str | None = None
    boundary: str | None = None
    scores: str = "auto"
    device: str | None = None
    language: str | None = None
    phones: str | None = None
    encoding: str | None = None

    @cached_property
    def topology(self) -> Topology:
        if sum(map(bool, (self.hmm, self.ctc, self.hf_model, self.kaldi, self.symbols))) > 1:
            raise OptionError("give at most one of --hmm, --ctc, --hf-model, --kaldi and --symbols")
        if self.blank is not None and not self.ctc:
            raise OptionError("--blank goes with --ctc")
        if self.boundary is not None and not (self.ctc or self.hf_model):
            raise OptionError("--boundary goes with --ctc or --hf-model")
        if self.hf_model:
            if self.scores != "auto":
                raise OptionError("--scores does not go with --hf-model")
            return HfModel(self.hf_model, device=self.device, language=self.language, boundary=self.boundary)
        if self.device or self.language:
            raise OptionError("--device and --language go with --hf-model")
        if self.scores != "auto" and (self.hmm or self.symbols):
            log.warning("--scores is for matrices of scores, and has no effect here")
        if self.ctc:
            return Ctc(read_token_table(self.ctc, self.encoding), self.blank, self.scores, self.boundary)
        if self.kaldi:
            return Kaldi(self.kaldi, self.phones, self.scores)
        return Hmm(self.hmm) if self.hmm else SymbolInput() if self.symbols else Frames(self.scores)


@dataclass(frozen=True, kw_only=True)
class Task(Acoustics):
    net: str
    lm: str | None
    boost: str | None
    words: str | None
    key: str | None
    frame_shift: float | None
    allow_commands: bool
    segments: str | None
    track: int | None
    channel: int | str | None
    lexicon: str | None
    g2p: str | None
    closed: bool
    lm_unit: str
    background: str | None
    mix: tuple[str, ...]
    mix_parts: Sequence[float]
    prompt: str | None

    @staticmethod
    def of(**options: Any) -> "Task":
        """A graph folder as NET brings its tables."""
        if os.path.isdir(net := options["net"]):
            folder = LangFolder(net)
            if not (graph := folder.find("HCLG.fst")):
                raise InputError(f"{net}: there is no HCLG.fst in this folder; build-graph makes one")
            if not options["kaldi"]:
                raise OptionError("a graph folder needs its model; give the final.mdl with --kaldi")
            tables = {"words": options["words"] or folder.words, "phones": options["phones"] or folder.word_positions}
            options |= {"net": graph, **tables}
        return Task(**options)

    @cached_property
    def defaults(self) -> RecognizerSettings:
        """A file tells what it is by its first bytes, but a pipe has to be read."""
        factory = self._new_factory()
        if os.path.isfile(self.net):
            with open_bytes(self.net) as stream:
                if kind_of(stream.head) in (Kind.AUDIO, Kind.MEDIA):
                    raise InputError(f"{self.net}: this is a recording; put a model, a network or `none` before it")
                net: type | None = Model if is_model(stream, self.encoding) else Machine
        else:
            net = type(self._net) if self._net else None
        defaults = factory.defaults(net, self.background is not None)
        defaults.refuse(lm=self.lm, words=self.words, phones=self.phones, key=self.key)
        for name, value in {"words": self.words, "key": self.key, "phones": self.phones and not self.kaldi}.items():
            if value and net is not Machine:
                log.warning(f"--{name} is for a network, and has no effect here")
        if self.mix and net is not Model and not self.lm:
            raise OptionError("--mix needs a model to mix with: as NET, or as --lm")
        if self.mix:
            defaults = replace(defaults, mix_weight=usual_share(len(self.mix)), axes=(*defaults.axes, "mix_weight"))
        return defaults.given(prompt=self.prompt) if self.prompt else defaults

    @property
    def _has_net(self) -> bool:
        return self.net != "none" or os.path.isfile(self.net)

    def _new_factory(self) -> Factory:
        wording = Wording(self.lexicon, self.closed, self.lm_unit, self.encoding, self.g2p)
        return factory_for(self.topology, wording, self.frame_shift)

    @cached_property
    def _net(self) -> Machine | Model | None:
        if not self._has_net:
            return None
        with open_bytes(self.net) as stream:
            if is_model(stream, self.encoding):
                return read_model(stream, encoding=self.encoding)
            phones = None if self.kaldi else self.phones  # an HCLG reads transition ids, not phones
            return read_members(stream, Tables.read(phones, self.words, self.encoding), self.key, self.encoding).only()

    def recognizers(self, grid: Sequence[RecognizerSettings]) -> Recognizers:
        net = self._net
        del vars(self)["_net"]  # a recognizer keeps what it needs of it
        lm = read_model(self.lm, encoding=self.encoding) if self.lm else None
        boost = read_boosts(self.boost, self.encoding) if self.boost else None
        background = read_model(self.background, encoding=self.encoding) if self.background else None
        others = [read_model(path, encoding=self.encoding) for path in self.mix]
        factory, built = self._new_factory(), {}
        for weight in dict.fromkeys(settings.mix_weight for settings in grid):
            searched = with_share(net, others, weight, self.mix_parts) if isinstance(net, Model) else net
            applied = with_share(lm, others, weight, self.mix_parts) if lm else None
            built[weight] = factory.build(Knowledge(searched, applied, background, boost, is_complete=True))
        return built

    def run(
        self,
        batch: Batch,
        source: Source | TranscriptFile,
        grid: Sequence[RecognizerSettings],
        jobs: int | None,
        scheduler: str | None,
    ) -> Iterator[Decoded]:
        """Results in input order. An utterance that fails is named, and the others go on."""
        shift = self.defaults.frame_shift
        options = InputOptions(self.encoding, self.allow_commands, self.segments, shift, self.track, self.channel)
        utterances = list_utterances(self.topology.takes, source, options)
        work = partial(attempt, decode_utterance, grid)
        compute: Callable[[Iterable[Utterance]], Iterator[Any]]
        if scheduler:
            from lmtools.base.cluster import map_with_resource

            task = self._for_workers()
            files = [split_language(os.path.abspath(path))[0] for path in (*self._paths().values(), *self.mix)]
            compute = partial(map_with_resource, scheduler, partial(task.recognizers, grid), work, paths=files)
        else:
            compute = partial(ordered_map, partial(work, self.recognizers(grid)), jobs=jobs)
        yield from with_warnings(batch.run("decoding", compute, utterances))

    def _paths(self) -> dict[str, str]:
        names = ("net",) * self._has_net + ("g2p",) * (self.g2p != "auto") + _FILES
        return {name: path for name in names if (path := getattr(self, name))}

    def _for_workers(self) -> "Task":
        if "-" in (*self._paths().values(), *self.mix):
            raise InputError("-: workers read their own files, so this must be one that they can open")
        folders = {name: path for name in _FOLDERS if (path := getattr(self, name)) and os.path.isdir(path)}
        paths: dict[str, Any] = {name: os.path.abspath(path) for name, path in (self._paths() | folders).items()}
        return replace(self, mix=tuple(map(os.path.abspath, self.mix)), **paths)
