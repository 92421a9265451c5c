"""Times whole processes, and prints rows of a Markdown table."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

REPEATS = int(os.environ.get("REPEATS", 3))

_TIMER = str(Path(__file__).with_name("timer.py"))


class Skipped(Exception):
    """Why a part cannot run here."""


def outside(name: str) -> Path:
    """That folder of the outside data."""
    if "LMTOOLS_DATA" not in os.environ or not (folder := Path(os.environ["LMTOOLS_DATA"], name)).is_dir():
        raise Skipped(f"set LMTOOLS_DATA to a folder that has {name}/")
    return folder.resolve()


@dataclass(frozen=True, order=True)
class Usage:
    wall: float
    cpu: float
    megabytes: float  # of the largest process
    together: float = 0  # the most megabytes that all processes held at one time

    def summed(self) -> "Usage":
        """With the memory of all processes in place of the largest one's."""
        return replace(self, megabytes=self.together)

    def __str__(self) -> str:
        return f"{self.wall:.2f} s, {self.megabytes:.0f} MB"


@dataclass(frozen=True)
class Bench:
    data: Path
    folder: Path  # where commands run

    @staticmethod
    @contextlib.contextmanager
    def open(work: Path) -> Iterator["Bench"]:
        with tempfile.TemporaryDirectory(dir=work) as folder:
            Path(folder, "data").symlink_to((work / "data").resolve())
            print("| task | lmtools | against | peer | ratio | of CPU | of memory |\n|" + " --- |" * 7, flush=True)
            yield Bench(work.resolve() / "data", Path(folder).resolve())

    def run(self, command: str) -> Usage:
        environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parent.parent)}
        timer = [sys.executable, "-I", "-S", _TIMER, command]
        result = subprocess.run(timer, cwd=self.folder, env=environment, capture_output=True, text=True)
        if result.returncode:
            raise SystemExit(f"{command} failed:\n{result.stderr[-2000:]}")
        return Usage(*map(float, result.stdout.split()[-4:]))

    def in_turn(self, *commands: str, repeats: int = REPEATS) -> list[Usage]:
        """The fastest run of each. They alternate, so that a slow spell of the machine hits all alike."""
        rounds = [[self.run(command) for command in commands] for _ in range(repeats)]
        return [min(runs) for runs in zip(*rounds, strict=True)]

    def link(self, name: str) -> None:
        (self.folder / name).symlink_to(outside(name))

    def write_transcripts(self, name: str, words_by_id: Mapping[str, Iterable[str]]) -> None:
        (self.folder / name).write_text("".join(f"{key} {' '.join(words)}\n" for key, words in words_by_id.items()))

    def read(self, name: str) -> str:
        return (self.folder / name).read_text()


def row(task: str, ours: Usage, peer_name: str, peer: Usage) -> None:
    ratios = (ours.wall / peer.wall, ours.cpu / peer.cpu, ours.megabytes / peer.megabytes)
    print(f"| {task} | {ours} | {peer_name} | {peer} | {' | '.join(f'{r:.2f}' for r in ratios)} |", flush=True)


def note(task: str, ours: str, peer_name: str = "", peer: str = "", ratio: float | None = None) -> None:
    print(f"| {task} | {ours} | {peer_name} | {peer} | {'' if ratio is None else f'{ratio:.2f}'} | | |", flush=True)


def check(holds: bool, claim: str) -> None:
    if not holds:
        raise SystemExit(f"it is not true that {claim}")


def fastest(*functions: Callable[[], Any], repeats: int = REPEATS) -> list[tuple[float, Any]]:
    """The least seconds of each function, and its result. They run in turn."""

    def timed(function: Callable[[], Any]) -> tuple[float, Any]:
        started = time.perf_counter()
        result = function()
        return time.perf_counter() - started, result

    rounds = [list(map(timed, functions)) for _ in range(repeats)]
    return [min(runs, key=lambda run: run[0]) for runs in zip(*rounds, strict=True)]
