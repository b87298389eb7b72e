"""The campaign's own parts: its judges see a wrong claim, and its command reproduces a model."""

import json
import math
from types import SimpleNamespace

import numpy as np
import pytest
from trust.campaign import main, save, trial
from trust.cases import NORMS, Draw
from trust.judges import Claim, claim_of, contradictions
from trust.kinds import KINDS
from trust.references import length_of

import locant
from locant.cli.main import main as command
from locant.runtime.thresholds import forced_open

TRUTH = Claim("the truth", 4.0, 4.0, (7.0,))


def faults_of(status, objective=None, bound=None, tie_breaker=7.0, unit=1e-14):
    objective, bound = (None if value is None else value * unit for value in (objective, bound))
    solution = SimpleNamespace(
        status=status,
        sense="minimize",
        objective=objective,
        bound=bound,
        verified=objective is not None,
        tie_breakers=[tie_breaker * unit],
    )
    return list(contradictions([TRUTH, claim_of("a solve", solution, (unit, unit), 1e-4)], 1e-5, 1e-4))


@pytest.mark.parametrize(
    "claimed",
    [
        ("optimal", 5, 5),
        ("optimal", 5, 4),
        ("optimal", 0, 0),
        ("optimal", 4, 4, 8),
        ("feasible", 5, 4.001),
        ("feasible", 3.999),
        ("unknown", None, 5),
        ("infeasible",),
        ("unbounded",),
    ],
)
def test_a_false_claim_is_seen_in_tiny_units(claimed):
    assert faults_of(*claimed)


@pytest.mark.parametrize("claimed", [("optimal", 4.0003, 4), ("feasible", 5, 3, 8), ("feasible", 5), ("unknown",)])
def test_an_honest_gap_is_no_fault(claimed):
    assert not faults_of(*claimed)


def test_a_wrong_solve_makes_the_command_fail(monkeypatch, capsys):
    solve = locant.Problem.solve

    def too_proud(problem, method, **options):
        found = solve(problem, method=method, **options)
        if method == "auto":
            found.status = "infeasible"
        return found

    assert main(["1", "1", "--kinds", "center"]) == 0
    monkeypatch.setattr(locant.Problem, "solve", too_proud)
    assert main(["1", "1", "--kinds", "center"]) == 1
    assert f"proves {math.inf}" in capsys.readouterr().out


def test_a_crash_is_a_fault(monkeypatch):
    monkeypatch.setattr(locant.Problem, "explain", lambda problem: 1 / 0)
    assert "ZeroDivisionError" in trial("center", 1).faults[0]


@pytest.mark.parametrize("kind", ["flows", "discrete"])
def test_the_saved_files_hold_the_same_model(kind, tmp_path, capsys):
    case = KINDS[kind].write(Draw(3))
    assert command([*save(case, tmp_path), "--json"]) == 0
    objective = locant.parse(case.text).bind(**case.data).solve().objective
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx(objective, rel=1e-9, abs=0)


@pytest.mark.parametrize("norm", NORMS)
def test_the_grid_measures_as_the_language_does(norm):
    points = np.random.default_rng(0).normal(size=(9, 2))
    text = f"points P\ndistance {norm}\nchoose 1 F from P\nminimize sum(dist(p, F) for p in P)"
    least = length_of(points[:, None] - points, norm).sum(axis=0).min()
    assert locant.parse(text).bind(P=points).solve(method="enumerate").objective == pytest.approx(least)


def test_forced_thresholds_send_a_tiny_model_to_short_lists():
    text = "points P\nchoose 2 F from P\nminimize sum(dist(p, F) for p in P)"
    problem = locant.parse(text).bind(P=np.random.default_rng(0).random((8, 2)))
    with forced_open():
        assert "too many pairs" in problem.explain()["structure"]
    assert "too many pairs" not in problem.explain()["structure"]
