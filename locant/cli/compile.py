"""`locant compile`."""

from pathlib import Path
from typing import Annotated

import typer

import locant
from locant.cli.common import Data, Method, ModelFile, Settings, faults_reported, load, print_diagnostics
from locant.cli.explain import size_in_words


def compile_model(
    path: ModelFile,
    output: Annotated[Path, typer.Option("-o", "--out", metavar="FILE", help="An .lp, .mps or .nc file.")],
    settings: Settings = None,
    data: Data = None,
    method: Method = "auto",
    close: Annotated[bool, typer.Option("--close", help="First generate the rows that the proof needs.")] = False,
) -> None:
    """Write the model as a single-level program for another tool."""
    with faults_reported():
        model, given = load(path, settings, data)
        problem = model.bind(**given)
        written = problem.write(output, method=method, close=close)
    print_diagnostics(problem.warnings)
    if written["relaxation"]:
        message = f"{output} is only a relaxation: its optimum is a bound on the model's"
        print_diagnostics([locant.Diagnostic(message, help="`--close` adds the missing rows", severity="warning")])
    print(f"{output}: {size_in_words(written)}")
