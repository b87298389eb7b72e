"""CBC, GLPK, Gurobi, CPLEX and Xpress, as far as they are installed."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from backends.random_programs import INF, circle, hidden, market_split, mixed, mixed_optimum, program_of, rows_of
from backends.readers import EXTERNAL

import locant
from locant.api.options import running
from locant.backends.external import process
from locant.backends.feasibility import meets_listed
from locant.backends.scaling import Scaling
from locant.backends.session import SolverFailure
from locant.backends.sessions import open_session
from locant.engines.cuts import solve_program
from locant.runtime.limits import Limits

COMMANDS = [name for name in EXTERNAL if name in ("cbc", "glpk")]


@pytest.fixture(autouse=True)
def leaves_nothing(tmp_path, monkeypatch, capfd, caplog, recwarn):
    """No word and no file, in a temporary folder whose name has a space and a quote."""
    (folder := tmp_path / "Jo's files").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    assert not list(folder.iterdir())
    assert tuple(capfd.readouterr()) == ("", "")
    assert not caplog.get_records("call") and not recwarn.list


@pytest.fixture(params=EXTERNAL)
def solver(request):
    return request.param


@pytest.fixture
def ctrl_c():
    """A run in the background starts with it ignored."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


@pytest.fixture
def children(monkeypatch):
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1])
    yield started
    assert all(child.poll() is not None for child in started)


def assert_proved(program, solver, optimum, gap=1e-9):
    solved = solve_program(program, limits := Limits(gap=gap, solver=solver))
    assert solved.value == pytest.approx(optimum, rel=gap, abs=1e-5) and not solved.is_unbounded
    assert limits.settled(solved.value, solved.bound) and solved.bound <= optimum + 1e-5


def test_ci_has_the_solvers_that_it_installs():
    assert set(os.environ.get("LOCANT_TEST_SOLVERS", "").split()) <= set(EXTERNAL)


@pytest.mark.parametrize("pairs", [False, True])
def test_random_programs(solver, pairs):
    for seed in (0, 1, 4):
        assert_proved(mixed(seed, pairs), solver, mixed_optimum(seed, pairs))
    assert_proved(hidden(mixed(1, pairs)), f"linopy:{solver}", mixed_optimum(1, pairs))


def test_cones(solver):
    program, radius = circle(1)
    assert_proved(program, solver, radius, gap=1e-6)


@pytest.mark.parametrize("whole", ["", "var k with min = 0, max = 1, integer = true\nrequire k >= 0.5"])
def test_no_digit_is_lost(solver, whole):
    text = "var x with min = 0, max = 1e7\nvar y with min = 0, max = 1e7\n"
    text += f"require x + y == 1234567.89\nrequire x - 2 * y >= 0.5\n{whole}\nmaximize y"
    solution = locant.parse(text).bind().solve(solver=solver, gap=1e-9)
    assert (solution.status, solution.verified) == ("optimal", True)
    assert solution.objective == pytest.approx(1234567.39 / 3, rel=1e-13)


def test_a_row_that_binds_by_little_still_binds(solver):
    assert_proved(program_of([1e3, 1], 0, 9, [False, True], [rows_of(np.eye(2), [5e-4, 0.5])]), solver, 1.5)


def test_a_gap_finer_than_the_solvers_own_is_honest(solver):
    rng = np.random.default_rng(0)
    weights, worth = rng.integers(20, 60, (2, 12))
    plans = (np.arange(2**12)[:, None] >> np.arange(12)) & 1
    best = (plans @ worth)[plans @ weights <= 200].max()
    program = program_of(-worth, 0, 1, True, [rows_of([weights], upper=200)], offset=5e8)
    assert_proved(program, solver, 5e8 - best)


def leaky(count):
    """Each flow needs its switch on, which is whole to GLPK at the 5e-6 that lets the flow through."""
    unit, is_switch = np.eye(count), np.arange(2 * count) >= count
    rows = [rows_of(np.hstack([unit, -2e5 * unit]), upper=0)]
    return program_of(np.where(is_switch, 1, -3), 0, 1, is_switch, rows)


def test_a_nearly_whole_number_does_not_open_a_big_m(solver):
    solved = open_session(leaky(2), solver).solve(limits := Limits())
    assert solved.x.tolist() == pytest.approx([1] * 4) and limits.settled(solved.value, solved.bound)


def test_leaks_too_many_to_branch_on_leave_a_true_plan_and_a_true_bound(solver, monkeypatch):
    monkeypatch.setattr("locant.backends.external.whole._MOST_BRANCHINGS", 1)
    solved = open_session(program := leaky(4), solver).solve(limits := Limits())
    assert meets_listed(program, solved.x, Scaling(program)) and solved.bound <= -8 + 1e-6
    assert (solved.status == "optimal") == limits.settled(solved.value, solved.bound)


@pytest.mark.parametrize("integer", [False, True])
def test_infeasible_and_unbounded_are_told(solver, integer):
    ray = [rows_of([[0, 1, 1]], lower=3), rows_of([[0, 1, -1], [0, -1, 2]], upper=1)]
    assert solve_program(program_of([-1, 0, 0], 0, INF, integer, ray), Limits(solver=solver)).is_unbounded
    for program in [
        program_of([-1, 0, 0], 0, INF, integer, [*ray, rows_of([[0, 1, 2]], upper=2)]),
        program_of([1, 1], 0, 9, integer, [rows_of([[1, 1]], 3), rows_of([[1, 2]], upper=2)]),
        program_of([1, 1], 0, 9, [True, integer], [rows_of([[2, 0]], 3, 3)]),
        program_of([1], 2, 1, integer),
    ]:
        assert_proved(program, solver, INF)
    assert_proved(mixed(229), solver, INF)


def test_a_faint_cost_is_not_overlooked(solver):
    assert solve_program(program_of([-1e-10, -1], 0, [INF, 1]), Limits(solver=solver)).is_unbounded
    program = program_of([-1e-10, -1], 0, [INF, 1], rows=[rows_of([[1, 1]], upper=1e10)])
    assert solve_program(program, Limits(solver=solver)).bound <= -2 + 1e-6


@pytest.mark.parametrize("seed", [6, 24, 102])
def test_a_ray_along_free_variables_is_found(solver, seed):
    rng, program = np.random.default_rng(seed), mixed(seed)
    is_free = rng.random(7) < 0.8
    rows = [block.take(np.flatnonzero(rng.random(4) < 0.5)) for block in program.rows]
    lower, upper = np.where(is_free, -INF, program.lower), np.where(is_free, INF, program.upper)
    program = program_of(program.cost, lower, upper, False, rows)
    assert all(solve_program(program, Limits(solver=name)).is_unbounded for name in ("highs", solver))


@pytest.mark.slow
@pytest.mark.parametrize("is_ctrl_c", [False, True])
def test_a_stopped_search_keeps_its_plan_and_its_bound(solver, is_ctrl_c, children, ctrl_c):
    solve_program(mixed(0), Limits(solver=solver))  # the imports
    program = replace(market_split(), offset=1 / 3)
    limits = Limits(solver=solver, deadline=time.monotonic() + (60 if is_ctrl_c else 1.5))
    if is_ctrl_c:
        threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with running(limits):
        solved = solve_program(program, limits)
    assert limits.interrupt.is_set() == is_ctrl_c
    assert meets_listed(program, solved.x, Scaling(program))
    assert 1 / 3 - 1e-6 < solved.bound <= 1 / 3 + 1e-12 < solved.value


@pytest.mark.slow
def test_a_search_stopped_with_no_plan_is_not_infeasible(solver):
    solve_program(mixed(0), Limits(solver=solver))
    program = replace(market_split(), cost=np.ones(50), upper=(np.arange(50) < 40) * 1.0)
    solved = solve_program(program, Limits(solver=solver, deadline=time.monotonic() + 1))
    assert solved.x is None and 0 < solved.bound < 40


def test_a_size_limit_of_the_licence_is_named(solver):
    program = program_of(-np.ones(6000), 0, 1, rows=[rows_of([np.ones(6000)], upper=50)])
    try:
        assert_proved(program, solver, -50)
    except SolverFailure as failure:
        assert f"size limit of this licence of {solver} (variables: 6,000, rows: 1)" in str(failure)


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Puts a Python script in the place of both commands."""

    def install(script):
        for name in ("cbc", "glpsol"):
            (tmp_path / name).write_text(f"#!{sys.executable}\n{script}")
            (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path))

    return install


@pytest.mark.parametrize("name", ["cbc", "glpk"])
def test_a_command_that_overruns_is_killed(name, stand_in, children, monkeypatch):
    stand_in("import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\nsignal.pause()")
    monkeypatch.setattr("locant.backends.external.cbc._GRACE_SECONDS", 0.1)
    limits = Limits(solver=name)
    monkeypatch.setattr(process, "stop_if_left_behind", lambda: children and limits.interrupt.set())
    solved = solve_program(mixed(0), limits)
    assert (solved.x, solved.bound, len(children)) == (None, -INF, 1)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_second_ctrl_c_kills_the_command(name, children, ctrl_c, monkeypatch):
    monkeypatch.setattr(process, "stop_if_left_behind", lambda: children and signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        solve_program(market_split(), Limits(solver=name))


@pytest.mark.parametrize("name", ["cbc", "glpk"])
def test_a_command_that_fails_is_quoted(name, stand_in):
    stand_in("raise SystemExit('no memory left')")
    with pytest.raises(SolverFailure, match=f"{name} gave up, with exit status 1: no memory left"):
        open_session(mixed(0), name).solve(Limits())


@pytest.mark.parametrize(
    ("text", "least"), [("411522.46", 411522.455), ("-1.5e+12", -1.50000005e12), ("0.000000000e+00", 0.0)]
)
def test_a_printed_bound_gives_up_its_rounding(text, least):
    assert process.printed_bound(text, 8) == least
