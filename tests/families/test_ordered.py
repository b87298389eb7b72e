"""Each method for ordered medians by itself, against one cone program for each partition of the clients."""

import math
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from families.random_medians import CRITERIA, optimum, plain, random_problem, value_of

import locant
from locant.data.norms import BlockNorm, LpNorm
from locant.data.regions import Region
from locant.families.ordered.candidates import search_candidates, why_no_candidates
from locant.families.ordered.columns.ascent import ascend
from locant.families.ordered.columns.tree import branch_and_price, why_no_columns
from locant.families.ordered.incumbent import OrderedIncumbent
from locant.families.ordered.joint import search_jointly
from locant.families.ordered.search import (
    ordered_heuristic,
    solve_by_candidates,
    solve_by_columns,
    solve_ordered,
)
from locant.runtime.limits import Limits
from locant.runtime.thresholds import forced_open

METHODS = (solve_ordered, solve_by_columns, solve_by_candidates, ordered_heuristic)


def check(problem, placed, best, proved=True):
    assert placed.plan.shape == (problem.count, len(problem.points))
    assert problem.region is None or problem.region.holds(placed.plan.T).all()
    assert placed.value == pytest.approx(value_of(problem, placed.plan), rel=1e-9)
    assert placed.bound <= min(placed.value, best * (1 + 1e-6) + 1e-7)
    assert placed.value >= best * (1 - 1e-5) - 1e-6
    assert not proved or Limits().settled(placed.value, placed.bound)


def unaided(route, problem):
    """From a random plan, so that a bound which is too high cannot hide behind an optimal one."""
    incumbent = OrderedIncumbent(problem, Limits())
    route(incumbent)
    return incumbent.restored()


def scatter(size, seed=0, dimension=2):
    return np.random.default_rng(seed).random((dimension, size))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3, 17))
def test_methods_agree_with_brute_force(seed):
    problem = random_problem(seed, dimension=1 if seed in (3, 7, 8) else 2)
    best = optimum(problem)
    check(problem, solve_ordered(problem, Limits()), best)
    check(problem, unaided(branch_and_price, problem), best)
    if why_no_candidates(problem) is None:
        check(problem, solve_by_candidates(problem, Limits()), best)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20, 27))
def test_the_heuristic_finds_tiny_optima(seed):
    problem = random_problem(seed, size=5, count=2, dimension=2)
    placed, best = ordered_heuristic(problem, Limits(gap=0.01)), optimum(problem)
    check(problem, placed, best, proved=False)
    assert placed.value <= 1.011 * best


@pytest.mark.parametrize("seed", range(30, 37))
def test_the_joint_search_agrees_with_brute_force(seed):
    problem = random_problem(seed, size=6, count=2, dimension=2)
    check(problem, unaided(search_jointly, problem), optimum(problem))


@pytest.mark.parametrize("ascends", [True, False])
@pytest.mark.parametrize("seed", range(40, 46))
def test_candidates_hold_an_optimum(seed, ascends):
    problem = random_problem(seed, "sum" if ascends or seed % 2 else "max", 5, 2, 2, polyhedral=True)
    with forced_open() if ascends else nullcontext():
        check(problem, unaided(search_candidates, problem), optimum(problem))


@pytest.mark.parametrize("criterion", ["sum", "centdian", "ascendant"])
def test_three_dimensions(criterion):
    problem = plain(scatter(5, dimension=3), 2, criterion, p=3)
    check(problem, solve_by_columns(problem, Limits()), optimum(problem))


@pytest.mark.parametrize("seed", range(50, 57))
def test_one_facility_in_any_dimension(seed):
    problem = random_problem(seed, size=9, count=1, dimension=seed - 49)
    problem = replace(problem, cap=np.full(9, np.inf))
    check(problem, solve_ordered(problem, Limits()), optimum(problem))


@pytest.mark.slow
@pytest.mark.parametrize(("criterion", "gap"), [("sum", 1e-4), ("k_center", 0.02), ("ascendant", 0.05)])
def test_columns_and_the_joint_search_bound_each_other(criterion, gap):
    problem = plain(scatter(30, 1), 2, criterion)
    joint, columns = unaided(search_jointly, problem), solve_by_columns(problem, Limits(gap=gap))
    assert Limits().settled(joint.value, joint.bound) and Limits(gap=gap).settled(columns.value, columns.bound)
    assert columns.bound <= joint.value and joint.bound <= columns.value


@pytest.mark.slow
@pytest.mark.parametrize("criterion", ["sum", "max"])
def test_the_bound_from_aggregation_holds(criterion):
    rng = np.random.default_rng(2)
    problem = plain(np.repeat(scatter(6), 8, axis=1) + rng.normal(0, 0.003, (2, 48)), 2, criterion)
    problem = replace(problem, weight=rng.uniform(1, 2, 48), cap=np.where(np.arange(48) < 8, 0.1, np.inf))
    best = solve_ordered(problem, Limits()).value
    with forced_open():
        placed = ordered_heuristic(problem, Limits())
    assert 0.6 * best < placed.bound <= best * (1 + 1e-9)
    assert placed.value <= 1.001 * best


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60, 63))
def test_the_ascent_nears_the_optimum_from_below(seed):
    problem = random_problem(seed, "sum", size=110, count=2, dimension=2)
    best = unaided(search_jointly, problem).value
    assert 0.995 * best < unaided(ascend, problem).bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_branching_on_pairs_and_caps_closes_the_root_gap(seed):
    problem = replace(plain(scatter(5, seed), 2, "ascendant"), cap=np.array([0.2, 0.2, 0.2, np.inf, np.inf]))
    best = optimum(problem)
    assert unaided(lambda incumbent: branch_and_price(incumbent, nodes=1), problem).bound < 0.999 * best
    check(problem, unaided(branch_and_price, problem), best)


@pytest.mark.parametrize("method", METHODS)
def test_one_client_outside_the_region(method):
    problem = replace(plain(np.zeros((2, 1)), 2), region=Region.polygon(np.array([[1.0, 0], [0, 1], [2, 2]])))
    check(problem, method(problem, Limits()), math.sqrt(0.5))


def test_the_heuristic_finds_planted_clusters():
    rng = np.random.default_rng(3)
    centres = np.array(np.meshgrid(range(5), range(4)), dtype=float).reshape(2, -1)
    problem = plain(np.repeat(centres, 12, axis=1) + rng.normal(0, 0.05, (2, 240)), 20)
    placed = ordered_heuristic(problem, Limits())
    assert 0.99 * placed.value < placed.bound <= placed.value < value_of(problem, centres.T)


@pytest.mark.slow
def test_a_center_of_many_clients_is_proved():
    problem = plain(scatter(150), 2, "max")
    check(problem, solve_by_candidates(problem, Limits()), unaided(search_jointly, problem).value * (1 - 5e-6))


@pytest.mark.parametrize("method", METHODS)
def test_units_do_not_matter(method):
    problem = replace(plain(scatter(7), 3, p=1), region=Region.box(np.zeros(2), np.full(2, 0.6)))
    origin = np.array([5e5, 4e6])
    points, region = 1e3 * problem.points + origin[:, None], Region.box(origin, origin + 600)
    far = replace(problem, points=points, weight=problem.weight * 1e-7, ranks=problem.ranks * 50, region=region)
    check(far, method(far, Limits()), method(problem, Limits()).value * 5e-3)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_enough_facilities_cost_exactly_nothing(criterion):
    problem = plain(np.tile(scatter(3) * 0.1 + 7, 2), 4, criterion)
    placed = solve_ordered(problem, Limits())
    assert (placed.value, placed.bound, len(placed.plan)) == (0, 0, 4)


@pytest.mark.parametrize("method", METHODS)
def test_a_region_of_one_point(method):
    problem = replace(plain(scatter(5), 2, "max"), region=Region.box(np.full(2, 2.0), np.full(2, 2.0)))
    check(problem, method(problem, Limits()), value_of(problem, np.full((1, 2), 2.0)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("reports", [0, 2, 4])
def test_an_interrupt_leaves_a_plan_and_true_reports(method, reports):
    problem, heard = plain(scatter(20), 4, p=1), []
    best = solve_ordered(problem, Limits(gap=1e-7)).value

    def listen(value, bound):
        heard.append((value, bound))
        if len(heard) > reports:
            limits.interrupt.set()

    limits = Limits(listener=listen)
    check(problem, method(problem, limits), best, proved=False)
    assert heard and all(bound <= best * (1 + 1e-9) and value >= best * (1 - 1e-6) for value, bound in heard)


def test_refusals_say_why():
    hexagon = BlockNorm(np.array([[1, 0], [0.5, 1], [-0.5, 1]]))
    assert why_no_candidates(replace(plain(scatter(9), 2), norm=hexagon)) is None
    assert "block norms" in why_no_candidates(plain(scatter(9), 2))
    assert "only for the sum" in why_no_candidates(plain(scatter(9), 2, "centdian", p=1))
    assert "limit" in why_no_candidates(replace(plain(scatter(900), 2), norm=LpNorm(math.inf, 2)))
    wide = plain(scatter(9, dimension=9), 2)
    assert "dimensions" in why_no_columns(wide)
    with pytest.raises(ValueError, match="dimensions"):
        solve_by_columns(wide, Limits())


def test_the_gap_is_met_where_a_constant_cancels_most_of_the_sum():
    towns = pd.DataFrame(scatter(25).T, columns=["x", "y"])
    model = "points towns\nplace 3 depots\nminimize sum(dist(t, depots) for t in towns) - {}"
    whole = locant.parse(model.format(0)).bind(towns=towns).solve().objective
    found = locant.parse(model.format(0.9 * whole)).bind(towns=towns).solve()
    assert found.status == "optimal" and found.objective == pytest.approx(0.1 * whole, rel=1e-3)
