from itertools import product

import numpy as np
import pytest
from placing.random_demands import UTM, demands_of, moved, random_balls, random_region

from locant.compiler.geometry.demands import STRETCH, Balls
from locant.compiler.templates.candidates import TooManyCandidates, dominating_points, why_no_candidates
from locant.compiler.templates.helly import Locator
from locant.data import ragged
from locant.data.norms import BlockNorm, LpNorm
from locant.data.regions import Region
from locant.runtime.limits import OutOfTime

EUCLIDEAN = LpNorm(2, 2)
NORMS = [LpNorm(p, 2) for p in (1, 2, 3, np.inf)] + [BlockNorm(np.array([[1, 0], [0.5, 1], [-0.5, 1]]))]


def inside(balls, points, factor):
    return (
        balls.norm.length(row[:, None] - center for row, center in zip(points.T, balls.centers)) <= balls.radii * factor
    )


def checked_lists(balls, region):
    """A row for each candidate, once it is known to lie where it says and in no other's shadow."""
    found = dominating_points(balls, region)
    lists = np.zeros((len(found.positions), len(balls.radii)), dtype=bool)
    lists[ragged.owners(found.ptr), found.ball] = True
    assert len(lists) and np.array_equal(np.nonzero(lists)[1], found.ball)
    assert inside(balls, found.positions, 1 + 1e-6)[lists].all()
    assert region is None or region.holds(found.positions.T).all()
    assert np.array_equal(contained(lists, lists), np.eye(len(lists), dtype=bool))
    return lists


def contained(sets, lists):
    return sets.astype(np.float32) @ (~lists).T.astype(np.float32) == 0


def as_sets(lists):
    return {tuple(np.flatnonzero(row).tolist()) for row in lists}


@pytest.mark.parametrize("seed", range(60))
def test_no_subset_that_a_cone_program_can_meet_is_missed(seed):
    rng = np.random.default_rng(seed)
    dimension = 1 if seed % 6 == 0 else 2
    balls, region = random_balls(rng, dimension, 7), random_region(rng, dimension)
    subsets = np.array(list(product([False, True], repeat=7)))
    is_listed = contained(subsets, checked_lists(balls, region)).any(axis=1)
    unlisted = subsets[~is_listed]
    geometry = Locator(demands_of(balls, [region]))
    for subset in unlisted[contained(unlisted, unlisted).sum(axis=0) == 1]:
        assert not geometry.locate(subset).is_feasible


@pytest.mark.quick_cases(12)
@pytest.mark.parametrize("seed", range(40))
def test_no_point_of_a_fine_lattice_does_better(seed):
    rng = np.random.default_rng(seed)
    balls, region = random_balls(rng, 2, 40), random_region(rng, 2)
    points = np.array(list(product(np.arange(-16, 96) / 16, repeat=2)))
    points = points if region is None else points[region.holds(points.T)]
    assert contained(inside(balls, points, STRETCH), checked_lists(balls, region)).any(axis=1).all()


@pytest.mark.quick_cases(10)
@pytest.mark.parametrize("seed", range(40))
def test_large_coordinates_change_nothing(seed):
    rng = np.random.default_rng(seed)
    balls, region, scale = random_balls(rng, 2, 12), random_region(rng, 2), [1000.0, 2.0**-7][seed % 2]
    far = Balls(balls.norm, balls.centers * scale + UTM[:2, None], balls.radii * scale)
    assert as_sets(checked_lists(far, moved(region, scale, UTM[:2]))) == as_sets(checked_lists(balls, region))


@pytest.mark.parametrize("norm", NORMS, ids=lambda norm: norm.name)
def test_hundreds_of_balls(norm):
    rng = np.random.default_rng(1)
    balls = Balls(norm, rng.random((2, 400)), rng.choice([0.01, 0.06, 0.1], 400))
    sets = inside(balls, rng.random((4000, 2)), STRETCH)
    assert contained(sets, checked_lists(balls, None)).any(axis=1).all()


@pytest.mark.parametrize("norm", NORMS, ids=lambda norm: norm.name)
@pytest.mark.parametrize("small", [1.0, 1e-6, 0.0])
def test_balls_meet_up_to_the_stretch_and_not_beyond_the_tolerance(norm, small):
    direction = np.array([[0.6], [0.8]]) / norm.length(np.array([[0.6], [0.8]]))
    for factor, expected in ((1, {(0, 1)}), (STRETCH, {(0, 1)}), (1 + 1.01e-6, {(0,), (1,)})):
        balls = Balls(norm, direction * [0, (1 + small) * factor], np.array([1, small]))
        assert as_sets(checked_lists(balls, None)) == expected


def test_there_is_a_candidate_even_where_nothing_can_be_covered():
    triangle = Region.polygon(np.array([[5.0, 9.0], [9.0, 5.0], [9.0, 9.0]]))
    for count, region in product((0, 2), (triangle, Region.box(np.array([5.0, -np.inf]), np.full(2, np.inf)))):
        assert as_sets(checked_lists(Balls(EUCLIDEAN, np.zeros((2, count)), np.ones(count)), region)) == {()}


def test_a_radius_that_spans_all_the_points_is_never_too_much():
    balls = Balls(EUCLIDEAN, np.random.default_rng(0).random((2, 40_000)), np.ones(40_000))
    assert why_no_candidates(balls) is None
    assert checked_lists(balls, None).all()


def test_three_dimensions_are_declined():
    balls = Balls(LpNorm(2, 3), np.eye(3), np.ones(3))
    assert "3 coordinates" in why_no_candidates(balls)
    with pytest.raises(ValueError, match="3 coordinates"):
        dominating_points(balls, None)


@pytest.mark.parametrize("dimension", [1, 2])
def test_too_many_are_refused_before_they_are_listed(dimension):
    balls = Balls(LpNorm(2, dimension), np.random.default_rng(0).random((dimension, 40_000)), np.full(40_000, 0.1))
    assert "GB" in why_no_candidates(balls)
    assert why_no_candidates(Balls(balls.norm, balls.centers, balls.radii / 100)) is None
    with pytest.raises(TooManyCandidates, match=r"about [\d,]+ points"):
        dominating_points(balls, None)


def test_every_look_at_the_clock_can_stop_the_search():
    balls, looks = Balls(EUCLIDEAN, 5 * np.random.default_rng(3).random((2, 30)), np.ones(30)), []
    dominating_points(balls, None, lambda: looks.append(None))
    assert len(looks) > 3
    for last in range(len(looks)):
        with pytest.raises(OutOfTime):
            dominating_points(balls, None, iter([False] * last + [True]).__next__)
