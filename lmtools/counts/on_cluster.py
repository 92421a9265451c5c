"""Counts on a cluster: each worker counts shards of text, and merges ranges of first words."""

import bisect
import io
import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from operator import itemgetter

import numpy as np

from lmtools.base.cluster import connected, results_in_order, shared_sizes, thread_count
from lmtools.counts.counts import merge_counts
from lmtools.counts.from_text import Corpus, check_order, count_records, read_corpus, text_to_count
from lmtools.errors import InputError
from lmtools.files.inputs import ByteInput, open_bytes
from lmtools.files.outputs import Target, open_output
from lmtools.files.running_text import RunningText, Skipped, TextFormat
from lmtools.files.text import TextBlock, TextInput, open_text
from lmtools.kernels.printing import print_records
from lmtools.ngrams.corpus import no_text
from lmtools.ngrams.records import self_contained
from lmtools.ngrams.storage import Workspace, in_memory
from lmtools.ngrams.vocabulary import Vocabulary

_SHARD_BYTES = (1 << 14, 1 << 27)
_TEXT_BYTES_PER_RANGE = 1 << 27  # divided by the order
_SAMPLES = 16


@dataclass(frozen=True)
class Shard:
    """The lines of a file that start in a range of bytes. A file that cannot be cut is all in its first shard."""

    path: str
    start: int
    stop: int

    def blocks(self, reader: RunningText) -> Iterator[TextBlock]:
        with open_bytes(self.path) as stream, open_text(stream, "plain text", reader.format.encoding) as text:
            if stream.compression or text.encoding.startswith(("utf-16", "utf-32")) or b"\n" not in stream.head:
                yield from reader.blocks(text) if self.start == 0 else ()
                return
        with open(self.path, "rb") as file:
            start, stop = (_next_line(file, at) for at in (self.start, self.stop))
            file.seek(start)
            part = ByteInput(io.BytesIO(file.read(stop - start)), self.path)
        yield from reader.blocks(TextInput(part, text.encoding, False))

    def located(self, message: str) -> str:
        """A shard numbers its lines from 1. The lines before it are counted only when one must be named."""
        with open(self.path, "rb") as file:
            start = _next_line(file, self.start)
            file.seek(0)
            before = sum(file.read(min(1 << 20, start - at)).count(b"\n") for at in range(0, start, 1 << 20))
        pattern = f"^({re.escape(self.path)}:)([0-9]+)"
        return re.sub(pattern, lambda match: f"{match[1]}{int(match[2]) + before}", message)


def _next_line(file: io.BufferedReader, at: int) -> int:
    """Where the first line that starts at or after `at` does."""
    if at == 0:
        return 0
    file.seek(at - 1)
    return at - 1 + len(file.readline())


@dataclass(frozen=True)
class _Job:
    order: int
    vocab: Sequence[str] | None
    format: TextFormat
    memory: int | None

    def _corpus(self, shard: Shard, blocks: Iterator[TextBlock], workspace: Workspace) -> Corpus:
        vocabulary = None if self.vocab is None else Vocabulary.of(self.vocab, markers=True)
        try:
            return read_corpus(blocks, vocabulary, self.format.unit, workspace)
        except InputError as error:
            raise InputError(shard.located(str(error))) from None

    def sample(self, shard: Shard) -> list[str]:
        """Some evenly spaced tokens from the shard's start."""
        corpus = self._corpus(
            shard, islice(shard.blocks(text_to_count(self.format, self.vocab is None)), 1), Workspace(self.memory, 1)
        )
        tokens = np.sort(corpus.ids[in_memory(corpus.tokens)])
        return [corpus.vocabulary.table.spell(word) for word in tokens[:: len(tokens) // 4096 + 1].tolist()]

    def count(self, shard: Shard, splitters: Sequence[str]) -> list[bytes | Skipped]:
        """The shard's count file, cut where its first words reach each splitter, and last what was skipped."""
        workspace, reader = Workspace(self.memory, 1), text_to_count(self.format, self.vocab is None)
        corpus = self._corpus(shard, shard.blocks(reader), workspace)
        words = corpus.vocabulary.words
        cuts = [bisect.bisect_left(words, splitter) for splitter in splitters]
        parts = [io.BytesIO() for _ in range(len(cuts) + 1)]
        for block in self_contained(count_records(corpus, self.order, workspace)):
            heads = np.flatnonzero(block.depths == 1)
            bounds = np.r_[heads, block.size][np.searchsorted(block.words[heads], cuts)]
            for part, start, stop in zip(parts, [0, *bounds], [*bounds, block.size], strict=True):
                if start < stop:
                    part.write(print_records(corpus.vocabulary.table, *block.part(slice(start, stop))).data)
        return [*(part.getvalue() for part in parts), reader.skipped]

    def merge(self, *parts: bytes) -> bytes:
        merged = io.BytesIO()
        if any(parts):
            merge_counts(
                [io.BytesIO(part) for part in parts if part], merged, memory=self.memory, jobs=1, verbatim=True
            )
        return merged.getvalue()


def count_on_cluster(
    address: str,
    texts: Sequence[str],
    target: Target,
    *,
    order: int,
    vocab: Sequence[str] | None,
    text_format: TextFormat,
    memory: int | None,
) -> None:
    """Writes the same bytes as a local count. This process holds one range of the result at a time."""
    check_order(order)
    if "-" in texts:
        raise InputError("stdin: workers read their own shards, so give the text as files that they can open")
    paths, job = [os.path.abspath(text) for text in texts], _Job(order, vocab, text_format, memory)
    with connected(address) as client, open_output(target) as output:
        sizes, tasks = shared_sizes(client, paths), 4 * thread_count(client)
        step = min(max(sum(sizes) // tasks, _SHARD_BYTES[0]), _SHARD_BYTES[1])
        shards = [
            Shard(path, start, start + step)
            for path, size in zip(paths, sizes, strict=True)
            for start in range(0, max(size, 1), step)
        ]
        samples = [client.submit(partial(job.sample, s), pure=False) for s in shards[:: len(shards) // _SAMPLES + 1]]
        sample = sorted(word for future in samples for word in future.result())
        ranges = max(tasks, math.ceil(sum(sizes) * order / _TEXT_BYTES_PER_RANGE))
        splitters = sorted(set(sample[:: len(sample) // ranges + 1][1:]))
        counted = [client.submit(partial(job.count, shard, splitters), pure=False) for shard in shards]
        pieces = [
            [client.submit(itemgetter(at), each, pure=False) for each in counted] for at in range(len(splitters) + 1)
        ]
        skipped = Skipped()
        for shard, each in zip(shards, client.gather(client.map(itemgetter(-1), counted, pure=False)), strict=True):
            skipped.add(each.lines, skipped.first or (each.first and shard.located(each.first)))
        skipped.report()
        del counted
        merged = (client.submit(job.merge, *pieces.pop(0), pure=False) for _ in range(len(pieces)))
        if not sum(output.write(text) for text in results_in_order(merged, tasks)):
            raise no_text(texts)
