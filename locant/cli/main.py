"""The `locant` command, and how a fault ends it."""

import gc
import os
import sys
from argparse import ArgumentParser
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn

import locant
from locant.cli.common import FAULT, INTERRUPTED, WRONG_CALL
from locant.cli.examples import EXAMPLES, FIRST_STEPS, KeepsExamples, epilog
from locant.cli.streams import say_diagnostics, say_json, take_over

_OBJECTS_BETWEEN_COLLECTIONS = 20_000
"""Starting up makes many objects and little garbage, so the usual 700 only slow it."""


class _Parser(ArgumentParser):
    """The standard library's, since a command-line framework would take longer to load than a small model to check."""

    def error(self, message: str) -> NoReturn:
        raise locant.UsageError(message, help=f"`{self.prog} --help` lists the arguments")


def _parser(called: str | None = None) -> ArgumentParser:
    """With only the command called, if that is one, so that start-up does not grow with the others."""
    summary = "Solve location problems written in a few lines of a .loc file."
    style: dict[str, Any] = {"allow_abbrev": False, "formatter_class": KeepsExamples}
    parser = _Parser(prog="locant", description=summary, epilog=epilog(FIRST_STEPS), **style)
    parser.add_argument("--version", action="version", version=f"locant {locant.__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in [called] if called in EXAMPLES else EXAMPLES:
        module = import_module(f"locant.cli.{name}")
        text = module.__doc__ or ""
        command = commands.add_parser(
            name, help=text.split("\n")[0], description=text, epilog=epilog(EXAMPLES[name]), **style
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _ending(error: BaseException) -> tuple[int, list[locant.Diagnostic]]:
    if isinstance(error, locant.LocantError):
        return WRONG_CALL if isinstance(error, locant.UsageError) else FAULT, error.diagnostics
    if isinstance(error, KeyboardInterrupt):
        return INTERRUPTED, [locant.Diagnostic("interrupted")]
    if isinstance(error, MemoryError):
        help = "a radius, or fewer candidate sites, makes the model smaller"
        return FAULT, [locant.Diagnostic("out of memory", help=help)]
    if os.environ.get("LOCANT_DEBUG"):
        raise error
    help = "please report it, with the model and its data; LOCANT_DEBUG=1 shows where it arose"
    return FAULT, [locant.Diagnostic(f"internal error: {type(error).__name__}: {error}", help=help)]


def main(arguments: list[str]) -> int:
    """Runs a command, and returns its exit status."""
    try:
        call = _parser(*arguments[:1]).parse_args(arguments or ["--help"])
        return int(call.run(call) or 0)
    except SystemExit:
        return 0 if arguments else WRONG_CALL
    except (Exception, KeyboardInterrupt) as error:
        status, diagnostics = _ending(error)
        say_diagnostics(diagnostics)
    if "--json" in arguments:
        with suppress(locant.UsageError):
            say_json({"format": 1, "status": "error", "diagnostics": [d.to_dict() for d in diagnostics]})
    return status


def run() -> None:
    if "_ARGCOMPLETE" in os.environ:
        from locant.cli.completion import answer_shell

        answer_shell(_parser())
    take_over()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = main(sys.argv[1:])
    if locant.solver_still_running():
        # A solver that overran its limit would crash an orderly shutdown.
        os._exit(status)
    sys.exit(status)
