"""The output of `perplexity`."""

import json
from collections.abc import Iterator
from functools import partial

import numpy as np

from lmtools.base.arrays import Array
from lmtools.base.parallel import ordered_map
from lmtools.files.inputs import Source
from lmtools.files.live_input import open_live
from lmtools.files.running_text import Documents, RunningText, TextFormat
from lmtools.kernels.query import Query
from lmtools.kernels.rows import print_rows
from lmtools.models.model import Model, storage_of
from lmtools.models.perplexity import Perplexity, as_perplexity, figures_of, perplexity, totals_of
from lmtools.ngrams.corpus import LINE_END, TokenBlock, no_text, read_token_blocks
from lmtools.ngrams.vocabulary import EOS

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
_TOTAL = "logprob_with_oovs"  # KenLM's "Total", which only JSON has

Printed = bytes | memoryview


def perplexity_lines(
    model: Model, text: Source, text_format: TextFormat, per: str | None, as_json: bool
) -> Iterator[Printed]:
    """Any rows, a block of text at a time, and then the totals."""
    total, query = Perplexity(), storage_of(model).query
    if per:
        with open_live(text) as stream:
            is_waiting = partial(getattr, stream, "is_waiting", False)
            read = RunningText(text_format, whole_lines=True).read([stream])
            blocks = _numbered(read_token_blocks(read, query, text_format.unit, None, is_waiting), query)
            for rows, totals in ordered_map(partial(_rows, query, per, as_json), blocks, None, is_waiting):
                total += totals
                yield rows
        if per == "document":
            return
        if not total.sentences:
            raise no_text([text])
    else:
        total = perplexity(model, text, **vars(text_format))
    figures = {name: getattr(total, name) for name in _LABELS}
    lines = (
        [json.dumps({**figures, _TOTAL: total.logprob_with_oovs})]
        if as_json
        else [_total_line(*item) for item in figures.items()]
    )
    yield "".join(f"{line}\n" for line in lines if line).encode()


def _total_line(name: str, value: float | None) -> str:
    shown = "undefined" if value is None else f"{value:{'.4f' if abs(value) < 1e9 else '.7g'}}"
    line = (
        f"{name:14} {str(value) if isinstance(value, int) else shown:14} {f'({_LABELS[name]})' * bool(_LABELS[name])}"
    )
    return line.rstrip() if value or name != "zeroprobs" else ""


def _numbered(blocks: Iterator[TokenBlock], query: Query) -> Iterator[tuple[TokenBlock, Array, int]]:
    """Each block, where its sentences start and the last ends, and the number of sentences before it."""
    sentences = 0
    for block in blocks:
        first = np.r_[0, np.flatnonzero(block.tokens == query.eos) + 1]
        yield block, first, sentences
        sentences += len(first) - 1


def _rows(query: Query, per: str, as_json: bool, part: tuple[TokenBlock, Array, int]) -> tuple[Printed, Perplexity]:
    block, first, before = part
    text, tokens, lines = block.text, block.tokens, _lines_of_sentences(block, query)
    logprobs, orders = query.token_scores(tokens)
    if per in ("line", "document"):
        rows = np.arange(text.first_line, text.number(text.line_count) + 1)
        first, lines = first[np.searchsorted(lines, rows)], rows[:-1]
    totals = totals_of(query, tokens, logprobs, first)
    if isinstance(text, Documents) and per == "document":
        return _documents(text, figures_of(totals)), as_perplexity(totals)
    spans = np.zeros(len(tokens), np.uint64)  # each a start and a length
    is_word = (block.ids != query.bos) & (block.ids != query.eos) & (block.ids != LINE_END)
    spans[(tokens != query.bos) & (tokens != query.eos)] = block.spans.view(np.uint64)[:, 0][is_word]
    if per == "word":
        spans[first[1:] - 1] = len(text.data) | len(EOS) << 32
        scored, sizes = tokens != query.bos, np.diff(first) - 1
        columns = {
            "sentence": np.repeat(np.arange(len(sizes)) + before + 1, sizes),
            "logprob": logprobs[scored],
            "order": orders[scored].astype(np.int32),
            "oov": (tokens == query.unk)[scored],
        }
        spans, first, lines = spans[scored], np.arange(sizes.sum() + 1), np.repeat(lines, sizes)
    else:
        columns = figures_of(totals)
    if as_json:
        columns["line"] = lines
        labels = [*_json_labels(columns), f', "{"word" if per == "word" else "text"}": "', '"}\n']
    else:
        columns = {name: column for name, column in columns.items() if name not in ("sentences", "zeroprobs", _TOTAL)}
        labels = [*(f"{' ' * bool(place)}{name}=" for place, name in enumerate(columns)), "\t", "\n"]
    return _printed(labels, columns, as_json, text.data + EOS.encode(), spans, first), as_perplexity(totals)


def _lines_of_sentences(block: TokenBlock, query: Query) -> Array:
    """A sentence ends at its </s>, or else at the end of its line."""
    line_ends, marks = np.flatnonzero(block.ids == LINE_END), np.flatnonzero(block.ids == query.eos)
    last = block.ids[line_ends - 1]
    lines = np.sort(np.r_[np.flatnonzero((last != LINE_END) & (last != query.eos)), np.searchsorted(line_ends, marks)])
    numbers: Array = block.text.first_line + (lines if block.text.origins is None else block.text.origins[lines])
    return numbers


def _json_labels(columns: dict[str, Array]) -> list[str]:
    return [f'{", " if place else "{"}"{name}": ' for place, name in enumerate(columns)]


def _printed(
    labels: list[str], columns: dict[str, Array], as_json: bool, data: bytes, spans: Array, first: Array
) -> Printed:
    kinds = "".join(column.dtype.kind for column in columns.values()).encode()
    values, pairs = np.stack(list(columns.values()), axis=1, dtype=np.float64), spans.view(np.uint32).reshape(-1, 2)
    return print_rows([label.encode() for label in labels], kinds, values, as_json, data, pairs, first).data


def _documents(text: Documents, columns: dict[str, Array]) -> bytes:
    """Each record keeps its bytes, unless it has a key `lm` already."""
    nothing = b"", np.empty(0, np.uint64), np.zeros(len(text.records) + 1, np.int64)
    scores = bytes(_printed([*_json_labels(columns), "", "}\n"], columns, True, *nothing)).splitlines()
    records = []
    for record, figures in zip(text.records, scores, strict=True):
        if record and b'"lm"' in record and "lm" in (fields := json.loads(record)):
            records.append(json.dumps({**fields, "lm": json.loads(figures)}).encode() + b"\n")
        elif record:
            records.append(b'%s, "lm": %s}\n' % (record[:-1], figures))
    return b"".join(records)
