"""A tape agrees with the evaluator at points, and no point of a box passes what is said of the box."""

import numpy as np
import pytest

import locant
from locant.compiler.tape.enclosures import enclose
from locant.engines.anywhere.boxes import BoxSpace
from locant.engines.anywhere.landscape import Landscape, placed_slots
from locant.engines.anywhere.serving import find_serving
from locant.evaluator.task import Task
from locant.runtime.limits import Limits
from locant.solve.solver import Solver

NORMS = ["euclidean", "manhattan", "chebyshev", "lp(3)", "block([[1, 0], [0.5, 1], [-0.5, 1]])", "great_circle"]
MODELS = [
    "require dist(t, F) >= 1.2 * k for t in T\nminimize sum(t.w * dist(t, F) for t in T)",
    "require dist(t, F) <= 6 * k for t in T\nmaximize min(dist(t, F) for t in T) + dist(F[1], F[2]) / 4",
    "minimize sum(t.w / dist(t, f)^2 + (dist(t, f) / k - 3)^3 for t in T for f in F)",
    "maximize sum(exp(-dist(t, F) / k) + 0.7^(dist(t, F) / k) - log(1 + dist(t, F)) for t in T)",
    "maximize sum(sum(k / dist(t, f) for f in F) / (t.w + sum(k / dist(t, f) for f in F)) for t in T)",
    "minimize ordered([dist(t, F) for t in T], [0, 1, 1, 2, 3]) + ordered([dist(t, F) for t in T], [2, -1, 1, 0, 0])",
    "maximize sum(t.w - sqrt(dist(t, F)) for t in T if covered(t, F, within = 3 * k) and not dist(t, F) < k)",
    "let old = [s for s in T if s.w == max(T.w)]\n"
    "maximize sum(t.w * captured(t, F, against = old, ties = split) - floor(dist(t, F) / k) for t in T)",
    "minimize sum(abs(dist(t, F) - 2 * k) * dist(t, F[1]) / (k + dist(t, F[2])) + dist(t, F) % k for t in T)",
    "var z\nrequire z <= dist(t, F) / k for t in T\nmaximize z^2 if z > 1 else -z",
    "choose at most 2 G from T\nminimize count(G) + sum(dist(t, F + G) / k for t in T if t not in G)",
]


def landscape(model, norm, seed):
    rng, is_on_the_globe = np.random.default_rng(seed), norm == "great_circle"
    towns = dict(zip(("lon", "lat") if is_on_the_globe else "xy", rng.uniform(0, 8, (2, 5))), w=rng.integers(1, 9, 5))
    text = f"param k = {100 if is_on_the_globe else 1}\npoints T\ndistance {norm}\nplace 2 F\n{model}"
    task = Task.of(locant.parse(text).bind(T=towns)._instance)
    return Landscape(task, {slot: slot.most for slot in placed_slots(task)}), rng


def boxes_and_points(land, size, rng, count=60, each=12):
    """Of all widths, and some without end. The points are by box, and half their coordinates lie on a side."""
    is_whole, half = land.layout.is_whole[:size], 10 ** rng.uniform(-3, 0.7, (count, 1)) * rng.random((count, size))
    middle = rng.uniform(0, 8, (count, size))
    low = np.where(is_whole, rng.random((count, size)) < 0.2, middle - half)
    high = np.where(is_whole, np.maximum(low, rng.random((count, size)) < 0.3), middle + half)
    points = low[:, None] + (high - low)[:, None] * np.clip(rng.uniform(-0.5, 1.5, (count, each, size)), 0, 1)
    high[(rng.random(high.shape) < 0.05) & np.isinf(land.layout.high[:size])] = np.inf
    return low, high, np.where(is_whole, np.round(points), points)


@pytest.mark.quick_cases(12)
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("model", MODELS)
def test_a_box_holds_all_its_points(model, norm):
    land, rng = landscape(model, norm, seed=len(model + norm))
    low, high, points = boxes_and_points(land, land.layout.size, rng)
    breach, cost = land.scores(points.reshape(-1, land.layout.size), leniency=1.0)
    cost = np.where(breach > 0, np.inf, cost).reshape(points.shape[:2])
    assert np.isfinite(cost).any()
    assert cost[:15, 0] == pytest.approx([land.task.cost(land.layout.plan(point)) for point in points[:15, 0]])
    known = enclose(land.tape, low, high)
    for sample in points.transpose(1, 0, 2):
        values = land.tape.values(sample)
        with np.errstate(all="ignore"):
            place = np.nan_to_num((2 * sample - low - high) / (high - low))
            rest, slack = values - (known.slope * place).sum(axis=-1), 1e-9 * (1 + np.abs(values))
            assert not ((values < known.low - slack) | (values > known.high + slack)).any()
            assert not ((rest < known.below - slack) | (rest > known.above + slack)).any()
    bounds, least = BoxSpace(land).examine(known, low, high, np.inf)[0], cost.min(axis=1)
    assert (bounds <= least + 1e-9 * (1 + np.abs(least))).all()
    assert np.isfinite(bounds).any()


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("norm", ["euclidean", "manhattan", "great_circle"])
@pytest.mark.parametrize("options", ["split = true", "split = false", "split = true, optional = true"])
def test_no_assignment_beats_the_bound_of_its_box(options, norm):
    model = f"""assign T to F as a with {options}
    require sum(t.w * a[t, f] for t in T) <= {0.4 if "optional" in options else 0.6} * sum(T.w) for f in F
    minimize sum(a[t, f] * t.w * (dist(t, f) - {"9 * k" if "optional" in options else 0}) for t in T for f in F)"""
    land, rng = landscape(model, norm, seed=3)
    space = BoxSpace(land, find_serving(land))
    low, high, points = boxes_and_points(land, space.size, rng, count=10, each=1)
    bounds = space.examine(enclose(space.tape, low, high), low, high, np.inf)[0]
    solver = Solver(land.task.instance, limits := Limits(gap=0.0))
    costs = np.array(
        [solver.solve(land.task.holding({land.task.slots[0]: p.reshape(2, 2)}), limits).cost for p in points]
    )
    assert (bounds <= costs + 1e-7 * np.abs(costs)).all()
    assert options != "split = true" or (costs - bounds < 0.01 * np.abs(costs)).any()
