"""Runs on this machine's cores."""

import os
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from locant.api.sweep.station import Station

Submit = Callable[[Mapping[str, bytes]], Any]
"""From a run's own values to the future of its result."""


def cores() -> int:
    """Those that this process may use, which in a container or a batch job are not all."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        count = min(count, max(1, round(quota / period)))
    return count


def shared_out(workers: int | None, threads: int, runs: int) -> tuple[int, int]:
    """The processes, and the threads for each, that fit the cores. A number of workers that was asked for stands."""
    workers = max(1, min(runs, workers or cores() // threads))
    return workers, max(1, min(threads, cores() // workers))


@contextmanager
def on_this_machine(parcel: bytes, workers: int, threads: int) -> Iterator[Submit]:
    station, is_over = Station(parcel), threading.Event()
    pool = ThreadPoolExecutor(workers, thread_name_prefix="locant-sweep")
    try:
        yield lambda own: pool.submit(station.run, own, threads, is_over.is_set)
    finally:
        is_over.set()
        pool.shutdown(cancel_futures=True)
        station.close()
