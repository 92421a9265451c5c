"""The scripts that put no blanks between words: Chinese, Japanese, Thai, Lao, Burmese and Khmer."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

# As the inside of a character class.
UNSPACED = (
    "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005-\u3007\u3041-\u30fa\u30fc-\u30ff\u31f0-\u31ff\u3400-\u9fff"
    "\uf900-\ufaff\uff66-\uff9f\U00020000-\U000323af"
)


@cache
def is_written_without_blanks(letter: str) -> bool:
    return bool(re.match(f"[{UNSPACED}]", letter))


def width_of(text: str) -> int:
    """In columns: a Chinese character takes two, and an accent none."""
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def are_unparted(words: Iterable[str]) -> bool:
    """Whether blanks part sentences of such a script, and not its words, which average 4 letters at most."""
    runs = re.findall(f"[{UNSPACED}]+", " ".join(word for word in words if not word.isascii()))
    return sum(unicodedata.category(letter)[0] != "M" for letter in "".join(runs)) > 4 * len(runs)


def words_to_time(text: str) -> list[str]:
    """What stands between blanks. In text that is not parted into words, each letter is one, with its marks."""
    words = text.split()
    if text.isascii() or (re.search(f"[{UNSPACED}] +[{UNSPACED}]", text) and not are_unparted(words)):
        return words
    return [part for word in words for part in by_letter(word)]


def by_letter(word: str) -> list[str]:
    """`「我买iPhone。」` is `「我`, `买` and `iPhone。」`."""
    parts, last = [""], ""
    for character in word:
        category = unicodedata.category(character)
        is_letter, opens = category[0] in "LN", category in ("Ps", "Pi")
        is_beside_one = is_written_without_blanks(character) or is_written_without_blanks(last)
        if last and (is_letter or opens) and is_beside_one:
            parts, last = [*parts, ""], ""
        parts[-1] += character
        last = character if is_letter else last
    return parts


def spoken_length(text: str) -> int:
    """In characters. One of a script without blanks says about as much as three."""
    return len(text) if text.isascii() else len(text) + 2 * sum(map(is_written_without_blanks, text))
