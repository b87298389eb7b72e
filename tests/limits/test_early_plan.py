"""A plan from a sample of the clients stands in when time runs out, and at no other time."""

import numpy as np
import pandas as pd
import pytest

import locant
from locant.engines.route import Outcome
from locant.solve import sampling, solver

HEADER = "points towns\npoints sites\n"
MODELS = [
    "choose 3 F from sites\nminimize sum(t.demand * dist(t, F) for t in towns)",
    "choose F from sites\nminimize 8 * count(F) + sum(t.demand * dist(t, F) for t in towns)",
    "choose 3 F from sites with radius = 0.3\nmaximize sum(t.demand for t in towns if covered(t, F))",
    "place 2 F\nminimize sum(t.demand * dist(t, F) for t in towns)",
]


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    """The sample of `forced_open()` is too small to give a good plan."""
    monkeypatch.setattr(sampling, "SAMPLE", 100)
    monkeypatch.setattr(sampling, "MANY_PAIRS", 0)


def bound(model):
    rng = np.random.default_rng(0)
    towns, sites = (pd.DataFrame(rng.random((size, 3)), columns=["x", "y", "demand"]) for size in (500, 15))
    return locant.parse(HEADER + model).bind(towns=towns, sites=sites)


def stall_after_the_sample(monkeypatch, problem):
    solve = solver.Solver.solve

    def stalled(self, task, limits, method="auto"):
        if task.objectives != problem._task.objectives:
            return solve(self, task, limits, method)
        limits.interrupt.set()
        return Outcome()

    monkeypatch.setattr(solver.Solver, "solve", stalled)


@pytest.mark.parametrize("model", MODELS)
def test_the_early_plan_is_good_and_claims_nothing(model, monkeypatch):
    problem = bound(model)
    good = problem.solve(method="heuristic").objective
    stall_after_the_sample(monkeypatch, problem)
    early = problem.solve(time_limit=600)
    assert (early.status, early.bound, early.verified) == ("feasible", None, True)
    assert early.objective == pytest.approx(good, rel=0.12)


def test_the_requirements_hold_on_all_clients(monkeypatch):
    problem = bound(MODELS[0] + "\nrequire sum(dist(t, F) for t in towns) <= 1")
    stall_after_the_sample(monkeypatch, problem)
    assert problem.solve(time_limit=600).status == "unknown"


@pytest.mark.parametrize("model", MODELS[:3])
def test_a_limit_that_is_not_hit_changes_nothing(model):
    assert bound(model).solve(time_limit=600).decisions == bound(model).solve().decisions
