import math
import threading

import numpy as np
import pytest
from engines.towns import MEDIAN, MODELS, problem

import locant
from locant.compiler.lowering.task import lower_task
from locant.engines.general import GeneralRoutes
from locant.engines.heuristic.batches import BatchEvaluator, BatchMemory
from locant.engines.heuristic.beside import PlanSearch
from locant.engines.heuristic.breach import Breach
from locant.engines.route import Outcome
from locant.evaluator.task import Task
from locant.runtime.limits import Limits
from locant.solve import planner

FLOWS = """choose F from T
var ship[T, T] with min = 0
require sum(ship[s, t] for s in T) >= t.w for t in T
require sum(ship[s, t] for t in T) <= 20 * (s in F) for s in T
minimize 150 * count(F) + sum(dist(s, t) * ship[s, t] for s in T for t in T)"""
REFUSED = (
    "choose at least 2 F from T\nminimize ordered([s.w for s in F], [1 for s in F]) + sum(dist(t, F) for t in T) / 20"
)


def task_of(text, **how):
    return Task.of(problem(text, **how)._instance)


@pytest.mark.parametrize("name", MODELS)
def test_batches_are_scored_as_the_evaluator_scores_them(name):
    task, rng = task_of(MODELS[name]), np.random.default_rng(1)
    memory, breach = BatchMemory(task), Breach(task)
    for _ in range(2):
        plans = {slot: (rng.random((30, slot.size)) < 0.25).astype(float) for slot in task.slots}
        fast, plain = BatchEvaluator(memory, plans, 30), task.evaluator(plans, 30)
        assert breach.costs(fast) == pytest.approx(breach.costs(plain), rel=1e-12)
        assert ((breach.sizes(fast) == 0) & (breach.costs(fast) < np.inf)).tolist() == (
            task.costs(plain)[:, 0] < np.inf
        ).tolist()


@pytest.mark.parametrize("name", MODELS)
def test_local_search_alone_finds_the_optimum_of_a_small_model(name):
    task, truth = task_of(MODELS[name]), problem(MODELS[name]).solve(method="enumerate") if name != "fleet" else None
    truth = truth or problem(MODELS[name]).solve(method="compact", gap=0)
    search = PlanSearch(task, Limits(), lambda: None)
    search.descend(Limits(), math.inf, kicks=12)
    assert task.objective.sign * search.best.value == pytest.approx(truth.objective)


def test_a_budget_of_work_gives_the_same_plan_each_time():
    task = task_of(MODELS["apart"], count=60)
    searches = [PlanSearch(task, Limits(seed=3), lambda: None) for _ in range(2)]
    for search in searches:
        search.descend(Limits(), 5e5)
    assert searches[0].best.value == searches[1].best.value < math.inf


def test_parts_improve_a_plan_with_continuous_decisions():
    task = task_of(FLOWS)
    search = PlanSearch(task, Limits(), lambda: GeneralRoutes(lower_task(task)).compact)
    search.learn(Outcome(), [{task.slots[0]: np.ones(12)}])
    search.solve_parts(Limits(), patience=0)
    assert search.best.value == pytest.approx(150 * 12)
    search.solve_parts(Limits(), patience=4)
    assert search.best.value <= 1.02 * problem(FLOWS).solve().objective


def test_a_bound_that_proves_the_heuristics_plan_ends_the_exact_route():
    task, heard = task_of(MODELS["worst_loss"]), threading.Event()
    limits = Limits(deadline=1e18, listener=lambda value, bound: value < math.inf and heard.set())
    search = PlanSearch(task, limits, lambda: None)
    with search.beside() as (exact, _):
        assert heard.wait(60) and not exact.expired()
        exact.report(bound=search.best.value)
        assert exact.expired() and not limits.expired()


def test_there_is_a_plan_even_if_the_compiler_never_finishes(monkeypatch):
    release = threading.Event()

    def stalled(task, **how):
        release.wait(60)
        return lower_task(task, **how)

    monkeypatch.setattr(planner, "lower_task", stalled)
    try:
        solution = problem(f"choose 3 F from T\n{MEDIAN}").solve(time_limit=0.3)
    finally:
        release.set()
    assert (solution.status, solution.bound, solution.verified, solution.method) == (
        "feasible",
        None,
        True,
        "heuristic",
    )


def test_a_refused_model_gets_a_plan_and_the_refusal_as_a_warning():
    large = problem(REFUSED, count=30)
    solution = large.solve()
    assert (solution.status, solution.bound, solution.verified) == ("feasible", None, True)
    assert any("no proof" in d.message and "`ordered`" in d.message for d in solution.diagnostics)
    with pytest.raises(locant.NotSupported):
        large.solve(method="compact")
