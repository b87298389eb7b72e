"""Short lists of sites give the optimum of the full ones. The thresholds are forced open, so tiny models take them."""

import numpy as np
import pandas as pd
import pytest
from compiler.random_models import Writer, assert_all_methods_agree, random_data

import locant
from locant.compiler.lowering import spatial
from locant.data import ragged
from locant.engines import enumeration
from locant.solve.reductions.short_lists import ShortListed

pytestmark = pytest.mark.usefixtures("forced")

SHORT = "a model with too many pairs to list, in which nearer is better"
HEADER = "points towns\npoints sites\npoints old\ndef d(t) = dist(t, F)\n"
TWO = "choose 2 F from sites\n"
MEDIAN = "minimize sum(t.demand * d(t) for t in towns)"
NEARER_IS_BETTER = [
    TWO + MEDIAN,
    TWO + "distance manhattan\nminimize sum(floor(d(t)) ^ 2 / t.demand for t in towns if t.demand > 2)",
    TWO + "minimize max(t.demand * dist(t, F + old) for t in towns)",
    TWO + "minimize mean(max(0, d(t) - 3) ^ 1.5 for t in towns)",
    TWO + "maximize sum(t.demand * exp(-d(t) / 4) + 1 / (1 + d(t)) for t in towns)",
    TWO + "maximize sum(t.demand * (d(t) <= 3) + (d(t) <= 5) for t in towns)",
    TWO + "minimize sum(d(t) if d(t) < 4 else 2 * d(t) - 9 for t in towns)",
    TWO + "minimize sum(t.demand * exp(d(t) / 5) for t in towns)",
    TWO + "minimize max(floor(d(t) / 3) for t in towns)\nthen " + MEDIAN,
    TWO + "require d(t) <= 7 for t in towns\nrequire sum(s.demand for s in F) <= 9\n" + MEDIAN,
    "choose F from sites\nminimize sum(9 * s.demand for s in F) + sum(d(t) for t in towns)",
    "choose F from sites\nrequire sum(d(t) for t in towns) <= 40\nminimize sum(s.demand for s in F)",
    TWO + "var z\nrequire z >= d(t) for t in towns\nminimize z",
]
FARTHER_MAY_BE_BETTER = [
    "maximize sum(d(t) for t in towns)",
    "minimize sum((t.demand - 4) * d(t) for t in towns)",
    "minimize sum(abs(d(t) - 6) for t in towns)",
    "minimize sum((d(t) - 6) ^ 2 for t in towns)",
    "minimize sum(d(t) % 4 for t in towns)",
    "minimize sum(d(t) * exp(-d(t)) for t in towns)",
    "minimize sum(sqrt(d(t) - 0.5) for t in towns)",
    "minimize max(d(t) for t in towns) - min(d(t) for t in towns)",
    "require sum(d(t) for t in towns) >= 60\n" + MEDIAN,
]


def places(seed):
    rng = np.random.default_rng(seed)
    return {
        name: pd.DataFrame(rng.integers(1, (12, 12, 8), (size, 3)), columns=["x", "y", "demand"])
        for name, size in (("towns", 10), ("sites", 7), ("old", 1))
    }


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("model", NEARER_IS_BETTER)
def test_short_lists_reach_the_optimum(model, seed):
    assert assert_all_methods_agree(HEADER + model, places(seed), ()) == SHORT


@pytest.mark.parametrize("model", FARTHER_MAY_BE_BETTER)
def test_lists_stay_whole_where_farther_may_be_better(model):
    assert locant.parse(HEADER + TWO + model).bind(**places(0)).explain()["structure"] != SHORT


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("seed", range(100, 125))
def test_random_models(seed):
    assert_all_methods_agree(Writer(seed).classic(), random_data(seed), ())


def test_lists_grow_only_as_far_as_needed(monkeypatch):
    listed, whole = [], spatial._up_to_horizons
    monkeypatch.setattr(spatial, "_up_to_horizons", lambda *given: listed.append(whole(*given)) or listed[-1])
    assert locant.parse(HEADER + "choose 3 F from sites\n" + MEDIAN).bind(**places(0)).solve().status == "optimal"
    assert len(listed[0].level) < len(listed[-1].level) < 10 * 5


def test_past_the_limit_on_pairs_the_gap_is_honest(monkeypatch):
    problem = locant.parse(HEADER + TWO + MEDIAN).bind(**places(0))
    optimum = problem.solve(method="enumerate").objective
    monkeypatch.setattr(enumeration, "_FEW_PLANS", 0)
    monkeypatch.setattr(enumeration, "_MOST_PLANS", 0)
    monkeypatch.setattr(spatial, "MOST_LISTED", 15)
    found = problem.solve(method="search")
    assert found.status == "feasible"
    assert found.bound < optimum <= found.objective
    monkeypatch.setattr(spatial, "MOST_LISTED", 2)
    with pytest.raises(locant.NotSupported, match="more than 2 pairs"):
        problem.solve(method="search")


def test_an_export_lists_every_site(tmp_path, monkeypatch):
    problem = locant.parse(HEADER + TWO + MEDIAN).bind(**places(0))
    problem.write(tmp_path / "short.lp", method="compact")
    monkeypatch.setattr(ShortListed, "accept", lambda solve, task: None)
    problem.write(tmp_path / "whole.lp", method="compact")
    assert (tmp_path / "short.lp").read_text() == (tmp_path / "whole.lp").read_text()


@pytest.mark.parametrize("cover", ["covered(t, F)", "covered(t, F + old, within = t.demand, times = 1 + t.x % 2)"])
@pytest.mark.parametrize("sense", ["maximize", "minimize"])
def test_clients_with_the_same_sites_share_a_list(cover, sense):
    model = f"choose 3 F from sites with radius = 4\n{sense} sum(t.demand for t in towns if {cover})"
    data = places(3)
    data["towns"] = pd.concat([data["towns"], data["towns"].assign(demand=5)])
    assert_all_methods_agree(HEADER + model, {**data, "towns": data["towns"].reset_index(drop=True)}, ())


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("metric", ["euclidean", "chebyshev", "manhattan"])
def test_the_tree_finds_every_site_within_unequal_radii(metric):
    assert_all_methods_agree(f"{HEADER}distance {metric}\n{TWO}{MEDIAN}", places(5), ())


def test_long_ragged_lists_are_sorted():
    rng = np.random.default_rng(0)
    ptr = ragged.pointers(rng.integers(0, 300, 1000))
    keys = rng.random(ptr[-1])
    assert (ragged.sort_order(keys, ptr) == np.lexsort((keys, ragged.owners(ptr)))).all()
