"""A solver's false claim is never shown."""

import math
from dataclasses import replace

import numpy as np
import pytest

import locant
from locant.backends.highs import HighsSession
from locant.backends.scip import ScipSession
from locant.backends.session import Answer

CHOOSE = "points towns\nchoose 2 F from towns\n"
MODELS = {
    "sets alone": CHOOSE + "minimize sum(t.demand * dist(t, F) for t in towns)",
    "with a var": CHOOSE + "var z with max = 1000\nrequire z >= t.demand * dist(t, F) for t in towns\nminimize z",
    "with a tie-breaker": CHOOSE + "minimize sum(dist(t, F) for t in towns)\nthen maximize sum(s.demand for s in F)",
}


def problem_of(name):
    rng = np.random.default_rng(1)
    # The first two lie far out, and make the worst plan.
    towns = {axis: np.append([9.0, 9.1], rng.random(6)) for axis in "xy"} | {"demand": rng.integers(5, 9, 8)}
    return locant.parse(MODELS[name]).bind(towns=towns)


def calls_it_infeasible(session, solve, limits, **options):
    return Answer("infeasible", bound=math.inf)


def overlooks_the_rest(session, solve, limits, **options):
    """Proves the optimum among the plans that open the first two sites."""
    session.set_bounds(np.arange(2), np.ones(2), np.ones(2))
    return solve(session, limits, **options)


def overstates_its_bound(session, solve, limits, **options):
    answer = solve(session, limits, **options)
    return replace(answer, bound=answer.bound + 1e6)


def returns_nonsense(session, solve, limits, **options):
    answer = solve(session, limits, **options)
    return answer if answer.x is None else replace(answer, x=np.zeros(len(answer.x)), value=0.0, bound=0.0)


@pytest.fixture
def lying(monkeypatch):
    """Makes these solvers lie about programs in which the sites are still to be chosen."""
    lies = []

    def make(lie, *kinds):
        for kind in kinds:
            start, solve = kind.__init__, kind.solve

            def opened(session, program, start=start, **options):
                start(session, program, **options)
                session.has_a_choice = program.integer.any()

            def solved(session, limits, solve=solve, **options):
                if not session.has_a_choice:
                    return solve(session, limits, **options)
                lies.append(lie)
                return lie(session, solve, limits, **options)

            monkeypatch.setattr(kind, "__init__", opened)
            monkeypatch.setattr(kind, "solve", solved)
        return lies

    return make


@pytest.mark.quick_cases(6)
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("lie", [calls_it_infeasible, overlooks_the_rest, overstates_its_bound, returns_nonsense])
def test_the_other_solver_puts_it_right(name, lie, lying):
    problem = problem_of(name)
    optimum = problem.solve(method="enumerate").objective
    lies = lying(lie, HighsSession)
    found = problem.solve(method="compact")
    assert lies
    assert (found.status, found.objective) == ("optimal", pytest.approx(optimum))
    assert all(bound is None or bound <= optimum * (1 + 1e-6) for _, _, bound in found.history)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("lie", [calls_it_infeasible, overlooks_the_rest])
def test_two_liars_leave_a_plan_with_no_proof(name, lie, lying):
    lying(lie, HighsSession, ScipSession)
    found = problem_of(name).solve(method="compact")
    assert (found.status, found.bound, found.verified) == ("feasible", None, True)
    assert any("contradicted by a plan" in note.message for note in found.diagnostics)


def test_two_solvers_that_return_nonsense_leave_the_status_unknown(lying):
    lying(returns_nonsense, HighsSession, ScipSession)
    found = problem_of("with a var").solve(method="compact")
    assert found.status == "unknown"
    assert any("the solver's plan breaks the requirement" in note.message for note in found.diagnostics)


def test_a_true_infeasible_stands():
    text = CHOOSE + "require dist(t, F) <= 0.01 for t in towns\nminimize sum(dist(t, F) for t in towns)"
    towns = {"x": np.arange(5.0), "y": np.zeros(5)}
    assert locant.parse(text).bind(towns=towns).solve(method="compact").status == "infeasible"


def test_a_plan_with_an_infinite_tie_breaker_refutes_nothing():
    text = "points towns\nchoose F from towns\nminimize count(F)\nthen minimize max(dist(t, F) for t in towns)"
    found = locant.parse(text).bind(towns={"x": np.arange(3.0), "y": np.zeros(3)}).solve(method="compact")
    assert (found.status, found.objective) == ("optimal", 1)


def test_a_tie_breakers_stage_that_denies_the_first_plan_proves_nothing(monkeypatch):
    from locant.engines.route import Outcome
    from locant.solve.solver import Solver

    honest = Solver._stage

    def denies_ties(self, task, limits, method):
        return Outcome(bound=math.inf) if task.limits and not limits.is_wary else honest(self, task, limits, method)

    monkeypatch.setattr(Solver, "_stage", denies_ties)
    for sense, expected in (("maximize", 4), ("minimize", 0)):
        model = f"var a with min = 0, max = 1\nvar b with min = 0, max = 4\nminimize a\nthen {sense} b - a"
        solution = locant.parse(model + "\nreport tied = b").bind().solve(method="compact")
        assert (solution.status, solution.reports["tied"]) == ("optimal", pytest.approx(expected))
