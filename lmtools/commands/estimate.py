from typing import Any

from lmtools.commands import options
from lmtools.commands.base import command


@command("estimate", "estimate -n 4 --cutoff 0,0,1 train.txt -o lm.arpa")
@options.counting
@options.smoothing
@options.together(
    options.running_text,
    options.memory_option("40 bytes a word, up to half of the memory"),
    options.jobs,
    options.encoding,
    options.output,
)
def main(texts: tuple[str, ...], vocab: str | None, cutoff: str, output: str, **settings: Any) -> None:
    """Estimate an ARPA model from text.

    This is `count | discount | build-arpa` in one process, and writes the same bytes.
    """
    from lmtools import estimate
    from lmtools.ngrams.storage import AS_NEEDED
    from lmtools.ngrams.vocabulary import read_word_list

    options.point_out_lmplz_habits(texts, output, cutoff)
    words = read_word_list(vocab, settings["encoding"]) if vocab else None
    settings["memory"] = settings["memory"] or AS_NEEDED
    estimate(texts or ["-"], vocab=words, cutoff=options.cutoffs(cutoff), **settings).write(output)
