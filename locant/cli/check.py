"""`locant check`."""

from locant.cli.common import AsJson, Data, ModelFile, Settings, load, working
from locant.cli.streams import say, say_diagnostics, say_json


def check(path: ModelFile, settings: Settings = None, data: Data = None, as_json: AsJson = False) -> None:
    """Find the faults in a model and its data, without solving."""
    with working():
        model, given = load(path, settings, data)
        remarks = model.check(**given)
    say_diagnostics(remarks)
    if as_json:
        say_json({"format": 1, "status": "ok", "diagnostics": [remark.to_dict() for remark in remarks]})
    else:
        say(f"{model.name}: no errors")
