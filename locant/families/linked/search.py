"""Shares the work between annealing and the tree, until the best plan meets a bound."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from locant.compiler.geometry.demands import STRETCH
from locant.compiler.templates.candidates.sides import inner_point
from locant.data.ragged import Array
from locant.engines.incumbent import Found
from locant.families.linked.frame import UnitFrame
from locant.families.linked.graphs import possible_graphs
from locant.families.linked.heuristic import PositionAnnealer, bound_unlinked
from locant.families.linked.incumbent import LinkedIncumbent
from locant.families.linked.placing import centered, deepened
from locant.families.linked.problem import LinkedCover
from locant.families.linked.proof import TreeDriver
from locant.families.linked.sets import cover_sets
from locant.runtime.jit import Runner
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

_MOST_CLIENTS = 3000
_MOST_FACILITIES = 60
_TINY = 40
_INTERPRETED_WORK = 300_000
_INTERPRETED_MOVES = 500
_FIRST_WORK = 3_000_000
_MOST_MOVES = 40_000
"""For each facility, in one cooling."""
_BOUNDING_ROUND, _BOUNDING_WORK = 2, 1_000_000_000
_HEURISTIC_WORK = 5e9
_HEURISTIC_MOVES = 200_000
_HEURISTIC_TREE_CLIENTS = 150


def why_no_search(problem: LinkedCover) -> str | None:
    """Why `solve_linked` cannot take the problem, if so. `linked_heuristic` takes any."""
    if len(problem.points) != 2:
        return "the search works only in the plane"
    if len(problem.weight) > _MOST_CLIENTS or len(problem.radii) > _MOST_FACILITIES:
        return f"the search takes at most {_MOST_CLIENTS:,} clients and {_MOST_FACILITIES} facilities"
    if len(problem.radii) and possible_graphs(problem) is None:
        return "the facilities can be connected by too many different trees"
    return None


def solve_linked(problem: LinkedCover, limits: Limits) -> Found[Array]:
    """Exact to the gap. At the deadline, the best plan and a true bound."""
    if reason := why_no_search(problem):
        raise ValueError(reason)
    return _solve(problem, limits, is_exact=True)


def linked_heuristic(problem: LinkedCover, limits: Limits) -> Found[Array]:
    """A good plan for a fixed amount of work, with the bound of the problem without links, or a better one."""
    return _solve(problem, limits, is_exact=False)


def _solve(problem: LinkedCover, limits: Limits, is_exact: bool) -> Found[Array]:
    count, total = len(problem.radii), float(problem.weight.sum()) + problem.offset
    if count == 0:
        return Found(np.zeros((0, len(problem.points))), total, total)
    # All facilities on one spot meet every link.
    wish = problem.points[:, problem.weight.argmax()] if len(problem.weight) else np.zeros(len(problem.points))
    start = np.tile(inner_point(problem.region, wish.astype(float)), (count, 1))
    if len(problem.weight) == 0:
        return Found(start, total, total)
    frame = UnitFrame(problem)
    incumbent = LinkedIncumbent(frame.original, limits)
    if not incumbent.offer(start):
        return Found(bound=math.inf)  # the region is empty
    with suppress(OutOfTime):
        if not incumbent.is_settled:
            _search(frame, incumbent, is_exact)
    return _with_room(incumbent)


def _with_room(incumbent: LinkedIncumbent) -> Found[Array]:
    """Of plans as good as the best, the one whose facilities are deepest in their clients' balls."""
    assert incumbent.plan is not None

    def is_as_good(positions: Array) -> bool:
        incumbent.offer(positions)
        return incumbent.score(positions).value <= incumbent.value * (1 + 1e-14)

    plan = incumbent.plan
    if (deep := deepened(incumbent.problem, plan, STRETCH)) is not None and is_as_good(deep):
        plan = middle if is_as_good(middle := centered(incumbent.problem, deep)) else deep
    return replace(incumbent.found(), plan=plan)


def _search(frame: UnitFrame, incumbent: LinkedIncumbent, is_exact: bool) -> None:
    problem, run = frame.original, Runner(incumbent.limits, is_compiled=False)
    count, clients = problem.radii.shape
    sets, sites = cover_sets(frame, incumbent.limits)
    annealer, proof = PositionAnnealer(frame, sites, incumbent, run), None
    is_small = clients <= _HEURISTIC_TREE_CLIENTS and count <= _MOST_FACILITIES and len(problem.points) == 2
    if (is_exact or is_small) and (graphs := possible_graphs(problem)):
        proof = TreeDriver(frame, sets, graphs, incumbent)
    if count * clients <= _TINY:
        if proof is None:
            annealer.improve(_INTERPRETED_MOVES * count)
            bound_unlinked(sets, incumbent, run, _INTERPRETED_WORK)
            return
        proof.advance(run, _INTERPRETED_WORK)
    run.is_compiled = True
    left = math.inf if is_exact else min(_HEURISTIC_WORK, _HEURISTIC_MOVES * count * annealer.move_work)
    work, rounds = _FIRST_WORK, 0
    while left > 0 and not incumbent.is_settled and not (proof and proof.is_finished):
        annealer.improve(1 + work // annealer.move_work)
        if rounds == threshold(_BOUNDING_ROUND, 0):
            bound_unlinked(sets, incumbent, run, _BOUNDING_WORK)
        if proof:
            proof.advance(run, 2 * work if clients <= _HEURISTIC_TREE_CLIENTS else work // 2)
        left, rounds = left - work, rounds + 1
        work = min(2 * work, _MOST_MOVES * count * annealer.move_work, int(_HEURISTIC_WORK / 4))
