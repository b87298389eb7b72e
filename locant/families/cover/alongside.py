"""Looks for better plans on a spare core while the solver works on the proof."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from locant.families.cover.incumbent import CoverIncumbent
from locant.runtime.cores import has_a_spare_core
from locant.runtime.limits import OutOfTime


@contextmanager
def alongside(search: Callable[[CoverIncumbent], None], incumbent: CoverIncumbent) -> Iterator[None]:
    """Its plan counts only if time runs out, so that a finished solve owes nothing to the threads' timing."""
    if not has_a_spare_core() or incumbent.limits.threads > 1:
        yield
        return
    from concurrent.futures import ThreadPoolExecutor

    own = CoverIncumbent(incumbent.instance, replace(incumbent.limits.inner(), interrupt=threading.Event()))
    if incumbent.plan is not None:
        own.offer(incumbent.plan)
    own.prove(incumbent.bound)
    with ThreadPoolExecutor(1, "locant-core") as pool:
        searching = pool.submit(search, own)
        try:
            yield
        finally:
            own.limits.interrupt.set()
            with suppress(OutOfTime):
                searching.result()
            if incumbent.limits.expired() and own.plan is not None:
                incumbent.offer(own.plan)
