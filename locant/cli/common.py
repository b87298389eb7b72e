"""What the commands share: their arguments and exit statuses."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

import locant

FAULT, WRONG_CALL, NO_OPTIMUM, NO_PLAN, INTERRUPTED = 1, 2, 3, 4, 130

ModelFile = Annotated[Path, typer.Argument(metavar="MODEL.loc", help="The model.", show_default=False)]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=EXPR", help="Give a parameter a value.")]
Data = Annotated[list[str] | None, typer.Option("--data", metavar="NAME=FILE", help="Give a set or table its file.")]
Method = Annotated[str, typer.Option(metavar="M", help="auto, compact, duality, cuts, search, heuristic or enumerate.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


class Interrupted(Exception):
    """Ctrl-C, in a form that the argument parser lets through."""


@contextmanager
def working() -> Iterator[None]:
    """Standard output is for the result, so what a library prints meanwhile goes to standard error."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except KeyboardInterrupt:
        raise Interrupted from None


def load(path: Path, settings: list[str] | None, data: list[str] | None) -> tuple["locant.Model", dict[str, Any]]:
    values, files = _pairs("--set", "EXPR", settings), _pairs("--data", "FILE", data)
    model = locant.load(path)
    for names, wrong, flag in ((values, model.inputs, "--data"), (files, model.parameters, "--set")):
        for name in names.keys() & wrong:
            kind = "takes data" if flag == "--data" else "is a parameter"
            raise locant.UsageError(f"`{name}` {kind}", help=f"give it with `{flag} {name}=…`")
    return model, values | files


def _pairs(flag: str, form: str, given: list[str] | None) -> dict[str, str]:
    pairs = {}
    for pair in given or []:
        name, _, value = (part.strip() for part in pair.partition("="))
        if not name or not value:
            raise locant.UsageError(f"`{flag} {pair}` is not of the form NAME={form}")
        pairs[name] = value
    return pairs
