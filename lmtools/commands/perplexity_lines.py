"""The output of `perplexity`."""

import json
from collections.abc import Iterator

from lmtools.files.inputs import Source
from lmtools.files.running_text import TextFormat
from lmtools.models.model import Model
from lmtools.models.perplexity import Perplexity, ScoredSentence, perplexity, score_sentences

_LABELS = {
    "sentences": "",
    "words": "",
    "oovs": "",
    "zeroprobs": "",
    "logprob": "log10, without OOVs",
    "ppl": "SRILM's ppl; KenLM's perplexity excluding OOVs",
    "ppl1": "SRILM's ppl1: </s> is scored but not counted",
    "ppl_with_oovs": "KenLM's perplexity including OOVs",
}


def perplexity_lines(
    model: Model, text: Source, text_format: TextFormat, per: str | None, as_json: bool
) -> Iterator[str]:
    if per:
        total = Perplexity()
        for sentence in score_sentences(model, text, text_format):
            total += sentence.totals
            rows = _word_rows(sentence, total.sentences) if per == "word" else [_sentence_row(sentence)]
            yield from (json.dumps(row, ensure_ascii=False) if as_json else _labelled(row) for row in rows)
    else:
        total = perplexity(model, text, **vars(text_format))
    figures = _figures(total)
    if as_json:
        yield json.dumps(figures)
        return
    for name, value in figures.items():
        if value or name != "zeroprobs":
            yield f"{name:14} {_shown(value):14} {f'({_LABELS[name]})' if _LABELS[name] else ''}".rstrip()


def _figures(totals: Perplexity) -> dict[str, object]:
    return {name: getattr(totals, name) for name in _LABELS}


def _sentence_row(sentence: ScoredSentence) -> dict[str, object]:
    return {**_figures(sentence.totals), "text": " ".join(sentence.tokens[:-1])}


def _word_rows(sentence: ScoredSentence, number: int) -> list[dict[str, object]]:
    columns = zip(sentence.tokens, sentence.logprobs, sentence.lengths, sentence.oovs, strict=True)
    return [
        {"sentence": number, "logprob": logprob, "order": length, "oov": oov, "word": word}
        for word, logprob, length, oov in columns
    ]


def _labelled(row: dict[str, object]) -> str:
    *figures, (_, words) = row.items()
    shown = (f"{name}={_shown(value)}" for name, value in figures if name not in ("sentences", "zeroprobs"))
    return f"{' '.join(shown)}\t{words}"


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4f}" if abs(value) < 1e9 else f"{value:.7g}"
    return "undefined" if value is None else str(int(value) if isinstance(value, bool) else value)
