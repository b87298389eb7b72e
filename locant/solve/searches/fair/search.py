"""The search for fair covering: annealing for plans, and branch-and-price for the proof."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from locant.backends.watch import Watch
from locant.compiler.program import OutOfTime
from locant.compiler.templates.fair import Fair
from locant.data.ragged import Array
from locant.solve.searches.fair.chords import Box
from locant.solve.searches.fair.ledger import Ledger, Shared
from locant.solve.searches.fair.linear import as_covering, is_linear
from locant.solve.searches.fair.starts import any_legal, completed
from locant.solve.searches.fair.tree import Tree

_FIRST_HEAT = 0.1
_HEATS = (1.0, 0.3, 0.1, 0.03) * 3


def solve_fair(problem: Fair, watch: Watch) -> Shared:
    """Exact to the watch's gap. At its deadline, the best plan so far and a true bound."""
    if is_linear(problem):
        return as_covering(problem, watch)
    return _run(lambda ledger: Tree(ledger).search(), problem, watch)


def fair_heuristic(problem: Fair, watch: Watch) -> Shared:
    """A good plan for a fixed amount of work."""
    return _run(_reheat, problem, watch)


def _run(method: Callable[[Ledger], None], problem: Fair, watch: Watch) -> Shared:
    problem = replace(problem, weight=_exactly_summable(problem.weight))
    ledger = Ledger(problem, watch)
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
    counts = (count for at, count in enumerate(problem.averages) if not at or not ledger.watch.expired())
    starts = list(filter(None, (completed(problem, count, none, none) for count in counts)))
    if not starts:
        legal = filter(None, (any_legal(problem, count, ledger.watch) for count in problem.averages))
        starts = list(islice(legal, 1))
    for start in starts:
        ledger.improve(start, 1 / len(starts), _FIRST_HEAT)


def _reheat(ledger: Ledger) -> None:
    for heat in _HEATS:
        assert ledger.best is not None
        ledger.improve(ledger.best, 1.0, heat)
