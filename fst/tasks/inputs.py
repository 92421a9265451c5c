"""Lists the utterances of an INPUT: recordings, matrices of scores or lines of symbols."""

from collections.abc import Iterable, Iterator
from functools import partial

from fst.acoustics.audio_files import list_recordings
from fst.acoustics.score_files import list_scores
from fst.acoustics.utterances import InputOptions, Utterance, given, unique
from fst.search.topology import Topology
from lmtools.errors import InputError, OptionError
from lmtools.files.inputs import Source, name_of
from lmtools.files.text import open_text


def list_utterances(topology: Topology, source: Source, options: InputOptions) -> Iterator[Utterance]:
    """Their ids are unique."""
    lister, utterance = (
        {"audio": list_recordings, "scores": list_scores, "symbols": _list_symbols}[topology.takes],
        None,
    )
    for utterance in lister(source, options):
        yield utterance
    if utterance is None:
        raise InputError(f"{name_of(source)}: the input is empty; there is nothing to decode")


def _list_symbols(source: Source, options: InputOptions) -> Iterable[Utterance]:
    if options.segments:
        raise OptionError("--segments cuts audio or scores, not symbols")
    with open_text(source, "lines of `id symbol…`", options.encoding) as text:
        rows = text.rows()
        return list(unique(Utterance(key, f"{text.name}:{n}", partial(given, rest)) for n, (key, *rest) in rows))
