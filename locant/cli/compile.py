"""`locant compile`."""

from pathlib import Path
from typing import Annotated

import typer

import locant
from locant.cli.common import AsJson, Data, Method, ModelFile, Settings, load, working
from locant.cli.streams import say, say_diagnostics, say_json


def compile_model(
    path: ModelFile,
    output: Annotated[Path, typer.Option("-o", "--out", metavar="FILE", help="An .lp, .mps or .nc file.")],
    settings: Settings = None,
    data: Data = None,
    method: Method = "auto",
    close: Annotated[bool, typer.Option("--close", help="First generate the rows that the proof needs.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write the model as a single-level program for another tool."""
    with working():
        model, given = load(path, settings, data)
        problem = model.bind(**given)
        size = problem.write(output, method=method, close=close)
    remarks = problem.warnings
    if size["relaxation"]:
        message = f"{output} is only a relaxation: its optimum is a bound on the model's"
        remarks.append(locant.Diagnostic(message, help="`--close` adds the missing rows", severity="warning"))
    if problem.has_tie_breakers:
        remarks.append(locant.Diagnostic(f"{output} has the first objective, and no `then`", severity="note"))
    if size["cones"] and output.suffix.lower() == ".nc":
        message = f"linopy has no cones, so {output} has slightly larger polyhedra; its comment states the error"
        remarks.append(locant.Diagnostic(message, help="an .lp file has them exactly", severity="note"))
    say_diagnostics(remarks)
    if as_json:
        diagnostics = [remark.to_dict() for remark in remarks]
        say_json({"format": 1, "status": "ok", "file": str(output), "program": size, "diagnostics": diagnostics})
    else:
        say(f"{output}: {size}")
