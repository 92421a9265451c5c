from typing import Any

import click

from lmtools.commands import options
from lmtools.commands.base import command
from lmtools.errors import OptionError, log


@command("mix-arpa", "mix-arpa news.arpa calls.arpa --tune dev.txt -o mix.arpa")
@click.argument("arpa", metavar="MODEL...", type=options.FILE, nargs=-1, required=True)
@click.option("--weights", type=options.numbers, metavar="W,W...", help="A weight for each model.  [default: equal]")
@click.option(
    "--tune", type=options.FILE, metavar="TEXT", help="Fit the weights to TEXT by EM, and print them on stderr."
)
@options.together(options.unit, options.bad_lines, options.memory, options.encoding, options.output)
def main(
    arpa: tuple[str, ...], weights: list[float] | None, tune: str | None, memory: int | None, output: str, **text: Any
) -> None:
    """Mix models linearly.

    They may differ in order and vocabulary. --unit and --bad-lines apply to the text of --tune.
    """
    from lmtools import fit_weights, mix, read_model
    from lmtools.models.model import tables_of

    if weights and tune:
        raise OptionError("give --weights or --tune, not both")
    models = [read_model(path, encoding=text["encoding"], memory=options.budget(memory, len(arpa))) for path in arpa]
    if tune:
        for model in models:
            tables_of(model)  # a probing file is refused before the tuning, not after it
        weights = [round(weight, 6) for weight in fit_weights(models, tune, **text)]
        log.info(f"tuned: --weights {','.join(f'{weight:g}' for weight in weights)}")
    mix(models, weights).write(output)
