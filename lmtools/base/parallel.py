"""Threads over blocks of work. The kernels and NumPy release the GIL."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def default_jobs() -> int:
    """The cores that this process may use, up to 8: beyond that, reading and writing set the pace."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


def ordered_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    jobs: int | None = None,
    is_waiting: Callable[[], bool] = bool,
) -> Iterator[Result]:
    """map() on threads. It runs only a few items ahead, so it streams; and none ahead while the source `is_waiting`."""
    jobs = jobs or default_jobs()
    if jobs == 1 or (isinstance(items, list) and len(items) < 2):
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(jobs)
    pending: deque[Future[Result]] = deque()
    source = iter(items)
    try:
        while True:
            try:
                item = next(source)
            except StopIteration:
                break
            except Exception:
                # What came before the fault still counts, and an earlier fault is the one to report.
                yield from (future.result() for future in pending)
                raise
            pending.append(pool.submit(copy_context().run, function, item))
            while len(pending) > (0 if is_waiting() else jobs + 1):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
