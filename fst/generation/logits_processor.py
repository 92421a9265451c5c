"""A `TokenScorer` as a hook for transformers' `generate`."""

import copy
import re
import threading
from typing import Any, NamedTuple, Self

import numpy as np

from fst.generation.bonuses import bonuses_by_tokens
from fst.generation.token_scorer import State, TokenScorer
from fst.language.boosts import Boost
from fst.language.token_meanings import is_special
from lmtools.base.arrays import Array
from lmtools.errors import OptionError
from lmtools.models.model import Model

WINDOW = 10.0  # nats: only a token this close to the best one can gain
# Among the recent tokens, a bigram is worn if it has come often before. All but the first few of those cost.
_RECENT, _OFTEN, _FREE, _LOOP_COST = 100, 3, 10, 1.0
# Nats of entropy in Whisper's first token. Speech gives it 0 to 5, and silence or noise 4 to 7.
_UNSURE, _CLUELESS = 3.5, 5.5
# The probability that is left for tokens that are not suppressed. Without speech, Whisper would write `[` or `♪`.
_LEAST_ALLOWED = 0.85
_LOOKED_AHEAD = 12  # of the best tokens are tried for finishing a word that is to be kept out
_LETTER = re.compile(r"[^\W_ĠĊ]")  # or a digit; those two are white space


class _Row(NamedTuple):
    state: State
    start: int  # where its prompt ends
    hears_speech: bool = True
    rewarded: tuple[int, ...] = ()  # the tokens that have had a part of a bonus
    withheld: float = 0.0  # of the bonuses of its last word


class LogitsProcessor:
    """Give it to `generate` as `logits_processor=[it]`. The arguments after the tokenizer are a `TokenScorer`'s."""

    def __init__(
        self,
        tokenizer: Any,
        model: Model | None = None,
        *,
        boost: Boost | None = None,
        alpha: float | None = None,
        background: Model | None = None,
    ) -> None:
        tokenizer = getattr(tokenizer, "tokenizer", tokenizer)  # a processor has one
        if not hasattr(tokenizer, "convert_ids_to_tokens"):
            raise OptionError(
                "a LogitsProcessor takes a tokenizer of transformers; for a list of tokens, see TokenScorer"
            )
        tokens, special = tokenizer.convert_ids_to_tokens(list(range(len(tokenizer)))), set(tokenizer.all_special_ids)
        tokens = [t if t and (at not in special or is_special(t)) else "<special>" for at, t in enumerate(tokens)]
        self._opening = tokens.index("<|startoftranscript|>") if "<|startoftranscript|>" in tokens else -1
        if self._opening >= 0 and boost is not None:  # it is Whisper
            boost = bonuses_by_tokens(boost, tokenizer)
        self._scorer = TokenScorer(tokens, model, boost=boost, alpha=alpha, background=background)
        self._is_wordy = self._scorer._writes & [bool(_LETTER.search(token)) for token in tokens]  # noqa: SLF001
        opens_word = self._scorer._language.labels.opens_word[1:]  # noqa: SLF001
        self._goes_on = np.r_[self._is_wordy & ~opens_word | ~self._scorer._writes, True]  # noqa: SLF001
        self._ends = {tokenizer.eos_token_id, tokenizer.sep_token_id} - {None}
        self._last = threading.local()  # the rows of a thread's last call

    def __call__(self, input_ids: Any, scores: Any) -> Any:
        rows, before, after = scores.detach().float().cpu().numpy(), getattr(self._last, "rows", {}), {}
        added, writes = np.zeros(rows.shape, np.float32), self._scorer._writes[: rows.shape[1]]  # noqa: SLF001
        for ids, row, result in zip(input_ids.cpu().numpy(), rows, added, strict=True):
            own = after[ids.tobytes()] = self._listen(self._follow(ids, before), ids, row)
            if not own.hears_speech:
                continue
            candidates = np.flatnonzero(row[: len(writes)] > row.max() - WINDOW)
            bonuses, costs = self._scorer._parts(own.state, candidates)  # noqa: SLF001
            gains = self._payments(own, candidates, bonuses)[0] - costs
            # The other tokens must not rise past these for want of paying what they pay.
            if (least := gains.min(initial=0)) < 0:
                np.multiply(writes, np.float32(least), out=result[: len(writes)])
            for at in np.argsort(-row[candidates])[:_LOOKED_AHEAD] if self._deters else ():
                gains[at] += self._deterrent(own, candidates[at], bonuses[at])
            result[candidates] = gains
            self._guard(ids[own.start :], self._is_wordy[: len(writes)], result)
            last = self._scorer.end(own.state)
            result[[end for end in self._ends if end < len(result)]] = last + np.clip(-last, 0, own.withheld)
        self._last.rows = after
        return scores + scores.new_tensor(added)

    def _with(self, boost: Boost | None, alpha: float) -> Self:
        other = copy.copy(self)
        vars(other).update(_scorer=self._scorer._with(boost, alpha), _last=threading.local())  # noqa: SLF001
        return other

    def _totals(self, ids: list[int]) -> tuple[float, float]:
        return self._scorer._totals(ids)  # noqa: SLF001

    def _follow(self, ids: Array, before: dict[bytes, _Row]) -> _Row:
        """Beams change places, so a row is found by its tokens. A row that follows none begins a new text.

        Whisper's text starts at its opening token. For other models, all of a new row is the prompt.
        """
        if len(ids) and ids[-1] != self._opening and (known := before.get(ids[:-1].tobytes())):
            return self._stepped(known, ids[-1:])
        row = _Row(self._scorer.start(), max(np.flatnonzero(ids == self._opening).tolist(), default=len(ids)))
        for at in range(row.start, len(ids)):
            row = self._stepped(row, ids[at : at + 1])
        return row

    def _stepped(self, row: _Row, token: Array) -> _Row:
        bonus = self._scorer._parts(row.state, token)[0]  # noqa: SLF001
        withheld = self._payments(row, token, bonus)[1][0] - (
            self._deterrent(row, token[0], bonus[0]) if self._deters else 0
        )
        rewarded = (
            (*row.rewarded[-_RECENT:], int(token[0])) if bonus[0] > 0 and self._is_wordy[token[0]] else row.rewarded
        )
        return row._replace(state=self._scorer.step(row.state, token[0]), rewarded=rewarded, withheld=withheld)

    def _payments(self, row: _Row, ids: Array, bonuses: Array) -> tuple[Array, Array]:
        """What each token gets of its bonus, and what is then withheld.

        A word that has been written is cheap to write again, so a large bonus would pay for `iPhone iPhone iPhone`.
        A token therefore earns only once. If its word goes on in a new way, it gets its due after all.
        """
        goes_on = self._goes_on.take(ids, mode="clip")
        due = bonuses + np.where(goes_on, row.withheld, np.clip(-bonuses, 0, row.withheld))
        is_held = np.isin(ids, row.rewarded) | ~self._is_wordy.take(ids, mode="clip") & goes_on
        paid = np.where(is_held, np.minimum(due, 0), due)
        return paid, due - paid

    def _deterrent(self, row: _Row, token: int, bonus: float) -> float:
        """A bonus below 0 is due only after its word, when all paths may have that word. So some is paid with it."""
        is_due = bonus <= 0 and token < len(self._is_wordy) and self._is_wordy[token]
        return max(self._scorer._deterrent(row.state, token), -WINDOW) if is_due else 0.0  # noqa: SLF001

    @property
    def _deters(self) -> bool:
        return self._scorer._deters  # noqa: SLF001

    def _listen(self, row: _Row, ids: Array, scores: Array) -> _Row:
        """On noise, all that Whisper might write is about as likely, and the least push sets it inventing.

        So the hook stays out of such a window. Only a beam search gives log probabilities, and shows what is allowed.
        """
        text = ids[row.start :]
        if self._opening not in text[:1] or self._scorer._writes[text[text < len(self._is_wordy)]].any():  # noqa: SLF001
            return row
        scores = scores[scores > -np.inf] - (best := scores.max())
        weights = np.exp(scores)
        entropy = np.log(total := weights.sum()) - weights @ scores / total
        is_suppressed = best + np.log(total) < np.log(_LEAST_ALLOWED)
        return row._replace(hears_speech=not entropy > (_UNSURE if is_suppressed else _CLUELESS))

    @staticmethod
    def _guard(ids: Array, is_wordy: Array, added: Array) -> None:
        """A loop would earn on every turn. So a token that repeats a trigram earns nothing.

        A model that is kept from one loop finds a like one. So in a loop all words pay, until ending is cheaper.
        Punctuation is let be: on noise Whisper writes rows of dots, and would write words if those were barred.
        """
        text = ids[ids < len(is_wordy)]
        text = text[is_wordy[text]][-_RECENT:]
        bigrams = text[:-1] * len(is_wordy) + text[1:]
        repeating = text[2:][bigrams[:-1] == bigrams[-1:]]
        added[repeating] = np.minimum(added[repeating], 0)
        worn = np.maximum(np.unique(bigrams, return_counts=True)[1] - _OFTEN, 0).sum()
        if worn > _FREE:
            added[: len(is_wordy)] -= _LOOP_COST * (worn - _FREE) * is_wordy
