"""The point deepest inside some balls of one norm, where two or three of them decide it.

Two balls are best met on the segment between their centers, in any norm. Three circles are met where the distances
are in the ratio of the radii. As in Elzinga and Hearn (1972), the worst ball joins the deciding ones until none is
worse. Each step is a relaxation, so its ratio is a bound.
"""

import math
from itertools import combinations

from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array

_CLOSE = 1 + 1e-11
_MOST_STEPS = 40

Basis = tuple[float, Array, list[int]]
"""The least ratio of distance to radius for some balls, where it is reached, and the balls."""


def deepest(norm: Norm, centers: Array, radii: Array) -> tuple[Basis, bool]:
    """The best basis found, and whether it is best for all the balls. Radii are positive."""
    smallest = int(radii.argmin())
    origin = centers[:, smallest]
    centers = centers - origin[:, None]
    is_round = isinstance(norm, LpNorm) and norm.p == 2
    best: Basis = 0.0, centers[:, smallest], [smallest]
    is_best = False
    for _ in range(_MOST_STEPS):
        ratio, point, basis = best
        ratios = norm.length(centers - point[:, None]) / radii
        new = int(ratios.argmax())
        if is_best := bool(ratios[new] <= ratio * _CLOSE):
            break
        steps = centers[:, basis] - centers[:, new, None]
        pairs = norm.length(steps) / (radii[basis] + radii[new])
        k = int(pairs.argmax())
        share = radii[new] / (radii[new] + radii[basis[k]])
        options = [(float(pairs[k]), centers[:, new] + share * steps[:, k], [basis[k], new])]
        if is_round:
            triples = (_three(centers, radii, [new, *two]) for two in combinations(basis, 2))
            options += [triple for triple in triples if triple is not None]
        better = max(options, key=lambda option: option[0])
        if better[0] <= ratio:
            break
        best = better
    return (best[0], best[1] + origin, best[2]), is_best


def _three(centers: Array, radii: Array, basis: list[int]) -> Basis | None:
    """None unless the point lies in the triangle of the centers, where all three balls decide it."""
    a, b, c = centers.T[basis]
    u, v = b - a, c - a
    uu, uv, vv = float(u @ u), float(u @ v), float(v @ v)
    area = uu * vv - uv * uv
    if area <= 1e-6 * uu * vv:
        return None
    ra, rb, rc = (radii[basis] ** 2).tolist()
    # With s the squared ratio, the point is a + (f + s g) . (u, v), and its distance from a gives a quadratic in s.
    f = vv * (uu - uv) / (2 * area), uu * (vv - uv) / (2 * area)
    du, dv = (ra - rb) / 2, (ra - rc) / 2
    g = (vv * du - uv * dv) / area, (uu * dv - uv * du) / area
    square, linear, constant = g[0] * du + g[1] * dv, ra - 2 * (f[0] * du + f[1] * dv), (f[0] * uu + f[1] * vv) / 2
    discriminant = linear * linear - 4 * square * constant
    if discriminant < 0 or linear <= 0:
        return None
    s = 2 * constant / (linear + math.sqrt(discriminant))
    along_u, along_v = f[0] + s * g[0], f[1] + s * g[1]
    if min(along_u, along_v, 1 - along_u - along_v) < 0:
        return None
    # A weighted mean has the least weighted sum of squared distances, so this bound holds even if s was rounded badly.
    along_a = 1 - along_u - along_v
    spread = along_a * (along_u * uu + along_v * vv) + along_u * along_v * float((u - v) @ (u - v))
    return math.sqrt(spread / (along_a * ra + along_u * rb + along_v * rc)), a + along_u * u + along_v * v, basis
