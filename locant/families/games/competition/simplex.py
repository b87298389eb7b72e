"""A small dense dual simplex (Lemke, 1954) for: maximise t, with t <= 1, 0 <= x <= 1 and rows added one by one.

It only proposes points and multipliers. Bounds are worked out from the multipliers elsewhere, so its rounding errors
and its giving up cost time and nothing else.

Row r of the tableau reads: basic variable = constant + coefficients . nonbasic variables, all of them at least 0. A
variable at its upper bound is replaced by its distance from it. Row 0 is the objective, and column 0 the constants.
Variable 0 is 1 - t, variables 1 to n are the x, and variable n + r is the slack of row r.
"""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.runtime.jit import Record

ROWS, SITES = range(2)
_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Tableau(Record):
    size: Array
    cells: Array
    basic: Array
    nonbasic: Array
    flipped: Array
    entry: Array
    """The next row, `entry[0] * (1 - t) + entry[1:] . x + constant >= 0`; after `solve`, the solution."""
    dual: Array


def new_tableau(sites: int, rows: int) -> Tableau:
    return Tableau(
        np.zeros(2, dtype=np.int64),
        np.zeros((rows + 1, sites + 2)),
        np.zeros(rows + 1, dtype=np.int64),
        np.zeros(sites + 2, dtype=np.int64),
        np.zeros(sites + 1, dtype=bool),
        np.zeros(sites + 1),
        np.zeros(rows + 1),
    )


def clear(lp: Tableau, sites: int) -> None:
    lp.size[ROWS], lp.size[SITES] = 1, sites
    for variable in range(sites + 1):
        lp.nonbasic[variable + 1], lp.flipped[variable] = variable, False
        lp.cells[0, variable + 1] = -1e-8 * (
            1 + variable * 0.618 - int(variable * 0.618)
        )  # tiny uneven costs, against cycling
    lp.cells[0, 0], lp.cells[0, 1] = 1.0, -1.0


def add_row(lp: Tableau, constant: float) -> None:
    rows, sites, entry = lp.size[ROWS], lp.size[SITES], lp.entry
    new = lp.cells[rows]
    for variable in range(sites + 1):
        if lp.flipped[variable]:
            constant += entry[variable]
            entry[variable] = -entry[variable]
    new[0] = constant
    for column in range(1, sites + 2):
        new[column] = entry[lp.nonbasic[column]] if lp.nonbasic[column] <= sites else 0.0
    for r in range(1, rows):
        if lp.basic[r] <= sites:
            _add_multiple(new, lp.cells[r], entry[lp.basic[r]], sites + 2)
    lp.basic[rows], lp.size[ROWS] = sites + rows, rows + 1


def _add_multiple(target: Array, source: Array, factor: float, width: int) -> None:
    for column in range(width):
        target[column] += factor * source[column]


def solve(lp: Tableau) -> int:
    """Leaves the point in `entry` and the rows' multipliers in `dual`. Returns the work done."""
    rows, sites, cells = lp.size[ROWS], lp.size[SITES], lp.cells
    width, work = sites + 2, 0
    for _ in range(4 * rows + 50):
        leaving, worst = 0, 0.0
        for r in range(1, rows):
            excess = max(-cells[r, 0], cells[r, 0] - 1 if 0 < lp.basic[r] <= sites else 0.0)
            if excess > _TOLERANCE:
                length = 1e-12
                for column in range(width - 1):
                    length += cells[r, column + 1] * cells[r, column + 1]
                if excess * excess > worst * length:
                    leaving, worst = r, excess * excess / length
        if leaving == 0:
            break
        pivot = cells[leaving]
        if pivot[0] > 0:
            for column in range(width):
                pivot[column] = -pivot[column]
            pivot[0] += 1
            lp.flipped[lp.basic[leaving]] ^= True
        entering, ratio = 0, 1e30
        for column in range(1, width):
            if pivot[column] > 1e-7 and 1e-11 - cells[0, column] < ratio * pivot[column]:
                entering, ratio = column, (1e-11 - cells[0, column]) / pivot[column]
        if entering == 0:
            break
        inverse = 1 / pivot[entering]
        pivot[entering] = -1.0
        for column in range(width):
            pivot[column] *= -inverse
        for r in range(rows):
            factor = cells[r, entering]
            if r != leaving and factor != 0:
                cells[r, entering] = 0.0
                _add_multiple(cells[r], pivot, factor, width)
        lp.basic[leaving], lp.nonbasic[entering] = lp.nonbasic[entering], lp.basic[leaving]
        work += rows * (10 + width // 3)
    for variable in range(sites + 1):
        lp.entry[variable] = lp.flipped[variable]
    for r in range(1, rows):
        lp.dual[r] = 0.0
        if lp.basic[r] <= sites:
            value = cells[r, 0] if cells[r, 0] > _TOLERANCE else 0.0
            lp.entry[lp.basic[r]] = max(1 - value, 0.0) if lp.flipped[lp.basic[r]] else value
    for column in range(1, width):
        if lp.nonbasic[column] > sites and 0 < -cells[0, column] < 1e3:
            lp.dual[lp.nonbasic[column] - sites] = -cells[0, column]
    return work
