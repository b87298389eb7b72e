"""Every way to solve a program, against enumeration."""

import math
from dataclasses import replace

import numpy as np
import pytest
from backends.random_programs import (
    INF,
    brute_force,
    circle,
    hidden,
    in_units,
    median,
    mixed,
    mixed_optimum,
    program_of,
    rows_of,
)

from locant.backends.session import SolverFailure
from locant.backends.sessions import open_session
from locant.compiler.program import Cones, Exclusive, Rows
from locant.engines.cuts import closed, solve_program
from locant.runtime.limits import Limits

SEEDS = range(5)


@pytest.fixture(params=["highs", "scip", "linopy:highs"])
def solver(request, capfd):
    yield request.param
    assert capfd.readouterr().out == ""


def check(program, solver, optimum, unit=1.0, start=None, gap=1e-6):
    reports = []
    limits = Limits(gap=gap, solver=solver, listener=lambda value, bound: reports.append((value, bound)))
    solved = solve_program(program, limits, start)
    slack = 1e-5 * unit
    assert not solved.is_unbounded
    if optimum == INF:
        assert solved.x is None and solved.bound == INF
        return solved
    assert limits.settled(solved.value, solved.bound)
    assert solved.value == pytest.approx(program.value(solved.x))
    assert optimum - slack <= solved.value <= optimum + slack + gap * abs(optimum)
    assert solved.bound <= optimum + slack
    assert all(value >= optimum - slack and bound <= optimum + slack for value, bound in reports)
    return solved


@pytest.mark.quick_cases(4)
@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("is_lazy", [False, True])
def test_random_programs(solver, pairs, is_lazy):
    for seed in SEEDS:
        program = mixed(seed, pairs)
        solved = check(hidden(program) if is_lazy else program, solver, mixed_optimum(seed, pairs))
        for rows in program.rows if solved.x is not None else []:
            activity = rows.activity(solved.x)
            assert (activity >= rows.lower - 1e-5).all() and (activity <= rows.upper + 1e-5).all()


def test_a_solver_that_linopy_reaches_through_a_file(capfd):
    for seed in (0, 4):
        check(mixed(seed), "linopy:scip", mixed_optimum(seed))
    check(program_of([0, 0], 0, 1, True), "linopy:scip", 0)
    assert solve_program(program_of([-1], 0, INF, True), Limits(solver="linopy:scip")).is_unbounded
    assert capfd.readouterr().out == ""


def test_a_point_outside_a_cone_is_never_returned(monkeypatch):
    monkeypatch.setattr("locant.backends.polyhedral.CONE_ERROR", 0.02)
    program, radius = circle(1)
    check(program, "highs", radius)


def test_a_wide_gap_keeps_the_bound_honest(solver):
    for seed in SEEDS:
        check(hidden(mixed(seed)), solver, mixed_optimum(seed), gap=0.3)


def test_linear_programs(solver):
    for seed in SEEDS:
        program = replace(mixed(seed), integer=np.zeros(7, dtype=bool))
        check(program, solver, brute_force(program))
        check(hidden(program), solver, brute_force(program))


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize(("unit", "origin"), [(1e-7, 0), (1e8, 0), (100, 5.7e6), (1, 5.7e6)])
def test_units_do_not_matter(solver, unit, origin):
    for seed in SEEDS:
        program = in_units(mixed(seed), unit, origin)
        check(hidden(program) if seed % 2 else program, solver, mixed_optimum(seed) * unit, unit)


@pytest.mark.quick_cases(4)
@pytest.mark.parametrize("size", [1e-3, 1.0, 1e6])
def test_cones(solver, size):
    program, radius = circle(1, size)
    check(program, solver, radius, size)


@pytest.mark.parametrize("sides", [0, 1, 3, 5])
def test_cones_of_any_width(solver, sides):
    point = np.arange(1.0, sides + 1) * (-1) ** np.arange(sides)
    cone = Cones("length", np.arange(sides + 1)[None])
    program = program_of(np.eye(sides + 1)[0], [-9, *point], [INF, *point], cones=[cone])
    check(program, solver, np.linalg.norm(point))


@pytest.mark.quick_cases(6)
@pytest.mark.parametrize("has_completion", [False, True])
@pytest.mark.parametrize("start", [None, (np.arange(10), np.arange(10) < 3), (np.arange(2), np.ones(2))])
def test_benders_rows(solver, has_completion, start):
    program, optimum = median(2, size=10)
    program = program if has_completion else replace(program, completion=None)
    solved = check(program, solver, optimum, unit=10, start=start)
    assert solve_program(closed(program, solved), Limits(gap=1e-7)).bound >= solved.bound - 1e-4


def test_a_bad_start_or_completion_is_not_believed(solver):
    program = program_of([-1, -1], 0, 1, True, [rows_of([[1, 0]], upper=1), rows_of([[1, 1]], upper=1)])
    check(hidden(program), solver, -1, start=(np.arange(2), np.ones(2)))
    check(program, solver, -1, start=(np.arange(2), np.ones(2)))
    for nonsense in ([0.0, 7.0], [0.5, 0.9]):
        check(replace(hidden(program), completion=lambda x, point=nonsense: np.array(point)), solver, -1)


def test_rows_that_cut_off_a_feasible_point_are_a_failure():
    program = program_of([1], 0, 9, True, separators=[lambda x: rows_of([[1]], lower=5).take(np.flatnonzero(x < 5))])
    with pytest.raises(SolverFailure, match="feasible point"):
        solve_program(replace(program, completion=lambda x: np.ones(1)), Limits())


def test_a_row_broken_only_by_rounding_ends_the_loop(solver):
    needs = rows_of([[3, 7]], lower=1)
    program = program_of([1, 3], 0, 9, separators=[lambda x: needs.take(np.flatnonzero(needs.activity(x) < 1 + 1e-9))])
    check(program, solver, 1 / 3)


def test_programs_with_little_in_them(solver):
    nothing = np.zeros((1, 0))
    check(program_of([], 0, 0, offset=3.0), solver, 3)
    check(program_of([], 0, 0, rows=[rows_of(nothing, lower=1)]), solver, INF)
    check(hidden(program_of([], 0, 0, rows=[rows_of(nothing, lower=1)])), solver, INF)
    check(program_of([2, -1], [1, 0], [4, 2.5], [False, True]), solver, 0)
    check(program_of([0, 0], 0, 1, True, [rows_of([[1, 1]], 1, 1)]), solver, 0)
    check(program_of([1], 0, 1, rows=[rows_of([[0]], -1, 1), rows_of([[1]]), Rows.stack("none", [])]), solver, 0)
    check(program_of([1], 0, 1, rows=[rows_of([[0]], lower=1)]), solver, INF)
    check(program_of([1], 0.2, 0.8, True), solver, INF)
    check(program_of([1], 2, 1), solver, INF)


@pytest.mark.parametrize("integer", [False, True])
def test_unbounded_and_infeasible_are_told_apart(solver, integer):
    rows = [rows_of([[0, 1, 1]], lower=3), rows_of([[0, 1, -1], [0, -1, 2]], upper=1)]
    program = program_of([-1, 0, 0], 0, INF, integer, rows)
    solved = solve_program(program, Limits(solver=solver))
    assert solved.is_unbounded and solved.bound == -INF
    impossible = replace(program, rows=[*rows, rows_of([[0, 1, 2]], upper=2)])
    check(impossible, solver, INF)
    check(hidden(impossible), solver, INF)


@pytest.mark.parametrize("limit", [7, 7e4])
def test_a_generated_row_may_bound_the_program(solver, limit):
    program = program_of([-1, -1], 0, [INF, 1], [False, True], [rows_of([[1, 2]], upper=limit)])
    check(hidden(program), solver, -limit, unit=limit)


def test_a_ray_that_no_generated_row_stops_is_not_called_proved(solver):
    program = program_of([-1, -1], 0, INF, rows=[rows_of([[0, 1]], upper=4)])
    with pytest.raises(SolverFailure, match="seems unbounded"):
        solve_program(hidden(program), Limits(solver=solver))


def test_pairs_without_bounds_need_sos():
    pair = Exclusive("either", np.array([[0, 1]]))
    program = program_of([-1, -2], 0, INF, rows=[rows_of(np.eye(2), upper=3)], exclusive=[pair])
    check(program, "auto", -6)
    with pytest.raises(SolverFailure, match=r"'either'.*big-M"):
        solve_program(program, Limits(solver="highs"))


def test_sessions_keep_rows_and_bounds(solver):
    program = program_of([-3, -2], 0, 5, True, [rows_of([[2, 2]], upper=9)])
    session, limits = open_session(program, solver), Limits()
    assert session.solve(limits, relax=True).bound == pytest.approx(-13.5)
    assert session.solve(limits).value == pytest.approx(-12)
    session.add_rows(rows_of([[1, -1]], upper=2))
    assert session.solve(limits).value == pytest.approx(-11)
    session.set_bounds(np.array([0]), np.zeros(1), np.ones(1))
    assert session.solve(limits).value == pytest.approx(-9)
    assert program.upper[0] == 5 and len(program.rows) == 1


@pytest.mark.parametrize(("name", "cause"), [("simplexe", "no solver 'simplexe'"), ("pips", "'pips' is not installed")])
def test_a_missing_solver_is_named(name, cause):
    with pytest.raises(SolverFailure, match=f"{cause}.*Available: .*highs"):
        solve_program(mixed(0), Limits(solver=name))


def test_a_solver_that_gives_no_bound_is_trusted_only_to_the_gap(monkeypatch):
    monkeypatch.setattr("locant.backends.external.linopy_session.LinopySession._reported_bound", lambda *_: None)
    solved = check(mixed(0), "linopy:highs", mixed_optimum(0), gap=0.01)
    assert math.isclose(solved.value - solved.bound, 0.01 * abs(solved.value))
