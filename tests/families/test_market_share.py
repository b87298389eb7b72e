"""Market share and its kin, against enumeration."""

import numpy as np
import pytest
from compiler.random_models import Writer

import locant
from locant.engines.incumbent import Found
from locant.families.market_share import target

HEAD = """points towns
let rivals = [t for t in towns if t.rival]
let sites = towns - rivals
def pull(t, stores) = sum(s.size / ({near} + dist(t, s) ^ {decay}) for s in stores)
let share = sum(t.demand * {gain} for t in towns)
"""
HUFF = "pull(t, F) / (pull(t, F) + pull(t, rivals))"


def towns(seed, count=10):
    rng = np.random.default_rng(seed)
    whole = {name: rng.integers(1, 9, count) for name in ("demand", "size", "cost")}
    return whole | {"x": rng.random(count), "y": rng.random(count), "rival": (np.arange(count) < 2) + 0}


def compare(text, seed, structure):
    problem = locant.parse(text).bind(towns=towns(seed))
    assert problem.explain()["structure"] == structure
    truth, found = problem.solve(method="enumerate"), problem.solve(method="search", gap=1e-8)
    assert (found.status, found.objective) == (truth.status, pytest.approx(truth.objective))
    if truth.status == "optimal":
        rough = problem.solve(method="heuristic")
        ends = sorted([rough.objective, rough.bound])
        assert ends[0] - 1e-7 <= truth.objective <= ends[1] + 1e-7


@pytest.mark.parametrize("seed", range(24))
def test_the_best_sites(seed):
    pick = Writer(seed).pick
    gain = pick(HUFF, HUFF, "log(1 + pull(t, F))", "-exp(pull(t, F) / 9000)", "sqrt(pull(t, F + rivals))")
    rule = pick("", "", "require sum(s.cost for s in F) <= 11", 'require towns["5"] in F', "require count(F) >= 3")
    lines = [f"choose {pick(2, 4, 'at most 3', '')} F from sites", rule, f"maximize share {pick('', '- count(F)')}"]
    text = HEAD.format(near=pick(0.01, 0.001), decay=pick(2, 3), gain=gain) + "\n".join(lines)
    compare(text, seed, "a market share problem")


@pytest.mark.parametrize("seed", range(12))
def test_the_cheapest_sites_for_a_target(seed):
    pick = Writer(seed).pick
    cost = pick("count(F)", "sum(s.cost for s in F) + 3", "sum(sqrt(s.cost) for s in F)")
    lines = ["choose F from sites", f"require share >= {pick(0.4, 0.6, 0.7, 0.95)} * sum(t.demand for t in towns)"]
    text = HEAD.format(near=0.01, decay=2, gain=HUFF) + "\n".join([*lines, f"minimize {cost}"])
    compare(text, seed, "a target market share")


def test_a_target_stopped_before_any_plan_leaves_a_true_bound(monkeypatch):
    text = HEAD.format(near=0.01, decay=2, gain=HUFF) + "choose F from sites\nrequire share >= 20\nminimize count(F)"
    monkeypatch.setattr(target, "solve_attraction", lambda *_, **__: Found())
    found = locant.parse(text).bind(towns=towns(0)).solve(method="search")
    assert (found.objective, found.bound) == (None, 0.0)
