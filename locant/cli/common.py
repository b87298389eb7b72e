"""What the commands share: their arguments, and how a fault ends them."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import locant

FAULT, WRONG_CALL, NO_OPTIMUM, NO_PLAN = 1, 2, 3, 4

ModelFile = Annotated[Path, typer.Argument(metavar="MODEL.loc", help="The model.", show_default=False)]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=EXPR", help="Give a parameter a value.")]
Data = Annotated[list[str] | None, typer.Option("--data", metavar="NAME=FILE", help="Give a set or table its file.")]
Method = Annotated[str, typer.Option(metavar="M", help="auto, compact, duality, cuts, search, heuristic or enumerate.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def load(path: Path, settings: list[str] | None, data: list[str] | None) -> tuple["locant.Model", dict[str, Any]]:
    values, files = _pairs("--set", settings), _pairs("--data", data)
    model = locant.load(path)
    for names, wrong, flag in ((values, model.inputs, "--data"), (files, model.parameters, "--set")):
        for name in names.keys() & wrong:
            kind = "takes data" if flag == "--data" else "is a parameter"
            raise locant.UsageError(f"`{name}` {kind}", help=f"give it with `{flag} {name}=…`")
    return model, values | files


def _pairs(flag: str, given: list[str] | None) -> dict[str, str]:
    pairs = {}
    for pair in given or []:
        name, _, value = (part.strip() for part in pair.partition("="))
        if not name or not value:
            raise locant.UsageError(f"`{flag} {pair}` is not of the form NAME=VALUE")
        pairs[name] = value
    return pairs


def print_json(content: dict[str, Any]) -> None:
    print(json.dumps(content, allow_nan=False))


def print_diagnostics(diagnostics: Iterable[locant.Diagnostic]) -> None:
    for diagnostic in diagnostics:
        severity, rest = str(diagnostic).split(":", 1)
        colour = {"error": "red", "warning": "yellow"}.get(severity, "cyan")
        typer.echo(f"{typer.style(severity, fg=colour, bold=True)}:{rest}\n", err=True)


def report_fault(diagnostics: list[locant.Diagnostic], as_json: bool) -> None:
    print_diagnostics(diagnostics)
    if as_json:
        print_json({"format": 1, "status": "error", "diagnostics": [d.to_dict() for d in diagnostics]})


@contextmanager
def faults_reported(as_json: bool = False) -> Iterator[None]:
    try:
        yield
    except locant.LocantError as error:
        report_fault(error.diagnostics, as_json)
        sys.exit(WRONG_CALL if isinstance(error, locant.UsageError) else FAULT)
    except MemoryError:
        help = "a radius, or fewer candidate sites, makes the model smaller"
        report_fault([locant.Diagnostic("out of memory", help=help)], as_json)
        sys.exit(FAULT)
