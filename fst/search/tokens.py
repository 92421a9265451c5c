"""Languages whose labels are the tokens of a CTC model. The network is then a loop of one state."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from fst.acoustics.ctc_columns import CtcColumns
from fst.kernels.word_graph import WordGraph
from fst.language.boosts import phrase_automaton
from fst.language.kernels.automaton import Automaton
from fst.language.labels import Labels
from fst.language.model_words import ModelWords
from fst.language.token_meanings import WORD_BOUNDARIES, Meaning, is_written_without_blanks
from fst.machines.machine import Machine, make_arcs
from fst.search.hypotheses import Mark
from fst.search.language import Language, Span, Start
from fst.search.settings import Settings
from fst.search.units import Units
from lmtools.base.arrays import Array
from lmtools.errors import InputError, examples, log

_NEMO_OFFSET = 100


class TokenLabels(Language):
    """A label for each token. If no token tells where words start, `cuts` says whether one does at each token."""

    has_model = True

    def __init__(self, table: CtcColumns, cuts: tuple[bool, ...]) -> None:
        self._table = table
        pairs = [(column, meaning) for column, meaning in enumerate(table.meanings) if column != table.blank]
        has_spaces = any(meaning.starts_word for _, meaning in pairs)
        if not has_spaces:
            pairs = [(c, m._replace(starts_word=cut and _starts_character(m))) for c, m in pairs for cut in cuts]
        elif not all(cuts) and 2 * len(unspaced := [pair for pair in pairs if _is_unspaced(pair[1])]) > len(pairs):
            # Hugging Face's tables have a boundary even if the model, of Chinese say, never says it.
            pairs, has_spaces = pairs + [(c, m._replace(starts_word=True)) for c, m in unspaced], False
        self.columns = np.array([column for column, _ in pairs], np.int64)
        self.labels = self.letters = Labels.of_tokens([meaning for _, meaning in pairs], has_spaces)

    def network(self) -> tuple[Machine, Units]:
        labels = np.arange(1, len(self.columns) + 1)
        machine = Machine.from_arcs(0, np.zeros(1), 0 * labels, make_arcs(labels, labels, 0, 0))
        is_speech = self.labels.spans[1:, 1] > 0
        return machine, Units.of_tokens(len(labels) + 1, labels, self.columns, is_speech, self._table.blank, None)

    @cached_property
    def fold(self) -> Callable[[str], str]:
        """Brings text into the table's letter case, if it has only one."""
        written = b"".join(m.letters for m in self._table.meanings if not m.is_byte).decode(errors="ignore")
        return str.upper if written.isupper() else str.lower if written.islower() else str

    def folded(self, bonuses: Mapping[str, float]) -> dict[str, float]:
        """Leaves out the phrases that the tokens cannot write."""
        letters = set(self.labels.text + b" ")
        if foreign := {phrase for phrase in bonuses if not letters.issuperset(self.fold(phrase).encode())}:
            log.warning(f"cannot boost {examples(sorted(foreign))}: the token table lacks some of the letters")
        return {self.fold(phrase): bonus for phrase, bonus in bonuses.items() if phrase not in foreign}

    def words(self, lm: Automaton | None, marks: list[Mark], speech_end: int, final: bool) -> list[Span]:
        assert lm is not None
        return [(self.spelling(word), start, end) for word, start, end in lm.spelled_words(marks, speech_end)]

    def named(self, words: Array, graph: WordGraph) -> tuple[Array, dict[int, str]]:
        found, labels = sorted(set(words.tolist())), dict[str, int]()
        # Bytes that are no UTF-8 can give two words one name.
        numbers = [labels.setdefault(self.spelling(graph.spelling(word)), len(labels) + 1) for word in found]
        return np.array(numbers, np.int32)[np.searchsorted(found, words)], dict(enumerate(labels, 1))

    def spelling(self, letters: bytes) -> str:
        return letters.decode(errors="replace")


def _starts_character(meaning: Meaning) -> bool:
    return bool(meaning.letters) and meaning.letters[0] & 0xC0 != 0x80


def _is_unspaced(meaning: Meaning) -> bool:
    return not meaning.starts_word and any(map(is_written_without_blanks, meaning.letters.decode(errors="ignore")[:1]))


class TokenModel(TokenLabels):
    """The model's words are the tokens, as the table writes them or as NeMo does. There may be no model."""

    def __init__(self, table: CtcColumns, model: ModelWords | None, nemo: bool = False) -> None:
        super().__init__(table, (True,))
        self._model, self._ids = model, self.labels.nothing
        if model:
            self._ids[1:] = [self._id_of(model, column, nemo) for column in self.columns.tolist()]
            # A model of characters was most likely estimated without blanks. No model has special tokens.
            self._ids[(self._ids == model.query.unk) & (self.labels.spans[:, 1] == 0)] = -1
            known = np.count_nonzero((self._ids >= 0) & (self._ids != model.query.unk))
            if known < 0.05 * min(len(model.words), len(self.columns)) or not known:
                raise InputError(
                    f"{model.query.name}: only {known} of its words, such as {examples(model.words[:3])}, "
                    "are tokens of the table; is --lm-unit right?"
                )
            shares = model.probabilities
            if (share := shares[np.isin(model.ids, self._ids)].sum() / shares.sum()) < 0.5:
                log.warning(f"the tokens have only {share:.0%} of the model's unigram probability; is --lm-unit right?")

    def _id_of(self, model: ModelWords, column: int, nemo: bool) -> int:
        token = self._table.tokens[column]
        forms = [chr(column + _NEMO_OFFSET)] if nemo else [token, token.lower(), token.upper()]
        forms += WORD_BOUNDARIES * (self._table.meanings[column].is_boundary and not nemo)
        found = (word for word in map(model.query.id_of, forms) if word not in (model.query.bos, model.query.eos))
        return next((word for word in found if word != model.query.unk), model.query.unk)

    def boosted(self, bonuses: Mapping[str, float], most_advance: float) -> Start:
        model, phrases = self._model, phrase_automaton(self.folded(bonuses), self.labels, most_advance)

        def start(settings: Settings) -> Automaton:
            surcharges = self.labels.free
            if model and (lacking := self._ids == model.query.unk).any():
                cost = np.inf if settings.unknown_cost is None else settings.unknown_cost
                surcharges[lacking] = cost + np.log(len(self.columns)) - model.unk_cost
            return Automaton(self.labels, model.query if model else None, self._ids, surcharges, phrases)

        return start
