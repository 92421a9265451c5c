import math
import sys
from typing import Any

import click

from lmtools.commands import options
from lmtools.commands.base import command
from lmtools.commands.scoring_options import LAYOUT, pop_scoring, scoring


@command(
    "score",
    "score ref.txt hyp.txt --compare other.txt",
    "score talk.srt whisper.txt --whole --normalizer english",
    "score ref.stm hyp.ctm --sclite --ignore-case",
)
@click.argument("ref", type=options.FILE)
@click.argument("hyp", type=options.FILE, default="-")
@click.option("--align", "aligned", is_flag=True, help="Print each utterance's alignment.")
@click.option("--compare", type=options.FILE, metavar="HYP2", help="Score HYP2 too, and test the difference.")
@click.option("--confusions", type=click.IntRange(1), metavar="N", help="Print the N commonest errors of each kind.")
@scoring(missing="error")
@click.option("--hyp-layout", type=LAYOUT, metavar="NAME", help="That of the hypothesis, where it differs.")
@options.together(options.as_json, options.encoding, options.output)
def main(
    ref: str,
    hyp: str,
    compare: str | None,
    layout: str | None,
    hyp_layout: str | None,
    whole: bool,
    aligned: bool,
    confusions: int | None,
    as_json: bool,
    encoding: str | None,
    output: str,
    **settings: Any,
) -> None:
    """Compute the word or character error rate of HYP against REF.

    Each is lines with or without ids, subtitles, a manifest, a table, STM or CTM, or a folder of ID.txt.
    The 95% interval comes from resampling utterances.
    """
    import shutil

    from lmtools.commands.error_rate_lines import error_rate_lines
    from lmtools.files.outputs import write_lines
    from lmtools.transcripts.pairing import parse_together
    from lmtools.transcripts.transcript_file import TranscriptFile

    files = [TranscriptFile.read(ref, encoding)]
    files += [TranscriptFile.read(path, encoding, is_hypothesis=True) for path in (hyp, compare) if path]
    reference, *systems = parse_together(files, layout, settings["missing"], whole, hyp_layout)
    names = [file.name for file in files[1:]]
    width = shutil.get_terminal_size().columns if output == "-" and sys.stdout.isatty() else math.inf
    scoring = pop_scoring(settings, encoding)
    write_lines(output, error_rate_lines(reference, systems, names, scoring, aligned, confusions, as_json, width))
