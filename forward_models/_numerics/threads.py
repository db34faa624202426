"""Spreads GIL-free work over the cores. `NUMBA_NUM_THREADS` sets how many."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import numba

from forward_models._numerics.quota import cpu_quota

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_local = threading.local()


def thread_count() -> int:
    """The threads that work started from here may use."""
    return 1 if getattr(_local, "serial", False) else _cores()


@cache
def _cores() -> int:
    """Numba counts the cores that it may run on, but knows of no quota."""
    count = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    return count if "NUMBA_NUM_THREADS" in os.environ else int(min(count, cpu_quota()))


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep work started from this thread on it, as a worker with one core should."""
    before = getattr(_local, "serial", False)
    _local.serial = True
    try:
        yield
    finally:
        _local.serial = before


def thread_map(function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """`function` of each item, in order. Nested calls run serially.

    Cut the work into items without regard to the thread count, and results cannot depend on it.
    """
    return list(thread_stream(function, items))


def thread_stream(function: Callable[[Item], Outcome], items: Sequence[Item]) -> Iterator[Outcome]:
    """As `thread_map`, but each outcome comes as soon as it is ready."""
    if len(items) < 2 or thread_count() == 1:
        return map(function, items)
    return _pool(os.getpid()).map(function, items)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool a process, since a forked child inherits no threads."""
    return ThreadPoolExecutor(
        thread_count(), initializer=setattr, initargs=(_local, "serial", True)
    )
