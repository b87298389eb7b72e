from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from placing.random_demands import UTM, demands_of, distances, least_ratio, moved, random_demands

from locant.compiler.geometry.demands import STRETCH, Balls
from locant.compiler.templates.helly import Locator, cones
from locant.compiler.templates.helly.pool import MOST_ENTRIES
from locant.data import ragged
from locant.data.norms import LpNorm
from locant.data.regions import Region

EUCLIDEAN = LpNorm(2, 2)
TRIANGLE = np.array([[0.0, 2.0, 1.0], [0.0, 0.0, 3**0.5]])
"""Unit circles round these corners touch in pairs and share no point."""


def check_holds(demands, active, positions):
    assert (distances(demands, positions) <= demands.radius * STRETCH)[active | demands.is_forced].all()
    assert all(region is None or region.holds(x[:, None])[0] for region, x in zip(demands.regions, positions))


def check_located(demands, active):
    geometry = Locator(demands)
    found, asked = geometry.locate(active), np.flatnonzero(active | demands.is_forced)
    if found.is_feasible:
        check_holds(demands, active, found.positions)
        wide = asked[demands.radius[asked] > 0]
        ratio = (distances(demands, found.positions)[wide] / demands.radius[wide]).max(initial=0.0)
        assert least_ratio(demands, asked, enough=ratio - 1e-5) >= ratio - 1e-5
        return found
    assert active[found.conflict].all() and not demands.is_forced[found.conflict].any()
    assert least_ratio(demands, np.union1d(found.conflict, np.flatnonzero(demands.is_forced)), 1 + 5e-7) > 1 + 5e-7
    for spared in found.conflict:
        rest = np.isin(np.arange(len(active)), found.conflict[found.conflict != spared])
        check_holds(demands, rest, geometry.locate(rest).positions)
    return found


def as_set(rows):
    ptr, demand, limit = rows
    return {(tuple(demand[start:end].tolist()), most) for start, end, most in zip(ptr, ptr[1:], limit)}


def excess(rows, values):
    ptr, demand, limit = rows
    return ragged.total(values[demand], ptr) - limit


@pytest.mark.quick_cases(24)
@pytest.mark.parametrize("seed", range(80))
def test_positions_are_deepest_and_conflicts_are_minimal(seed):
    rng = np.random.default_rng(seed)
    demands = random_demands(rng, [1, 2, 2, 3, 4][seed % 5], rng.integers(1, 4), 5)
    check_located(demands, rng.random(len(demands.first)) < rng.choice([0.3, 0.6]))


@pytest.mark.parametrize("seed", range(40))
def test_large_coordinates_change_nothing(seed):
    rng = np.random.default_rng(seed)
    near, scale = random_demands(rng, 2, rng.integers(1, 4), 5), [1000.0, 0.25][seed % 2]
    regions = tuple(moved(region, scale, UTM[:2]) for region in near.regions)
    far = replace(near, regions=regions, centers=near.centers * scale + UTM[:2, None], radius=near.radius * scale)
    active = rng.random(len(near.first)) < 0.35
    found = Locator(far).locate(active)
    assert found.is_feasible == Locator(near).locate(active).is_feasible
    if found.is_feasible:
        check_holds(far, active, found.positions)


@pytest.mark.quick_cases(6)
@pytest.mark.parametrize("seed", range(24))
def test_rows_cut_off_the_infeasible_points_and_no_others(seed):
    rng = np.random.default_rng(seed)
    facilities, count = [(1, 6), (2, 3), (3, 2)][seed % 3]
    demands = random_demands(rng, 3 if seed % 4 == 0 else 2, facilities, count)
    geometry, size = Locator(demands), len(demands.first)
    points = np.unique(np.array(list(product([False, True], repeat=size))) | demands.is_forced, axis=0)
    found = [geometry.starting_rows()]
    for point in points:
        if any((excess(rows, point) > 0).any() for rows in found[1:]):
            continue
        rows = geometry.separate(point.astype(float))
        if len(rows[2]):
            assert excess(rows, point).max() >= 1
            found.append(rows)
        else:
            check_holds(demands, point, geometry.locate(point).positions)
    found += [geometry.separate(rng.random(size) ** 0.5) for _ in range(5)]
    # Any point that breaks a row holds a least one that does, so only those need to be infeasible.
    is_cut = np.array([any((excess(rows, point) > 0).any() for rows in found) for point in points])
    cut = points[is_cut]
    least = cut[(cut.astype(int) @ (~cut).T.astype(int) == 0).sum(axis=0) == 1]
    feasible = [point for point in least if least_ratio(demands, np.flatnonzero(point), 1 + 5e-7) <= 1 + 5e-7]
    assert not feasible


@pytest.mark.parametrize("p", [1, 1.5, 2, 3, np.inf])
@pytest.mark.parametrize("links", [0, 1, 3])
def test_a_taut_chain_holds_up_to_the_stretch(p, links):
    norm = LpNorm(p, 2)
    direction = np.array([[0.6], [0.8]]) / norm.length(np.array([[0.6], [0.8]]))
    for factor, expected in ((1, True), (1 + 0.8e-6, True), (1 + 1e-6, False)):
        balls = Balls(norm, direction * [0, (3 + links / 2) * factor], np.array([1.0, 2.0]))
        demands = demands_of(balls, [None] * (links + 1), [(j, j + 1) for j in range(links)], [0.5] * links)
        geometry, ends = Locator(demands), (0, 2 * links + 1)
        found = geometry.locate(np.isin(np.arange(len(demands.first)), ends))
        assert found.is_feasible == expected
        assert found.conflict.tolist() == ([] if expected else list(ends))
        assert any(set(ends) <= set(row) for row, _ in as_set(geometry.starting_rows())) != expected


@pytest.mark.parametrize("p", [1, 2, 3])
@pytest.mark.parametrize("facilities", [1, 2])
def test_many_balls_in_space(p, facilities):
    rng = np.random.default_rng(0)
    balls = Balls(LpNorm(p, 3), rng.random((3, 70)), 1.5 + rng.random(70))
    demands = demands_of(balls, [None] * facilities, [(0, 1)][: facilities - 1], [0.1] * (facilities - 1))
    active = rng.random(len(demands.first)) < 0.9
    assert check_located(demands, active).is_feasible
    assert not check_located(replace(demands, radius=demands.radius / 4), active).is_feasible


@pytest.mark.parametrize(("radius", "expected"), [(1.2, True), (1.0, False)])
def test_tangent_planes_take_over_when_the_cone_solver_stalls(monkeypatch, radius, expected):
    solve = cones.solve

    def stalling(scaled, which, tangents=None):
        solved = solve(scaled, which, tangents)
        return solved if tangents is not None else replace(solved, x=solved.x + 5, bound=0.0)

    monkeypatch.setattr(cones, "solve", stalling)
    demands, active = demands_of(Balls(LpNorm(3, 2), TRIANGLE, np.full(3, radius)), [None]), np.ones(3, dtype=bool)
    assert Locator(demands).locate(active).is_feasible == expected == (least_ratio(demands, np.arange(3)) <= 1)


def test_each_group_is_as_deep_as_it_can_be_and_idle_facilities_stay_in_their_regions():
    corner = Region.polygon(np.array([[5.0, 9.0], [9.0, 5.0], [9.0, 9.0]]))
    demands = demands_of(Balls(EUCLIDEAN, TRIANGLE, np.ones(3)), [None, None, corner])
    found = Locator(demands).locate(np.isin(np.arange(9), [0, 1, 5]))
    assert found.positions[:2] == pytest.approx(np.array([[1, 0], TRIANGLE[:, 2]]))
    assert corner.holds(found.positions[2:].T).all()


def test_a_triple_is_lifted_and_copied_to_facilities_with_the_same_balls():
    balls = Balls(EUCLIDEAN, np.column_stack([TRIANGLE, [1.0, -2.0]]), np.ones(4))
    rows = Locator(demands_of(balls, [None, None])).separate(np.array([1.0, 1, 1, 0, 0, 0, 0, 0]))
    assert as_set(rows) == {((0, 1, 2, 3), 2), ((4, 5, 6, 7), 2)}


def test_a_conflict_through_a_link_is_copied_to_linked_facilities_only():
    balls = Balls(EUCLIDEAN, TRIANGLE, np.ones(3))
    demands = demands_of(balls, [None] * 3, [(0, 1), (1, 2)], [0.5, 0.5])
    rows = Locator(demands).separate(np.isin(np.arange(11), [0, 1, 5]).astype(float))
    assert as_set(rows) == {((0, 1, 5), 2), ((2, 3, 4), 2), ((3, 4, 8), 2), ((5, 6, 7), 2)}


def test_fractional_points_are_cut_by_cliques_and_triples():
    apart = Locator(demands_of(Balls(EUCLIDEAN, TRIANGLE, np.full(3, 0.9)), [None]))
    touching = Locator(demands_of(Balls(EUCLIDEAN, TRIANGLE, np.ones(3)), [None]))
    assert as_set(apart.separate(np.full(3, 0.4))) == {((0, 1, 2), 1)}
    assert as_set(touching.separate(np.full(3, 0.8))) == {((0, 1, 2), 2)}
    assert as_set(touching.separate(np.array([0.66, 0.66, 0.66]))) == set()


def test_forced_demands_that_fail_alone_leave_no_point():
    demands = demands_of(Balls(EUCLIDEAN, TRIANGLE, np.ones(3)), [None, None])
    geometry = Locator(replace(demands, is_forced=demands.first == 0))
    found = geometry.locate(np.ones(6, dtype=bool))
    assert not found.is_feasible and not len(found.conflict)
    assert excess(geometry.separate(np.zeros(6)), np.zeros(6)).max() > 0


def test_the_pool_holds_every_disjoint_pair_of_a_small_problem_and_is_bounded_for_a_large_one():
    centers = np.random.default_rng(0).random((2, 300))
    ptr, demand, _ = Locator(demands_of(Balls(EUCLIDEAN, centers[:, :40], np.full(40, 0.1)), [None])).starting_rows()
    rows = np.zeros((len(ptr) - 1, 40))
    rows[ragged.owners(ptr), demand] = 1
    is_apart = np.hypot(*(centers[:, :40, None] - centers[:, None, :40])) > 0.2 * STRETCH
    assert np.array_equal(rows.T @ rows > 0, is_apart | np.eye(40, dtype=bool))
    large = demands_of(Balls(EUCLIDEAN, centers, np.full(300, 0.05)), [None] * 40)
    assert MOST_ENTRIES / 2 < len(Locator(large).starting_rows()[1]) <= MOST_ENTRIES
