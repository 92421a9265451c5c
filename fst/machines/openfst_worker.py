"""What is asked of OpenFst. As a program, it takes FST files on stdin and writes the result to stdout.

It imports nothing of ours, so that it starts at once and stays small.
"""

import sys
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import Any


def apply(engine: ModuleType, operation: str, files: Iterable[bytes]) -> Any:
    first, *others = map(engine.Fst.read_from_string, files)
    if operation == "compose":
        # Both sides are sorted, so that each pair of states is matched from the one with fewer arcs.
        return engine.compose(first.arcsort("olabel"), others[0].arcsort("ilabel"))
    return first.connect() if operation == "connect" else first.minimize(allow_nondet=True)


def _files() -> Iterator[bytes]:
    """A file comes in parts, each after its size. An empty part ends it."""
    stdin = sys.stdin.buffer
    while file := b"".join(iter(lambda: stdin.read(int.from_bytes(stdin.read(8), "little")), b"")):
        yield file


if __name__ == "__main__":
    import pywrapfst

    apply(pywrapfst, sys.argv[1], _files()).write("/dev/stdout")
