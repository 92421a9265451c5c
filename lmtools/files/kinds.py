"""Tells a file's kind from its first bytes, so that the wrong kind is refused with the fix."""

import re
from enum import Enum


class Kind(Enum):
    """A pattern for the start of the file, what to call it, and what to do with it."""

    FST = (rb"\xd6\xfd\xb2\x7e", "an OpenFst binary file", "check the order of the arguments")
    FAR = (rb"\x5c\xf3\xb2\x7e|\x5c\x51\x56\x00", "a FAR archive", "check the order of the arguments")
    NPY = (rb"\x93NUMPY", "a NumPy array", "scores are the INPUT of `decode`")
    ZIP = (rb"PK(\x03\x04|\x05\x06)", "a zip archive or an office document", "unpack it, or save it as text")
    AUDIO = (
        rb"(RIFF|RF64)[\s\S]{4}WAVE|fLaC[\x00\x80]|OggS\x00|NIST_1A\n|ID3[\x02-\x04]",
        "audio",
        "recordings are the INPUT of `decode --hmm`",
    )
    KALDI = (rb"[^\s\x00]* ?\x00B[<FDC]", "a binary Kaldi file", "check the order of the arguments")
    KENLM = (rb"mmap lm http", "a KenLM binary model", "use the ARPA file that it was built from")
    SPHINX = (
        rb"Trie Language Model[\x01-\x09]|[\s\S]{4}Darpa Trigram LM",
        "a Sphinx binary model",
        "convert it to ARPA with pocketsphinx_lm_convert",
    )
    SRILM = (rb"SRILM_BINARY_", "an SRILM binary file", "write it as text with `ngram -write-lm`")
    IRSTLM = (rb"Q?blmtI? \d", "an IRSTLM binary model", "convert it with `compile-lm --text=yes`")
    QARPA = (rb"\s*qARPA\s+\d", "IRSTLM's quantized qARPA", "use the ARPA file that it was quantized from")
    LFS = (rb"version https://git-lfs", "a Git LFS pointer", "fetch the real file with `git lfs pull`")
    ARPA = (
        rb"(?:.*\n){0,500}?[ \t]*\\data\\\s*\n[ \t]*ngram\s+1\s*=\s*\d",
        "an ARPA model",
        "`perplexity` scores text with it, and `arpa2fst` makes a network of it",
    )
    COUNTS = (rb"(?:.*\n){0,500}?</?s>\t\d+\n", "a count file", "`discount | build-arpa` makes a model of it")

    def __init__(self, pattern: bytes, description: str, advice: str) -> None:
        self.pattern = pattern
        self.description = description
        self.advice = advice

    def refusal(self, wanted: str) -> str:
        return f"this is {self.description}, not {wanted}; {self.advice}"


def kind_of(head: bytes) -> Kind | None:
    return next((kind for kind in Kind if re.match(kind.pattern, head[:65536])), None)
