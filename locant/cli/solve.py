"""`locant solve`."""

from pathlib import Path
from typing import Annotated

import typer

import locant
from locant.cli.common import NO_OPTIMUM, NO_PLAN, WRONG_CALL, AsJson, Data, Method, ModelFile, Settings, load, working
from locant.cli.progress import live_progress
from locant.cli.streams import say_diagnostics, say_json, say_sections, width

_EXIT = {"infeasible": NO_OPTIMUM, "unbounded": NO_OPTIMUM, "unknown": NO_PLAN}
_COLOURS = {"optimal": "green", "feasible": "yellow"}


def solve(
    path: ModelFile,
    settings: Settings = None,
    data: Data = None,
    method: Method = "auto",
    solver: Annotated[str, typer.Option(metavar="S", help="highs, scip, or any solver that linopy knows.")] = "auto",
    gap: Annotated[float, typer.Option(metavar="SHARE", help="The relative gap that counts as optimal.")] = 1e-4,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Then return the best plan so far, as Ctrl-C does.")
    ] = None,
    threads: Annotated[int, typer.Option(metavar="N", help="For the MILP solver.")] = 1,
    seed: Annotated[int, typer.Option(metavar="N", help="For every random choice.")] = 0,
    fix: Annotated[Path | None, typer.Option(metavar="PLAN.json", help="Hold the decisions that it names.")] = None,
    out: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Save the result as .json or .csv.")] = None,
    as_json: AsJson = False,
) -> int:
    """Find the best plan, prove it and verify it.

    Exits with 0 if a plan was found, 1 on an error in the model or data, 2 on a wrong call, 3 if the model is
    infeasible or unbounded, and 4 if no plan was found within the limit.
    """
    with working():
        model, given = load(path, settings, data)
        problem = model.bind(**given)
        for file in out or []:
            problem.check_output(file)
        with live_progress() as progress:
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
        unsaved = []
        for file in out or []:
            try:
                solution.save(file)
            except locant.UsageError as error:
                # The result is still shown, so a full disk loses nothing.
                unsaved += error.diagnostics
    solution.diagnostics += unsaved
    say_diagnostics(solution.diagnostics)
    if as_json:
        say_json(solution.to_dict())
    else:
        say_sections(solution.summary(width()), _COLOURS.get(solution.status, "red"))
    return WRONG_CALL if unsaved else _EXIT.get(solution.status, 0)
