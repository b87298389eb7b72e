"""Deadlines, Ctrl-C and failing separators leave an honest answer."""

import itertools
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from backends.random_programs import INF, market_split, median, mixed

from locant.engines.cuts import solve_program
from locant.runtime import guard
from locant.runtime.limits import Limits, OutOfTime

SOLVERS = ["highs", "scip", "linopy:highs"]


def assert_unfinished(program, solved):
    assert solved.bound < 1 and not solved.is_unbounded
    if solved.x is not None:
        assert np.allclose(program.rows[0].activity(solved.x), program.rows[0].lower)
        assert solved.bound < solved.value


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("solver", [*SOLVERS, "linopy:scip"])
def test_a_deadline_ends_a_hopeless_proof(solver):
    solve_program(mixed(0), Limits(solver=solver))  # the imports
    program = market_split()
    assert_unfinished(program, solve_program(program, Limits(solver=solver, deadline=time.monotonic() + 0.5)))


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_interrupt_ends_a_hopeless_proof(solver):
    solve_program(mixed(0), Limits(solver=solver))
    program, limits = market_split(), Limits(solver=solver)
    threading.Timer(0.5, limits.interrupt.set).start()
    assert_unfinished(program, solve_program(program, limits))


@pytest.mark.parametrize("solver", SOLVERS)
def test_with_no_time_only_the_start_is_known(solver):
    program, _ = median(0, size=8)
    limits = Limits(solver=solver, deadline=0.0)
    solved = solve_program(program, limits)
    assert solved.x is None and solved.bound == -INF
    solved = solve_program(program, limits, (np.arange(3), np.ones(3)))
    assert solved.value == pytest.approx(program.value(program.completion(solved.x))) and solved.bound == -INF


@pytest.mark.quick_cases(4)
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("is_interrupt", [False, True])
@pytest.mark.parametrize("has_completion", [False, True])
def test_stopping_at_any_separation(solver, is_interrupt, has_completion):
    program, optimum = median(3, size=12)
    (separate,) = program.separators
    for allowed in range(5):
        limits, calls = Limits(solver=solver), itertools.count()

        def failing(x, limits=limits, calls=calls, allowed=allowed):
            if next(calls) >= allowed:
                if not is_interrupt:
                    raise OutOfTime
                limits.interrupt.set()
            return separate(x)

        completion = program.completion if has_completion else None
        solved = solve_program(replace(program, separators=[failing], completion=completion), limits)
        assert solved.bound <= optimum + 1e-5 and solved.value >= optimum - 1e-4
        assert solved.x is None or program.value(program.completion(solved.x)) <= solved.value + 1e-4


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_fault_in_a_separator_reaches_the_caller(solver):
    program = replace(median(0, size=8)[0], separators=[lambda x: 1 // 0])
    with pytest.raises(ZeroDivisionError):
        solve_program(program, Limits(solver=solver))


def test_a_solver_that_ignores_the_deadline_is_left_behind(monkeypatch):
    monkeypatch.setattr(guard, "GRACE_SECONDS", 0.0)
    release = threading.Event()
    assert not guard.run_guarded(release.wait, Limits(deadline=0.0))
    assert guard.solver_still_running()
    release.set()
