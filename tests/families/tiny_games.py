"""Random games that are small enough to solve by trying every pair of choices."""

import functools
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from locant.compiler.program import Rows
from locant.compiler.structure.costs import Preferences
from locant.compiler.structure.rules import SiteRules
from locant.data import ragged
from locant.families.games.competition.problem import Contest, Ranks, Share
from locant.families.games.interdiction.problem import Interdiction
from locant.runtime.limits import Limits

TIERS = [0, pytest.param(1, marks=pytest.mark.slow)]


def seeds(tier, quick, slow):
    return range(quick, quick + slow) if tier else range(quick)


def counted(sites, fewest, most):
    return SiteRules(np.zeros(sites, dtype=bool), np.ones(sites, dtype=bool), fewest, most, Rows.stack("", []))


def random_rules(random, sites):
    rules = counted(sites, 0, sites)
    if random.random() < 0.7:
        most = int(random.integers(0, 5))
        rules = counted(sites, min(int(random.choice([0, 0, 1, most])), most), most)
    if random.random() < 0.3:
        required = random.random(sites) < 0.12
        rules = replace(rules, required=required, allowed=(random.random(sites) < 0.8) | (required & (sites != 3)))
    rows = []
    for _ in range(random.choice([0, 0, 1, 1, 2])):
        cost = (random.integers(0, 7, (1, sites)) + random.choice([0, 1]) * random.random(sites)) * random.choice(
            [1.0, 0.1, 1000.0]
        )
        rows.append(Rows.dense("budget", cost, -np.inf, cost[0, random.random(sites) < 0.45].sum()))
    for _ in range(random.choice([0, 0, 0, 1, 2])):
        coefs = random.integers(random.choice([-2, 0]), 3, (1, sites)) * (random.random(sites) < 0.6)
        level = coefs[0, random.random(sites) < 0.25].sum()
        below, above = random.choice([0, 1, np.inf]), random.choice([0, np.inf])
        rows.append(Rows.dense("side", coefs, level - below, level + above))
    return replace(rules, rows=Rows.stack("", rows))


def random_interdiction(seed):
    random = np.random.default_rng(seed)
    sites, clients = int(random.integers(0, 11)), int(random.integers(0, 20))
    distance = np.linalg.norm(random.random((clients, 1, 2)) - random.random((sites, 2)), axis=2)
    reach, is_coarse = random.choice([0.4, 0.7, 2.0]), random.random() < 0.4
    cost = np.ceil(4 * distance) if is_coarse else distance * random.uniform(0.2, 5, (clients, 1))
    lists = ranks(cost, distance < reach)
    fallback = cost.max(axis=1, initial=0.0) + random.choice([0, 1, 3], clients)
    fallback[random.random(clients) < random.choice([0, 0, 0.2])] = 1e6
    fallback[(random.random(clients) < random.choice([0, 0.2, 1])) & (ragged.lengths(lists.ptr) >= seed % 3)] = np.inf
    shift, unit = random.choice([0, 0, -2]), random.choice([1, 1, 1e-6, 1e7])
    prices = Preferences(lists.ptr, lists.site, (lists.rank + shift) * unit, (fallback + shift) * unit)
    return Interdiction(random_rules(random, sites), random_rules(random, sites), prices)


def depots(sites, fortified, hit, seed=0):
    random = np.random.default_rng(seed)
    distance = np.linalg.norm(random.random((3 * sites, 1, 2)) - random.random((sites, 2)), axis=2)
    lists = ranks(distance * random.integers(1, 10, (3 * sites, 1)), distance >= 0)
    clients = Preferences(lists.ptr, lists.site, lists.rank, np.full(3 * sites, np.inf))
    return Interdiction(counted(sites, fortified, fortified), counted(sites, hit, hit), clients)


def town(goal, towns, most, reach, seed=0):
    random = np.random.default_rng(seed)
    places = random.integers(0, 100, (towns, 2))
    squared = ((places[:, None] - places) ** 2).sum(axis=2)
    own, rival = ranks(2 * squared, squared <= reach**2), ranks(2 * squared + 1, squared <= reach**2)
    weight, rules = random.integers(1, 200, towns).astype(float), counted(towns, 0, most)
    return Contest(goal, rules, rules, Share(weight, own, rival), Share(weight, rival, own))


def near_tie(edge):
    """The follower gains `edge` more by the answer that takes the leader's one client."""
    both, second = np.eye(2, dtype=bool), np.array([[False, True]])
    ours = Share(np.array([5.0]), ranks(np.array([[1]]), np.array([[True]])), ranks(np.array([[0, 0]]), second))
    unopposed = ranks(np.ones((2, 1), dtype=int), np.zeros((2, 1), dtype=bool))
    theirs = Share(np.array([1.0, 1.0 + edge]), ranks(np.zeros((2, 2), dtype=int), both), unopposed)
    return Contest("stackelberg", counted(1, 1, 1), counted(2, 0, 1), ours, theirs)


def interrupted_after(reports):
    """Limits, and the list of the values and bounds that they hear."""
    heard = []

    def listen(value, bound):
        heard.append((value, bound))
        if len(heard) == reports:
            limits.interrupt.set()

    limits = Limits(gap=0.0, listener=listen)
    return limits, heard


def ranks(rank, reaches):
    client, site = np.nonzero(reaches)
    order = np.lexsort((rank[client, site], client))
    return Ranks(ragged.grouped(client, len(rank)), site[order], rank[client, site][order])


def random_share(random, own_sites, rival_sites):
    clients = int(random.integers(0, 16))
    weight = [np.ones(clients), random.integers(1, 30, clients) / 2, random.random(clients) + 0.01][random.integers(3)]
    places, reach, parity = random.random((clients, 1, 2)), random.choice([0.3, 0.5, 2.0]), random.integers(2)

    def lists(sites, parity):
        distance = np.linalg.norm(places - random.random((sites, 2)), axis=2)
        return ranks(2 * (8 * distance).astype(int) + parity, distance < reach * random.uniform(0.7, 1.3, sites))

    return Share(weight * random.choice([1, 1, 1e-6, 1e7]), lists(own_sites, parity), lists(rival_sites, 1 - parity))


def random_game(seed, kind):
    if kind == "interdiction":
        return random_interdiction(seed)
    random = np.random.default_rng(seed)
    ours, theirs = int(random.integers(0, 9)), int(random.integers(0, 8))
    share = random_share(random, ours, theirs)
    other = Share(share.weight, share.rival, share.own) if seed % 3 else random_share(random, theirs, ours)
    rules = random_rules(random, ours), random_rules(random, theirs)
    return Contest(kind, *rules, share, other if kind == "stackelberg" else None)


@functools.cache
def solved_game(seed, kind):
    problem = random_game(seed, kind)
    return problem, BruteForce(problem)


def every_choice(rules):
    sites, choices = len(rules.required), []
    for size in range(rules.fewest, min(rules.most, sites) + 1):
        for members in itertools.combinations(range(sites), size):
            choice = np.zeros(sites, dtype=bool)
            choice[list(members)] = True
            is_within = (choice >= rules.required).all() and (choice <= rules.allowed).all()
            if is_within and not rules.rows.broken(choice).any():
                choices.append(choice)
    return choices


def shares(share, own_choices, rival_choices):
    def first(lists, choices):
        return np.array([ragged.least(np.where(each[lists.site], lists.rank, np.inf), lists.ptr) for each in choices])

    rival = first(share.rival, rival_choices)
    return np.array([(own < rival) @ share.weight for own in first(share.own, own_choices)])


def travel(clients, plans, attacks):
    bits = 1 << np.arange(len(plans[0]))
    lost, number = np.unique(~(np.array(plans) @ bits)[:, None] & (np.array(attacks) @ bits), return_inverse=True)
    totals = np.zeros(len(lost))
    for start, end, fallback in zip(clients.ptr, clients.ptr[1:], clients.fallback):
        is_gone = lost[:, None] & bits[clients.site[start:end]] > 0
        totals += np.where(is_gone, fallback, clients.cost[start:end]).min(axis=1, initial=fallback)
    return totals[number].reshape(len(plans), len(attacks))


class BruteForce:
    def __init__(self, problem):
        is_contest = isinstance(problem, Contest)
        rules = (problem.leader, problem.follower) if is_contest else (problem.defence, problem.attack)
        self.plans, self.answers = map(every_choice, rules)
        self.optimum, self.noise = math.inf, 0.0
        if not self.plans or not self.answers:
            return
        if is_contest:
            share = shares(problem.ours, self.plans, self.answers)
            self.costs = share.max(axis=0) - share if problem.goal == "regret" else -share
        else:
            self.costs = travel(problem.clients, self.plans, self.answers)
        self.values = self.costs.max(axis=1)
        if is_contest and problem.goal == "stackelberg":
            theirs = shares(problem.theirs, self.answers, self.plans).T
            self.costs[theirs < theirs.max(axis=1, keepdims=True) * (1 - 1e-9)] = np.inf
            self.values = self.costs.min(axis=1)
        self.optimum = self.values.min()
        size = problem.ours.weight.sum() if is_contest else np.abs(problem.clients.cost).sum()
        self.noise = 1e-11 * (size + (abs(self.optimum) if self.optimum < math.inf else 0.0))

    def check(self, found):
        """The bound is true, the plan and every answer are legal, and a proved answer is the right one."""
        assert found.bound <= self.optimum + self.noise
        if found.plan is None:
            assert found.value == math.inf
            return
        plan = [plan.tolist() for plan in self.plans].index(found.plan.opened.tolist())
        answers = [answer.tolist() for answer in self.answers]
        assert all(answer.tolist() in answers for answer in (found.plan.answer, *found.plan.pool))
        if found.is_answer_proved:
            outcome = self.costs[plan, answers.index(found.plan.answer.tolist())]
            assert found.value == pytest.approx(self.values[plan], rel=1e-11, abs=self.noise)
            assert found.value == pytest.approx(outcome, rel=1e-11, abs=self.noise)

    def check_optimal(self, found, limits):
        self.check(found)
        assert found.is_answer_proved or found.plan is None
        assert limits.settled(found.value, found.bound)
        assert limits.cutoff(found.value) <= self.optimum + self.noise
