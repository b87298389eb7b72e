"""Find the best plan, prove it and verify it.

Exits with 0 if a plan was found, 1 on an error in the model or data, 2 on a wrong call, 3 if the model is infeasible
or unbounded, and 4 if no plan was found within the limit.
"""

import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

import locant
from locant.cli.common import NO_OPTIMUM, NO_PLAN, WRONG_CALL, add_shared_arguments, load, working
from locant.cli.progress import live_progress
from locant.cli.streams import say_diagnostics, say_json, say_sections, width

_EXIT = {"infeasible": NO_OPTIMUM, "unbounded": NO_OPTIMUM, "unknown": NO_PLAN}
_INSTANT = 1e-9
_COLOURS = {"optimal": "green", "feasible": "yellow"}


def add_arguments(parser: ArgumentParser) -> None:
    add_shared_arguments(parser)
    add = parser.add_argument
    add("--solver", default="auto", metavar="S", help="highs, scip, or any solver that linopy knows")
    add("--gap", type=float, default=1e-4, metavar="SHARE", help="the relative gap that counts as optimal (0.0001)")
    add("--time-limit", type=float, metavar="SECONDS", help="then return the best plan so far, as Ctrl-C does")
    add("--threads", type=int, metavar="N", help="the cores to use (up to 4, and 1 for the MILP solver)")
    add("--seed", type=int, default=0, metavar="N", help="for every random choice (0)")
    add("--fix", type=Path, metavar="PLAN.json", help="hold the decisions that it names")
    kinds = ".json, .csv, .xlsx, .html, .geojson, .gpkg, .png or .svg"
    add("--out", type=Path, action="append", default=[], metavar="FILE", help=f"save the result as {kinds}")


def _bound(call: Namespace) -> "locant.Problem":
    model, given = load(call)
    return model.bind(**given)


def _out_of_time(call: Namespace, seconds: float) -> int:
    note = locant.Diagnostic("stopped by the time limit, while reading the model and its data", severity="note")
    say_diagnostics([note])
    if call.as_json:
        result: dict[str, object] = {"format": 1, "status": "unknown", "verified": False, "method": call.method}
        result |= dict.fromkeys(["sense", "objective", "bound", "gap", "tie_rule", "metric", "unit", "crs"])
        result |= {"decisions": {}, "followers": {}, "reports": {}, "tie_breakers": [], "diagnostics": [note.to_dict()]}
        say_json(result | {"seconds": {"total": seconds, "compile": seconds, "solve": 0.0}})
    return NO_PLAN


def run(call: Namespace) -> int:
    start = time.monotonic()
    with working():
        problem = locant.Problem.made_within(call.time_limit, lambda: _bound(call))
    if problem is None:
        return _out_of_time(call, time.monotonic() - start)
    with working():
        for file in call.out:
            problem.check_output(file)
        with live_progress() as progress:
            solution = problem.solve(
                method=call.method,
                solver=call.solver,
                gap=call.gap,
                time_limit=call.time_limit and max(call.time_limit - (time.monotonic() - start), _INSTANT),
                threads=call.threads,
                seed=call.seed,
                fix=call.fix,
                progress=progress,
            )
        unsaved = []
        for file in call.out:
            try:
                solution.save(file)
            except locant.LocantError as error:
                # The result is still shown, so a full disk loses nothing.
                unsaved += error.diagnostics
            except KeyboardInterrupt:
                unsaved.append(locant.Diagnostic(f"interrupted while writing {file}"))
    solution.diagnostics += unsaved
    say_diagnostics(solution.diagnostics)
    if call.as_json:
        say_json(solution.to_dict())
    else:
        say_sections(solution.summary(width()), _COLOURS.get(solution.status, "red"))
    return WRONG_CALL if unsaved else _EXIT.get(solution.status, 0)
