"""The scripts that put no blanks between words: Chinese, Japanese, Thai, Lao, Burmese and Khmer."""

import re
from functools import cache

# As the inside of a character class.
UNSPACED = (
    "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005-\u3007\u3041-\u30fa\u30fc-\u30ff\u31f0-\u31ff\u3400-\u9fff"
    "\uf900-\ufaff\uff66-\uff9f\U00020000-\U000323af"
)


@cache
def is_written_without_blanks(letter: str) -> bool:
    return bool(re.match(f"[{UNSPACED}]", letter))
