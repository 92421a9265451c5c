"""The body of OpenFst's compact files, in which an arc has only the fields that differ, and may stand for an end."""

import re

import numpy as np

from fst.machines.machine import ARC, make_arcs
from lmtools.base.arrays import Array, offsets
from lmtools.files.binary_reader import Cursor

_FIELDS = {
    "string": ["ilabel"],
    "weighted_string": ["ilabel", "weight"],
    "unweighted_acceptor": ["ilabel", "target"],
    "acceptor": ["ilabel", "weight", "target"],
    "unweighted": ["ilabel", "olabel", "target"],
}
COMPACT_TYPE = re.compile(rf"compact(8|16|64)?_({'|'.join(_FIELDS)})")


def read_compact(cursor: Cursor, kind: re.Match[str], states: int, alignment: int) -> tuple[Array, Array, Array]:
    """Final weights, offsets and arcs. In a string, each state has one element, which leads to the next state."""
    names = _FIELDS[kind[2]]
    cursor.check(0 <= states <= len(cursor.data))
    first = np.arange(states + 1)
    if "target" in names:
        cursor.take(-cursor.at % alignment)
        first = cursor.array(f"<u{int(kind[1] or 32) // 8}", states + 1).astype(np.int64)
        cursor.check(first[0] == 0 and first.min() >= 0 and (np.diff(first) >= 0).all())
    cursor.take(-cursor.at % alignment)
    elements = cursor.array([(name, ARC[name]) for name in names], int(first[-1]))
    sources = np.repeat(np.arange(states), np.diff(first))
    arcs = make_arcs(elements["ilabel"], elements["ilabel"], 0, sources + 1)
    for name in names:
        arcs[name] = elements[name]
    is_end, finals = arcs["ilabel"] == -1, np.full(states, np.inf, np.float32)
    finals[sources[is_end]] = arcs["weight"][is_end]
    return finals, offsets(~is_end)[first], arcs[~is_end]
