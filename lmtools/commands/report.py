from typing import Any

import click

from lmtools.commands import options
from lmtools.commands.base import command


@command("report", "report dev/*.tsv test/*.tsv -o report.html")
@click.argument("tables", metavar="TSV...", type=options.FILE, nargs=-1)
@click.option("--format", type=click.Choice(["html", "markdown"]), help="[default: markdown for -o FILE.md, else html]")
@click.option("--title", default="Results", show_default=True, help="The heading of the page.")
@click.option(
    "--images",
    type=click.Path(file_okay=False),
    metavar="FOLDER",
    help="Also write each plot as a file.  [default: FILE-images for a Markdown file]",
)
@click.option(
    "--image-format", type=click.Choice(["png", "svg"]), default="png", show_default=True, help="The format of those."
)
@options.together(options.encoding, options.output)
def main(tables: tuple[str, ...], output: str, **settings: Any) -> None:
    """Turn the tables of `sweep` into one page of tables and plots.

    A table may also be a trace from `decode --trace`, or hold only labels and a column perplexity.
    A spreadsheet's CSV is read too.
    """
    from lmtools import write_report

    write_report(tables or ["-"], output, **settings)
