"""A program as a SCIP problem, with the conversions between its points and SCIP's scaled ones."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from locant.backends.scaling import INFINITY, Scaling
from locant.backends.session import Start
from locant.compiler.program import Cones, Program, Rows
from locant.data.ragged import Array
from locant.runtime.limits import Limits, OutOfTime

TOLERANCE = 1e-7
"""Of feasibility. In numerical trouble SCIP asks its LP solver for a thousandth of this, the least that it allows."""

_BETWEEN_CHECKS = 1000
_PAIR_REASONING = {"maxtightenbds": 0, "maxextensions": 0, "sepafreq": -1, "implprop": False}


class ScipModel:
    def __init__(self, program: Program, scale: Scaling, limits: Limits) -> None:
        """Raises `OutOfTime`: SCIP takes its variables and rows one by one, which may take longer than solving."""
        self.program, self.scale, self._limits = program, scale, limits
        self.scip: Any = pyscipopt.Model()
        self.scip.hideOutput()
        self.scip.setParams({"misc/catchctrlc": False, "numerics/feastol": TOLERANCE, "timing/clocktype": 2})
        # Cones need no NLP solver, and its differentiation library crashes on the 64th thread that it ever meets.
        self.scip.setParam("nlp/disable", True)
        # It would otherwise ask its LP solver for more digits than that has, which complains on standard error.
        self.scip.setParam("constraints/nonlinear/tightenlpfeastol", False)
        if program.is_wary:
            self.scip.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
        lower, upper = scale.lower.copy(), scale.upper.copy()
        for cones in program.cones:
            lower[cones.cols[:, 0]] = np.maximum(lower[cones.cols[:, 0]], 0.0)
        lower = np.where(program.integer, np.ceil(lower - TOLERANCE), lower)
        upper = np.where(program.integer, np.floor(upper + TOLERANCE), upper)
        self.has_empty_range = bool((lower > upper).any())
        kinds = np.where(program.integer, np.where((lower == 0) & (upper == 1), "B", "I"), "C")
        columns = zip(kinds.tolist(), _finite(lower), _finite(np.maximum(lower, upper)), scale.cost.tolist())
        self.variables = [self.scip.addVar("", *column) for column in self._in_time(columns)]
        self._terms = [Term(variable) for variable in self.variables]
        self.scip.addObjoffset(scale.offset)
        for rows in program.rows:
            self.add_rows(rows)
        for cones in program.cones:
            self._add_cones(cones)
        if program.exclusive:
            # In SCIP 10, the bounds and cuts that it derives from such pairs can cut off the optimum.
            self.scip.setParams({f"constraints/SOS1/{name}": off for name, off in _PAIR_REASONING.items()})
            self.scip.setParam("separating/disjunctive/freq", -1)
        for pairs in program.exclusive:
            for first, second in self._in_time(pairs.cols.tolist()):
                self.scip.addConsSOS1([self.variables[first], self.variables[second]], name="either")

    def _in_time(self, steps: Iterable[Any]) -> Iterator[Any]:
        for done, step in enumerate(steps, 1):
            if done % _BETWEEN_CHECKS == 0 and self._limits.expired():
                raise OutOfTime
            yield step

    def _scaled(self, rows: Rows) -> Iterator[tuple[list[int], list[float], float, float]]:
        rows, _ = self.scale.rows(rows)
        ptr = rows.ptr.tolist()
        for start, end, lower, upper in self._in_time(zip(ptr, ptr[1:], _finite(rows.lower), _finite(rows.upper))):
            yield rows.cols[start:end].tolist(), rows.coefs[start:end].tolist(), lower, upper

    def add_rows(self, rows: Rows, **flags: bool) -> None:
        term = self._terms.__getitem__
        for cols, coefs, lower, upper in self._scaled(rows):
            self.scip.addCons(ExprCons(Expr(dict(zip(map(term, cols), coefs))), lower, upper), **flags)

    def add_cuts(self, rows: Rows) -> bool:
        """Rows for the relaxation alone. True if one of them leaves the current node empty."""
        scip, is_empty = self.scip, False
        for cols, coefs, lower, upper in self._scaled(rows):
            cut = scip.createEmptyRowUnspec("cut", lower, upper, local=False)
            scip.cacheRowExtensions(cut)
            for col, coef in zip(cols, coefs):
                scip.addVarToRow(cut, self.variables[col], coef)
            scip.flushRowExtensions(cut)
            is_empty |= bool(scip.addCut(cut, forcecut=True))
            scip.addPoolCut(cut)
            scip.releaseRow(cut)
        return is_empty

    def _add_cones(self, cones: Cones) -> None:
        """As a root and not as squares, so that the tolerance is one of length, however short the length."""
        if cones.cols.shape[1] < 2:
            return
        units = self.scale.column[cones.cols]
        units /= units[:, 1:].max(axis=1, keepdims=True)
        for cols, unit in self._in_time(zip(cones.cols.tolist(), units.tolist())):
            head, *others = (size * self.variables[col] for col, size in zip(cols, unit))
            if len(others) == 1:
                self.scip.addConss([others[0] <= head, -others[0] <= head])
            else:
                self.scip.addCons(pyscipopt.sqrt(pyscipopt.quicksum(side * side for side in others)) <= head)

    def point(self, solution: Any = None) -> Array:
        """In the program's units. By default, of the current relaxation."""
        value = self.scip.getSolVal
        scaled = np.array([value(solution, variable) for variable in self.variables], dtype=np.float64)
        return np.where(np.abs(scaled) < INFINITY, self.scale.point(scaled), np.copysign(np.inf, scaled))

    def solution(self, start: Start) -> Any:
        cols, values = start
        is_full = len(cols) == len(self.variables)
        solution = self.scip.createOrigSol() if is_full else self.scip.createPartialSol()
        for col, value in zip(cols.tolist(), self.scale.values(cols, values).tolist()):
            self.scip.setSolVal(solution, self.variables[col], value)
        return solution

    def bound(self) -> float:
        bound = self.scip.getDualbound()
        return float(bound * self.scale.objective if abs(bound) < INFINITY else bound * np.inf)


def _finite(limits: Array) -> list[float]:
    return list(np.clip(limits, -INFINITY, INFINITY).tolist())
