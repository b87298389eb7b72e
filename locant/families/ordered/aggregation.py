"""A smaller problem on representatives of the clients, and the bound that it gives (Gázquez, 2022, section 2.4.2).

Moving a client changes its distance to any plan by at most the length of the move. So the optimum is at least that of
the moved clients, less the cost of the moves. This is theorem 7, with each client's own move in place of the longest.
Clients with one representative merge only in a sum, so the ranks are first replaced by fixed weights. Any mixture of
their permutations will do, since the ordered sum is the greatest of those.
"""

from dataclasses import replace

import numpy as np

from locant.data.ragged import Array
from locant.families.ordered.costs import STRAIGHT, distances, nearest, rank_weights
from locant.families.ordered.descent import alternate, spread
from locant.families.ordered.problem import OrderedMedian
from locant.runtime.limits import Limits

_LEAN = 0.35


def farthest_points(problem: OrderedMedian, count: int, limits: Limits) -> Array:
    """Clients, each the dearest if those before it were facilities (Gonzalez, 1985)."""
    chosen, reach = [int(problem.weight.argmax())], problem.cap
    while len(chosen) < count and not limits.expired():
        reach = np.minimum(reach, distances(problem, problem.points.T[chosen[-1:]])[0])
        if reach.max() <= 0:
            break
        chosen.append(int((problem.weight * reach).argmax()))
    return np.unique(chosen)


def cluster_centres(problem: OrderedMedian, count: int, rng: np.random.Generator, limits: Limits) -> Array:
    """As in k-means, but for the sum of the moves, which is what the bound loses."""
    free = replace(_uncapped(problem), count=count, region=None)
    return alternate(free, STRAIGHT, spread(free, np.zeros((0, len(free.points))), rng, limits), limits, 1e-2)[0]


def levelled(problem: OrderedMedian, plan: Array) -> OrderedMedian:
    """A sum under which no plan costs more. Its weights lean to the clients that this plan serves worst."""
    share = (1 - _LEAN) * problem.ranks.mean() + _LEAN * rank_weights(problem, nearest(problem, plan)[1])
    return replace(problem, weight=problem.weight * share, ranks=np.ones(len(share)))


def aggregated(problem: OrderedMedian, representatives: Array) -> tuple[OrderedMedian, float]:
    """For a sum with ranks of 1: the sum on the representatives, and the most by which it can be dearer for a plan."""
    owner, moves = nearest(_uncapped(problem), representatives)
    used, owner = np.unique(owner, return_inverse=True)
    cap = np.full(len(used), np.inf)
    np.minimum.at(cap, owner, problem.cap)
    weight, ranks = np.bincount(owner, problem.weight), np.ones(len(used))
    smaller = replace(problem, points=representatives[used].T.copy(), weight=weight, cap=cap, ranks=ranks)
    return smaller, float(moves.sum())


def _uncapped(problem: OrderedMedian) -> OrderedMedian:
    return replace(problem, cap=np.full(len(problem.cap), np.inf))
