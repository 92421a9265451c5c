"""The tokens of a CTC model, as each framework saves them."""

import ast
import contextlib
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

from fst.machines.symbols import is_disambiguation
from lmtools.errors import InputError, examples
from lmtools.files.inputs import Source, name_of
from lmtools.files.kinds import Kind
from lmtools.files.text import TextInput, open_text, split_fields

# Symbols cannot be blank or empty, so such tokens get these names.
_RESPELLED = {" ": "<space>", "": "<blank>"}
FAIRSEQ_SPECIALS = ["<s>", "<pad>", "</s>", "<unk>"]
_LOG_PROBABILITY = re.compile(r"-[0-9.]+(e[-+]?[0-9]+)?|0")

Tokens = Sequence[str] | Mapping[str, Any] | Mapping[int, str] | str | os.PathLike[str]
Entry = tuple[str, str, int]  # place, token, column


def tokens_of(given: Tokens) -> list[str]:
    """The token of each column, from a file or from what a framework holds in Python."""
    if isinstance(given, str | os.PathLike):
        return read_token_table(given)
    if isinstance(given, Mapping):
        return _by_column(_from_object(given, "tokens", None), "tokens")
    return respelled(token for _, token, _ in _from_object(list(given), "tokens", None))


def split_language(path: str) -> tuple[str, str | None]:
    """vocab.json:eng names one of the tables in a file of MMS."""
    file, _, language = path.rpartition(":")
    return (file, language) if os.path.isfile(file) and not os.path.exists(path) else (path, None)


def read_token_table(source: Source, encoding: str | None = None) -> list[str]:
    """The token of each column."""
    language, is_path = None, isinstance(source, str | os.PathLike) and source != "-"
    if is_path:
        source, language = split_language(name_of(source))
    entries, is_object = _read_entries(source, encoding, language)
    added = os.path.join(os.path.dirname(name_of(source)), "added_tokens.json")
    if is_path and is_object and os.path.isfile(added):
        entries = _with_added(entries, _read_entries(added, None, None)[0])
    return _by_column(entries, name_of(source))


def _read_entries(source: Source, encoding: str | None, language: str | None) -> tuple[list[Entry], bool]:
    """Also says whether the file is a JSON object."""
    with open_text(source, "a token table", encoding, accept=[Kind.COUNTS]) as text:
        content = b"".join(block.data for block in text.blocks()).decode()
        if re.match(r"""(['"]).*\1 => [0-9]+ *\n""", content):
            return _from_label_encoder(text, content.split("\n")), False
        if re.match(r"#.* [^0-9\s-]", content):
            # DeepSpeech's and Coqui's alphabet.txt has comments.
            content = re.sub(r"(?m)^#.*", "", content).replace("\n\\#\n", "\n#\n")
        # A list of one token a line may well start with [ and ".
        if not re.match(r'\s*([\[{]\s*"(?!\s*\n)|\{\s*\}\s*$)', content):
            return _from_lines(text, content.split("\n")), False
        try:
            table = json.loads(content)
        except (ValueError, RecursionError) as error:
            raise text.error(getattr(error, "lineno", None), "this is not valid JSON; is it truncated?") from None
        tokens = _unwrapped(table)
        return _from_object(tokens, text.name, language), isinstance(tokens, dict)


def _unwrapped(table: Any) -> Any:
    """The tokens of pyctcdecode's alphabet.json or of a tokenizer.json. In a vocab.json, those keys would be tokens."""
    if isinstance(table, dict) and isinstance(table.get("labels"), list):
        return table["labels"]
    match table:
        case {"model": {"vocab": dict() | list() as vocab}, "added_tokens": list() as added}:
            with contextlib.suppress(TypeError, KeyError, ValueError):
                own = vocab if isinstance(vocab, dict) else {token: at for at, (token, _) in enumerate(vocab)}
                return own | {token["content"]: token["id"] for token in added}
    return table


def _from_label_encoder(text: TextInput, lines: list[str]) -> list[Entry]:
    """SpeechBrain's has lines of `'a' => 3`, and after a rule the same of its settings."""
    entries: list[Entry] = []
    settings: dict[str, Any] | None = None
    for number, line in enumerate(lines, 1):
        if line.startswith("====="):
            settings = {}
        elif line.strip():
            try:
                key, value = (ast.literal_eval(part.strip()) for part in line.rsplit(" => ", 1))
            except (ValueError, SyntaxError, TypeError, RecursionError):
                key = value = None
            if not isinstance(key, str) or (settings is None and not isinstance(value, int)):
                raise text.error(number, "expected `'token' => id`, as on the first line")
            if settings is None:
                entries.append((f"{text.name}:{number}", key, value))
            else:
                settings[key] = value
    blank = (settings or {}).get("blank_label")
    return [(place, "" if token == blank else token, column) for place, token, column in entries]


def _from_object(table: Any, name: str, language: str | None) -> list[Entry]:
    if isinstance(table, Mapping) and table and all(isinstance(each, Mapping) for each in table.values()):
        if language not in table and (language or len(table) > 1):
            raise InputError(f"{name}: it has tables for {examples(list(table))}; pick one, as in FILE:{min(table)}")
        table = table[language or min(table)]
    elif language:
        raise InputError(f"{name}: it has only one table; leave out :{language}")
    pairs = list(table.items()) if isinstance(table, Mapping) else [(token, at) for at, token in enumerate(table)]
    pairs = [pair[::-1] if isinstance(pair[0], Integral) else pair for pair in pairs]
    if not all(isinstance(token, str) and isinstance(column, Integral) for token, column in pairs):
        raise InputError(f'{name}: expected {{"token": id, …}}, as in vocab.json, or a list of tokens')
    return [(name, str(token), int(column)) for token, column in pairs]


def _with_added(entries: list[Entry], added: list[Entry]) -> list[Entry]:
    """Hugging Face's added tokens also repeat some of the vocabulary."""
    known = {token for _, token, _ in entries}
    for entry in sorted(added, key=lambda entry: entry[2]):
        if entry[2] == len(entries) and entry[1] not in known:
            entries.append(entry)
    return entries


def _from_lines(text: TextInput, lines: list[str]) -> list[Entry]:
    rows = [(number, fields) for number, line in enumerate(lines, 1) if (fields := split_fields(line))]
    if all(len(fields) == 1 for _, fields in rows):
        # A line of one blank is the space token, unless all lines end in blanks.
        if not any(lines[number - 1].endswith(" ") for number, _ in rows):
            rows = sorted(rows + [(number, [" "]) for number, line in enumerate(lines, 1) if line == " "])
    # In SentencePiece's .vocab, the second field is a log probability.
    elif rows[-1][1][-1] == "0" or not all(len(f) == 2 and _LOG_PROBABILITY.fullmatch(f[1]) for _, f in rows):
        return _from_numbered_lines(text, lines, rows)
    return [(f"{text.name}:{number}", fields[0], column) for column, (number, fields) in enumerate(rows)]


def _from_numbered_lines(text: TextInput, lines: list[str], rows: list[tuple[int, list[str]]]) -> list[Entry]:
    for number, fields in rows:
        is_space = len(fields) == 1 and lines[number - 1].startswith(" ")
        if (len(fields) != 2 and not is_space) or not re.fullmatch(r"[0-9]{1,18}", fields[-1]):
            raise text.error(number, "expected a token and its id, as on the other lines")
    entries = [(f"{text.name}:{n}", fields[0] if len(fields) == 2 else " ", int(fields[-1])) for n, fields in rows]
    numbers = [number for _, _, number in entries]
    falls = len(numbers) > 1 and 0 not in numbers and numbers == sorted(numbers, reverse=True)
    are_far_from_ids = sorted(numbers)[len(numbers) // 2] > 2 * len(numbers)
    if not (falls or are_far_from_ids) or any(token in FAIRSEQ_SPECIALS for _, token, _ in entries):
        return entries
    # These are the counts of fairseq's dict.ltr.txt, which leaves out its first four tokens.
    entries = [(text.name, token, 0) for token in FAIRSEQ_SPECIALS] + entries
    return [(place, token, column) for column, (place, token, _) in enumerate(entries)]


def _by_column(entries: list[Entry], name: str) -> list[str]:
    """A token may repeat: NeMo's table for several languages is one list after another."""
    tokens: dict[int, str] = {}
    for place, token, column in entries:
        if column in tokens:
            raise InputError(f"{place}: '{token}' and '{tokens[column]}' have the same id, {column}")
        tokens[column] = token
    # icefall's tokens.txt ends in disambiguation symbols, which the model does not have.
    while tokens and is_disambiguation(tokens[max(tokens)]):
        del tokens[max(tokens)]
    if not tokens:
        raise InputError(f"{name}: the token table is empty")
    if gaps := [str(column) for column in range(len(tokens)) if column not in tokens]:
        raise InputError(f"{name}: ids are columns, so they must run from 0 without a gap; {examples(gaps)} lacking")
    return respelled(tokens[column] for column in range(len(tokens)))


def choose_token(tokens: Sequence[str], wanted: str | int | None, usual: Sequence[str], option: str) -> int:
    """The column of a token that is given by name or by number, or else of the first usual one."""
    names = usual if wanted is None else respelled([str(wanted)])
    for name in names:
        if name in tokens:
            return tokens.index(name)
    if re.fullmatch(r"[0-9]{1,9}", str(wanted)) and int(str(wanted)) < len(tokens):
        return int(str(wanted))
    raise InputError(f"the token table has no {' or '.join(names)}; name the token with {option}")


def respelled(tokens: Iterable[str]) -> list[str]:
    return [_RESPELLED.get(token, token) for token in tokens]
