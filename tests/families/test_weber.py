import math
import subprocess
import sys

import numpy as np
import pytest
from families.random_threats import POLYHEDRAL, SMOOTH, random_norm, random_points, random_region, random_weights
from scipy.optimize import linprog, minimize

from locant.compiler.geometry.regions import everywhere, nearest_in, sides
from locant.data.norms import LpNorm
from locant.data.regions import Region
from locant.families.weber import solve_weber
from locant.runtime.limits import Limits


def random_problem(seed, kinds):
    rng = np.random.default_rng(seed)
    dimension, count = int(rng.choice([1, 2, 2, 3, 4])), int(rng.choice([1, 2, 3, 5, 20, 120]))
    norm = random_norm(rng, dimension, kinds)
    return norm, random_points(rng, dimension, count), random_weights(rng, count), random_region(rng, dimension)


def check_certificate(settled, norm, points, weight, region):
    assert region is None or region.holds(settled.position[:, None])[0]
    assert settled.value == pytest.approx(norm.length(settled.position[:, None] - points) @ weight, rel=1e-12)
    assert settled.value * (1 - 2e-9) <= settled.bound <= settled.value


@pytest.mark.parametrize("seed", range(60))
def test_block_norms_agree_with_one_linear_program(seed):
    norm, points, weight, region = problem = random_problem(seed, POLYHEDRAL)
    settled = solve_weber(*problem, Limits())
    check_certificate(settled, *problem)
    facets, count = norm.polar_corners, len(weight)
    normals, limits = sides(region or everywhere(len(points)))
    lengths = np.hstack([np.tile(facets, (count, 1)), -np.repeat(np.eye(count), len(facets), axis=0)])
    matrix = np.vstack([lengths, np.hstack([normals, np.zeros((len(limits), count))])])
    cost = np.append(np.zeros(len(points)), weight)
    least = linprog(cost, matrix, np.append(points.T @ facets.T, limits), bounds=(None, None)).fun
    assert settled.value == pytest.approx(least, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_no_other_search_gets_below_the_bound(seed):
    norm, points, weight, region = problem = random_problem(seed, (*SMOOTH, 1.01, math.pi, 50))
    settled = solve_weber(*problem, Limits(), start=np.full(len(points), 3.0) if seed % 2 else None)
    check_certificate(settled, *problem)

    def exposure(z):
        return norm.length(nearest_in(region or everywhere(len(z)), z)[:, None] - points) @ weight

    for start in (settled.position, points.mean(axis=1)):
        assert minimize(exposure, start, method="Nelder-Mead", options={"maxfev": 150}).fun >= settled.bound - 1e-12


def test_the_fermat_point_of_a_triangle():
    corners = np.array([[0.0, 1.0, 0.5], [0.0, 0.0, math.sqrt(3) / 2]])
    settled = solve_weber(LpNorm(2, 2), corners, np.ones(3), None, Limits())
    assert settled.value == pytest.approx(math.sqrt(3), rel=1e-9)


@pytest.mark.parametrize("p", [1, 1.5, 2, math.inf])
def test_a_point_with_most_of_the_weight_is_the_answer(p):
    points = np.random.default_rng(0).random((3, 6))
    settled = solve_weber(LpNorm(p, 3), points, np.array([1, 1, 6, 1, 1, 1.0]), None, Limits())
    assert (settled.position == points[:, 2]).all()


@pytest.mark.parametrize("count", [0, 3])
def test_without_weight_any_point_of_the_region_will_do(count):
    region = Region.polygon(np.array([[5.0, 5.0], [6.0, 5.0], [5.0, 7.0]]))
    settled = solve_weber(LpNorm(2, 2), np.ones((2, count)), np.zeros(count), region, Limits())
    assert settled.value == settled.bound == 0
    assert region.holds(settled.position[:, None])[0]


@pytest.mark.parametrize("p", [1.5, 2, math.inf])
def test_the_bound_holds_when_there_is_no_time(p):
    rng = np.random.default_rng(1)
    problem = LpNorm(p, 3), rng.random((3, 200)), rng.random(200), None
    hurried = solve_weber(*problem, Limits(deadline=0.0))
    assert hurried.bound <= solve_weber(*problem, Limits()).value <= hurried.value


def test_the_common_norms_load_no_solver():
    script = """
import sys
import numpy as np
from locant.runtime.limits import Limits
from locant.data.norms import LpNorm
from locant.families.weber import solve_weber
for p in (1, 2, 3, np.inf):
    solve_weber(LpNorm(p, 2), np.random.default_rng(0).random((2, 50)), np.ones(50), None, Limits())
print([name for name in ("scipy", "highspy", "llvmlite") if name in sys.modules])
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
