"""What the tokens of a letter or word-piece model write."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

WORD_BOUNDARIES = ("|", "<space>", "▁", "<wb>")

_BYTE = re.compile(r"<0x([0-9A-Fa-f]{2})>")
_SPECIAL = re.compile(r"<.+>|\[.+\]|⁇")
_STARTS, _CONTINUES = re.compile(r"[▁ ](.+)"), re.compile(r"##(.+)")


class Meaning(NamedTuple):
    """A token ends the word before it if `starts_word`, and then writes its letters.

    ▁the is (the, True), ##ing (ing, False), a boundary (nothing, True), and <unk> (nothing, False).
    """

    letters: bytes = b""  # UTF-8, of which a byte piece such as <0xE4> is only a part
    starts_word: bool = False
    is_byte: bool = False

    @property
    def is_boundary(self) -> bool:
        return self.starts_word and not self.letters


def is_special(token: str) -> bool:
    return bool(_SPECIAL.fullmatch(token)) and token not in WORD_BOUNDARIES and not _BYTE.fullmatch(token)


def is_written_without_blanks(letter: str) -> bool:
    return unicodedata.name(letter, "").startswith(("CJK", "HIRAGANA", "KATAKANA", "THAI", "LAO", "KHMER", "MYANMAR"))


def token_meanings(tokens: Sequence[str], blank: int | None = None, boundary: int | None = None) -> list[Meaning]:
    """The whole table tells the convention: `at` continues a word beside ▁c, and starts one beside ##s."""
    marks_starts = any(map(_STARTS.fullmatch, tokens))
    marks_rest = not marks_starts and any(token.startswith("##") and token.strip("#") for token in tokens)
    if boundary is None:
        usual = ("▁", "<space>") if marks_starts else () if marks_rest else WORD_BOUNDARIES
        boundary = next((tokens.index(name) for name in usual if name in tokens), None)

    def meaning(column: int, token: str) -> Meaning:
        if column == blank:
            return Meaning()
        if column == boundary or token in ("<space>", "<wb>", "▁", "<0x20>"):
            return Meaning(starts_word=True)
        if byte := _BYTE.fullmatch(token):
            return Meaning(bytes.fromhex(byte[1]), is_byte=True)
        if is_special(token):
            return Meaning()
        marked = _STARTS.fullmatch(token) or (_CONTINUES.fullmatch(token) if marks_rest else None)
        return Meaning((marked[1] if marked else token).encode(errors="replace"), bool(marked) != marks_rest)

    return [meaning(column, token) for column, token in enumerate(tokens)]
