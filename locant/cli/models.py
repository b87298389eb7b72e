"""List the ready-made models, or show one."""

import textwrap
from argparse import ArgumentParser, Namespace
from typing import Any

import locant
from locant.cli.streams import say, say_json, styled, width

_NARROWEST_SUMMARY = 30


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the model to show; without it, all are listed")
    parser.add_argument("--json", dest="as_json", action="store_true", help="print one JSON object and nothing else")


def run(call: Namespace) -> None:
    if call.name is None:
        _list(locant.ready_models(), call.as_json)
    else:
        _show(locant.ready_model(call.name), call.as_json)


def _list(models: list["locant.ReadyModel"], as_json: bool) -> None:
    if as_json:
        say_json({"format": 1, "models": [_fields(model) for model in models]})
        return
    indent = max(len(model.name) for model in models) + 2
    for model in models:
        lines = textwrap.wrap(model.summary, max(width() - indent, _NARROWEST_SUMMARY))
        say(styled(model.name.ljust(indent)) + f"\n{'':{indent}}".join(lines))
    say("\n`locant models NAME` shows one, and `locant new NAME` copies it with its sample data.", err=True)


def _show(model: "locant.ReadyModel", as_json: bool) -> None:
    files = model.files
    texts = {name: path.read_text(encoding="utf-8") for name, path in files.items() if path.suffix == ".loc"}
    own_text = texts.pop(model.path.name)
    if as_json:
        say_json({"format": 1, **_fields(model), "text": own_text, "files": list(files)})
        return
    say(own_text.rstrip())
    for name, text in texts.items():
        say(f"\n{styled(f'# ---- {name} ----')}\n{text.rstrip()}")


def _fields(model: "locant.ReadyModel") -> dict[str, Any]:
    return {"name": model.name, "summary": model.summary, "data": model.data, "source": model.source}
