"""Solves the master: its relaxation by in-out cuts, then whole programs while they pay, then one tree.

Cuts are sought between the relaxation's point and the best point known, which converges far sooner than at the
relaxation's own (Ben-Ameur and Neto 2007; Fischetti, Ljubić and Sinnl 2016). A MILP solver's knapsack cuts settle a
master that is mostly about fixed costs in a few rounds. Where the flows matter more, cuts are needed at every node.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locant.backends.feasibility import SOLVER_TOLERANCE, broken_beyond, rounded
from locant.backends.highs import HighsSession
from locant.backends.scaling import Scaling
from locant.backends.session import Answer, SolverFailure, Start
from locant.compiler.program import Program, Rows
from locant.data.ragged import Array
from locant.engines.benders.master import Master
from locant.engines.branch_and_cut import BranchAndCut
from locant.engines.incumbent import Incumbent

_STEP, _WARM_UP, _MOST_ROUNDS, _STALL = 0.3, 10, 400, 15
_ROOT_SHARE = 0.03
"""The relaxation is solved to this share of the gap."""
_ROUGH_GAP, _FEW_NODES, _SOME_NODES = 0.01, 20, 300
_LEAST_PROGRESS, _PATIENCE = 0.1, 3
_FAR = 0.03
"""A gap this wide needs a solver's cuts on the flows themselves."""
_KNAPSACK_SHARE = 0.5
"""Whole programs that have closed this share of the relaxation's gap do better than a tree without knapsack cuts."""
_FIRST_RADIUS, _LAST_RADIUS, _NEARBY_ROUNDS = 4, 10, 12
_DENSE_ROWS = {"mip_pscost_minreliable": 0, "mip_heuristic_run_feasibility_jump": False}
_QUICK = {"mip_allow_restart": False} | {f"mip_heuristic_run_{n}": False for n in ("rins", "rens", "root_reduced_cost")}
_EARLIER_POINTS, _HELD_ROUNDS = 4, 30


class MasterSearch:
    def __init__(self, master: Master, best: Incumbent[Array]) -> None:
        self._master, self._best, self._limits = master, best, best.limits
        self._cuts, self._scale = [master.cuts(master.first)], Scaling(master.program)
        self.core = master.loosest
        """The best point of the relaxation."""
        self.claim = -math.inf
        """The highest bound that a solver gave, even if a point belies it."""
        self._center_value, self._radius = math.inf, _FIRST_RADIUS

    def _prove(self, bound: float) -> None:
        self.claim = max(self.claim, bound)
        if bound < math.inf:
            self._best.prove(bound)

    def try_start(self, start: Start | None) -> None:
        """Of the master's columns. Those that it leaves out are filled in by the master program."""
        if start is None or self._limits.expired():
            return
        program = self._master.with_rows(self._cuts)
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[start[0]] = upper[start[0]] = np.clip(start[1], lower[start[0]], upper[start[0]])
        session = HighsSession(replace(program, lower=lower, upper=upper), mip_max_nodes=_FEW_NODES)
        self._examine(session.solve(self._limits.inner(_ROUGH_GAP)).x)

    def solve_relaxation(self) -> None:
        master, best, limits = self._master, self._best, self._limits
        session, points, bounds = HighsSession(master.with_rows(self._cuts)), [], []
        is_inside = not Rows.stack("", master.program.rows).broken(self.core).any()
        least = master.value(self.core, master.first) if is_inside else math.inf
        step, next_plan, left = _STEP, _WARM_UP, limits.remaining()
        if is_inside:
            master.offer(self.core, master.first)
        while True:
            answer = session.solve(limits.inner(), relax=True)
            if answer.status == "unbounded":
                raise SolverFailure("the master is unbounded")
            self._prove(answer.bound)
            if answer.x is None or best.is_done:
                return
            points.append(answer.x[: master.count])
            bounds.append(answer.value)
            if len(points) == _WARM_UP and not is_inside:
                self.core, least, is_inside = np.mean(points[_WARM_UP // 2 :], axis=0), math.inf, True
            # A plan is sought each time that the rounds have doubled, or half of the time has gone.
            if len(points) == next_plan or limits.remaining() < left / 2:
                next_plan, left = max(next_plan, 2 * len(points)), limits.remaining()
                master.lean_on(self.core)
                self._prove(self._solve_whole(master.with_rows(self._cuts), _ROUGH_GAP, _FEW_NODES).bound)
            gap = min(best.value - answer.value, _ROUGH_GAP * abs(answer.value))
            enough = max(_ROOT_SHARE * gap, limits.gap * abs(answer.value) / 4)
            is_stalled = len(bounds) > 2 * _STALL and bounds[-1] - bounds[-_STALL] < enough / 4
            if (is_inside and least - answer.value <= enough) or (is_stalled and least < math.inf):
                break
            y = self.core + step * (points[-1] - self.core)
            response = master.respond(y, limits)
            cuts = master.cuts(response, answer.x)
            session.add_rows(cuts)
            self._cuts.append(cuts)
            is_cut_off = bool(cuts.broken(answer.x).any())
            if (
                (value := master.value(y, response)) < least
                or not is_cut_off
                or (not is_inside and response.x is not None)
            ):
                self.core, least = y, value
            if (step == 1.0 and not is_cut_off) or len(points) == _MOST_ROUNDS:
                break
            step = _STEP if is_cut_off and (least < math.inf or len(points) % 2) else min(2 * step, 1.0)
        master.lean_on(self.core)
        self._keep_cuts_near(answer.x)

    def _keep_cuts_near(self, point: Array) -> None:
        """Dense rows slow a solver down, so those that are far from binding go."""
        cuts = Rows.stack("", self._cuts)
        slack = cuts.upper - cuts.activity(point)
        is_kept = slack <= 1e-6 * np.maximum(np.abs(cuts.upper), 1.0)
        is_kept[np.argsort(slack)[: int(1.5 * is_kept.sum()) + 5]] = True
        self._cuts = [cuts.take(np.flatnonzero(is_kept))]

    def solve_whole_programs(self, news: Callable[[], Start | None]) -> None:
        """Each bounds the whole, and proposes points. Returns early only if a solver would do better without it."""
        best, relaxed = self._best, self._best.bound
        nodes, fruitless, has_tried_the_tree = _SOME_NODES, 0, False
        while not best.is_done and self.claim < math.inf:
            self.try_start(news())
            gap, known = best.value - best.bound, len(self._cuts)
            share = gap / abs(best.value) if 0 < abs(best.value) < math.inf else _ROUGH_GAP
            wanted = self._limits.gap / 2 if fruitless else max(self._limits.gap / 2, min(share / 8, _ROUGH_GAP))
            answer = self._solve_whole(self._master.with_rows(self._cuts), wanted, nodes, is_telling=True)
            self._prove(answer.bound)
            is_far = not best.value - best.bound < _FAR * abs(best.value)
            if is_far and self._master.is_small and not best.value - best.bound < gap / 2:
                return
            if best.value - best.bound < (1 - _LEAST_PROGRESS) * gap or best.is_done:
                fruitless = 0
                continue
            if answer.status != "stopped" and len(self._cuts) == known and fruitless:
                return  # what is left of the gap is tolerance
            fruitless += 1
            nodes *= 2 if answer.status == "stopped" else 1
            if fruitless >= _PATIENCE or answer.status == "stopped":
                self._search_nearby()
            owes_to_knapsacks = best.bound - relaxed > _KNAPSACK_SHARE * (best.value - relaxed)
            if fruitless < _PATIENCE or (owes_to_knapsacks and not is_far):
                continue
            if has_tried_the_tree or is_far:
                return
            self._branch_and_cut(news)
            has_tried_the_tree, fruitless = True, 0

    def _solve_whole(self, program: Program, gap: float, nodes: int, is_telling: bool = False) -> Answer:
        """The solver's own heuristics pay only once a plain tree has proved too large."""
        options = _DENSE_ROWS if is_telling and nodes > _SOME_NODES else _DENSE_ROWS | _QUICK
        session, known = HighsSession(program, mip_max_nodes=nodes, **options), self._master.incumbent()
        answer = session.solve(self._limits.inner(gap), start=None if known is None else (np.arange(len(known)), known))
        for point in [answer.x, *answer.earlier[: -_EARLIER_POINTS - 1 : -1]]:
            self._examine(point, is_telling and point is answer.x)
        return answer

    def _examine(self, point: Array | None, is_telling: bool = False) -> None:
        """A cut halfway to the core says more of the points around this one than its own does."""
        master = self._master
        if point is None or not self._cut_off(point := rounded(master.program, point)):
            return
        if is_telling:
            self._cuts.append(master.cuts(master.respond((point[: master.count] + self.core) / 2, self._limits)))
        if is_telling and not master.program.integer[: master.count].all():
            self._settle_continuous_columns(point)

    def _cut_off(self, point: Array) -> bool:
        """Whether a whole point seemed to beat the incumbent, and has got cuts that it breaks."""
        master, best = self._master, self._best
        if best.is_done or master.program.value(point) >= best.cutoff:
            return False
        cuts = master.separate(point, self._limits)
        if is_broken := bool(broken_beyond(cuts, point, self._scale, SOLVER_TOLERANCE).any()):
            self._cuts.append(cuts)
        return is_broken

    def _settle_continuous_columns(self, point: Array) -> None:
        """With the integers held, each round takes only a linear program."""
        program = self._master.with_rows(self._cuts)
        lower, upper = (np.where(program.integer, point, end) for end in (program.lower, program.upper))
        session = HighsSession(replace(program, lower=lower, upper=upper))
        for _ in range(_HELD_ROUNDS):
            if (x := session.solve(self._limits.inner(), relax=True).x) is None or not self._cut_off(
                rounded(program, x)
            ):
                return
            session.add_rows(self._cuts[-1])

    def _search_nearby(self) -> None:
        """Near the incumbent its cuts are accurate: local branching (Fischetti and Lodi 2003)."""
        master, best, whole = self._master, self._best, self._master.program
        for _ in range(_NEARBY_ROUNDS):
            if (center := master.incumbent()) is None or best.is_done:
                return
            if best.value < self._center_value:
                self._center_value, self._radius = best.value, _FIRST_RADIUS
            if self._radius > _LAST_RADIUS:
                return
            away = whole.integer * ((center == whole.lower) * 1.0 - (center == whole.upper))
            ball = Rows.dense("nearby", away[None], -np.inf, self._radius + away @ center)
            known = len(self._cuts)
            self._solve_whole(master.with_rows([*self._cuts, ball]), self._limits.gap / 2, _SOME_NODES)
            self._radius += 2 * (len(self._cuts) == known)

    def _branch_and_cut(self, news: Callable[[], Start | None]) -> None:
        master, best = self._master, self._best
        if best.is_done:
            return
        program = replace(
            master.with_rows(self._cuts),
            separators=[lambda point: master.separate(point, self._limits)],
            completion=master.completion,
            latest_start=news,
        )
        limits, known = replace(self._limits, listener=lambda _, bound: self._prove(bound)), master.incumbent()
        tree = BranchAndCut(program, Scaling(program), limits)
        self._prove(tree.run(None if known is None else (np.arange(len(known)), known)).bound)
