"""A progress bar for long work. Only the commands turn it on, and only on a terminal."""

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

show_progress = ContextVar("show_progress", default=False)


def tracked(
    items: Iterable[Item], label: str, unit: str, total: int | None = None, size: Callable[[Item], int] = lambda _: 1
) -> Iterator[Item]:
    if not show_progress.get():
        yield from items
        return
    from tqdm import tqdm

    with tqdm(desc=label, unit=unit, total=total, unit_scale=unit == "B", delay=2, leave=False) as bar:
        for item in items:
            yield item
            bar.update(size(item))
