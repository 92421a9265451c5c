"""Takes an LM's costs out of a lattice, and puts in those of another, and boosts."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fst.language.boosts import Boost, as_said, phrase_automaton, with_bonuses
from fst.language.kernels.automaton import Automaton
from fst.language.kernels.prefix_tree import Phrases
from fst.language.kernels.word_costs import LabelCosts, WordCosts
from fst.language.labels import Labels
from fst.language.model_words import ModelWords
from fst.lattices.kernels.expansion import GrammarCosts, expand
from fst.lattices.lattice import Lattice, in_order
from fst.machines.machine import Machine, make_arcs
from fst.machines.symbols import NOT_WORDS
from lmtools.base.arrays import Array
from lmtools.errors import InputError, examples
from lmtools.models.model import Model, storage_of
from lmtools.ngrams.vocabulary import UNK
from lmtools.text.keys import KnownWords, Spelling, stripped

if TYPE_CHECKING:
    from fst.language.word_tree import WordTree

_ARCS, _ARCS_PER_ARC = 1_000_000, 4  # how far a lattice may grow
_SAFE_MARGIN = 10  # nats of the LM. A history that is further behind another at its state is as good as lost


class Expansion(NamedTuple):
    lattice: Lattice  # each arc is a copy of one of the old lattice
    costs: Array  # of the model, for each arc
    bonuses: Array
    is_exact: bool


def expanded(lattice: Lattice, labels: Array, automaton: Automaton, scale: float) -> Expansion:
    """`labels` has the automaton's label for each arc."""
    arcs = lattice.arcs
    budget = _ARCS + _ARCS_PER_ARC * len(arcs)
    copies, margin = expand(arcs["source"], arcs["target"], labels, lattice.costs(), automaton, scale, budget)
    if not len(copies):
        raise InputError("the LM allows none of the lattice's paths; is it the right one?")
    copies = copies.take(copies["target"].argsort(kind="stable"))
    if np.count_nonzero(np.bincount(copies["source"])) < copies["target"][-1]:  # some histories lead nowhere
        copies = in_order(copies, 0, copies["target"][-1])
    arcs = arcs.take(copies["arc"])
    arcs["source"], arcs["target"] = copies["source"], copies["target"]
    is_exact = margin > _SAFE_MARGIN * lattice.alpha
    return Expansion(replace(lattice, arcs=arcs), copies["cost"], copies["bonus"], is_exact)


class Entry(NamedTuple):
    """What a word of a lattice is to a model."""

    id: int  # or -1 if the model passes over it
    written: str
    is_known: bool


class ModelLanguage:
    """An n-gram model, which backs off only where an n-gram is absent."""

    def __init__(self, model: Model) -> None:
        self._model, self._query = model, storage_of(model).query
        self._entries = dict[str, Entry]()

    @property
    def unknown(self) -> list[str]:
        """Of the words that it has been asked about."""
        return [word for word, entry in self._entries.items() if not entry.is_known]

    @cached_property
    def _words(self) -> ModelWords:
        return ModelWords(self._model)

    @cached_property
    def _known(self) -> KnownWords:
        return KnownWords(set(self._words.words))

    @cached_property
    def _speller(self) -> tuple[Spelling, "WordTree"]:
        from fst.language.word_tree import WordTree

        text = "\n".join(self._words.words)
        spelling = Spelling(text.lower(), text)
        return spelling, WordTree(self._words, spelling, range(256))

    def entry(self, word: str) -> Entry:
        """As in the search, a word may be in another letter case, or have punctuation around it."""
        if word not in self._entries:
            query, bare = self._query, stripped(word)
            if (number := query.id_of(word)) != query.unk or word.lower() == UNK or not self._words.words:
                entry = Entry(number, word, True)
            elif found := self._known.closest(word):
                entry = Entry(query.id_of(found[0]), found[0], True)
            elif found := self._known.closest(bare):
                entry = Entry(query.id_of(found[0]), word, True)
            else:
                written = word if word[0] in "<[" else self._speller[0].as_most_words(word) if word.isupper() else word
                entry = Entry(query.unk if bare else -1, written, not bare)
            self._entries[word] = entry
        return self._entries[word]

    def costs(self, words: list[str], unknown_cost: float | None, is_boosted: Callable[[str], bool]) -> WordCosts:
        """An unknown word is <unk>. If words are spelled it costs its spelling, and if boosted it is a rare word."""
        entries, surcharges = list(map(self.entry, words)), np.zeros(len(words) + 1, np.float32)
        if unknown := [at for at, entry in enumerate(entries) if not entry.is_known]:
            model, places = self._words, np.array(unknown) + 1
            if unknown_cost is not None:
                surcharges[places] = unknown_cost + self._spelled([words[at] for at in unknown]) - model.unk_cost
            surcharges[places[[is_boosted(words[at]) for at in unknown]]] = model.rare_cost - model.unk_cost
        return LabelCosts(self._query, np.array([-1, *(entry.id for entry in entries)], np.int32), surcharges)

    def _spelled(self, words: list[str]) -> Array:
        spelling, tree = self._speller
        text = "".join(f"\n{spelling.key(stripped(word))}\0" for word in words)
        letters, query = np.frombuffer(text.encode(errors="surrogateescape"), np.uint8), tree.spellings
        tokens = np.select([letters == ord("\n"), letters == 0], [query.bos, query.eos], tree.letter_ids[letters])
        logs = np.where(tokens == query.bos, 0, query.token_scores(tokens.astype(np.int32))[0])
        costs: Array = -np.log(10) * tree.spelling_weight * np.add.reduceat(logs, np.flatnonzero(tokens == query.bos))
        return costs


class GrammarLanguage:
    """A G, whose best path counts, as in Kaldi: a back-off arc is open even where the n-gram is there."""

    def __init__(self, grammar: Machine) -> None:
        labels, table = grammar.arcs["olabel"].copy(), grammar.outputs
        if 2 * np.count_nonzero((labels > 0) & (labels != grammar.arcs["ilabel"])) > np.count_nonzero(labels):
            raise grammar.error("it does not read the words that it writes, so it is no G; give G.fst or a model")
        names = table.names if table else {label: str(label) for label in grammar.used_labels("olabel")}
        self._labels = {name: label for label, name in names.items()}
        labels[np.isin(labels, [self._labels.get(name, 0) for name in NOT_WORDS])] = 0
        arcs = make_arcs(labels, labels, grammar.arcs["weight"], grammar.arcs["target"])
        self._grammar = Machine.from_arcs(grammar.start, grammar.finals, grammar.sources(), arcs, by_label=True)
        self.unknown: list[str] = []
        self._known = KnownWords({names[label] for label in self._grammar.used_labels("olabel")})

    def entry(self, word: str) -> Entry:
        found = self._known.closest(word)
        self.unknown += [word] * (not found and word not in self.unknown)
        return Entry(self._labels[found[0]], found[0], True) if found else Entry(-1, word, False)

    def costs(self, words: list[str], unknown_cost: float | None, is_boosted: Callable[[str], bool]) -> WordCosts:
        """No path has a word that it lacks."""
        return GrammarCosts(self._grammar, np.array([0, *(self.entry(word).id for word in words)], np.int32))


Language = ModelLanguage | GrammarLanguage


def language_of(lm: Model | Machine) -> Language:
    return ModelLanguage(lm) if isinstance(lm, Model) else GrammarLanguage(lm)


class Boosts:
    """They come on top of those `before`."""

    def __init__(self, boost: Boost, before: "Boosts | None") -> None:
        boost = boost if isinstance(boost, Mapping | str) else dict.fromkeys(boost)
        with_bonuses(boost, 0)
        self.given: dict[str, float | None] = {**(before.given if before else {}), **boost}  # type: ignore[dict-item]
        self._phrases_with = lru_cache(4)(partial(self._phrases, self.given))

    @staticmethod
    def _phrases(boost: Boost, per_word: float) -> tuple[Phrases | None, KnownWords, set[str]]:
        bonuses = with_bonuses(boost, per_word)  # a lattice may have a number in digits, or in words
        bare = {
            " ".join(stripped(word) or word for word in phrase.split(" ")): bonus
            for phrase, bonus in (as_said(bonuses, lambda _: False) | bonuses).items()
        }
        wanted = {word for phrase, bonus in bare.items() if bonus >= 0 for word in phrase.split(" ")}
        phrases = phrase_automaton({f" {phrase} ": bonus for phrase, bonus in bare.items()})
        return phrases, KnownWords({word for phrase in bare for word in phrase.split(" ")}), wanted

    def over(self, words: list[str], per_word: float) -> tuple[Phrases | None, Labels, Callable[[str], bool]]:
        """A word stands for a boosted one in another letter case, unless the lattice has that one too."""
        phrases, known, wanted = self._phrases_with(per_word)
        own = {word: stripped(word) or word for word in words}
        written = set(own.values())
        texts = {word: next((w for w in known.closest(bare) if w not in written), bare) for word, bare in own.items()}
        labels = Labels.of_words(dict(enumerate(map(texts.__getitem__, words), 1)))
        return phrases, labels, lambda word: texts[word] in wanted


def _numbered(lattice: Lattice) -> tuple[list[int], list[str], Array]:
    """Its labels, their words, and for each arc its word's place among those, from 1."""
    labels = sorted(lattice.words)
    places = np.searchsorted([0, *labels], lattice.arcs["word"]).astype(np.int32)
    return labels, [lattice.words[label] for label in labels], places


def _silent(size: int) -> Labels:
    return Labels(b" ", np.zeros((size + 1, 2), np.uint32), np.empty(0, np.int64))


def with_lm_apart(lattice: Lattice, old: Language) -> tuple[Lattice, bool]:
    """The graph cost is parted into what the old LM charged, and the rest. Also tells whether no path was lost."""
    _, words, places = _numbered(lattice)
    lacking = [word for word in words if not old.entry(word).is_known]
    # The search may have spelled words that a model lacks, or taken them for <unk>.
    if lacking and (
        isinstance(old, GrammarLanguage) or (lattice.unknown_cost is None and len(lacking) == len(words) > 2)
    ):
        raise InputError(f"--old-lm lacks {examples(lacking)}; give the LM that the lattice was made with")
    automaton = Automaton(_silent(len(words)), None, old.costs(words, lattice.unknown_cost, _never), None, 0)
    lattice, costs, _, is_exact = expanded(lattice, places, automaton, 0)
    lattice.arcs["lexicon"] += lattice.arcs["lm"] - costs
    lattice.arcs["lm"] = costs
    return replace(lattice, is_lm_apart=True), is_exact


def without_lm(lattice: Lattice, is_kept: bool = False) -> Lattice:
    """If what it has for the LM's cost `is_kept`, that is the lexicon's."""
    arcs = lattice.arcs.copy()
    arcs["lexicon"], arcs["lm"] = arcs["lexicon"] + is_kept * arcs["lm"], 0
    return replace(lattice, arcs=arcs, is_lm_apart=lattice.is_lm_apart or is_kept)


def with_language(lattice: Lattice, new: Language | None, boosts: Boosts | None, bonus: float) -> tuple[Lattice, bool]:
    """The model takes the place of the LM's costs. `bonus` is for each word of a boost that names none."""
    labels, words, places = _numbered(lattice)
    plain = None, _silent(len(words)), _never
    phrases, texts, is_boosted = boosts.over(words, bonus) if boosts else plain
    model = new.costs(words, lattice.unknown_cost, is_boosted) if new else WordCosts()
    automaton = Automaton(texts, None, model, phrases, 0)
    lattice, costs, bonuses, is_exact = expanded(
        without_lm(lattice) if new else lattice, places, automaton, lattice.alpha
    )
    lattice.arcs["lm"] += costs
    lattice.arcs["bonus"] += bonuses
    return _in_case_of(new, lattice, labels, words) if new else lattice, is_exact


def _in_case_of(model: Language, lattice: Lattice, labels: list[int], words: list[str]) -> Lattice:
    """Words of one letter case get the model's, as in the search."""
    written, text = [model.entry(word).written for word in words], "".join(words)
    if written == words or not (text.isupper() or text.islower()) or len(set(written)) < len(words):
        return lattice
    return replace(lattice, words=dict(zip(labels, written, strict=True)))


def _never(word: str) -> bool:
    return False
