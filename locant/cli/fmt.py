"""Lay models out in the one style, keeping their comments and meaning.

A file with a syntax error is left as it is. Exits with 1 after such an error, or if --check or --diff finds a file
that would change.
"""

import difflib
import io
import os
import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

import locant
from locant.cli.common import FAULT
from locant.cli.streams import say, say_diagnostics

_STANDARD_INPUT = "-"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="*", metavar="PATH", help="files, folders (this one by default), or - for standard input")
    add("--check", action="store_true", help="write nothing, and name the files that would change")
    add("--diff", action="store_true", help="write nothing, and show what would change")


def run(call: Namespace) -> int:
    names = list(dict.fromkeys(name for path in call.paths or ["."] for name in _models(path)))
    is_trial, changed, failed = call.check or call.diff, 0, 0
    for name in names:
        try:
            before, after = _filter(is_trial) if name == _STANDARD_INPUT else locant.format_file(name, not is_trial)
        except locant.LocantError as error:
            say_diagnostics(error.diagnostics)
            failed += 1
            continue
        changed += before != after
        if before != after and call.diff:
            say(_difference(name, before, after))
        elif before != after and (call.check or name != _STANDARD_INPUT):
            say(f"{'would format' if call.check else 'formatted'} {name}", err=_STANDARD_INPUT in names)
    if names != [_STANDARD_INPUT]:
        summary = f"{changed} {'to format' if is_trial else 'formatted'}, {len(names) - changed - failed} unchanged"
        say(summary + f", {failed} with errors" * bool(failed) if names else "no .loc files found", err=True)
    return FAULT if failed or (is_trial and changed) else 0


def _models(path: str) -> Iterator[str]:
    """Hidden folders and installed packages are not the user's to format."""
    if path == _STANDARD_INPUT or not os.path.isdir(path):
        yield path
        return
    for folder, folders, files in os.walk(path):
        folders[:] = sorted(f for f in folders if not f.startswith(".") and f not in ("site-packages", "node_modules"))
        yield from (str(Path(folder, f)) for f in sorted(files) if f.endswith(".loc") and not f.startswith("."))


def _filter(is_trial: bool) -> tuple[str, str]:
    """Neither the locale nor the platform's line ends may change the model."""
    try:
        before = sys.stdin.buffer.read().decode("utf-8")
    except UnicodeDecodeError:
        raise locant.ModelError("standard input is not UTF-8 text") from None
    after = locant.format_text(before, "<stdin>")
    if not is_trial and after:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        say(after.removesuffix("\n"))
    return before, after


def _difference(name: str, before: str, after: str) -> str:
    old, new = (re.findall(r".*\n|.+", text) for text in (before, after))
    lines = difflib.unified_diff(old, new, name, name)
    return "".join(line if line.endswith("\n") else f"{line}\n\\ No newline at end of file\n" for line in lines)[:-1]
