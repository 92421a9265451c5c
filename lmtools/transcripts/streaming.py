"""Reads a transcript a block at a time, where its layout has a line for each utterance or word."""

import os
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from lmtools.files.inputs import Source
from lmtools.files.text import TextBlock, split_fields
from lmtools.transcripts import layouts
from lmtools.transcripts.manifests import named_records, with_word_times
from lmtools.transcripts.transcript import Lines, Transcript
from lmtools.transcripts.transcript_file import Layout, TranscriptFile, open_transcript


class TranscriptBlock(NamedTuple):
    transcripts: list[Transcript]
    layout: Layout
    has_ids: bool


def read_blocks(source: Source, layout_name: str | None, encoding: str | None) -> Iterator[TranscriptBlock]:
    """The first block tells the layout."""
    if isinstance(source, str | os.PathLike) and os.path.isdir(source):
        yield _whole(TranscriptFile.read(source, encoding, is_hypothesis=True), layout_name)
        return
    with open_transcript(source, encoding, is_hypothesis=True) as text:
        blocks, lines = map(TextBlock.lines, text.blocks()), list[tuple[int, str]]()
        lines += next(blocks, ())
        layout = _layout_of(TranscriptFile(text.name, lines, is_hypothesis=True), layout_name)
        if not _is_by_line(layout, lines):
            yield _whole(TranscriptFile(text.name, [*lines, *chain(*blocks)], is_hypothesis=True), layout_name)
            return
        for block in blocks:
            cut = _last_recording(lines) if layout is layouts.CTM else len(lines)
            yield _block(TranscriptFile(text.name, lines[:cut], is_hypothesis=True), layout)
            lines = [*lines[cut:], *block]
        yield _block(TranscriptFile(text.name, lines, is_hypothesis=True), layout)


def _layout_of(file: TranscriptFile, name: str | None) -> Layout:
    layout = layouts.of_running_text(layouts.in_layout(file, name))
    return layouts.PLAIN if layout is layouts.DOCUMENT else layout


def _is_by_line(layout: Layout, lines: Lines) -> bool:
    has_records = all(line.startswith('{"id":') and line.endswith("}") for _, line in lines)
    return layout in (layouts.PLAIN, layouts.KALDI, layouts.TRN, layouts.CTM) or (
        layout is layouts.MANIFEST and has_records
    )


def _last_recording(lines: Lines) -> int:
    """Where its lines start, as it may go on in the next block."""
    cut, key = len(lines), split_fields(lines[-1][1])[:1]
    while cut and split_fields(lines[cut - 1][1])[:1] == key:
        cut -= 1
    return cut


def _whole(file: TranscriptFile, name: str | None) -> TranscriptBlock:
    return _block(file, _layout_of(file, name))


def _block(file: TranscriptFile, layout: Layout) -> TranscriptBlock:
    found = file.transcripts(layout)
    if layout is layouts.MANIFEST:
        found = [
            with_word_times(each, record) for each, (_, record) in zip(found, file.once(named_records), strict=True)
        ]
    return TranscriptBlock(found, layout, layout is not layouts.PLAIN and not layout.is_one_text)
