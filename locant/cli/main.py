"""The `locant` command, and how a fault ends it."""

import os
import sys
from contextlib import suppress
from typing import Annotated

import typer

import locant
from locant.cli.check import check
from locant.cli.common import FAULT, INTERRUPTED, WRONG_CALL, Interrupted
from locant.cli.compile import compile_model
from locant.cli.explain import explain
from locant.cli.solve import solve
from locant.cli.streams import say, say_diagnostics, say_json, take_over

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(solve)
app.command("compile")(compile_model)
app.command()(check)
app.command()(explain)


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        say(f"locant {locant.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Solve location problems written in a few lines of a .loc file."""


def _ending(error: Exception) -> tuple[int, list[locant.Diagnostic]]:
    if isinstance(error, locant.LocantError):
        return WRONG_CALL if isinstance(error, locant.UsageError) else FAULT, error.diagnostics
    if isinstance(error, Interrupted):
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
        return int(app(arguments, prog_name="locant", standalone_mode=False) or 0)
    except Exception as error:
        # The parser's errors come from click or from typer's copy of it, depending on the version.
        if hasattr(error, "format_message") and hasattr(error, "show"):
            error.show()
            status, diagnostics = WRONG_CALL, [locant.Diagnostic(error.format_message())]
        else:
            status, diagnostics = _ending(error)
            say_diagnostics(diagnostics)
    if "--json" in arguments:
        with suppress(locant.UsageError):
            say_json({"format": 1, "status": "error", "diagnostics": [d.to_dict() for d in diagnostics]})
    return status


def run() -> None:
    take_over()
    status = main(sys.argv[1:])
    if locant.solver_still_running():
        # A solver that overran its limit would crash an orderly shutdown.
        os._exit(status)
    sys.exit(status)
