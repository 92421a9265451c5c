from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from fst.commands.options import acoustics, cutting
from lmtools.commands import options
from lmtools.commands.base import command
from lmtools.errors import InputError, OptionError

if TYPE_CHECKING:
    from fst.search.aligner import AlignedWord


@command("align", "align text wav.scp --hmm en-us > words.ctm", "align text logits/ --ctc vocab.json --format jsonl")
@click.argument("text", type=options.FILE)
@click.argument("source", metavar="[INPUT]", type=options.FILE, default="-")
@click.option(
    "--level",
    type=click.Choice(["word", "unit"]),
    default="word",
    show_default=True,
    help="Time the words, or their phones or tokens.",
)
@click.option(
    "--format",
    "layout",
    type=click.Choice(["ctm", "jsonl"]),
    default="ctm",
    show_default=True,
    help="A line for each word or unit, with its score last, or one for each utterance.",
)
@click.option(
    "--lexicon",
    type=options.FILE,
    metavar="FILE",
    help="Pronounce the words, rather than spell them.  [default with --hmm en-us: CMUdict]",
)
@options.together(acoustics, cutting, options.jobs, options.encoding, options.output)
def main(
    text: str,
    source: str,
    level: str,
    layout: str,
    lexicon: str | None,
    frame_shift: float | None,
    segments: str | None,
    allow_commands: bool,
    jobs: int | None,
    encoding: str | None,
    output: str,
    **chosen: Any,
) -> None:
    """Find when each word of a known transcript was said.

    TEXT has lines of `id word...`, which may have capitals and punctuation. INPUT is as for `decode`. Each word
    gets a score from 0 to 1, which is low where the speech does not match it.
    """
    from fst.acoustics.utterances import InputOptions
    from fst.search.aligner import Aligner
    from fst.tasks.aligning import align_all
    from fst.tasks.inputs import list_utterances
    from fst.tasks.task import Acoustics
    from lmtools.files.outputs import write_lines
    from lmtools.transcripts.reading import TranscriptFile

    if sum(bool(chosen[name]) for name in ("hmm", "ctc", "hf_model")) != 1:
        raise OptionError("give one of --hmm, --ctc and --hf-model")
    topology = Acoustics(encoding=encoding, **chosen).topology
    transcripts, shift = TranscriptFile.read(text, encoding), frame_shift or topology.defaults.frame_shift
    aligner = Aligner(topology, lexicon=lexicon, frame_shift=shift, encoding=encoding)
    utterances = list_utterances(topology, source, InputOptions(encoding, allow_commands, segments, shift))
    failed = []

    def lines() -> Iterator[str]:
        for key, words in align_all(aligner, topology, transcripts, utterances, jobs):
            if words is None:
                failed.append(key)
            else:
                yield from _lines(key, words, level, layout)

    write_lines(output, lines(), promptly=True)
    if failed:
        raise InputError(f"{len(failed)} utterance(s) could not be aligned")


def _lines(key: str, words: list["AlignedWord"], level: str, layout: str) -> Iterator[str]:
    import json

    from fst.commands.transcription import ctm_line

    if layout == "jsonl":
        records = [{**vars(word), "units": [unit._asdict() for unit in word.units]} for word in words]
        for record in records if level == "word" else ():
            del record["units"]
        yield json.dumps(
            {"id": key, "text": " ".join(word.word for word in words), "words": records}, ensure_ascii=False
        )
    elif level == "word":
        yield from (ctm_line(key, word.word, word.start, word.end, word.score) for word in words)
    else:
        yield from (ctm_line(key, *unit) for word in words for unit in word.units)
