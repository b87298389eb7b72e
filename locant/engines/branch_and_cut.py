"""Branch-and-cut on the simplex method, for a program whose strength lies in its separators (Padberg and Rinaldi 1991).

Cuts are sought at every node and dropped once idle, so each relaxation stays small and as tight as the full program's.
Columns are fixed by their reduced costs, and branched on by pseudocosts that strong branching starts off (Achterberg,
Koch and Martin 2005). It has no general cuts, so it gives up where the gap closes slowly, and a MILP solver takes over.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from locant.backends.feasibility import SOLVER_TOLERANCE, broken_beyond, meets_listed, rounded
from locant.backends.node_lp import NodeLp, Vertex
from locant.backends.scaling import Scaling
from locant.backends.session import SolverFailure, Start
from locant.compiler.program import Program, Rows
from locant.data.ragged import Array
from locant.engines.incumbent import Incumbent, Score
from locant.engines.solved import Solved
from locant.engines.tree import BestFirst
from locant.runtime.limits import Limits, OutOfTime

_TOLERANCE, _FRACTION, _CUT_VIOLATION = 1e-7, 1e-6, 1e-5
_MOST_ROUNDS = 200
_ROOT_GAIN, _ROOT_PATIENCE, _NODE_GAIN = 0.002, 3, 0.25
"""A round of cuts must close this share of the node's gap to earn another."""
_RELIABLE, _MOST_TRIED, _PIVOTS_A_TRY = 1, 6, 50
_PLUNGE = 0.4
"""A dive goes on while its bound is within this share of the gap from the tree's."""
_FIRST_REVIEW, _LEAST_PROGRESS = 500, 0.1
"""Each time the dives have doubled, they must have closed this share of the gap."""


class Subproblem(NamedTuple):
    bound: float
    lower: Array
    upper: Array
    """Of the integer columns."""
    branch: tuple[int, int, float] | None = None
    """The column that was last bounded, which way, and how far that moved it."""


class BranchAndCut:
    def __init__(self, program: Program, scale: Scaling, limits: Limits) -> None:
        self._program, self._scale, self._limits = program, scale, limits
        self._columns = np.flatnonzero(program.integer)
        self._lp = NodeLp(program, scale)
        self._best: Incumbent[Array] = Incumbent(self._judge, limits, step=_step(program))
        self._gains, self._branchings = np.zeros((2, 2, len(self._columns)))
        self._root_cuts: list[Rows] = []
        self._is_at_root = True
        self.nodes = 0

    def run(self, start: Start | None) -> Solved:
        """The result has only the root's rows."""
        program, best = self._program, self._best
        root = Subproblem(-math.inf, np.ceil(program.lower[self._columns]), np.floor(program.upper[self._columns]))

        def expand(node: Subproblem) -> Iterator[Subproblem]:
            self._complete(program.latest_start and program.latest_start(), root)
            return self._dive(node)

        with suppress(OutOfTime, SolverFailure):
            self._complete(start, root)
            tree = BestFirst([root], expand, best, node_size=2 * len(self._columns), newest_first=True)
            tree.grow(_FIRST_REVIEW // 2)
            while len(tree) and not best.is_done:
                gap = best.value - best.bound
                tree.grow(tree.expanded)
                if not best.value - best.bound < (1 - _LEAST_PROGRESS) * gap:
                    break
        found = best.found()
        return Solved(found.plan, found.value, found.bound, generated=self._root_cuts)

    def _judge(self, x: Array) -> Score:
        return Score(self._program.value(x), 1e-11 * self._scale.objective)

    def _complete(self, start: Start | None, root: Subproblem) -> None:
        """Offers the best point with these values in the integer columns."""
        if start is None:
            return
        given = np.full(len(self._program.cost), np.nan)
        given[start[0]] = start[1]
        values = np.round(given[self._columns])
        if ((values < root.lower) | (values > root.upper)).any():
            return
        lower, upper = (np.where(np.isnan(values), end, values) for end in (root.lower, root.upper))
        while (vertex := self._relaxed(Subproblem(-math.inf, lower, upper), math.inf, 1)).x is not None:
            at = vertex.x[self._columns]
            if (distance := np.abs(at - np.round(at))).max() <= _FRACTION:
                return
            column = int(np.where(distance > _FRACTION, distance, np.inf).argmin())
            is_settled = (distance <= _FRACTION) & (at > 0.5) | (np.arange(len(at)) == column)
            lower, upper = (np.where(is_settled, np.round(at), end) for end in (lower, upper))

    def _dive(self, node: Subproblem) -> Iterator[Subproblem]:
        """Yields the siblings that it leaves on the way down."""
        best, weakest = self._best, node.bound
        while True:
            self.nodes += 1
            effort = (_ROOT_GAIN, _ROOT_PATIENCE) if self._is_at_root else (_NODE_GAIN, 1)
            vertex = self._relaxed(node, *effort)
            bound, self._is_at_root = max(node.bound, vertex.value), False
            self._learn(node, bound)
            if best.prunes(bound) or vertex.x is None:
                return
            weakest = bound if weakest == -math.inf else weakest
            node = self._fixed(node, vertex, bound)
            at = np.clip(vertex.x[self._columns], node.lower, node.upper)
            if not len(fractional := np.flatnonzero(np.abs(at - np.round(at)) > _FRACTION)):
                best.discard(bound)
                return
            down, up = self._children(node, at, self._column_to_branch_on(node, at, fractional, vertex.value))
            assert up.branch is not None
            node, sibling = (up, down) if up.branch[2] < 0.7 else (down, up)
            yield sibling
            if best.plan is not None and bound - weakest > _PLUNGE * (best.cutoff - weakest):
                yield node
                return

    def _relaxed(self, node: Subproblem, least_gain: float, patience: int) -> Vertex:
        """Adds cuts while they pay, and at a whole point until there are none. Offers the points that hold."""
        program, best, lp = self._program, self._best, self._lp
        lp.restrict(node.lower, node.upper)
        before, stalled = -math.inf, 0
        for _ in range(_MOST_ROUNDS):
            vertex = lp.solve(self._limits, best.cutoff)
            if (x := vertex.x) is None or vertex.value >= best.cutoff:
                return vertex._replace(x=None)
            if self._is_at_root and least_gain < math.inf:
                best.prove(vertex.value)
            is_whole = bool(np.abs(x - (whole := rounded(program, x))).max() <= _FRACTION)
            gap = best.cutoff - before if best.plan is not None else 0.05 * abs(vertex.value)
            stalled = stalled + 1 if vertex.value - before <= least_gain * gap and before > -math.inf else 0
            if stalled >= patience and not is_whole:
                break
            cuts = self._cuts(whole if is_whole else x, _TOLERANCE if is_whole else _CUT_VIOLATION)
            if is_whole:
                self._offer(whole, cuts, is_stuck=vertex.value <= before)
            if not len(cuts) or (is_whole and not broken_beyond(cuts, x, self._scale, _TOLERANCE).any()):
                break
            if vertex.value > before:
                lp.drop_idle_rows()
            lp.add_cuts(cuts)
            self._root_cuts += [cuts] if self._is_at_root else []
            before = vertex.value
        return vertex

    def _cuts(self, x: Array, tolerance: float) -> Rows:
        rows = Rows.stack("generated", [separate(x) for separate in self._program.separators])
        return rows.take(np.flatnonzero(broken_beyond(rows, x, self._scale, tolerance)))

    def _offer(self, whole: Array, cuts: Rows, is_stuck: bool) -> None:
        """A point that its cuts no longer move meets them as the solver measures them."""
        program, scale = self._program, self._scale
        point: Array | None = whole
        if len(cuts) and (not is_stuck or broken_beyond(cuts, whole, scale, SOLVER_TOLERANCE).any()):
            point = None if program.completion is None else program.completion(whole)
        if point is not None and program.value(point) < self._best.value and meets_listed(program, point, scale):
            self._best.offer(point)

    def _fixed(self, node: Subproblem, vertex: Vertex, bound: float) -> Subproblem:
        """No column moves so far from its bound that its reduced cost would reach the cutoff."""
        assert vertex.x is not None
        price, at = np.abs(vertex.reduced_costs), vertex.x[self._columns]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            steps = np.floor((self._best.cutoff - vertex.value) / price)
        from_lower = (vertex.reduced_costs > 0) & (at <= node.lower + _FRACTION) & (node.lower + steps < node.upper)
        from_upper = (vertex.reduced_costs < 0) & (at >= node.upper - _FRACTION) & (node.upper - steps > node.lower)
        if (is_fixed := from_lower | from_upper).any():
            self._best.discard(vertex.value + float(((steps[is_fixed] + 1) * price[is_fixed]).min()))
        with np.errstate(invalid="ignore"):
            lower = np.where(from_upper, node.upper - steps, node.lower)
            return Subproblem(bound, lower, np.where(from_lower, node.lower + steps, node.upper))

    def _children(self, node: Subproblem, at: Array, column: int) -> tuple[Subproblem, Subproblem]:
        lower, upper, part = node.lower.copy(), node.upper.copy(), at[column] % 1
        upper[column], lower[column] = np.floor(at[column]), np.ceil(at[column])
        down = Subproblem(node.bound, node.lower, upper, (column, 0, part))
        return down, Subproblem(node.bound, lower, node.upper, (column, 1, 1 - part))

    def _learn(self, child: Subproblem, bound: float) -> None:
        if child.branch is not None and math.isfinite(gain := min(bound, self._best.cutoff) - child.bound):
            column, way, moved = child.branch
            self._gains[way, column] += max(gain, 0.0) / max(moved, 0.05)
            self._branchings[way, column] += 1

    def _scores(self, at: Array, columns: Array) -> Array:
        average = (self._gains.sum(axis=1) + 1e-300) / np.maximum(self._branchings.sum(axis=1), 1)
        rates = (self._gains[:, columns] + 0.1 * average[:, None]) / (self._branchings[:, columns] + 0.1)
        down, up = rates / average.max()
        return np.asarray(down * (at[columns] % 1) * up * (1 - at[columns] % 1))

    def _column_to_branch_on(self, node: Subproblem, at: Array, fractional: Array, value: float) -> int:
        likeliest = fractional[np.argsort(-self._scores(at, fractional), kind="stable")[:_MOST_TRIED]]
        if len(fractional) > 1 and len(unknown := likeliest[self._branchings[:, likeliest].min(axis=0) < _RELIABLE]):
            here = node._replace(bound=value)
            children = [child for column in unknown.tolist() for child in self._children(here, at, column)]
            boxes = [(child.lower, child.upper) for child in children]
            for child, bound in zip(
                children, self._lp.estimates(self._limits, boxes, self._best.cutoff, _PIVOTS_A_TRY)
            ):
                self._learn(child, bound)
        return int(fractional[self._scores(at, fractional).argmax()])


def _step(program: Program) -> float:
    """What the values of any two whole points differ by a multiple of, or 0."""
    costs = program.cost[program.cost != 0]
    is_whole = program.integer[program.cost != 0].all() and (costs == np.round(costs)).all()
    return float(np.gcd.reduce(costs.astype(np.int64))) if is_whole and np.abs(costs).sum() < 1e12 else 0.0
