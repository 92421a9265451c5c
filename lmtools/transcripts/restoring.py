"""`restore-text`: transcripts as they would be written, with their times."""

import json
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, pairwise

import numpy as np

from lmtools.base.arrays import Array
from lmtools.base.parallel import ordered_map
from lmtools.errors import InputError, OptionError
from lmtools.files.outputs import Target, write_lines
from lmtools.models.model import Model
from lmtools.text.restoration import TEXT_END, Restored, Restorer, with_digits
from lmtools.text.speaking import shared_out
from lmtools.transcripts.markup import first_reading, words_of
from lmtools.transcripts.streaming import TranscriptBlock
from lmtools.transcripts.transcript import Interval, Transcript, line_of
from lmtools.transcripts.writing import TimedFormat, write_timed

_restorer_of = lru_cache(1)(Restorer)  # making one reads the whole vocabulary


def _restored(texts: Sequence[Sequence[str]], pauses: Array | None, restorer: Restorer | None) -> Iterator[Restored]:
    """Many short texts are searched as one. A text all in capitals, as wav2vec2's, tells nothing by them."""
    if restorer:
        texts = [joined.lower().split("\n") if (joined := "\n".join(text)).isupper() else text for text in texts]
    words = list(chain.from_iterable([*text, TEXT_END] for text in texts))
    if restorer and words:
        found = restorer.restored(words, np.full(len(words), np.nan) if pauses is None else pauses)
    else:
        found = with_digits(words)
    firsts = np.cumsum([0, *(len(text) + 1 for text in texts)])
    for first, (start, stop) in zip(
        firsts.tolist(), pairwise(found.ends.searchsorted(firsts, "right").tolist()), strict=False
    ):
        yield Restored(found.texts[start : stop - 1], found.ends[start : stop - 1] - first)


def restore_text(text: str, model: Model | None) -> str:
    """A recognizer's words with capitals, punctuation and digits, line by line.

    The model is of `normalize_text(documents, written=True)`. With None, only digits are written, by rule.
    """
    if not isinstance(text, str):
        raise OptionError("restore_text takes a string")
    if not isinstance(model, Model | None):
        raise OptionError("the model is what read_model gives, or None")
    found = _restored([line.split() for line in text.split("\n")], None, None if model is None else _restorer_of(model))
    return "\n".join(" ".join(each.texts) for each in found)


class _Words:
    """Those of a transcript, as columns. Where only a line has times, its words share them by their lengths."""

    def __init__(self, transcript: Transcript, is_sclites: bool) -> None:
        self.texts, self.spans, self.scores = list[str](), list[tuple[float, float]](), list[float | None]()
        self.has_pauses = all(line.parts for line in transcript.lines)
        for line in transcript.lines:
            if line.parts and not any(word.parts for word in line.parts):
                texts, starts, ends, scores, *_ = zip(*line.parts, strict=True)
                self.texts += texts
                self.spans += zip(starts, ends, strict=True)
                self.scores += scores
                continue
            for part in line.parts or [line]:
                self._add(part, transcript.place, is_sclites)

    def _add(self, part: Interval, place: str, is_sclites: bool) -> None:
        try:
            texts = words_of(part.text, is_sclites)
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
        self.texts += (texts := first_reading(texts) if "{" in part.text else texts)
        if part.is_timed and texts:
            shares = np.cumsum([0, *map(len, texts)])
            self.spans += pairwise((part.start + (part.end - part.start) * shares / shares[-1]).tolist())
            self.scores += [None] * len(texts)

    @property
    def is_timed(self) -> bool:
        return len(self.spans) == len(self.texts)

    def pauses(self) -> Array:
        """After each word, and after the text's end."""
        if not (self.has_pauses and self.spans):
            return np.full(len(self.texts) + 1, np.nan)
        starts, ends = np.array(self.spans).T
        pauses: Array = np.r_[starts[1:] - ends[:-1], np.nan, np.nan]
        return pauses

    def timed(self, restored: Restored) -> Iterator[Interval]:
        """A word that stands for several has their whole time, and their least confidence."""
        for text, (start, end) in zip(restored.texts, pairwise([0, *restored.ends.tolist()]), strict=True):
            if end == start + 1:
                yield Interval(text, *self.spans[start], self.scores[start], (), f"{text} ")
                continue
            written = text.split(" ")
            for word, share in zip(
                written, shared_out(written, [w.lower() for w in self.texts[start:end]]), strict=True
            ):
                first, start = start, start + len(share)
                scores = [score for score in self.scores[first:start] if score is not None]
                yield Interval(
                    word, self.spans[first][0], self.spans[start - 1][1], min(scores, default=None), (), f"{word} "
                )


def write_restored(blocks: Iterable[TranscriptBlock], model: Model | None, target: Target, format: TimedFormat) -> None:
    """The format may also be text or jsonl."""
    restorer = None if model is None else Restorer(model)

    def restore(block: TranscriptBlock) -> list[tuple[Transcript, _Words, Restored, bool]]:
        columns = [_Words(each, block.layout.is_sclites) for each in block.transcripts]
        pauses = np.concatenate([each.pauses() for each in columns]) if any(each.spans for each in columns) else None
        found = _restored([each.texts for each in columns], pauses, restorer)
        return [(*each, block.has_ids) for each in zip(block.transcripts, columns, found, strict=True)]

    results = chain.from_iterable(ordered_map(restore, blocks, 2))  # one block is searched while the next is read
    if format.name == "text":
        write_lines(target, (" ".join([own.id] * has_id + found.texts) for own, _, found, has_id in results))
    elif format.name == "jsonl":
        write_lines(target, (_json_line(*each[:3]) for each in results))
    else:
        write_timed((_with_times(*each[:3], format) for each in results), target, format)


def _with_times(transcript: Transcript, words: _Words, restored: Restored, format: TimedFormat) -> Transcript:
    if not words.is_timed:
        raise InputError(f"{transcript.place}: its words have no times; give CTM, as `decode --format ctm` writes it")
    key = transcript.id
    if format.name == "ctm" and transcript.segment and words.has_pauses:  # CTM has the channel in a column of its own
        key = transcript.segment.recording
    return transcript._replace(id=key, lines=[line_of(list(words.timed(restored)))])


def _json_line(transcript: Transcript, words: _Words, restored: Restored) -> str:
    timed = words.timed(restored) if words.is_timed else ()
    records = [
        {"word": text, "start": round(start, 3), "end": round(end, 3)}
        | ({} if score is None else {"confidence": score})
        for text, start, end, score, *_ in timed
    ]
    records = records or [{"word": word} for text in restored.texts for word in text.split(" ")]
    return json.dumps({"id": transcript.id, "text": " ".join(restored.texts), "words": records}, ensure_ascii=False)
