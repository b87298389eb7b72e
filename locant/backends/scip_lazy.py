"""Branch-and-cut in one tree: a program's separators and its completion, as SCIP plug-ins."""

import hashlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_HEURTIMING, SCIP_LPSOLSTAT, SCIP_RESULT

from locant.backends.feasibility import broken_beyond, meets_listed, rounded
from locant.backends.scip_model import TOLERANCE, ScipModel
from locant.compiler.program import Rows
from locant.data.ragged import Array
from locant.runtime.limits import Limits, OutOfTime

_LAST = -9_000_000
"""A priority after all of SCIP's own handlers, so that a separator sees only points that they accept."""
_DEEPEST_CUTS = 8
_STALLED_ROUNDS = 5
_IDLE_NODES = 10
_CUT_VIOLATION = 1e-5


class UnboundedRelaxation(Exception):
    """The rows so far give no finite point to separate."""


class LazyRows(pyscipopt.Conshdlr):
    """Once `failure` is set, the tree proves nothing more: the caller must keep the bound from before."""

    def __init__(self, problem: ScipModel, limits: Limits) -> None:
        self.problem, self.program, self.limits = problem, problem.program, limits
        self.failure: BaseException | None = None
        self.found: list[Rows] = []
        self.completed: Array | None = None
        self.bound = -math.inf
        self._verdicts: dict[bytes, Rows] = {}
        self._waiting: dict[bytes, Rows] = {}
        self._added: set[bytes] = set()
        self._node, self._node_bound, self._stalled, self._idle_nodes = -1, -math.inf, 0, 0
        scip = problem.scip
        scip.includeConshdlr(self, "lazy", "separators", 1000, _LAST, _LAST, sepafreq=1, needscons=False)
        if self.program.completion is not None:
            timing = SCIP_HEURTIMING.BEFORENODE | SCIP_HEURTIMING.DURINGLPLOOP | SCIP_HEURTIMING.AFTERLPNODE
            scip.includeHeur(_Completed(self), "completion", "completed points", "c", 1_000_000, timingmask=timing)
        # Each of these reasons from the listed rows as if they were all.
        scip.setParams({"misc/allowstrongdualreds": False, "misc/usesymmetry": 0})
        scip.setParams({"constraints/components/maxprerounds": 0, "constraints/components/propfreq": -1})
        scip.setParam("presolving/implint/maxrounds", 0)

    def conslock(self, constraint: Any, locktype: int, nlockspos: int, nlocksneg: int) -> None:
        both = nlockspos + nlocksneg
        for variable in self.problem.variables:
            self.model.addVarLocksType(self.model.getTransformedVar(variable), locktype, both, both)

    def conscheck(self, constraints: Any, solution: Any, *flags: bool) -> dict[str, int]:
        return self.guarded(lambda: self._check(self.problem.point(solution)), SCIP_RESULT.INFEASIBLE)

    def consenfolp(self, constraints: Any, useful: int, is_infeasible: bool) -> dict[str, int]:
        return self.guarded(lambda: self._enforce(is_infeasible, has_lp=True), SCIP_RESULT.CUTOFF)

    def consenfops(self, constraints: Any, useful: int, is_infeasible: bool, is_too_good: bool) -> dict[str, int]:
        if is_too_good:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        return self.guarded(lambda: self._enforce(is_infeasible, has_lp=False), SCIP_RESULT.CUTOFF)

    def conssepalp(self, constraints: Any, useful: int) -> dict[str, int]:
        return self.guarded(self._cut, SCIP_RESULT.DIDNOTRUN)

    def guarded(self, step: Callable[[], int], after_failure: int) -> dict[str, int]:
        """An exception cannot cross SCIP, which would take the callback's silence for consent."""
        if self.failure is None:
            try:
                return {"result": step()}
            except BaseException as failure:
                self.failure = failure
        self.model.interruptSolve()
        return {"result": after_failure}

    def _separate(self, x: Array, tolerance: float) -> Rows:
        if self.limits.expired():
            raise OutOfTime
        rows = Rows.stack("generated", [separate(x) for separate in self.program.separators])
        rows = rows.take(np.flatnonzero(broken_beyond(rows, x, self.problem.scale, tolerance)))
        if len(rows):
            self.found.append(rows)
        return rows

    def _complete(self, x: Array) -> None:
        whole = None if self.program.completion is None else self.program.completion(x)
        if whole is None or (self.completed is not None and self.program.cost @ (whole - self.completed) >= 0):
            return
        if meets_listed(self.program, whole, self.problem.scale):
            self.completed = whole = rounded(self.program, whole)
            self._verdicts[_key(whole)] = Rows.stack("generated", [])

    def _verdict(self, whole: Array) -> Rows:
        """The rows that a whole point breaks by more than SCIP lets any row be broken."""
        key = _key(whole)
        if key not in self._verdicts:
            self._verdicts[key] = rows = self._separate(whole, TOLERANCE)
            if len(rows):
                self._waiting[_key(rows.cols, rows.coefs, rows.lower, rows.upper)] = rows
                self._complete(whole)
        return self._verdicts[key]

    def _check(self, x: Array) -> int:
        whole = rounded(self.program, x)
        if not np.isfinite(x).all() or np.abs(x - whole).max() > 10 * TOLERANCE:
            return SCIP_RESULT.INFEASIBLE
        if _key(whole) not in self._verdicts:
            best = self.model.getPrimalbound() * self.problem.scale.objective if self.model.getNSols() else math.inf
            if self.program.value(x) > best or not meets_listed(self.program, x, self.problem.scale):
                return SCIP_RESULT.INFEASIBLE  # not worth a separation
        return SCIP_RESULT.INFEASIBLE if len(self._verdict(whole)) else SCIP_RESULT.FEASIBLE

    def _add_waiting(self) -> bool:
        """SCIP takes no rows during a check, so they wait for the next separation or enforcement."""
        fresh = [rows for key, rows in self._waiting.items() if key not in self._added]
        self._added.update(self._waiting)
        self._waiting.clear()
        for rows in fresh:
            self.problem.add_rows(rows, removable=True)
        return bool(fresh)

    def _enforce(self, is_infeasible: bool, has_lp: bool) -> int:
        if is_infeasible:
            return SCIP_RESULT.FEASIBLE  # another handler has rejected the point, and will branch
        x = self.problem.point()
        if has_lp and self.model.getLPSolstat() == SCIP_LPSOLSTAT.UNBOUNDEDRAY:
            raise UnboundedRelaxation
        if not np.isfinite(x).all():
            return SCIP_RESULT.SOLVELP
        rows = self._verdict(rounded(self.program, x))
        if not len(rows):
            return SCIP_RESULT.FEASIBLE
        if self._add_waiting():
            return SCIP_RESULT.CONSADDED
        # SCIP holds these rows and finds them met, so it is the rounding that breaks them. Branching ends that.
        if self.model.getPseudoBranchCands()[1]:
            return SCIP_RESULT.INFEASIBLE
        self._verdicts[_key(rounded(self.program, x))] = Rows.stack("generated", [])
        return SCIP_RESULT.FEASIBLE

    def _cut(self) -> int:
        # Rounds of cuts raise no event, and at the root they may take all the time there is.
        if math.isfinite(bound := self.problem.bound()) and bound > self.bound:
            self.bound = bound
            self.limits.report(bound=bound)
        if self._add_waiting():
            return SCIP_RESULT.CONSADDED
        if self.model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL or not self._cuts_pay():
            return SCIP_RESULT.DIDNOTRUN
        x = self.problem.point()
        if not self.model.getNLPBranchCands():
            self._verdict(rounded(self.program, x))
            return SCIP_RESULT.CONSADDED if self._add_waiting() else SCIP_RESULT.DIDNOTFIND
        rows = self._separate(x, _CUT_VIOLATION)
        self._complete(x)
        if not len(rows):
            return SCIP_RESULT.DIDNOTFIND
        return SCIP_RESULT.CUTOFF if self.problem.add_cuts(rows) else SCIP_RESULT.SEPARATED

    def _cuts_pay(self) -> bool:
        """Whether recent rounds, at this node and at those before it, have raised the relaxation's value."""
        scip = self.model
        depth, node, value = scip.getDepth(), scip.getNTotalNodes(), scip.getLPObjVal()
        if depth > _DEEPEST_CUTS:
            return False
        if node != self._node:
            self._node, self._stalled = node, 0
            self._idle_nodes += 1
        else:
            open_gap = min(scip.getCutoffbound() - value, abs(value))
            if value - self._node_bound > (0.02 if depth else 0.001) * open_gap + TOLERANCE:
                self._stalled = self._idle_nodes = 0
            else:
                self._stalled += 1
        self._node_bound = value
        return self._stalled < _STALLED_ROUNDS if depth == 0 else not self._stalled and self._idle_nodes <= _IDLE_NODES


class _Completed(pyscipopt.Heur):
    """Hands SCIP the best completed point, which it takes only from a heuristic."""

    def __init__(self, lazy: LazyRows) -> None:
        self._lazy = lazy
        self._offered: Array | None = None

    def heurexec(self, timing: int, node_is_infeasible: bool) -> dict[str, int]:
        return self._lazy.guarded(self._offer, SCIP_RESULT.DIDNOTRUN)

    def _offer(self) -> int:
        whole = self._lazy.completed
        if whole is None or whole is self._offered:
            return SCIP_RESULT.DIDNOTRUN
        self._offered = whole
        solution = self._lazy.problem.solution((np.arange(len(whole)), whole))
        return SCIP_RESULT.FOUNDSOL if self.model.trySol(solution, printreason=False) else SCIP_RESULT.DIDNOTFIND


def _key(*arrays: Array) -> bytes:
    return hashlib.blake2b(b"".join((array + 0.0).tobytes() for array in arrays), digest_size=16).digest()
