"""The interface between the search and the things that an arc can be."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

from fst.acoustics.ctc_columns import CtcColumns
from fst.acoustics.utterances import InputOptions, Utterance
from fst.kernels.scorers import Scorer
from fst.limits import MAX_STATES
from fst.machines.files import Tables
from fst.machines.machine import Machine
from fst.machines.symbols import Symbols
from fst.networks.determinization import determinize
from fst.networks.lexicon_fst import LexiconOptions
from fst.networks.lexicon_sources import Lexicon, open_lexicon
from fst.search.settings import NO_LIMIT, Defaults
from fst.search.units import Units
from lmtools.errors import OptionError
from lmtools.files.inputs import Source

# Turns the frames of one utterance, a chunk at a time, into scores. The flag asks it to keep what it
# computes, because several searches will read it.
Reader = Callable[[Any, bool], Scorer]


class Topology(ABC):
    """What an arc of the network is: `Hmm`, `Ctc`, `Kaldi`, `Frames` or `SymbolInput`."""

    defaults: Defaults
    table: CtcColumns | None = None  # if words can be spelled
    can_align = False
    peak_columns = NO_LIMIT  # so many of the first columns show how well a frame can be matched

    @abstractmethod
    def units(self, machine: Machine) -> Units: ...

    @abstractmethod
    def reader(self, inputs: Symbols | None, units: Units) -> Reader: ...

    @abstractmethod
    def utterances(self, source: Source, options: InputOptions) -> Iterable[Utterance]:
        """Their ids are unique."""

    def frames(self, loaded: Any) -> Any:
        """The frames of what an utterance loads."""
        return loaded

    def lexicon(self, source: Source | None, encoding: str | None) -> Lexicon:
        """Pronunciations for a network that is made on the spot."""
        if source is None:
            raise OptionError("a model in place of a network needs --ctc, --hmm, or --symbols with --lexicon")
        return open_lexicon(source, LexiconOptions(), False, False, Tables(), encoding)

    def prepared(self, loop: Machine) -> Machine:
        """Such a word loop as it is best searched."""
        return determinize(loop, MAX_STATES)

    def in_context(self, transcript: Machine) -> Machine:
        """The network of a transcript, in the units that are searched."""
        return transcript
