"""`locant solve`."""

import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

import locant
from locant.cli.common import (
    NO_OPTIMUM,
    NO_PLAN,
    AsJson,
    Data,
    Method,
    ModelFile,
    Settings,
    faults_reported,
    load,
    print_diagnostics,
    print_json,
)

_EXIT = {"infeasible": NO_OPTIMUM, "unbounded": NO_OPTIMUM, "unknown": NO_PLAN}


def solve(
    path: ModelFile,
    settings: Settings = None,
    data: Data = None,
    method: Method = "auto",
    solver: Annotated[str, typer.Option(metavar="S", help="highs, scip, or any solver that linopy knows.")] = "auto",
    gap: Annotated[float, typer.Option(help="The relative gap that counts as optimal.")] = 1e-4,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Then return the best plan so far.")
    ] = None,
    threads: Annotated[int, typer.Option(metavar="N", help="For the MILP solver.")] = 1,
    seed: Annotated[int, typer.Option(metavar="N", help="For every random choice.")] = 0,
    fix: Annotated[Path | None, typer.Option(metavar="PLAN.json", help="Hold the decisions that it names.")] = None,
    out: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Save the result as .json or .csv.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find the best plan, prove it and verify it."""
    with faults_reported(as_json):
        model, given = load(path, settings, data)
        for file in out or []:
            locant.check_output(file)
            if file.resolve() in [Path(given[name]).resolve() for name in model.inputs if name in given]:
                raise locant.UsageError(f"cannot write {file}: it holds the model's data")
        problem = model.bind(**given)
        with _progress() as progress:
            solution = problem.solve(
                method=method,
                solver=solver,
                gap=gap,
                time_limit=time_limit,
                threads=threads,
                seed=seed,
                fix=fix,
                progress=progress,
            )
    print_diagnostics(solution.diagnostics)
    # Shown before it is saved, so that a full disk loses nothing.
    if as_json:
        print_json(solution.to_dict())
    else:
        from locant.cli.display import print_summary

        print_summary(model.name, solution)
    with faults_reported():
        for file in out or []:
            solution.save(file)
    sys.exit(_EXIT.get(solution.status, 0))


def _progress() -> AbstractContextManager[Any]:
    if not sys.stderr.isatty():
        return nullcontext()
    from locant.cli.display import live_progress

    return live_progress()
