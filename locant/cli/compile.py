"""Write the model for another tool: as a single-level program, or a game as MibS reads it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import locant
from locant.cli.common import add_shared_arguments, load, working
from locant.cli.streams import say, say_diagnostics, say_json


def add_arguments(parser: ArgumentParser) -> None:
    add_shared_arguments(parser)
    files = "an .lp, .mps or .nc file; or an .aux file, with an .mps beside it"
    parser.add_argument("-o", "--out", type=Path, required=True, metavar="FILE", help=files)
    parser.add_argument("--close", action="store_true", help="first generate the rows that the proof needs")


def run(call: Namespace) -> None:
    output = call.out
    with working():
        model, given = load(call)
        problem = model.bind(**given)
        size = problem.write(output, method=call.method, close=call.close)
    remarks = problem.warnings
    if size["relaxation"]:
        message = f"{output} is only a relaxation: its optimum is a bound on the model's"
        remarks.append(locant.Diagnostic(message, help="`--close` adds the missing rows", severity="warning"))
    if problem.has_tie_breakers:
        remarks.append(locant.Diagnostic(f"{output} has the first objective, and no `then`", severity="note"))
    if size["cones"] and output.suffix.lower() == ".nc":
        message = f"linopy has no cones, so {output} has slightly larger polyhedra; its comment states the error"
        remarks.append(locant.Diagnostic(message, help="an .lp file has them exactly", severity="note"))
    remarks += [locant.Diagnostic(note, severity="note") for note in size.get("notes", ())]
    say_diagnostics(remarks)
    if call.as_json:
        diagnostics = [remark.to_dict() for remark in remarks]
        say_json({"format": 1, "status": "ok", "file": str(output), "program": size, "diagnostics": diagnostics})
    else:
        say(f"{output} and {size['mps']}: {size}" if "mps" in size else f"{output}: {size}")
