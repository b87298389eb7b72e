"""Branching on sites. Each node's bound comes from conditional gradient steps (Frank and Wolfe 1956) on tangents."""

import heapq
import math
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np

from locant.data.ragged import Array
from locant.engines.found import Found
from locant.families.market_share.choices import Chooser
from locant.families.market_share.problem import Attraction
from locant.families.market_share.swaps import improved, obeys
from locant.families.market_share.tangents import Tangents
from locant.runtime.limits import Limits, OutOfTime

_ROOT_STEPS, _NODE_STEPS = 60, 20
_WORTH_LIFTING = 0.15


class _Node(NamedTuple):
    bound: float
    opened: Array
    free: Array
    share: Array | None = None


def solve_attraction(problem: Attraction, limits: Limits, is_exact: bool = True, goal: float | None = None) -> Found:
    """With a goal, it stops at the first plan that costs no more, or once it has proved that there is none."""
    rules = problem.rules
    if (rules.required & ~rules.allowed).any():
        return Found(bound=math.inf)
    root = _Node(-math.inf, np.flatnonzero(rules.required), np.flatnonzero(rules.allowed & ~rules.required))
    return _Tree(problem, limits, goal).search(root, is_exact)


class _Tree:
    def __init__(self, problem: Attraction, limits: Limits, goal: float | None) -> None:
        self.problem, self.limits, self.goal, self.is_lifted = problem, limits, goal, False
        prices = (problem.weight * problem.shape.slope(problem.base)) @ problem.pull + problem.opening
        self.chooser = Chooser(problem.rules, prices, limits)
        self.best = Found()
        self.pruned = math.inf
        """The least bound of anything set aside."""

    @property
    def cutoff(self) -> float:
        return self.limits.cutoff(self.best.value) if self.goal is None else math.nextafter(self.goal, math.inf)

    def search(self, root: _Node, is_exact: bool) -> Found:
        waiting, order = [(root.bound, 0, root)], count(1)
        with suppress(OutOfTime):
            if start := self._bounded(root, _ROOT_STEPS):
                waiting = [(start.bound, 0, start)]
                self.is_lifted = True
                if lifted := self._bounded(start, _ROOT_STEPS):
                    self.is_lifted = lifted.bound - start.bound > _WORTH_LIFTING * (self.cutoff - start.bound)
                start = lifted
            waiting = [(start.bound, 0, start)] if start else []
            while waiting and not self.limits.expired() and not self._has_enough(is_exact):
                self.limits.report(self.best.value, min(waiting[0][0], self.pruned, self.best.value))
                children = [self._bounded(child, _NODE_STEPS) for child in self._branches(waiting[0][2])]
                heapq.heappop(waiting)
                for child in filter(None, children):
                    heapq.heappush(waiting, (child.bound, next(order), child))
        bound = min(waiting[0][0] if waiting else math.inf, self.pruned, self.best.value)
        return Found(self.best.opened, self.best.value, bound)

    def _has_enough(self, is_exact: bool) -> bool:
        return self.best.value <= self.goal if self.goal is not None else not is_exact and self.best.opened is not None

    def _branches(self, node: _Node) -> list[_Node]:
        assert node.share is not None
        at = int(np.abs(node.share - 0.6).argmin())
        free, share = np.delete(node.free, at), np.delete(node.share, at)
        return [
            _Node(node.bound, opened, free, share) for opened in (np.append(node.opened, node.free[at]), node.opened)
        ]

    def _offer(self, sites: Array) -> float:
        """Returns their cost, which is infinite if they break a rule."""
        opened = np.zeros(len(self.problem.opening), dtype=bool)
        opened[sites] = True
        cost = self.problem.cost(opened) if obeys(self.problem.rules, opened) else math.inf
        if cost < self.best.value:
            opened = improved(self.problem, opened, self.limits)
            self.best = Found(opened, self.problem.cost(opened))
        return cost

    def _bounded(self, node: _Node, steps: int) -> _Node | None:
        """With a better bound and fewer free sites, or None if nothing in it is worth finding."""
        bound, opened, free, share = node
        if not len(free) or bound >= self.cutoff:
            self.pruned = min(self.pruned, bound if len(free) else self._offer(opened))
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
            if bound >= self.cutoff or is_still or self.limits.expired():
                break
        assert choice is not None
        if bound < self.cutoff:
            self._offer(np.append(opened, free[choice.share > 1 - 1e-9]))
            self._offer(np.append(opened, free[np.argsort(-y, kind="stable")[: round(choice.share.sum())]]))
        bound = max(bound, float(np.minimum(if_open, if_shut).max()))
        if bound >= self.cutoff:
            self.pruned = min(self.pruned, bound)
            return None
        shuts, opens = if_open >= self.cutoff, if_shut >= self.cutoff
        self.pruned = min(self.pruned, if_open[shuts].min(initial=math.inf), if_shut[opens].min(initial=math.inf))
        stays = ~shuts & ~opens
        smaller = _Node(bound, np.append(opened, free[opens]), free[stays], y[stays])
        return self._bounded(smaller, steps) if opens.any() or not stays.any() else smaller
