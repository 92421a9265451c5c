"""Times whole processes, and prints rows of a Markdown table."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

REPEATS = int(os.environ.get("REPEATS", 3))

# A child's peak memory starts at its parent's, so a small process stands between.
_TIMER = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp("bash", ["bash", "-euo", "pipefail", "-c", sys.argv[1]], os.environ), 0)
print(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(status != 0)
"""


@dataclass(frozen=True, order=True)
class Usage:
    wall: float
    cpu: float
    megabytes: float  # of the largest process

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
            print("| task | lmtools | against | peer | wall | CPU | memory |\n|" + " --- |" * 7, flush=True)
            yield Bench(work.resolve() / "data", Path(folder).resolve())

    def run(self, command: str) -> Usage:
        environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parent.parent)}
        timer = [sys.executable, "-S", "-c", _TIMER, command]
        result = subprocess.run(timer, cwd=self.folder, env=environment, capture_output=True, text=True)
        if result.returncode:
            raise SystemExit(f"{command} failed:\n{result.stderr[-2000:]}")
        return Usage(*map(float, result.stdout.split()[-3:]))

    def in_turn(self, *commands: str, repeats: int = REPEATS) -> list[Usage]:
        """The fastest run of each. They alternate, so that a slow spell of the machine hits all alike."""
        rounds = [[self.run(command) for command in commands] for _ in range(repeats)]
        return [min(runs) for runs in zip(*rounds, strict=True)]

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


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = function()
    return time.perf_counter() - started, result
