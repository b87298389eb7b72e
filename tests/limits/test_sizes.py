"""Past a stated limit, a model is refused before it takes the memory."""

import json
import os
import subprocess
import sys

import pytest

import locant
from locant.compiler.lowering import core

ANY_GOAL = "\nvar z with min = 0, max = 1\nmaximize z\n"
CAPPED = """
import json, resource, sys
import locant

resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
for path in sys.argv[1:]:
    try:
        print(json.dumps(locant.load(path).bind().solve().status))
    except locant.LocantError as error:
        print(json.dumps("; ".join(diagnostic.message for diagnostic in error.diagnostics)))
"""


def doubling(first, step, times=50):
    return "\n".join([first, *(step.format(new=k + 1, old=k) for k in range(times))])


def block(corners):
    return f"distance block({corners})"


MODELS = {
    "long file": ("#" * 1_000_001, "longer than the limit of 1,000,000 characters"),
    "long with its files": ('use "half.loc"\n' + "#" * 600_000, "longer than the limit"),
    "vast file": ('use "vast.loc"', "longer than the limit"),
    "brackets": ("let a = " + "[" * 3000 + "]" * 3000, "nested too deeply"),
    "names": (doubling("let a0 = 1", "let a{new} = a{old} + 1", 200), "nested too deeply"),
    "blocks": ("leader us {\n" * 5000 + "}\n" * 5000, "nested too deeply"),
    "syntax errors": ("let 1\n" * 5000, "too many errors"),
    "unknown names": ("let a = [" + ", ".join(f"q{k}" for k in range(500)) + "]", "too many errors"),
    "blank lines": ("let a = 1 +" + "\n" * 500_000 + "1", "optimal"),
    "cycle of files": ('use "ping.loc"', "optimal"),
    "chain of files": ('use "link0.loc"', "at most 500 files, 50 deep"),
    "folder": ('use "."', "it is a folder"),
    "device": ('use "/dev/zero"', "a device or a pipe"),
    "pipe": ('use "fifo.loc"', "a device or a pipe"),
    "device as data": ('set S from "/dev/zero"', "a device, not a file"),
    "calls": (doubling("def f0(x) = x", "def f{new}(x) = f{old}(x + 1) + f{old}(2 * x)"), "100,000 expressions"),
    "joined lists": (doubling("let a0 = [1]", "let a{new} = a{old} + a{old}"), "joins more lists"),
    "lists of lists": (doubling("let a0 = [1]", "let a{new} = [a{old}, a{old}]"), "joins more lists"),
    "doubled sum": (doubling("let a0 = z", "let a{new} = a{old} + a{old}") + "\nrequire a50 <= 2^50", "optimal"),
    "range": ("require z <= sum(1..1e8)", "past the limit of 10,000,000"),
    "loops": ("require z <= sum(i * j for i in 1..1e5 for j in 1..1e5)", "past the limit of 250,000,000"),
    "a list for each": ("require z <= sum(max([i] + (1..1e5)) for i in 1..1e5)", "past the limit of 250,000,000"),
    "product of sums": (
        "var v[1..1e5] with min = 0, max = 1, integer = true\n"
        "require sum(v[i] for i in 1..1e5) * sum(i * v[i] for i in 1..1e5) <= z",
        "past the limit of 1,000,000,000",
    ),
    "copies": ("each s in 1..1e6 {\nvar v\n}", "at most 100,000 copies"),
    "variables": ("var v[1..1e4, 1..2e4]", "past the limit of 50,000,000"),
    "tower of powers": ("require z <= 9^9^9^9", "optimal"),
    "power of a variable": ("var v with min = 0, max = 2\nrequire v^1e9 <= z", "overflows"),
    "corners": (block("[[1, k] for k in 1..20000]"), "at most 10,000 corners"),
    "dimensions": (block("[[i == j for i in 1..17] for j in 1..17]"), "at most 16 dimensions"),
    "facets": (block("[[(k / 200)^i for i in 1..8] for k in 1..200]"), "facets, past the limit"),
    "nearly flat": (block("[[1, 0, 0], [0, 1, 0], [0, 0, 1e-15]]"), "flat unit ball"),
}


@pytest.fixture(scope="module")
def endings(tmp_path_factory):
    """One process takes them all, with 1 GB of address space."""
    if sys.platform != "linux":
        pytest.skip("only Linux enforces the cap")
    folder = tmp_path_factory.mktemp("limits")
    files = {f"{name}.loc": text + ANY_GOAL for name, (text, _) in MODELS.items()}
    others = {"half.loc": "#" * 600_000, "ping.loc": 'use "pong.loc"', "pong.loc": 'use "ping.loc"', "vast.loc": ""}
    others |= {f"link{k}.loc": f'use "link{k + 1}.loc"' for k in range(60)}
    for name, text in (files | others).items():
        (folder / name).write_text(text)
    os.truncate(folder / "vast.loc", 2**31)
    os.mkfifo(folder / "fifo.loc")
    command = [sys.executable, "-c", CAPPED, *(str(folder / name) for name in files)]
    lean = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"}
    run = subprocess.run(command, capture_output=True, text=True, timeout=600, env=lean)
    assert run.returncode == 0, run.stderr
    return dict(zip(MODELS, map(json.loads, run.stdout.splitlines()), strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_under_a_memory_cap(name, endings):
    assert MODELS[name][1] in endings[name]


def test_a_parameter_from_python_has_a_size():
    endless = []
    endless.append(endless)
    for value in (range(10**12), endless):
        with pytest.raises(locant.ModelError, match="at most 200,000 values"):
            locant.parse("param given = [1]" + ANY_GOAL).bind(given=value)


def test_too_many_variables_are_refused(monkeypatch):
    monkeypatch.setattr(core, "MOST_VARIABLES", 5)
    with pytest.raises(locant.NotSupported, match="9 variables, past the limit"):
        locant.parse("var v[1..9]" + ANY_GOAL).bind().solve()


@pytest.mark.parametrize(("norm", "reach"), [("manhattan", 20), ("chebyshev", 0.5)])
def test_a_cube_of_many_dimensions_is_never_listed(norm, reach):
    text = f"points P\ndistance {norm}\nplace 1 F with radius = {reach}\nmaximize sum(covered(p, F) for p in P)"
    corners = {f"x{k + 1}": [0, 1, 9] for k in range(40)}
    assert locant.parse(text).bind(P=corners).solve().objective == 2
