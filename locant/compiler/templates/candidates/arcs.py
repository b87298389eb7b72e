"""The arc of a ball's boundary that lies in another ball or in a half-plane, as angles seen from its center.

In any normed plane, the distance to a fixed point never falls as one walks round a ball from the side that faces the
point to the opposite side (the monotonicity lemma: Martini, Swanepoel and Weiß, 2001). So does a linear function. What
lies inside is therefore one arc, and each end is the root of a monotone function on half a turn.
"""

from collections.abc import Callable

import numpy as np

from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array

OVERLAP = 1e-12
"""What covers a boundary grows by this share of the radii, so that coincident edges cover each other."""

Excess = Callable[[Array, Array], Array]
"""How far outside its set is the boundary point at each angle, for the arcs with the given numbers."""


def on_boundary(norm: Norm, angle: Array) -> Array:
    direction = np.array([np.cos(angle), np.sin(angle)])
    return direction / norm.length(direction)


def farthest(norm: Norm, directions: Array) -> Array:
    """For each column, a point of the unit ball that lies farthest that way."""
    if isinstance(norm, LpNorm) and 1 < norm.p < np.inf:
        return LpNorm(norm.p / (norm.p - 1), norm.dimension).slope(directions)
    return norm.corners[(norm.corners @ directions).argmax(axis=0)].T


def ball_arcs(norm: Norm, offset: Array, distance: Array, radius: Array) -> tuple[Array, Array]:
    """Where the unit ball's boundary enters and leaves balls that it crosses, going anticlockwise."""
    facing = np.arctan2(offset[1], offset[0])
    nearest, opposite = np.abs(distance - 1) - radius, distance + 1 - radius
    if isinstance(norm, LpNorm) and norm.p == 2:
        # The half-angle formula: an arc cosine would lose a small ball on the rim of a large one.
        rise = np.maximum(-nearest, 0) * (radius + np.abs(distance - 1))
        half = 2 * np.arctan2(np.sqrt(rise), np.sqrt(np.maximum(opposite, 0) * (distance + 1 + radius)))
        return facing - half, facing + half

    def excess(angle: Array, which: Array) -> Array:
        return norm.length(on_boundary(norm, angle) - offset[:, which]) - radius[which]

    return _ends(excess, facing, nearest, opposite, 0.01 * OVERLAP * (1 + radius))


def half_plane_arcs(norm: Norm, normals: Array, limits: Array) -> tuple[Array, Array]:
    """The same for the half-planes `normals[:, k] @ x <= limits[k]`."""
    deepest = farthest(norm, -normals)
    width = -(normals * deepest).sum(axis=0)

    def excess(angle: Array, which: Array) -> Array:
        return (normals[:, which] * on_boundary(norm, angle)).sum(axis=0) - limits[which]

    facing = np.arctan2(deepest[1], deepest[0])
    return _ends(excess, facing, -width - limits, width - limits, 0.01 * OVERLAP * width)


def _ends(excess: Excess, facing: Array, least: Array, most: Array, tolerance: Array) -> tuple[Array, Array]:
    start, end = (_root(excess, facing, facing + turn, least, most, tolerance) for turn in (-np.pi, np.pi))
    return start, end


def _root(excess: Excess, a: Array, b: Array, at_a: Array, at_b: Array, tolerance: Array) -> Array:
    """Chandrupatla's (1997) method: inverse quadratic steps where they are safe, and halving on flats and kinks."""
    root = np.where(at_a >= 0, a, b)
    which = np.flatnonzero((at_a < 0) & (at_b > 0))
    a, b, at_a, at_b = a[which], b[which], at_a[which], at_b[which]
    step = np.clip(at_a / (at_a - at_b), 0.1, 0.9)
    while len(which):
        new = a + step * (b - a)
        at_new = excess(new, which)
        is_same_side = (at_new > 0) == (at_a > 0)
        c, at_c = np.where(is_same_side, a, b), np.where(is_same_side, at_a, at_b)
        b, at_b = np.where(is_same_side, b, a), np.where(is_same_side, at_b, at_a)
        a, at_a = new, at_new
        root[which] = a
        is_open = (np.abs(at_a) > tolerance[which]) & (np.abs(b - a) > 4e-15)
        if not is_open.all():
            left = np.flatnonzero(is_open)
            which, a, b, c, at_a, at_b, at_c = (array[left] for array in (which, a, b, c, at_a, at_b, at_c))
        with np.errstate(divide="ignore", invalid="ignore"):
            along, up = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
            step = at_a / (at_c - at_b) * ((c - a) / (b - a) * at_b / (at_c - at_a) - at_c / (at_b - at_a))
        least = 1.5e-15 / np.abs(b - a)
        step = np.clip(np.where((up * up < along) & ((1 - up) ** 2 < 1 - along), step, 0.5), least, 1 - least)
    return root
