"""Solves a program with its flows' implied bounds: by decomposition where that suits, and else as rows for a solver."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from locant.backends.feasibility import meets_listed
from locant.backends.scaling import Scaling
from locant.backends.session import SolverFailure, Start
from locant.compiler.flow_bounds import flow_bounds
from locant.compiler.narrowing import has_switches, narrowed, vast_integers
from locant.compiler.program import Program, Rows
from locant.compiler.structure.flows import FLOWS_A_CHOICE, MANY_FLOWS
from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.benders.covers import capacity_covers
from locant.engines.benders.master import Master
from locant.engines.benders.search import MasterSearch
from locant.engines.benders.split import remainder_of, split
from locant.engines.cuts import solve_program
from locant.engines.incumbent import Incumbent, Score
from locant.engines.rescaling import at_its_own_scale
from locant.engines.solved import Solved
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import threshold

_LARGEST_MASTER = 2_000
_WIDE_BIG_M, _WIDE_COSTS = 1e4, 1e9
_FEW_ROWS = 5_000
_TOLERANCE, _CONTRADICTION, _NOISE = 1e-7, 1e-5, 1e-11


def solve_with_flows(program: Program, limits: Limits, start: Start | None = None) -> Solved:
    """Like `solve_program`. A program with separators of its own gets the bounds, but is not decomposed."""
    if program.cones or program.exclusive or limits.is_wary or limits.expired():
        return solve_program(program, limits, start)
    count, narrow = len(program.cost), narrowed(program)
    if program.separators and len(narrow.cost) > count:
        return solve_program(program, limits, start)
    if not (narrow.integer & (narrow.lower < narrow.upper)).any() or vast_integers(narrow).any():
        return solve_program(program, limits, start)
    bounds = flow_bounds(narrow)
    if has_switches(bounds.program, _WIDE_BIG_M):
        return solve_program(program, limits, start)
    if program.separators:
        solved = solve_program(_with_rows(bounds.program, bounds.switched), limits, start)
    else:
        solved = _solve(bounds.program, bounds.switched, limits, start)
    own = [rows.take(np.flatnonzero(ragged.greatest(rows.cols, rows.ptr) < count)) for rows in solved.generated]
    x = None if solved.x is None else solved.x[:count]
    return replace(solved, x=x, generated=[rows for rows in own if len(rows)])


def _with_rows(program: Program, switched: Rows) -> Program:
    if len(switched) <= threshold(_FEW_ROWS, 8):
        return replace(program, rows=[*program.rows, switched]) if len(switched) else program

    def separate(x: Array) -> Rows:
        return switched.take(np.flatnonzero(switched.broken(x)))

    return replace(program, separators=[*program.separators, separate])


def _solve(program: Program, switched: Rows, limits: Limits, start: Start | None) -> Solved:
    def decomposed(program: Program, start: Start | None) -> Solved:
        is_remainder, has_choices = remainder_of(program), (program.integer & (program.lower < program.upper)).any()
        applies = is_remainder.any() and has_choices
        return Decomposition(program, switched, is_remainder, limits).run(start) if applies else Solved()

    found = at_its_own_scale(decomposed, program, start)
    if limits.expired() or (found.x is not None and limits.settled(found.value, found.bound)):
        return found
    # Infeasibility, rays and what tolerances leave open are all the solver's to judge.
    start = start if found.x is None else (np.arange(len(found.x)), found.x)
    solved = solve_program(replace(program, rows=program.rows + [r for r in found.generated if len(r)]), limits, start)
    if found.value < solved.value - solved.slop and found.doubt is None and not solved.is_unbounded:
        is_belied = found.value < solved.bound - found.slop
        solved = replace(solved, x=found.x, value=found.value, bound=found.bound if is_belied else solved.bound)
    if limits.expired() and solved.doubt is None:
        solved.bound = max(solved.bound, found.bound)
    return replace(solved, bound=min(solved.bound, solved.value), generated=found.generated + solved.generated)


class Decomposition:
    """Works on the scaled program, and speaks of the given one."""

    def __init__(self, program: Program, switched: Rows, is_remainder: Array, limits: Limits) -> None:
        self._program, self._switched, self._limits = program, switched, limits
        self._scale = scale = Scaling(program)
        rows = [scale.rows(block)[0] for block in (*program.rows, switched)]
        self._scaled = Program(scale.cost, scale.lower, scale.upper, program.integer, rows, scale.offset)
        self._split = split(self._scaled, is_remainder)
        self._best: Incumbent[Array] = Incumbent(self._judge, limits)

    def run(self, start: Start | None) -> Solved:
        """The result has the rows that a solver should be given to finish."""
        scale, limits, best = self._scale, self._limits, self._best
        is_few, covers, search = len(self._switched) <= _FEW_ROWS, Rows.stack("", []), None
        switched = self._switched if is_few else covers
        with suppress(OutOfTime, SolverFailure):
            covers = capacity_covers(self._scaled, self._split, scale.column, limits)
            if self._suits() and (limits.solver == "auto" or not is_few):
                master = Master(self._scaled, self._split, covers, best, scale.objective)
                search = MasterSearch(master, best)
                search.try_start(self._of_the_master(start))
                search.solve_relaxation()
                if not is_few and (x := master.respond(search.core, limits).x) is not None:
                    switched = self._on_running_flows(x)
                if limits.solver == "auto":
                    news = self._program.latest_start or (lambda: None)
                    search.solve_whole_programs(lambda: self._of_the_master(news()))
        found = best.found()
        x, bound = None if found.plan is None else scale.point(found.plan), found.bound
        if (
            search is not None
            and search.claim > found.value + _CONTRADICTION * abs(found.value) + _NOISE * scale.objective
        ):
            limits.retract()
            bound = -math.inf
        return Solved(x, found.value, bound, generated=[self._unscaled(covers), switched], scale=scale)

    def _suits(self) -> bool:
        master, costs = len(self._split.master), np.abs(self._scaled.cost[self._scaled.cost != 0])
        least = threshold(max(MANY_FLOWS, FLOWS_A_CHOICE * master), 0)
        is_even = len(costs) > 0 and costs.max() < _WIDE_COSTS * costs.min()
        return bool(is_even) and master <= _LARGEST_MASTER and len(self._split.remainder) >= least

    def _on_running_flows(self, x: Array) -> Rows:
        """The variable upper bounds of the flows that run in x."""
        runs = np.zeros(len(self._scaled.cost))
        runs[self._split.remainder] = x > _TOLERANCE
        return self._switched.take(np.flatnonzero(self._switched.activity(runs) > 0))

    def _unscaled(self, rows: Rows) -> Rows:
        """From the master's columns, for rows with an upper limit."""
        cols = self._split.master[rows.cols]
        rows = replace(rows, cols=cols, coefs=rows.coefs / self._scale.column[cols])
        return replace(rows, upper=rows.upper + rows.activity(self._scale.origin))

    def _of_the_master(self, start: Start | None) -> Start | None:
        if start is None:
            return None
        is_given = self._program.integer[start[0]] & np.isin(start[0], self._split.master)
        return np.searchsorted(self._split.master, start[0][is_given]), np.round(start[1][is_given])

    def _judge(self, scaled: Array) -> Score:
        x = self._scale.point(scaled)
        value = self._program.value(x)
        holds = value < self._best.value and meets_listed(self._program, x, self._scale, _TOLERANCE)
        return Score(value if holds else math.inf, _NOISE * self._scale.objective)
