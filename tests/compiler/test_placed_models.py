"""Random tiny models with placed facilities: all methods agree, and no sampled plan passes their bound."""

import numpy as np
import pytest
from compiler.random_models import METRICS, Writer

import locant

HEADER = "points towns\nlet old = [t for t in towns if t.built]\n"


def awkward_towns(seed, count, dimension):
    """Whole coordinates and radii make points coincide, line up and touch exactly."""
    rng = np.random.default_rng(seed)
    axes = rng.integers(0, 5, (dimension, count)).astype(float)
    if seed % 4 == 0:
        axes[1:] = axes[0]
    elif seed % 4 == 1:
        axes += rng.random(axes.shape)
    columns = {
        "demand": rng.integers(1, 9, count),
        "reach": rng.integers(0, 3, count),
        "built": (np.arange(count) == 0) + 0,
    }
    return dict(zip("xyz", axes)) | columns


def covering_model(writer, dimension):
    pick = writer.pick
    regions = ["box(1, 3)", "polygon([[0, 0], [4, 1], [1, 3]])"][: 1 + (dimension == 2)]
    size = pick("1", "2", "2", "3", "at most 3")
    radius = pick("1", "1", "0.5", "sqrt(2)", *["[0.5, 1.5]"] * (size == "2"))
    lines = [f"place {size} F with radius = {radius}{pick('', '', '', f', region = {pick(*regions)}')}"]
    facilities = pick("F", "F", "F", "F + G")
    if facilities != "F":
        lines.append(pick("choose 1 G from towns with radius = 1", "place 1 G with radius = 1, distance = chebyshev"))
    reached = pick(
        *[f"covered(t, {facilities})"] * 4,
        f"covered(t, {facilities}, within = t.reach)",
        f"covered(t, {facilities}, times = 2)",
        f"dist(t, {facilities}) < 1",
        f"captured(t, {facilities}, against = old, ties = {pick('win', 'lose', 'split')})",
    )
    shapes = ["connected", "complete", "line", "star", "cycle"]
    lines += pick(
        *[[]] * 4,
        *[[f"link F as {pick(*shapes)} within {pick(0, 1, 2)}"]] * 3,
        ["require covered(t, F) for t in towns if t.demand > 6"],
        ["require s.x <= 2 for s in F"],
    )
    share = f"sum(t.demand * ({reached}) for t in towns)"
    lines.append(pick(*[f"maximize {share}"] * 4, f"maximize {share} - 4 * count(F)", f"maximize min({share}, 12)"))
    if size == "at most 3" and pick(0, 1):
        lines[-1:] = ["require covered(t, F) for t in towns if t.demand > 3", "minimize count(F)"]
    return lines


def median_model(writer, dimension):
    pick = writer.pick
    lines = [f"place {pick(1, 2, 2)} F{pick('', '', ' with region = box(1, 3)')}"]
    costs = f"[{pick('', 't.demand * ')}dist(t, {pick('F', 'F', 'F + old')}) for t in towns]"
    criteria = (
        "sum({})",
        "max({})",
        "k_center({}, 2)",
        "centdian({}, 0.5)",
        "ascendant({})",
        "ordered({}, [0, 1, 1, 1, 0])",
    )
    lines += pick([], [], [], ["require dist(t, F) <= 1 for t in towns if t.demand > 7"])
    return [*lines, f"minimize {pick(*criteria).format(costs)}"]


def assert_methods_agree(write, seed, count, most_dimensions=3):
    writer = Writer(seed)
    dimension = writer.pick(1, 2, 2, 2, most_dimensions)
    metric = writer.pick(*METRICS[: 5 if dimension == 2 else 4])
    text = HEADER + "\n".join([f"distance {metric}", *write(writer, dimension)])
    towns = awkward_towns(seed, count, dimension)
    problem = locant.parse(text).bind(towns=towns)
    may_stay_open = ("heuristic", "columns", "search") if write is median_model else ("heuristic", "search")
    patience = 5 if write is median_model else 1
    found = {
        method: problem.solve(method=method, gap=1e-5, time_limit=patience if method in may_stay_open else None)
        for method in ["auto", *problem.explain()["methods"]]
    }
    exact = found["compact"]
    assert exact.status in ("optimal", "infeasible"), text
    sign = 1 if exact.sense == "minimize" else -1
    for method, solution in found.items():
        assert method in may_stay_open or solution.status == exact.status, f"{method}\n{text}"
        if solution.status == "optimal":
            assert solution.objective == pytest.approx(exact.objective, rel=1e-4, abs=1e-5), f"{method}\n{text}"
        if solution.objective is not None:
            assert solution.verified
            assert all(
                sign * (solution.objective - (other.bound or solution.objective)) >= -1e-4 for other in found.values()
            ), text
    rng, points = np.random.default_rng(seed), np.column_stack([towns[axis] for axis in "xyz"[:dimension]])
    for _ in range(8 * bool(exact.decisions.get("F"))):
        middles = points[rng.integers(0, count, (2, len(exact.decisions["F"])))].mean(axis=0)
        sampled = problem.solve(fix={**exact.decisions, "F": middles.tolist()})
        assert sampled.objective is None or sign * (sampled.objective - exact.bound) >= -1e-6, text
    return problem.explain()["structure"]


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("seed", range(21))
def test_covering(seed):
    assert_methods_agree(covering_model, seed, count=6)


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("seed", range(16))
def test_ordered_medians(seed):
    assert_methods_agree(median_model, seed, count=5, most_dimensions=2)


@pytest.mark.slow
def test_auto_turns_to_cones_where_pricing_stalls():
    text = "points towns\ndistance lp(3)\nplace 2 F\nminimize k_center([dist(t, F) for t in towns], 2)"
    solution = locant.parse(text).bind(towns={"x": [1, 2, 1, 1, 1], "y": [3, 2, 3, 0, 4]}).solve()
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(9 ** (1 / 3), rel=2e-4))


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("method", ["auto", "compact"])
def test_metres_far_from_the_origin_solve_like_the_unit_square(method):
    rng = np.random.default_rng(1)
    x, y, demand = rng.random(14), rng.random(14), rng.integers(1, 9, 14)
    model = locant.parse(
        "param k\npoints towns\nplace 2 F\nminimize max(dist(t, F) / k for t in towns if t.demand > 3)"
    )
    for k, north in ((1, 0), (1e4, 5e6), (1e-3, 0)):
        solution = model.bind(towns={"x": k * x + north / 10, "y": k * y + north, "demand": demand}, k=k).solve(
            method=method
        )
        assert (solution.status, solution.objective) == ("optimal", pytest.approx(0.3631, rel=2e-4))
