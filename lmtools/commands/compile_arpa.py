from typing import Any

import click

from lmtools.commands import options
from lmtools.commands.base import command


@command("compile-arpa", "estimate -n 5 train.txt | compile-arpa --layout trie --quantize 8 -o lm.bin")
@click.argument("model", type=options.FILE, default="-")
@click.option(
    "--layout",
    type=click.Choice(["probing", "trie"]),
    default="probing",
    show_default=True,
    help="Hash tables are the fastest. A trie takes half the room, and can be turned back into ARPA.",
)
@click.option("--quantize", type=int, metavar="BITS", help="Keep a trie's numbers in this many bits, from 2 to 25.")
@click.option("--compress-pointers", is_flag=True, help="Make a trie smaller and a little slower. No score changes.")
@options.together(
    options.memory_option("half of the memory; for a trie, what its size needs"), options.encoding, options.output
)
def main(model: str, memory: int | None, encoding: str | None, output: str, **settings: Any) -> None:
    """Turn a model into a KenLM binary, which opens at once.

    KenLM and all that is built on it load the result, as they would that of build_binary. With probing, the table
    of one order comes on top of --memory.
    """
    from lmtools import read_model
    from lmtools.models.kenlm.listing import Listing
    from lmtools.models.kenlm.writer import KenlmFormat, write_kenlm
    from lmtools.models.model import tables_of
    from lmtools.ngrams.storage import AS_NEEDED

    form = KenlmFormat(**settings)  # bad settings are refused before a long read
    budget = memory or AS_NEEDED if form.layout == "trie" else options.budget(memory)
    write_kenlm(Listing(tables_of(read_model(model, encoding=encoding, memory=budget))), output, form)
