"""The ready-made models answer the questions that they state: each is checked by a brute force in NumPy."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog, minimize
from scipy.spatial.distance import cdist

import locant

RANDOM = np.random.default_rng(4)
N, M = 7, 5
CLIENTS = pd.DataFrame(RANDOM.uniform(0, 100, (N, 2)), columns=["x", "y"])
for column in ("demand", "children", "adults", "elderly"):
    CLIENTS[column] = RANDOM.integers(1, 10, N)
CLIENTS = CLIENTS.assign(population=CLIENTS.demand, chain=[1, 2, 1, 3, 2, 4, 1])
SITES = pd.DataFrame(RANDOM.uniform(0, 100, (M, 2)), columns=["x", "y"]).assign(
    capacity=np.ceil(CLIENTS.demand.sum() * np.array([0.35, 0.3, 0.45, 0.25, 0.4])),
    fixed_cost=[90, 40, 150, 60, 110],
    cost=[4, 3, 5, 2, 6],
    built=[1, 1, 0, 0, 0],
    attraction=[1, 2, 1, 3, 2],
    role=["required", "candidate", "candidate", "competitor", "candidate"],
)
W, CAPACITY = CLIENTS.demand.to_numpy(), SITES.capacity.to_numpy()
TO_SITES, APART = (cdist(CLIENTS[["x", "y"]], to[["x", "y"]]) for to in (SITES, CLIENTS))
COST = W[:, None] * TO_SITES


def solved(name, **settings):
    model = locant.load(locant.ready_model(name).path)
    data = {"customers": CLIENTS, "towns": CLIENTS, "districts": CLIENTS, "sites": SITES, "cost": COST}
    solution = model.bind(**{key: data[key] for key in model.inputs if key not in settings} | settings).solve(gap=1e-8)
    assert (solution.status, solution.verified) == ("optimal", True)
    return solution


def optimum(name, **settings):
    solution = solved(name, **settings)
    values = [solution.objective, *solution.tie_breakers]
    return pytest.approx(tuple(values) if solution.tie_breakers else values[0], rel=1e-6)


def subsets(n, *sizes):
    return [list(chosen) for size in sizes or range(1, n + 1) for chosen in combinations(range(n), size)]


def nearest(p):
    return [APART[:, chosen].min(1) for chosen in subsets(N, p)]


class Assignments:
    """Every way to send each client to one of the chosen facilities or, if optional, to none. A row is a way."""

    def __init__(self, chosen, distances=TO_SITES, optional=False):
        self.to = np.array(list(product(range(len(chosen) + optional), repeat=N)))
        self.trips = np.c_[distances[:, chosen], np.zeros(N)][np.arange(N), self.to]
        self.loads = np.stack([(self.to == k) @ W for k in range(len(chosen))], axis=1)
        self.travel, self.longest = self.trips @ W, self.trips.max(1)
        self.chosen = chosen

    @property
    def fits(self):
        return (self.loads <= CAPACITY[self.chosen]).all(1)


def least(ways, value, allowed):
    return min(value(way)[allowed(way)].min(initial=np.inf) for way in ways)


def split_travel(chosen, reach=np.inf, cost=COST):
    rows = {"A_ub": np.kron(W, np.eye(len(chosen))), "b_ub": CAPACITY[chosen]}
    rows |= {"A_eq": np.kron(np.eye(N), np.ones(len(chosen))), "b_eq": np.ones(N)}
    bounds = [(0, int(trip <= reach)) for trip in TO_SITES[:, chosen].ravel()]
    found = linprog(cost[:, chosen].ravel(), bounds=bounds, **rows)
    return found.fun if found.success else np.inf


THREE, ANY = ([Assignments(chosen) for chosen in subsets(M, *sizes)] for sizes in ([3], []))


def test_capacitated_median_and_center():
    whole = least(THREE, lambda a: a.travel, lambda a: a.fits)
    assert whole == optimum("capacitated_median", p=3)
    assert whole > min(map(split_travel, subsets(M, 3))) == optimum("capacitated_median", p=3, may_split=True)
    assert least(THREE, lambda a: a.longest, lambda a: a.fits) == optimum("capacitated_center", p=3)


def test_capacitated_plants():
    whole = least(ANY, lambda a: a.travel + SITES.fixed_cost[a.chosen].sum(), lambda a: a.fits)
    assert whole == optimum("capacitated_plants", may_split=False)
    assert min(split_travel(c) + SITES.fixed_cost[c].sum() for c in subsets(M)) == optimum("capacitated_plants")


def test_capacitated_covering():
    ways = [Assignments(chosen, optional=True) for chosen in subsets(M, 2)]
    most = -least(ways, lambda a: -1.0 * a.loads.sum(1), lambda a: a.fits & (a.longest <= 35))
    assert most == optimum("capacitated_cover", p=2, reach=35)
    assert min(len(c) for c in subsets(M) if split_travel(c, 70) < np.inf) == optimum("capacitated_set_cover", reach=70)


@pytest.mark.parametrize("to_nearest", [False, True])
def test_minimum_loads(to_nearest):
    def allowed(a):
        is_nearest = (a.trips == TO_SITES[:, a.chosen].min(1)).all(1)
        return (a.loads >= 14).all(1) & (is_nearest | (not to_nearest))

    assert least(ANY, lambda a: a.travel, allowed) == optimum("minimum_loads", least=14, to_nearest=to_nearest)


def test_shared_facility():
    first_of_chain = [CLIENTS.chain.tolist().index(chain) for chain in CLIENTS.chain]
    together = least(THREE, lambda a: a.travel, lambda a: (a.to == a.to[:, first_of_chain]).all(1))
    assert together == optimum("shared_facility", p=3)


@pytest.mark.parametrize("reach", [15, 30, 60])
def test_cover_then_shorten(reach):
    missed, travel = min((W @ (d > reach), W @ (d * (d <= reach))) for d in nearest(2))
    solution = solved("cover_then_shorten", p=2, reach=reach)
    assert solution.objective == W.sum() - missed
    assert solution.reports["mean_km"] == pytest.approx(travel / solution.objective)


def test_backup_and_dispersion():
    counts = [(APART[:, chosen] <= 45).sum(1) for chosen in subsets(N, 3)]
    assert max(W @ (count >= 2) for count in counts if count.all()) == optimum("backup_cover", p=3, reach=45)
    widest = max(min(APART[a, b] for a, b in combinations(c, 2)) for c in subsets(N, 3))
    assert widest == optimum("dispersion", p=3, sites=CLIENTS)


@pytest.mark.parametrize(
    "name, settings, share",
    [
        ("gradual_cover", {"inner": 10, "outer": 40}, lambda d: np.interp(d, [10, 40], [1, 0])),
        ("attendance", {"scale": 40}, lambda d: np.interp(d, [0, 40], [1, 0])),
        ("attendance", {"scale": 40, "decay": "power_decay"}, lambda d: (40 / (40 + d)) ** 2),
        ("attendance", {"scale": 40, "decay": "exponential_decay"}, lambda d: np.exp(-d / 40)),
    ],
)
def test_fading_demand(name, settings, share):
    assert max(W @ share(d) for d in nearest(2)) == optimum(name, p=2, **settings)


def test_market_share_and_target_share():
    pull = SITES.attraction.to_numpy() * (10 / (10 + TO_SITES)) ** 2
    plans = [c for c in subsets(M) if 0 in c and 3 not in c]
    shares = [(len(c), np.average(pull[:, c].sum(1) / pull[:, [*c, 3]].sum(1), weights=W)) for c in plans]
    best_two = max(share for size, share in shares if size == 2)
    assert best_two == optimum("market_share", p=2)
    assert (2, best_two) == optimum("target_share", target=best_two - 1e-3)
    assert max(plan for plan in shares if plan[0] == 3) == optimum("target_share", target=best_two + 1e-3)


def test_max_capture():
    people = W * 100_000
    theirs = APART[:, people >= 600_000].min(1)
    most = max(people @ (d < theirs) for d in nearest(2))
    assert most == optimum("max_capture", p=2, towns=CLIENTS.assign(population=people))


@pytest.mark.parametrize("budget", [0, 3, 6, 20])
def test_relocation(budget):
    plans = [c for c in subsets(M, 2) if sum(SITES.cost[s] + 1 for s in c if not SITES.built[s]) <= budget]
    assert min(W @ TO_SITES[:, c].min(1) for c in plans) == optimum("relocation", budget=budget)


def test_fairness_among_clients():
    equivalent = min(np.log(np.average(np.exp(0.1 * d), weights=W)) / 0.1 for d in nearest(2))
    assert equivalent == optimum("kolm_pollak", p=2, aversion=0.1)
    groups = CLIENTS[["children", "adults", "elderly"]].to_numpy()
    assert max(((d <= 25) @ groups / groups.sum(0)).min() for d in nearest(2)) == optimum("worst_group", p=2, reach=25)


def possible_loads(distances, reach):
    """Ascending, for two schools."""
    ways = [Assignments(chosen, distances, optional=True) for chosen in subsets(distances.shape[1], 2)]
    return np.sort(np.concatenate([a.loads[a.longest <= reach] for a in ways]))


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize(
    "average, weights",
    [
        ("gini_average", [3 / 4, 1 / 4]),
        ("cautious", [0.7, 0.3]),
        ("mostly_least", [2 / 3, 1 / 3]),
        ("two_least", [0.5] * 2),
    ],
)
def test_fair_cover(average, weights):
    best = (2 * np.sqrt(possible_loads(APART, 35)) @ weights).max()
    assert best == optimum("fair_cover", p=2, reach=35, average=average)


def test_fair_prices():
    possible = possible_loads(APART, 35)
    reports = solved("fair_prices", p=2, reach=35, average="min").reports
    assert reports["fairness_price"] == pytest.approx(1 - sum(reports["school_loads"]) / possible.sum(1).max())
    reports = solved("fair_prices", p=2, reach=35, average="mean", alpha=0).reports
    assert reports["efficiency_price"] == pytest.approx(1 - min(reports["school_loads"]) / possible[:, 0].max())


def distances_to_corners(reach):
    """From the clients to the points where two of their circles cross: some best plan uses only those."""
    places = CLIENTS.x.to_numpy() + 1j * CLIENTS.y.to_numpy()
    corners = [
        (a + b) / 2 + 1j * (b - a) * np.sqrt((reach / abs(b - a)) ** 2 - 1 / 4)
        for a, b in combinations(places, 2)
        if abs(b - a) <= 2 * reach
    ]
    return abs(places[:, None] - np.r_[places, corners]) - 1e-9


def test_facilities_anywhere():
    distances = distances_to_corners(20)
    fairest = (2 * np.sqrt(possible_loads(distances, 20)) @ [3 / 4, 1 / 4]).max()
    assert fairest == optimum("fair_planar_cover", p=2, reach=20)
    covers = [c for c in subsets(distances.shape[1], 1, 2, 3, 4) if distances[:, c].min(1).max() <= 20]
    assert len(covers[0]) == optimum("planar_set_cover", reach=20)
    travel = minimize(lambda at: W @ cdist(CLIENTS[["x", "y"]], [at])[:, 0], [50, 50], method="Nelder-Mead", tol=1e-9)
    assert travel.fun == optimum("weber")


@pytest.mark.parametrize(
    "criterion, weights",
    [("blend", [0.5] * 6 + [1]), ("half_center", [0] * 4 + [1] * 3), ("half_blend", [0.5] * 4 + [1] * 3)],
)
def test_discrete_ordered_median(criterion, weights):
    best = min(np.sort(TO_SITES[:, c].min(1)) @ weights for c in subsets(M, 2))
    assert best == optimum("discrete_ordered_median", p=2, criterion=criterion)


def test_medians_and_covers_with_a_side_condition():
    plans = [(c, W @ APART[:, c].min(1), W @ (APART[:, c].min(1) <= 30)) for c in subsets(N, 2)]
    shortest, widest = min(travel for _, travel, _ in plans), max(reached for *_, reached in plans)
    with_cover = min(travel for _, travel, reached in plans if reached == widest)
    assert shortest < with_cover == optimum("median_with_cover", p=2, reach=30, share=widest / W.sum())
    with_mean = max(reached for _, travel, reached in plans if travel == shortest)
    assert with_mean == optimum("cover_with_mean", p=2, reach=30, mean_distance=shortest / W.sum())
    apart = min(travel for (a, b), travel, _ in plans if APART[a, b] >= 70)
    assert shortest < apart == optimum("median_apart", p=2, spacing=70)


def test_busy_and_failing_facilities():
    fleets = np.array([fleet for fleet in product(range(3), repeat=M) if sum(fleet) <= 4])
    most = ((1 - 0.4 ** (fleets @ (TO_SITES <= 30).T)) @ W).max()
    assert most == optimum("expected_cover", fleet=4, sites=SITES.assign(bays=2))
    chances = [0.9, 0.09, 0.009]
    reliable = min(W @ (np.sort(TO_SITES[:, c]) @ chances + 0.001 * 200) for c in subsets(M, 3))
    assert reliable == optimum("reliable_median")
    worst = min(max(W @ TO_SITES[:, left].min(1) for left in combinations(c, 2)) for c in subsets(M, 3))
    assert worst == optimum("worst_failure", p=3)


def test_cannibalisation_and_formats():
    decay = (10 / (10 + TO_SITES)) ** 2
    pull = SITES.attraction.to_numpy() * decay
    plans = [c for c in subsets(M, 2, 3, 4) if {0, 3} <= set(c)]
    old, rival = ([W @ (pull[:, site] / pull[:, c].sum(1)) for c in plans] for site in (0, 3))
    shares = [1 - lost / W.sum() for kept, lost in zip(old, rival) if kept >= 0.4 * old[0]]
    assert 1 < len(shares) < len(plans) and max(shares) == optimum("cannibalisation", keep=0.4)
    kinds = np.array(list(product(range(3), repeat=M - 1)))
    ours = np.array([0, 1, 3])[kinds[np.array([0, 2, 5])[kinds].sum(1) <= 9]] @ np.delete(decay, 3, axis=1).T
    formats = {"attraction": [1, 3], "cost": [2, 5]}
    assert (ours / (ours + pull[:, 3]) @ W).max() == optimum("store_formats", budget=9, formats=formats)


def test_two_stage():
    """With plants that have room for everything, each depot draws on the nearest."""
    hauls = cdist(SITES[["x", "y"]], SITES[["x", "y"]][:2])
    costs = [
        SITES.fixed_cost[plants + depots].sum()
        + split_travel(depots, cost=COST + 0.3 * np.outer(W, hauls[:, plants].min(1)))
        for plants in subsets(2)
        for depots in subsets(M, 3, 4, 5)
    ]
    assert min(costs) == optimum("two_stage", plant_sites=SITES[:2].assign(capacity=W.sum()), depot_sites=SITES)


@pytest.mark.slow
def test_greenfield():
    def travel(group):
        places = CLIENTS[["x", "y"]].to_numpy()[group]
        return minimize(lambda at: W[group] @ cdist(places, [at])[:, 0], [50, 50], method="Nelder-Mead", tol=1e-9).fun

    halves = [np.isin(range(N), c) for c in subsets(N, 1, 2, 3) if 0.45 <= W[c].sum() / W.sum() <= 0.55]
    assert min(travel(half) + travel(~half) for half in halves) == optimum("greenfield")
