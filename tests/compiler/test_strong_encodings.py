"""Each cut and row holds at every whole point, and the formulations are as tight as they are meant to be."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import locant
from locant.compiler.assembly import assemble
from locant.compiler.encodings.budgets import affordable
from locant.compiler.encodings.cliques import with_cliques
from locant.compiler.encodings.minorants import MINORANTS
from locant.compiler.lowering.task import lower_task
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.bands import Bands
from locant.compiler.terms.bent import Bent, Shape
from locant.compiler.terms.curve import Curve
from locant.compiler.terms.graph import Condition, Free, TermGraph
from locant.engines.cuts import solve_program
from locant.runtime.limits import Limits
from locant.runtime.thresholds import forced_open


def decisions(size, most=1):
    """Atoms 1 to `size`, and every whole point."""
    graph = TermGraph()
    graph.add(Free(np.zeros(size), np.full(size, float(most)), is_decision=True), "y", size, is_integer=True)
    return graph, np.array([(0, *y) for y in itertools.product(range(most + 1), repeat=size)], dtype=float)


def linear(matrix, const):
    row, column = np.nonzero(matrix)
    return Affine(np.searchsorted(row, np.arange(len(matrix) + 1)), column + 1, matrix[row, column], const)


def check_cuts(minorant, points, truths, rng):
    rows = np.arange(truths.shape[1])
    for point, truth in zip(points[::3], truths[::3]):
        assert minorant.at(point).heights == pytest.approx(truth, abs=1e-9)
    for _ in range(6):
        point = rng.dirichlet(np.ones(3)) @ points[rng.integers(len(points), size=3)]
        heights, lines = minorant.at(point)
        cuts = lines(rows)
        assert cuts.value(point) == pytest.approx(heights, abs=1e-9)
        assert (np.array([cuts.value(whole) for whole in points]) <= truths + 1e-9).all()


@pytest.mark.parametrize("sign", [1.0, -1.0])
@pytest.mark.parametrize("seed", range(3))
def test_cuts_for_sums_over_ranks(seed, sign):
    rng, (graph, points) = np.random.default_rng(seed), decisions(7)
    points, order, level = points[points.sum(axis=1) == 4], rng.permutation(7) + 1, np.sort(rng.integers(0, 9, 7)) * 1.0
    skip, take = np.array([(skip, take) for skip in range(4) for take in range(1, 5 - skip)]).T
    curve = Curve(np.array([0, 7]), lit.of_atoms(order), level, level[-1:])
    term = graph.add(Bands(curve, np.array([4]), 0 * skip, skip, take), "band", len(skip))
    truths = np.array([[level[y[order] > 0][a : a + m].sum() for a, m in zip(skip, take)] for y in points])
    assert np.array_equal(term.bounds(graph), (truths.min(axis=0), truths.max(axis=0)))
    fits, minorant = MINORANTS[Bands](graph, term, np.arange(len(skip)), sign)
    assert fits.sum() == 6
    check_cuts(minorant, points, sign * truths[:, fits], rng)


@pytest.mark.parametrize(("side", "most"), [(1.0, 1), (1.0, 2), (-1.0, 1)])
@pytest.mark.parametrize("shape", [Shape("^", -1.0), Shape("^", 0.5), Shape("^", 3.0), Shape("log"), Shape("exp")])
def test_cuts_for_functions_of_a_pull(shape, side, most):
    size = 6 if most == 1 else 4
    rng, (graph, points) = np.random.default_rng(most), decisions(size, most)
    budget = linear(rng.integers(1, 4, (1, size)) * 1.0, np.array([-5.0]))
    graph.conditions.append(Condition("budget", budget))
    points = points[[budget.value(y)[0] <= 0 for y in points]]
    pulls = rng.uniform(0.05, 0.8, (5, size))
    pulls[1], pulls[2], pulls[3, 0] = np.ceil(3 * pulls[1]) / 4, -pulls[2], -0.5
    const = -most * pulls.clip(max=0).sum(axis=1) + np.array([0.3, 0.3, 0.3, 0.3, 0.3 * shape.has_a_pole])
    term = graph.add(Bent(shape, linear(pulls, const), np.zeros(5)), "curved", 5, is_whole=False)
    sign = side if shape.is_convex else -side
    fits, minorant = MINORANTS[Bent](graph, term, np.arange(5), sign)
    assert fits[:4].all()
    check_cuts(minorant, points, sign * shape.value(points[:, 1:] @ pulls.T + const)[:, fits], rng)


def test_a_budget_narrows_a_sum_but_never_below_its_greatest_value():
    rng, (graph, points) = np.random.default_rng(0), decisions(5, 2)
    budget = linear(np.array([[1.0, 2, 3, 9, 0]]), np.array([-5.0]))
    graph.conditions.append(Condition("budget", budget))
    sums = linear(rng.uniform(-1, 3, (30, 5)), np.zeros(30))
    (low, high), reached = graph.bounds(sums), np.max([sums.value(y) for y in points if budget.value(y) <= 0], axis=0)
    most = low + affordable(graph, sums)
    assert (reached <= most + 1e-12).all()
    assert (most < high - 0.1).mean() > 0.8


@pytest.mark.parametrize("seed", range(4))
def test_cliques_allow_the_same_points_in_fewer_rows(seed):
    rng, (graph, points) = np.random.default_rng(seed), decisions(8)
    pairs = np.array([pair for pair in itertools.combinations(range(8), 2) if rng.random() < 0.7])
    matrix = np.zeros((len(pairs), 8))
    matrix[np.arange(len(pairs))[:, None], pairs] = rng.choice(
        [2.0, 3.0, 1.0, -1.0], pairs.shape, p=[0.5, 0.4, 0.05, 0.05]
    )
    rows = linear(matrix, np.full(len(pairs), -3.0))
    cliques = with_cliques(graph, rows)
    assert len(cliques) < len(rows)
    assert [(cliques.value(y) <= 0).all() for y in points] == [(rows.value(y) <= 0).all() for y in points]


def bound(text, towns=40, sites=10):
    rng = np.random.default_rng(5)

    def places(count):
        x, y = rng.uniform(0, 10, (2, count))
        return {"id": [f"p{k}" for k in range(count)], "x": x, "y": y, "demand": rng.integers(1, 9, count)}

    head = "points towns\npoints sites\ndef near(t, F) = count(s for s in F if dist(t, s) <= 4)\n"
    return locant.parse(head + text).bind(towns=places(towns), sites=places(sites))


def program_of(problem, is_lazy):
    lowered = lower_task(problem._task)
    return assemble(lowered, lowered.finite_graph(), is_lazy).program


def relaxed_value(program):
    relaxed = replace(program, integer=np.zeros_like(program.integer), wants_one_tree=False, completion=None)
    return abs(solve_program(relaxed, Limits(gap=1e-6)).bound)


BACKED_UP = "ordered([dist(t, s) for s in F], [0.9, 0.09, 0.009])"


@pytest.mark.parametrize("is_lazy", [False, True])
@pytest.mark.parametrize(
    ("sense", "each"),
    [
        ("maximize", "1 - 0.35 ^ near(t, F)"),
        ("maximize", "sqrt(near(t, F))"),
        ("minimize", "[9, 4, 2][min(near(t, F), 2) + 1]"),
        ("minimize", BACKED_UP),
    ],
)
def test_falling_returns_need_no_further_binaries_and_leave_little_gap(sense, each, is_lazy):
    problem = bound(f"choose 3 F from sites\n{sense} sum(t.demand * ({each}) for t in towns)")
    program, best = program_of(problem, is_lazy), problem.solve(method="enumerate").objective
    assert program.integer.sum() == 10
    assert relaxed_value(program) == pytest.approx(best, rel=0.02)
    assert abs(solve_program(program, Limits(gap=1e-9)).value) == pytest.approx(best)


def test_thresholds_on_one_count_are_as_tight_as_its_table():
    def relaxed(each):
        text = f"choose 3 F from sites\nmaximize sum(t.demand * ({each}) for t in towns)"
        return relaxed_value(program_of(bound(text), is_lazy=False))

    steps = "4 * (near(t, F) >= 1) + 2 * (near(t, F) >= 2) + (near(t, F) >= 3)"
    assert relaxed(steps) == pytest.approx(relaxed("[0, 4, 6, 7][min(near(t, F), 3) + 1]"))


@pytest.mark.parametrize("failing", ["sites", "F"])
def test_a_worst_failure_has_a_few_pools_for_each_failure_and_is_at_least_the_mean(failing):
    loss = "sum(t.demand * dist(t, F - lost) for t in towns)"
    problem = bound(f"choose 3 F from sites\nminimize max({loss} for lost in {failing})")
    program, best = program_of(problem, is_lazy=True), problem.solve(method="enumerate").objective
    assert len(program.cost) < 60
    mean = bound(f"choose 3 F from sites\nminimize sum({loss} for lost in F) / 3").solve(method="enumerate").objective
    assert 0.99 * mean <= relaxed_value(program) <= best
    assert solve_program(program, Limits(gap=1e-9)).value == pytest.approx(best)


def test_a_share_that_is_both_sought_and_limited_keeps_one_value():
    problem = bound(
        """choose at most 3 F from sites
        def pull(t) = sum(1 / (1 + dist(t, s)) for s in F)
        def share(t) = pull(t) / (pull(t) + 0.3)
        require sum(t.demand * share(t) for t in towns) <= 90
        maximize sum(t.demand * share(t) for t in towns)"""
    )
    with forced_open():
        program = program_of(problem, is_lazy=True)
    assert len(program.cost) < 20
    best = problem.solve(method="enumerate").objective
    assert relaxed_value(program) == pytest.approx(90)
    assert -solve_program(program, Limits(gap=1e-9)).value == pytest.approx(best)


def test_a_position_that_may_leave_its_list_is_refused_with_advice_that_works():
    text = "choose 3 F from sites\nlet gain = [0, 5, 7]\nmaximize sum(gain[POSITION] for t in towns)"
    with pytest.raises(locant.NotSupported, match="may not be in the list"):
        bound(text.replace("POSITION", "near(t, F) + 1")).solve(method="compact")
    advised = bound(text.replace("POSITION", "min(near(t, F) + 1, count(gain))"))
    assert advised.solve(method="compact").objective == advised.solve(method="enumerate").objective
