"""Distance, coverage, capture, assignment, links and regions, against plain Python."""

import math
import random
from itertools import combinations, product
from math import inf

import numpy as np
import pytest
from evaluator.figures import allows, figure, figures, places
from pytest import approx

import locant

MATRIX = "[dist(a, b) for a in towns for b in towns]"
LINE = places((0, 0), (1, 0), (2, 0), (5, 0))


def lp(p):
    return lambda a, b: sum(abs(u - v) ** p for u, v in zip(a, b)) ** (1 / p)


def chebyshev(a, b):
    return max(abs(u - v) for u, v in zip(a, b))


def hexagonal(a, b):
    x, y = a[0] - b[0], a[1] - b[1]
    return max(abs(x), abs(y), abs(x - y))


@pytest.mark.parametrize(
    ("metric", "measure", "dimension"),
    [
        *[("euclidean", math.dist, d) for d in (1, 2, 3, 5)],
        *[("manhattan", lp(1), 3), ("chebyshev", chebyshev, 3), ("lp(inf)", chebyshev, 2), ("lp(1e9)", chebyshev, 2)],
        *[("lp(3/2)", lp(1.5), 2), ("lp(4)", lp(4), 5), ("block([[0.5]])", lambda a, b: 2 * math.dist(a, b), 1)],
        ("block([[1, 0], [1, 1], [0, 1], [0.2, 0.1]])", hexagonal, 2),
        ("block([[1, 0, 0], [0, 1, 0], [0, 0, -1]])", lp(1), 3),
        ("block([[1, i, j] for i in [-1, 1] for j in [-1, 1]])", chebyshev, 3),
    ],
)
def test_norms(metric, measure, dimension):
    points = np.random.default_rng(dimension).uniform(-5, 5, (5, dimension))
    expected = [measure(a, b) for a in points for b in points]
    assert figure(MATRIX, f"points towns\ndistance {metric}", towns=points) == approx(expected)


@pytest.mark.parametrize(("line", "radius"), [("", 6371.0088), ("distance great_circle(radius = 2)", 2)])
def test_great_circle(line, radius):
    spots = [(51.5, -0.1), (-33.9, 151.2), (0, 179.9), (0, -179.9), (90, 0), (-90, 7), (51.5, -0.10001)]

    def haversine(a, b):
        (p, q), (r, s) = map(math.radians, a), map(math.radians, b)
        return 2 * radius * math.asin(math.sqrt(hav(r - p) + math.cos(p) * math.cos(r) * hav(s - q)))

    def hav(angle):
        return math.sin(angle / 2) ** 2

    towns = dict(zip(("Latitude", "lng"), zip(*spots)))
    assert figure(MATRIX, f"points towns\n{line}", towns=towns) == approx(
        [haversine(a, b) for a in spots for b in spots]
    )


@pytest.mark.parametrize(("nodes", "directed"), list(product([12, 300], [False, True])))
def test_networks(nodes, directed):
    rng = random.Random(nodes)
    edges = [(k, rng.randrange(nodes), rng.randint(0, 5)) for k in range(nodes) for _ in range(2)]
    edges += [(0, 1, 9), (0, 1, 1), (nodes, nodes + 1, 1)]
    arcs = edges if directed else edges + [(b, a, length) for a, b, length in edges]
    expected = [0 if k in (1, 5) else inf for k in range(nodes + 2)]
    for _ in range(40):
        for a, b, length in arcs:
            expected[a] = min(expected[a], length + expected[b])
    text = f'network roads with from = "u", to = "v", directed = {int(directed)}\ndistance roads\nchoose F from roads'
    found = figures(
        ["[dist(n, F) for n in roads]", "[covered(n, F) for n in roads]", "[covered(n, F, within = 3) for n in roads]"],
        text,
        {"F": ["1", "5"]},
        roads=dict(zip(("u", "v", "length"), zip(*edges))),
    )
    assert found == [expected, [d < inf for d in expected], [d <= 3 for d in expected]]


def test_places_stand_on_a_network_by_id_or_by_node():
    roads = {"from": ["a", "b"], "to": ["b", "c"], "length": [1, 2]}
    text = "network roads\ndistance roads\npoints towns\npoints sites"
    given = {"roads": roads, "towns": {"id": ["c", "a"]}, "sites": {"id": ["a"], "node": ["b"]}}
    assert figure("[dist(t, sites) for t in towns]", text, **given) == [2, 1]


def test_a_table_as_the_metric_reads_one_way_and_leaves_absent_pairs_unreachable():
    text = "set towns\ntable T[towns, towns]\ndistance T"
    table = {("a", "a"): 0, ("a", "b"): 3, ("b", "a"): 4}
    found = figures([MATRIX, "[covered(a, b) for a in towns for b in towns]"], text, towns=["a", "b"], T=table)
    assert found == [[0, 3, 4, inf], [1, 1, 1, 0]]


@pytest.mark.parametrize("seed", range(6))
def test_unions_keep_each_members_radius_and_metric(seed):
    rng = random.Random(seed)
    points = rng.sample(list(product(range(6), repeat=2)), 12)
    reach = [rng.randint(0, 3) for _ in points]
    towns = places(*points, reach=reach)
    picks = {name: rng.sample(range(6), 3) for name in "FGH"}
    drones = [[rng.randint(0, 5), rng.randint(0, 5)] for _ in range(2)]
    roles = {
        "F": [(k, points[k], reach[k], math.dist) for k in picks["F"]],
        "G": [(k, points[k], 2, lp(1)) for k in picks["G"]],
        "H": [(k, points[k], inf, math.dist) for k in picks["H"]],
        "D": [(-1 - k, spot, (1, 2)[k], chebyshev) for k, spot in enumerate(drones)],
    }
    roles["F + G + D"] = roles["F"] + roles["G"] + roles["D"]
    roles["G + H"] = roles["G"] + roles["H"]
    roles["F + G - H"] = [role for role in roles["F"] + roles["G"] if role[0] not in picks["H"]]
    roles["[s for s in G + F if s.x > 1]"] = [role for role in roles["F"] + roles["G"] if role[1][0] > 1]

    def covering(town, side, within=None):
        measured = [(key, measure(town, spot), radius) for key, spot, radius, measure in roles[side]]
        return [(key, d) for key, d, radius in measured if d <= (radius if within is None else within)]

    def nearest(town, side, within=None):
        return min((d for _, d in covering(town, side, within)), default=inf)

    def captured(town, side, rival, tie):
        ours, theirs = nearest(town, side), nearest(town, rival)
        return 0 if ours == inf else tie if ours == theirs else ours < theirs

    expected = {}
    for side in roles:
        expected[f"dist(t, {side})"] = [nearest(t, side, inf) for t in points]
        for times in (0, 1, 2):
            expected[f"covered(t, {side}, times = {times})"] = [len(dict(covering(t, side))) >= times for t in points]
        expected[f"covered(t, {side}, within = t.reach)"] = [bool(covering(t, side, r)) for t, r in zip(points, reach)]
        for rival, (word, tie) in product("FH", {"lose": 0, "win": 1, "split": 0.5}.items()):
            call = f"captured(t, {side}, against = {rival}, ties = {word})"
            expected[call] = [captured(t, side, rival, tie) for t in points]
    text = """
        points towns
        choose F from towns with radius = towns.reach
        choose G from towns with radius = 2, distance = manhattan
        choose H from towns
        place 2 D with radius = [1, 2], distance = chebyshev
    """
    plan = {name: [towns["id"][k] for k in picked] for name, picked in picks.items()} | {"D": drones}
    found = figures([f"[{call} for t in towns]" for call in expected], text, plan, towns=towns)
    for (call, values), got in zip(expected.items(), found):
        assert got == approx(list(map(float, values))), call


def test_nothing_chosen():
    calls = ["dist(t, F)", "covered(t, F)", "captured(t, F, F, ties = win)", "captured(t, t, F)", "0 * dist(t, F)"]
    text = 'points towns\nchoose F from towns\nlet t = towns["a"]'
    assert figures(calls, text, {"F": []}, towns=LINE) == [inf, 0, 0, 1, 0]


def test_tolerances():
    towns = places((0.1, 0.2), (1.1, 2.2), (2.1, 1.2))
    text = 'points towns\nlet a = towns["a"]\nlet b = towns["b"]\nlet c = towns["c"]\nplace 1 D'
    expected = {
        "covered(a, b, within = sqrt(5))": 1,
        "covered(a, b, within = sqrt(5) * (1 - 1e-10))": 1,
        "covered(a, b, within = sqrt(5) * (1 - 1e-8))": 0,
        "dist(a, b) <= sqrt(5) * (1 - 1e-10)": 1,
        "captured(a, b, against = c, ties = split)": 0.5,
        "covered(a, a, within = 0)": 1,
        "covered(a, D, within = 1 - 5e-7)": 1,
        "covered(a, D, within = 1 - 2e-6)": 0,
        "dist(a, D) <= 1 - 5e-7": 1,
        "[d.x for d in D]": [1.1],
    }
    assert dict(zip(expected, figures(expected, text, {"D": [[1.1, 0.2]]}, towns=towns))) == expected


@pytest.mark.slow
def test_many_points_are_covered_as_few_are():
    points = np.random.default_rng(0).uniform(0, 1, (2600, 2))
    apart = np.abs(points[:, None] - points[None]).max(axis=2)
    text = "points towns\ndistance chebyshev"
    found = figure("[covered(t, towns, within = 0.02, times = 5) for t in towns]", text, towns=points)
    assert found == ((apart <= 0.02).sum(axis=1) >= 5).tolist()


@pytest.mark.parametrize("graph", ["complete", "line", "cycle", "star", "matching", "connected"])
def test_links(graph):
    edges = {
        "complete": list(combinations(range(4), 2)),
        "line": [(0, 1), (1, 2), (2, 3)],
        "cycle": [(0, 1), (1, 2), (2, 3), (0, 3)],
        "star": [(0, 1), (0, 2), (0, 3)],
        "matching": [(0, 1), (2, 3)],
    }
    spots = [[0, 0], [4, 0], [2, 0.5], [9, 1]]
    if graph == "connected":
        needed = math.dist(spots[1], spots[3])
    else:
        needed = max(math.dist(spots[j], spots[k]) for j, k in edges[graph])
    text = f"points towns\nparam r\nplace 4 D\nlink D as {graph} within r"
    assert [allows(text, {"D": spots}, towns=LINE, r=needed * (1 - gap)) for gap in (5e-7, 2e-6)] == [True, False]


@pytest.mark.parametrize(
    ("region", "inside", "outside"),
    [
        ("box(0, 1)", [1, 0], [1.001, 0]),
        ("box([0, 2], [1, inf])", [1, 99], [1, 1]),
        ("polygon([[0, 0], [0, 2], [2, 0]])", [1, 1], [1.001, 1]),
    ],
)
def test_regions(region, inside, outside):
    text = f"points towns\nplace at most 2 D with region = {region}"
    plans = ([], [inside], [inside, outside])
    assert [allows(text, {"D": spots}, towns=LINE) for spots in plans] == [True, True, False]


@pytest.mark.parametrize(
    ("option", "shares", "is_allowed"),
    [
        ("", "aa1 ba1 cc1 dc1", True),
        ("", "ac1 ba1 cc1 dc1", True),
        ("", "aa1 ba1 cc1", False),
        ("", "aa1 bb1 cc1 dc1", False),
        ("", "aa1 ac1 ba1 cc1 dc1", False),
        ("with optional = true", "aa1", True),
        ("with optional = true", "bb1", False),
        ("with nearest = true", "aa1 bc1 cc1 dc1", True),
        ("with nearest = true", "ac1 ba1 cc1 dc1", False),
        ("with split = true", "aa0.25 ac0.75 ba1 cc1 dc1", True),
        ("with split = true", "aa0.25 ba1 cc1 dc1", False),
    ],
)
def test_assignments(option, shares, is_allowed):
    text = f"points towns\nchoose F from towns with radius = 3\nassign towns to F as serves {option}"
    plan = {"F": ["a", "c"], "serves": [[word[0], word[1], float(word[2:])] for word in shares.split()]}
    assert allows(text, plan, towns=LINE) == is_allowed


def test_many_plans_at_once_score_as_one_at_a_time():
    rng = random.Random(1)
    points, demand = rng.sample(list(product(range(9), repeat=2)), 7), [rng.randint(1, 9) for _ in range(7)]

    def cost(chosen):
        trips = sorted(w * min(math.dist(t, s) for s in chosen) for t, w in zip(points, demand))
        return sum(trips[-3:]) - min(math.dist(a, b) for a, b in combinations(chosen, 2))

    text = """
        points towns
        choose 3 F from towns
        minimize k_center(t.demand * dist(t, F) for t in towns, 3) - min(dist(s, F - s) for s in F)
    """
    solution = locant.parse(text).bind(towns=places(*points, demand=demand)).solve(method="enumerate")
    assert solution.objective == approx(min(map(cost, combinations(points, 3))))
