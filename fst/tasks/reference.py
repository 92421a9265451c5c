"""The reference of a sweep: pairs what was decoded with it, as `decode | score` would."""

from dataclasses import replace

from fst.search.hypotheses import Hypothesis
from lmtools.error_rates.rates import ErrorRate, Scoring
from lmtools.errors import InputError, examples
from lmtools.transcripts import timed
from lmtools.transcripts.markup import words_of
from lmtools.transcripts.reading import TranscriptFile, own_layout
from lmtools.transcripts.timed import Timed, Transcripts


class Reference:
    """Unless `missing` is given, an utterance that is not decoded is skipped, and one without a reference refused."""

    def __init__(self, file: TranscriptFile, layout: str | None, missing: str | None, scoring: Scoring) -> None:
        self._layout = layout or own_layout(file)
        self._words = file.parse(self._layout)
        self._segments = timed.by_recording(timed.read_stm(file.name, file.content)) if self._layout == "stm" else {}
        self._ids = self._segments.keys() or self._words.keys()
        self._scoring = replace(scoring, missing=missing or "skip")
        self._spelling = scoring.spellings(self._ids)
        self._is_strict = missing in (None, "error") or self._layout == "plain"

    def key(self, utterance: str, number: int) -> str:
        """The reference's id for an utterance. A wrong id shows now, and not after all the decoding."""
        key = str(number) if self._layout == "plain" else self._spelling(utterance)
        if key not in self._ids and self._is_strict:
            raise InputError(f"no reference for '{utterance}'; its ids are such as {examples(list(self._ids), 2)}")
        return key

    def transcripts(self, key: str, hypothesis: Hypothesis | None) -> Transcripts:
        """The words for each of the reference's utterances that this one covers."""
        words = hypothesis.words if hypothesis else []
        if key not in self._segments:
            return {key: words_of(" ".join(word.word for word in words))}
        found = [Timed(word.start, (word.start + word.end) / 2, words_of(word.word)) for word in words]
        return timed.cut(self._segments[key], found)

    def rates(self, systems: list[Transcripts]) -> list[ErrorRate]:
        """All have the same ids, so only the first draws warnings."""
        first = self._scoring.paired(self._words, systems[0])
        rates = [self._scoring.rate(first)]
        words = {key: self._words[key] for key in first}
        for found in systems[1:]:
            pairs = self._scoring.paired(words, {key: found.get(key, []) for key in words})
            rates.append(self._scoring.rate(pairs, warn=False))
        return rates
