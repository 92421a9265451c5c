import click

from lmtools.commands import options
from lmtools.commands.base import command


@command("sample-arpa", "sample-arpa lm.arpa --sentences 5 --seed 1")
@click.argument("model", type=options.FILE, default="-")
@click.option("--sentences", type=click.IntRange(0), default=10, show_default=True, metavar="N", help="How many.")
@click.option(
    "--seed",
    type=click.IntRange(0, 2**64 - 1),
    default=0,
    show_default=True,
    metavar="N",
    help="The same seed gives the same sentences.",
)
@options.together(options.encoding, options.output)
def main(model: str, sentences: int, seed: int, encoding: str | None, output: str) -> None:
    """Draw sentences from a model, a line for each.

    They follow its exact distribution, so they may be empty or have <unk>.
    """
    from lmtools import read_model
    from lmtools.files.outputs import open_output
    from lmtools.models.model import tables_of
    from lmtools.models.sampling import sampled_lines, sampler_of

    sampler = sampler_of(tables_of(read_model(model, encoding=encoding)))
    with open_output(output) as stream:
        for lines in sampled_lines(sampler, sentences, seed):
            stream.write(lines)
