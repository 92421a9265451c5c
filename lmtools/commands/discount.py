from typing import Any

import click

from lmtools.commands import options
from lmtools.commands.base import command


@command("discount", "count train.txt | discount -m absolute --tune dev.txt | build-arpa > lm.arpa")
@click.argument("counts", type=options.FILE, default="-")
@options.smoothing
@click.option("-n", "--order", type=int, metavar="N", help="Ignore longer n-grams.  [default: use all]")
@options.together(options.unit, options.bad_lines, options.memory, options.jobs, options.encoding, options.output)
def main(counts: str, memory: int | None, jobs: int | None, output: str, **settings: Any) -> None:
    """Turn counts into discounted counts.

    Each n-gram keeps part of its count. Each history gets one more line for the rest, its reserve.
    --unit and --bad-lines apply to the text of --tune.
    """
    from lmtools import read_counts
    from lmtools.smoothing.estimation import tune_and_discount
    from lmtools.smoothing.methods import method_named

    method_named(settings["method"])
    settings["cutoff"] = options.cutoffs(settings["cutoff"])
    text_format = options.pop_text_format(settings)
    table = read_counts(counts, encoding=text_format.encoding, memory=memory, jobs=jobs)
    tune_and_discount(table, text_format=text_format, **settings).write(output)
