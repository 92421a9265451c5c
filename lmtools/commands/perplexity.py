from typing import Any

import click

from lmtools.commands import options
from lmtools.commands.base import command


@command("perplexity", "perplexity lm.arpa test.txt")
@click.argument("arpa", type=options.FILE)
@click.argument("text", type=options.FILE, default="-")
@click.option("--per", type=click.Choice(["sentence", "word"]), help="Print a line for each, before the totals.")
@options.together(options.as_json, options.running_text, options.encoding, options.output)
def main(arpa: str, text: str, per: str | None, as_json: bool, output: str, **settings: Any) -> None:
    """Score text with an ARPA model.

    Prints the log10 probability, the OOVs, SRILM's ppl and ppl1, and KenLM's perplexity including OOVs.
    """
    from lmtools import read_arpa
    from lmtools.commands.perplexity_lines import perplexity_lines
    from lmtools.files.outputs import write_lines

    model = read_arpa(arpa, encoding=settings["encoding"])
    write_lines(output, perplexity_lines(model, text, options.pop_text_format(settings), per, as_json))
