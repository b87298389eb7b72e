import functools
import itertools
import math
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from locant.compiler.program import Rows
from locant.compiler.structure.rules import SiteRules
from locant.data import ragged
from locant.families.games.competition import heuristic, referee, search, table
from locant.families.games.competition import play as match
from locant.families.games.competition.problem import Contest, Ranks, Share
from locant.families.games.competition.search import contest_heuristic, solve_contest, why_no_search
from locant.runtime.jit import runner
from locant.runtime.limits import Limits

GOALS = ["worst_case", "regret", "stackelberg"]
EXACT = Limits(gap=0.0)


@pytest.fixture(params=["table", "tree", "bare tree", "milp"])
def route(request, monkeypatch):
    if request.param != "table":
        monkeypatch.setattr(search, "solve_by_table", lambda game: None)
    if request.param == "bare tree":
        without_starts(monkeypatch)
    if request.param == "milp":
        monkeypatch.setattr(referee, "SLICES_BEFORE_MILP", 0)
    return request.param


def without_starts(monkeypatch):
    """The starts solve most tiny games, which would hide a tree that prunes too much. Loops pause at each step."""
    monkeypatch.setattr(heuristic, "start", lambda game, plan: game.judge(plan, -math.inf))
    monkeypatch.setattr(heuristic, "improve", lambda game, work: None)
    monkeypatch.setattr(referee.Firm, "good_plan", lambda firm, start, bar, stake: start)
    monkeypatch.setattr(referee, "GLANCE", 1)
    monkeypatch.setattr(match, "SLICE", 3000)


def counted(sites, fewest, most):
    return SiteRules(np.zeros(sites, dtype=bool), np.ones(sites, dtype=bool), fewest, most, Rows.stack("", []))


def random_rules(random, sites):
    rules = counted(sites, 0, sites)
    if random.random() < 0.6:
        most = int(random.integers(1, 5))
        rules = counted(sites, int(random.choice([0, 0, 1, most])), most)
    if random.random() < 0.3:
        required = random.random(sites) < 0.15
        rules = replace(rules, required=required, allowed=(random.random(sites) < 0.8) | (required & (sites != 3)))
    rows = []
    for _ in range(random.choice([0, 1, 1, 2])):
        cost = random.integers(0, 7, (1, sites)) * random.choice([1.0, 0.1, 1000.0])
        if random.random() < 0.3:
            cost = cost + random.random((1, sites))
        rows.append(Rows.dense("budget", cost, -np.inf, cost[0, random.random(sites) < 0.4].sum()))
    for _ in range(random.choice([0, 0, 1, 3])):
        coefs = random.integers(-2, 3, (1, sites)) * (random.random(sites) < 0.6)
        level = coefs[0, random.random(sites) < 0.3].sum()
        rows.append(
            Rows.dense("side", coefs, level - random.choice([0, 1, np.inf]), level + random.choice([0, np.inf]))
        )
    return replace(rules, rows=Rows.stack("", rows))


def ranks(rank, reaches):
    client, site = np.nonzero(reaches)
    order = np.lexsort((rank[client, site], client))
    return Ranks(ragged.grouped(client, len(rank)), site[order], rank[client, site][order])


def random_share(random, own_sites, rival_sites):
    clients = int(random.integers(0, 25))
    weight = [np.ones(clients), random.integers(1, 30, clients) / 2, random.random(clients) + 0.01][random.integers(3)]
    places, density = random.random((clients, 1, 2)), random.choice([0.25, 0.5, 2.0])

    def lists(sites, parity):
        distance = np.linalg.norm(places - random.random((sites, 2)), axis=2)
        return ranks(2 * (8 * distance).astype(int) + parity, distance < density * random.uniform(0.7, 1.3, sites))

    parity = random.integers(2)
    return Share(weight * random.choice([1, 1, 1e-6, 1e7]), lists(own_sites, parity), lists(rival_sites, 1 - parity))


def random_contest(seed, goal):
    random = np.random.default_rng(seed)
    ours, theirs = int(random.integers(0, 11)), int(random.integers(0, 9))
    share = random_share(random, ours, theirs)
    other = Share(share.weight, share.rival, share.own) if seed % 3 else random_share(random, theirs, ours)
    rules = random_rules(random, ours), random_rules(random, theirs)
    return Contest(goal, *rules, share, other if goal == "stackelberg" else None)


def town(goal, towns, most, reach, seed=0):
    random = np.random.default_rng(seed)
    places = random.integers(0, 100, (towns, 2))
    squared = ((places[:, None] - places) ** 2).sum(axis=2)
    own, rival = ranks(2 * squared, squared <= reach**2), ranks(2 * squared + 1, squared <= reach**2)
    weight, rules = random.integers(1, 200, towns).astype(float), counted(towns, 0, most)
    return Contest(goal, rules, rules, Share(weight, own, rival), Share(weight, rival, own))


def every_plan(rules):
    plans = np.array(list(itertools.product([False, True], repeat=len(rules.required))), dtype=bool)
    sizes = plans.sum(axis=1)
    fits = (
        (rules.fewest <= sizes) & (sizes <= rules.most) & ((rules.required <= plans) & (plans <= rules.allowed)).all(1)
    )
    return [plan for plan in plans[fits] if not rules.rows.broken(plan).any()]


def shares(share, own_plans, rival_plans):
    def first(lists, plans):
        return np.array([ragged.least(np.where(plan[lists.site], lists.rank, np.inf), lists.ptr) for plan in plans])

    rival = first(share.rival, rival_plans)
    return np.array([(own < rival) @ share.weight for own in first(share.own, own_plans)])


class BruteForce:
    def __init__(self, problem):
        self.plans, self.answers = every_plan(problem.leader), every_plan(problem.follower)
        self.optimum, self.noise = math.inf, 1e-11 * problem.ours.weight.sum()
        if not self.plans or not self.answers:
            return
        share = shares(problem.ours, self.plans, self.answers)
        self.costs = share.max(axis=0) - share if problem.goal == "regret" else -share
        if problem.goal == "stackelberg":
            theirs = shares(problem.theirs, self.answers, self.plans).T
            self.costs[theirs < theirs.max(axis=1, keepdims=True) * (1 - 1e-9)] = np.inf
        self.values = self.costs.min(axis=1) if problem.goal == "stackelberg" else self.costs.max(axis=1)
        self.optimum = self.values.min()

    def check(self, played):
        """The plan and its answer are feasible, the answer is the right one, and the bound is true."""
        assert played.bound <= self.optimum + self.noise
        if played.opened is None:
            assert played.value == math.inf
            return
        plan = [plan.tolist() for plan in self.plans].index(played.opened.tolist())
        answers = [answer.tolist() for answer in self.answers]
        assert played.is_answer_proved
        assert played.value == pytest.approx(self.values[plan], abs=self.noise)
        assert played.value == pytest.approx(self.costs[plan, answers.index(played.answer.tolist())], abs=self.noise)
        assert played.pool
        assert all(answer.tolist() in answers for answer in played.pool)


@functools.cache
def solved(seed, goal):
    problem = random_contest(seed, goal)
    return problem, BruteForce(problem)


@pytest.mark.parametrize("goal", GOALS)
def test_random_games_agree_with_brute_force(goal, route):
    feasible = 0
    for seed in range(30 if route == "milp" else 100):
        problem, truth = solved(seed, goal)
        played = solve_contest(problem, EXACT)
        truth.check(played)
        assert played.value == pytest.approx(truth.optimum, abs=truth.noise), seed
        assert EXACT.settled(played.value, played.bound), seed
        feasible += played.opened is not None
    assert feasible >= 15


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("reach", [20, 45, 200])
def test_deeper_trees_agree_with_the_table(goal, reach, monkeypatch):
    problems = [town(goal, 17, 3, reach, seed) for seed in range(2)]
    expected = [solve_contest(problem, EXACT).value for problem in problems]
    monkeypatch.setattr(table, "MOST_PRODUCTS", 0)
    without_starts(monkeypatch)
    assert [solve_contest(problem, EXACT).value for problem in problems] == expected


@pytest.mark.parametrize("goal", GOALS)
def test_heuristic_proves_its_answer_and_claims_no_bound(goal, monkeypatch):
    monkeypatch.setattr(search, "solve_by_table", lambda game: None)
    optimal = 0
    for seed in range(60):
        problem, truth = solved(seed, goal)
        played = contest_heuristic(problem, EXACT)
        truth.check(played)
        assert played.bound == (math.inf if truth.optimum == math.inf else -math.inf)
        optimal += played.value <= truth.optimum + truth.noise
    assert optimal >= 50


@pytest.mark.parametrize("goal", GOALS)
def test_a_wide_gap_keeps_the_bound_true(goal, route):
    limits = Limits(gap=0.2)
    for seed in range(20):
        problem, truth = solved(seed, goal)
        played = solve_contest(problem, limits)
        truth.check(played)
        assert limits.settled(played.value, played.bound)


@pytest.mark.parametrize("goal", GOALS)
def test_an_interrupt_leaves_a_proved_plan_and_a_true_bound(goal, monkeypatch):
    problem = town(goal, 14, 3, 40)
    truth = BruteForce(problem)
    monkeypatch.setattr(table, "MOST_PRODUCTS", 0)
    without_starts(monkeypatch)
    unfinished = 0
    for reports in range(1, 12):
        heard = []

        def listen(value, bound, heard=heard, reports=reports):
            heard.append((value, bound))
            if len(heard) == reports:
                limits.interrupt.set()  # noqa: B023

        limits = Limits(gap=0.0, listener=listen)
        played = solve_contest(problem, limits)
        truth.check(played)
        assert played.value == min(value for value, _ in heard)
        assert max(bound for _, bound in heard) <= truth.optimum
        unfinished += played.bound < played.value
    assert unfinished >= 2


@pytest.mark.parametrize("goal", GOALS)
def test_a_stop_at_any_moment_is_honest(goal, monkeypatch):
    problem = town(goal, 12, 3, 40)
    truth, run, outcomes = BruteForce(problem), runner._execute, set()
    monkeypatch.setattr(table, "MOST_PRODUCTS", 0)
    monkeypatch.setattr(referee, "GLANCE", 1)
    for allowed in range(1, 120, 3):
        limits, calls = Limits(gap=0.0), itertools.count(1)

        def run_until_stopped(*arguments, limits=limits, calls=calls, allowed=allowed):
            if next(calls) == allowed:
                limits.interrupt.set()
            return run(*arguments)

        monkeypatch.setattr(runner, "_execute", run_until_stopped)
        played = solve_contest(problem, limits)
        outcomes.add((played.opened is not None, played.is_answer_proved))
        if played.opened is None or played.is_answer_proved:
            truth.check(played)
        else:
            assert played.bound <= truth.optimum
            assert max(played.opened.sum(), played.answer.sum()) <= 3
    assert {(True, False), (True, True)} <= outcomes


@pytest.mark.parametrize("goal", GOALS)
def test_interpreted_loops_stay_inside_their_arrays(goal, monkeypatch):
    monkeypatch.setattr(search, "solve_by_table", lambda game: None)
    monkeypatch.setattr(runner, "_execute", lambda limits, loop, arguments: loop(*arguments))
    without_starts(monkeypatch)
    for seed in range(15):
        problem, truth = solved(seed, goal)
        assert solve_contest(problem, EXACT).value == pytest.approx(truth.optimum, abs=truth.noise), seed


def test_a_site_listed_twice_counts_once(route):
    own = Ranks(np.array([0, 2, 3]), np.array([0, 0, 1]), np.array([1, 3, 1]))
    share = Share(np.array([3.0, 4.0]), own, ranks(np.zeros((2, 1), dtype=int), np.zeros((2, 1), dtype=bool)))
    played = solve_contest(Contest("regret", counted(2, 0, 1), counted(1, 0, 1), share), EXACT)
    assert (played.opened.tolist(), played.value) == ([False, True], 0.0)


def test_no_time_gives_no_plan():
    played = solve_contest(town("worst_case", 30, 4, 40), Limits(deadline=0.0))
    assert (played.opened, played.bound) == (None, -math.inf)


def test_the_follower_breaks_near_ties_for_the_leader(route):
    both, second = np.array([[True, False], [False, True]]), np.array([[False, True]])
    ours = Share(np.array([5.0]), ranks(np.array([[1]]), np.array([[True]])), ranks(np.array([[0, 0]]), second))
    for edge, value in [(1e-11, -5.0), (1e-4 if route == "milp" else 1e-7, 0.0)]:
        unopposed = ranks(np.ones((2, 1), dtype=int), np.zeros((2, 1), dtype=bool))
        theirs = Share(np.array([1.0, 1.0 + edge]), ranks(np.zeros((2, 2), dtype=int), both), unopposed)
        problem = Contest("stackelberg", counted(1, 1, 1), counted(2, 0, 1), ours, theirs)
        assert solve_contest(problem, EXACT).value == value


def test_rules_that_allow_many_sites_are_declined():
    assert why_no_search(town("regret", 60, 5, 30)) is None
    assert "leader" in why_no_search(town("worst_case", 60, 60, 30))
    free_rival = replace(town("regret", 60, 5, 30), follower=counted(60, 0, 60))
    assert "follower" in why_no_search(free_rival)
    assert why_no_search(replace(free_rival, goal="worst_case")) is None


def test_small_games_compile_nothing():
    script = (
        "import pickle, sys; from locant.runtime.limits import Limits;"
        "from locant.families.games.competition.search import solve_contest;"
        "played = solve_contest(pickle.load(sys.stdin.buffer), Limits());"
        "print(played.is_answer_proved, 'llvmlite' in sys.modules)"
    )
    problem = pickle.dumps(town("stackelberg", 12, 2, 40))
    done = subprocess.run([sys.executable, "-c", script], input=problem, capture_output=True, check=True)
    assert done.stdout.split() == [b"True", b"False"]
