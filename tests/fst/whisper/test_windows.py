"""Windows and word times, on made-up probabilities and attention."""

from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fst.whisper.listening import _before_loop
from fst.whisper.model import Reading
from fst.whisper.voice_activity import FRAME, Activity, Period
from fst.whisper.word_times import _warped, timed_words


def activity(*seconds):
    """Of silence and of speech, in turn."""
    return Activity(np.concatenate([np.full(round(each / FRAME), at % 2 * 0.9) for at, each in enumerate(seconds)]))


def windows(*seconds):
    return np.round(list(activity(*seconds).windows(Period(0, sum(seconds)), 1.2, 30)), 1).tolist()


def test_a_clip_is_one_window_and_a_long_pause_is_in_none():
    assert windows(1.4, 5, 0.8, 3, 1) == [[0, 11.2]]
    assert windows(20, 4, 60, 4, 20) == [[19, 25], [83, 89]]
    assert windows(0, 4, 1.6, 4) == [[0, 4.8], [4.8, 9.6]]
    assert windows(0, 4, 1.6, 0.5) == [[0, 6.1]]
    assert windows(9) == windows(4, 0.06, 4) == []


def test_a_long_speech_is_cut_in_its_longest_pause():
    assert windows(0, 12, 0.32, 8, 0.64, 20) == [[0, 20.6], [20.6, 41]]


@given(st.lists(st.floats(0.1, 70), min_size=2, max_size=12))
def test_all_speech_lies_in_just_one_window(seconds):
    found, whole = activity(*seconds), Period(0, sum(seconds) + 1)
    spans = list(found.windows(whole, 1.2, 30))
    assert all(0 < end - start <= 30 for start, end in spans)
    assert all(one.end <= other.start for one, other in pairwise(spans))
    assert sum(found.seconds(*span) for span in spans) == pytest.approx(found.seconds(*whole))


@pytest.mark.parametrize("seed", range(5))
def test_warping_finds_the_best_borders(seed):
    scores = np.random.default_rng(seed).normal(size=(4, 7))

    def total(borders):
        return sum(row[start:end].sum() for row, (start, end) in zip(scores, pairwise(borders), strict=True))

    best = max(total([0, *inner, 7]) for inner in combinations_with_replacement(range(8), 3))
    assert total(_warped(scores)) == pytest.approx(best)


def words(texts, frames, silent=()):
    """Each token attends to the frames from its own to the next one's, and most to the first of them."""
    attention = np.zeros((len(texts) + 1, 100))
    for row, start, end in zip(attention, frames, [*frames[1:], 100], strict=True):
        row[start:end], row[start] = 1, 2
    reading = Reading(-np.arange(1.0, len(texts) + 2), attention)
    found = timed_words(texts, reading, 10 + np.arange(101) / 50, np.isin(np.arange(100), silent))
    return [(word.text, word.start, word.end, word.logprob, word.is_unspaced) for word in found]


def test_a_word_has_the_times_of_its_letters_and_no_pause():
    assert words([b" Hel", b"lo", b",", b" you", b"."], [0, 10, 20, 25, 60, 90], range(40, 55)) == [
        ("Hello,", 10, 10.4, -3, False),
        ("you.", 10.5, 10.8, -4, False),
    ]


def test_characters_share_a_token_or_have_several():
    first, second = "日本".encode(), "語".encode()
    assert words([first, second[:2], second[2:], b"\xe3", b" ok"], [0, 20, 30, 40, 50, 60]) == [
        ("日", 10, 10.2, -1, True),
        ("本", 10.2, 10.4, -1, True),
        ("語", 10.4, 10.8, -5, False),
        ("ok", 11, 11.2, -5, False),
    ]


@pytest.mark.parametrize(("text", "kept"), [("abcbcbcb", "abc"), ("aaaa", "a"), ("abcabc", "abcabc"), ("", "")])
def test_a_loop_is_cut_after_its_first_turn(text, kept):
    assert bytes(_before_loop(list(text.encode()))) == kept.encode()
