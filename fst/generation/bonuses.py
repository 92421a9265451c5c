"""The bonus that a listed word gets with Whisper, if the list names none.

A bonus should make up for how unlikely Whisper finds the word before it has heard anything. Each token makes a word
less likely, so `Chautauqua` needs more than `churn`. And each word of a longer list is less likely to be said.

That holds only in the Latin script. A common word of Japanese has several tokens too, and with their bonus it would be
written in place of any speech.
"""

import math
import re
from typing import Any

from fst.language.boosts import Boost, listed_phrases
from fst.recognition.settings import RecognizerSettings
from lmtools.text.keys import capitalized

# In nats. benchmarks/whisper.py fits them.
PER_WORD, PER_TOKEN, MOST = 1.0, 2.5, 12.0
LONG_LIST = 2000  # phrases; a bonus falls by the logarithm of how many times as long a list is

_LATIN = re.compile("[\0-\u024f\u1e00-\u1eff’]*")


def bonuses_by_tokens(boost: Boost, tokenizer: Any) -> dict[str, float]:
    phrases = listed_phrases(boost)
    words = {word for phrase, bonus in phrases.items() if bonus is None for word in phrase.split(" ")}
    latin, discount = list(filter(_LATIN.fullmatch, words)), math.log(max(len(phrases) / LONG_LIST, 1))
    forms = [f" {form}" for word in latin for form in (word, capitalized(word))]
    sizes = list(map(len, tokenizer(forms, add_special_tokens=False)["input_ids"])) if forms else []
    of_word = dict.fromkeys(words, RecognizerSettings.bonus)
    for word, tokens in zip(latin, map(min, sizes[::2], sizes[1::2]), strict=True):
        of_word[word] = max(min(PER_WORD + PER_TOKEN * tokens, MOST) - discount, PER_WORD)
    return {
        phrase: sum(of_word[word] for word in phrase.split(" ")) if bonus is None else bonus
        for phrase, bonus in phrases.items()
    }
