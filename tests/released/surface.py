"""What a user's program or script can rest on: names, signatures, flags and the keys of JSON."""

import inspect
import io
import json
import re
from contextlib import redirect_stdout

import locant
from locant.cli.main import main

COMMANDS = ("solve", "sweep", "compile", "explain", "check", "models", "new", "fmt", "lsp", "completion")
JSON_CALLS = (
    "solve kinds.loc",
    "solve game.loc",
    "solve median.loc --set p=9",
    "solve median.loc --set p=nothing",
    "sweep median.loc --over p=2..2 --workers 1",
    "compile median.loc -o median.lp",
    "explain median.loc --method compact",
    "check median.loc",
    "models",
    "new max_cover copy",
)


def run(call):
    with redirect_stdout(shown := io.StringIO()):
        status = main(call.split())
    return status, shown.getvalue()


def parameters(function):
    """Each as its kind, its name and its default, if it has one."""
    found = inspect.signature(function).parameters.values()
    return [[p.kind.name, p.name, *([] if p.default is p.empty else [repr(p.default)])] for p in found]


def signatures():
    """None for what is not called. Only the package makes a `Model`, a `Problem` or a `Solution`."""
    found = {}
    for name in locant.__all__:
        value = getattr(locant, name)
        found[name] = None if inspect.isclass(value) else parameters(value)
        for title, member in inspect.getmembers(value) if inspect.isclass(value) else ():
            is_made_by_users = title == "__init__" and name not in ("Model", "Problem", "Solution")
            if (is_made_by_users or not title.startswith("_")) and (
                title == "__init__" or not hasattr(Exception, title)
            ):
                found[f"{name}.{title}"] = parameters(member) if inspect.isfunction(member) else None
    return found


def flags(command):
    listed = re.findall(r"^  (-\S.*?)(?:  |$)", run(f"{command} --help")[1], re.M)
    return sorted(set(re.findall(r"(?<!\S)--?[a-z][\w-]*", " ".join(listed))))


def key_paths(value, path=""):
    """Such as `.diagnostics[].line`."""
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in {f"{path}.{key}", *key_paths(item, f"{path}.{key}")}}
    return {found for item in value for found in key_paths(item, f"{path}[]")} if isinstance(value, list) else set()


def json_reply(call):
    status, shown = run(f"{call} --json")
    reply = json.loads(shown)
    # These list whichever structures and rows the compiler has, so only their own keys are promised.
    reply |= {key: None for key in ("not_recognised", "big_m") if key in reply}
    return {"exit": status, "keys": sorted(key_paths(reply))}
