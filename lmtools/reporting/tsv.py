"""Tables of results as tab-separated text with a header line."""

import math
import re
from collections.abc import Sequence

from lmtools.files.inputs import Source
from lmtools.files.outputs import Target, write_lines
from lmtools.files.text import open_text

Value = float | str
Row = dict[str, Value]

# The columns that `sweep` writes, after the labels.
AXES = ("alpha", "gamma", "beam", "penalty", "max_active")
FIGURES = ("wer", "errors", "substitutions", "deletions", "insertions", "reference_length", "wer_low", "wer_high")
COSTS = ("aan", "rtf", "partial")
COLUMNS = (*AXES, *FIGURES, *COSTS)

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|inf")
# A spreadsheet takes text that starts with one of these for a formula, or for a quoted cell that may hold one.
_RISKY_STARTS = ("=", "+", "-", "@", '"', "'")


def cell(value: Value) -> str:
    """Text that a spreadsheet might run gets an apostrophe in front, which `read_table` takes off."""
    if not isinstance(value, str):
        return "" if math.isnan(value) else f"{value:.12g}"
    text = re.sub(r"[\t\r\n]", " ", value).strip(" ")
    return f"'{text}" if text.startswith(_RISKY_STARTS) and not _NUMBER.fullmatch(text) else text


def write_table(target: Target, rows: Sequence[Row]) -> None:
    write_lines(target, ("\t".join(map(cell, cells)) for cells in (rows[0], *(row.values() for row in rows))))


def read_table(source: Source, encoding: str | None = None) -> list[Row]:
    """Empty cells are left out of their row. Tables that were joined with cat may repeat the header."""
    rows: list[Row] = []
    with open_text(source, "a TSV table", encoding, prefer_utf8=True) as text:
        content = b"".join(block.data for block in text.blocks()).decode()
        lines = [(number, line) for number, line in enumerate(content.split("\n"), 1) if line.strip(" \t")]
        if len(lines) < 2:
            raise text.error(None, "the table is empty; expected a header line and rows, as `sweep` writes")
        header = _cells(lines[0][1].rstrip(" \t"))
        if len(header) < 2 or len(set(header)) < len(header):
            raise text.error(lines[0][0], "expected distinct column names with tabs between them")
        for number, line in lines[1:]:
            cells = _cells(line)
            if len(cells) < len(header) or any(cells[len(header) :]):
                raise text.error(number, f"{len(cells)} cells, but the header has {len(header)}")
            if cells[: len(header)] != header:
                pairs = zip(header, cells, strict=False)
                rows.append({name: float(c) if _NUMBER.fullmatch(c) else c for name, c in pairs if c})
    return rows


def _cells(line: str) -> list[str]:
    cells = [cell.strip(" ") for cell in line.split("\t")]
    # A spreadsheet may have put quotes around a cell.
    cells = [cell[1:-1].replace('""', '"') if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell for cell in cells]
    return [cell.removeprefix("'") for cell in cells]


def best_row(rows: Sequence[Row]) -> Row:
    """The lowest error rate; among equals, the cheapest search."""
    return min(rows, key=lambda row: (row["wer"], row.get("aan", 0.0)))
