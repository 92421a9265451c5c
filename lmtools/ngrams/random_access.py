"""Gather and scatter on columns that may be larger than memory.

A table that does not fit is cut into parts that do. Each request is routed to its part, the parts
are visited one at a time, and the answers are put back in order: three sequential passes in all.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import DTypeLike

from lmtools.base.arrays import Array, offsets
from lmtools.ngrams.storage import BLOCK, Column, Computed, DiskArray, Readable, Workspace, blocks_of

# Answers requests to one part, given their indices within the part and their payloads.
Server = Callable[..., Array]


class _Routes:
    """Requests, regrouped on disk by the part that their index falls in."""

    def __init__(self, workspace: Workspace, bounds: Sequence[int], requests: Sequence[Readable]) -> None:
        length = len(requests[0])
        self.batches = blocks_of(length, max(BLOCK, workspace.table_bytes // 128))
        self.columns = [DiskArray(length, column[0:1].dtype) for column in requests]
        self.origins = DiskArray(length, np.int64)
        self.cuts = []
        for batch in self.batches:
            values = [column[batch] for column in requests]
            parts = np.searchsorted(bounds[1:-1], values[0], "right").astype(np.min_scalar_type(len(bounds)))
            self.origins[batch] = order = np.argsort(parts, kind="stable")
            self.cuts.append(batch.start + offsets(np.bincount(parts, minlength=len(bounds) - 1)))
            for column, value in zip(self.columns, values, strict=True):
                column[batch] = value[order]

    def of_part(self, part: int) -> list[slice]:
        return [slice(int(cuts[part]), int(cuts[part + 1])) for cuts in self.cuts]


def ask(
    workspace: Workspace,
    requests: Sequence[Readable],
    bounds: Sequence[int],
    open_part: Callable[[slice], Server],
    dtype: DTypeLike,
) -> Readable:
    """An answer to each request: an index into a table that is cut at `bounds`, and any payloads."""
    length = len(requests[0])
    if len(bounds) <= 2:
        whole = open_part(slice(bounds[0], bounds[-1]))
        return Computed(length, lambda where: whole(*[column[where] for column in requests]))
    routes = _Routes(workspace, bounds, requests)
    answers = DiskArray(length, dtype)
    for part, start in enumerate(bounds[:-1]):
        serve = open_part(slice(start, bounds[part + 1]))
        for where in routes.of_part(part):
            indices, *payloads = (column[where] for column in routes.columns)
            answers[where] = serve(indices - start, *payloads)
        del serve
    for batch in routes.batches:
        restored = np.empty(batch.stop - batch.start, dtype)
        restored[routes.origins[batch]] = answers[batch]
        answers[batch] = restored
    return answers


def _bounds(workspace: Workspace, table: Column) -> list[int]:
    step = workspace.table_bytes // table.dtype.itemsize if isinstance(table, DiskArray) else len(table)
    return [*range(0, max(len(table), 1), max(step, 1)), len(table)]


def gather(workspace: Workspace, table: Column, indices: Readable) -> Readable:
    """table[indices]."""
    return ask(workspace, [indices], _bounds(workspace, table), lambda part: table[part].take, table.dtype)


def scatter(workspace: Workspace, combine: np.ufunc, table: Column, indices: Readable, values: Readable) -> None:
    """combine.at(table, indices, values)."""
    bounds = _bounds(workspace, table)
    routes = _Routes(workspace, bounds, [indices, values]) if len(bounds) > 2 else None
    if routes:
        indices, values = routes.columns
    for part, start in enumerate(bounds[:-1]):
        entries = table[start : bounds[part + 1]]
        for where in routes.of_part(part) if routes else blocks_of(len(indices)):
            combine.at(entries, indices[where] - start, values[where].astype(table.dtype, copy=False))
        if isinstance(table, DiskArray):
            table[start : bounds[part + 1]] = entries
        del entries
