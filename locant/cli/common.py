"""What the commands share: their arguments and exit statuses."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import AbstractContextManager, redirect_stdout
from pathlib import Path
from typing import Any

import locant

FAULT, WRONG_CALL, NO_OPTIMUM, NO_PLAN, INTERRUPTED = 1, 2, 3, 4, 130
METHODS = ("auto", "compact", "duality", "cuts", "columns", "candidates", "search", "heuristic", "enumerate")


def add_shared_arguments(parser: ArgumentParser, has_method: bool = True) -> None:
    add = parser.add_argument
    add("path", type=Path, metavar="MODEL.loc", help="the model")
    add("--set", dest="settings", action="append", metavar="NAME=EXPR", help="give a parameter a value")
    add("--data", action="append", metavar="NAME=FILE", help="give a set or table its file")
    if has_method:
        methods = f"{', '.join(METHODS[1:-1])} or {METHODS[-1]}"
        add("--method", default="auto", metavar="M", help=f"auto (the default), {methods}")
    add("--json", dest="as_json", action="store_true", help="print one JSON object and nothing else")


def working() -> AbstractContextManager[object]:
    """Standard output is for the result, so what a library prints meanwhile goes to standard error."""
    return redirect_stdout(sys.stderr)


def load(call: Namespace) -> tuple["locant.Model", dict[str, Any]]:
    values, files = _pairs("--set", "EXPR", call.settings), _pairs("--data", "FILE", call.data)
    model = locant.load(call.path)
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
