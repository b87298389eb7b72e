"""A phase that outlasts the deadline is left behind, and what is claimed stays true."""

import json
import tempfile
import threading

import numpy as np
import pytest
from backends.random_programs import program_of, rows_of

import locant
from locant.backends.external import linopy_session
from locant.backends.scip import ScipSession
from locant.backends.scip_model import ScipModel
from locant.cli.main import main
from locant.engines import formulation as program
from locant.engines.cuts import solve_program
from locant.runtime import guard, jit, limits
from locant.runtime.jit import loader
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.threads import GuardedThread
from locant.solve import infeasible
from locant.solve import planner as survey

TOWNS = {"x": [0, 1, 3, 10, 12], "y": [0, 0, 0, 0, 0]}
SITES = "points towns\nchoose 2 depots from towns\n"
MEDIAN = SITES + "minimize sum(dist(t, depots) for t in towns)\n"


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(limits, "time", clock := Clock())
    monkeypatch.setattr("locant.api.options.time", clock)
    return clock


@pytest.fixture
def stall(clock, monkeypatch):
    """Stands in for a step that uses up all the time, and lasts until the test ends."""
    monkeypatch.setattr(guard, "GRACE_SECONDS", 0.0)
    release, before = threading.Event(), set(threading.enumerate())

    def step(*arguments, **options):
        assert isinstance(threading.current_thread(), GuardedThread), "nothing could leave this step behind"
        clock.now += 1e6
        release.wait()
        raise OutOfTime

    yield step
    release.set()
    for thread in set(threading.enumerate()) - before:
        thread.join()


@pytest.mark.parametrize(("module", "step"), [(survey, "lower_task"), (program, "assemble")])
def test_compiling_is_left_behind(module, step, stall, monkeypatch):
    monkeypatch.setattr(module, step, stall)
    solution = locant.parse(MEDIAN).bind(towns=TOWNS).solve(method="compact", time_limit=60)
    assert (solution.status, solution.bound) == ("unknown", None)
    assert solution.diagnostics[-1].message == "stopped by the time limit"


def test_a_tie_breaker_that_is_left_behind_keeps_the_plan(stall, monkeypatch):
    lower_task = survey.lower_task
    monkeypatch.setattr(survey, "lower_task", lambda task, **how: (stall if task.limits else lower_task)(task, **how))
    problem = locant.parse(MEDIAN + "then minimize sum(d.x for d in depots)").bind(towns=TOWNS)
    solution = problem.solve(time_limit=60)
    assert (solution.status, solution.objective, solution.bound) == ("feasible", 5, 5)


def test_infeasibility_stands_without_its_cause(stall, monkeypatch):
    monkeypatch.setattr(infeasible, "why_infeasible", stall)
    solution = locant.parse(MEDIAN + "require count(depots) > 2").bind(towns=TOWNS).solve(time_limit=60)
    assert solution.status == "infeasible" and "before the cause" in solution.diagnostics[0].message


def test_a_best_with_no_time_proves_nothing(stall, monkeypatch):
    lower_task = survey.lower_task
    monkeypatch.setattr(
        survey, "lower_task", lambda task, **how: (lower_task if task.objective.value.uses_best else stall)(task, **how)
    )
    problem = locant.parse(SITES + "minimize regret(sum(d.x for d in depots))").bind(towns=TOWNS)
    assert problem.solve(time_limit=60).status == "unknown"


def test_a_report_says_that_its_best_had_no_time(clock):
    problem = locant.parse(MEDIAN + "report most = best(sum(d.x for d in depots))").bind(towns=TOWNS)

    def progress(objective, bound):
        if objective == bound == 5:
            clock.now += 1e6

    solution = problem.solve(time_limit=60, progress=progress)
    assert solution.objective == 5 and solution.to_dict()["reports"] == {"most": None}
    assert "`best` in a report" in solution.diagnostics[-1].message


@pytest.fixture
def command(tmp_path):
    (tmp_path / "towns.csv").write_text("x,y\n0,0\n1,0\n3,0\n")
    (tmp_path / "m.loc").write_text(MEDIAN)
    return ["solve", str(tmp_path / "m.loc"), f"--data=towns={tmp_path / 'towns.csv'}", "--json", "--time-limit=60"]


def test_reading_is_left_behind(command, stall, monkeypatch, capfd):
    assert main(command) == 0
    whole = json.loads(capfd.readouterr().out)
    monkeypatch.setattr(locant.Model, "bind", stall)
    assert main(command) == 4
    result = json.loads(capfd.readouterr().out)
    assert result["status"] == "unknown" and result.keys() == whole.keys()


def test_the_command_counts_the_time_to_read(command, clock, monkeypatch):
    bind, solve, limits = locant.Model.bind, locant.Problem.solve, []

    def slowly(self, **given):
        clock.now += 45
        return bind(self, **given)

    def noting(self, **options):
        limits.append(options["time_limit"])
        return solve(self, **options)

    monkeypatch.setattr("locant.cli.solve.time", clock)
    monkeypatch.setattr(locant.Model, "bind", slowly)
    monkeypatch.setattr(locant.Problem, "solve", noting)
    assert main(command) == 0 and limits == [15]


def test_ctrl_c_while_saving_still_shows_the_plan(command, monkeypatch, capfd, tmp_path):
    def save(self, path):
        raise KeyboardInterrupt

    monkeypatch.setattr(locant.Solution, "save", save)
    main([*command, f"--out={tmp_path / 'plan.json'}"])
    assert json.loads(capfd.readouterr().out)["objective"] == 1


def test_compiling_a_loop_is_left_behind(stall, monkeypatch):
    monkeypatch.setattr(loader, "load", stall)
    with pytest.raises(OutOfTime):
        jit.run(Limits(deadline=60.0), jit.kernel(lambda: None))


def test_work_left_behind_ends_at_its_next_expression(monkeypatch):
    monkeypatch.setattr(guard, "GRACE_SECONDS", 0.0)
    model, release, threads, results = locant.parse(MEDIAN), threading.Event(), [], []

    def job():
        threads.append(threading.current_thread())
        release.wait()
        results.append(model.bind(towns=TOWNS))

    assert not guard.run_guarded(job, Limits(deadline=0.0))
    release.set()
    threads[0].join()
    assert not results


def test_scip_is_not_built_past_the_deadline(clock, monkeypatch):
    add_rows = ScipModel.add_rows

    def slowly(self, rows):
        clock.now += 1e6
        add_rows(self, rows)
        pytest.fail("every row was added")

    monkeypatch.setattr(ScipModel, "add_rows", slowly)
    session = ScipSession(program_of([1], 0, 1, rows=[rows_of(np.ones((5000, 1)), 0)]))
    assert session.solve(Limits(deadline=60.0)).status == "stopped"


def test_a_solver_that_overruns_leaves_no_file(stall, monkeypatch, tmp_path):
    folders = []

    def solve(self, solution_fn):
        folders.extend(tmp_path.iterdir())
        stall()

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(linopy_session.Solver, "solve", solve)
    solved = solve_program(program_of([1], 0, 1), Limits(solver="linopy:highs", deadline=60.0))
    assert solved.x is None and folders and not list(tmp_path.iterdir())


@pytest.mark.parametrize("is_ctrl_c", [False, True])
def test_all_checks_share_one_overtime(is_ctrl_c, clock):
    overtimes = Limits(deadline=np.inf if is_ctrl_c else 0.0)
    if is_ctrl_c:
        overtimes.interrupt.set()
    first = overtimes.overtime()
    assert not first.expired()
    clock.now += limits.OVERTIME_SECONDS
    assert first.overtime().expired() and overtimes.inner().overtime().expired()
