from typing import Any

from lmtools.commands import options
from lmtools.commands.base import command


@command("count", "count -n 3 train.txt | discount | build-arpa > lm.arpa")
@options.counting
@options.together(
    options.running_text, options.memory, options.jobs, options.scheduler, options.encoding, options.output
)
def main(
    texts: tuple[str, ...], vocab: str | None, scheduler: str | None, jobs: int | None, output: str, **settings: Any
) -> None:
    """Count the n-grams of text.

    TEXT has a sentence a line. The output is SRILM's count format, sorted.
    """
    from lmtools.counts.counts import count_to_file
    from lmtools.ngrams.vocabulary import read_word_list

    options.point_out_lmplz_habits(texts, output)
    words = read_word_list(vocab, settings["encoding"]) if vocab else None
    settings["text_format"] = options.pop_text_format(settings)
    if scheduler:
        from lmtools.counts.on_cluster import count_on_cluster

        count_on_cluster(scheduler, texts or ["-"], output, vocab=words, **settings)
    else:
        count_to_file(texts or ["-"], output, vocab=words, jobs=jobs, **settings)
