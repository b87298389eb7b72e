"""The linked covering search against enumeration, and at its limits."""

import math
import threading
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from locant.data.norms import BlockNorm, LpNorm
from locant.data.regions import Region
from locant.families.linked import polygons, proof, sets
from locant.families.linked.frame import UnitFrame
from locant.families.linked.graphs import fixed_links, possible_graphs
from locant.families.linked.incumbent import LinkedIncumbent
from locant.families.linked.network import new_network
from locant.families.linked.placing import place
from locant.families.linked.problem import LinkedCover
from locant.families.linked.search import linked_heuristic, solve_linked, why_no_search
from locant.runtime.jit import Runner, runner
from locant.runtime.limits import Limits
from locant.runtime.thresholds import forced_open

EXACT = Limits(gap=0.0)
EUCLIDEAN, CHEBYSHEV = LpNorm(2, 2), LpNorm(math.inf, 2)
NORMS = [
    EUCLIDEAN,
    CHEBYSHEV,
    LpNorm(1, 2),
    LpNorm(1.5, 2),
    LpNorm(4, 2),
    BlockNorm(np.array([[2, 0.3], [0.5, 1], [-1, 0.6]])),
]
SHAPES = {
    "complete": lambda j, k, n: True,
    "line": lambda j, k, n: k == j + 1,
    "cycle": lambda j, k, n: k == j + 1 or (j, k) == (0, n - 1),
    "star": lambda j, k, n: j == 0,
    "ring_star": lambda j, k, n: j == 0 or k == j + 1 or (j, k) == (1, n - 1),
    "matching": lambda j, k, n: j % 2 == 0 and k == j + 1,
    "connected": lambda j, k, n: False,
    "none": lambda j, k, n: False,
}


def linked(points, count, radius, reach, shape, norm=EUCLIDEAN, weight=None):
    points = np.array(points, dtype=float).T
    links = np.array([pair for pair in combinations(range(count), 2) if SHAPES[shape](*pair, count)], dtype=int)
    weight = np.ones(points.shape[1]) if weight is None else np.array(weight, dtype=float)
    radii = np.full((count, len(weight)), radius, dtype=float)
    span = float(reach) if shape == "connected" else None
    return LinkedCover(norm, points, weight, radii, links.reshape(-1, 2), np.full(len(links), float(reach)), span)


def varied(rng, points, count, norm, length):
    """Any graph, and radii by facility, by client or by neither. `length` draws lengths of a given shape."""
    weight = [None, rng.integers(1, 9, len(points)), rng.uniform(0.1, 3, len(points))][rng.integers(3)]
    radius = length([(), (), (count, 1), len(points)][rng.integers(4)])
    problem = linked(points, count, radius, 2 * length(()), rng.choice(list(SHAPES)), norm, weight)
    if rng.random() < 0.25:
        links = rng.integers(count, size=(rng.integers(1, count + 1), 2))
        problem = replace(problem, links=links, reach=length(len(links)) + length(len(links)))
    return problem


def between(problem, one, other):
    return problem.norm.length(a[:, None] - b for a, b in zip(one.T, other.T))


def checked_value(problem, found):
    positions, allowed = found.plan, 1 + 1e-6
    apart = between(problem, positions, positions)
    assert (apart[tuple(problem.links.T)] <= problem.reach * allowed).all()
    assert problem.connected is None or connected_components(apart <= problem.connected * allowed)[0] == 1
    assert problem.region is None or problem.region.holds(positions.T).all()
    is_covered = (between(problem, positions, problem.points.T) <= problem.radii * allowed).any(axis=0)
    assert found.value == pytest.approx(problem.weight[~is_covered].sum())
    assert found.bound <= found.value
    return found.value


def by_tree_alone(problem, limits=EXACT, work=10**12):
    """Annealing finds most optima by itself, and would hide a branch that the tree wrongly drops."""
    frame = UnitFrame(problem)
    incumbent = LinkedIncumbent(frame.original, limits)
    tree = proof.TreeDriver(frame, sets.cover_sets(frame, limits)[0], possible_graphs(problem), incumbent)
    tree.advance(Runner(limits, is_compiled=True), work)
    return incumbent.found()


def assert_solves(problem, least):
    found = solve_linked(problem, EXACT)
    assert (checked_value(problem, found), found.bound) == pytest.approx((least, least))
    alone = by_tree_alone(problem)
    assert (min(alone.value, problem.weight.sum()), alone.bound) == pytest.approx((least, least))


def least_on(problem, spots):
    """Over all plans on these spots."""
    count = len(problem.radii)
    plans = np.indices((len(spots),) * count).reshape(count, -1)
    apart, near = between(problem, spots, spots), between(problem, spots, problem.points.T)
    for (j, k), reach in zip(problem.links, problem.reach):
        plans = plans[:, apart[plans[j], plans[k]] <= reach + 1e-9]
    if problem.connected is not None:
        is_linked = apart[plans[:, None], plans] <= problem.connected + 1e-9
        is_joined = is_linked[0]
        for _ in range(count):
            is_joined = (is_linked & is_joined).any(axis=1)
        plans = plans[:, is_joined.all(axis=0)]
    is_covered = np.any([(near <= radii + 1e-9)[plan] for radii, plan in zip(problem.radii, plans)], axis=0)
    return (~is_covered @ problem.weight).min()


def least_by_assignment(problem):
    count, least = len(problem.radii), problem.weight.sum()
    graphs = [fixed_links(problem)]
    if problem.connected is not None:
        trees = [np.full((count, count), math.inf) for _ in range(math.comb(math.comb(count, 2), count - 1))]
        for tree, links in zip(trees, combinations(combinations(range(count), 2), count - 1)):
            for j, k in links:
                tree[j, k] = tree[k, j] = problem.connected
        graphs = [np.minimum(graphs[0], tree) for tree in trees if connected_components(np.isfinite(tree))[0] == 1]
    stack = [(graph, [], 0.0) for graph in graphs]
    while stack:
        graph, owners, lost = stack.pop()
        owner = np.array(owners, dtype=int)
        clients = np.flatnonzero(owner >= 0)
        if lost >= least or (owners and owners[-1] >= 0 and place(problem, graph, clients, owner[clients])[0] is None):
            continue
        if len(owners) == len(problem.weight):
            least = lost
        else:
            stack += [(graph, [*owners, j], lost + (j < 0) * problem.weight[len(owners)]) for j in range(-1, count)]
    return least


@pytest.mark.parametrize("seed", range(30))
def test_squares_on_a_grid(seed):
    """Whole data under this norm have a whole optimum. Balls and links touch exactly, and points coincide."""
    rng = np.random.default_rng(seed)
    count, side = [(2, 12), (3, 8), (4, 5)][seed % 3]
    points = rng.integers(side, size=(16, 2))
    problem = varied(rng, points, count, CHEBYSHEV, lambda shape: 1.0 * rng.choice([0, 1, 1, 1, 5 - count], shape))
    spots = np.indices((side, side), dtype=float).reshape(2, -1).T
    if rng.random() < 0.3:
        problem = replace(problem, region=Region.box(np.array([1.0, 2.0]), np.array([side - 1.0, rng.integers(2, 5)])))
        spots = spots[problem.region.holds(spots.T)]
    assert_solves(problem, least_on(problem, spots))


@pytest.mark.parametrize("seed", range(24))
def test_collinear_points_with_tangent_balls(seed):
    rng = np.random.default_rng(seed)
    norm, way = NORMS[seed % len(NORMS)], rng.normal(size=(2, 1))
    count, steps = [(3, 24), (4, 20), (5, 12)][rng.integers(3)]
    spots = np.arange(steps)[:, None] * way.T / norm.length(way)
    points = spots[rng.integers(steps, size=14)]
    problem = varied(rng, points, count, norm, lambda shape: 1.0 * rng.choice([1, 1, 2], shape))
    assert_solves(problem, least_on(problem, spots))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_any_norm_and_region(seed):
    rng = np.random.default_rng(seed)
    count, norm = 2 + seed % 4 // 3, NORMS[seed % len(NORMS)]
    problem = varied(rng, rng.random((8 - count, 2)), count, norm, lambda shape: rng.uniform(0.05, 0.22, shape))
    if rng.random() < 0.5:
        problem = replace(problem, region=Region.polygon(rng.uniform(-0.3, 1.3, (3, 2))))
    assert_solves(problem, least_by_assignment(problem))


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "none"])
def test_symmetries_and_exact_sets_lose_nothing(shape, monkeypatch):
    problem = linked(np.random.default_rng(len(shape)).random((16, 2)), 6, 0.1, 0.22, shape)
    least = solve_linked(problem, EXACT).value
    monkeypatch.setattr("locant.families.linked.network._automorphisms", lambda *_: [])
    with forced_open():
        found = by_tree_alone(problem)
    assert (found.value, found.bound) == (least, least)


def test_the_thesis_needs_a_point_that_is_no_crossing():
    problem = linked([(0, 0), (1, 0), (3.25, 0), (5, 0), (6, 0)], 3, 0.5, 2.5, "line")
    found = solve_linked(problem, EXACT)
    assert checked_value(problem, found) == 0
    assert sorted(found.plan[:, 0]) == pytest.approx([0.5, 3, 5.5], abs=1e-5)


@pytest.mark.parametrize("shape", ["line", "connected"])
@pytest.mark.parametrize(("extra", "lost"), [(0.0, 0), (1e-4, 1)])
def test_relays_cover_nothing(shape, extra, lost):
    """The polygons cannot see so small an excess in this direction, so it takes a conflict."""
    far = (10 + extra) * np.array([math.cos(0.1), math.sin(0.1)])
    assert_solves(linked([(0, 0), far], 5, 1, 2, shape), lost)


def test_a_triangle_of_links_fails_where_each_pair_holds():
    corners = [(math.cos(turn), math.sin(turn)) for turn in np.arange(3) * 2 * math.pi / 3]
    tight = math.sqrt(3) / 2
    assert_solves(linked(corners, 3, 0.5, tight, "complete"), 0)
    assert_solves(linked(corners, 3, 0.5, tight - 1e-3, "complete"), 1)


def test_facilities_sit_deep():
    found = solve_linked(linked([(0, 0), (1, 0), (4, 0), (5, 0)], 2, 1, 10, "line"), EXACT)
    assert np.sort(found.plan, axis=0) == pytest.approx(np.array([[0.5, 0], [4.5, 0]]), abs=1e-3)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
@pytest.mark.parametrize("are_whole", [False, True])
def test_the_unit_of_weight_does_not_matter(unit, are_whole):
    rng = np.random.default_rng(4)
    weight = rng.integers(1, 5, 30) if are_whole else rng.uniform(1, 5, 30)
    problem = linked(rng.random((30, 2)), 4, 0.12, 0.25, "cycle", weight=weight)
    found = by_tree_alone(replace(problem, weight=weight * unit))
    assert (found.value / unit, found.bound / unit) == pytest.approx((solve_linked(problem, EXACT).value,) * 2)


def test_metres_far_from_the_origin():
    points = np.random.default_rng(0).integers(20, size=(25, 2))
    near = solve_linked(linked(points, 4, 2.5, 5, "cycle"), EXACT)
    assert_solves(linked(100 * points + (4e5, 5e6), 4, 250, 500, "cycle"), near.value)


@pytest.mark.parametrize("solve", [solve_linked, linked_heuristic])
def test_degenerate_problems(solve):
    base = linked([(0, 0), (3, 0), (3, 0)], 2, 1, 0.5, "line")
    for problem, lost in [
        (base, 1),
        (linked([(0, 0), (3, 0)], 0, 1, 1, "connected"), 2),
        (linked(np.zeros((0, 2)), 2, 1, 1, "line"), 0),
        (linked([(2, 2)] * 3, 2, 0, 0, "line"), 0),
        (linked([(0, 0), (3, 0)], 1, 1, 1, "connected"), 1),
        (replace(base, reach=np.array([math.inf])), 0),
        (replace(base, reach=np.array([1e12])), 0),
        (replace(base, region=Region.box(np.full(2, 50.0), np.full(2, math.inf))), 3),
        (replace(base, region=Region.box(np.zeros(2), np.zeros(2))), 2),
    ]:
        found = solve(problem, EXACT)
        assert found.value == found.bound == lost
        assert len(problem.radii) == 0 or checked_value(problem, found) == lost


def test_tiny_problems_compile_nothing(monkeypatch):
    monkeypatch.setattr(runner, "_execute", None)
    problem = linked([(0, 0), (1, 0), (4, 1), (5, 0), (9, 3), (2, 7)], 3, 0.8, 2, "line")
    assert solve_linked(problem, EXACT).bound == linked_heuristic(problem, EXACT).value == 2


@pytest.mark.parametrize("shape", ["line", "connected", "complete"])
def test_bounds_hold_at_every_stop(shape):
    problem = linked(np.random.default_rng(5).random((40, 2)), 6, 0.1, 0.2, shape)
    reports = []
    least = solve_linked(problem, replace(EXACT, listener=lambda *pair: reports.append(pair))).value
    assert reports[-1] == (least, least)
    assert all(bound <= least <= value for value, bound in reports)
    for work in (1, 10**5, 10**7, 3 * 10**7):
        assert by_tree_alone(problem, work=work).bound <= least
    for stop in range(1, len(reports), 2):
        interrupt, seen = threading.Event(), []

        def listener(*pair, seen=seen, stop=stop, interrupt=interrupt):
            seen.append(pair)
            if len(seen) == stop:
                interrupt.set()

        found = solve_linked(problem, replace(EXACT, interrupt=interrupt, listener=listener))
        assert found.bound <= least <= checked_value(problem, found)
    late = solve_linked(problem, Limits(deadline=0.0))
    assert late.bound <= least <= checked_value(problem, late)


@pytest.mark.parametrize("counts_covered", [False, True])
def test_the_gap_is_a_share_of_the_objective(counts_covered):
    rng = np.random.default_rng(2)
    problem = linked(
        rng.random((40, 2)), 3, 0.06 if counts_covered else 0.25, 0.2, "line", weight=rng.uniform(1, 2, 40)
    )
    problem = replace(problem, offset=-problem.weight.sum() * counts_covered)
    least, found = solve_linked(problem, EXACT).value, solve_linked(problem, Limits(gap=0.2))
    assert found.bound <= least <= found.value
    assert 0 < found.value - found.bound <= 0.2 * abs(found.value)


@pytest.mark.parametrize("heavy", [1e6, 1e10])
def test_light_clients_count_beside_a_heavy_one(heavy):
    points = [(0, 0), (2.9, 0), (-3.9, 0), (-3.9, 0.1), (9, 9)]
    problem = linked(points, 2, 1, 2, "line", weight=[heavy, 1.1, 0.7, 0.9, math.pi])
    found = solve_linked(problem, Limits())
    assert found.value == pytest.approx(1.1 + math.pi) and Limits().settled(found.value, found.bound)
    assert found.bound <= 1.1 + math.pi + 1e-9


def test_an_undecided_cone_program_proves_nothing(monkeypatch):
    problem = linked(np.random.default_rng(1).random((8, 2)), 2, 0.2, 0.3, "line")
    least = solve_linked(problem, EXACT).value
    monkeypatch.setattr(proof, "place", lambda *_: (None, None))
    found = by_tree_alone(problem)
    assert found.plan is None
    assert found.bound <= least


@pytest.mark.parametrize(
    ("dimension", "power", "shape"), [(1, 2, "line"), (3, 2, "connected"), (3, 3, "star"), (6, 1, "cycle")]
)
def test_the_heuristic_finds_planted_clusters(dimension, power, shape):
    rng = np.random.default_rng(dimension)
    norm = LpNorm(power, dimension)
    centers = np.arange(3)[:, None] * np.eye(dimension)[0]
    offsets = rng.normal(size=(dimension, 30))
    points = np.repeat(centers, 10, axis=0) + (0.2 * offsets / norm.length(offsets)).T
    problem = linked(np.vstack([points, np.full(dimension, 30.0)]), 3, 0.3, 2 if shape == "cycle" else 1, shape, norm)
    assert "plane" in why_no_search(problem)
    assert checked_value(problem, linked_heuristic(problem, EXACT)) == 1


def test_the_heuristic_bounds_a_large_problem():
    rng = np.random.default_rng(0)
    centers = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (5, 5)])
    points = np.repeat(centers, [250, 250, 250, 250, 100], axis=0) + rng.uniform(-0.1, 0.1, (1100, 2))
    problem = linked(points, 4, 0.2, 1, "cycle")
    found = linked_heuristic(problem, EXACT)
    assert checked_value(problem, found) == 100
    assert found.bound >= 90


def test_spanning_trees_come_once_for_each_shape():
    def trees(count):
        return linked([(0, 0)], count, 1, 1, "connected")

    assert [len(possible_graphs(trees(count))) for count in range(1, 10)] == [1, 1, 1, 2, 3, 6, 11, 23, 47]
    assert len(possible_graphs(replace(trees(5), radii=np.arange(5.0)[:, None]))) == 5**3
    with pytest.raises(ValueError, match="too many"):
        solve_linked(replace(trees(8), radii=np.arange(8.0)[:, None]), EXACT)


@pytest.mark.parametrize("shape", SHAPES)
def test_mirrors_are_automorphisms_and_reach_each_orbit(shape):
    graph = fixed_links(linked([(0, 0)], 6, 1, 1, shape))
    every = {order for order in permutations(range(6)) if (graph[np.ix_(order, order)] == graph).all()}
    mirrors = {tuple(row) for row in new_network(graph, np.zeros(6, dtype=int), 1, 0).mirror.tolist()}
    assert mirrors <= every
    assert {(j, k) for row in every for j, k in enumerate(row) if j < k} <= {
        pair for row in mirrors for pair in enumerate(row)
    }


@pytest.mark.parametrize("norm", NORMS)
def test_an_intersection_of_polygons_is_exact(norm):
    rng = np.random.default_rng(0)
    fan = polygons.new_fan(norm, np.zeros((0, 2)))
    pairs = np.argwhere(fan.sine > 1e-6)
    for _ in range(20):
        one, other = ((rng.normal(size=(rng.integers(1, 6), 2)) @ fan.units.T).max(axis=0) + 0.1 for _ in range(2))
        limits = np.minimum(one, other)
        corners = np.linalg.solve(fan.units[pairs], limits[pairs][..., None])[..., 0]
        corners = corners[(corners @ fan.units.T <= limits + 1e-9).all(axis=1)]
        outcome = polygons.cut(fan, one, other)
        assert (outcome < 0) == (len(corners) == 0)
        assert outcome <= 0 or one == pytest.approx((corners @ fan.units.T).max(axis=0))
