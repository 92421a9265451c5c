"""The interface of PyPI's `kenlm`: `from lmtools.compat import kenlm`."""

import os
from dataclasses import dataclass
from typing import Any

from lmtools.errors import InputError
from lmtools.files.binary_reader import Cursor
from lmtools.kernels.sentences import KenlmCalls, State
from lmtools.models.kenlm.reader import open_kenlm
from lmtools.models.kenlm.writer import probing_bytes
from lmtools.models.model import storage_of
from lmtools.models.reading import read_model
from lmtools.models.tables import ModelTables

__all__ = ["ARPALoadComplain", "Config", "FullScoreReturn", "LanguageModel", "LoadMethod", "Model", "State"]


class LoadMethod:
    LAZY, POPULATE_OR_LAZY, POPULATE_OR_READ, READ, PARALLEL_READ = range(5)


class ARPALoadComplain:
    ALL, EXPENSIVE, NONE = range(3)


@dataclass
class Config:
    """Accepted, and without effect: a binary is always mapped, and loading prints nothing."""

    load_method: int = LoadMethod.POPULATE_OR_READ
    show_progress: bool = True
    arpa_complain: int = ARPALoadComplain.ALL


@dataclass(slots=True, repr=False)
class FullScoreReturn:
    log_prob: float
    ngram_length: int
    oov: bool

    def __repr__(self) -> str:
        return f"FullScoreReturn({self.log_prob!r}, {self.ngram_length}, {self.oov})"


class Model(KenlmCalls):
    """Any model that `read_model` takes. One that cannot be read is an OSError."""

    def __init__(self, path: str | bytes | os.PathLike[str], config: Config | None = None) -> None:
        self.path = os.path.abspath(os.fsencode(path))
        try:
            storage = storage_of(read_model(os.fsdecode(self.path)))
            if isinstance(storage, ModelTables):
                # For one word at a time, hash tables are faster than a trie.
                storage = open_kenlm(Cursor(probing_bytes(storage), os.fsdecode(path)), None)
        except InputError as error:
            raise OSError(f"Cannot read model '{os.fsdecode(path)}' ({error})") from error
        super().__init__(storage.query)

    def perplexity(self, sentence: str | bytes) -> float:
        """Per token, </s> included."""
        words = (sentence.encode() if isinstance(sentence, str) else sentence).split()
        return float(10 ** (-self.score(sentence) / (len(words) + 1)))

    def BaseFullScore(self, in_state: State, word: str, out_state: State) -> FullScoreReturn:
        return FullScoreReturn(*self._full_score(in_state, word, out_state))

    def __repr__(self) -> str:
        return f"<Model from {os.path.basename(self.path)!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.path,)


class LanguageModel(Model):
    """KenLM's older name for `Model`."""
