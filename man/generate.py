"""Writes the manual pages: section 1 from the click definitions, sections 5 and 7 from docs/."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

import click

from lmtools import __version__
from lmtools.__main__ import COMMANDS, load_command, main

ROOT = Path(__file__).parent.parent
FROM_DOCS = {
    "lmtools-formats.5": ("docs/formats.md", "the files that lmtools reads and writes"),
    "lmtools.7": ("docs/conventions.md", "from text to n-gram models, networks and decoded speech"),
}


def escaped(text: str) -> str:
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")
    text = re.sub(r"[^\x00-\x7f]", lambda match: rf"\[u{ord(match[0]):04X}]", text)
    return rf"\&{text}" if text.startswith(".") else text


def inline(text: str) -> str:
    text = escaped(re.sub(r"\[([^]]+)\]\([^)]+\)", r"\1", text))
    return re.sub(r"`([^`]+)`|\*\*([^*]+)\*\*", lambda match: rf"\fB{match[1] or match[2]}\fR", text)


def opening(page: str, summary: str) -> Iterator[str]:
    name, section = page.rsplit(".", 1)
    yield f'.TH {name.upper()} {section} "" "lmtools {__version__}" "lmtools"\n.ad l\n.SH NAME'
    yield rf"{escaped(name)} \- {escaped(summary)}"


def command_page(command: click.Command) -> Iterator[str]:
    context = click.Context(command, info_name=command.name, **command.context_settings)
    paragraphs = [" ".join(part.split()) for part in (command.help or "").split("\n\n")]
    yield from opening(f"{command.name}.1", paragraphs[0][0].lower() + paragraphs[0][1:].rstrip("."))
    yield f".SH SYNOPSIS\n.B {escaped(command.name or '')}\n{escaped(' '.join(command.collect_usage_pieces(context)))}"
    yield ".SH DESCRIPTION\n" + "\n.PP\n".join(map(inline, paragraphs)) + "\n.SH OPTIONS"
    for parameter in command.get_params(context):
        if isinstance(parameter, click.Option) and (record := parameter.get_help_record(context)):
            yield f".TP\n\\fB{escaped(record[0])}\\fR\n{inline(record[1])}"
    if isinstance(command, click.Group):
        yield ".SH COMMANDS"
        for name in COMMANDS:
            yield f".TP\n.BR {escaped(name)} (1)\n{escaped(load_command(name).get_short_help_str(200))}"
    yield ".SH EXAMPLES\n.nf"
    yield from (escaped(line.strip()) for line in (command.epilog or "").splitlines()[2:])
    yield ".fi\n.SH EXIT STATUS\n0 on success, 1 for bad input, 2 for bad usage."
    yield ".SH SEE ALSO\n.BR lmtools (7),\n.BR lmtools\\-formats (5)"


def document_page(page: str, source: str, summary: str) -> Iterator[str]:
    """Knows the Markdown that those pages use: headings, paragraphs, lists, code and tables."""
    yield from opening(page, summary)
    in_code, lines = False, (ROOT / source).read_text(encoding="utf-8").splitlines()
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        if line.startswith("```"):
            in_code = not in_code
            yield ".RS\n.nf" if in_code else ".fi\n.RE"
        elif in_code:
            yield escaped(line)
        elif line.startswith("#"):
            yield f".SH {inline(line.lstrip('# ').upper()) if line.startswith('##') else 'DESCRIPTION'}"
        elif line.startswith("|"):
            if "---" not in line[:6] and "---" not in following[:6]:
                term, *rest = (cell.strip().replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", line)[1:-1])
                yield f".TP\n{inline(term)}\n{inline('; '.join(filter(None, rest)))}"
        elif line.startswith("- "):
            yield f".IP \\(bu 2\n{inline(line[2:])}"
        else:
            yield inline(line.strip()) or ".PP"


def pages() -> dict[str, str]:
    commands = [main, *map(load_command, COMMANDS)]
    lines = {f"{command.name}.1": command_page(command) for command in commands}
    lines.update({page: document_page(page, *origin) for page, origin in FROM_DOCS.items()})
    return {page: "".join(f"{line}\n" for line in text) for page, text in lines.items()}


if __name__ == "__main__":
    for page, text in pages().items():
        Path(sys.argv[1] if sys.argv[1:] else ROOT / "man", page).write_text(text)
