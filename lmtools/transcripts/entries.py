"""What every layout of a transcript is read into."""

import re
from collections.abc import Sequence
from typing import NamedTuple

Lines = Sequence[tuple[int, str]]  # each with its number
Transcripts = dict[str, list[str]]  # words by id


class Clip(NamedTuple):
    """The audio of an utterance, as a manifest names it."""

    path: str
    start: float = 0.0
    end: float = -1.0  # for the end of the recording


class Entry(NamedTuple):
    """One utterance. Its lines are the text's own; that of a subtitle is a whole cue."""

    place: str  # the file, and the line if there is one
    id: str
    lines: list[str]
    clip: Clip | None = None


def look_like_ids(ids: Sequence[str]) -> bool:
    return 2 * sum(bool(re.search(r"[\d_/]", key)) for key in ids) > len(ids)


def are_distinct(ids: Sequence[str]) -> bool:
    return len(set(ids)) == len(ids)
