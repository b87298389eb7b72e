"""A sweep from its checks to its files."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack
from numbers import Integral
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from locant.api.options import check_method, limits_for, running
from locant.api.sweep.axes import tidied
from locant.api.sweep.digests import digest
from locant.api.sweep.grid import Grid
from locant.api.sweep.journal import Values, opened
from locant.api.sweep.local import Submit, on_this_machine, shared_out
from locant.api.sweep.outputs import SUFFIXES, save
from locant.api.sweep.payload import File, as_bytes, packed
from locant.api.sweep.result import SweepOutcome, SweepResult
from locant.api.sweep.sweepable import Sweepable
from locant.api.sweep.worker import failed
from locant.api.sweep.worker_pool import PAUSE_SECONDS
from locant.lang.diagnostics import Diagnostic, LocantError, UsageError
from locant.results.files import writable
from locant.results.layout import counted
from locant.runtime.limits import Limits

ATTEMPTS = 3
SOLVE_OPTIONS = {
    "method": "auto",
    "solver": "auto",
    "gap": 1e-4,
    "time_limit": None,
    "threads": 1,
    "seed": 0,
    "fix": None,
}
RUN_OPTIONS = "out", "journal", "restart", "workers", "scheduler", "client", "progress"

FilePath = str | os.PathLike[str]


class Study:
    def __init__(
        self, model: Sweepable, over: Mapping[str, Any], given: Mapping[str, Any], options: Mapping[str, Any]
    ) -> None:
        self._options: dict[str, Any] = {**SOLVE_OPTIONS, **options}
        check_method(self._options["method"])
        limits_for(**{name: value for name, value in self._options.items() if name not in ("method", "fix")})
        fix = getattr(self._options["fix"], "decisions", self._options["fix"])
        if not isinstance(fix, str | os.PathLike | Mapping | None):
            raise UsageError(f"`fix` takes a solution, a dictionary or a path, not a {type(fix).__name__}")
        self._options["fix"] = packed(fix) if isinstance(fix, str | os.PathLike) else fix
        self._grid = Grid(model, over, given)

    def run(
        self,
        *,
        out: FilePath | Iterable[FilePath] | None = None,
        journal: FilePath | None = None,
        restart: bool = False,
        workers: int | None = None,
        scheduler: Any = None,
        client: Any = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> SweepOutcome:
        """`progress` is called with the number of finished runs, and of all."""
        scheduler = client if scheduler is None else scheduler
        if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
            raise UsageError(f"the number of workers is a whole number from 1 up, not {workers}")
        if workers is not None and scheduler is not None:
            raise UsageError("a cluster has its own workers", help="give a number of workers or a scheduler, not both")
        if progress is not None and not callable(progress):
            raise UsageError("`progress` is a function of the number of finished runs and of all")
        files, journal = self._checked_files(out, journal)
        grid, runs, faults = self._grid, self._grid.runs, []
        with ExitStack() as stack:
            log = stack.enter_context(opened(journal, self._basis(), grid.digests(), restart)) if journal else None
            results = [log.result(values) if log else None for values in runs]
            left = {index: values for index, values in enumerate(runs) if results[index] is None}
            report, resumed = progress or (lambda *_: None), len(runs) - len(left)
            stack.enter_context(running(limits := Limits()))
            report(resumed, len(runs))
            if left:
                with self._pool(scheduler, workers, len(left)) as submit:
                    try:
                        for count, (index, result) in enumerate(self._results(submit, left, limits), resumed + 1):
                            results[index] = _gave_up(result["lost"]) if "lost" in result else result
                            # A lost run says more of the machine than of the model, so a later sweep tries again.
                            if log and "lost" not in result:
                                log.add(runs[index], result)
                            report(count, len(runs))
                    except LocantError as error:
                        if results.count(None) == len(runs):
                            raise
                        faults.append(error)
            table = SweepResult.of(grid.model.name, {name: list(axis) for name, axis in grid.axes.items()}, results)
            for file in files:
                try:
                    save(table, file)
                except LocantError as error:
                    faults.append(error)
        remarks = [diagnostic for fault in faults for diagnostic in fault.diagnostics]
        if pending := results.count(None):
            rest = f"the same sweep resumes from {journal}" if journal else "no journal was kept to resume from"
            message = f"the sweep stopped with {counted(pending, 'run')} to go: {rest}"
            remarks.append(Diagnostic(message, severity="warning"))
        return SweepOutcome(table, resumed, remarks, bool(pending) and limits.interrupt.is_set(), faults)

    def _checked_files(
        self, out: FilePath | Iterable[FilePath] | None, journal: FilePath | None
    ) -> tuple[list[Path], Path | None]:
        fix = self._options["fix"]
        inputs = self._grid.files + (fix.originals if isinstance(fix, File) else [])
        files = [writable(f, SUFFIXES, inputs) for f in ([out] if isinstance(out, str | os.PathLike) else out or [])]
        if journal is None:
            return files, files[0].with_name(f"{files[0].name}.sweep") if files else None
        path = writable(journal, (Path(journal).suffix.lower(),), inputs)
        if path.resolve() in [file.resolve() for file in files]:
            raise UsageError(f"{path} cannot be both the journal and an output")
        return files, path

    def _basis(self) -> dict[str, str]:
        """The threads are left out, so that a sweep can move to another machine."""
        options = {name: value for name, value in self._options.items() if name != "threads"}
        options = {name: value if name == "fix" else tidied(value) for name, value in options.items()}
        return self._grid.basis() | {f"the option `{name}`": digest(value) for name, value in options.items()}

    def _pool(self, scheduler: Any, workers: int | None, runs: int) -> AbstractContextManager[Submit]:
        grid, threads = self._grid, self._options["threads"]
        payload = as_bytes((grid.model, grid.given, self._options))
        if scheduler is None:
            return on_this_machine(payload, *shared_out(workers, threads, runs))
        from locant.api.sweep.cluster import on_cluster

        return on_cluster(scheduler, payload, threads, grid.model.inputs)

    def _results(
        self, submit: Submit, runs: Mapping[int, Values], limits: Limits
    ) -> Iterator[tuple[int, dict[str, Any]]]:
        """As they finish. After Ctrl-C, only those that already have."""
        sendable = {name: {k: as_bytes(v) for k, v in axis.items()} for name, axis in self._grid.axes.items()}
        finished: SimpleQueue[tuple[int, Any]] = SimpleQueue()
        attempts: Counter[int] = Counter()

        def start(index: int) -> None:
            if not limits.interrupt.is_set():
                attempts[index] += 1
                future = submit({name: sendable[name][label] for name, label in runs[index].items()})
                future.add_done_callback(lambda done: finished.put((index, done)))

        for index in runs:
            start(index)
        left = len(runs)
        while left and not (limits.interrupt.is_set() and finished.empty()):
            try:
                index, future = finished.get(timeout=PAUSE_SECONDS)
            except Empty:
                continue
            result = future.result()
            if "lost" in result and attempts[index] < ATTEMPTS:
                start(index)
            else:
                left -= 1
                yield index, result


def _gave_up(cause: str) -> dict[str, Any]:
    return failed([Diagnostic(f"this run was lost {ATTEMPTS} times; the last time, {cause}")])
