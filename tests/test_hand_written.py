"""The benchmark's hand-written programs and Locant find the same optima."""

import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pytest

FOLDER = str(Path(__file__).parent.parent / "benchmarks")


@pytest.fixture
def benchmarks(monkeypatch):
    """Its modules have short names, which must not outlive the test."""
    monkeypatch.syspath_prepend(FOLDER)
    yield map(import_module, ("composed", "by_hand", "with_locant"))
    for name, module in list(sys.modules.items()):
        if (getattr(module, "__file__", None) or "").startswith(FOLDER):
            del sys.modules[name]


@pytest.mark.slow
def test_both_sides_agree_on_the_small_instances(benchmarks):
    composed, by_hand, with_locant = benchmarks
    assert {case.model for case in composed.CASES} == set(by_hand.PROGRAMS)
    for case in composed.CASES:
        job = case.job("", 600)
        job = replace(job, given=job.tiny)
        # HiGHS fails if a thread has already used it with another number of threads.
        with ThreadPoolExecutor(1) as fresh:
            theirs = fresh.submit(by_hand.solve, replace(job, method=case.model)).result()[0]
        ours = with_locant.solve(job)[0]
        assert (ours.status, ours.objective) == (theirs.status, pytest.approx(theirs.objective, rel=2e-4)), case.name
