"""Aligns many utterances with their transcripts."""

from collections.abc import Iterable, Iterator

from fst.acoustics.utterances import Utterance
from fst.alignment.aligner import AlignedWord, Aligner
from fst.search.topology import Topology
from fst.tasks.batch import fault_in
from lmtools.base.parallel import ordered_map
from lmtools.base.progress import tracked
from lmtools.errors import InputError, examples, log
from lmtools.ngrams.vocabulary import BOS, EOS
from lmtools.transcripts.reading import TranscriptFile


def align_all(
    aligner: Aligner, topology: Topology, text: TranscriptFile, utterances: Iterable[Utterance], jobs: int | None
) -> Iterator[tuple[str, list[AlignedWord] | None]]:
    """Each id and its words, in input order. One that fails is named and has None, and the others go on."""
    lines = text.by_id("kaldi")

    def align(utterance: Utterance) -> tuple[str, list[AlignedWord] | str]:
        if utterance.id not in lines:
            return utterance.id, f"{utterance.place}: {utterance.id}: {text.name} has no line with this id"
        (own_place, _, (line,), _), place = lines[utterance.id], utterance.place
        try:
            frames = topology.frames(utterance.load())
            place = own_place
            words = [word for word in line.split() if word not in (BOS, EOS)]
            return utterance.id, aligner.align(frames, words, f"{place}: {utterance.id}")
        except (InputError, OSError) as error:
            return utterance.id, fault_in(utterance.id, place, error)

    unused = dict(lines)
    for key, words in tracked(ordered_map(align, utterances, jobs), "aligning", "utterance"):
        unused.pop(key, None)
        if isinstance(words, str):
            log.error(words)
        yield key, None if isinstance(words, str) else words
    if unused:
        log.warning(f"{text.name}: the input has nothing for {examples(list(unused))}")
