"""Sorts records of any number: runs that fit in memory, then one merge."""

from collections.abc import Iterator, Sequence

import numpy as np

from lmtools.base.arrays import Array
from lmtools.kernels.parsing import ORDER_LIMIT
from lmtools.kernels.records import ascend, last_path
from lmtools.ngrams.records import Records, Stream, joined, merged, repeated_prefix, sort_records
from lmtools.ngrams.storage import BLOCK, DiskArray, Workspace, blocks_of

_SORT_BYTES_PER_RECORD = 160
_MERGE_BYTES_PER_RECORD = 256
_SLAB_BYTES = 32 << 20

Stored = Records | slice
Run = list[Stored]


class Spool:
    """Keeps blocks of records, in memory while the budget has room. Three files hold all the rest."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._files: list[DiskArray] = []
        self._slab: Array = np.empty(0, np.uint8)

    def put(self, block: Records) -> Stored:
        if not self._files:
            room = self._carve(16 * (13 * block.size // 16 + 1))
            if room is not None:
                values, words, depths, _ = np.split(room, [8 * block.size, 12 * block.size, 13 * block.size])
                copy = Records(depths, words.view(np.int32), values.view(np.float64))
                copy.depths[:], copy.words[:], copy.values[:] = block
                return copy
            self._files = [DiskArray(0, array.dtype) for array in block]
        return [file.append(array) for file, array in zip(self._files, block, strict=True)][0]

    def _carve(self, size: int) -> Array | None:
        """Memory comes in slabs, which get huge pages and so cost far fewer page faults."""
        if len(self._slab) < size:
            self._slab = np.empty(max(size, min(self.workspace.memory // 16, _SLAB_BYTES)), np.uint8)
            if not self.workspace.admit(self._slab):
                self._slab = np.empty(0, np.uint8)
                return None
        room, self._slab = self._slab[:size], self._slab[size:]
        return room

    def get(self, stored: Stored) -> Records:
        return stored if isinstance(stored, Records) else Records(*(file[stored] for file in self._files))

    def renumber(self, stored: Stored, ids: Array) -> None:
        if isinstance(stored, Records):
            stored.words[:] = ids.take(stored.words)
        else:
            self._files[1][stored] = ids.take(self._files[1][stored])

    def pieces(self, stored: Stored, size: int) -> Iterator[Records]:
        if isinstance(stored, Records):
            yield from map(stored.part, blocks_of(stored.size, size))
        else:
            for start in range(stored.start, stored.stop, size):
                yield self.get(slice(start, min(start + size, stored.stop)))

    def merge(self, runs: Sequence[list[Stored]]) -> Iterator[Records]:
        """Merges sorted runs and lets go of them. The more runs, the less of each is read at a time."""
        size = min(max(self.workspace.memory // _MERGE_BYTES_PER_RECORD // max(len(runs), 1), 128), BLOCK)

        def drain(run: list[Stored]) -> Iterator[Records]:
            while run:
                yield from self.pieces(run.pop(0), size)

        return merged([drain(run) for run in runs])


class Sorter:
    """Takes inputs of self-contained blocks in any order, under ids that may not be final yet."""

    def __init__(self, workspace: Workspace) -> None:
        self._spool = Spool(workspace)
        self._inputs: list[list[Stored]] = []
        self.sizes = np.zeros(ORDER_LIMIT + 1, np.int64)  # records of each depth

    def add(self, blocks: Stream) -> None:
        self._inputs.append([])
        for block in blocks:
            if block.size:
                self._inputs[-1].append(self._spool.put(block))
                for depth in range(1, block.depths.max() + 1):  # bincount would first widen them to 64 bits
                    self.sizes[depth] += np.count_nonzero(block.depths == depth)

    def sorted(self, ids: Array | None = None) -> Iterator[Records]:
        """All the records as one sorted stream, each word replaced by ids[word]."""
        return self.merge([run for runs in self.runs(ids) for run in runs])

    def runs(self, ids: Array | None = None) -> list[list[Run]]:
        """The sorted runs of each input."""
        runs = []
        self._spool.workspace.expect(int(self.sizes.max()))
        for stored in self._inputs:
            if ids is not None:
                self._spool.workspace.run(lambda block: self._spool.renumber(block, ids), stored)
            run = self._as_run(stored)
            runs.append([run] if run else list(self._sort_in_batches(stored)))
        self._inputs = []
        return runs

    def merge(self, runs: Sequence[Run]) -> Iterator[Records]:
        return self._spool.merge(runs)

    def _as_run(self, stored: list[Stored]) -> list[Stored] | None:
        """The input without the prefixes that its blocks repeat, if it is sorted already."""
        run: list[Stored] = []
        path: list[int] = []
        for place in stored:
            block = self._spool.get(place)
            skip = repeated_prefix(block, path)
            if not ascend(block.depths[skip:], block.words[skip:], path):
                return None
            if skip < block.size:
                path = last_path(block.depths, block.words, path)
                on_disk = isinstance(place, slice) and slice(place.start + skip, place.stop)
                run.append(on_disk or block.part(slice(skip, None)))
        return run

    def _sort_in_batches(self, stored: list[Stored]) -> Iterator[list[Stored]]:
        most = min(self._spool.workspace.memory // _SORT_BYTES_PER_RECORD, 1 << 24)
        while stored:
            batch = [self._spool.get(stored.pop(0))]
            while stored and sum(block.size for block in batch) < most:
                batch.append(self._spool.get(stored.pop(0)))
            yield [self._spool.put(sort_records(joined(batch)))]
