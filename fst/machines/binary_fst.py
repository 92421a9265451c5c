"""OpenFst's binary FST and FAR files, to and from arrays.

They are parsed here, in bulk and with every size checked: OpenFst trusts a header,
and aborts the process on a damaged one.
"""

import struct
from collections.abc import Iterator, Mapping

import numpy as np

from fst.kernels.vector_fst import pack_states, unpack_states
from fst.machines.compact_fst import COMPACT_TYPE, read_compact
from fst.machines.machine import ARC, Machine
from fst.machines.symbols import LABEL_LIMIT, Symbols
from lmtools.base.arrays import offsets
from lmtools.errors import InputError
from lmtools.files.binary_reader import Cursor

_FST_MAGIC, _SYMBOLS_MAGIC, _TABLE_MAGIC = 2125659606, 2125658996, 2125656924
_HAS_INPUTS, _HAS_OUTPUTS, _IS_ALIGNED = 1, 2, 4
_EXPANDED_AND_MUTABLE = 3
_CONST_STATE = np.dtype([("final", "<f4"), ("first", "<u4"), ("size", "<u4"), ("epsilons", "<u4", 2)])


def _read_string(cursor: Cursor) -> str:
    try:
        return bytes(cursor.take(cursor.int32())).decode()
    except UnicodeDecodeError:
        raise InputError(f"{cursor.name}: a symbol is not UTF-8; build the FST again from UTF-8 text") from None


def _string(text: str) -> bytes:
    encoded = text.encode()
    return struct.pack("<i", len(encoded)) + encoded


def _read_symbols(cursor: Cursor) -> Symbols:
    cursor.check(cursor.int32() == _SYMBOLS_MAGIC)
    title, (_, size) = _read_string(cursor), cursor.unpack("qq")
    pairs = [(_read_string(cursor), cursor.unpack("q")[0]) for _ in range(size)]
    cursor.check(all(0 <= label < LABEL_LIMIT for _, label in pairs))
    return Symbols({label: name for name, label in pairs}, title)


def _symbols(table: Symbols) -> bytes:
    header = struct.pack("<i", _SYMBOLS_MAGIC) + _string(table.title) + struct.pack("<qq", table.end, len(table.names))
    return header + b"".join(_string(name) + struct.pack("<q", label) for label, name in table.names.items())


def parse_fst(cursor: Cursor) -> Machine:
    cursor.check(cursor.int32() == _FST_MAGIC)
    kind, arc_type = _read_string(cursor), _read_string(cursor)
    if arc_type != "standard":
        raise InputError(
            f"{cursor.name}: it has {arc_type} arcs, not standard ones; convert it with `fstmap --map_type=to_std`"
        )
    version, flags, _, start, states, arc_count = cursor.unpack("iiQqqq")
    inputs = _read_symbols(cursor) if flags & _HAS_INPUTS else None
    outputs = _read_symbols(cursor) if flags & _HAS_OUTPUTS else None
    alignment = 16 if version == 1 or flags & _IS_ALIGNED else 1
    if kind == "vector":
        unpacked = unpack_states(cursor.data[cursor.at :], states)
        if unpacked is None:
            raise cursor.damaged()
        finals, first, arcs = unpacked[0], unpacked[1], unpacked[2].view(ARC)
        cursor.take(12 * len(finals) + arcs.nbytes)
    elif kind == "const":
        cursor.take(-cursor.at % alignment)
        table = cursor.array(_CONST_STATE, states)
        cursor.take(-cursor.at % alignment)
        finals, first, arcs = table["final"].copy(), offsets(table["size"]), cursor.array(ARC, arc_count)
        cursor.check(first[-1] == arc_count and (first[:-1] == table["first"]).all())
    elif compact := COMPACT_TYPE.fullmatch(kind):
        finals, first, arcs = read_compact(cursor, compact, states, alignment)
    else:
        raise InputError(f"{cursor.name}: cannot read an FST of type '{kind}'; convert it with `fstconvert`")
    cursor.check(-1 <= start < len(finals))
    machine = Machine(start, finals, first, arcs, inputs, outputs, cursor.name)
    validate(machine)
    return machine


def validate(machine: Machine) -> None:
    """What the kernels rely on."""
    arcs = machine.arcs
    for column, end in (("ilabel", LABEL_LIMIT), ("olabel", LABEL_LIMIT), ("target", machine.states)):
        if len(arcs) and arcs[column].view(np.uint32).max() >= end:
            raise machine.error(f"an arc's {column} is not from 0 to {end - 1}; is the file damaged?")
    if not ((arcs["weight"] > -np.inf).all() and (machine.finals > -np.inf).all()):
        raise machine.error("a weight is NaN or -inf; build the network again")


def serialize_fst(machine: Machine, with_symbols: bool = True) -> Iterator[bytes | memoryview]:
    tables = [machine.inputs, machine.outputs] if with_symbols else [None, None]
    flags = _HAS_INPUTS * (tables[0] is not None) + _HAS_OUTPUTS * (tables[1] is not None)
    yield struct.pack("<i", _FST_MAGIC) + _string("vector") + _string("standard")
    yield struct.pack("<iiQqqq", 2, flags, _EXPANDED_AND_MUTABLE, machine.start, machine.states, 0)
    yield from (_symbols(table) for table in tables if table)
    yield pack_states(machine.finals, machine.first, machine.arcs.view(np.uint8)).data


def parse_far(cursor: Cursor) -> dict[str, Machine]:
    """Reads both kinds of archive: an sttable has an index at its end, and an stlist an empty key."""
    magic, _ = cursor.unpack("ii")
    members = {}
    if magic != _TABLE_MAGIC:
        while key := _read_string(cursor):
            members[key] = parse_fst(cursor)
        return members
    cursor.check(len(cursor.data) >= 24)
    (size,) = struct.unpack("<q", cursor.data[-8:])
    index = len(cursor.data) - 8 * (size + 2)
    cursor.check(size >= 0 and index >= 8 and cursor.data[index : index + 8] == cursor.data[-8:])
    starts = np.frombuffer(cursor.data, "<i8", size, index + 8).tolist()
    for start, stop in zip(starts, [*starts[1:], index], strict=False):
        cursor.check(8 <= start < stop <= index)
        member = Cursor(cursor.data[:stop], cursor.name, start)
        key = _read_string(member)
        member.name = f"{cursor.name}[{key}]"
        members[key] = parse_fst(member)
    return members


def serialize_far(members: Mapping[str, Machine]) -> Iterator[bytes | memoryview]:
    yield struct.pack("<ii", _TABLE_MAGIC, 1)
    starts, at = [], 8
    for key in sorted(members):
        starts.append(at)
        for part in (_string(key), *serialize_fst(members[key])):
            at += len(part)
            yield part
    yield struct.pack(f"<{len(starts) + 2}q", len(starts), *starts, len(starts))
