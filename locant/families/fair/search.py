"""The search for fair covering: annealing for plans, and branch-and-price for the proof."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from locant.data.ragged import Array
from locant.families.fair.chords import Box
from locant.families.fair.ledger import Ledger, Shared
from locant.families.fair.linear import as_covering, is_linear
from locant.families.fair.problem import Fair
from locant.families.fair.starts import any_legal, completed
from locant.families.fair.tree import Tree
from locant.runtime.limits import Limits, OutOfTime

_FIRST_HEAT = 0.1
_HEATS = (1.0, 0.3, 0.1, 0.03) * 3


def solve_fair(problem: Fair, limits: Limits) -> Shared:
    """Exact to the watch's gap. At its deadline, the best plan so far and a true bound."""
    if is_linear(problem):
        return as_covering(problem, limits)
    return _run(lambda ledger: Tree(ledger).search(), problem, limits)


def fair_heuristic(problem: Fair, limits: Limits) -> Shared:
    """A good plan for a fixed amount of work."""
    return _run(_reheat, problem, limits)


def _run(method: Callable[[Ledger], None], problem: Fair, limits: Limits) -> Shared:
    problem = replace(problem, weight=_exactly_summable(problem.weight))
    ledger = Ledger(problem, limits)
    ledger.prove(max(Box.widest(problem, count).ceiling(problem) for count in problem.averages))
    with suppress(OutOfTime):
        _start(ledger)
        if ledger.best is None:
            return Shared(bound=math.inf)
        method(ledger)
    return ledger.result()


def _exactly_summable(weight: Array) -> Array:
    """Rounded up in the total's last digit, so that a load is the same in whatever order it is added up."""
    step = np.spacing(2 * weight.sum())
    return np.asarray(np.ceil(weight / step) * step)


def _start(ledger: Ledger) -> None:
    """It finds a plan if there is any."""
    problem, none = ledger.problem, np.zeros(0, dtype=np.int64)
    counts = (count for at, count in enumerate(problem.averages) if not at or not ledger.limits.expired())
    starts = list(filter(None, (completed(problem, count, none, none) for count in counts)))
    if not starts:
        legal = filter(None, (any_legal(problem, count, ledger.limits) for count in problem.averages))
        starts = list(islice(legal, 1))
    for start in starts:
        ledger.improve(start, 1 / len(starts), _FIRST_HEAT)


def _reheat(ledger: Ledger) -> None:
    for heat in _HEATS:
        assert ledger.best is not None
        ledger.improve(ledger.best, 1.0, heat)
