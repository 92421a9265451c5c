"""Long arrays within a memory budget: in memory while they fit, in temporary files beyond that."""

import contextlib
import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from lmtools.base.arrays import Array
from lmtools.base.parallel import default_jobs, ordered_map
from lmtools.errors import log

Item = TypeVar("Item")
Result = TypeVar("Result")

# Work is cut into blocks of this many entries whatever the budget, so that the budget cannot change a result.
BLOCK = 1 << 16
UNLIMITED, AS_NEEDED = 1 << 62, -1  # budgets

_BYTES_PER_JOB = 32 << 20
_LEAST_NEEDED, _NEEDED_PER_ENTRY = 80 << 20, 20  # with less, a column would be read in too many passes
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class Readable(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, where: slice, /) -> Array: ...


@dataclass(frozen=True)
class Computed:
    """A column whose slices are worked out when they are asked for."""

    length: int
    compute: Callable[[slice], Array]

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, where: slice) -> Array:
        return self.compute(slice(*where.indices(self.length)[:2]))


@cache
def _spill_folder() -> str:
    """tempfile passes over a TMPDIR that it cannot use, and the next choice may be a small disk."""
    wanted, folder = os.environ.get("TMPDIR"), tempfile.gettempdir()
    if wanted and not (os.path.isdir(wanted) and os.access(wanted, os.W_OK | os.X_OK)):
        log.warning(f"TMPDIR is {wanted}, which is not a folder that can be written; using {folder}")
    return folder


class DiskArray:
    """An array in a temporary file that has no name. It is read and written by slices."""

    def __init__(self, length: int, dtype: DTypeLike) -> None:
        self.dtype = np.dtype(dtype)
        self.length = length
        self._file = tempfile.TemporaryFile(buffering=0, prefix="lmtools-", dir=_spill_folder())  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, where: slice) -> Array:
        start, stop, _ = where.indices(self.length)
        values = np.empty(max(stop - start, 0), self.dtype)
        unread, offset = values.view(np.uint8), start * self.dtype.itemsize
        while len(unread) and (size := os.preadv(self._file.fileno(), [unread.data], offset)):
            unread, offset = unread[size:], offset + size
        unread[:] = 0
        return values

    def __setitem__(self, where: slice, values: Array) -> None:
        unwritten = np.ascontiguousarray(values, self.dtype).view(np.uint8)
        offset = where.indices(self.length)[0] * self.dtype.itemsize
        while len(unwritten):
            try:
                size = os.pwrite(self._file.fileno(), unwritten.data, offset)
            except OSError as error:
                advice = f"{error.strerror}; set TMPDIR to a folder with more room"
                raise OSError(error.errno, advice, _spill_folder()) from None
            unwritten, offset = unwritten[size:], offset + size

    def append(self, values: Array) -> slice:
        where = slice(self.length, self.length + len(values))
        self.length = where.stop
        self[where] = values
        return where


Column = Array | DiskArray


def blocks_of(length: int, size: int = BLOCK) -> list[slice]:
    return [slice(start, min(start + size, length)) for start in range(0, length, size)]


def entry(column: Readable, index: int) -> Any:
    return column[index : index + 1][0]


def search_sorted(column: Column, value: int) -> int:
    """How many entries are at most `value`."""
    low, high = 0, len(column)
    while isinstance(column, DiskArray) and high - low > 512:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if entry(column, middle) <= value else (low, middle)
    return low + int(np.searchsorted(column[low:high], value, "right"))


def default_memory() -> int:
    """Half of what the machine has, or of what the container may use if that is less."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    paths = [Path(path) for path in _CONTAINER_LIMITS]
    with contextlib.suppress(OSError):
        # A batch job is limited by a control group of its own, or by one above it.
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[2].lstrip("/"))
            paths += [top.parent / part / top.name for top in paths[:2] for part in (group, *group.parents)]
    for path in paths:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
    return min(limits) // 2


def _has_room_to_spill(size: int) -> bool:
    try:
        return shutil.disk_usage(tempfile.gettempdir()).free >= size
    except OSError:
        return False


class Workspace:
    """A memory budget in bytes, and the threads that work within it.

    Columns may fill 40% of the budget and a table for random access 35%; the rest is for blocks in flight.

    The budget AS_NEEDED grows with the longest column, up to `default_memory`. Temporary files are nearly as fast as
    fresh memory while the system can cache them. If they lack the room, all of that memory is taken from the start.
    """

    def __init__(self, memory: int | None = None, jobs: int | None = None) -> None:
        self._most = self.memory = memory if memory and memory != AS_NEEDED else default_memory()
        self.jobs = min(jobs or default_jobs(), max(2, self.memory // _BYTES_PER_JOB))
        if memory == AS_NEEDED and _has_room_to_spill(self._most):
            self.memory = min(_LEAST_NEEDED, self._most)
        self._held, self._lock = 0, threading.RLock()

    @property
    def table_bytes(self) -> int:
        return max(int(0.35 * self.memory), 1024)

    @property
    def _free(self) -> int:
        return int(0.4 * self.memory) - self._held

    def expect(self, entries: int) -> None:
        """Lets the budget AS_NEEDED grow, for a column or a sort of so many."""
        self.memory = max(self.memory, min(_NEEDED_PER_ENTRY * entries, self._most))

    def admit(self, array: Array) -> bool:
        """Charges an array to the budget for as long as it lives, if there is room."""
        with self._lock:
            if array.nbytes > self._free:
                return False
            self._credit(-array.nbytes)
        weakref.finalize(array, self._credit, array.nbytes)
        return True

    def _credit(self, size: int) -> None:
        with self._lock:
            self._held -= size

    def zeros(self, length: int, dtype: DTypeLike) -> Column:
        self.expect(length)
        if length * np.dtype(dtype).itemsize <= self._free:
            column = np.zeros(length, dtype)
            if self.admit(column):
                return column
        return DiskArray(length, dtype)

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        return ordered_map(function, items, self.jobs)

    def run(self, function: Callable[[Item], object], items: Iterable[Item]) -> None:
        for _ in self.map(function, items):
            pass

    def store(self, values: Readable, dtype: DTypeLike) -> Column:
        column = self.zeros(len(values), dtype)
        self.run(lambda where: column.__setitem__(where, values[where]), blocks_of(len(values)))
        return column


def computed(function: Callable[..., Array], *columns: Readable) -> Computed:
    """The function of the columns, entry by entry."""
    return Computed(len(columns[0]), lambda where: function(*[column[where] for column in columns]))


def constant(length: int, value: float) -> Computed:
    return Computed(length, lambda where: np.full(max(where.stop - where.start, 0), value))


def count_of(mask: Readable) -> int:
    return sum(int(np.count_nonzero(mask[where])) for where in blocks_of(len(mask)))


def shortened(column: Column, length: int) -> Column:
    if isinstance(column, DiskArray):
        column.length = length
        return column
    return column[:length]


def in_memory(column: Readable) -> Array:
    return column[0 : len(column)]


def first_where(column: Readable, test: Callable[[Array], Array]) -> int | None:
    """The index of the first entry that passes a test."""
    for where in blocks_of(len(column)):
        passed = test(column[where])
        if passed.any():
            return int(where.start + passed.argmax())
    return None
