"""The interface of PyPI's `pyctcdecode`: `from fst.compat import pyctcdecode`. docs/migrating.md lists what differs."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fst.acoustics.ctc_columns import CtcColumns
from fst.acoustics.token_tables import tokens_of
from fst.language.model_words import ModelWords
from fst.language.spelled_words import SpelledWords
from fst.language.tokens import TokenLanguage
from fst.search.hypotheses import Hypothesis
from fst.search.settings import OPEN_SPELLING
from fst.search.space import SearchSpace, token_space
from fst.topologies.matrices import Ctc
from lmtools.base.parallel import ordered_map
from lmtools.errors import InputError, OptionError
from lmtools.files.text import open_text
from lmtools.models.reading import read_model

__all__ = ["Alphabet", "BeamSearchDecoderCTC", "LanguageModel", "build_ctcdecoder"]

WordFrames = list[tuple[str, tuple[int, int]]]
Beam = tuple[str, None, WordFrames, float, float]

_UNK_OFFSET = -10.0
_NODES_PER_BEAM = 10  # a long list needs fewer nodes for each of its hypotheses than one alone does


@dataclass
class Alphabet:
    labels: list[str]
    is_bpe: bool

    @classmethod
    def build_alphabet(cls, labels: Sequence[str]) -> "Alphabet":
        """Gives the blank as the empty string."""
        labels = [*labels, ""]
        table = CtcColumns(tokens_of(labels[:-1]), labels.index("") if "" in labels[:-1] else None)
        labels[table.blank] = ""
        return cls(labels[: len(table.tokens)], any(m.is_marked for m in table.meanings))


@dataclass
class LanguageModel:
    """`kenlm_model` is a path, or a `Model` of either `kenlm` module."""

    kenlm_model: Any
    unigrams: Iterable[str] | None = None
    alpha: float = 0.5
    beta: float = 1.5
    unk_score_offset: float = _UNK_OFFSET
    score_boundary: bool = True

    def __post_init__(self) -> None:
        path = os.fsdecode(getattr(self.kenlm_model, "path", self.kenlm_model))
        self.kenlm_model, self.unigrams = os.path.abspath(path), list(self.unigrams or ()) or None
        self.words = ModelWords(read_model(path), self.unigrams)

    @property
    def order(self) -> int:
        return self.words.query.order

    def reset_params(self, **params: Any) -> None:
        for name in ("alpha", "beta", "unk_score_offset", "score_boundary"):
            if params.get(name) is not None:
                setattr(self, name, params[name])

    @classmethod
    def load_from_dir(cls, filepath: str | os.PathLike[str], unigram_encoding: str | None = None) -> "LanguageModel":
        folder = Path(filepath)
        models = [path for path in sorted(folder.glob("[!.]*")) if path.name not in ("attrs.json", "unigrams.txt")]
        if len(models) != 1:
            raise InputError(f"{folder}: expected attrs.json, unigrams.txt and one model, not {len(models)}")
        with open_text(folder / "unigrams.txt", "a word list", unigram_encoding) as text:
            unigrams = [line for _, line in text.lines() if line]
        return cls(models[0], unigrams, **json.loads((folder / "attrs.json").read_bytes()))


class BeamSearchDecoderCTC:
    def __init__(self, alphabet: Alphabet, language_model: LanguageModel | None = None) -> None:
        self._alphabet, self._language_model = alphabet, language_model
        # pyctcdecode respells the unknown piece so, and it would pass for one that starts a word.
        self._ctc = Ctc(["<unk>" if label == "▁⁇▁" else label for label in alphabet.labels], alphabet.labels.index(""))
        self._separator = " " * any(b" " in meaning.text for meaning in self._ctc.table.meanings)
        self._plain = self._build()
        self._last: tuple[dict[str, float], SearchSpace] = ({}, self._plain)

    def _build(self) -> SearchSpace:
        model, table = self._language_model, self._ctc.table
        language = SpelledWords(table.tokens, table.written, model.words, model.score_boundary) if model else None
        return token_space(
            language or TokenLanguage(table.written), self._ctc, table, replace(OPEN_SPELLING, frame_shift=1)
        )

    @classmethod
    def load_from_dir(
        cls, filepath: str | os.PathLike[str], unigram_encoding: str | None = None
    ) -> "BeamSearchDecoderCTC":
        """A Hugging Face model's folder, with alphabet.json and perhaps language_model/."""
        alphabet, folder = json.loads(Path(filepath, "alphabet.json").read_bytes()), Path(filepath, "language_model")
        model = LanguageModel.load_from_dir(folder, unigram_encoding) if folder.is_dir() else None
        return cls(Alphabet.build_alphabet(alphabet["labels"]), model)

    def reset_params(
        self,
        alpha: float | None = None,
        beta: float | None = None,
        unk_score_offset: float | None = None,
        lm_score_boundary: bool | None = None,
    ) -> None:
        if model := self._language_model:
            had_boundary = model.score_boundary
            model.reset_params(
                alpha=alpha, beta=beta, unk_score_offset=unk_score_offset, score_boundary=lm_score_boundary
            )
            if model.score_boundary != had_boundary:
                self._plain = self._build()
                self._last = ({}, self._plain)

    def cleanup(self) -> None:
        """There is nothing to free: the model goes with the decoder."""

    def _search(
        self, logits: Any, nbest: int, nodes: int, prune_logp: float, token_logp: float, boost: dict[str, float]
    ) -> list[Hypothesis]:
        last, space = self._last
        if boost != last:
            self._last = _, space = boost, self._plain.boosted(boost)
        model, usual = self._language_model, OPEN_SPELLING.unknown_cost or 0
        alpha, beta, offset = (model.alpha, model.beta, model.unk_score_offset) if model else (0, 0, 0)
        settings = space.defaults.given(
            alpha=alpha, penalty=-beta, beam=-prune_logp, max_active=nodes, unknown_cost=usual * offset / _UNK_OFFSET
        )
        return space.search(logits, replace(settings, token_beam=max(-token_logp, 0), nbest=nbest)).hypotheses

    def _text(self, path: Hypothesis) -> str:
        """Only the blanks that the tokens can write."""
        return self._separator.join(word.word for word in path.words)

    def decode(
        self,
        logits: Any,
        beam_width: int = 100,
        beam_prune_logp: float = -10.0,
        token_min_logp: float = -5.0,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = 10.0,
        lm_start_state: None = None,
    ) -> str:
        boost = _boost(hotwords, hotword_weight, lm_start_state)
        return self._text(self._search(logits, 1, beam_width, beam_prune_logp, token_min_logp, boost)[0])

    def decode_beams(
        self,
        logits: Any,
        beam_width: int = 100,
        beam_prune_logp: float = -10.0,
        token_min_logp: float = -5.0,
        prune_history: bool = False,
        hotwords: Iterable[str] | None = None,
        hotword_weight: float = 10.0,
        lm_start_state: None = None,
    ) -> list[Beam]:
        """For each text: no state, its words with their frames, its acoustic score and its whole score."""
        nodes = min(beam_width, max(_NODES_PER_BEAM, 100 // beam_width))
        boost = _boost(hotwords, hotword_weight, lm_start_state)
        paths = self._search(logits, beam_width, nodes, beam_prune_logp, token_min_logp, boost)
        return [
            (self._text(p), None, [(w.word, (int(w.start), int(w.end))) for w in p.words], -p.acoustic_cost, -p.cost)
            for p in paths
            if p.cost <= paths[0].cost - beam_prune_logp
        ]

    def decode_batch(self, pool: object, logits_list: Iterable[Any], *settings: Any, **named: Any) -> list[str]:
        """Takes the settings of `decode`. It runs on threads, and does not use the pool."""
        return _each(self.decode, logits_list, settings, named)

    def decode_beams_batch(
        self, pool: object, logits_list: Iterable[Any], *settings: Any, **named: Any
    ) -> list[list[tuple[str, WordFrames, float, float]]]:
        """The same for `decode_beams`, whose states it leaves out."""
        batch = _each(self.decode_beams, logits_list, settings, named)
        return [[(beam[0], *beam[2:]) for beam in beams] for beams in batch]

    def __reduce__(self) -> tuple[Any, ...]:
        """A process that is sent a decoder opens the model again."""
        model = self._language_model
        settings = model and {name: value for name, value in vars(model).items() if name != "words"}
        return _rebuilt, (self._alphabet, settings)


def _each(
    decode: Callable[..., Any], batch: Iterable[Any], settings: Iterable[Any], named: dict[str, Any]
) -> list[Any]:
    """Hot words may come from an iterator, which the first utterance would use up."""

    def lasting(value: Any) -> Any:
        return list(value) if isinstance(value, Iterator) else value

    settings, named = list(map(lasting, settings)), {name: lasting(value) for name, value in named.items()}
    return list(ordered_map(lambda logits: decode(logits, *settings, **named), batch))


def _rebuilt(alphabet: Alphabet, settings: dict[str, Any] | None) -> BeamSearchDecoderCTC:
    return BeamSearchDecoderCTC(alphabet, LanguageModel(**settings) if settings else None)


def _boost(hotwords: Iterable[str] | None, weight: float, lm_start_state: None) -> dict[str, float]:
    """As in pyctcdecode, each word of a phrase is boosted by itself."""
    if lm_start_state is not None:
        raise OptionError("lm_start_state is not supported; feed the chunks to a Stream of fst.Decoder")
    if isinstance(hotwords, str):
        raise OptionError("hotwords is a list of words or phrases")
    return {word: weight for phrase in hotwords or () for word in phrase.split()}


def build_ctcdecoder(
    labels: Sequence[str],
    kenlm_model_path: str | os.PathLike[str] | None = None,
    unigrams: Iterable[str] | None = None,
    alpha: float = 0.5,
    beta: float = 1.5,
    unk_score_offset: float = _UNK_OFFSET,
    lm_score_boundary: bool = True,
) -> BeamSearchDecoderCTC:
    """`alpha` scales the model's natural logs, and `beta` is a bonus for each word."""
    settings = (unigrams, alpha, beta, unk_score_offset, lm_score_boundary)
    model = None if kenlm_model_path is None else LanguageModel(kenlm_model_path, *settings)
    return BeamSearchDecoderCTC(Alphabet.build_alphabet(labels), model)
