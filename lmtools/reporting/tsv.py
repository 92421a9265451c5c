"""Tables of results as tab-separated text with a header line. A spreadsheet's CSV is read too."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from lmtools.files.inputs import Source
from lmtools.files.outputs import Target, write_lines
from lmtools.files.text import TextInput, open_text

Value = float | str
Row = dict[str, Value]

# The columns that `sweep` writes, after the labels. A table has the axes that have a meaning for its search.
AXES = ("alpha", "gamma", "beam", "penalty", "max_active", "unknown_cost", "beam_size", "mix_weight")
AUTO = "auto"  # an alpha that was chosen for each utterance
FIGURES = ("wer", "errors", "substitutions", "deletions", "insertions", "reference_length", "wer_low", "wer_high")
LISTED = ("listed_wer", "unlisted_wer")  # with --listed
COSTS = ("aan", "rtf", "partial")
COLUMNS = (*AXES, *FIGURES, *LISTED, *COSTS)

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
    with open_text(source, "a table", encoding, prefer_utf8=True) as text:
        content = b"".join(block.data for block in text.blocks()).decode()
        content = re.sub(r"\Asep=.\n", "\n", content)  # Excel's hint
        first = content.lstrip().partition("\n")[0]
        separator = "\t" if "\t" in first else max(",;", key=first.count)
        lines = [(number, cells) for number, cells in _records(text, content, separator) if any(cells)]
        if len(lines) < 2:
            raise text.error(None, "the table is empty; expected a header line and rows, as `sweep` writes")
        header = lines[0][1][: max(index for index, name in enumerate(lines[0][1], 1) if name)]
        names = [name.lower() if name.lower() in (*COLUMNS, "perplexity") else name for name in header]
        names = names if len(set(names)) == len(names) else header
        if len(header) < 2 or len(set(header)) < len(header):
            raise text.error(lines[0][0], "expected distinct column names with tabs, commas or semicolons between them")
        for number, cells in lines[1:]:
            if len(cells) < len(header) or any(cells[len(header) :]):
                raise text.error(number, f"{len(cells)} cells, but the header has {len(header)}")
            if cells[: len(header)] != header:
                rows.append({name: _value(c, separator) for name, c in zip(names, cells, strict=False) if c})
    return rows


def _records(text: TextInput, content: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    # In TSV a quote may be text, so it counts only around a whole cell.
    quoting: Any = csv.QUOTE_NONE if separator == "\t" else csv.QUOTE_MINIMAL
    reader = csv.reader(io.StringIO(content), delimiter=separator, quoting=quoting, skipinitialspace=True, strict=True)
    try:
        for record in reader:
            cells = [cell.strip(" ") for cell in record]
            cells = [c[1:-1].replace('""', '"') if len(c) > 1 and c[0] == c[-1] == '"' else c for c in cells]
            yield reader.line_num, [cell.removeprefix("'") for cell in cells]
    except csv.Error as error:
        raise text.error(reader.line_num, f"{error}; check the quotes") from None


def _value(text: str, separator: str) -> Value:
    """Spreadsheets part cells with semicolons where the comma is the decimal point."""
    number = text.replace(",", ".") if separator == ";" else text
    return float(number) if _NUMBER.fullmatch(number) else text


def best_row(rows: Sequence[Row]) -> Row:
    """The lowest error rate; among equals, the cheapest search."""
    return min(rows, key=lambda row: (row["wer"], row.get("aan", 0.0)))
