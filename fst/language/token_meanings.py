"""What the tokens of a letter or word-piece model write, and where words end."""

import re
from collections.abc import Sequence
from typing import NamedTuple

WORD_BOUNDARIES = ("|", "<space>", "▁", "<wb>")

_BYTE = re.compile(r"<0x([0-9A-Fa-f]{2})>")
_SPECIAL = re.compile(r"<.+>|\[.+\]|⁇")
_NAMES_OF_A_BLANK = ("<space>", "[space]", "<wb>", "▁", "</w>")
_WHITE_SPACE = bytes.maketrans(b"\t\n\r\v\f", b"     ")
# GPT-2's and Whisper's tokens are bytes. Those that do not print are moved up to U+0100 and on, so a blank is Ġ.
_PRINTING = [*range(33, 127), *range(161, 173), *range(174, 256)]
_MOVED = {256 + place: byte for place, byte in enumerate(sorted(set(range(256)) - set(_PRINTING)))}
_BYTE_ALPHABET = frozenset(map(chr, [*_PRINTING, *_MOVED]))


class Meaning(NamedTuple):
    """The text that a token adds. Words are what lies between blanks.

    ▁the and Ġthe are " the", the</w> is "the ", ##ing is "ing", a boundary is " ", and <unk> is "".
    """

    text: bytes = b""  # UTF-8, of which a byte piece such as <0xE4> is only a part
    is_byte: bool = False

    @property
    def letters(self) -> bytes:
        return self.text.strip(b" ")

    @property
    def starts_word(self) -> bool:
        return self.text.startswith(b" ")

    @property
    def is_boundary(self) -> bool:
        return self.text == b" "

    @property
    def is_marked(self) -> bool:
        """Whether it is a piece that tells where a word starts or ends."""
        return b" " in self.text and not self.is_boundary


def is_special(token: str) -> bool:
    is_bracketed = token[:1] in "<[⁇" and _SPECIAL.fullmatch(token)
    return bool(is_bracketed) and token.lower() not in _NAMES_OF_A_BLANK and not _BYTE.fullmatch(token)


def token_meanings(tokens: Sequence[str], blank: int | None = None, boundary: str | None = None) -> list[Meaning]:
    """The whole table tells the convention: `at` continues a word beside ▁c, and starts one beside ##s.

    `boundary` is a token between words, or the sign that stands for a blank within pieces.
    """
    pieces = [
        token for token in tokens if len(token) > 1 and token.strip("#@_") and not is_special(token) and token != "</w>"
    ]
    if not (sign := boundary or _sign_on(pieces)):
        boundary = next((name for name in WORD_BOUNDARIES if name in tokens), None)

    def meaning(column: int, token: str) -> Meaning:
        if column == blank or (is_special(token) and token != boundary):
            return Meaning()
        if token == boundary or token.lower() in _NAMES_OF_A_BLANK:
            return Meaning(b" ")
        if byte := _BYTE.fullmatch(token):
            text = bytes.fromhex(byte[1]).translate(_WHITE_SPACE)
            return Meaning(text, text != b" ")
        if sign == "Ġ" and _BYTE_ALPHABET.issuperset(token):
            text = token.translate(_MOVED).encode("latin-1").translate(_WHITE_SPACE)
            return Meaning(text, len(text) == 1 and text[0] > 127)
        if sign == "##":
            token = token.removeprefix("##") if token.startswith("##") and len(token) > 2 else f" {token}"
        elif sign == "@@":
            token = token.removesuffix("@@") if token.endswith("@@") and len(token) > 2 else f"{token} "
        elif sign:
            token = token.replace(sign, " ")
        return Meaning(token.encode(errors="replace").translate(_WHITE_SPACE))

    return [meaning(column, token) for column, token in enumerate(tokens)]


def _sign_on(pieces: Sequence[str]) -> str | None:
    """The commonest of the signs that tell where a word ends or goes on."""
    lines = "\n" + "\n".join(pieces) + "\n"
    counts = {sign: lines.count(f"\n{sign}") + lines.count(f"{sign}\n") for sign in ("▁", "Ġ", "</w>", " ", "_")}
    counts |= {"##": lines.count("\n##"), "@@": lines.count("@@\n")}
    # flashlight's pieces have this sign, but so has the odd name of a phone or a noise.
    counts["_"] *= 10 * sum(piece.startswith("_") != piece.endswith("_") for piece in pieces) > len(pieces)
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None


def alphabet_of(meanings: Sequence[Meaning]) -> str:
    """All that the tokens write, but for bytes."""
    return b"\n".join(meaning.text for meaning in meanings if not meaning.is_byte).decode(errors="ignore")
