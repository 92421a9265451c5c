"""The options of the commands that write words with their times."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import click

from lmtools.commands.base import MAY_WRITE_FOLDER
from lmtools.commands.options import together
from lmtools.errors import log

if TYPE_CHECKING:
    from lmtools.transcripts.writing import TimedFormat

_SUFFIXES = {"ctm", "jsonl", "srt", "vtt", "textgrid", "slf"}

cue_limits = together(
    click.option("--cue-width", type=int, metavar="N", help="The most columns in a row of subtitles.  [default: 42]"),
    click.option("--cue-rows", type=int, metavar="N", help="The most rows in a cue.  [default: 2]"),
    click.option("--cue-seconds", type=float, metavar="X", help="The longest that a cue lasts.  [default: 7]"),
)


def format_option(own: Sequence[str], by_utterance: Sequence[str], text: str) -> Callable[[Any], Any]:
    """The first of a command's `own` formats is the default. The others have a file for each utterance."""

    def note_folder(ctx: click.Context, _: click.Parameter, name: str) -> str:
        if name not in own:
            ctx.meta[MAY_WRITE_FOLDER] = True
        return name

    kinds = "subtitles and TextGrid" if "textgrid" in by_utterance else "subtitles"
    return click.option(
        "--format",
        type=click.Choice([*own, *by_utterance]),
        default=own[0],
        callback=note_folder,
        show_default=True,
        help=f"{text} For {kinds}, -o is a folder if there are several utterances.",
    )


def pop_format(options: dict[str, Any], output: str) -> "TimedFormat":
    """Takes --format, and whatever else a `TimedFormat` holds, out of a command's options."""
    from lmtools.transcripts.writing import TimedFormat

    name = options.pop("format")
    if (suffix := output.rpartition(".")[2].lower()) in _SUFFIXES - {name} and "." in output:
        log.warning(f"{output} gets the format {name}; is --format {suffix} missing?")
    return TimedFormat(
        name, **{each.name: options.pop(each.name) for each in fields(TimedFormat) if each.name in options}
    )
