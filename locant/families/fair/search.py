"""The search for fair covering: annealing for plans, and branch-and-price for the proof."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from locant.data.ragged import Array
from locant.engines.incumbent import Found
from locant.families.fair.annealing import improve
from locant.families.fair.chords import LoadBox
from locant.families.fair.incumbent import FairIncumbent
from locant.families.fair.linear import as_covering, is_linear
from locant.families.fair.problem import Clusters, Fair
from locant.families.fair.starts import any_legal, completed
from locant.families.fair.tree import FairTree
from locant.runtime.limits import Limits, OutOfTime

_FIRST_HEAT = 0.1
_HEATS = (1.0, 0.3, 0.1, 0.03) * 3


def solve_fair(problem: Fair, limits: Limits) -> Found[Clusters]:
    """Exact to the gap. At the deadline, the best plan so far and a true bound."""
    if is_linear(problem):
        return as_covering(problem, limits)
    return _run(lambda incumbent: FairTree(incumbent).search(), problem, limits)


def fair_heuristic(problem: Fair, limits: Limits) -> Found[Clusters]:
    """A good plan for a fixed amount of work."""
    return _run(_reheat, problem, limits)


def _run(method: Callable[[FairIncumbent], None], problem: Fair, limits: Limits) -> Found[Clusters]:
    problem = replace(problem, weight=_exactly_summable(problem.weight))
    incumbent = FairIncumbent(problem, limits)
    incumbent.prove(-max(LoadBox.widest(problem, count).ceiling(problem) for count in problem.averages))
    with suppress(OutOfTime):
        _start(incumbent)
        if incumbent.plan is None:
            return Found(bound=math.inf)
        method(incumbent)
    return incumbent.found()


def _exactly_summable(weight: Array) -> Array:
    """Rounded up in the total's last digit, so that a load is the same in whatever order it is added up."""
    step = np.spacing(2 * weight.sum())
    return np.asarray(np.ceil(weight / step) * step)


def _start(incumbent: FairIncumbent) -> None:
    """It finds a plan if there is any."""
    problem, none = incumbent.problem, np.zeros(0, dtype=np.int64)
    counts = (count for at, count in enumerate(problem.averages) if not at or not incumbent.limits.expired())
    starts = list(filter(None, (completed(problem, count, none, none) for count in counts)))
    if not starts:
        legal = filter(None, (any_legal(problem, count, incumbent.limits) for count in problem.averages))
        starts = list(islice(legal, 1))
    for start in starts:
        improve(incumbent, start, 1 / len(starts), _FIRST_HEAT)


def _reheat(incumbent: FairIncumbent) -> None:
    for heat in _HEATS:
        assert incumbent.plan is not None
        improve(incumbent, incumbent.plan, 1.0, heat)
