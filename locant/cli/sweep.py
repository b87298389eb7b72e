"""Solve a model for each combination of some values, and tabulate the results.

A failed run is a row. With --out or --journal, the same command resumes an interrupted sweep. Exits with 0 if any run
found a plan, and otherwise as `solve` does; with 130 after Ctrl-C.
"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import locant
from locant.cli import solve
from locant.cli.common import FAULT, INTERRUPTED, NO_OPTIMUM, NO_PLAN, WRONG_CALL, load, working
from locant.cli.streams import say_diagnostics, say_json, say_sections, width

_EXIT = {"optimal": 0, "feasible": 0, "error": FAULT, "unknown": NO_PLAN}
"""The first that any run has decides."""


def add_arguments(parser: ArgumentParser) -> None:
    solve.add_arguments(parser)
    add = parser.add_argument_group("sweeping", conflict_handler="resolve").add_argument
    values = "a range or a list, as in p=1..20 or 'average=[min, mean]'; or files, as in 'towns=years/*.csv'"
    add("--over", action="append", required=True, metavar="NAME=VALUES", help=values)
    formats = "save the rows as .csv, .xlsx, .nc or .json, or the plot as .png or .svg"
    add("--out", type=Path, action="append", default=[], metavar="FILE", help=formats)
    add("--workers", type=int, metavar="N", help="local processes (as many as fit the cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--journal", type=Path, metavar="FILE", help="keeps the finished rows (the first --out, plus .sweep)")
    add("--restart", action="store_true", help="discard the journal's rows and start again")


def run(call: Namespace) -> int:
    over = _swept(call.over)
    with working():
        model, given = load(call)
        options = "method", "solver", "gap", "time_limit", "threads", "seed", "fix"
        call.threads = 1 if call.threads is None else call.threads
        study = model.study(over, given, **{name: getattr(call, name) for name in options})
        with _live_count() as progress:
            outcome = study.run(
                out=call.out,
                journal=call.journal,
                restart=call.restart,
                workers=call.workers,
                scheduler=call.scheduler,
                progress=progress,
            )
    table, remarks = outcome.table, list(outcome.remarks)
    if outcome.resumed:
        message = f"{outcome.resumed:,} of the {len(table):,} rows come from the journal"
        remarks.insert(0, locant.Diagnostic(message, help="`--restart` solves them again", severity="note"))
    say_diagnostics(remarks)
    statuses = set(table.figure("status"))
    if call.as_json:
        status = "stopped" if "pending" in statuses else "ok"
        say_json(table.to_dict() | {"status": status, "diagnostics": [remark.to_dict() for remark in remarks]})
    else:
        block = "█" if (sys.stdout.encoding or "").lower().startswith("utf") else "#"
        say_sections(table.summary(width(), block), "green" if statuses == {"optimal"} else "yellow")
    if outcome.is_interrupted:
        return INTERRUPTED
    if outcome.faults:
        return WRONG_CALL if isinstance(outcome.faults[0], locant.UsageError | MemoryError) else FAULT
    return next((code for status, code in _EXIT.items() if status in statuses), NO_OPTIMUM)


def _swept(pairs: list[str]) -> dict[str, str]:
    over: dict[str, str] = {}
    for pair in pairs:
        name, _, values = (part.strip() for part in pair.partition("="))
        if not name or not values:
            raise locant.UsageError(f"`--over {pair}` is not of the form NAME=VALUES")
        if name in over:
            raise locant.UsageError(f"`{name}` is swept twice", help=f"list its values once: `--over '{name}=[…]'`")
        over[name] = values
    return over


@contextmanager
def _live_count() -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = TimeElapsedColumn(), BarColumn(), MofNCompleteColumn(), "runs  [dim]Ctrl-C keeps the finished ones"
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda finished, total: bar.update(task, completed=finished, total=total)
