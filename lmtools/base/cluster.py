"""Runs work on an existing dask.distributed cluster. Only `--scheduler` imports this."""

import concurrent.futures
import contextlib
import logging
import os
import pkgutil
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from logging.handlers import BufferingHandler
from typing import Any, TypeVar

from lmtools import __version__
from lmtools.errors import InputError, log, require

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 4
_PATIENCE_SECONDS = 5

# In a worker: what each running command has built, and the messages that building it gave.
_resources: dict[str, tuple[Any, list[tuple[int, str]]]] = {}
_building = threading.Lock()


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    distributed = require("distributed", "cluster")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers ({error}); start one, or check the address") from None
    try:
        _check_scheduler(client)
        if not client.nthreads():
            log.info(f"{address}: waiting for a worker to join")
            client.wait_for_workers(1)
        _check_workers(client)
        yield client
        _check_workers(client)  # some may have joined since
    except (distributed.KilledWorker, concurrent.futures.CancelledError, distributed.comm.CommClosedError) as error:
        raise InputError(f"{address}: the cluster failed ({error}); see the workers' logs") from None
    finally:
        client.close(timeout=_CONNECT_SECONDS)


# A call of the standard library, since what lacks lmtools cannot even unpack one of our functions.
_VERSION = (pkgutil.resolve_name, "lmtools:__version__")


def _check_version(who: str, answer: object) -> None:
    if isinstance(answer, ImportError | AttributeError):
        raise InputError(f"{who} cannot import lmtools ({answer}); install lmtools {__version__} there")
    if isinstance(answer, str) and answer != __version__:
        raise InputError(f"{who} has lmtools {answer}, and this is {__version__}; install the same version there")


def _check_scheduler(client: Any) -> None:
    """The scheduler unpacks each task too."""
    try:
        answer = client.run_on_scheduler(*_VERSION)
    except (ImportError, AttributeError) as error:
        answer = error
    _check_version(f"the scheduler {client.scheduler.address}", answer)


def _check_workers(client: Any) -> None:
    """A worker that does not answer has died, and Dask deals with that."""
    for worker, answer in client.run(*_VERSION, on_error="return").items():
        _check_version(f"the worker {worker}", answer)


def _result(future: Any) -> Any:
    """A worker that joins late and lacks lmtools would hold its task for ever."""
    while not future.done():
        with contextlib.suppress(TimeoutError):
            return future.result(_PATIENCE_SECONDS)
        _check_workers(future.client)
    return future.result()


def thread_count(client: Any) -> int:
    return max(sum(client.nthreads().values()), 1)


def _sizes(paths: Sequence[str]) -> list[int | None]:
    return [os.path.getsize(path) if os.path.isfile(path) and os.access(path, os.R_OK) else None for path in paths]


def shared_sizes(client: Any, paths: Sequence[str]) -> list[int]:
    """The size of each file, which every worker must see alike."""
    answers = client.run(_sizes, paths, on_error="ignore") or {"a worker": client.submit(_sizes, paths).result()}
    first = next(iter(answers.values()))
    for worker, sizes in answers.items():
        for path, size, expected in zip(paths, sizes, first, strict=True):
            if size is None or size != expected:
                raise InputError(f"{path}: the worker {worker} cannot read this file; put it on a shared file system")
    return list(first)


def results_in_order(futures: Iterable[Any], ahead: int) -> Iterator[Any]:
    """Takes futures only a few ahead of the result that is due, and lets go of each once it is read."""
    pending: deque[Any] = deque()
    for future in futures:
        pending.append(future)
        if len(pending) > ahead:
            yield _result(pending.popleft())
    while pending:
        yield _result(pending.popleft())


def _work_with_resource(token: str, build: Callable[[], Any], work: Callable[[Any, Any], Any], item: Any) -> Any:
    with _building:
        if token not in _resources:
            handler = BufferingHandler(capacity=1000)
            log.addHandler(handler)
            try:
                _resources[token] = (build(), [(record.levelno, record.getMessage()) for record in handler.buffer])
            finally:
                log.removeHandler(handler)
        resource, messages = _resources[token]
    return work(resource, item), messages


def _forget(token: str) -> None:
    _resources.pop(token, None)


def map_with_resource(
    address: str,
    build: Callable[[], Any],
    work: Callable[[Any, Item], Result],
    items: Iterable[Item],
    paths: Sequence[str],
) -> Iterator[Result]:
    """work(resource, item) for each item, in order. Each worker builds the resource once, from `paths`."""
    token = os.urandom(16).hex()
    with connected(address) as client:
        shared_sizes(client, paths)
        # Bound in a partial, since Dask would search plain arguments for tasks and keys.
        futures = (client.submit(partial(_work_with_resource, token, build, work, item), pure=False) for item in items)
        try:
            for number, (result, messages) in enumerate(results_in_order(futures, 4 * thread_count(client))):
                for level, message in messages if number == 0 else ():
                    log.log(level, message)
                yield result
        finally:
            if client.status == "running":
                client.run(_forget, token, on_error="ignore")
