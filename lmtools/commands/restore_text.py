from typing import Any

import click

from lmtools.commands import options
from lmtools.commands.base import command
from lmtools.commands.scoring_options import LAYOUT
from lmtools.commands.timed_options import cue_limits, format_option, pop_format
from lmtools.errors import InputError


@command(
    "restore-text",
    "decode lm.bin call.mp3 --hmm en-us --format ctm | restore-text written.bin --format srt",
    "restore-text none words.txt",
)
@click.argument("model", type=options.FILE)
@click.argument("transcript", type=options.FILE, default="-")
@format_option(["text", "ctm", "jsonl"], ["srt", "vtt"], "Lines of text, words with their times, or subtitles.")
@cue_limits
@click.option(
    "--layout", type=LAYOUT, metavar="NAME", help="The transcript's, as in `score`.  [default: told from the file]"
)
@options.together(options.encoding, options.output)
def main(model: str, transcript: str, layout: str | None, encoding: str | None, output: str, **settings: Any) -> None:
    """Give a recognizer's words capitals, punctuation and digits.

    MODEL is of the text that `normalize-text --written` makes of your documents. With `none`, only digits are written,
    by rule. TRANSCRIPT is any that `score` reads. Times are kept, and a pause makes a mark likelier.
    """
    from lmtools.models.reading import read_model
    from lmtools.transcripts.restoring import write_restored
    from lmtools.transcripts.streaming import read_blocks

    format = pop_format(settings, output)
    try:
        written = None if model == "none" else read_model(model, encoding=encoding)
    except InputError as error:
        advice = "; a model or `none` comes before the transcript" if transcript == "-" else ""
        raise InputError(f"{error}{advice}") from None
    write_restored(read_blocks(transcript, layout, encoding), written, output, format)
