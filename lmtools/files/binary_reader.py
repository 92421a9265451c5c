"""Reads binary data, and checks each size before it is trusted."""

import struct
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from lmtools.base.arrays import Array
from lmtools.errors import InputError


class Cursor:
    def __init__(self, data: bytes | memoryview, name: str, at: int = 0) -> None:
        self.data = memoryview(data)
        self.name = name
        self.at = at
        self.byte_order = "<"

    def damaged(self) -> InputError:
        return InputError(f"{self.name}: the file is truncated or damaged; get it again")

    def check(self, sound: object) -> None:
        if not sound:
            raise self.damaged()

    def take(self, size: int) -> memoryview:
        self.check(0 <= size <= len(self.data) - self.at)
        self.at += size
        return self.data[self.at - size : self.at]

    def unpack(self, layout: str) -> tuple[Any, ...]:
        layout = self.byte_order + layout
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def int32(self) -> int:
        return int(self.unpack("i")[0])

    def array(self, dtype: DTypeLike, count: int) -> Array:
        """A copy, in the machine's byte order."""
        dtype = np.dtype(dtype)
        stored = dtype if self.byte_order == "<" else dtype.newbyteorder(">")
        return np.frombuffer(self.take(count * dtype.itemsize), stored).astype(dtype)
