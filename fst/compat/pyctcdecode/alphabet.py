"""Labels as pyctcdecode spells them, which is what its saved folders hold and what transformers checks."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from fst.acoustics.token_tables import tokens_of
from fst.language.token_meanings import is_special
from lmtools.errors import InputError

BPE_TOKEN, UNK_TOKEN, UNK_BPE_TOKEN = "▁", "⁇", "▁⁇▁"
BLANK_TOKEN_PTN, UNK_TOKEN_PTN = (re.compile(rf"(?i)^[<\[]{name}[>\]]$") for name in ("pad", "unk"))


@dataclass
class Alphabet:
    labels: list[str]
    is_bpe: bool

    @classmethod
    def build_alphabet(cls, labels: Sequence[str]) -> "Alphabet":
        """The blank becomes the empty string. It is a pad, or else `_` among letters, or else one more label."""
        tokens_of(labels := list(labels))  # which refuses what is no list of tokens
        is_wordpiece = any(label.startswith("##") for label in labels)
        is_bpe = is_wordpiece or any(label.startswith(BPE_TOKEN) for label in labels)

        def respelled(label: str) -> str:
            if BLANK_TOKEN_PTN.match(label):
                return ""
            if UNK_TOKEN_PTN.match(label):
                return UNK_BPE_TOKEN if is_bpe else UNK_TOKEN
            if is_wordpiece and label not in ("", BPE_TOKEN, UNK_BPE_TOKEN) and not is_special(label):
                return label[2:] if label.startswith("##") else BPE_TOKEN + label
            return str(label)

        found = list(map(respelled, labels))
        for other, own in () if is_bpe else (("|", " "), ("_", "")):
            if other in found and own not in found:
                found[found.index(other)] = own
        return cls(found + [""] * ("" not in found), is_bpe)

    def dumps(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def loads(cls, s: str) -> "Alphabet":
        match json.loads(s):
            case {"labels": list() as labels, "is_bpe": bool() as is_bpe, **others} if not others:
                return cls(labels, is_bpe)
        raise InputError("expected an alphabet with the keys labels and is_bpe")
