"""Second-order cones as linear rows, from outside.

To bound the length of (a, b), fold it into the first quadrant, u_0 >= |a| and v_0 >= |b|. Then turn it towards the
u axis by t_j = pi / 2^(j+1), folding again after each turn:

    u_j = cos(t_j) u_(j-1) + sin(t_j) v_(j-1),    v_j >= |cos(t_j) v_(j-1) - sin(t_j) u_(j-1)|.

No step shortens the vector, and after n steps it can lie within t_n of the axis. So u_n <= head and
v_n <= tan(t_n) u_n hold for every point of the cone, and only for points with length <= head / cos(t_n). A longer
vector is paired off in a tower of such cones.

Ben-Tal and Nemirovski, "On polyhedral approximations of the second-order cone", Math. Oper. Res. 26 (2001).
"""

import math
from dataclasses import replace

import numpy as np

from locant.backends.extension import Extension, rows_of_terms
from locant.compiler.program import Cones, Program, Rows
from locant.data.ragged import Array

CONE_ERROR = 1e-6
"""No point of a cone is cut off, and none is let in whose length exceeds its head by more than this share."""


def without_cones(program: Program) -> Program:
    lifted = Extension(replace(program, cones=[]))
    for cones in program.cones:
        if len(cones.cols):
            _lift(lifted, cones)
    return lifted.program


def _lift(lifted: Extension, cones: Cones) -> None:
    name, heads, sides = cones.name, cones.cols[:, :1], cones.cols[:, 1:]
    if sides.shape[1] < 2:
        terms = [(np.array([1.0, -1.0]), sides)] if sides.shape[1] else []
        lifted.rows(name, [(1.0, heads), *terms], lower=0.0)
        return
    floors = math.ceil(math.log2(sides.shape[1]))
    last_angle = math.acos((1 + CONE_ERROR) ** (-1 / floors))
    turns = math.ceil(math.log2(math.pi / last_angle)) - 1
    longest = np.maximum(lifted.program.upper[heads], 0.0)
    while (pairs := sides.shape[1] // 2) > 0:
        lengths = _lengths(lifted, name, sides[:, :pairs], sides[:, pairs : 2 * pairs], longest, turns)
        sides = np.hstack([lengths, sides[:, 2 * pairs :]])
    lifted.rows(name, [(1.0, heads), (-1.0, sides)], lower=0.0)


def _lengths(lifted: Extension, name: str, a: Array, b: Array, longest: Array, turns: int) -> Array:
    """Columns u_n, each nearly at least the length of its (a, b)."""
    upper = np.broadcast_to(longest[..., None], (*a.shape, turns + 1))
    u, v = lifted.columns(f"{name}_along", 0.0, upper), lifted.columns(f"{name}_across", 0.0, upper)
    angles = np.pi / 2.0 ** np.arange(2, turns + 2)
    cos, sin, sign = np.cos(angles), np.sin(angles), np.array([1.0, -1.0]).reshape(2, 1, 1, 1)
    starts, given = np.stack([u[..., 0], v[..., 0]]), np.stack([a, b])
    lifted.rows(f"{name}_quadrant", [(1.0, starts), (sign, given)], lower=0.0)
    lifted.rows(f"{name}_turn", [(-1.0, u[..., 1:]), (cos, u[..., :-1]), (sin, v[..., :-1])], 0.0, 0.0)
    lifted.rows(f"{name}_fold", [(1.0, v[..., 1:]), (sign * cos, v[..., :-1]), (-sign * sin, u[..., :-1])], lower=0.0)
    lifted.rows(f"{name}_wedge", [(1.0, v[..., -1]), (-math.tan(angles[-1]), u[..., -1])], upper=0.0)
    return u[..., -1]


def tangents(cones: Cones, x: Array) -> Rows:
    """For each cone that x is outside, the plane that touches the cone nearest to x."""
    length = np.linalg.norm(x[cones.cols[:, 1:]], axis=1)
    outside = length > np.maximum(x[cones.cols[:, 0]], 0.0)
    heads, *sides = cones.cols[outside].T
    terms = [(x[side] / length[outside], side) for side in sides]
    return rows_of_terms(f"{cones.name}_tangent", [(-1.0, heads), *terms], -np.inf, 0.0)
