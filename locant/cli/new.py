"""Copy a ready-made model with its sample data, to solve and edit.

It overwrites nothing: if any of its files exists, none is written.
"""

import os
import shlex
from argparse import ArgumentParser, Namespace

import locant
from locant.cli.streams import say, say_json


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("name", metavar="NAME", help="one of those that `locant models` lists")
    add("folder", nargs="?", metavar="DIR", help="where to write it; by default a folder called NAME")
    add("--json", dest="as_json", action="store_true", help="print one JSON object and nothing else")


def run(call: Namespace) -> None:
    model = locant.ready_model(call.name)
    files = [str(path) for path in model.write(call.folder)]
    if call.as_json:
        say_json({"format": 1, "status": "ok", "model": files[0], "files": files})
        return
    for file in files:
        say(f"wrote {file}")
    # A path that starts with a dash would be read as an option.
    path = os.path.join(os.curdir, files[0]) if files[0].startswith("-") else files[0]
    say(f"\nTo solve it:  locant solve {shlex.quote(path)}")
    say(f"For your own data, replace the samples or give `--data NAME=FILE`. It reads:\n  {model.data}.")
