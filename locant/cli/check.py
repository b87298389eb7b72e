"""Find the faults in a model and its data, without solving."""

from argparse import ArgumentParser, Namespace

from locant.cli.common import add_shared_arguments, load, working
from locant.cli.streams import say, say_diagnostics, say_json


def add_arguments(parser: ArgumentParser) -> None:
    add_shared_arguments(parser, has_method=False)


def run(call: Namespace) -> None:
    with working():
        model, given = load(call)
        remarks = model.check(**given)
    say_diagnostics(remarks)
    if call.as_json:
        say_json({"format": 1, "status": "ok", "diagnostics": [remark.to_dict() for remark in remarks]})
    else:
        say(f"{model.name}: no errors")
