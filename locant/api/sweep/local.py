"""Runs on this machine's cores."""

import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from locant.api.sweep.worker_pool import WorkerPool
from locant.runtime.cores import cores

Submit = Callable[[Mapping[str, bytes]], Any]
"""From a run's own values to the future of its result."""


def shared_out(workers: int | None, threads: int, runs: int) -> tuple[int, int]:
    """The processes, and the threads for each, that fit the cores. A number of workers that was asked for stands."""
    workers = max(1, min(runs, workers or cores() // threads))
    return workers, max(1, min(threads, cores() // workers))


@contextmanager
def on_this_machine(payload: bytes, workers: int, threads: int) -> Iterator[Submit]:
    pool, is_over = WorkerPool(payload), threading.Event()
    executor = ThreadPoolExecutor(workers, thread_name_prefix="locant-sweep")
    try:
        yield lambda own: executor.submit(pool.run, own, threads, is_over.is_set)
    finally:
        is_over.set()
        executor.shutdown(cancel_futures=True)
        pool.close()
