"""The paragraphs of plain text, whose lines may have been wrapped."""

import re
from collections.abc import Iterable, Iterator
from itertools import accumulate

_WRAPPED_WIDTHS = range(30, 200)
_ITEM = re.compile(r"(?:[-*+•◦▪–>]|\(?(?:\d{1,2}|[a-z])[.)])\s+(?:\| )?")
_ITEM_STARTS = frozenset("-*+•◦▪–>(0123456789")
_MOST_HELD = 1 << 20  # characters of a paragraph that waits for its end


def paragraphs_of(blocks: Iterable[str]) -> Iterator[str]:
    """Blocks of whole lines in, and blocks with a line for each paragraph out."""
    rest = ""
    for block in blocks:
        text = rest + block
        late = max(len(text) - _MOST_HELD, 0)
        cuts = (text.rfind(end, late) + len(end) for end in ("\n\n", ".\n", "\n") if end in text[late:])
        cut = next(cuts, len(text)) if len(text) >= _MOST_HELD // 2 else 0
        rest = text[cut:]
        yield _unwrapped(text[:cut])
    yield _unwrapped(rest)


def _unwrapped(text: str) -> str:
    """A line goes on in the next if that starts in lower case, or if it is nearly as long as the longest ones."""
    lines = [line.strip().replace("\t", " | ") for line in text.split("\n")]  # a tab parts cells
    sizes = sorted(filter(None, map(len, lines)))
    marks = accumulate(map(text.count, (". ", ", ", ".\n", "?", "!", "。", "।")))
    has_sentences = any(count * 10 > len(sizes) for count in marks)
    if not (sizes and has_sentences):  # then it has a sentence a line
        return "\n".join(line[len(item[0]) :] if (item := _ITEM.match(line)) else line for line in lines)
    width = sizes[len(sizes) * 9 // 10]
    full, pieces, last = 0.75 * width if width in _WRAPPED_WIDTHS else len(text), [], ""
    for line in lines:
        goes_on = last and line and (line[0].islower() or len(last) >= full or last[-1] == ",")
        item = _ITEM.match(line) if line[:1] in _ITEM_STARTS or line[1:2] == ")" else None
        if item and not (goes_on and line[0].isdigit() and last[-1].isalpha() and len(last) >= full):
            line, goes_on = line[item.end() :], False
        is_cut_word = goes_on and last[-1] == "-" and line[0].islower()
        pieces += ["\0" if is_cut_word else " " if goes_on else "\n", line]
        last = line
    return _with_whole_words("".join(pieces))


def _with_whole_words(text: str) -> str:
    """A hyphen at a line's end stays only if the text has that word with it elsewhere."""
    if "\0" not in text:
        return text
    known, parts = set(re.findall(r"(?<!\w)(\w+)-(?=(\w+))", text)), text.split("\0")
    for at, (before, after) in enumerate(zip(parts[:-1], parts[1:], strict=True)):
        left, right = re.search(r"(\w+)-$", before[-40:]), re.match(r"\w+", after)
        if left and right and (left[1], right[0]) not in known:
            parts[at] = before[:-1]
    return "".join(parts)
