"""The Weber problem under a block norm, by linear programs on the few points that are near a kink.

At z, point j's distance is measured by its top facet g. After a step s it is longer than that facet says by

    t_j = max(0, max over other facets k of (g_k - g) s - slack_jk).

Only the pairs (j, k) of least slack get a row, and s stays in the box where the others cannot matter: the boxstep
method (Marsten, Hogan and Blankenship, 1975). The rows' prices mix each point's facets into a dual solution.
"""

import math

import numpy as np

from locant.backends.session import SolverFailure
from locant.compiler.program import Program, Rows
from locant.data import ragged
from locant.data.ragged import Array
from locant.families.weber.frame import WeberFrame
from locant.families.weber.newton import NewtonDescent
from locant.families.weber.smoothing import soft_maximum
from locant.runtime.limits import Limits
from locant.runtime.thresholds import threshold

_FIRST_PAIRS = 400
_MOST_REFINEMENTS = 4
_TIE = 1e-10
_OPTIONS = {"presolve": "off", "primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def solve_polyhedral(frame: WeberFrame, facets: Array, start: Array | None, limits: Limits) -> tuple[Array, float]:
    """The best position found, and a bound."""
    count = len(frame.weight)
    z, bound = np.zeros(len(frame.points)) if start is None else start, -math.inf
    if count * (len(facets) - 1) > (pairs := threshold(_FIRST_PAIRS, 4)):
        descent, width = NewtonDescent(frame, soft_maximum(facets), z), 0.05
        while width > 0.5 / count and not limits.expired():
            descent.settle(width, limits)
            width /= 8
        z, bound = frame.inside(descent.z), descent.bound
    value, refinements = frame.value(z), 0
    while value - bound > frame.precision * value and refinements < _MOST_REFINEMENTS and not limits.expired():
        refinements += pairs >= count * (len(facets) - 1)
        there, proved = _step(frame, facets, z, pairs, limits)
        bound = max(bound, proved)
        if (value_there := frame.value(there)) <= value * (1 + 1e-14):
            z, value = there, value_there
        pairs *= 2
    return z, bound


def _step(frame: WeberFrame, facets: Array, z: Array, pairs: int, limits: Limits) -> tuple[Array, float]:
    from locant.backends.highs import HighsSession

    slack = facets @ (z[:, None] - frame.points)
    top, length = slack.argmax(axis=0), slack.max(axis=0)
    slack = length - slack
    slack[top, np.arange(len(top))] = np.inf
    steepest = float((np.abs(facets) @ frame.extent).max())
    most_slack = np.partition(slack.ravel(), pairs)[pairs] if pairs < slack.size else np.inf
    if most_slack <= _TIE:  # so many ties that the box would be a point
        return z, -math.inf
    unit = frame.extent * min(4.0, most_slack / (2 * steepest))
    facet, point = np.nonzero(slack < most_slack)
    turn, gap = facets[facet] - facets[top[point]], slack[facet, point]
    kinked, owner = np.unique(point, return_inverse=True)
    slope = np.bincount(top, frame.weight, len(facets)) @ facets
    normals, room = frame.region.normals, frame.region.limits - frame.region.normals @ z

    # In units of the box and of a typical weight, where the solver's absolute tolerances mean something.
    rise, typical = float(unit[0] / frame.extent[0]), 1 / len(top)
    low, high = np.clip((frame.low - z) / unit, -1.0, 0.0), np.clip((frame.high - z) / unit, 0.0, 1.0)
    program = Program(
        cost=np.concatenate([slope * unit / rise, frame.weight[kinked]]) / typical,
        lower=np.concatenate([low, np.zeros(len(kinked))]),
        upper=np.concatenate([high, np.full(len(kinked), np.inf)]),
        integer=np.zeros(len(z) + len(kinked), dtype=bool),
        rows=[
            _kink_rows(turn * frame.extent, len(z) + owner, gap / rise),
            Rows.dense("sides", normals * frame.extent, -np.inf, np.maximum(room, 0.0) / rise),
        ],
    )
    try:
        answer = HighsSession(program, **_OPTIONS).solve(limits, relax=True)
    except SolverFailure:  # the tolerances asked for are at the edge of what it can do; the next box differs
        return z, -math.inf
    if answer.x is None or answer.duals is None:
        return z, -math.inf
    price, side_price = np.split(np.maximum(-answer.duals, 0.0) * typical, [len(gap)])
    price *= (frame.weight[kinked] / np.maximum(np.bincount(owner, price), frame.weight[kinked]))[owner]
    height = float(length @ frame.weight - price @ gap - side_price @ room)
    bound = frame.bound(z, height, slope + price @ turn + side_price @ normals)
    return frame.inside(z + unit * answer.x[: len(z)]), bound


def _kink_rows(turn: Array, extra: Array, slack: Array) -> Rows:
    """`turn @ s - t <= slack`, where each row's t is the column `extra`."""
    count, dimension = turn.shape
    coefs = np.column_stack([turn, -np.ones(count)])
    row, col = np.nonzero(coefs)
    cols = np.where(col == dimension, extra[row], col)
    return Rows("kinks", ragged.grouped(row, count), cols, coefs[row, col], np.full(count, -np.inf), slack)
