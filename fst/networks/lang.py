"""What a Kaldi model's graph is made of besides its LM: the phones, the lexicon, the ids of words, and the tree."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fst.kaldi.folders import LangFolder
from fst.kaldi.phones import check_phones, numbered_phones, positions_of
from fst.kaldi.recovery import LexiconNetwork, RecoveredTying, Units
from fst.kaldi.transition_model import TransitionModel
from fst.kaldi.tree import Tree, Tying
from fst.kaldi.word_positions import read_word_boundaries
from fst.machines.files import Tables, read_members
from fst.machines.machine import Machine
from fst.machines.phone_names import split_position
from fst.machines.symbols import Symbols, read_symbols, unit_names
from fst.networks.lexicon import Pronunciation, WithSilence, read_lexicon, unstressed
from fst.networks.lexicon_fst import LexiconOptions
from fst.networks.lexicon_sources import Lexicon, for_table, recovered_lexicon
from fst.networks.speller import Entry
from lmtools.errors import InputError, OptionError, examples, log
from lmtools.files.inputs import Source, name_of
from lmtools.files.text import open_text

_LEXICONS = ("phones/align_lexicon.txt", "lexicon.txt")


def tree_of(kaldi: Source, given: Source | None) -> Source | None:
    """If none is given, the one beside the model."""
    path = os.path.join(os.path.dirname(name_of(kaldi)), "tree")
    return given or (path if isinstance(kaldi, str | os.PathLike) and os.path.isfile(path) else None)


def read_tree(source: Source | None, model: TransitionModel) -> Tree:
    if source is None:
        raise InputError(f"{model.name}: there is no tree beside it; give it with --tree")
    return Tree(source, model)


@dataclass(frozen=True)
class Lang:
    phones: Symbols
    positions: Mapping[int, str]  # in a word, if the phones have them
    words: Symbols | None
    lexicon: Lexicon  # of entries
    transducer: Machine | None  # if it stands for all of those, with costs that they may lack
    tying: Tying

    def with_entries(self, entries: Sequence[Entry]) -> "Lang":
        """Silence is as likely after them as after most words."""
        own = self.lexicon.entries
        known = {entry[:2] for entry in own} if entries else set()
        if not (new := [entry for entry in entries if entry[:2] not in known]):
            return self
        if self.transducer and not own:
            raise InputError(f"{self.lexicon.name}: to add words, its folder must have phones/align_lexicon.txt")
        if figures := [entry.figures[0] for entry in own[:: len(own) // 1000 + 1] if isinstance(entry, WithSilence)]:
            usual = (float(np.median(figures)), 0.0, 0.0)
            new = [WithSilence(*each, usual) if isinstance(each, Pronunciation) else each for each in new]
        return replace(self, lexicon=replace(self.lexicon, entries=[*own, *new]), transducer=None)


@dataclass(frozen=True)
class LangFiles:
    """Those that are given go before the folder's."""

    model: TransitionModel
    tree: Source | None
    folder: LangFolder | None
    phones: Source | None
    words: Source | None
    silence: str | None
    encoding: str | None

    def read(self) -> Lang:
        words_file = self.words or (self.folder.words if self.folder else None)
        words, bases = read_symbols(words_file, self.encoding) if words_file else None, self._bases
        lexicon, transducer = self._lexicon(words)
        own = lexicon.options.silence or self.first_word("phones/optional_silence.txt")
        silence = self.silence or own
        if not (silence or transducer) and (silence := next((n for n in ("SIL", "sil") if n in bases.values()), None)):
            log.info(f"{silence} may come between words; --silence names another phone")
        options = replace(lexicon.options, silence=silence, word_position=bool(positions_of(self._phones)))
        transducer = transducer if self.silence in (None, own) or not lexicon.entries else None
        if self.tree or not self._find("HCLr.fst"):
            tying: Tying = read_tree(self.tree, self.model)
        else:
            tying = RecoveredTying(self._hclr, self.model, bases)
        return Lang(self._phones, self._positions, words, replace(lexicon, options=options), transducer, tying)

    def entries(self, source: Source) -> Sequence[Entry]:
        """Those of a lexicon, without word positions, and without stress if the model has none."""
        name, options = name_of(source), LexiconOptions(phones=self._phones)
        entries = for_table(Lexicon(name, options, read_lexicon(source, encoding=self.encoding))).entries
        known = set(self._bases.values())
        lacking = sorted({phone for entry in entries for phone in entry.phones} - known)
        if foreign := [phone for phone in lacking if unstressed(phone) not in known]:
            raise InputError(
                f"{name}: the model has no phone {examples(foreign)}; it has {examples(sorted(known), 60)}"
            )
        bare = (
            each._replace(phones=tuple(p if p in known else unstressed(p) for p in each.phones)) for each in entries
        )
        return list({entry[:2]: entry for entry in bare}.values()) if lacking else entries

    def first_word(self, name: str) -> str | None:
        if not (path := self._find(name)):
            return None
        with open_text(path, "a name", self.encoding) as text:
            return next((fields[0] for _, fields in text.rows()), None)

    def _find(self, *names: str) -> str | None:
        return self.folder.find(*names) if self.folder else None

    def _lexicon(self, words: Symbols | None) -> tuple[Lexicon, Machine | None]:
        """A network is read back into entries if it can be, since only it has the costs."""
        text, path = self._find(*_LEXICONS), self._find("L_disambig.fst", "L.fst")
        lexicon, network = Lexicon(path or text or "the lexicon", LexiconOptions(phones=self._phones)), None
        transducer = read_members(path, Tables(self._phones, words)).only() if path else None
        if transducer and self._positions:
            network = LexiconNetwork(transducer, Units.of_phones(list(self._bases)), self._positions)
        elif self._has_only_hclr:
            if self.tree and read_tree(self.tree, self.model).has_right_context:
                raise self._hclr.machine.error("words cannot be read from a network of triphones; give their lexicon")
            lexicon, network = replace(lexicon, name=self._hclr.machine.name), self._hclr
        if network and words:
            lexicon = recovered_lexicon(lexicon, network, words, self._bases)
        elif text:
            lexicon = replace(lexicon, entries=self.entries(text))
        return lexicon, transducer if path and path.endswith("L_disambig.fst") else None

    @property
    def _has_only_hclr(self) -> bool:
        return bool(self._find("HCLr.fst")) and not self._find("L_disambig.fst", "L.fst", *_LEXICONS)

    @cached_property
    def _hclr(self) -> LexiconNetwork:
        machine = read_members(self._find("HCLr.fst") or "", Tables()).only()
        if self._has_only_hclr and not self._positions:
            raise machine.error("its words cannot be read without phones/word_boundary.int")
        return LexiconNetwork(machine, Units.of_transitions(self.model), self._positions)

    @cached_property
    def _boundaries(self) -> dict[int, str]:
        path = self._find("phones/word_boundary.int", "word_boundary.int")
        return read_word_boundaries(path) if path else {}

    @cached_property
    def _phones(self) -> Symbols:
        """Where the lexicon is read from a network, the phones need no names."""
        may_number = self._has_only_hclr and self._boundaries and not self.phones
        if source := self.phones or self._find("phones.txt"):
            table = read_symbols(source, self.encoding)
            try:
                check_phones(table, name_of(source), self.model, self._boundaries)
                return table
            except InputError as error:
                if not may_number:
                    raise
                log.warning(f"{str(error).partition(';')[0]}; no harm, as phones are known by their numbers")
        elif not may_number:
            raise OptionError("the ids of phones belong to the acoustic model; give --lang, or its table as --phones")
        check_phones(table := numbered_phones(self._boundaries), "word_boundary.int", self.model)
        return table

    @cached_property
    def _positions(self) -> Mapping[int, str]:
        return positions_of(self._phones)

    @cached_property
    def _bases(self) -> dict[int, str]:
        """The name of each phone without its position."""
        return {n: split_position(name)[0] if self._positions else name for n, name in unit_names(self._phones).items()}
