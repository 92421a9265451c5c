"""Turns the count files of Web 1T, Google Books and `uniq -c` into SRILM's lines, each in its place."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from lmtools.files.text import TextBlock, TextInput

_NUMBER = rb"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_HEADER = re.compile(
    rb"(?i)(?!\s*\d+ )\s*\S.*[ \t]\"?([a-z]+_)?(counts?|freq(uency)?|occurrences|total|n)\"?[ \t]*$", re.M
)
_OWN_MARKS = re.compile(rb"</?s>")
_WEB_1T = {b"<S>": b"<s>", b"</S>": b"</s>", b"<UNK>": b"<unk>"}
_BOOKS = {b"_START_": b"<s>", b"_END_": b"</s>"}


@dataclass(frozen=True)
class _Layout:
    description: str
    line: bytes
    rewrite: bytes | Callable[[re.Match[bytes]], bytes]
    marks: dict[bytes, bytes]

    @property
    def pattern(self) -> re.Pattern[bytes]:
        return re.compile(rb"(?m)^%b[ \t]*$" % self.line)

    def converted(self, block: TextBlock) -> TextBlock:
        if stray := re.search(rb"(?m)^(?!(?:%b)?[ \t]*$)" % self.line, block.data):
            raise block.error_at(stray.start(), f"expected {self.description}, as on the first lines")
        return replace(block, data=self.pattern.sub(self.rewrite, block.data))


def _sum_of_years(line: re.Match[bytes]) -> bytes:
    return b"%b\t%d" % (line[1], sum(map(int, line[2].split(b",")[1::2])))


def _count_last(line: re.Match[bytes]) -> bytes:
    return b"%b\t%b" % (line[2], line[1]) if line[2] and line[2].strip() else b""  # uniq counts empty lines too


_LAYOUTS = (
    _Layout("Google Books' n-gram, year and counts", rb"([^\t\n]+)\t\d{4}\t(\d+)(?:\t\d+){1,2}", rb"\1\t\2", _BOOKS),
    _Layout("Google Books' n-gram and years", rb"([^\t\n]+)((?:\t\d{4},\d{1,16},\d+)+)", _sum_of_years, _BOOKS),
)
_UNIQ = _Layout("a count and then words, as `uniq -c` writes", rb" *(\d+)( .*)?", _count_last, _WEB_1T)


@dataclass(frozen=True)
class Dialect:
    """How a file departs from SRILM's format, as its first lines show."""

    header_line: int | None
    layout: _Layout | None
    marks: dict[bytes, bytes]

    @staticmethod
    def of(text: TextInput) -> "Dialect":
        lines = text.head.split(b"\n", 1000)
        lines = lines[:-1] if len(lines) > 1000 or len(text.head) > 16000 else lines  # the last may be cut
        numbered = [(number, line.rstrip()) for number, line in enumerate(lines, 1) if line.strip()]
        header_line = numbered.pop(0)[0] if len(numbered) > 1 and _HEADER.match(numbered[0][1]) else None
        sample = [line for _, line in numbered]
        layout = next((each for each in _LAYOUTS if _most(each.pattern, sample)), None)
        # uniq pads the count to 7 places, or on BSD to 4. Running text may start with numbers too, but has no padding.
        padded = re.compile(rb"(?:[ \d]{3}|[ \d]{6}|\d{7,})\d(?: [^\t]*| .*\D)?$")
        if _most(padded, sample) and any(re.match(rb" |\d{7,} .*\D$", line) for line in sample):
            layout = _UNIQ
        if not layout and sample:
            _refuse_other_tables(text, numbered[0][0], sample)
        marks = {} if _OWN_MARKS.search(text.head) else layout.marks if layout else _WEB_1T
        return Dialect(header_line, layout, marks)

    def converted(self, block: TextBlock) -> TextBlock:
        if self.header_line and 0 <= (index := self.header_line - block.first_line) < block.line_count:
            lines = block.data.split(b"\n", index + 1)
            block = replace(block, data=b"\n".join([*lines[:index], b"", lines[-1]]))
        block = self.layout.converted(block) if self.layout else block
        # Beside <s>, a word <S> is only a word.
        for mark, ours in self.marks.items() if self.marks and not _OWN_MARKS.search(block.data) else ():
            block = replace(block, data=re.sub(rb"%b(?<!\S%b)(?=\s)" % (mark, mark), ours, block.data))
        return block


def _most(pattern: re.Pattern[bytes] | bytes, lines: list[bytes]) -> bool:
    """A damaged line must be refused, and not make the whole file look like something else."""
    return 2 * sum(map(bool, map(re.compile(pattern).match, lines))) > len(lines)


def _refuse_other_tables(text: TextInput, first_line: int, sample: list[bytes]) -> None:
    """A column of numbers would pass for a word of each n-gram."""
    further_column = re.compile(rb"(.*\t%b\t%b|\d+\t.*\t%b)$" % (_NUMBER, _NUMBER, _NUMBER))
    counted = re.compile(rb"\s*##|.*\s(%b|inf|nan)$" % _NUMBER)
    if len(sample) > 1 and len({line.count(b"\t") for line in sample}) == 1 and all(map(further_column.match, sample)):
        fault = "there are several columns of numbers; keep only the words and the count, as with `cut -f 1,2`"
    elif counted.match(sample[0]):
        return
    elif _most(rb"\s*\d+\s", sample):
        fault = "the count must come last, or be padded as `uniq -c` writes it; plain text goes through `count` first"
    elif _most(rb".*[,;]\d+$", sample):
        fault = "expected a tab or a blank before the count, and only digits in it; save the table with tabs"
    elif _most(counted, sample[1:]):
        fault = "expected words and then a count; if this is a header, remove it"
    else:
        return
    raise text.error(first_line, fault)
