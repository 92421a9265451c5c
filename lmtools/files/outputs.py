"""Writes a file whole or not at all."""

import contextlib
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from typing import IO, Any

from lmtools.files.inputs import widen_pipe

Target = str | os.PathLike[str] | IO[bytes]

_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst")


@contextlib.contextmanager
def open_output(target: Target) -> Iterator[IO[bytes]]:
    """Opens a path, `-` or a binary file. A path is compressed if its suffix says so."""
    if target == "-" or not isinstance(target, str | os.PathLike):
        stream = sys.stdout.buffer if isinstance(target, str | os.PathLike) else target
        widen_pipe(stream)
        yield stream
        stream.flush()
        return
    path = os.fspath(target)
    with contextlib.ExitStack() as stack:
        if path.startswith("/dev/fd/") or path in ("/dev/stdout", "/dev/stderr") or _is_special(path):
            stream = stack.enter_context(open(path, "ab"))
        else:
            stream = stack.enter_context(_replacing(path))
        if path.endswith(_COMPRESSED_SUFFIXES):
            from xopen import xopen

            compression: Any = path.rpartition(".")[2]
            stream = stack.enter_context(xopen(stream, "wb", format=compression, threads=0))
        yield stream


def write_lines(target: Target, lines: Iterable[str], promptly: bool = False) -> None:
    with open_output(target) as stream:
        for line in lines:
            stream.write(f"{line}\n".encode(errors="surrogateescape"))
            if promptly and target == "-":
                stream.flush()


def _is_special(path: str) -> bool:
    return os.path.exists(path) and not os.path.isfile(path)


@contextlib.contextmanager
def _replacing(path: str) -> Iterator[IO[bytes]]:
    """A new file that takes the place of `path` once it is complete.

    Where the system allows, it has no name until then, so not even SIGKILL leaves it behind.
    """
    final = os.path.realpath(path)
    folder = os.path.dirname(final)
    temporary = os.path.join(folder, f".lmtools-{os.urandom(8).hex()}.tmp")
    try:
        descriptor = _open_unnamed(folder)
        unnamed = descriptor is not None
        if descriptor is None:
            descriptor = os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        with open(descriptor, "wb") as stream:
            with open(descriptor, "wb", closefd=False) as borrowed:
                yield borrowed
            if os.path.exists(final):
                os.fchmod(stream.fileno(), stat.S_IMODE(os.stat(final).st_mode))
            if unnamed:
                # A directory descriptor makes Python call linkat, which can follow the link.
                os.link(f"/proc/self/fd/{descriptor}", temporary, src_dir_fd=descriptor)
        os.replace(temporary, final)
    except BaseException as error:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        if isinstance(error, OSError) and error.filename in (None, temporary):
            error.filename = path
        raise


def _open_unnamed(folder: str) -> int | None:
    with contextlib.suppress(AttributeError, OSError):
        if os.path.isdir("/proc/self/fd"):
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None
