import click

from lmtools.commands import options
from lmtools.commands.base import command
from lmtools.errors import log


@command("prune-arpa", "prune-arpa --threshold 1e-7 lm.arpa -o small.arpa", "prune-arpa --vocab words.txt -n 3 lm.arpa")
@click.argument("arpa", metavar="[MODEL]", type=options.FILE, default="-")
@click.option(
    "--threshold",
    type=float,
    metavar="T",
    help="Drop each n-gram whose loss raises perplexity by a share below T, as SRILM's -prune.",
)
@click.option("--size", type=click.IntRange(0), metavar="NGRAMS", help="Keep this many n-grams, unigrams included.")
@click.option("--vocab", type=options.FILE, metavar="FILE", help="Keep only these words.")
@click.option("-n", "--order", type=click.IntRange(1), metavar="N", help="Keep only the n-grams up to this length.")
@options.together(options.memory, options.encoding, options.output)
def main(
    arpa: str,
    threshold: float | None,
    size: int | None,
    vocab: str | None,
    order: int | None,
    memory: int | None,
    encoding: str | None,
    output: str,
) -> None:
    """Make a model smaller: by relative entropy, to a vocabulary, or to a lower order.

    Each history of the result sums to one.
    """
    from lmtools import prune, read_model
    from lmtools.models.pruning import check_pruning
    from lmtools.ngrams.vocabulary import read_word_list

    check_pruning(threshold, size, bool(vocab or order))
    words = read_word_list(vocab, encoding) if vocab else None
    model = read_model(arpa, encoding=encoding, order=order, vocab=words, memory=options.budget(memory))
    pruned = prune(model, threshold=threshold, size=size, vocab=words, order=order)
    log.debug(f"kept {sum(pruned.sizes)} of {sum(model.sizes)} n-grams")
    pruned.write(output)
