"""The clients' balls and the region, as polygons."""

from dataclasses import dataclass

import numpy as np

from locant.data.ragged import Array
from locant.families.linked.frame import WIDER, UnitFrame, lengths_between
from locant.families.linked.polygons import Fan, new_fan, overshoot
from locant.runtime.jit import Record


@dataclass(frozen=True, eq=False)
class PolygonScene(Record):
    fan: Fan
    whole: Array
    """Where facilities may stand."""
    along: Array
    """Each client's support function."""
    outer: Array
    """By facility and client: the radius of a polygon that holds the ball."""
    inner: Array
    """That of one which lies well inside it."""
    apart: Array
    remote: Array
    """Each client's mean distance to the others."""


def new_plane(frame: UnitFrame) -> tuple[PolygonScene, float]:
    """With the slack that outweighs its rounding errors."""
    problem, region = frame.scaled, frame.scaled.region
    # Relays need not leave a box round the balls: in any normed plane, some map onto a convex set fixes that set and
    # lengthens nothing (Karlovitz, 1972).
    half = 1 + 1.1 * problem.norm.stretch * float(problem.radii.max())
    slack = frame.slack + 1e-12 * half
    corners = half * np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])
    normals = np.zeros((0, 2))
    if region is not None:
        normals = np.vstack([np.eye(2), -np.eye(2), region.normals])
        for normal, limit in zip(normals, np.concatenate([region.high, -region.low, region.limits])):
            corners = _clipped(corners, normal, limit + slack)
    fan = new_fan(problem.norm, normals)
    apart = lengths_between(problem, problem.points.T, problem.points)
    plane = PolygonScene(
        fan,
        (corners @ fan.units.T).max(axis=0, initial=-half) + slack,
        np.ascontiguousarray(problem.points.T @ fan.units.T),
        np.ascontiguousarray(problem.radii * WIDER + slack / fan.ball.min()),
        np.ascontiguousarray(problem.radii / WIDER / overshoot(fan, problem.norm) - slack / fan.ball.min()),
        apart,
        apart.mean(axis=1),
    )
    return plane, slack / float(fan.ball.min())


def _clipped(corners: Array, normal: Array, limit: float) -> Array:
    """Sutherland and Hodgman (1974)."""
    heights, kept = corners @ normal - limit, []
    for at in range(len(corners)):
        before, here = heights[at - 1], heights[at]
        if (before > 0) != (here > 0):
            kept.append(corners[at - 1] + before / (before - here) * (corners[at] - corners[at - 1]))
        if here <= 0:
            kept.append(corners[at])
    return np.array(kept).reshape(-1, 2)
