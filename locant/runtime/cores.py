"""Shares array work among cores. It is cut up by its size alone, so the result is the same on any number of them."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from locant.runtime.threads import stop_if_left_behind
from locant.runtime.thresholds import threshold

ENTRIES_IN_A_PORTION = 1_500_000
_MOST_PORTIONS = 64
_allowed = ContextVar("cores", default=1)

T = TypeVar("T")
U = TypeVar("U")


def cores() -> int:
    """Those that this process may use, which in a container or a batch job are not all."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(count, _quota() or count)


@cache
def _quota() -> int | None:
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return max(1, round(quota / period))
    return None


@contextmanager
def using(count: int) -> Iterator[None]:
    token = _allowed.set(count)
    try:
        yield
    finally:
        _allowed.reset(token)


def has_a_spare_core() -> bool:
    return _allowed.get() > 1


def portions(ptr: NDArray[np.int64]) -> list[slice]:
    """Runs of ragged lists with about as many entries each."""
    count = min(int(ptr[-1]) // threshold(ENTRIES_IN_A_PORTION, 20) + 1, _MOST_PORTIONS)
    if count == 1:
        return [slice(0, len(ptr) - 1)]
    cuts = np.searchsorted(ptr, np.arange(1, count) * ptr[-1] // count).tolist()
    return [slice(low, high) for low, high in pairwise([0, *cuts, len(ptr) - 1]) if low < high]


def on_all_cores(job: Callable[[T], U], items: Sequence[T]) -> list[U]:
    """In the items' order. It pays only for a job that releases the interpreter's lock."""
    pool, results = None, []
    if (count := min(_allowed.get(), len(items))) > 1:
        from concurrent.futures import ThreadPoolExecutor

        pool = ThreadPoolExecutor(count, "locant-core")
    try:
        for result in pool.map(job, items) if pool else map(job, items):
            stop_if_left_behind()
            results.append(result)
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
    return results
