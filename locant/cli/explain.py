"""`locant explain`."""

from locant.cli.common import AsJson, Data, Method, ModelFile, Settings, load, working
from locant.cli.streams import say_diagnostics, say_json, say_sections, width


def explain(
    path: ModelFile, settings: Settings = None, data: Data = None, method: Method = "auto", as_json: AsJson = False
) -> None:
    """Show the structure found, the method chosen, and the program."""
    with working():
        model, given = load(path, settings, data)
        problem = model.bind(**given)
        found = problem.explain(method=method)
    say_diagnostics(problem.warnings)
    if as_json:
        say_json(found)
    else:
        say_sections(found.summary(width()))
