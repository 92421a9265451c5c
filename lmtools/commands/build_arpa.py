from typing import Any

import click

from lmtools.commands import options
from lmtools.commands.base import command


@command("build-arpa", "count train.txt | discount -m katz | build-arpa -o lm.arpa.gz")
@click.argument("discounted", type=options.FILE, default="-")
@options.together(options.memory, options.jobs, options.encoding, options.output)
def main(discounted: str, output: str, **settings: Any) -> None:
    """Turn discounted counts into an ARPA model."""
    from lmtools import build_model, read_discounted

    build_model(read_discounted(discounted, **settings)).write(output)
