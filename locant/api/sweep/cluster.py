"""Runs on a Dask cluster.

The payload and each swept data set are the results of tasks. So they go to the scheduler once, pass from worker to
worker, and can be made again if their holders die, which scattered data cannot.
"""

import logging
import threading
import uuid
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import locant
from locant.api.sweep.local import Submit
from locant.api.sweep.worker_pool import PAUSE_SECONDS, WorkerPool
from locant.lang.diagnostics import LocantError, UsageError
from locant.lang.extras import from_extra

distributed = from_extra("distributed", "dask", "a sweep on a Dask cluster")
_CONNECT_SECONDS = 10


class _DaskWorkerPool(WorkerPool):
    """Dask drops it, and so its processes, once no sweep holds its future."""

    def __init__(self, payload: bytes) -> None:
        super().__init__(payload)
        self.slots: dict[str, threading.Semaphore] = {}


def _run(pool: _DaskWorkerPool, own: Mapping[str, bytes], threads: int, version: str) -> dict[str, Any]:
    worker = distributed.get_worker()
    key = worker.get_current_task()
    if version != locant.__version__:
        raise UsageError(f"the worker {worker.address} has Locant {locant.__version__}, and this is {version}")

    def is_abandoned() -> bool:
        task = worker.state.tasks.get(key)
        return task is None or task.state == "cancelled" or worker.status.name in ("closing", "closed")

    # Dask counts a task as one thread, so runs with more take turns.
    threads = min(threads, worker.state.nthreads)
    slots = pool.slots.setdefault(worker.address, threading.Semaphore(worker.state.nthreads // threads))
    while not slots.acquire(timeout=PAUSE_SECONDS):
        if is_abandoned():
            return {"lost": "it was stopped"}
    try:
        return pool.run(own, threads, is_abandoned)
    finally:
        slots.release()


class _Run:
    """A Dask future, with the loss of its workers as a result."""

    def __init__(self, future: Any) -> None:
        self._future = future

    def add_done_callback(self, callback: Any) -> None:
        self._future.add_done_callback(lambda _: callback(self))

    def result(self) -> Any:
        try:
            return self._future.result()
        except distributed.KilledWorker:
            return {"lost": "its Dask worker died"}
        except LocantError:
            raise
        except Exception as error:
            help = "the scheduler must stay up, and it and each worker need this version of Locant"
            raise LocantError(f"the cluster failed: {type(error).__name__}: {error}", help=help) from None
        finally:
            self._future.release()


@contextmanager
def on_cluster(scheduler: Any, payload: bytes, threads: int, data_names: Collection[str]) -> Iterator[Submit]:
    """`scheduler` is an address, a cluster or a `Client`. A client stays open."""
    with ExitStack() as stack:
        client = scheduler if isinstance(scheduler, distributed.Client) else stack.enter_context(_connected(scheduler))
        if not client.nthreads():
            logging.getLogger("locant").warning("the cluster has no workers yet: the sweep waits for one")
        futures, sent = [], {}

        def task(kind: str, function: Any, *arguments: Any) -> Any:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                futures.append(client.submit(function, *arguments, key=f"locant_{kind}-{uuid.uuid4().hex}"))
            return futures[-1]

        def submit(own: Mapping[str, bytes]) -> _Run:
            for name in own.keys() & data_names:
                if own[name] not in sent:
                    sent[own[name]] = task("data", bytes, own[name])
            values = {name: sent[value] if name in data_names else value for name, value in own.items()}
            return _Run(task("run", _run, pool, values, threads, locant.__version__))

        try:
            pool = task("payload", _DaskWorkerPool, payload)
            yield submit
        finally:
            with suppress(OSError, RuntimeError):
                client.cancel(futures)


def _connected(scheduler: Any) -> Any:
    if not (isinstance(scheduler, str) and scheduler.strip()) and not hasattr(scheduler, "scheduler_address"):
        raise UsageError(f"the scheduler is an address or a Dask `Client`, not {scheduler!r}")
    try:
        return distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        help = "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
        raise UsageError(f"cannot reach a Dask scheduler at {scheduler}: {error}", help=help) from None
