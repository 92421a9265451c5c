"""The columns of a CTC model's scores: their tokens, which is the blank, and the rows that only pad a batch."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fst.acoustics.score_kinds import as_logs, as_matrix, checked_matrix, tell_kind
from fst.acoustics.token_tables import FAIRSEQ_SPECIALS, choose_token
from fst.language.token_meanings import Meaning, is_special, token_meanings
from lmtools.base.arrays import Array
from lmtools.errors import InputError, log
from lmtools.files.scripts import spoken_length

_BLANKS, _PADS = ("<blk>", "<blank>", "[blank]", "<ctc_blank>"), ("<pad>", "[pad]")
_BLANKS_IF_FIRST = ("-", "_", "<eps>")


def usual_blank(tokens: Sequence[str]) -> int:
    """If no token looks like one, it is the column after them, as in NeMo."""
    lowered = [token.lower() for token in tokens]
    named = [lowered.index(name) for name in _BLANKS + _PADS if name in lowered]
    return named[0] if named else 0 if tokens and tokens[0] in _BLANKS_IF_FIRST else len(tokens)


class CtcColumns:
    """`tokens` has one for each column of what a `CtcScores` returns, the blank too."""

    are_words = False  # whether each token is a word of its own, as the phones of a phoneme model are

    def __init__(self, tokens: Sequence[str], blank: str | int | None, boundary: str | None = None) -> None:
        if blank is None:
            self.blank = usual_blank([token * (token != boundary) for token in tokens])
        elif re.fullmatch(r"[0-9]{1,9}", str(blank)) and int(blank) <= len(tokens):
            self.blank = int(blank)  # even if there is such a token: no model's blank is a digit
        else:
            self.blank = choose_token(tokens, blank, (), "--blank")
        if boundary is not None and not (boundary and any(boundary in token for token in tokens)):
            boundary = tokens[choose_token(tokens, boundary, (), "--boundary")]
        self._listed, self._boundary = len(tokens), boundary
        self.tokens = [*tokens, "<blank>"] if self.blank == len(tokens) else list(tokens)
        # The pad is Hugging Face's blank. fairseq's tables and NeMo's may have one too, which is never said.
        self._is_pad = blank is None and self.tokens[self.blank].lower() in _PADS
        self._blank_was_judged = False

    @cached_property
    def meanings(self) -> list[Meaning]:
        meanings = token_meanings(self.tokens, self.blank, self._boundary)
        return [Meaning(b" " + each.letters) if self.are_words and each.letters else each for each in meanings]

    @property
    def boundaries(self) -> dict[int, str]:
        """By column, the tokens that only part words."""
        return {column: self.tokens[column] for column, meaning in enumerate(self.meanings) if meaning.is_boundary}

    @cached_property
    def lengths(self) -> Array:
        """How much each column writes."""
        return np.array([spoken_length(meaning.text.decode(errors="replace")) for meaning in self.meanings])

    @property
    def written(self) -> dict[int, Meaning]:
        """The meaning of each column but the blank."""
        return {column: meaning for column, meaning in enumerate(self.meanings) if column != self.blank}

    def checked(self, matrix: Array) -> Array:
        """A model may lack the special tokens that its tokenizer added, or have a blank besides its pad."""
        width, size = matrix.shape[1], len(self.tokens)
        lacks_added = self.blank < width < size and all(map(is_special, self.tokens[width:]))
        if lacks_added or (self._is_pad and width == size + 1):
            size = width
        elif len(matrix) and len(matrix) != size and width in (self._listed, self._listed + 1) and width != size:
            advice = f"if the last is the blank, give --blank {size}" if width > size else "name the blank with --blank"
            raise InputError(f"the scores have {width} columns, and there are {self._listed} tokens; {advice}")
        return checked_matrix(matrix, size, True, "tokens")

    def fitted(self, logs: Array) -> Array:
        """With a column for each token, and in the blank's the best of those that can be the blank."""
        size = len(self.tokens)
        others = [0] * (self._is_pad and self.tokens[:2] == FAIRSEQ_SPECIALS[:2]) + list(range(size, logs.shape[1]))
        if not others and logs.shape[1] == size:
            return logs
        fitted = np.full((len(logs), size), -np.inf, np.float32)
        fitted[:, : logs.shape[1]] = logs[:, :size]
        fitted[:, self.blank] = logs[:, [self.blank, *others]].max(axis=1)
        fitted[:, [column for column in others if column < size]] = -np.inf
        return fitted

    def judge_blank(self, logs: Array) -> None:
        """The true blank wins most frames, and comes back between tokens. One clear utterance settles it."""
        if self._blank_was_judged or not len(logs):
            return
        winners = logs.argmax(axis=1)
        wins = np.bincount(winners, minlength=len(self.tokens))
        best = int(wins.argmax())
        returns = np.count_nonzero((winners[1:] == best) & (winners[:-1] != best))
        if returns < 3 or 3 * wins[best] < len(logs):
            return
        # A letter model's space may win nearly as many frames as its blank.
        is_other = wins[best] > 1.5 * wins[self.blank]
        self._blank_was_judged = is_other or best == self.blank
        if is_other:
            log.warning(
                f"column {best} ({self.tokens[best]}) wins {wins[best] / len(logs):.0%} of the frames, and the blank, "
                f"{self.tokens[self.blank]}, {wins[self.blank] / len(logs):.0%}; "
                f"give --blank {best}, or is this the table of another model?"
            )


class CtcScores:
    """Turns the frames of one utterance, a chunk at a time, into log probabilities.

    A row whose scores are all equal is padding. It is dropped at the end, and is a blank before speech.
    """

    def __init__(self, columns: CtcColumns, kind: str) -> None:
        self._columns, self._kind = columns, kind
        self._held = 0  # rows of padding that no speech has followed yet

    def read(self, frames: object) -> Array:
        columns = self._columns
        matrix = columns.checked(as_matrix(frames))
        is_speech = matrix[:, 0] != matrix[:, -1]
        is_speech[~is_speech] = (matrix[~is_speech] != matrix[~is_speech, :1]).any(axis=1)
        speech = matrix if is_speech.all() else matrix[is_speech]
        if self._kind == "auto" and len(speech):
            self._kind = tell_kind(speech, "logits")
        logs = columns.fitted(as_logs(speech, self._kind))
        columns.judge_blank(logs)
        rows = self._held + np.flatnonzero(is_speech)
        end = int(rows.max(initial=-1)) + 1
        self._held += len(matrix) - end
        if end == len(logs):
            return logs
        spread = np.full((end, len(columns.tokens)), -np.inf, np.float32)
        spread[:, columns.blank], spread[rows] = 0, logs
        return spread
