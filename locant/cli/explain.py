"""Show the structure found, the method chosen, and the program."""

from argparse import ArgumentParser, Namespace

import locant
from locant.cli.common import add_shared_arguments, load, working
from locant.cli.streams import say, say_diagnostics, say_json, say_sections, width


def add_arguments(parser: ArgumentParser) -> None:
    add_shared_arguments(parser)
    parser.add_argument("--latex", action="store_true", help="print the model and its program as a LaTeX document")


def run(call: Namespace) -> None:
    if call.latex:
        _say_latex(call)
        return
    with working():
        model, given = load(call)
        problem = model.bind(**given)
        found = problem.explain(method=call.method)
    say_diagnostics(problem.warnings)
    if call.as_json:
        say_json(found)
    else:
        say_sections(found.summary(width()))


def _say_latex(call: Namespace) -> None:
    with working():
        model, given = load(call)
        try:
            problem = model.bind(**given)
        except (locant.DataError, locant.ModelError) as error:
            if call.data:
                raise
            text = model.to_latex(**given)
            cause = error.diagnostics[0]
            remarks = [locant.Diagnostic(f"the program is left out: {cause.message}", help=cause.help, severity="note")]
        else:
            text, remarks = problem.to_latex(method=call.method), problem.warnings
    say_diagnostics(remarks)
    if call.as_json:
        say_json({"format": 1, "status": "ok", "latex": text, "diagnostics": [r.to_dict() for r in remarks]})
    else:
        say(text)
