from typing import Any

import click

from lmtools.commands import options
from lmtools.commands.base import command


@command("score", "score ref.txt hyp.txt --compare other.txt")
@click.argument("ref", type=options.FILE)
@click.argument("hyp", type=options.FILE, default="-")
@options.unit
@click.option("--align", "aligned", is_flag=True, help="Print each utterance's alignment.")
@click.option("--compare", type=options.FILE, metavar="HYP2", help="Score HYP2 too, and test the difference.")
@click.option("--sclite", is_flag=True, help="Align with sclite's costs: substitution 4, the others 3.")
@click.option(
    "--layout",
    type=click.Choice(["kaldi", "trn", "plain"]),
    help="Lines are `id word...`, `word... (id)`, or words alone.  [default: told from the files]",
)
@click.option(
    "--missing",
    type=click.Choice(["error", "empty", "skip"]),
    default="error",
    show_default=True,
    help="What to make of an utterance that has no hypothesis.",
)
@click.option("--ignore-case", is_flag=True, help="Fold letter case, as sclite does by default.")
@click.option("--normalize", is_flag=True, help="Compare words in Unicode's form NFC.")
@options.together(options.as_json, options.encoding, options.output)
def main(
    ref: str,
    hyp: str,
    compare: str | None,
    layout: str | None,
    ignore_case: bool,
    normalize: bool,
    encoding: str | None,
    output: str,
    **settings: Any,
) -> None:
    """Compute the word or character error rate of HYP against REF.

    The 95% interval comes from resampling utterances.
    """
    from lmtools.commands.error_rate_lines import error_rate_lines
    from lmtools.error_rates.rates import folded
    from lmtools.error_rates.transcripts import TranscriptFile, parse_together
    from lmtools.files.outputs import write_lines

    files = [TranscriptFile.read(ref, encoding)]
    files += [TranscriptFile.read(path, encoding, prefer_utf8=True) for path in (hyp, compare) if path]
    reference, *systems = (folded(each, ignore_case, normalize) for each in parse_together(files, layout))
    write_lines(output, error_rate_lines(reference, systems, [file.name for file in files[1:]], **settings))
