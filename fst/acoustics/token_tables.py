"""The tokens of a CTC model: `token id` lines, one token a line, or a vocab.json."""

import json
import re
from collections.abc import Sequence

from fst.machines.symbols import is_disambiguation
from lmtools.errors import InputError, examples
from lmtools.files.inputs import Source
from lmtools.files.kinds import Kind
from lmtools.files.text import TextInput, open_text, split_fields

# Symbols cannot be blank or empty, so such tokens get these names.
_RESPELLED = {" ": "<space>", "": "<blank>"}
BLANKS = ("<blk>", "<blank>", "<pad>", "[PAD]")
WORD_BOUNDARIES = ("|", "<space>", "▁", "<wb>")

Entry = tuple[int | None, str, int]  # line, token, column


def read_token_table(source: Source, encoding: str | None = None) -> list[str]:
    """The token of each column."""
    with open_text(source, "a token table", encoding, accept=[Kind.COUNTS]) as text:
        lines = b"".join(block.data for block in text.blocks()).decode().split("\n")
        entries = _from_json(text, "\n".join(lines)) or _from_lines(text, lines)
        tokens: dict[int, str] = {}
        columns: dict[str, int] = {}
        for line, token, column in entries:
            if column in tokens or token in columns:
                raise text.error(line, f"the token '{token}' or its id {column} is there twice")
            tokens[column], columns[token] = token, column
        # icefall's tokens.txt ends in disambiguation symbols, which the model does not have.
        while tokens and is_disambiguation(tokens[max(tokens)]):
            del tokens[max(tokens)]
        if not tokens:
            raise text.error(None, "the token table is empty")
        if gaps := [str(column) for column in range(len(tokens)) if column not in tokens]:
            raise text.error(None, f"ids are columns, so they must run from 0 without a gap; {examples(gaps)} lacking")
    return respelled([tokens[column] for column in range(len(tokens))])


def _from_json(text: TextInput, content: str) -> list[Entry] | None:
    if not re.match(r'\s*[\[{]\s*"', content):
        return None
    try:
        table = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise text.error(getattr(error, "lineno", None), "this is not valid JSON; is it truncated?") from None
    pairs = list(table.items()) if isinstance(table, dict) else [(token, at) for at, token in enumerate(table)]
    if not all(isinstance(token, str) and isinstance(column, int) for token, column in pairs):
        raise text.error(None, 'expected {"token": id, …} or a list of tokens')
    return [(None, token, column) for token, column in pairs]


def _from_lines(text: TextInput, lines: list[str]) -> list[Entry]:
    rows = [(number, fields) for number, line in enumerate(lines, 1) if (fields := split_fields(line))]
    if all(len(fields) == 1 for _, fields in rows):
        # A line of one blank is the space token, unless all lines end in blanks.
        if not any(lines[number - 1].endswith(" ") for number, _ in rows):
            rows = sorted(rows + [(number, [" "]) for number, line in enumerate(lines, 1) if line == " "])
        return [(number, fields[0], column) for column, (number, fields) in enumerate(rows)]
    for number, fields in rows:
        is_space = len(fields) == 1 and lines[number - 1].startswith(" ")
        if (len(fields) != 2 and not is_space) or not re.fullmatch(r"[0-9]{1,9}", fields[-1]):
            raise text.error(number, "expected a token and its id, as on the other lines")
    return [(number, fields[0] if len(fields) == 2 else " ", int(fields[-1])) for number, fields in rows]


def choose_token(tokens: Sequence[str], wanted: str | int | None, usual: Sequence[str], option: str) -> int:
    """The column of a token that is given by name or by number, or else of the first usual one."""
    names = usual if wanted is None else respelled([str(wanted)])
    for name in names:
        if name in tokens:
            return tokens.index(name)
    if re.fullmatch(r"[0-9]{1,9}", str(wanted)) and int(str(wanted)) < len(tokens):
        return int(str(wanted))
    raise InputError(f"the token table has no {' or '.join(names)}; name the token with {option}")


def respelled(tokens: Sequence[str]) -> list[str]:
    return [_RESPELLED.get(token, token) for token in tokens]
