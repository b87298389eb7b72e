"""The MPS and aux pair has the model's optimum, for a reader that knows only the format."""

import json
import os

import numpy as np
import pytest
from compiler.random_models import Writer, random_data
from export.mibs_reader import optimum, read_aux
from export.tiny_data import MODELS, members, problem

import locant
from locant.cli.main import main

GAME = """
points towns
leader us {{
    {}
}}
follower them {{
    {}
}}
"""
WHOLE = GAME.format(
    "var a with min = 0, max = 10, integer = true\nminimize -a - 10 * b",
    "var b with min = 0, max = 5, integer = true\nminimize b\nrequire -25 * a + 20 * b <= 30\n"
    "require a + 2 * b <= 10\nrequire 2 * a - b <= 15\nrequire 2 * a + 10 * b >= 15",
)
PICK = "choose 2 ours from towns\n"
ANSWER = "choose 2 theirs from towns\n"
NEAR = "sum(t.demand * dist(t, theirs) for t in towns)"
GAMES = {
    "whole numbers": WHOLE,
    "a coupling row": WHOLE.replace("minimize -a", "require b <= 1\nminimize 7 - a"),
    "a coupling row that no answer meets": WHOLE.replace("minimize -a", "require b >= 3\nminimize -a"),
    "a free variable and an equation": GAME.format(
        "var a with min = -2, max = 3, integer = true\nmaximize abs(b) - c",
        "var b\nvar c with min = -4, max = 4\nrequire b == 2 * c - a\nminimize max(b - 1, a - c)",
    ),
    "a shared expression": GAME.format(
        f"{PICK}maximize {NEAR} - sum(t.cost for t in ours)", f"choose 2 theirs from towns - ours\nminimize {NEAR}"
    ),
    "an expression that only the leader heeds": GAME.format(
        f"{PICK}require max(dist(t, theirs) for t in towns) >= 3\nminimize {NEAR}",
        f"{ANSWER}maximize sum(t.worth for t in theirs if not covered(t, ours, within = 3))",
    ),
    "an infinitely good answer": GAME.format(
        "choose ours from towns\nminimize sum(t.cost for t in ours) + 50 * count(theirs)",
        "choose theirs from towns\nmaximize sum(dist(t, towns - theirs + ours) for t in towns) - 99 * count(theirs)",
    ),
    "several followers": f"""
        points towns
        leader us {{
            {PICK} maximize sum(t.price for k in 1..2 for t in theirs[k])
        }}
        each k in 1..2 {{
            follower them {{
                choose k theirs from towns - ours
                minimize {NEAR}
            }}
        }}""",
}


def towns(text, seed=0):
    return locant.parse(text).bind(towns=members(np.random.default_rng(seed), 4))


def assert_same_optimum(game, folder):
    size, solution = game.write(folder / "game.aux"), game.solve(gap=0)
    assert size["negated"] == (solution.sense == "maximize")
    expected = np.inf if solution.status == "infeasible" else solution.objective * (-1 if size["negated"] else 1)
    assert optimum(folder / "game.aux") == pytest.approx(expected, rel=1e-5, abs=1e-3)


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize(
    "name", ["centroid", "preferences", "fortification", "market_stackelberg", "market_worst_case", "controversial"]
)
def test_the_pair_has_the_models_optimum(name, tmp_path):
    assert_same_optimum(problem(name, size=3 if name == "controversial" else 5), tmp_path)


def test_a_continuous_leader_is_written_with_a_note(tmp_path):
    # With one price, some best plan has whole outputs, which the reader can list.
    sites = {"x": [0, 5], "y": [0, 0], "fixed_cost": [1, 2], "unit_cost": [1, 3], "worth": [3, 2], "price": [1, 1]}
    game = problem("investor", sites=sites, customers={"x": [1, 4], "y": [0, 0], "demand": [1, 2]}, investment=2)
    assert_same_optimum(game, tmp_path)
    assert "continuous" in game.write(tmp_path / "game.aux")["notes"][0]


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("name", GAMES)
def test_each_level_keeps_its_own_rows_and_helpers(name, tmp_path):
    assert_same_optimum(towns(GAMES[name]), tmp_path)


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("seed", [seed for seed in range(14) if "regret" not in Writer(seed).game()])
def test_random_games(seed, tmp_path):
    text = "\n".join(line for line in Writer(seed).game().split("\n") if not line.strip().startswith("then"))
    assert_same_optimum(locant.parse(text).bind(**random_data(seed, sites=4)), tmp_path)


def test_plans_that_the_files_leave_out_are_noted(tmp_path):
    far = GAME.format("choose ours from towns\nmaximize sum(dist(t, ours) for t in theirs)", f"{ANSWER}minimize {NEAR}")
    assert any("infinitely good" in note for note in towns(far).write(tmp_path / "game.aux")["notes"])


def test_the_command_writes_both_files(tmp_path, capfd):
    (tmp_path / "m.loc").write_text(WHOLE.replace("points towns", ""))
    assert main(["compile", str(tmp_path / "m.loc"), "-o", str(tmp_path / "m.aux"), "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["program"]["follower"] == {"variables": 1, "rows": 4}
    costs, _, mps = read_aux(tmp_path / "m.aux")
    assert (costs, mps.name) == ({"b": 1.0}, "m.mps")
    assert optimum(tmp_path / "m.aux") == -22  # Moore and Bard (1990)


@pytest.mark.parametrize(
    ("game", "cause"),
    [
        (lambda: problem("p_median"), "no follower"),
        (lambda: problem("market_regret"), "`best`"),
        (lambda: problem("controversial", norm="euclidean"), "cones"),
        (lambda: towns(WHOLE.replace("minimize b", "minimize b\nthen maximize a * b")), "tie-breaker"),
        (lambda: towns((MODELS / "centroid.loc").read_text().replace("rival {", "rival pessimistic {")), "pessimistic"),
        (lambda: towns(GAME.format(f"{PICK}minimize b", "var b with min = 0, max = 2\nminimize exp(b)")), "generated"),
        (
            lambda: towns(
                GAME.format(f"{PICK}minimize sum(dist(t, theirs) for t in ours)", f"place 1 theirs\nminimize {NEAR}")
            ),
            "region",
        ),
    ],
)
def test_what_the_format_cannot_hold_is_refused(game, cause, tmp_path):
    with pytest.raises(locant.NotSupported, match=cause):
        game().write(tmp_path / "game.aux")
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "options"), [("a.aux", {"close": True}), ("a.aux", {"method": "cuts"}), ("a b.aux", {})]
)
def test_a_wrong_call_is_refused(name, options, tmp_path):
    with pytest.raises(locant.UsageError):
        towns(WHOLE).write(tmp_path / name, **options)


@pytest.mark.parametrize("earlier", [{}, {"game.aux": "one", "game.mps": "two"}])
def test_a_failure_leaves_the_folder_as_it_was(earlier, tmp_path, monkeypatch):
    def replace(source, target, replace=os.replace):
        if target.suffix == ".aux":
            raise OSError("disk full")
        replace(source, target)

    for name, text in earlier.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(locant.UsageError, match="disk full"):
        towns(WHOLE).write(tmp_path / "game.aux")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == earlier
