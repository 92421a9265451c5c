"""A second pass as `rescore` and `sweep` describe it: names of files."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import TYPE_CHECKING

from fst.acoustics.utterances import Utterance, failing
from fst.kaldi.folders import LangFolder
from fst.lattices.files import LatticeReader
from fst.lattices.lattice import Lattice
from fst.machines.files import Tables
from fst.machines.machine import Machine
from fst.networks.network import Network, machine_of, read_model_or_network
from fst.rescoring.neural import neural_rescoring
from fst.rescoring.recognizer import PreparedLattice, RescoringSettings, SecondPass
from fst.tasks.batch import Batch, attempt
from fst.tasks.decoding import Decoded, decode_utterance, with_warnings
from lmtools.base.parallel import ordered_map
from lmtools.errors import InputError, OptionError, examples, log
from lmtools.files.boosts import read_boosts
from lmtools.files.inputs import ByteInput, Source
from lmtools.models.mixture import usual_share, with_share
from lmtools.models.model import Model
from lmtools.models.reading import read_model
from lmtools.reporting.tsv import AUTO

if TYPE_CHECKING:
    from fst.tasks.reference import Reference

_ARCS_FOR_THREADS = 5000  # in smaller lattices, threads mostly wait for each other


@dataclass(frozen=True, kw_only=True)
class Rescoring:
    model: str
    old_lm: str | None
    mix: tuple[str, ...]
    mix_parts: Sequence[float]
    boost: str | None
    hf_lm: str | None
    hf_lm_weight: float | None
    device: str | None
    mbr: bool
    lang: str | None
    words: str | None
    phones: str | None
    kaldi: str | None
    frame_shift: float | None
    allow_commands: bool
    encoding: str | None

    @cached_property
    def defaults(self) -> RescoringSettings:
        defaults = RescoringSettings(mbr=self.mbr)
        if self.mix:
            defaults = replace(defaults, mix_weight=usual_share(len(self.mix)), axes=(*defaults.axes, "mix_weight"))
        return defaults

    @cached_property
    def reader(self) -> LatticeReader:
        lang = LangFolder(self.lang) if self.lang else None
        words = self.words or (lang.words if lang else None)
        phones = self.phones or (lang.word_positions if lang and self.kaldi else None)
        return LatticeReader(words, self.kaldi, phones, self.frame_shift, self.encoding, self.allow_commands)

    def _read(self, path: str | None) -> Model | Machine | None:
        if path is None or (path == "none" and not os.path.isfile(path)):
            return None
        found = read_model_or_network(path, self.encoding, Tables(words=self.reader.table))
        return machine_of(found) if isinstance(found, Network) else found

    def _passes(self, grid: Sequence[RescoringSettings]) -> dict[float | None, SecondPass]:
        neural = neural_rescoring(self.hf_lm, self.hf_lm_weight, self.device)
        new, old = self._read(self.model), self._read(self.old_lm)
        if self.mix and not isinstance(new, Model):
            raise OptionError("--mix needs a model to mix with, as MODEL")
        if old and not (new or neural):
            log.info("the costs of --old-lm are taken out, and with `none` no others come in")
        others = [read_model(path, encoding=self.encoding) for path in self.mix]
        boost = read_boosts(self.boost, self.encoding) if self.boost else None
        shared = {"neural": neural, "central": grid[len(grid) // 2], "has_no_old_lm": self.old_lm is not None}
        return {
            weight: SecondPass.of(
                with_share(new, others, weight, self.mix_parts) if isinstance(new, Model) else new, old, **shared
            ).boosted(boost)
            for weight in dict.fromkeys(settings.mix_weight for settings in grid)
        }

    def listed(self, batch: Batch, source: Source | ByteInput, gamma: float | None) -> "Listed":
        """`gamma` is over alpha, if both are known."""
        reader = replace(self.reader, gamma=gamma) if gamma else self.reader
        utterances, ahead = reader.utterances(source, batch.report), list[Utterance]()
        for utterance in utterances:
            try:
                first = utterance.load()
            except InputError as error:
                ahead.append(replace(utterance, load=partial(failing, str(error))))
            else:
                return Listed(chain(ahead, [replace(utterance, load=lambda: first)], utterances), first)  # noqa: B023
        return Listed(iter(ahead), None)

    def run(
        self,
        batch: Batch,
        listed: "Listed",
        grid: Sequence[RescoringSettings],
        jobs: int | None,
        oracle: "Reference | None" = None,
    ) -> Iterator[Decoded]:
        """Results in input order. A lattice that fails is named, and the others go on."""
        if listed.first:
            self._check(listed.first, grid)
        return self._results(batch, listed, grid, jobs, oracle)

    def _results(
        self,
        batch: Batch,
        listed: "Listed",
        grid: Sequence[RescoringSettings],
        jobs: int | None,
        oracle: "Reference | None",
    ) -> Iterator[Decoded]:
        passes, utterances = self._passes(grid), listed.utterances
        if oracle:
            utterances = (_with_reference(oracle, *each) for each in enumerate(utterances, 1))
        jobs = jobs or (None if listed.first and len(listed.first.arcs) >= _ARCS_FOR_THREADS else 1)
        compute = partial(ordered_map, partial(attempt, decode_utterance, grid, passes), jobs=jobs)
        yield from with_warnings(batch.run("rescoring", compute, utterances))
        new = next(iter(passes.values())).new
        if new and new.unknown and listed.first and listed.first.unknown_cost is None:
            log.warning(f"{len(new.unknown)} word(s) of the lattices are not in {self.model}: {examples(new.unknown)}")

    def swept(
        self, batch: Batch, source: Source | ByteInput, grid: Sequence[RescoringSettings], jobs: int | None
    ) -> tuple[list[RescoringSettings], Iterator[Decoded]]:
        """A table has a number for gamma and the penalty, so those of the first lattice hold for all."""
        listed = self.listed(batch, source, grid[len(grid) // 2].acoustic_scale)
        if first := listed.first:
            self._check(first, grid)
            own = (each.scaled(first) for each in grid)
            grid = [replace(each, gamma=its.gamma, penalty=its.penalty) for each, its in zip(grid, own, strict=True)]
        return list(grid), self._results(batch, listed, grid, jobs, None)

    def _check(self, first: Lattice, grid: Sequence[RescoringSettings]) -> None:
        if not first.is_kaldis:
            return
        if not self.reader.table and first.words and all(word == str(label) for label, word in first.words.items()):
            if self.model != "none" or self.boost or self.hf_lm:
                raise OptionError("these lattices have numbers for words; give their table with --words or --lang")
            log.warning("these lattices have numbers for words; --words or --lang gives their table")
        alphas = [settings.alpha for settings in grid if settings.alpha != AUTO]
        if grid[0].gamma is None and not alphas:
            log.info(f"an archive has no scales, so these are --alpha 1 --gamma {first.gamma:g}")
        elif grid[0].gamma is None and max(alphas) >= 5:
            log.warning(f"--gamma is {first.gamma:g}; for Kaldi's LM weight W, give --alpha W --gamma 1")


@dataclass(frozen=True)
class Listed:
    """The first sound lattice tells what kind they are."""

    utterances: Iterator[Utterance]
    first: Lattice | None


def _with_reference(reference: "Reference", number: int, utterance: Utterance) -> Utterance:
    try:
        words = reference.words(reference.key(utterance.id, number))
    except InputError as error:
        return replace(utterance, load=partial(failing, str(error)))
    return replace(utterance, load=lambda: PreparedLattice(utterance.load(), words))
