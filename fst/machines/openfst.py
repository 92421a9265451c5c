"""The operations that Pynini's OpenFst does. Machines cross over as bytes, never arc by arc."""

import contextlib
import importlib
import itertools
import os
import selectors
import signal
import sys
from collections.abc import Iterable, Iterator, Sequence
from subprocess import PIPE, Popen
from types import ModuleType
from typing import IO

from fst.machines import openfst_worker
from fst.machines.binary_fst import parse_fst, serialize_fst
from fst.machines.machine import Machine
from lmtools.base.progress import tracked
from lmtools.errors import InputError
from lmtools.files.binary_reader import Cursor
from lmtools.files.inputs import widen_pipe

_WORKER_ARCS = 500_000  # less work than this is done within a second, and in this process


def engine(module: str = "pywrapfst") -> ModuleType:
    """One of Pynini's two modules. All else works without them, so they load on first use."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs Pynini ({error}); run `pip install pynini` on Linux on x86-64, where it has wheels, "
            "and `conda install -c conda-forge pynini` elsewhere"
        ) from None


def compose(left: Machine, right: Machine) -> Machine:
    return _apply("compose", left, right).labelled(left.inputs, right.outputs)


def connect(machine: Machine) -> Machine:
    return _apply("connect", machine).labelled(machine.inputs, machine.outputs)


def minimize_acceptor(machine: Machine) -> Machine:
    return _apply("minimize", machine)


def _apply(operation: str, *machines: Machine) -> Machine:
    module = engine()
    files = [serialize_fst(machine, with_symbols=False) for machine in machines]
    if sum(len(machine.arcs) for machine in machines) < _WORKER_ARCS or not sys.executable:
        result = openfst_worker.apply(module, operation, map(b"".join, files)).write_to_string()
    else:
        result = _in_worker(operation, files)
    return parse_fst(Cursor(memoryview(result), machines[-1].name))


def _in_worker(operation: str, files: Sequence[Iterable[bytes | memoryview]]) -> bytearray:
    """OpenFst holds the GIL and ignores Ctrl-C. A process can be stopped, and gives all its memory back."""
    command = [sys.executable, openfst_worker.__file__, operation]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    result = bytearray()
    with Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, env=environment) as worker:
        assert worker.stdin and worker.stdout and worker.stderr
        try:
            widen_pipe(worker.stdin)
            widen_pipe(worker.stdout)
            with contextlib.suppress(BrokenPipeError), worker.stdin as pipe:
                for parts in files:
                    for part in itertools.chain(filter(len, parts), [b""]):
                        pipe.writelines([len(part).to_bytes(8, "little"), part])
            for block in tracked(_blocks(worker.stdout), f"OpenFst's {operation}", "B", size=len):
                result += block
            message = worker.stderr.read().decode(errors="replace").strip().rpartition("\n")[2]
        except BaseException:
            worker.kill()
            worker.wait()
            raise
    if worker.returncode == -signal.SIGKILL or "bad_alloc" in message or "MemoryError" in message:
        raise MemoryError
    if worker.returncode:
        raise InputError(f"OpenFst's {operation} ended with status {worker.returncode}: {message or 'no message'}")
    return result


def _blocks(pipe: IO[bytes]) -> Iterator[bytes]:
    """What comes through a pipe. An empty block each second keeps the progress bar's clock going."""
    with selectors.DefaultSelector() as selector:
        selector.register(pipe, selectors.EVENT_READ)
        while True:
            if not selector.select(1):
                yield b""
            elif block := os.read(pipe.fileno(), 1 << 20):
                yield block
            else:
                return
