"""The `locant` command."""

import os
import sys
from typing import Annotated

import typer

import locant
from locant.cli.check import check
from locant.cli.common import FAULT, WRONG_CALL, print_json, report_fault
from locant.cli.compile import compile_model
from locant.cli.explain import explain
from locant.cli.solve import solve

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(solve)
app.command("compile")(compile_model)
app.command()(check)
app.command()(explain)


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        print(f"locant {locant.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Solve location problems written in a few lines of a .loc file."""


def _status() -> int:
    as_json = "--json" in sys.argv[1:]
    try:
        return int(app(prog_name="locant", standalone_mode=False) or 0)
    except SystemExit as ending:
        return int(ending.code or 0)
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except Exception as error:
        if hasattr(error, "format_message") and hasattr(error, "show"):
            error.show()
            if as_json:
                fault = locant.Diagnostic(error.format_message())
                print_json({"format": 1, "status": "error", "diagnostics": [fault.to_dict()]})
            return WRONG_CALL
        if os.environ.get("LOCANT_DEBUG"):
            raise
        help = "please report it, with the model and its data; LOCANT_DEBUG=1 shows where it arose"
        report_fault([locant.Diagnostic(f"internal error: {type(error).__name__}: {error}", help=help)], as_json)
        return FAULT


def run() -> None:
    status = _status()
    if locant.solver_still_running():
        # A solver that overran its limit would crash an orderly shutdown.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
