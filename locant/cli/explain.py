"""`locant explain`."""

from typing import Any

from locant.cli.common import (
    AsJson,
    Data,
    Method,
    ModelFile,
    Settings,
    faults_reported,
    load,
    print_diagnostics,
    print_json,
)

_UNITS = {"choose": "candidates", "place": "points", "assign": "pairs", "var": "values"}


def explain(
    path: ModelFile, settings: Settings = None, data: Data = None, method: Method = "auto", as_json: AsJson = False
) -> None:
    """Show the structure found, the method chosen, and the program."""
    with faults_reported(as_json):
        model, given = load(path, settings, data)
        problem = model.bind(**given)
        found = problem.explain(method=method)
    print_diagnostics(problem.warnings)
    if as_json:
        print_json(found)
        return
    program = found["program"]
    lines = [("Structure", found["structure"])]
    lines += [("", f"not {name}, since {reason}") for name, reason in found["not_recognised"].items()]
    lines += [("Decision", f"{d['name']}: {d['kind']}, {d['size']:,} {_UNITS[d['kind']]}") for d in found["decisions"]]
    lines += [("Method", f"{found['method']}: {found['how']}"), ("", f"chosen because {found['why']}")]
    lines.append(("Methods", ", ".join(found["methods"])))
    if program is not None:
        relaxed = ", before generated rows" if program["relaxation"] else ""
        lines.append(("Program", f"{program['method']}: {size_in_words(program)}{relaxed}"))
        big_ms = [f"{m['largest']:.6g} in {m['rows']}: {m['origin']}" for m in found["big_m"]]
        lines += [("Big-M", text) for text in big_ms or ["none"]]
    print("\n".join(f"{title:<11}{text}" for title, text in lines))


def size_in_words(size: dict[str, Any]) -> str:
    cones = f", {size['cones']:,} cones" if size["cones"] else ""
    return f"{size['variables']:,} variables ({size['integer']:,} integer), {size['rows']:,} rows, {size['nonzeros']:,} nonzeros{cones}"
