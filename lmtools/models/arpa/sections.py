"""Finds the header and the sections of an ARPA file, in any toolkit's dialect."""

import re
from collections.abc import Iterator

from lmtools.errors import log
from lmtools.files.text import TextBlock, TextInput
from lmtools.kernels.parsing import ORDER_LIMIT

# Starting with the backslash makes the search fast; whether it starts its line is checked after.
_HEADING = re.compile(rb"\\(?:(data|end)\\|(\d{1,9})-grams:)[ \t]*\n")
_DECLARATION = re.compile(r"ngram[ \t]+(\d{1,9})[ \t]*=[ \t]*(\d{1,30})")


class ArpaSections:
    """Iterates over (order, block of entry lines). Prose before the header is skipped."""

    def __init__(self, text: TextInput) -> None:
        self.text = text
        self.declared: dict[int, int] = {}
        self.is_iarpa = text.head.split(maxsplit=1)[:1] == [b"iARPA"]
        self._order: int | None = None  # 0 in the header
        self._fault: Exception | None = None

    def __iter__(self) -> Iterator[tuple[int, TextBlock]]:
        ended, line = False, 0
        # lmplz keeps a corpus's byte-order mark, which makes its first word another one.
        for block in self.text.blocks(marks_in_words=True):
            line = block.first_line + block.line_count - 1
            if ended:
                continue  # read on all the same: a compressed file has its checksum at the end
            start = 0
            for heading in _HEADING.finditer(block.data):
                line_start = block.data.rfind(b"\n", 0, heading.start()) + 1
                if block.data[line_start : heading.start()].strip(b" \t"):
                    continue
                yield from self._body(block.part(start, line_start))
                start = heading.end()
                if ended := self._enter(heading, block):
                    break
            else:
                yield from self._body(block.part(start) if start else block)
        if not ended:
            raise self._not_ended(line)

    def _body(self, block: TextBlock) -> Iterator[tuple[int, TextBlock]]:
        if self._order and block.data:
            yield self._order, block
        elif self._order == 0:
            for index, line in enumerate(block.data.decode().split("\n")):
                if match := _DECLARATION.fullmatch(line.strip(" \t")):
                    if not 1 <= int(match[1]) <= ORDER_LIMIT:
                        raise block.error(index, f"the order must be from 1 to {ORDER_LIMIT}")
                    self.declared[int(match[1])] = int(match[2])
                elif line.strip(" \t"):
                    # This may be prose that imitates the format, if the real header follows.
                    self._fault = block.error(index, "expected `ngram N=count` or `\\1-grams:`")
                    self._order = None
                    return

    def _enter(self, heading: re.Match[bytes], block: TextBlock) -> bool:
        """Returns whether this is the end of the model."""
        if heading[1] == b"data":
            if self._order:
                raise block.error_at(heading.start(), "a second \\data\\; a file holds one model")
            self._order, self.declared = 0, {}
        elif self._order is None:
            return False
        elif heading[1] == b"end":
            return True
        elif not self._order < int(heading[2]) <= ORDER_LIMIT or (self._order == 0 and int(heading[2]) != 1):
            raise block.error_at(heading.start(), f"sections must rise from order 1 to at most {ORDER_LIMIT}")
        else:
            self._order = int(heading[2])
        return False

    def _not_ended(self, line: int) -> Exception:
        if self._order is not None:
            return self.text.error(line, "the file ends before \\end\\, so it is truncated; get it again")
        if self._fault:
            return self._fault
        if line == 0:
            return self.text.error(None, "the input is empty; expected an ARPA model")
        return self.text.error(None, "no \\data\\ line, so this is not an ARPA model; `estimate` makes one")

    def compare(self, order: int, found: int) -> None:
        if found != self.declared.get(order, 0):
            declared = self.declared.get(order, 0)
            log.warning(f"{self.text.name}: the header declares {declared} {order}-grams, but there are {found}")
