"""A folder with a few tiny models, and the command run in this process."""

import json
import signal
from random import Random
from typing import NamedTuple

import pytest

from locant.cli.main import main

# Two groups on a line. The best two depots are 01 and 05, at a cost of 2 + 3 + 4 + 2 = 11.
TOWNS = """id,name,x,y,demand
01,Łódź,0,0,10
02,Bree,1,0,2
03,Cley,3,0,1
04,Deal,10,0,2
05,Eye,12,0,8
06,Frome,13,0,2
"""
FILES = {
    "towns.csv": TOWNS,
    "median.loc": """
param p = 2
points towns from "towns.csv"
choose p depots from towns
minimize sum(t.demand * dist(t, depots) for t in towns)
report worst = max(dist(t, depots) for t in towns)
""",
    "game.loc": """
param p = 1
param r = 1
points towns from "towns.csv"
leader us {
    choose p ours from towns
    maximize sum(t.demand for t in towns if captured(t, ours, against = theirs, ties = win))
}
follower rival {
    choose r theirs from towns
    maximize sum(t.demand for t in towns if captured(t, theirs, against = ours))
}
""",
    "kinds.loc": """
points towns from "towns.csv"
choose 2 depots from towns
assign towns to depots as serves with split = true
var stock[towns] with min = 0, max = 30
var spare with min = 1.5
require sum(t.demand * serves[t, d] for t in towns) <= stock[d] for d in depots
minimize sum(t.demand * dist(t, d) * serves[t, d] for t in towns for d in depots) + spare +
    sum(stock[t] for t in towns)
""",
    "weber.loc": """
points towns from "towns.csv"
distance manhattan
place 1 hub
minimize sum(t.demand * dist(t, hub) for t in towns)
""",
    "copies.loc": """
points towns from "towns.csv"
each k in 1..2 {
    choose k depots from towns
}
minimize sum(t.demand * dist(t, depots[k]) for t in towns for k in 1..2)
""",
    "unbounded.loc": "var profit with min = 0\nmaximize profit\n",
}


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.out.count("\n") == 1
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    for name in ("LOCANT_DEBUG", "NO_COLOR", "COLUMNS"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path


@pytest.fixture
def cli(capfd):
    def run(*arguments):
        capfd.readouterr()
        status = main([str(argument) for argument in arguments])
        return Run(status, *capfd.readouterr())

    return run


@pytest.fixture
def ctrl_c():
    """Presses it. A test run in the background would otherwise ignore the signal."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def hard_game(folder):
    """Arguments for a game that is far too large to prove."""
    random = Random(1)
    rows = [f"{random.randint(0, 9999)},{random.randint(0, 9999)},{random.randint(1, 200)}" for _ in range(90)]
    (folder / "many.csv").write_text("\n".join(["x,y,demand", *rows]))
    return ["game.loc", "--data", "towns=many.csv", "--set", "p=14", "--set", "r=10"]
