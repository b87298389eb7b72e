"""Print the script that makes a shell complete locant's commands.

For this shell only, run: eval "$(locant completion bash)". In zsh, put the same line with `zsh` after `compinit` in
your .zshrc.
"""

import glob
import os
from argparse import Action, ArgumentParser, Namespace
from typing import Any

import locant
from locant.cli.common import METHODS
from locant.cli.streams import say


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("shell", choices=("bash", "zsh", "fish"), help="the shell that will run the script")


def run(call: Namespace) -> None:
    import argcomplete

    say(argcomplete.shellcode(["locant"], shell=call.shell))


def answer_shell(parser: ArgumentParser) -> None:
    """Writes the completions for which the script has called, and ends the process."""
    import argcomplete

    completer: Any = _candidates
    argcomplete.autocomplete(parser, always_complete_options=False, default_completer=completer)


def _candidates(prefix: str, action: Action, parser: ArgumentParser, parsed_args: Namespace) -> list[str]:
    flags = set(action.option_strings)
    if "--method" in flags:
        return list(METHODS)
    if "--solver" in flags:
        return ["auto", "highs", "scip"]
    if flags & {"--set", "--data", "--over"}:
        return _pairs(prefix, flags, parsed_args.path)
    if action.dest == "name":
        return [model.name for model in locant.ready_models()]
    if action.metavar in ("MODEL.loc", "PATH"):
        return _files(prefix, ".loc")
    return _files(prefix) if action.type not in (int, float) else []


def _pairs(prefix: str, flags: set[str], path: os.PathLike[str] | None) -> list[str]:
    try:
        model = locant.load(path or "")
    except locant.LocantError:
        return []
    inputs = [] if "--set" in flags else model.inputs
    name, equals, value = prefix.partition("=")
    if equals:
        return [f"{name}={file}" for file in _files(value)] if name in inputs else []
    return [f"{name}=" for name in ([] if "--data" in flags else model.parameters) + inputs]


def _files(prefix: str, suffix: str = "") -> list[str]:
    whole = os.path.expanduser(prefix)
    found = [path + "/" * os.path.isdir(path) for path in sorted(glob.glob(glob.escape(whole) + "*"))]
    return [prefix + path[len(whole) :] for path in found if path.endswith(("/", suffix))]
