import bz2
import gzip
import io
import lzma
import random

import pytest
from helpers import stream
from xopen import xopen

from lmtools import InputError
from lmtools.files.inputs import open_bytes

FIRST, SECOND = random.Random(0).randbytes(100_000), b"c d\n" * 100_000


def zstd(data):
    with xopen(file := io.BytesIO(), "wb", format="zst", threads=0) as packing:
        packing.write(data)
    return file.getvalue()


def read(data):
    with open_bytes(stream(data)) as file:
        return file.read()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zstd])
def test_every_stream_is_read(pack):
    assert read(pack(FIRST) + pack(b"") + pack(SECOND)) == FIRST + SECOND


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("padding", [4, 200_000])
def test_padding_is_passed_over(pack, padding):
    assert read(pack(FIRST) + bytes(padding) + pack(SECOND) + bytes(padding)) == FIRST + SECOND


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zstd])
@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"XX" + data[2:],
        lambda data: bytes(8) + data[8:],
        lambda data: data[:1],
        lambda data: data[:12],
        lambda data: data[:-1],
        lambda data: data + b"plain text that was appended\n",
        lambda data: data + bytes(512) + b"x",
    ],
)
def test_a_later_stream_that_cannot_be_read_is_an_error(pack, damage):
    with pytest.raises(InputError, match="truncated or damaged"):
        read(pack(FIRST) + damage(pack(SECOND)))
