"""The parts that a proof rests on, each against direct evaluation."""

from itertools import product

import numpy as np
import pytest
from families.random_medians import plain, random_problem

from locant.compiler.geometry.regions import nearest_in
from locant.data.regions import Region
from locant.families.ordered.columns.boxes import BoxPricer
from locant.families.ordered.columns.levels import RankIntervals
from locant.families.ordered.columns.relaxation import ClientPrices
from locant.families.ordered.columns.rules import BranchRules
from locant.families.ordered.columns.threshold import ThresholdInterval
from locant.families.ordered.costs import distances, ordered
from locant.families.ordered.geometry import inside
from locant.runtime.limits import Limits


def random_rules(rng, size):
    rules = BranchRules.none(np.ones(size)).on_cap(0)[rng.integers(2)]
    for _ in range(5):
        a, b = 1 + rng.choice(size - 1, 2, replace=False)
        ends = {rules.leader[a], rules.leader[b]}
        if len(ends) == 2 and all(set(rules.leader[list(pair)]) != ends for pair in rules.apart):
            rules = rules.on_pair(a, b)[int(rng.random() < 0.7)]
    return rules


@pytest.mark.parametrize("seed", range(10))
def test_the_best_allowed_set(seed):
    rng = np.random.default_rng(seed)
    rules, reduced = random_rules(rng, 8), rng.normal(-0.5, 1, (30, 8))
    sets = np.array(list(product([False, True], repeat=8)))
    least = (reduced @ sets[rules.allows(sets)].T).min(axis=1)
    best = rules.best_sets(reduced)
    assert rules.least(reduced) == pytest.approx(least)
    assert rules.allows(best).all() and (best * reduced).sum(axis=1) == pytest.approx(least)


@pytest.mark.parametrize("seed", range(12))
def test_no_site_beats_the_exact_pricer(seed):
    rng = np.random.default_rng(seed)
    problem = random_problem(seed, "k_entdian" if seed % 2 else "k_center", size=8, dimension=2)
    relaxed, rules = ThresholdInterval(problem.ranks, 4, 0.1, 0.3).relaxed, random_rules(rng, 8)
    prices = ClientPrices(rng.random(8), rng.random(8) * relaxed.ranks[-1], 1.0)
    bound, found = BoxPricer(problem).search(relaxed, rules, prices, -1e-9, 1e-6, Limits())
    sites = np.vstack([found, inside(problem.region, rng.uniform(-0.5, 1.5, (5000, 2)))])
    sums = rules.least(prices.reduced(relaxed, problem.weight * distances(problem, sites)))
    assert 1.11 * sums[0] - 2e-6 <= bound <= sums.min() + 1e-12


@pytest.mark.parametrize("criterion", ["ascendant", "two_steps"])
def test_chords_stay_below_the_ordered_sum_and_close_in(criterion):
    rng = np.random.default_rng(0)
    problem, cost = plain(rng.random((2, 9)), 2, criterion), rng.random(9)
    value, ranked = ordered(problem, cost), np.sort(cost)[::-1]
    levels = RankIntervals.below(problem, 1.2 * value)
    for _ in range(80):
        bound = levels.relaxed.constant + levels.relaxed.curve(cost).sum()
        assert bound <= value + 1e-12
        halves = levels.split(cost[None], np.ones(1), 1.2 * value)[1]
        levels = next(half for half in halves if ((half.low <= ranked) & (ranked <= half.high)).all())
    assert bound > 0.99 * value


@pytest.mark.parametrize(("criterion", "k"), [("max", 1), ("k_center", 4), ("k_entdian", 4)])
def test_a_band_round_the_threshold_is_exact(criterion, k):
    rng = np.random.default_rng(0)
    problem, cost = plain(rng.random((2, 9)), 2, criterion), rng.random(9)
    level = np.sort(cost)[-k]
    relaxed = ThresholdInterval(problem.ranks, k, 0.7 * level, 1.1 * level).relaxed
    total = relaxed.constant + relaxed.curve(cost).sum() + np.sort(relaxed.band(cost)) @ relaxed.ranks
    assert total == pytest.approx(ordered(problem, cost))


def test_projection_onto_a_polygon():
    rng = np.random.default_rng(0)
    region, places = Region.polygon(np.array([[0, 0], [1, 0], [1.5, 1], [0.2, 0.6]])), rng.normal(0.5, 1, (200, 2))
    assert inside(region, places) == pytest.approx(np.array([nearest_in(region, place) for place in places]))
