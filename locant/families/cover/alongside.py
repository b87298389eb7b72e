"""Looks for better plans on a spare core while the solver works on the proof."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from locant.families.cover.instance import Record
from locant.runtime.cores import has_a_spare_core
from locant.runtime.limits import OutOfTime


@contextmanager
def alongside(search: Callable[[Record], None], record: Record) -> Iterator[None]:
    """Its plan counts only if time runs out, so that a finished solve owes nothing to the threads' timing."""
    if not has_a_spare_core() or record.limits.threads > 1:
        yield
        return
    from concurrent.futures import ThreadPoolExecutor

    own = Record(record.instance, replace(record.limits.inner(), interrupt=threading.Event()))
    own.opened, own.value, own.bound = record.opened, record.value, record.bound
    with ThreadPoolExecutor(1, "locant-core") as pool:
        searching = pool.submit(search, own)
        try:
            yield
        finally:
            own.limits.interrupt.set()
            with suppress(OutOfTime):
                searching.result()
            if record.limits.expired() and own.opened is not None:
                record.offer(own.opened)
