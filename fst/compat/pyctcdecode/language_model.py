"""pyctcdecode's language models: a model, its weights, and the folder that they are saved in."""

import json
import os
import shutil
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import fst.compat.pyctcdecode.constants as constants
from fst.language.model_words import ModelWords
from lmtools.errors import InputError, OptionError
from lmtools.files.outputs import open_output, write_lines
from lmtools.files.text import open_text
from lmtools.models.mixture import mixture
from lmtools.models.model import Model, storage_of
from lmtools.models.reading import read_model
from lmtools.models.tables import ModelTables
from lmtools.ngrams.vocabulary import BOS, EOS

State = tuple[str, ...]  # the last words
FolderName = str | os.PathLike[str]


def load_unigram_set_from_arpa(arpa_path: str) -> set[str]:
    return set(read_model(arpa_path, order=1).words)


class AbstractLanguageModel:
    """The search reads these attributes, and calls no method for each word. So a subclass cannot score otherwise."""

    JSON_ATTRS = ("alpha", "beta", "unk_score_offset", "score_boundary")
    alpha: float
    beta: float
    unk_score_offset: float
    score_boundary: bool
    model: Model
    words: ModelWords

    @property
    def order(self) -> int:
        return self.model.order

    def get_start_state(self) -> State:
        return (BOS,) * self.score_boundary

    def score(self, prev_state: State, word: str, is_last_word: bool = False) -> tuple[float, State]:
        """By pyctcdecode's formula, with its flat cost for an unknown word."""
        after = [*checked_state(prev_state), word, *[EOS] * (is_last_word and self.score_boundary)]
        is_opened = after[0] == BOS
        whole, before = (self.model.score(words[is_opened:], is_opened, False) for words in (after, prev_state))
        logprob = whole - before + self.unk_score_offset * (word not in self.model)
        return self.alpha * logprob * constants.LOG_BASE_CHANGE_FACTOR + self.beta, self.state_after(
            [*prev_state, word]
        )

    def state_after(self, words: Sequence[str]) -> State:
        return tuple(words[max(len(words) - self.order + 1, 0) :])

    def reset_params(self, **params: Any) -> None:
        if others := sorted(params.keys() - self.JSON_ATTRS):
            raise OptionError(f"there is no parameter {others[0]}; expected one of {', '.join(self.JSON_ATTRS)}")
        for name, value in params.items():
            if not isinstance(value, Real | None):
                raise OptionError(f"{name} must be a number, not {value!r}")
            if value is not None:
                setattr(self, name, value)

    def save_to_dir(self, filepath: FolderName, unigram_encoding: str | None = None) -> None:
        raise OptionError("only a LanguageModel can be saved; save each of the models")


def checked_state(state: Any) -> State:
    if not (isinstance(state, tuple) and all(isinstance(word, str) for word in state)):
        raise OptionError("a state comes from decode_beams, or from a language model's get_start_state or score")
    return state


@dataclass(eq=False)
class LanguageModel(AbstractLanguageModel):
    """`kenlm_model` is a path, or a `Model` of either `kenlm` module."""

    kenlm_model: Any
    unigrams: Iterable[str] | None = None
    alpha: float = constants.DEFAULT_ALPHA
    beta: float = constants.DEFAULT_BETA
    unk_score_offset: float = constants.DEFAULT_UNK_LOGP_OFFSET
    score_boundary: bool = constants.DEFAULT_SCORE_LM_BOUNDARY

    def __post_init__(self) -> None:
        path = os.fsdecode(getattr(self.kenlm_model, "path", self.kenlm_model))
        self.unigrams = None if self.unigrams is None else list(map(str, self.unigrams)) or None
        self.kenlm_model, self.model = os.path.abspath(path), read_model(path)
        self.words = ModelWords(self.model, self.unigrams)

    def __reduce__(self) -> tuple[Any, ...]:
        """A process that is sent one opens the model again."""
        return type(self), (self.kenlm_model, self.unigrams, *self.serializable_attrs.values())

    @property
    def serializable_attrs(self) -> dict[str, Any]:
        weights = {name: float(getattr(self, name)) for name in self.JSON_ATTRS[:-1]}
        return {**weights, "score_boundary": bool(self.score_boundary)}

    def save_to_dir(self, filepath: FolderName, unigram_encoding: str | None = None) -> None:
        folder, name = Path(filepath), Path(self.kenlm_model).name
        if not name.endswith((".arpa", ".bin", ".binary")):  # pyctcdecode opens no other
            name += ".arpa" if isinstance(storage_of(self.model), ModelTables) else ".bin"
        if others := [path for path in _models_in(folder) if path.name != name]:
            raise InputError(f"{others[0]}: the folder can hold only one model; remove this, or save elsewhere")
        with open(self.kenlm_model, "rb") as source, open_output(folder / name) as target:
            shutil.copyfileobj(source, target)
        write_lines(folder / "attrs.json", [json.dumps(self.serializable_attrs)])
        with open_output(folder / "unigrams.txt") as target:
            target.write("".join(f"{word}\n" for word in sorted(self.words.words)).encode(unigram_encoding or "utf-8"))

    @classmethod
    def load_from_dir(cls, filepath: FolderName, unigram_encoding: str | None = None) -> "LanguageModel":
        folder = Path(filepath)
        if len(models := _models_in(folder)) != 1 or not (folder / "attrs.json").is_file():
            raise InputError(f"{folder}: expected attrs.json, unigrams.txt and one model")
        with open_text(folder / "unigrams.txt", "a word list", unigram_encoding) as text:
            unigrams = [line for _, line in text.lines() if line]
        model = cls(models[0], unigrams)
        model.reset_params(**json.loads((folder / "attrs.json").read_bytes()))
        return model


def _models_in(folder: Path) -> list[Path]:
    others = (path for path in sorted(folder.glob("[!.]*")) if not path.name.startswith("__"))
    return [path for path in others if path.name not in ("attrs.json", "unigrams.txt")]


class MultiLanguageModel(AbstractLanguageModel):
    """The even mixture of the models, with the means of their weights. pyctcdecode takes the mean of their logs."""

    def __init__(self, language_models: Sequence[LanguageModel]) -> None:
        if len(language_models) < 2 or len({bool(each.score_boundary) for each in language_models}) > 1:
            raise OptionError("language_models is two or more models that agree in score_boundary")
        self._language_models = models = list(map(checked_model, language_models))
        self.model, self.score_boundary = mixture([each.model for each in models]), models[0].score_boundary
        self.words = ModelWords(self.model, sorted({word for each in models for word in each.words.words}))
        for name in self.JSON_ATTRS[:-1]:
            setattr(self, name, statistics.fmean(getattr(each, name) for each in models))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._language_models,), {name: getattr(self, name) for name in self.JSON_ATTRS}


def checked_model(model: Any) -> AbstractLanguageModel:
    if not isinstance(model, LanguageModel | MultiLanguageModel):
        raise TypeError("language_model is a LanguageModel or a MultiLanguageModel; the search cannot call another")
    for name in ("score", "score_partial_token", "get_start_state"):
        if getattr(type(model), name, None) is not getattr(AbstractLanguageModel, name, None):
            raise TypeError(f"the search never calls {name}, so a language_model cannot override it")
    return model
