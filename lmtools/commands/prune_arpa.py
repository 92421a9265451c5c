import click

from lmtools.commands import options
from lmtools.commands.base import command
from lmtools.errors import OptionError, log


@command("prune-arpa", "prune-arpa --threshold 1e-7 lm.arpa -o small.arpa")
@click.argument("arpa", metavar="[MODEL]", type=options.FILE, default="-")
@click.option(
    "--threshold",
    type=float,
    metavar="T",
    help="Drop each n-gram whose loss raises perplexity by a share below T, as SRILM's -prune.",
)
@click.option("--size", type=click.IntRange(0), metavar="NGRAMS", help="Keep this many n-grams, unigrams included.")
@options.together(options.encoding, options.output)
def main(arpa: str, threshold: float | None, size: int | None, encoding: str | None, output: str) -> None:
    """Prune a model by relative entropy."""
    from lmtools import prune, read_model

    if (threshold is None) == (size is None):
        raise OptionError("give either --threshold or --size")
    model = read_model(arpa, encoding=encoding)
    pruned = prune(model, threshold=threshold, size=size)
    log.debug(f"kept {sum(pruned.sizes)} of {sum(model.sizes)} n-grams")
    pruned.write(output)
