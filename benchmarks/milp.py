"""A program for HiGHS, written with arrays."""

import time

import highspy
import numpy as np
from records import GAP
from scipy.sparse import coo_array

Array = np.ndarray


class OutOfSeconds(Exception):
    pass


class Milp:
    """It minimizes. Columns are named by arrays of their positions."""

    def __init__(self, deadline: float, gap: float = GAP) -> None:
        self._highs, self._deadline = highspy.Highs(), deadline
        self._whole = np.zeros(0, dtype=np.int32)
        for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": gap}.items():
            self._highs.setOptionValue(option, value)
        self.values, self.objective, self.bound = np.zeros(0), np.inf, -np.inf

    def columns(
        self, cost: Array, upper: Array | float = 1.0, lower: Array | float = 0.0, whole: bool = False
    ) -> Array:
        cost = np.asarray(cost, dtype=float)
        at = self._highs.getNumCol() + np.arange(cost.size, dtype=np.int32)
        self._highs.addVars(cost.size, *(np.broadcast_to(end, cost.shape).ravel() + 0.0 for end in (lower, upper)))
        self._highs.changeColsCost(cost.size, at, cost.ravel())
        self._whole = np.append(self._whole, at) if whole else self._whole
        return at.reshape(cost.shape)

    def rows(self, *terms: tuple, lower: Array | float = -np.inf, upper: Array | float = np.inf) -> None:
        """A term is the rows, counted from 0, the columns and the coefficients. They broadcast."""
        parts = zip(*(np.broadcast_arrays(*term) for term in terms))
        row, column, value = (np.concatenate([array.ravel() for array in part]) for part in parts)
        if not len(row):
            return
        matrix = coo_array((value + 0.0, (row, column))).tocsr()
        matrix.eliminate_zeros()
        ends = (np.broadcast_to(np.ravel(end), matrix.shape[0]) + 0.0 for end in (lower, upper))
        self._highs.addRows(matrix.shape[0], *ends, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)

    def solve(self, relaxed: bool = False, start: tuple[Array, Array] | None = None) -> bool:
        """Whether it has a solution. `start` gives the values of some columns."""
        highs, count = self._highs, len(self._whole)
        highs.changeColsIntegrality(count, self._whole, np.full(count, not relaxed, dtype=np.uint8))
        if start is not None:
            highs.setSolution(start[0].size, start[0].ravel(), start[1].ravel() + 0.0)
        # A linear program's limit is on the time of all the runs so far.
        left = max(self._deadline - time.perf_counter(), 1e-3)
        highs.setOptionValue("time_limit", left + relaxed * highs.getRunTime())
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == highspy.HighsModelStatus.kTimeLimit or time.perf_counter() > self._deadline:
            raise OutOfSeconds
        if status == highspy.HighsModelStatus.kInfeasible:
            return False
        if status != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"HiGHS ended with {status}")
        self.values, self.objective = np.array(highs.getSolution().col_value), info.objective_function_value
        self.bound = self.objective if relaxed else info.mip_dual_bound
        return True

    def optimum(self, relaxed: bool = False, start: tuple[Array, Array] | None = None) -> float:
        if not self.solve(relaxed, start):
            raise RuntimeError("the program is infeasible")
        return self.objective


def numbered(like: Array) -> Array:
    """A row for each of its cells."""
    return np.arange(like.size).reshape(like.shape)


def distances(clients: dict[str, Array], sites: dict[str, Array]) -> Array:
    return np.hypot(*(clients[axis][:, None] - sites[axis] for axis in "xy"))
