"""Implied bounds on flows and Benders decomposition, against the plain program at each choice of its integers."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from trust.campaign import trial

import locant
from locant.backends.highs import HighsSession
from locant.compiler.flow_bounds import flow_bounds
from locant.compiler.program import Rows
from locant.engines.benders import solve as benders
from locant.engines.benders.covers import capacity_covers
from locant.engines.benders.split import remainder_of, split
from locant.engines.benders.subproblem import Remainder
from locant.engines.formulation import Formulation
from locant.runtime.limits import Limits

HEAD = """
set plants
points sites
points towns
table inbound[plants, sites]
table outbound[sites, towns]
choose F from sites
"""
FLOWS = """
var haul[plants, sites] with min = 0
var ship[sites, towns] with min = 0
require sum(ship[s, t] for s in sites) >= {level} * t.demand for t in towns
require sum(haul[p, s] for p in plants) >= sum(ship[s, t] for t in towns) for s in sites
require sum(haul[p, s] for s in sites) <= p.capacity for p in plants
require {limit} for s in sites
"""
COST = """sum(inbound[p, s] * haul{k}[p, s] for p in plants for s in sites) +
    sum(outbound[s, t] * ship{k}[s, t] for s in sites for t in towns)"""
OUT, IN = "sum(ship[s, t] for t in towns)", "sum(haul[p, s] for p in plants)"


def chain(limit=f"{OUT} <= s.capacity * (s in F)", more=""):
    return f"{HEAD}{FLOWS.format(level=1, limit=limit)}{more}\nminimize sum(s.cost for s in F) + {COST.format(k='')}"


def in_seasons(limit=f"{OUT} <= s.capacity * (s in F)", more="", paid="0"):
    recourse = f"scenarios seasons\n{more}\neach k in seasons {{{FLOWS.format(level='k.level', limit=limit)}}}"
    expected = f"sum(k.probability * ({COST.format(k='[k]')}) for k in seasons)"
    return f"{HEAD}{recourse}\nminimize sum(s.cost for s in F) + {paid} + {expected}"


MODELS = {
    "capacity on the way out": chain(),
    "capacity on the way in": chain(f"{IN} <= s.capacity * (s in F)"),
    "a big-M and a capacity": chain(f"{OUT} <= 900 * (s in F)", f"require {OUT} <= s.capacity for s in sites"),
    "a least throughput": chain(more=f"require {OUT} >= 0.9 * s.capacity * (s in F) for s in sites"),
    "some capacity in any case": chain(f"{OUT} <= 2 + s.capacity * (s in F)"),
    "scenarios": in_seasons(),
    "sizes and scenarios": in_seasons(
        f"{OUT} <= size[s]",
        "var size[sites] with min = 0\nrequire size[s] <= s.capacity * (s in F) for s in sites",
        "sum(size[s] for s in sites)",
    ),
}


def problem(text, plants=2, sites=4, towns=8, seasons=3, seed=0):
    rng = np.random.default_rng(seed)
    at = [rng.uniform(0, 30, (count, 1, 2)) for count in (plants, sites, towns)]
    demand = rng.integers(5, 20, towns)
    ids = [{"id": [f"p{k}" for k in range(count)]} for count in (plants, sites, towns, seasons)]
    data = {
        "plants": ids[0] | {"capacity": np.full(plants, 2 * demand.sum() / plants)},
        "sites": ids[1] | {"capacity": np.round(demand.sum() / sites * rng.uniform(2, 4, sites))},
        "towns": ids[2] | {"demand": demand},
        "inbound": np.linalg.norm(at[0] - at[1][:, 0], axis=2).round() / 4,
        "outbound": np.linalg.norm(at[1] - at[2][:, 0], axis=2).round(),
    }
    for name, places in (("sites", at[1]), ("towns", at[2])):
        data[name] |= {"x": places[:, 0, 0], "y": places[:, 0, 1]}
    data["sites"]["cost"] = np.round(data["sites"]["capacity"] * rng.uniform(3, 6, sites))
    if "seasons" in text:
        data["seasons"] = ids[3] | {
            "probability": np.full(seasons, 1 / seasons),
            "level": rng.uniform(0.6, 1.3, seasons),
        }
    return locant.parse(text).bind(**data)


def program_of(text, monkeypatch):
    programs, compiled = [], Formulation.compiled
    monkeypatch.setattr(Formulation, "compiled", lambda self: programs.append(compiled(self).program) or compiled(self))
    problem(text).solve(method="compact")
    return programs[0]


def optimum_at(program, y):
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[program.integer] = upper[program.integer] = y
    return HighsSession(replace(program, lower=lower, upper=upper)).solve(Limits(), relax=True).bound


def every_choice(program):
    return map(np.array, itertools.product((0.0, 1.0), repeat=int(program.integer.sum())))


def strengthened(program):
    bounds = flow_bounds(program)
    return replace(bounds.program, rows=[*bounds.program.rows, bounds.switched])


@pytest.mark.parametrize("name", MODELS)
def test_bounds_keep_the_cost_of_every_choice_and_raise_the_relaxation(name, monkeypatch):
    program = program_of(MODELS[name], monkeypatch)
    strong = strengthened(program)
    for y in every_choice(program):
        assert optimum_at(strong, y) == pytest.approx(optimum_at(program, y))
    weak, raised = (HighsSession(each).solve(Limits(), relax=True).bound for each in (program, strong))
    assert raised > 1.0001 * weak


@pytest.mark.parametrize("name", ["capacity on the way in", "a least throughput", "scenarios"])
def test_cuts_are_tight_at_their_point_and_hold_at_every_other(name, monkeypatch):
    program = program_of(MODELS[name], monkeypatch)
    strong = strengthened(program)
    parts = split(strong, remainder_of(strong))
    remainder, fixed = Remainder(strong, parts), program.cost[parts.master]
    costs = [(y, optimum_at(program, y) - fixed @ y) for y in every_choice(program)]
    assert {cost < math.inf for _, cost in costs} == {True, False}
    for y, cost in costs:
        response = remainder.respond(y, Limits())
        if cost < math.inf:
            assert response.costs.at(y).sum() == pytest.approx(cost)
        else:
            assert response.shortfalls.at(y).max() > 1e-6
        for other, true in costs:
            assert response.costs.at(other).sum() <= true + 1e-6
            assert true == math.inf or response.shortfalls is None or response.shortfalls.at(other).max() < 1e-6


@pytest.mark.parametrize("name", ["capacity on the way out", "capacity on the way in", "a big-M and a capacity"])
def test_the_cover_says_that_open_capacity_meets_demand(name, monkeypatch):
    program = program_of(MODELS[name], monkeypatch)
    strong = strengthened(program)
    covers = capacity_covers(strong, split(strong, remainder_of(strong)), np.ones(len(strong.cost)), Limits())
    assert len(covers) == 1
    for y in every_choice(program):
        assert Rows.broken(covers, y)[0] == (optimum_at(program, y) == math.inf)


@pytest.mark.parametrize(
    ("name", "parts"), [("capacity on the way out", 1), ("scenarios", 3), ("sizes and scenarios", 3)]
)
def test_the_remainder_falls_apart_by_scenario(name, parts, monkeypatch):
    program = program_of(MODELS[name], monkeypatch)
    assert split(program, remainder_of(program)).parts == parts


@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.slow] * (k > 0)) for k, n in enumerate(MODELS)])
def test_decomposition_proves_the_optimum(name, monkeypatch):
    large = problem(MODELS[name], plants=3, sites=12, towns=50)
    expected = large.solve(method="compact", gap=1e-7).objective
    results, run = [], benders.Decomposition.run
    monkeypatch.setattr(benders.Decomposition, "run", lambda *given: results.append(run(*given)) or results[-1])
    monkeypatch.setattr("locant.engines.heuristic.beside._MOST_ROUNDS", 0)
    found = large.solve(method="cuts", gap=1e-6)
    assert (found.status, found.objective) == ("optimal", pytest.approx(expected, rel=2e-6))
    assert results[0].bound <= expected * (1 + 1e-7) <= results[0].value * (1 + 2e-7)
    # Where too much may be delivered, the bounds are weak, and a solver finishes.
    assert name == "a least throughput" or results[0].bound == pytest.approx(expected, rel=2e-6)


def test_too_little_capacity_is_infeasible():
    tight = problem(chain(more="require count(F) <= 1"), plants=3, sites=12, towns=50)
    assert tight.solve(method="cuts").status == "infeasible"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_random_wordings_agree(seed):
    assert not trial("echelons", seed, solvers=("auto",), runs=1, seconds=20, forced=1).faults


@pytest.mark.parametrize("is_assigned", [False, True])
def test_a_network_of_flows_is_decomposed_though_one_stage_is_an_allocation(is_assigned):
    text = chain()
    if is_assigned:
        text = text.replace("var ship[sites, towns] with min = 0", "assign towns to F as share with split = true")
        text = text.replace("require sum(ship[s, t] for s in sites) >= 1 * t.demand for t in towns", "")
        text = text.replace("ship[s, t]", "t.demand * share[t, s]")
    found = problem(text, plants=3, sites=12, towns=50).solve()
    assert (found.method, found.status, found.objective) == ("cuts", "optimal", pytest.approx(8556.75, rel=1e-4))


def test_a_program_that_gains_columns_on_its_way_to_a_solver():
    assert not trial("switches", 112273, forced=1).faults


def test_a_decomposed_model_is_exported_whole(tmp_path):
    large = problem(MODELS["scenarios"], plants=2, sites=8, towns=20)
    assert large.explain()["method"] == "cuts"
    sizes = [large.write(tmp_path / "model.lp", method=method) for method in ("compact", "cuts", "auto")]
    assert sizes[0] == sizes[1] == sizes[2]
    assert "--method compact" in large.to_latex()
