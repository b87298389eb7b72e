"""Show the structure found, the method chosen, and the program."""

from argparse import ArgumentParser, Namespace

from locant.cli.common import add_shared_arguments, load, working
from locant.cli.streams import say_diagnostics, say_json, say_sections, width


def add_arguments(parser: ArgumentParser) -> None:
    add_shared_arguments(parser)


def run(call: Namespace) -> None:
    with working():
        model, given = load(call)
        problem = model.bind(**given)
        found = problem.explain(method=call.method)
    say_diagnostics(problem.warnings)
    if call.as_json:
        say_json(found)
    else:
        say_sections(found.summary(width()))
