"""Text that a Python caller holds, as a file that the one reader of text can take."""

import io
import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import IO, Any, cast

from lmtools.errors import OptionError
from lmtools.files.inputs import Source

# A list of strings is a list of paths. Sentences come from any other iterable, or as lists of words.
Text = Source | Sequence[Source] | Iterable[str] | Iterable[Sequence[str]]

_BATCH = 4096  # sentences


def sources_of(text: Text) -> list[Source]:
    if isinstance(text, Sequence) and not isinstance(text, str) and not (text and isinstance(text[0], list | tuple)):
        return [_as_file(each) for each in text]
    return [_as_file(text)]


def _as_file(text: Any) -> Source:
    is_binary = hasattr(text, "read") and isinstance(text.read(0), bytes)
    if isinstance(text, str | os.PathLike) or is_binary:
        return cast(Source, text)
    if isinstance(text, bytes) or not isinstance(text, Iterable):
        raise OptionError(f"a text is a path, a file or an iterable of sentences, not {type(text).__name__}")
    return cast(IO[bytes], io.BufferedReader(_Sentences(iter(text), getattr(text, "name", "the sentences"))))


class _Sentences(io.RawIOBase):
    def __init__(self, sentences: Iterator[Any], name: object) -> None:
        self._sentences, self.name = sentences, name if isinstance(name, str) else "the sentences"
        self._unread = memoryview(b"\xef\xbb\xbf")  # which says that it is UTF-8, whatever encoding is asked for

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._unread:
            lines = map(_line, islice(self._sentences, _BATCH))
            self._unread = memoryview("".join(lines).encode(errors="surrogatepass"))
        size = min(len(buffer), len(self._unread))
        buffer[:size], self._unread = self._unread[:size], self._unread[size:]
        return size


def _line(sentence: Any) -> str:
    try:
        return (sentence if isinstance(sentence, str) else " ".join(sentence)).removesuffix("\n") + "\n"
    except TypeError:
        raise OptionError(
            f"a sentence is a string or a list of words, not {sentence!r:.60}; give paths in a list"
        ) from None
