"""The lexicon transducer L, with Kaldi's disambiguation symbols and optional silence."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fst.machines.machine import Machine, make_arcs
from fst.machines.symbols import BACKOFF_SYMBOL, PHONES, Symbols
from fst.networks.lexicon import Pronunciation
from lmtools.base.arrays import Array, offsets
from lmtools.errors import InputError, OptionError, examples


@dataclass(frozen=True)
class LexiconOptions:
    silence: str | None = None
    silence_prob: float = 0.5
    word_position: bool = False
    word_boundary: str | None = None  # a token that must come between words
    phones: Symbols | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.silence_prob < 1:
            raise OptionError("the silence probability must be at least 0 and below 1")
        if self.silence_prob not in (0, 0.5) and not self.silence:
            raise OptionError("a silence probability needs a silence phone")
        if self.silence and self.word_boundary:
            raise OptionError("spelled words are parted by the word boundary, so there is no optional silence")


def _with_positions(phones: tuple[str, ...]) -> tuple[str, ...]:
    if len(phones) == 1:
        return (f"{phones[0]}_S",)
    return (f"{phones[0]}_B", *[f"{phone}_I" for phone in phones[1:-1]], f"{phones[-1]}_E")


def _disambiguated(spellings: list[tuple[str, ...]]) -> tuple[list[tuple[str, ...]], int]:
    """Appends #1, #2… to homophones and to prefixes of other pronunciations. Also returns the highest."""
    repeats = Counter(spellings)
    ordered = sorted(repeats)
    # A pronunciation that is a prefix of any other is one of the next in sorted order.
    ambiguous = {a for a, b in zip(ordered, ordered[1:], strict=False) if b[: len(a)] == a}
    used: Counter[tuple[str, ...]] = Counter()
    result = []
    for phones in spellings:
        if repeats[phones] > 1 or phones in ambiguous:
            used[phones] += 1
            phones = (*phones, f"#{used[phones]}")
        result.append(phones)
    return result, max(used.values(), default=0)


def build_lexicon_fst(
    pronunciations: Sequence[Pronunciation], words: Symbols, options: LexiconOptions, backoff: bool
) -> Machine:
    """Each word is a chain that starts in state 0 and has its label and cost on the first arc."""
    spellings = [_with_positions(p.phones) if options.word_position else p.phones for p in pronunciations]
    names = sorted({phone for phones in spellings for phone in phones})
    spellings, highest = _disambiguated(spellings)
    # As in Kaldi, one more symbol follows silence, so that a word may be pronounced as silence too.
    symbols = [f"#{number}" for number in range(highest + 2)]
    names = [name for name in (options.silence, options.word_boundary) if name] + names
    phones = options.phones or Symbols.of([]).extended(names)
    if absent := [name for name in names if not phones.labels.get(name)]:
        raise InputError(f"the phone table lacks {examples(absent)}; check --word-position and --strip-stress")
    phones = phones.extended(symbols)

    first = offsets(np.array([len(spelling) for spelling in spellings]))
    ilabels = [phones.labels[phone] for spelling in spellings for phone in spelling]
    builder = _Builder(first, np.array(ilabels), [words.labels[p.word] for p in pronunciations])
    builder.chains["weight"][first[:-1]] = [p.cost for p in pronunciations]
    if options.word_boundary:
        loops = builder.part_by_boundary(phones.labels[options.word_boundary])
    elif options.silence and options.silence_prob:
        loops = builder.allow_silence(phones.labels[options.silence], phones.labels[symbols[-1]], options.silence_prob)
    else:
        loops = [0]
    for state in loops:
        builder.finals[state] = 0
        if backoff:
            builder.add(state, make_arcs(phones.labels[BACKOFF_SYMBOL], words.labels[BACKOFF_SYMBOL], 0, state))
    return builder.machine().labelled(phones.titled(PHONES), words, "lexicon")


class _Builder:
    def __init__(self, first: Array, ilabels: Array, olabels: list[int]) -> None:
        self.last = first[1:] - 1
        is_first = np.zeros(len(ilabels), bool)
        is_first[first[:-1]] = True
        self.sources = np.where(is_first, 0, np.cumsum(~is_first))
        self.chains = make_arcs(ilabels, 0, 0, np.r_[self.sources[1:], 0])
        self.chains["olabel"][is_first] = olabels
        self.finals = [np.inf] * (int(self.sources.max()) + 1)
        self.start = 0
        self.extra: list[tuple[Array, Array]] = []

    def state(self) -> int:
        self.finals.append(np.inf)
        return len(self.finals) - 1

    def add(self, sources: int | Array, arcs: Array) -> None:
        self.extra.append((np.broadcast_to(sources, len(arcs)), arcs))

    def allow_silence(self, phone: int, symbol: int, probability: float) -> list[int]:
        """Silence may come before the first word and after each word. Returns the loop states."""
        self.start, before, after = self.state(), self.state(), self.state()
        with_silence, without = -math.log(probability), -math.log(1 - probability)
        twins = self.chains[self.last]
        twins["weight"], twins["target"] = twins["weight"] + with_silence, before
        self.chains["weight"][self.last] += without
        self.add(self.sources[self.last], twins)
        self.add(self.start, make_arcs(0, 0, [without, with_silence], [0, before]))
        self.add(np.array([before, after]), make_arcs([phone, symbol], 0, 0, [after, 0]))
        return [0]

    def part_by_boundary(self, token: int) -> list[int]:
        """The token comes at least once between words, and may come first and last."""
        self.chains["target"][self.last] = after_word = self.state()
        self.add(np.array([0, after_word]), make_arcs([token, token], 0, 0, 0))
        return [0, after_word]

    def machine(self) -> Machine:
        sources, arcs = map(np.concatenate, zip((self.sources, self.chains), *self.extra, strict=True))
        order = np.argsort(arcs["olabel"], kind="stable")
        return Machine.from_arcs(self.start, np.array(self.finals), sources[order], arcs[order])
