"""`locant check`."""

from locant.cli.common import AsJson, Data, ModelFile, Settings, faults_reported, load, print_diagnostics, print_json


def check(path: ModelFile, settings: Settings = None, data: Data = None, as_json: AsJson = False) -> None:
    """Find the faults in a model and its data, without solving."""
    with faults_reported(as_json):
        model, given = load(path, settings, data)
        remarks = model.check(**given)
    print_diagnostics(remarks)
    if as_json:
        print_json({"format": 1, "status": "ok", "diagnostics": [remark.to_dict() for remark in remarks]})
    else:
        print(f"{model.name}: no errors")
