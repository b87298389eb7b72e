"""More cores change the time, never the plan."""

import threading
import time

import numpy as np
import pandas as pd
import pytest

import locant
from locant.api import options
from locant.compiler.program import Rows
from locant.data import ragged
from locant.families.cover.alongside import alongside
from locant.families.cover.incumbent import CoverIncumbent
from locant.families.cover.instance import CoverInstance
from locant.families.cover.sets import Sets
from locant.runtime import cores
from locant.runtime.limits import Limits
from locant.runtime.thresholds import forced_open

MEDIAN = "points towns\nchoose 5 F from towns\nminimize sum(t.demand * dist(t, F) for t in towns)"
COVER = """points towns
choose 6 F from towns with radius = 0.2
maximize sum(t.demand for t in towns if covered(t, F))"""


@pytest.mark.slow
@pytest.mark.parametrize("model", [MEDIAN, COVER], ids=["median", "cover"])
def test_small_portions_on_any_number_of_cores_give_the_same_plan(model, monkeypatch):
    towns = pd.DataFrame(np.random.default_rng(0).random((40, 3)), columns=["x", "y", "demand"])
    optimum = locant.parse(model).bind(towns=towns).solve(gap=1e-7).objective
    monkeypatch.setattr(options, "cores", lambda: 3)
    with forced_open():
        one, several = (locant.parse(model).bind(towns=towns).solve(gap=1e-7, threads=count) for count in (1, None))
    assert one.objective == pytest.approx(optimum, rel=1e-6)
    assert (one.decisions, one.bound) == (several.decisions, several.bound)


@forced_open()
def test_portions_hold_every_list_once():
    rng = np.random.default_rng(0)
    ptr = ragged.pointers(np.array([0, 0, 95, 0, *rng.integers(0, 9, 30), 0, 0]))
    assert [k for some in cores.portions(ptr) for k in range(some.start, some.stop)] == list(range(len(ptr) - 1))
    keys = rng.random(ptr[-1])
    with cores.using(2):
        assert (ragged.sort_order(keys, ptr) == np.lexsort((keys, ragged.owners(ptr)))).all()


def test_jobs_run_at_the_same_time_and_faults_reach_the_caller():
    meeting = threading.Barrier(2, timeout=30)
    with cores.using(2):
        assert sorted(cores.on_all_cores(lambda _: meeting.wait(), "ab")) == [0, 1]
        with pytest.raises(ZeroDivisionError):
            cores.on_all_cores(lambda k: 1 / k, [1, 0, 2])


@pytest.mark.parametrize(("is_cut_short", "value"), [(True, 1.0), (False, 5.0)])
def test_a_plan_from_the_spare_core_counts_only_when_time_runs_out(is_cut_short, value):
    sites_of, limits = Sets(np.arange(3), np.arange(2), 2), Rows.stack("", [])
    best = CoverIncumbent(CoverInstance(sites_of, np.array([1.0, 5.0]), np.zeros(2), 0.0, 1, 1, limits), Limits())
    best.offer(np.array([True, False]))

    def search(own):
        own.offer(np.array([False, True]))
        while not own.limits.expired():
            time.sleep(0.001)

    with cores.using(2), alongside(search, best):
        if is_cut_short:
            best.limits.interrupt.set()
    assert best.value == value
