"""Branching on sites. Each node's bound comes from conditional gradient steps (Frank and Wolfe 1956) on tangents."""

import math
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from locant.data.ragged import Array
from locant.engines.incumbent import Found, Incumbent
from locant.engines.local_search import descend
from locant.engines.rulebook import Rulebook
from locant.engines.tree import BestFirst
from locant.families.market_share.choices import Chooser
from locant.families.market_share.problem import Attraction
from locant.families.market_share.swaps import gains
from locant.families.market_share.tangents import Tangents
from locant.runtime.limits import Limits, OutOfTime

_ROOT_STEPS, _NODE_STEPS = 60, 20
_WORTH_LIFTING = 0.15


class _ShareNode(NamedTuple):
    bound: float
    opened: Array
    free: Array
    share: Array | None = None


def solve_attraction(
    problem: Attraction, limits: Limits, is_exact: bool = True, goal: float | None = None
) -> Found[Array]:
    """With a goal, it stops at the first plan that costs no more, or once it has proved that there is none."""
    rules = problem.rules
    if (rules.required & ~rules.allowed).any():
        return Found(bound=math.inf)
    root = _ShareNode(-math.inf, np.flatnonzero(rules.required), np.flatnonzero(rules.allowed & ~rules.required))
    return _ShareSearch(problem, limits, goal).search(root, is_exact)


class _ShareSearch:
    def __init__(self, problem: Attraction, limits: Limits, goal: float | None) -> None:
        self.problem, self.limits, self.goal, self.is_lifted = problem, limits, goal, False
        prices = (problem.weight * problem.shape.slope(problem.base)) @ problem.pull + problem.opening
        self.chooser = Chooser(problem.rules, prices, limits)
        self.rulebook = Rulebook(problem.rules)
        self.best = Incumbent(
            problem.cost, limits, ceiling=math.inf if goal is None else math.nextafter(goal, math.inf)
        )
        self._worth_improving = math.inf
        """The least cost that a descent has reached, which may miss the goal."""

    def search(self, root: _ShareNode, is_exact: bool) -> Found[Array]:
        best, stops_at_a_plan = self.best, self.goal is not None or not is_exact
        with suppress(OutOfTime):
            if start := self._bounded(root, _ROOT_STEPS):
                best.prove(start.bound)
                self.is_lifted = True
                if lifted := self._bounded(start, _ROOT_STEPS):
                    self.is_lifted = lifted.bound - start.bound > _WORTH_LIFTING * (best.cutoff - start.bound)
                start = lifted
            tree = BestFirst([start] if start else [], self._children, best, node_size=2 * len(root.free))
            tree.grow(until=lambda: stops_at_a_plan and best.plan is not None)
        return best.found()

    def _children(self, node: _ShareNode) -> list[_ShareNode]:
        assert node.share is not None
        at = int(np.abs(node.share - 0.6).argmin())
        free, share = np.delete(node.free, at), np.delete(node.share, at)
        sides = (np.append(node.opened, node.free[at]), node.opened)
        children = (self._bounded(_ShareNode(node.bound, opened, free, share), _NODE_STEPS) for opened in sides)
        return [child for child in children if child is not None]

    def _offer(self, sites: Array) -> float:
        """Returns their cost, which is infinite if they break a rule."""
        problem, opened = self.problem, np.zeros(len(self.problem.opening), dtype=bool)
        opened[sites] = True
        cost = problem.cost(opened) if self.rulebook.allows(opened) else math.inf
        if cost < self._worth_improving:
            opened = descend(self.rulebook, opened, partial(gains, problem), self.limits, batch=1)
            self._worth_improving = problem.cost(opened)
            if self._worth_improving < self.best.ceiling:
                self.best.offer(opened)
        return cost

    def _bounded(self, node: _ShareNode, steps: int) -> _ShareNode | None:
        """With a better bound and fewer free sites, or None if nothing in it is worth finding."""
        best, (bound, opened, free, share) = self.best, node
        if not len(free) or bound >= best.cutoff:
            best.discard(bound if len(free) else self._offer(opened))
            return None
        self.chooser.restrict(opened, free)
        tangents = Tangents.of(self.problem, opened, free, self.is_lifted)
        y, first_step = (np.zeros(len(free)), 0) if share is None else (share, 4)
        if_open, if_shut = np.full((2, len(free)), bound)
        for step in range(first_step, first_step + steps):
            constant, prices = tangents.at(y)
            if (choice := self.chooser.cheapest(prices)) is None:
                return None
            least = constant + float(prices @ choice.share)
            bound = max(bound, least)
            if_open = np.maximum(if_open, least + np.where(choice.share == 0, choice.regret, 0.0))
            if_shut = np.maximum(if_shut, least + np.where(choice.share == 1, choice.regret, 0.0))
            is_still = np.abs(choice.share - y).max() < 1e-9
            y = y + (choice.share - y) * 2 / (step + 2)
            if bound >= best.cutoff or is_still or self.limits.expired():
                break
        assert choice is not None
        if bound < best.cutoff:
            self._offer(np.append(opened, free[choice.share > 1 - 1e-9]))
            self._offer(np.append(opened, free[np.argsort(-y, kind="stable")[: round(choice.share.sum())]]))
        bound = max(bound, float(np.minimum(if_open, if_shut).max()))
        if best.prunes(bound):
            return None
        shuts, opens = if_open >= best.cutoff, if_shut >= best.cutoff
        best.discard(min(if_open[shuts].min(initial=math.inf), if_shut[opens].min(initial=math.inf)))
        stays = ~shuts & ~opens
        smaller = _ShareNode(bound, np.append(opened, free[opens]), free[stays], y[stays])
        return self._bounded(smaller, steps) if opens.any() or not stays.any() else smaller
