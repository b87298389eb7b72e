"""`%%locant`: a notebook's cell as a model."""

import shlex
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from locant.api.model import Model
from locant.lang import syntax
from locant.lang.diagnostics import LocantError, SourceText, UsageError
from locant.lang.loader import parse_model, source_text
from locant.lang.settings import declarations

if TYPE_CHECKING:
    from locant.results.solution import Solution

_SOLVE_OPTIONS = {"method": str, "solver": str, "gap": float, "time_limit": float, "threads": int, "seed": int}


class _MagicParser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(message, help="`%%locant?` lists the arguments")


def _arguments(line: str) -> Namespace:
    parser = _MagicParser(add_help=False, allow_abbrev=False)
    parser.add_argument("variable", nargs="?")
    for flag in ("--set", "--data"):
        parser.add_argument(flag, action="append", default=[])
    parser.add_argument("--fix")
    for name, type in _SOLVE_OPTIONS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=type)
    try:
        words = shlex.split(line, comments=True)
    except ValueError as error:
        parser.error(str(error).lower())
    call = parser.parse_args(words)
    if call.variable and not call.variable.isidentifier():
        help = "give a parameter with `--set p=3`, and data with `--data towns=frame`"
        raise UsageError(f"`{call.variable}` cannot name the solution", help=help)
    return call


def _left_open(source: SourceText) -> Iterator[str]:
    """What the model itself gives no value or file. A stray variable in the notebook must not override the rest."""
    for declaration in declarations(parse_model(source).statements):
        match declaration:
            case syntax.Param(default=None) | syntax.Set(path=None) | syntax.TableStatement(path=None):
                yield declaration.name.text


def _given(source: SourceText, call: Namespace, notebook: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: notebook[name] for name in _left_open(source) if name in notebook}
    for flag, pairs in (("--set", call.set), ("--data", call.data)):
        for pair in pairs:
            name, _, value = pair.partition("=")
            if not name or not value:
                raise UsageError(f"`{flag} {pair}` is not of the form NAME=VALUE")
            given[name] = notebook.get(value, value) if flag == "--data" else value
    return given


def _solved(line: str, cell: str, notebook: dict[str, Any]) -> "Solution":
    call = _arguments(line)
    # The blank line stands for the one with `%%locant`, so that faults are at the cell's own line numbers.
    source = source_text("<cell>", f"\n{cell}", Path.cwd())
    options = {name: value for name in _SOLVE_OPTIONS if (value := getattr(call, name)) is not None}
    problem = Model(source).bind(**_given(source, call, notebook))
    solution = problem.solve(fix=notebook.get(call.fix, call.fix), **options)
    for diagnostic in solution.diagnostics:
        print(diagnostic, file=sys.stderr)
    if call.variable:
        notebook[call.variable] = solution
    return solution


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext locant` calls."""

    def locant(line: str, cell: str) -> "Solution":
        """Solves the cell as a Locant model, and returns the solution.

            %%locant [VARIABLE] [--set NAME=EXPR]… [--data NAME=VARIABLE_OR_FILE]… [--fix VARIABLE_OR_FILE]
                     [--method M] [--solver S] [--gap SHARE] [--time-limit SECONDS] [--threads N] [--seed N]

        Data with no `from`, and a parameter with no default, come from the notebook's variable of the same name.
        The solution is also stored in VARIABLE. `$name` on the first line stands for a variable's value.
        """
        try:
            return _solved(line, cell, shell.user_ns)
        except LocantError as error:
            # IPython shows this in place of a traceback through Locant's own code.
            lines = str(error).split("\n")
            vars(error)["_render_traceback_"] = lambda: lines
            raise

    shell.register_magic_function(locant, "cell")
