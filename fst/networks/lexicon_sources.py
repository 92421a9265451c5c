"""The three things that the LEXICON of compose-lexicon can be."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

from fst.acoustics.token_tables import WORD_BOUNDARIES, choose_token, read_token_table
from fst.machines.files import Tables, read_members
from fst.machines.machine import Machine
from fst.machines.symbols import BACKOFF_SYMBOL, GRAMMAR, NOT_WORDS, Symbols
from fst.networks.lexicon import Pronunciation, read_lexicon, spell
from fst.networks.lexicon_fst import LexiconOptions, build_lexicon_fst
from lmtools.errors import InputError, OptionError, examples
from lmtools.files.inputs import Source, name_of, open_bytes
from lmtools.files.kinds import Kind, kind_of
from lmtools.ngrams.vocabulary import BOS, EOS


@dataclass(frozen=True)
class Lexicon:
    """Where pronunciations come from: a dictionary, a way to spell, or Kaldi's finished L_disambig.fst."""

    name: str
    options: LexiconOptions
    entries: Sequence[Pronunciation] = ()
    speller: Callable[[Collection[str]], Sequence[Pronunciation]] | None = None
    transducer: Machine | None = None

    def words(self, wanted: Collection[str]) -> set[str]:
        if self.transducer:
            names = self.transducer.output_table().names
            return {names[label] for label in self.transducer.used_labels("olabel")}
        return {entry.word for entry in (self.speller(wanted) if self.speller else self.entries)}

    def transducer_for(self, words: Symbols, backoff: bool) -> Machine:
        if self.transducer:
            return self.transducer
        wanted = [word for word in words.labels if word not in NOT_WORDS]
        entries = self.speller(wanted) if self.speller else [e for e in self.entries if e.word in words.labels]
        if not entries:
            raise InputError(f"{self.name}: none of the words, such as {examples(wanted)}, has a pronunciation")
        return build_lexicon_fst(entries, words, self.options, backoff)

    def own_table(self) -> Symbols:
        """words.txt in Kaldi's order."""
        if self.transducer:
            return self.transducer.output_table()
        if self.speller:
            raise OptionError("a loop of spelled words needs the words: give G (- for stdin), or a table with --words")
        return Symbols.of([*sorted(self.words(())), BACKOFF_SYMBOL, BOS, EOS])


def open_lexicon(
    source: Source, options: LexiconOptions, by_letter: bool, strip_stress: bool, tables: Tables, encoding: str | None
) -> Lexicon:
    name, options = name_of(source), replace(options, phones=tables.phones)
    if by_letter:
        tokens = read_token_table(source, encoding)
        if not options.silence or options.word_boundary:
            boundary = tokens.pop(choose_token(tokens, options.word_boundary, WORD_BOUNDARIES, "--word-boundary"))
            options = replace(options, word_boundary=boundary)
        return Lexicon(name, options, speller=partial(spell, tokens=tokens))
    with open_bytes(source) as stream:
        if kind_of(stream.head) is not Kind.FST:
            return Lexicon(name, options, read_lexicon(stream, strip_stress, encoding))
        transducer = read_members(stream, tables).only()
    if options.silence or options.word_position or options.word_boundary or strip_stress:
        raise OptionError(f"{name} is a finished transducer, so the options that build one do not apply")
    if transducer.inputs is not None and transducer.inputs.title == GRAMMAR:
        raise transducer.error("this is a grammar, not a lexicon; LEXICON comes first, and then G")
    return Lexicon(name, options, transducer=transducer)
