"""Numbers that solvers read as infinite or as zero, and endings that prove nothing."""

import highspy
import numpy as np
import pytest
from backends.random_programs import INF, program_of, rows_of

from locant.backends import sessions
from locant.backends.highs import HighsSession
from locant.backends.session import SolverFailure
from locant.compiler.templates.helly import cones
from locant.data.norms import LpNorm
from locant.engines.cuts import solve_program
from locant.runtime.limits import Limits

TWO_OF_FOUR = [rows_of([[1, 1, 1, 1]], 2, 2)]
OPTIMA = {
    "a bound that stands for none": (program_of([1, 0], 0, [1e30, 5], rows=[rows_of([[1, 1]], 7)]), 2),
    "two of them in a chain": (
        program_of([-1, 0, 0], 0, [1e15, 1e15, 5], rows=[rows_of([[1, -1, 0], [0, 1, -1]], upper=0)]),
        -5,
    ),
    "a vast bound that is reached": (program_of([-1], 0, 1e25), -1e25),
    "a limit that never binds": (program_of([-1], 0, 1, rows=[rows_of([[1]], upper=1e30)]), -1),
    "a faint coefficient": (program_of([1, 0], 0, [INF, 0.5], rows=[rows_of([[1e-12, 1]], 1)]), 5e11),
    "a faint coefficient of a whole number": (
        program_of([0, -1], 0, [1e12, 1], [True, False], [rows_of([[-1e-12, 1]], upper=0)]),
        -1,
    ),
    "a prohibitive cost": (program_of([1e15, 7, 6, 5], 0, 1, True, TWO_OF_FOUR), 11),
    "two sizes of them": (program_of([1e40, 1e20, 6, 5], 0, 1, True, TWO_OF_FOUR), 11),
    "a prohibitive cost of a share": (program_of([1e25, 2, 3, 4], 0, 1, False, TWO_OF_FOUR), 5),
    "a vast constant": (program_of([-1], 0, 1, offset=-1e25), -1e25),
}
REFUSED = {
    "demands too large a value": program_of([1], -INF, INF, rows=[rows_of([[1]], 1e25)]),
    "held only by too large a limit": program_of([-1], 0, 1e25, True),
    "objective is too large": program_of([-1e300], 0, 1e300),
}


@pytest.fixture(params=["highs", "scip", "linopy:highs"])
def limits(request):
    return Limits(solver=request.param)


@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum_is_the_true_one(name, limits):
    program, optimum = OPTIMA[name]
    solved = solve_program(program, limits)
    assert not solved.is_unbounded
    assert solved.value == pytest.approx(optimum) and solved.bound == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("message", REFUSED)
def test_what_no_solver_can_see_is_refused(message, limits):
    with pytest.raises(SolverFailure, match=message):
        solve_program(REFUSED[message], limits)


def test_a_faint_cost_can_be_unbounded(limits):
    assert solve_program(program_of([-1e-10, -1], 0, [INF, 1]), limits).is_unbounded


def test_a_ray_without_a_point_is_infeasible(limits):
    solved = solve_program(program_of([-1, 0], 0, [INF, 9], True, [rows_of([[0, 2]], 3, 3)]), limits)
    assert not solved.is_unbounded and solved.bound == INF


def test_a_failure_to_confirm_a_ray_is_not_infeasibility(monkeypatch):
    session = HighsSession(program_of([-1], 0, INF))
    ray, error = highspy.HighsModelStatus.kUnboundedOrInfeasible, highspy.HighsModelStatus.kSolveError
    is_aimless = lambda highs: not np.any(highs.getLp().col_cost_)  # noqa: E731
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda highs: error if is_aimless(highs) else ray)
    with pytest.raises(SolverFailure, match="gave up"):
        session.solve(Limits())


def test_too_large_a_program_reaches_no_solver(monkeypatch):
    monkeypatch.setattr(sessions, "MOST_NONZEROS", 3)
    with pytest.raises(SolverFailure, match="4 coefficients, past the limit"):
        solve_program(program_of([1, 1, 1, 1], 0, 1, rows=TWO_OF_FOUR), Limits())


@pytest.mark.parametrize(("limits", "least"), [([9, 9], 2), ([1e25, 1e25], 2), ([1, 9], 3), ([1, -2], INF)])
def test_the_bound_from_clarabel_is_true(limits, least):
    """A facility between (0, 0) and (4, 0), with x at most the first limit and -x at most the second."""
    zeros, sides = np.zeros(2, dtype=int), np.array([[1.0, 0.0], [-1.0, 0.0]])
    ends, gain, shift = zeros[:, None], np.ones((2, 1)), np.array([[0.0, 0.0], [-4.0, 0.0]])
    scaled = cones.Scaled(1, (LpNorm(2.0, 2),), zeros, ends, gain, shift, zeros, sides, np.array(limits, dtype=float))
    bound = cones.solve(scaled, np.arange(2)).bound
    assert bound <= least and bound == pytest.approx(least)
