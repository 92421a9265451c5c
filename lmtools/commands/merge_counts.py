from typing import Any

import click

from lmtools.commands import options
from lmtools.commands.base import command


@command("merge-counts", "merge-counts news.counts web.counts.gz -o all.counts")
@click.argument("counts", type=options.FILE, nargs=-1)
@options.together(options.memory, options.jobs, options.encoding, options.output)
def main(counts: tuple[str, ...], output: str, **settings: Any) -> None:
    """Sum count files.

    Their lines may be in any order. The output is sorted. Where the files of a corpus lack n-grams that
    follow from the longer ones, those are derived before the corpora are summed.
    """
    from lmtools import merge_counts

    merge_counts(counts or ["-"], output, **settings)
