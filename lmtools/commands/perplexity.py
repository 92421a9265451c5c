import click

from lmtools.commands import options
from lmtools.commands.base import command


@command("perplexity", "perplexity lm.arpa test.txt")
@click.argument("arpa", type=options.FILE)
@click.argument("text", type=options.FILE, default="-")
@click.option("--per", type=click.Choice(["sentence", "word"]), help="Print a line for each, before the totals.")
@options.together(options.as_json, options.unit, options.encoding, options.output)
def main(arpa: str, text: str, per: str | None, as_json: bool, unit: str, encoding: str | None, output: str) -> None:
    """Score text with an ARPA model.

    Prints the log10 probability, the OOVs, SRILM's ppl and ppl1, and KenLM's perplexity including OOVs.
    """
    from lmtools import read_arpa
    from lmtools.commands.perplexity_lines import perplexity_lines
    from lmtools.files.outputs import write_lines
    from lmtools.ngrams.corpus import TextFormat

    model = read_arpa(arpa, encoding=encoding)
    write_lines(output, perplexity_lines(model, text, TextFormat(unit, encoding), per, as_json))
