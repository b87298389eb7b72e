"""What cannot fit in memory is refused early, at its line, and what fits is not."""

import gc
import json
import os
import pickle
import re
import subprocess
import sys
import tracemalloc
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from limits.large_shapes import SHAPES, bound

import locant
from locant.cli.main import main
from locant.compiler.lowering.task import lower_task
from locant.data import metrics, sizes
from locant.data.norms import LpNorm
from locant.engines import enumeration
from locant.engines.plans import plan_count, plans_at, ranges_of
from locant.evaluator import scalars
from locant.runtime.memory import Headroom, headroom

TOWNS = {"x": [0, 1, 3, 10, 12], "y": [0, 0, 0, 0, 0]}
MEDIAN = "points T\nchoose 2 F from T\nminimize sum(dist(t, F) + t.x for t in T)"
CAPPED = """
import json, resource, sys
import locant
from limits.large_shapes import bound

resource.setrlimit(getattr(resource, sys.argv[1]), (2**30, 2**30))
for shape in sys.argv[2:]:
    try:
        bound(shape, 30_000).solve()
    except locant.OutOfMemory as error:
        print(json.dumps(error.diagnostics[0].to_dict()))
"""


@pytest.fixture
def traced():
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


@pytest.fixture
def budget(monkeypatch):
    """Stands in for a machine with this much memory, less what is traced."""

    def set_to(size):
        monkeypatch.setattr(sizes, "UNCHECKED_BYTES", 10_000)
        monkeypatch.setattr(sizes, "headroom", lambda: Headroom(size - tracemalloc.get_traced_memory()[0], "here"))

    return set_to


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.parametrize(("limit", "flag"), [("RLIMIT_AS", "-v"), ("RLIMIT_DATA", "-d")])
def test_thirty_thousand_points_under_a_ulimit(limit, flag):
    lean = {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])}
    command = [sys.executable, "-c", CAPPED, limit, "assignment", "centroid"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=300, env=os.environ | lean)
    faults = list(map(json.loads, run.stdout.splitlines()))
    assert [fault["line"] for fault in faults] == [3, 8], run.stderr
    for fault in faults:
        assert re.search(
            rf"900,000,000 pairs .* at least [\d.]+ GB, and .* is free under `ulimit {flag}`", fault["message"]
        )


@pytest.mark.quick_cases(5)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_large_model_is_refused_before_it_takes_the_memory(shape, budget, traced):
    budget(100e6)
    with pytest.raises(locant.OutOfMemory, match=r"[\d,]+ .* need at least .* is free here") as refusal:
        bound(shape, 4000).solve()
    assert refusal.value.diagnostics[0].span.source.name == "<model>"
    assert traced() < 100e6


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("shape", SHAPES)
def test_no_estimate_is_above_the_real_need_or_far_below_it(shape, budget, traced):
    def compile_it():
        gc.collect()
        lower_task(bound(shape, 350)._task)

    lower_task(bound(shape, 350)._task)
    tracemalloc.reset_peak()
    compile_it()
    peak, held = traced(), tracemalloc.get_traced_memory()[0]
    budget(1.02 * peak)
    compile_it()
    budget(held + (peak - held) / 4)
    with pytest.raises(locant.OutOfMemory, match="need at least"):
        compile_it()


def test_a_radius_that_leaves_few_pairs_is_no_reason_to_refuse(budget):
    budget(20e6)
    line = {"x": np.arange(4000), "y": np.zeros(4000)}
    model = locant.parse("param r\npoints T\nchoose F from T with radius = r\nassign T to F as s\nminimize count(F)")
    assert model.bind(T=line, r=1)._instance.slots[1].size == 3 * 4000 - 2
    with pytest.raises(locant.OutOfMemory):
        model.bind(T=line, r=500)


@pytest.mark.parametrize("radius", [0.002, 0.05, 0.5])
def test_the_sample_never_counts_more_pairs_than_there_are(radius):
    random = np.random.default_rng(1)
    points = np.where(np.arange(1500) < 100, 0.001, 1.0) * random.random((2, 1500))
    space, members = locant.parse(MEDIAN).bind(T=dict(zip("xy", points)))._instance.space, np.arange(1500)
    true = np.count_nonzero(np.hypot(*(points[:, :, None] - points[:, None])) <= radius)
    fewest = metrics.Metric.fewest_within(LpNorm(2.0, 2), space, members, members, np.full(1500, radius))
    assert (true / 2 if radius == 0.5 else 0) <= fewest <= true


def test_the_solver_is_not_handed_a_program_that_it_cannot_hold(budget):
    problem = bound("variables", 200)
    budget(9e6)
    assert problem.explain(method="compact")
    with pytest.raises(locant.OutOfMemory, match="of the program need"):
        problem.solve(method="compact")


def test_a_data_file_that_cannot_fit_is_named(budget, tmp_path):
    (tmp_path / "towns.csv").write_text("x,y\n" + "1,2\n" * 100_000)
    budget(500_000)
    with pytest.raises(locant.OutOfMemory, match=r"400,004 bytes of .*towns\.csv") as refusal:
        locant.parse(MEDIAN).bind(T=tmp_path / "towns.csv")
    assert refusal.value.diagnostics[0].span.line == 1


def ask_too_much(*_, **__):
    np.empty(2**58)


@pytest.mark.parametrize("call", ["solve", "explain", "to_latex", "to_linopy", "write"])
def test_a_failed_allocation_is_locants_error_and_pythons(call, monkeypatch, tmp_path):
    problem = locant.parse(MEDIAN).bind(T=TOWNS)
    monkeypatch.setattr("locant.api.problem.Solver", ask_too_much)
    with pytest.raises(MemoryError, match=r"out of memory: an array of 2,305,843,009\.2 GB did not fit") as failure:
        getattr(problem, call)(*[tmp_path / "model.lp"] * (call == "write"))
    error = pickle.loads(pickle.dumps(failure.value))
    assert isinstance(error, locant.LocantError)
    assert error.diagnostics[0].span.line == 3


def test_a_failed_allocation_is_blamed_on_its_expression(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(scalars, "column", ask_too_much)
    (tmp_path / "m.loc").write_text(MEDIAN)
    (tmp_path / "t.csv").write_text("x,y\n0,0\n1,1\n2,2\n")
    assert main(["solve", str(tmp_path / "m.loc"), "--data", f"T={tmp_path / 't.csv'}", "--json"]) == 1
    (fault,) = json.loads(capsys.readouterr().out)["diagnostics"]
    assert fault["message"].startswith("out of memory")
    assert (fault["line"], fault["column"]) == (3, 29)


def test_a_reader_without_memory_does_not_call_the_file_damaged(monkeypatch, tmp_path):
    (tmp_path / "t.geojson").write_text('[{"x": 1, "y": 2}]')
    monkeypatch.setattr("locant.data.formats.geojson.with_numbers", ask_too_much)
    with pytest.raises(locant.OutOfMemory):
        locant.parse(MEDIAN).bind(T=tmp_path / "t.geojson")


V1, V2 = "sys/fs/cgroup/memory/", "sys/fs/cgroup/"
SYSTEMS = {
    "no group": ({}, 8_192_000_000),
    "swap": ({"proc/meminfo": "MemAvailable: 1000 kB\nSwapFree: 500 kB"}, 1_536_000),
    "unlimited": ({"proc/self/cgroup": "0::/", V2 + "memory.max": "max", V2 + "memory.current": 5}, 8_192_000_000),
    "container": (
        {
            "proc/self/cgroup": "0::/",
            V2 + "memory.max": 900,
            V2 + "memory.current": 800,
            V2 + "memory.stat": "anon 500\ninactive_file 200\nactive_file 100",
        },
        400,
    ),
    "tighter parent": (
        {
            "proc/self/cgroup": "0::/job/step",
            V2 + "job/step/memory.max": 900,
            V2 + "job/step/memory.current": 100,
            V2 + "job/memory.max": 1000,
            V2 + "job/memory.current": 700,
        },
        300,
    ),
    "limited swap": (
        {
            "proc/meminfo": "MemAvailable: 1000 kB\nSwapFree: 500 kB",
            "proc/self/cgroup": "0::/",
            V2 + "memory.max": 900,
            V2 + "memory.current": 800,
            V2 + "memory.swap.max": 50,
            V2 + "memory.swap.current": 10,
        },
        140,
    ),
    "version 1, mounted at its own group": (
        {
            "proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n0::/",
            V1 + "memory.limit_in_bytes": 900,
            V1 + "memory.usage_in_bytes": 800,
            V1 + "memory.stat": "inactive_file 1\ntotal_inactive_file 50",
        },
        150,
    ),
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_tightest_limit_counts(system, tmp_path, monkeypatch):
    monkeypatch.setattr("locant.runtime.memory._rlimits", lambda root: ())
    files, free = SYSTEMS[system]
    for name, text in ({"proc/meminfo": "MemTotal: 9000000 kB\nMemAvailable: 8000000 kB"} | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert headroom(tmp_path).bytes == free


@pytest.mark.skipif(sys.platform == "win32", reason="it has no sysconf")
def test_without_proc_the_physical_memory_counts(tmp_path):
    assert headroom(tmp_path).bytes == os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


@pytest.mark.parametrize(
    ("count", "sizes_"), [("3", [3]), ("at most 2", [0, 1, 2]), ("at least 6", [6, 7]), ("", range(8))]
)
def test_plans_are_numbered_by_size_and_then_in_order(count, sizes_):
    problem = locant.parse(f"points T\nchoose {count} F from T\nminimize count(F)").bind(
        T={"x": range(7), "y": range(7)}
    )
    ranges = ranges_of(problem._task.slots)
    (rows,) = plans_at(ranges, np.arange(plan_count(ranges))).values()
    assert [tuple(np.flatnonzero(row)) for row in rows] == [c for k in sizes_ for c in combinations(range(7), k)]


LATE = "choose 3 F from S\nrequire sum(f.x < 14 for f in F) == 0\nminimize sum(dist(t, f) for t in T for f in F)"
WIDE = {
    "feasible plans come last": (LATE, ["15", "16", "17"]),
    "set algebra": ("choose 2 F from S\nminimize count(T - F) + sum(f.x for f in F)", ["1", "2"]),
    "the leader's objective is the wide one": (
        "leader us {\nchoose 1 F from S\nminimize sum(dist(t, f) for t in T for f in F + G)\n}\n"
        "follower them {\nchoose 1 G from S\nmaximize count(G)\n}",
        ["1"],
    ),
}


@pytest.mark.parametrize("name", WIDE)
def test_enumeration_takes_bounded_memory(name, traced, monkeypatch):
    monkeypatch.setattr(enumeration, "_CELLS_AT_ONCE", 15_000)
    monkeypatch.setattr(enumeration, "_MOST_CELLS", 50_000)
    monkeypatch.setattr(enumeration, "keep_freed_pages", lambda: None)
    clients, sites = {"x": np.zeros(500), "y": np.zeros(500)}, {"x": np.arange(30), "y": np.zeros(30)}
    problem = locant.parse("points T\npoints S\n" + WIDE[name][0]).bind(T=clients, S=sites)
    tracemalloc.reset_peak()
    solution = problem.solve(method="enumerate")
    assert (solution.status, solution.decisions["F"]) == ("optimal", WIDE[name][1])
    assert traced() < 15e6
