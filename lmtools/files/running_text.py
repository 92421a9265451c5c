"""Running text, a sentence a line: from plain files or JSON lines, with bad lines refused or skipped."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from lmtools.errors import OptionError, log
from lmtools.files.inputs import ByteInput, Source
from lmtools.files.scripts import UNSPACED
from lmtools.files.text import LONG_LINE, TextBlock, TextInput, check_text, open_text, plain_block
from lmtools.kernels.screening import blank_bad_lines

_ADVICE = "; --bad-lines skip leaves such lines out"
_GLUED_MARK = re.compile(rb"(?m)^<s>[^ \t\n]\S*|\S*[^ \t\n]</s>$")
_ID = rb"(?=\S{5})[\w.-]{0,99}\d[\w.-]{0,99}"
_UTTERANCE_IDS = re.compile(rb"(%s)[ \t]" % _ID), re.compile(rb".*[ \t](\(%s\))\s*$" % _ID)
_UNSPACED = f"[{UNSPACED}、。，]{{10,}}"
_STAND_IN = b"\0\n"  # a bad line, in place of one that could not even be read


@dataclass(frozen=True)
class TextFormat:
    """How running text is decoded and cut into tokens. With `field`, it is that field of JSON lines."""

    unit: str = "word"
    encoding: str | None = None
    bad_lines: str = "error"
    field: str | None = None

    def __post_init__(self) -> None:
        if self.unit not in ("word", "char"):
            raise OptionError(f"the unit is word or char, not '{self.unit}'")
        if self.bad_lines not in ("error", "skip"):
            raise OptionError(f"bad_lines is error or skip, not '{self.bad_lines}'")


@dataclass(frozen=True)
class Documents(TextBlock):
    """The text of some JSON lines. `records` has each of those, or None if it is empty or was skipped."""

    records: list[bytes | None] = field(default_factory=list)


@dataclass
class Skipped:
    lines: int = 0
    first: str = ""

    def add(self, lines: int, first: str) -> None:
        self.lines, self.first = self.lines + lines, self.first or first

    def report(self) -> None:
        if self.lines:
            log.warning(f"skipped {self.lines} bad line(s), the first at {self.first}")


@dataclass
class RunningText:
    """Lines are numbered by line feeds, as `sed` and `paste` count them. A lone CR ends only a sentence."""

    format: TextFormat
    whole_lines: bool = False  # or else a long line may go on in the next block
    reserved: tuple[str, ...] = ()  # words that make a line bad
    skipped: Skipped = field(default_factory=Skipped)

    def read(self, sources: Iterable[Source | ByteInput]) -> Iterator[TextBlock]:
        for source in sources:
            with open_text(source, "plain text", self.format.encoding) as text:
                self._point_out_mistakes(text)
                yield from self.blocks(text)
        self.skipped.report()

    def _point_out_mistakes(self, text: TextInput) -> None:
        if self.format.field is not None:
            return
        if re.match(rb'\s*\{\s*"[^"\n]*"\s*:.*\}\s*\n', text.head):
            log.warning(f"{text.name}: this looks like JSON lines; name the field that has the text with --field")
        elif self.format.unit == "word" and _lacks_blanks(text.head[:8192].decode(errors="ignore")):
            log.warning(
                f"{text.name}: its script has no blanks, so whole lines are words; segment it, or give --unit char"
            )
        elif key := _utterance_id(text.head[:8192]):
            log.warning(f"{text.name}: '{key}' is read as a word; if the lines have ids, cut them off")
        elif b"s>" in text.head and (glued := _GLUED_MARK.search(text.head[:4096])):
            word = glued[0].decode(errors="replace")
            log.warning(f"{text.name}: '{word}' is read as one word; put blanks around <s> and </s>")

    def blocks(self, text: TextInput) -> Iterator[TextBlock]:
        skips, line = self.format.bad_lines == "skip", 1
        whole = skips or self.whole_lines or self.format.field is not None
        for data in text.pieces(not whole, not (whole and text.has_line_feeds)):
            if data is None and not skips:
                raise text.error(line, LONG_LINE + _ADVICE)
            split = _plain if self.format.field is None else self._documents
            block, suspect = split(data or _STAND_IN, text, line)
            if skips:
                block = self._screened(block)
            elif suspect:
                check_text(block, text.encoding)
            line = block.number(block.line_count)
            yield block

    def _screened(self, block: TextBlock) -> TextBlock:
        reserved = [word.encode() for word in self.reserved]
        data, bad, first = blank_bad_lines(block.data, self.format.unit == "char", reserved)
        if bad:
            self.skipped.add(bad, f"{block.name}:{block.number(first)}")
        return replace(block, data=data)

    def _documents(self, data: bytes, text: TextInput, line: int) -> tuple[TextBlock, bool]:
        texts: list[bytes] = []
        records: list[bytes | None] = []
        for number, record in enumerate(data.splitlines(), line):
            record, content = record.strip().removeprefix(b"\xef\xbb\xbf"), None
            try:
                content = _field_of(record, self.format.field or "") if record else None
            except ValueError as error:
                if self.format.bad_lines == "error":
                    raise text.error(number, f"{error}{_ADVICE}") from None
                self.skipped.add(1, f"{text.name}:{number}: {error}")
            records.append(None if content is None else record)
            texts.append((content or b"").replace(b"\r", b"\n") + b"\n")
        block, suspect = plain_block(b"".join(texts), text.name, line)
        origins = np.repeat(np.arange(len(texts) + 1), [*(each.count(b"\n") for each in texts), 1])
        return Documents(block.data, text.name, line, block.line_count, origins, _ADVICE, records), suspect


def _lacks_blanks(sample: str) -> bool:
    """Whether most of it is in long runs of Chinese, Japanese, Thai, Lao, Burmese or Khmer."""
    return not sample.isascii() and 2 * sum(map(len, re.findall(_UNSPACED, sample))) > len(sample) > 200


def _utterance_id(sample: bytes) -> str | None:
    """The first, if every line has one of its own: in front as in Kaldi's `text`, or last as in `yes (an251)`."""
    lines = sample.split(b"\n")[:-1]
    for pattern in _UTTERANCE_IDS:
        ids = [match[1] for line in lines if (match := pattern.match(line))]
        if len(set(ids)) == len(lines) >= 5:
            return ids[0].decode()
    return None


def _plain(data: bytes, text: TextInput, line: int) -> tuple[TextBlock, bool]:
    (block, suspect), origins = plain_block(data, text.name, line), None
    if text.has_line_feeds and b"\r" in data and data.count(b"\n") != block.line_count:
        codes = np.frombuffer(data.replace(b"\r\n", b"\n"), np.uint8)
        origins = np.r_[0, np.cumsum(codes[(codes == 10) | (codes == 13)] == 10)]
    return replace(block, origins=origins, advice=_ADVICE), suspect


def _field_of(record: bytes, name: str) -> bytes:
    try:
        fields = json.loads(record.decode())
    except UnicodeDecodeError:
        raise ValueError("a damaged character, or an encoding that --encoding must name") from None
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise ValueError("expected a JSON object on one line")
    if name in fields and not isinstance(fields[name], str):
        raise ValueError(f"the field '{name}' is {json.dumps(fields[name])[:30]}, which is no string")
    if not isinstance(content := fields.get(name), str):
        raise ValueError(f"no text in the field '{name}'; the record has {', '.join(list(fields)[:8]) or 'no fields'}")
    return content.encode(errors="surrogatepass")
