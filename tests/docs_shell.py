"""Follows the docs' shell lines in the current folder. A command that a test cannot run is checked instead."""

import io
import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import redirect_stdout
from importlib import import_module
from itertools import groupby, pairwise
from pathlib import Path

import pytest

from locant.cli.main import _parser, main

ROOT = Path(__file__).parent.parent


def follow(block, monkeypatch):
    for line in block.replace("\\\n", " ").splitlines():
        for is_joint, words in groupby(shlex.split(line, comments=True), "&&".__eq__):
            if not is_joint:
                _run(list(words), monkeypatch)


def _run(words, monkeypatch):
    *before, sign, file = ["", *words]
    name, *arguments = before[1:] if sign in ("<", ">") else words
    if name == "cd":
        monkeypatch.chdir(*arguments)
        return
    assert name in COMMANDS, f"nothing runs or checks `{name}`"
    if sign == "<":
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path(file).read_bytes())))
    output = COMMANDS[name](*arguments)
    if sign == ">":
        Path(file).write_text(output, "utf-8")


def _locant(*arguments):
    if "--scheduler" in arguments:
        # The page's cluster is not ours to call. tests/sweep/test_cluster.py starts one.
        _parser().parse_args(arguments)
        assert main(["check", arguments[1]]) == 0
        return ""
    with redirect_stdout(io.StringIO()) as output:
        assert main(list(arguments)) == 0, arguments
    if arguments[0] == "solve":
        assert output.getvalue().startswith(f"{arguments[1]}: optimal, verified"), arguments
    for flag, file in pairwise(arguments):
        assert flag not in ("--out", "-o") or Path(file).stat().st_size, file
    return output.getvalue()


def _pip(action, package):
    extras = re.fullmatch(r"\.(?:\[(.+)\])?", package)
    assert action == "install" and extras
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    assert set(re.findall(r"[^,]+", extras[1] or "")) <= declared.keys()


def _make(target):
    assert re.search(rf"^{target}:", (ROOT / "Makefile").read_text("utf-8"), re.M), target


def _python(script, *arguments):
    """Only parses the benchmarks' arguments, in a process of its own since their modules have common names."""
    path, arguments = ROOT / script, [word.replace("SUITE…", "median") for word in arguments]
    code = f"import {path.stem}; {path.stem}.command_line().parse_args()"
    subprocess.run([sys.executable, "-c", code, *arguments], cwd=path.parent, check=True)


def _dask(program, *arguments):
    pytest.importorskip("distributed")
    context = import_module(f"distributed.cli.dask_{program}").main.make_context(program, list(arguments))
    # Dask keeps the options that it does not know for a preloaded script.
    assert not context.params["preload_argv"]


def _pdflatex(file):
    assert r"\end{document}" in Path(file).read_text("utf-8")
    if shutil.which("pdflatex"):
        subprocess.run(["pdflatex", "-draftmode", "-interaction=nonstopmode", "-no-shell-escape", file], check=True)


def _manifest():
    return json.loads(Path("package.json").read_text("utf-8"))


def _npm(action):
    assert action == "install" and _manifest()["dependencies"]


def _npx(tool, action, *flags):
    assert (tool, action) == ("@vscode/vsce", "package")
    # Without these flags, vsce stops to ask.
    assert "repository" in _manifest() or "--allow-missing-repository" in flags
    assert any(Path().glob("LICENSE*")) or "--skip-license" in flags


def _code(flag, file):
    assert (flag, file) == ("--install-extension", "{name}-{version}.vsix".format(**_manifest()))


COMMANDS = {
    "locant": _locant,
    "echo": lambda *words: " ".join(words) + "\n",
    "pip": _pip,
    "make": _make,
    "python": _python,
    "dask": _dask,
    "pdflatex": _pdflatex,
    "npm": _npm,
    "npx": _npx,
    "code": _code,
}
